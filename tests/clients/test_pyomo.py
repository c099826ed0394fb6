"""Pyomo calls imela as it would any AMPL solver. Run with `imela` on the PATH:

pytest tests/clients
"""

import math
import subprocess
import sys
import unittest
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition


def solve(model: pyo.ConcreteModel, **options: Any) -> TerminationCondition:
    """Solve, and load the values and duals if they are a solution."""
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = pyo.SolverFactory("asl:imela").solve(model, options=options, load_solutions=False)
    if pyo.check_optimal_termination(results):
        model.solutions.load_from(results)
    return results.solver.termination_condition


def hs71(product: float = 25, sphere: float = 40, lower: float = 1) -> pyo.ConcreteModel:
    """Problem 71 of Hock and Schittkowski, with a named expression that is used twice."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var([1, 2, 3, 4], bounds=(lower, 5), initialize={1: lower, 2: 5, 3: 5, 4: lower})
    model.ends = pyo.Expression(expr=x[1] * x[4])
    model.goal = pyo.Objective(expr=model.ends * (x[1] + x[2] + x[3]) + x[3])
    model.product = pyo.Constraint(expr=model.ends * x[2] * x[3] >= product)
    model.sphere = pyo.Constraint(expr=sum(x[i] ** 2 for i in x) == sphere)
    return model


def basket(budget: float = 12, ration: float = 5) -> pyo.ConcreteModel:
    """Cobb-Douglas utility under a budget, with the first good rationed by its bound."""
    model = pyo.ConcreteModel()
    model.bread = pyo.Var(bounds=(0.1, ration), initialize=1)
    model.wine = pyo.Var(bounds=(0.1, None), initialize=1)
    model.goal = pyo.Objective(expr=2 * pyo.log(model.bread) + pyo.log(model.wine), sense=pyo.maximize)
    model.budget = pyo.Constraint(expr=pyo.inequality(1, model.bread + 2 * model.wine, budget))
    return model


def optimum(model: pyo.ConcreteModel) -> float:
    assert solve(model, tol=1e-9) == TerminationCondition.optimal
    return float(pyo.value(model.goal))


class PyomoTest(unittest.TestCase):
    def test_it_is_found_with_its_version(self) -> None:
        solver = pyo.SolverFactory("asl:imela")
        self.assertTrue(solver.available())
        self.assertGreaterEqual(solver.version(), (0, 1))

    def test_a_model_with_named_expressions(self) -> None:
        model = hs71()
        self.assertAlmostEqual(optimum(model), 17.0140173, places=6)
        for index, value in enumerate([1, 4.7429996, 3.8211500, 1.3794083], start=1):
            self.assertAlmostEqual(model.x[index].value, value, places=5)

    def test_duals_are_the_slopes_of_the_minimum(self) -> None:
        model, step = hs71(), 1e-3
        optimum(model)
        for name, level, dual in [
            ("product", 25, model.dual[model.product]),
            ("sphere", 40, model.dual[model.sphere]),
            ("lower", 1, model.rc[model.x[1]]),
        ]:
            rise = optimum(hs71(**{name: level + step})) - optimum(hs71(**{name: level - step}))
            self.assertAlmostEqual(dual, rise / (2 * step), places=4, msg=name)

    def test_a_maximum_and_its_duals(self) -> None:
        model = basket()
        self.assertAlmostEqual(optimum(model), 2 * math.log(5) + math.log(3.5), places=6)
        self.assertAlmostEqual(model.wine.value, 3.5, places=6)
        self.assertAlmostEqual(model.dual[model.budget], 1 / 7, places=6)
        self.assertAlmostEqual(model.rc[model.bread], 2 / 5 - 1 / 7, places=6)

    def test_an_absolute_value(self) -> None:
        model = pyo.ConcreteModel()
        model.x = pyo.Var()
        model.goal = pyo.Objective(expr=(model.x - 1) ** 2 + 4 * abs(model.x))
        self.assertAlmostEqual(optimum(model), 1, places=6)

    def test_an_infeasible_model(self) -> None:
        model = basket()
        model.feast = pyo.Constraint(expr=pyo.exp(-model.wine) <= 1e-3)
        self.assertEqual(solve(model), TerminationCondition.infeasible)

    def test_an_unbounded_model(self) -> None:
        model = pyo.ConcreteModel()
        model.x = pyo.Var(bounds=(0, None))
        model.goal = pyo.Objective(expr=model.x, sense=pyo.maximize)
        self.assertEqual(solve(model), TerminationCondition.unbounded)

    def test_a_limit(self) -> None:
        self.assertEqual(solve(hs71(), max_iter=1, method="imela"), TerminationCondition.maxIterations)

    def test_the_example_in_the_manual(self) -> None:
        page = (Path(__file__).parents[2] / "docs" / "ampl.md").read_text(encoding="utf-8")
        example = page.split("```python\n")[1].split("```")[0]
        run = subprocess.run([sys.executable, "-c", example], capture_output=True, text=True, check=True)
        self.assertEqual(run.stdout, example.rpartition("# ")[2])

    def test_integer_variables_are_refused(self) -> None:
        model = basket()
        model.wine.domain = pyo.Integers
        with LoggingIntercept() as log, self.assertRaises(ApplicationError):
            solve(model)
        self.assertIn("continuous problems only", log.getvalue())
