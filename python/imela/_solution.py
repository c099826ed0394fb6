"""The result of a solve, by name."""

import difflib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from . import _html
from ._labels import Labelled
from ._records import LocalSolution, Residuals, Stage, Status


class Solution:
    """How a solve ended, and where. Short of a solution, it holds the best point so far.

    `solution["x"]` is a variable or a shown value: a float or a NumPy array. It prints as the report
    of `imela solve`. It is plain data, so it pickles, and it keeps no model alive.

    Attributes:
        status: That of the last stage to run.
        objective: That of the last stage to run, with the sign it was written with.
        residuals: How far the point is from meeting the KKT conditions.
        stages: Each stage that ran.
        explanation: Unless solved: why, on which lines, and what to try.
        conflict: If infeasible: constraints, and variables for their bounds, that cannot hold together.
        runaway: If unbounded: the variables that diverge.
        local_solutions: With several starts: the distinct solutions found, best first.
        warnings: The text of each `ModelWarning`, which a worker process could not show.
    """

    def __init__(self, outcome: dict[str, Any]) -> None:
        """Only `Model.solve` makes one."""
        self.status: Status = outcome["status"]
        self.objective: float = outcome["objective"]
        self.residuals = Residuals(*outcome["residuals"])
        self.stages = [Stage(**stage) for stage in outcome["stages"]]
        self.explanation: str | None = outcome["explanation"]
        self.conflict: list[str] = outcome["conflict"]
        self.runaway: list[str] = outcome["runaway"]
        self.local_solutions = [
            LocalSolution(
                it["objective"], it["starts"], {name: value for name, (value, _) in it["variables"]}
            )
            for it in outcome["local_solutions"]
        ]
        self.warnings: list[str] = outcome["warnings"]
        self._report: str = outcome["report"]
        self._variables, self._shown, self._slacks, self._duals = (
            {name: Labelled(*array) for name, array in outcome[kind]}
            for kind in ("variables", "shown", "slacks", "duals")
        )

    @property
    def iterations(self) -> int:
        """Those of all stages together."""
        return sum(stage.iterations for stage in self.stages)

    @property
    def variables(self) -> list[str]:
        """Their names, in the order of declaration."""
        return list(self._variables)

    @property
    def constraints(self) -> list[str]:
        """Their names, in the order of declaration. One without a name is called `line 7`."""
        return list(self._duals)

    def __getitem__(self, name: str) -> Any:
        return self._find(name, "variable or shown value", self._variables, self._shown).value

    def __contains__(self, name: object) -> bool:
        return name in self._variables or name in self._shown

    def __iter__(self) -> Iterator[str]:
        return iter(self._variables | self._shown)

    def dual(self, name: str) -> Any:
        """The rate at which the optimal objective changes with a constraint's right-hand side."""
        return self._find(name, "constraint", self._duals).value

    def slack(self, name: str) -> Any:
        """A constraint's distance to its nearer bound, which is negative if it is violated."""
        return self._find(name, "constraint", self._slacks).value

    def to_pandas(self, name: str) -> Any:
        """A result, indexed by its labels. An axis without labels is numbered from 1, as in the model.

        A variable or a shown value is a frame if it has two axes, and otherwise a series. A constraint
        is a frame with the columns `slack` and `dual`.
        """
        from . import _pandas

        found = self._find(name, "result", self._variables, self._shown, self._slacks)
        if name in self:
            return _pandas.series_or_frame(name, found)
        return _pandas.series("slack", found).to_frame().assign(dual=np.ravel(self.dual(name)))

    def __str__(self) -> str:
        return self._report

    def __repr__(self) -> str:
        return f"<imela.Solution {self.status}, objective {self.objective:.6g}>"

    def _repr_html_(self) -> str:
        messages = [self.explanation] if self.explanation else []
        return "\n".join(
            [
                _html.stages(self.stages),
                _html.results("variable", value=self._variables),
                _html.results("shown", value=self._shown),
                _html.results("constraint", slack=self._slacks, dual=self._duals),
                *map(_html.message, messages),
            ]
        )

    def _start(self) -> tuple[list[Any], list[Any]]:
        """The variables and the duals."""

        def arrays(results: dict[str, Labelled]) -> list[Any]:
            return [(name, (np.shape(it.value), np.ravel(it.value), it.axes)) for name, it in results.items()]

        return arrays(self._variables), arrays(self._duals)

    def _find(self, name: str, noun: str, *places: Mapping[str, Labelled]) -> Labelled:
        for place in places:
            if name in place:
                return place[name]
        if near := difflib.get_close_matches(str(name), [known for place in places for known in place], 1):
            raise KeyError(f"there is no {noun} `{name}`; did you mean `{near[0]}`?")
        if not self._variables and self.status != "solved":
            raise KeyError(f"there is no `{name}`: the solve ended as `{self.status}` before it had a point")
        raise KeyError(f"there is no {noun} `{name}`")
