"""Settings, results, errors and warnings."""

import copy
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import pytest

import imela


def command(*arguments: object) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [sys.executable, "-m", "imela", *map(str, arguments)], capture_output=True, text=True
    )


def test_results_by_name(disc: imela.Model) -> None:
    solution = disc.solve(tol=1e-9)
    assert (solution.status, solution.explanation) == ("solved", None)
    assert solution.objective == solution.stages[0].objective == pytest.approx(16)
    assert solution["x"] == pytest.approx([0.6, 0.8])
    assert (solution.dual("disc"), solution.slack("disc")) == pytest.approx((-4, 0), abs=1e-8)
    assert max(solution.residuals) <= 1e-9
    assert (list(solution), solution.variables, solution.constraints) == (["x"], ["x"], ["disc"])
    with pytest.raises(KeyError, match="did you mean `disc`"):
        solution.dual("disk")


def test_the_answer_and_the_report_are_the_commands(project: Path) -> None:
    path = project / "models" / "fair_classifier.model"
    solution = imela.Model.from_file(path).set(slack=0.02).solve(threads=3)
    saved = json.loads(command("solve", path, "--set", "slack=0.02", "--format", "json").stdout)
    assert {name: solution[name].tolist() for name in solution.variables} == saved["variables"]
    assert f"{solution}\n" == command("solve", path, "--set", "slack=0.02").stdout


def test_an_error_has_the_commands_message() -> None:
    Path("bad.model").write_text("var x\nminimize y^2")
    with pytest.raises(imela.ModelError) as raised:
        imela.Model.from_file("bad.model").solve()
    run = command("solve", "bad.model")
    assert (run.returncode, run.stderr.strip()) == (2, str(raised.value))
    with pytest.raises(imela.ModelError, match="does not exist"):
        imela.Model.from_file("absent.model")


def test_a_misspelt_name_gets_a_suggestion(disc: imela.Model) -> None:
    with pytest.raises(imela.ModelError, match="did you mean `target`"):
        disc.set(targte=[1, 2]).solve()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"tol": 0}, "the tolerance must be a positive number"),
        ({"tol": "tight"}, "invalid value 'tight' for `tol`"),
        ({"max_iter": -1}, "invalid value -1 for `max_iter`"),
        ({"time_limit": float("nan")}, "invalid value nan for `time_limit`"),
        ({"threads": 0}, "invalid value 0 for `threads`"),
        ({"method": "imela-agp"}, "did you mean `imela-apg`"),
        ({"parameters": {"tau": 1}}, "`imela` has no parameter `tau`"),
    ],
)
def test_a_bad_setting(disc: imela.Model, keywords: dict[str, Any], message: str) -> None:
    with pytest.raises(imela.ModelError, match=message):
        disc.solve(**keywords)


def test_a_published_method(disc: imela.Model) -> None:
    solution = disc.solve(method="imela-apg", parameters={"theta": 0.5}, tol=1e-4, time_limit=float("inf"))
    assert "imela-apg" in str(solution)
    assert solution["x"] == pytest.approx([0.6, 0.8], abs=1e-3)


def test_a_warning_points_at_the_caller() -> None:
    model = imela.Model("var x in [0, 3] start 2 minimize x subject to ring: x^2 >= 1")
    with pytest.warns(imela.ModelWarning, match="`ring` is not convex") as caught:
        assert model.solve()["x"] == pytest.approx(1)
    assert caught[0].filename == __file__
    with pytest.raises(imela.ModelError, match="`ring`"):
        model.solve(strict=True)


def test_other_outcomes_are_statuses(rosenbrock: imela.Model) -> None:
    infeasible = imela.Model("var x subject to low: x <= 0 high: x >= 1").solve()
    assert (infeasible.status, infeasible.conflict) == ("infeasible", ["low", "high"])
    assert infeasible.explanation
    unbounded = imela.Model("var x maximize x").solve()
    assert (unbounded.status, unbounded.runaway) == ("unbounded", ["x"])
    limited = rosenbrock.solve(max_iter=2)
    assert (limited.status, limited.iterations) == ("limit", 2)
    assert rosenbrock.solve(time_limit=0).status == "limit"


def test_several_starts() -> None:
    found = imela.Model("var x in [-2, 2] minimize (x^2 - 1)^2").solve(starts=12, seed=1).local_solutions
    assert sorted(local.variables["x"] for local in found) == pytest.approx([-1, 1])


def test_a_warm_start_at_the_solution_needs_at_most_one_iteration(disc: imela.Model) -> None:
    cold = disc.solve()
    assert disc.solve(warm_start=cold).iterations <= 1 < cold.iterations
    assert disc.set(target=[0, 0, 2]).solve(warm_start=cold)["x"] == pytest.approx([0, 0, 1], abs=1e-6)


def test_a_copy_has_values_of_its_own(disc: imela.Model) -> None:
    for other in disc.copy(), copy.copy(disc), copy.deepcopy(disc):
        assert other.set(target=[-2]).solve()["x"] == pytest.approx([-1])
    assert disc.solve()["x"] == pytest.approx([0.6, 0.8])


def test_verbose_prints_the_log(disc: imela.Model, capsys: pytest.CaptureFixture[str]) -> None:
    solution = disc.solve(verbose=True)
    heading, *lines = capsys.readouterr().err.splitlines()
    assert (heading.split()[0], int(lines[-1].split()[0])) == ("iter", solution.iterations)


def test_a_notebook_shows_users_text_as_text() -> None:
    model = imela.Model("param note = 0 var x[1000] subject to a: x <= 0 b: x[1] >= 1 show note # <script>")
    page = model.set(note=["<img src=x>"]).solve()._repr_html_()
    assert "&lt;img src=x&gt;" in page and "&lt;script&gt;" in page and "<img" not in page
    assert "<td>x[1000]</td>" in page and "… 995 more" in page and "x[500]" not in page
