"""Models and solutions on their way to other processes."""

import multiprocessing
import pickle
import shutil
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import imela

T = TypeVar("T")


def sent(value: T) -> T:
    received: T = pickle.loads(pickle.dumps(value))
    return received


def test_a_model_keeps_every_kind_of_value() -> None:
    model = imela.Model("""
        data T = csv("absent")  data D = libsvm("absent")
        param column = "none"  param weights = 0  param keep = 0
        var x
        minimize (x - sum(T[column]) - sum(D.X @ weights) - sum(D.y[keep]))^2
    """)
    frame, weights = pd.DataFrame({"a": [1.0, 2.0], "b": ["u", None]}), np.array([10.0, 20.0])
    model.set(T=frame, D=(sparse.eye_array(2), [100, 200]), column="a", weights=weights, keep=[False, True])
    weights[:], frame.loc[0, "a"] = 0, 0
    assert sent(model).solve()["x"] == pytest.approx(233)
    with pytest.raises(imela.ModelError, match="row 2 of column `b` is empty"):
        sent(model).set(column="b").solve()


def test_a_model_keeps_the_files_that_it_names(monkeypatch: pytest.MonkeyPatch) -> None:
    home = Path("home").absolute()
    home.mkdir()
    (home / "a.csv").write_text("a\n1\n2\n", encoding="utf-16")
    (home / "b.svm").write_text("10 1:1\n20 2:1\n")
    (home / "c.csv").write_text("c\n100\n200\n")
    (home / "m.model").write_text("""
        data A = csv("a.csv")  data B = libsvm("b.svm")  data C = csv("absent.csv")  param more = 0
        var x minimize (x - sum(A.a) - sum(B.y) - sum(C.c) - more)^2
    """)
    model = imela.Model.from_file("home/m.model").set(C="home/c.csv")
    pickled = pickle.dumps(model)
    assert model.solve()["x"] == pytest.approx(333)

    shutil.rmtree(home)
    with pytest.raises(imela.ModelError, match="does not exist"):
        model.solve()
    monkeypatch.chdir(home.parent.parent)
    assert sent(pickle.loads(pickled)).set(more=1000).solve()["x"] == pytest.approx(1333)


@pytest.mark.filterwarnings("ignore::imela.ModelWarning")
def test_an_nl_model_keeps_its_names(project: Path) -> None:
    shutil.copy(project / "fuzz" / "seeds" / "nl" / "hs71.nl", "hs71.nl")
    Path("hs71.col").write_text("a\nb\nc\nd\n")
    model = sent(imela.Model.from_file("hs71.nl"))
    Path("hs71.col").unlink()
    solution = model.solve()
    assert solution.variables == list("abcd")
    assert solution.objective == pytest.approx(17.0140173)


def test_a_solution_is_the_same_and_still_a_warm_start(disc: imela.Model) -> None:
    solution = disc.solve()
    received = sent(solution)
    assert (str(received), received._repr_html_()) == (str(solution), solution._repr_html_())
    assert received["x"].tolist() == solution["x"].tolist()
    assert disc.solve(warm_start=received).iterations <= 1


def test_a_worker_returns_a_solution_or_an_error(disc: imela.Model) -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(disc.solve).result()["x"] == pytest.approx([0.6, 0.8])
        with pytest.raises(imela.ModelError, match="minimize y"):
            pool.submit(imela.Model("var x minimize y").solve).result()
