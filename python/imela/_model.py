"""A model, with values in place of its own."""

import os
import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from _imela import native

from ._records import Progress, Residuals
from ._solution import Solution
from ._values import convert

Callback = Callable[[Progress], object]


class ModelWarning(UserWarning):
    """What the author of a model should know, such as a constraint that is not convex."""


class Model:
    """A model from its text, in which paths are relative to the working directory.

    It is compiled at each solve, since its parameters decide its size. So a fault in the text is
    raised by `solve`, and a file whose data is replaced is never read.

    A pickled model holds its values, and the contents of the files that it names.
    """

    def __init__(self, text: str) -> None:
        self._source = native.Model("<model>", text, "", {})
        self._values: dict[str, native.Value] = {}

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        """Reads a `.model` file, in which paths are relative to its folder, or an AMPL `.nl` file."""
        return cls._of(native.Model.from_file(path), {})

    def set(self, /, **values: object) -> Self:
        """Replaces each named `param` or `data` in every later solve, and returns this model.

        A value is a number, a list, a NumPy array, a SciPy sparse matrix, a pandas series or frame,
        a pair `(X, y)` in place of a LIBSVM file, or text, which for `data` is a path. It is copied.
        """
        self._values = self._values | {
            name: convert(name, value, self._source) for name, value in values.items()
        }
        return self

    def copy(self) -> Self:
        """A model whose values can be set apart from this one's. The two share their data."""
        return self._of(self._source, self._values)

    def solve(
        self,
        *,
        tol: float = 1e-6,
        max_iter: int | None = None,
        time_limit: float | None = None,
        starts: int = 1,
        seed: int = 0,
        strict: bool = False,
        threads: int | None = None,
        method: str = "imela",
        max_steps: int | None = None,
        parameters: Mapping[str, float] | None = None,
        warm_start: Solution | None = None,
        callback: Callback | None = None,
        verbose: bool = False,
    ) -> Solution:
        """Solves each stage in turn. Other threads run meanwhile, and Ctrl-C stops it.

        Every outcome, an infeasible one included, is a `Solution` with a status.

        Args:
            tol: Tolerance on the KKT residuals.
            max_iter: Maximum iterations per stage; by default 3000, or none for the published methods.
            time_limit: Maximum wall-clock seconds per stage.
            starts: Number of starting points.
            seed: Seed for the random starting points.
            strict: Reject constraints that are not proved convex.
            threads: Number of threads, which does not affect the result; by default one per core.
            method: Optimisation method, as `--method` names it.
            max_steps: Maximum gradient steps per stage.
            parameters: Parameters of a published method, such as `{"tau": 10}`.
            warm_start: An earlier solution, whose variables and duals are used where they fit.
            callback: Called on this thread after each iteration. If it returns True, the solution is
                the best point so far, as `interrupted`. If it raises, so does `solve`.
            verbose: Print the iteration log to standard error.

        Raises:
            ModelError: If the model, its data or the settings are invalid, or it does not fit in memory.
        """
        if not isinstance(warm_start, Solution | None):
            raise TypeError(f"warm_start must be a Solution, not {type(warm_start).__name__}")

        def observe(stage: int, iteration: int, objective: float, residuals: Any, log: str) -> bool:
            if verbose:
                print(log, end="", file=sys.stderr)
            progress = Progress(stage, iteration, objective, Residuals(*residuals))
            answer = None if callback is None else callback(progress)
            # What a plot or a `write` happens to return is no request to stop.
            return answer is True or answer is np.True_

        keywords = {
            "tol": tol,
            "max_iter": max_iter,
            "time_limit": time_limit,
            "starts": starts,
            "seed": seed,
            "strict": strict,
            "threads": threads,
            "method": method,
            "max_steps": max_steps,
            "parameters": None if parameters is None else dict(parameters),
        }
        start = None if warm_start is None else warm_start._start()
        observer = observe if verbose or callback is not None else None
        solution = Solution(self._source.solve(self._values, keywords, start, observer))
        for message in solution.warnings:
            warnings.warn(message.removeprefix("warning: "), ModelWarning, stacklevel=2)
        return solution

    def __repr__(self) -> str:
        values = f" with {', '.join(self._values)} set" if self._values else ""
        return f"<imela.Model {self._source.name!r}{values}>"

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_source": self._source.package(self._values)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _source=native.Model(*state["_source"]))

    @classmethod
    def _of(cls, source: native.Model, values: dict[str, native.Value]) -> Self:
        model = cls.__new__(cls)
        model._source, model._values = source, values
        return model
