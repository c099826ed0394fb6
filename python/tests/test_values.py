"""What `set` takes, and what it refuses."""

from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import imela

LEAST_SQUARES = "param A = 0 param b = 0 var x[cols(A)] minimize sumsq(A @ x - b)"
A = np.array([[1.0, 0, 2], [0, 3, 0], [4, 0, 0], [0, 5, 6]])
B = np.array([1.0, 2, 3, 4])
X = np.linalg.lstsq(A, B)[0]


def seen(value: object) -> Any:
    """The value as a model sees it."""
    return imela.Model("param p = 0 var x minimize x^2 show p").set(p=value).solve()["p"]


@pytest.mark.parametrize("number", [2, 2.0, np.float32(2), np.uint8(2), np.array(2), Fraction(2), Decimal(2)])
def test_a_number(number: object) -> None:
    assert (type(seen(number)), seen(number)) == (float, 2)


@pytest.mark.parametrize(
    "vector",
    [[1, 2, 3], (1, 2.0, 3), range(1, 4), np.arange(3.0, 0, -1)[::-1], np.array([1, 2, 3], ">i2")]
    + [pd.Series([1, 2, 3], dtype=dtype) for dtype in (int, "Int64", object, "category")]
    + [pd.Index([1, 2, 3]), sparse.coo_array(np.array([1, 2, 3]))],
)
def test_a_vector(vector: object) -> None:
    assert seen(vector).tolist() == [1, 2, 3]


@pytest.mark.parametrize("texts", [["b", "é"], np.array(["b", "é"]), pd.Series(["b", "é"], dtype="category")])
def test_texts(texts: object) -> None:
    assert (seen(texts).tolist(), seen("one")) == (["b", "é"], "one")


def test_booleans_are_a_mask() -> None:
    model = imela.Model("param keep = 0 var x minimize sumsq([1, 2, 5][keep] - x)")
    for keep in [True, False, True], pd.Series([True, False, True], dtype="boolean"):
        assert model.set(keep=keep).solve()["x"] == pytest.approx(3)


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        pd.DataFrame,
        sparse.csr_array,
        sparse.csc_matrix,
        sparse.dok_array,
    ],
)
def test_a_matrix(form: Any) -> None:
    assert imela.Model(LEAST_SQUARES).set(A=form(A), b=B).solve()["x"] == pytest.approx(X)


def test_a_sparse_matrix_with_repeats_and_zeros_is_left_as_it_was() -> None:
    matrix = sparse.csr_array((np.array([100, 0, 100, 3], np.int8), [1, 0, 1, 0], [0, 3, 4]), shape=(2, 2))
    assert seen(matrix).tolist() == [[0, 200], [3, 0]]
    assert matrix.indices.tolist() == [1, 0, 1, 0]


def test_a_sparse_matrix_stays_sparse() -> None:
    n = 20_000
    solution = imela.Model(LEAST_SQUARES).set(A=2 * sparse.eye_array(n), b=np.ones(n)).solve()
    assert np.allclose(solution["x"], 0.5)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_a_pair_replaces_a_libsvm_file(form: Any) -> None:
    model = imela.Model('data D = libsvm("absent") var x[cols(D.X)] minimize sumsq(D.X @ x - D.y)')
    assert model.set(D=(form(A), B)).solve()["x"] == pytest.approx(X)
    with pytest.raises(imela.ModelError, match="an entry for each of its rows"):
        model.set(D=(form(A), B[1:]))


def test_a_frame_or_a_path_replaces_a_csv_file() -> None:
    model = imela.Model('data T = csv("absent") var x minimize sumsq(T.height[T.team == "red"] - x)')
    frame = pd.DataFrame({"team": ["red", "blue", "red", "red"], "height": [1.6, 1.9, 1.8, 0]})
    frame = frame[frame.height > 0].assign(born=pd.Timestamp("2001-02-03"), note=np.nan)
    frame["tags"] = pd.Series([["tall"], [], []])
    frame.to_csv("people.csv", index=False)
    for value in frame, frame.convert_dtypes(), "people.csv", Path("people.csv"):
        assert model.set(T=value).solve()["x"] == pytest.approx(1.7)


@pytest.mark.parametrize("cells", [[1, np.nan], pd.array([1, None]), ["one", None]])
def test_a_missing_cell_is_an_error_in_a_column_that_is_used(cells: Any) -> None:
    model = imela.Model('data T = csv("absent") param a = T.a var x minimize x^2')
    with pytest.raises(imela.ModelError, match="row 2 of column `a` is empty"):
        model.set(T=pd.DataFrame({"a": cells})).solve()


def test_a_value_is_copied(disc: imela.Model) -> None:
    target = np.array([0.0, 2])
    disc.set(target=target)
    target[:] = 7
    assert disc.solve()["x"] == pytest.approx([0, 1], abs=1e-6)


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (None, "found NoneType"),
        ({"a": 1}, "found dict"),
        ([1, "a"], "found int and str"),
        ([[1, 2], [3]], "rows differ in length"),
        (1j, "found complex128"),
        (sparse.csr_array([[1j]]), "complex"),
        (10**400, "too large"),
        (np.ma.masked_equal([1, 2], 2), "masked"),
        (pd.Series(["a", None]), "missing"),
        (pd.DataFrame([["a", "b"]], columns=["c", "c"]), "two columns are named `c`"),
        (sparse.csr_array(([1.0], [5], [0, 1]), shape=(1, 2)), "out of range"),
    ],
)
def test_a_bad_value_is_refused_by_name(disc: imela.Model, value: object, reason: str) -> None:
    with pytest.raises(imela.ModelError, match=f"cannot set `target`: .*{reason}"):
        disc.set(target=value)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_nan_is_an_error_at_its_parameter(form: Any) -> None:
    with pytest.raises(imela.ModelError, match="<model>:1:7"):
        imela.Model(LEAST_SQUARES).set(A=form(np.where(A == 3, np.nan, A)), b=B).solve()


def test_a_sparse_matrix_is_held_to_the_limit_on_size() -> None:
    with pytest.raises(imela.ModelError, match="limit"):
        seen(sparse.csr_array((1, 10**12)))
