"""The small records that a solve reports."""

from typing import Any, Literal, NamedTuple

Status = Literal["solved", "infeasible", "locally_infeasible", "unbounded", "limit", "stalled", "interrupted"]


class Residuals(NamedTuple):
    """How far a point is from meeting the KKT conditions."""

    stationarity: float
    feasibility: float
    complementarity: float


class Progress(NamedTuple):
    """What a callback sees at the start of a stage, counted from 0, and after each iteration."""

    stage: int
    iteration: int
    objective: float
    residuals: Residuals


class Stage(NamedTuple):
    """How one `minimize` or `maximize` went."""

    name: str | None
    status: Status
    objective: float
    iterations: int


class LocalSolution(NamedTuple):
    """One of the distinct solutions that several starts led to, and how many of them did."""

    objective: float
    starts: int
    variables: dict[str, Any]
