"""Scripts that were written for Ipopt, run with imela in its place. `imela` must be on the PATH.

The tests of external functions need a C compiler, and the folder of `funcadd.h` in ASL_INCLUDE.
"""

import math
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

import casadi
import pyomo.environ as pyo
import pytest
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.solvers.ipopt import Ipopt
from test_pyomo import basket, hs71


@pytest.fixture
def ipopt(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> str:
    """The path of imela under Ipopt's name."""
    imela = shutil.which("imela")
    assert imela
    (tmp_path / "ipopt").symlink_to(imela)
    monkeypatch.chdir(tmp_path)
    return str(tmp_path / "ipopt")


def solve(ipopt: str, model: pyo.ConcreteModel, **options: Any) -> None:
    pyo.assert_optimal_termination(pyo.SolverFactory("ipopt", executable=ipopt).solve(model, options=options))


def test_bound_multipliers_of_a_maximum_have_ipopts_signs(ipopt: str) -> None:
    model = basket()
    model.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.ipopt_zU_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solve(ipopt, model, print_level=0, OF_mu_init=0.1, linear_solver="ma27")
    assert model.ipopt_zU_out[model.bread] == pytest.approx(2 / 5 - 1 / 7)
    assert model.ipopt_zL_out[model.bread] == 0


def test_a_warm_start_needs_at_most_one_iteration(ipopt: str) -> None:
    model = hs71()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    model.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.ipopt_zL_in = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    solve(ipopt, model)
    model.ipopt_zL_in.update(model.ipopt_zL_out)
    solve(ipopt, model, warm_start_init_point="yes", warm_start_bound_push=1e-9, max_iter=1)


def test_the_newer_interface_reads_the_version_and_the_log(ipopt: str) -> None:
    model, solver = hs71(), Ipopt(executable=ipopt)
    with LoggingIntercept() as log:
        assert solver.available()
        results = solver.solve(model, time_limit=100, solver_options={"print_level": 5, "max_wall_time": 100})
    assert log.getvalue() == ""
    assert results.extra_info.iteration_log[-1]["iter"] == results.extra_info.iteration_count > 0
    assert results.solution_loader.get_reduced_costs()[model.x[1]] == pytest.approx(1.0878712)


def test_the_newer_interface_gets_a_status_for_an_infeasible_model(ipopt: str) -> None:
    model = basket()
    model.feast = pyo.Constraint(expr=pyo.exp(-model.wine) <= 1e-3)
    results = Ipopt(executable=ipopt).solve(model, raise_exception_on_nonoptimal_result=False)
    assert results.termination_condition.name == "locallyInfeasible"


def test_a_branch_may_be_undefined_where_it_is_not_selected(ipopt: str) -> None:
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(initialize=-3)
    model.law = pyo.Constraint(expr=pyo.Expr_if(x >= 1, pyo.log(x), x - 1) == 2)
    solve(ipopt, model)
    assert x.value == pytest.approx(math.exp(2))


def test_casadi_gets_values_and_multipliers(ipopt: str) -> None:
    x = casadi.SX.sym("x", 2)
    problem = {"x": x, "f": (x[0] - 1) ** 2 + (x[1] - 2) ** 2, "g": x[0] + x[1]}
    found = casadi.nlpsol("solver", "ampl", problem, {"solver": ipopt})(x0=[0, 0], ubg=1)
    assert [*found["x"].elements(), float(found["lam_g"])] == pytest.approx([0, 1, 2], abs=1e-6)


@pytest.mark.skipif("ASL_INCLUDE" not in os.environ, reason="ASL_INCLUDE is not set")
def test_an_external_function(ipopt: str, tmp_path: Path) -> None:
    library, source = str(tmp_path / "my functions.so"), Path(__file__).with_name("functions.c")
    include = os.environ["ASL_INCLUDE"]
    subprocess.run(["cc", "-shared", "-fPIC", "-I", include, "-o", library, source, "-lm"], check=True)
    model = basket(ration=100)
    model.utility = pyo.ExternalFunction(library=library, function="cobb_douglas")
    model.goal.expr = pyo.log(model.utility("my #1", 0.25, model.bread, model.wine**2))
    model.write("basket.nl")
    check = ["imela", "check", "basket.nl", "--derivatives"]
    subprocess.run(check, env=os.environ | {"AMPLFUNC": library}, check=True)
    solve(ipopt, model)
    # The budget of 12 is spent in proportion to the exponents, 0.25 and 1.5.
    assert [model.bread.value, 2 * model.wine.value] == pytest.approx([12 / 7, 72 / 7])
