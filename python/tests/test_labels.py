"""pandas' indexes as labels, on the way in and on the way out."""

import pickle
from typing import Any

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import imela


def nearest(axes: str, target: object) -> imela.Solution:
    """A solution in which x equals the target."""
    return imela.Model(f"param t[{axes}] = 0 var x[{axes}] minimize sumsq(x - t)").set(t=target).solve()


def shown(value: object) -> Any:
    return imela.Model("param p = 0 var x minimize x^2 show p").set(p=value).solve().to_pandas("p")


def test_a_series_is_matched_by_label() -> None:
    found = nearest('["tin", "lead"]', pd.Series({"lead": 5, "tin": 1})).to_pandas("x")
    assert_series_equal(found, pd.Series({"tin": 1.0, "lead": 5.0}, name="x"))
    assert nearest("2020..2021", pd.Series({2021: 5, 2020: 1}))["x"] == pytest.approx([1, 5])


def test_the_default_index_is_matched_by_position() -> None:
    assert nearest('["tin", "lead"]', pd.Series([5, 1]))["x"] == pytest.approx([5, 1])


@pytest.mark.parametrize(("labels", "message"), [(["tin", "led"], "lead|led"), (["tin", "tin"], "tin")])
def test_labels_that_do_not_fit_are_named(labels: list[str], message: str) -> None:
    with pytest.raises(imela.ModelError, match=f"error: .*({message})"):
        nearest('["tin", "lead"]', pd.Series([1, 2], labels))


def test_a_frame_for_a_param_is_matched_on_both_axes() -> None:
    frame = pd.DataFrame([[1, 2, 3], [4, 5, 6]], ["a", "b"], [0, 1, 2], float)
    assert_frame_equal(nearest('["a", "b"], 0..2', frame.iloc[::-1, ::-1]).to_pandas("x"), frame)


@pytest.mark.parametrize(
    "series",
    [
        pd.Series([1.0, 2.0], [3, 7]),
        pd.Series([1.0, 2.0], pd.MultiIndex.from_tuples([("a", 2), ("b", 1)])),
        pd.Series(["u", "v"], ["b", "a"]),
    ],
)
def test_labels_come_back(series: "pd.Series[Any]") -> None:
    assert_series_equal(shown(series), series.rename("p"))


def test_dates_are_text() -> None:
    days = pd.date_range("2024-02-28", periods=2)
    assert shown(pd.Series([1, 2], days)).to_dict() == {"2024-02-28": 1, "2024-02-29": 2}


def test_axes_without_labels_are_numbered_from_1() -> None:
    cube = np.arange(24).reshape(2, 3, 4)
    assert shown(cube)[2, 1, 3] == cube[1, 0, 2]
    assert shown([7, 8]).to_dict() == {1: 7, 2: 8}
    assert shown(7).tolist() == [7]
    assert shown([]).empty


def test_the_index_of_a_table_is_its_key() -> None:
    model = imela.Model("""
        data L = csv("absent")
        var ship[L]
        param wish = L.wish["b", "x"]
        minimize sumsq(ship - L.wish)
        show wish
    """)
    lanes = pd.DataFrame({"from": ["a", "b", "b"], "to": ["x", "x", "y"], "wish": [1.0, 2, 3]})
    keyed = lanes.set_index(["from", "to"])
    for table in keyed, lanes.set_index(["from", "to"], drop=False), keyed.rename_axis([None, None]):
        solution = model.set(L=table).solve()
        assert solution["wish"] == 2
        assert_series_equal(solution.to_pandas("ship"), keyed.wish, check_names=False)


def test_the_options_of_the_replaced_file_apply() -> None:
    model = imela.Model('data T = csv("absent", missing = 9) var x minimize (x - T.cap["b"])^2')
    assert model.set(T=pd.DataFrame({"cap": [1, None]}, ["a", "b"])).solve()["x"] == pytest.approx(9)


def test_a_constraint_is_a_frame_and_labels_survive_pickling() -> None:
    model = imela.Model("""
        param cap = 0
        var x[["<b>", "c"]]
        minimize sumsq(x - 2)
        subject to most[k in ["<b>", "c"]]: x[k] <= cap[k]
    """).set(cap=pd.Series({"c": 5, "<b>": 1}))
    solution = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(model)).solve()))
    expected = pd.DataFrame({"slack": [0.0, 3], "dual": [-2.0, 0]}, ["<b>", "c"])
    assert_frame_equal(solution.to_pandas("most"), expected, atol=1e-6)
    assert "most[&lt;b&gt;]" in solution._repr_html_()


def test_a_warm_start_is_matched_by_label() -> None:
    earlier = nearest('["a", "b"]', [1, 2])
    later = imela.Model('var x[["c", "b", "a"]] start 7 minimize sumsq(x)')
    assert later.solve(warm_start=earlier, max_iter=0)["x"] == pytest.approx([7, 2, 1])
