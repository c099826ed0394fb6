"""From pandas and to it, with an index for the labels."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import infer_dtype

from ._labels import Axes, Key, Labelled

Cells: TypeAlias = NDArray[np.float64] | tuple[list[str], NDArray[np.uint32]]
"""Numbers, or some texts and which of them each row holds."""

_NUMERIC = {"boolean", "decimal", "empty", "floating", "integer", "mixed-integer-float"}


def is_numeric(frame: pd.DataFrame) -> bool:
    """Whether every column holds numbers."""
    return all(_numbers(column) is not None for _, column in frame.items())


def array(value: Any) -> tuple[NDArray[Any], Axes]:
    """The entries and the labels of an index, a series or a numeric frame."""
    if isinstance(value, pd.DataFrame):
        is_mask = all(dtype == np.bool_ for dtype in value.dtypes)
        entries = value.to_numpy() if is_mask else value.to_numpy(np.float64, na_value=np.nan)
        return entries, [_keys(value.index), _keys(value.columns)]
    if infer_dtype(value) == "boolean" and not value.hasnans:
        entries = value.to_numpy(np.bool_)
    else:
        numbers = _numbers(value)
        entries = np.array(_texts(value), dtype=object) if numbers is None else numbers
    return entries, [_keys(value.index)] if isinstance(value, pd.Series) else []


def table(frame: pd.DataFrame) -> tuple[list[tuple[str, Cells]], list[str]]:
    """A frame's columns, and the names of those that are keys: the levels of its index.

    An unnamed index of integers only numbers the rows, as it does after a filter or a `concat`.
    """
    columns = [(str(name), _cells(column)) for name, column in frame.items()]
    index = frame.index
    if index.name is None and index.dtype.kind in "iu":
        return columns, []
    default = "index" if index.nlevels == 1 else "level_{}"
    keys = [default.format(k) if name is None else str(name) for k, name in enumerate(index.names)]
    # `set_index(drop=False)` leaves a key among the columns.
    kept = {str(name) for name in index.names if name is not None and name in frame.columns}
    levels = [(key, _cells(index.get_level_values(k))) for k, key in enumerate(keys) if key not in kept]
    return levels + columns, keys


def series(name: str, labelled: Labelled) -> "pd.Series[Any]":
    """Every entry, under an index with a level for each key."""
    axes = labelled.keys()
    positions = np.indices(np.shape(labelled.value)).reshape(len(axes), np.size(labelled.value))
    keys = [key[at] for axis, at in zip(axes, positions, strict=True) for key in axis]
    return pd.Series(np.ravel(labelled.value), _index(keys) if keys else None, name=name, copy=True)


def series_or_frame(name: str, labelled: Labelled) -> "pd.Series[Any] | pd.DataFrame":
    """A frame for two axes, and otherwise a series."""
    if len(labelled.axes) != 2:
        return series(name, labelled)
    rows, columns = map(_index, labelled.keys())
    return pd.DataFrame(labelled.value, rows, columns, copy=True)


def _index(keys: list[NDArray[Any]]) -> "pd.Index[Any]":
    return pd.Index(keys[0]) if len(keys) == 1 else pd.MultiIndex.from_arrays(keys)


def _keys(index: "pd.Index[Any]") -> list[Key]:
    """pandas' default index, 0 to n - 1 without a name, gives no labels."""
    if index.name is None and index.equals(pd.RangeIndex(len(index))):
        return []
    levels = map(index.get_level_values, range(index.nlevels))
    return [_texts(level) if (numbers := _numbers(level)) is None else numbers for level in levels]


def _cells(column: Any) -> Cells:
    if (numbers := _numbers(column)) is not None:
        return numbers
    if infer_dtype(column) == "mixed":  # Such as lists, which cannot be hashed.
        column = column.map(str, na_action="ignore")
    codes, levels = pd.factorize(column)
    # A missing cell has the code -1, and becomes the empty text.
    blank = [""] if (codes < 0).any() else []
    return blank + _texts(levels), (codes + len(blank)).astype(np.uint32)


def _numbers(column: Any) -> NDArray[np.float64] | None:
    """The entries of a series or an index, with NaN for what is missing, if they are numbers."""
    kind = infer_dtype(column.dtype.categories if isinstance(column.dtype, pd.CategoricalDtype) else column)
    if kind not in _NUMERIC:
        return None
    return np.require(column.to_numpy(np.float64, na_value=np.nan), np.float64, ["C", "ALIGNED"])


def _texts(column: Any) -> list[str]:
    if pd.isna(column).any():
        raise ValueError("a label or a text is missing")
    return list(column.astype(str))
