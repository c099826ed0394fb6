"""The models of benches/models, stated for CasADi and solved by Ipopt."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np

# Ipopt at its best here: an adaptive barrier, and bounds as exact as imela keeps them.
IPOPT: Any = {"print_level": 0, "sb": "yes", "mu_strategy": "adaptive", "bound_relax_factor": 0}


@dataclass
class Nlp:
    """A problem that is built up block by block."""

    parts: dict[str, list[Any]] = field(default_factory=dict)

    def add(self, size: int, **blocks: Any) -> None:
        for key, block in blocks.items():
            self.parts.setdefault(key, []).append(block if key in "xg" else np.broadcast_to(block, size))

    def variable(self, size: int, start: Any = 0, lower: Any = -np.inf, upper: Any = np.inf) -> Any:
        x = ca.MX.sym("x", size)
        self.add(size, x=x, x0=start, lbx=lower, ubx=upper)
        return x

    def require(self, rows: Any, lower: float, upper: float) -> None:
        self.add(rows.numel(), g=rows, lbg=lower, ubg=upper)

    def minimize(self, objective: Any) -> float:
        symbols = {key: ca.vertcat(*blocks) for key, blocks in self.parts.items() if key in "xg"}
        numbers = {key: np.concatenate(blocks) for key, blocks in self.parts.items() if key not in "xg"}
        solver = ca.nlpsol(
            "peer", "ipopt", {"f": objective, **symbols}, {"print_time": False, "ipopt": IPOPT}
        )
        optimum = float(solver(**numbers)["f"])
        return optimum if solver.stats()["success"] else np.nan


def membrane(k: int) -> float:
    nlp, h = Nlp(), 1 / (k - 1)
    across, down = np.indices((k, k)) * h
    dome = 0.2 - 3 * ((down - 0.5) ** 2 + (across - 0.4) ** 2)
    inside = np.pad(np.ones((k - 2, k - 2), bool), 1)
    start, lower, upper = (np.where(inside, value, 0).ravel() for value in (0.2, dome, np.inf))
    u = ca.reshape(nlp.variable(k * k, start, lower, upper), k, k)
    corner = u[:-1, :-1]
    return nlp.minimize(h * ca.sum(ca.sqrt(h**2 + (u[1:, :-1] - corner) ** 2 + (u[:-1, 1:] - corner) ** 2)))


def trajectory(n: int) -> float:
    nlp, dt = Nlp(), 10 / n
    thrust, distance = 0, 0
    for goal, hazard in ((10, 5), (5, 2)):
        place, speed, push = (
            nlp.variable(n + 1, np.linspace(0, goal, n + 1)),
            nlp.variable(n + 1),
            nlp.variable(n),
        )
        nlp.require(ca.diff(place) - dt * speed[:-1], 0, 0)
        nlp.require(ca.diff(speed) - dt * push, 0, 0)
        nlp.require(ca.vertcat(place[0], speed[0], place[n] - goal, speed[n]), 0, 0)
        thrust, distance = thrust + push**2, distance + (place - hazard) ** 2
    nlp.require(thrust, -np.inf, 0.6**2)
    return nlp.minimize(dt * (ca.sum(thrust) + 4 * ca.sum(ca.exp(-distance / 2))))


def sizing(n: int) -> float:
    nlp, member = Nlp(), np.arange(1, n + 1)
    area = nlp.variable(n, 5, 0.1, 6)
    give = (1 + 0.5 * np.cos(0.37 * member)) / area
    nlp.require(give[:-2] + give[1:-1] + give[2:], -np.inf, 1)
    return nlp.minimize(ca.dot(2 + np.sin(member), area) / n)


def portfolio(n: int) -> float:
    nlp, asset, factor = Nlp(), np.arange(1, n + 1), np.arange(1, 31)[:, None]
    exposure = 0.05 * (1 / factor + np.sin(0.1 * factor * asset + factor**2))
    gain = 0.06 + 0.03 * np.sin(2.3 * asset) + 0.4 * exposure[0]
    # Ipopt needs the exposures as variables of their own, or its Hessian is dense.
    x, exposed = nlp.variable(n, 1 / n, 0), nlp.variable(len(factor))
    nlp.require(ca.mtimes(exposure, x) - exposed, 0, 0)
    nlp.require(ca.sum(x), 1, 1)
    nlp.require(ca.sumsqr(exposed) + ca.sumsqr((0.2 + 0.1 * np.cos(1.7 * asset)) * x), -np.inf, 0.04**2)
    return -nlp.minimize(0.1 * ca.sum(x**1.5) - ca.dot(gain, x))


# Each model with its size parameter, the size it ships with, and ten times as many variables.
MODELS: list[tuple[Callable[[int], float], str, int, int]] = [
    (membrane, "k", 100, 316),
    (trajectory, "n", 2_000, 20_000),
    (sizing, "n", 10_000, 100_000),
    (portfolio, "n", 2_000, 20_000),
]
