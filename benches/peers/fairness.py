"""The models of docs/paper, with derivatives written out in NumPy and solved by POUNCE."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pounce
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit

Vector = NDArray[np.float64]
FREE = 1e20


@dataclass
class Data:
    """Training rows, each times minus its label; held rows; and each held row's share of the gap."""

    signed: Any
    held: Any
    shares: Vector


def shares(protected: NDArray[np.bool_]) -> Vector:
    return np.asarray(protected / protected.sum() - ~protected / (~protected).sum())


def split(table: Any, numeric: str, dropped: str, whole: str, label: Any, protected: Any) -> Data:
    numbers = table[numeric.split()]
    parts = [
        (numbers - numbers.mean()) / numbers.std(ddof=0),
        pd.get_dummies(table[dropped.split()], drop_first=True),
    ]
    parts.append(pd.get_dummies(table[whole.split()]) if whole else pd.Series(1, table.index))
    rows, held = pd.concat(parts, axis=1).to_numpy(float), np.arange(len(table)) % 3 == 2
    return Data(
        (np.where(label, -1, 1)[:, None] * rows)[~held], rows[held], shares(protected.to_numpy()[held])
    )


def compas(folder: Path) -> Data:
    table = pd.read_csv(folder / "compas.csv")
    numeric = "age juv_fel_count juv_misd_count juv_other_count priors_count"
    return split(
        table, numeric, "sex c_charge_degree", "age_cat race", table.two_year_recid, table.race != "Caucasian"
    )


def bank(folder: Path) -> Data:
    table = pd.read_csv(folder / "bank-additional-full.csv", sep=";")
    numeric = " ".join(table.select_dtypes(include="number").columns)
    text = " ".join(table.select_dtypes(exclude="number").columns)
    return split(table, numeric, text.removesuffix(" y"), "", table.y == "yes", ~table.age.between(25, 60))


def a9a(folder: Path) -> Data:
    def read(name: str) -> tuple[Vector, Any]:
        lines = [line.split() for line in (folder / name).read_text().splitlines()]
        ones = [(i, int(word.removesuffix(":1")) - 1) for i, line in enumerate(lines) for word in line[1:]]
        matrix = sparse.csr_array((np.ones(len(ones)), tuple(np.array(ones).T)), (len(lines), 123))
        return np.array([float(line[0]) for line in lines]), matrix

    (labels, rows), (_, held) = read("a9a"), read("a9a.t")
    return Data(sparse.diags_array(-labels) @ rows, held, shares(held[:, [71]].toarray().ravel() == 1))


def gram(rows: Any, weights: Vector) -> Any:
    if sparse.issparse(rows):
        return (rows.T @ (sparse.diags_array(weights) @ rows)).toarray()
    return rows.T @ (weights[:, None] * rows)


class Stage:
    """POUNCE's callbacks over the weights and bounds on their sizes. A `cap` makes it the second stage."""

    def __init__(self, data: Data, cap: float | None) -> None:
        self.data, self.cap, self.n = data, cap, data.signed.shape[1]
        eye, ones = np.eye(self.n), np.ones((1, self.n))
        self.ball = np.block([[eye, -eye], [-eye, -eye], [0 * ones, ones]])
        self.pattern = np.nonzero(self.ball if cap is None else np.vstack([self.ball, np.c_[ones, 0 * ones]]))
        self.point = np.empty(0)

    def move(self, v: Vector) -> None:
        """Evaluates both functions once for each point, however many callbacks ask."""
        if np.array_equal(v, self.point):
            return
        data, w, self.point = self.data, v[: self.n], v.copy()
        margins = data.signed @ w
        self.loss, self.wrong = np.logaddexp(0, margins).mean(), expit(margins)
        self.loss_slope = np.r_[data.signed.T @ self.wrong / len(margins), 0 * w]
        if self.cap is not None:
            self.score = expit(data.held @ w)
            self.steepness = data.shares * self.score * (1 - self.score)
            self.gap, self.gap_slope = data.shares @ self.score, data.held.T @ self.steepness

    def objective(self, v: Vector) -> Any:
        self.move(v)
        return self.loss if self.cap is None else self.gap**2 / 2

    def gradient(self, v: Vector) -> Any:
        self.move(v)
        return self.loss_slope if self.cap is None else np.r_[self.gap * self.gap_slope, np.zeros(self.n)]

    def constraints(self, v: Vector) -> Any:
        self.move(v)
        return self.ball @ v if self.cap is None else np.r_[self.ball @ v, self.loss]

    def jacobianstructure(self) -> Any:
        return self.pattern

    def jacobian(self, v: Vector) -> Any:
        self.move(v)
        return np.vstack([self.ball, self.loss_slope])[self.pattern]

    def hessianstructure(self) -> Any:
        return np.tril_indices(self.n)

    def hessian(self, v: Vector, multipliers: Vector, factor: float) -> Any:
        self.move(v)
        weight = factor if self.cap is None else multipliers[-1]
        hessian = gram(self.data.signed, weight * self.wrong * (1 - self.wrong) / len(self.wrong))
        if self.cap is not None:
            bend = gram(self.data.held, self.gap * self.steepness * (1 - 2 * self.score))
            hessian += factor * (bend + np.outer(self.gap_slope, self.gap_slope))
        return hessian[self.hessianstructure()]

    def solve(self, start: Vector) -> tuple[Vector, float]:
        radius = 6 * abs(self.data.signed).sum(axis=1).max()
        upper = [0.0] * len(start) + [radius] + ([] if self.cap is None else [self.cap])
        free = [FREE] * len(start)
        problem = pounce.Problem(
            len(start), len(upper), self, [-v for v in free], free, [-FREE] * len(upper), upper
        )
        for name, value in {"print_level": 0, "tol": 1e-7, "mu_strategy": "adaptive"}.items():
            problem.add_option(name, value)
        point, report = problem.solve(start)
        return point, report["obj_val"]


def solve(data: Data) -> float:
    """The least unfairness within 0.1% of the least loss."""
    point, loss = Stage(data, None).solve(np.zeros(2 * data.signed.shape[1]))
    return Stage(data, 1.001 * loss).solve(point)[1]


DATA_SETS = [compas, bank, a9a]
