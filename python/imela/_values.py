"""From what users pass to `Model.set`, to the arrays that the native module takes.

pandas and SciPy are optional. A value can only be theirs if they have been imported already.
"""

import os
import sys
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from _imela import native

from ._labels import Axes


class Value:
    """A native value, which pickles as the call that made it. Nothing else may hold the arguments."""

    def __init__(self, make: Callable[..., native.Value], *arguments: object) -> None:
        self.native: native.Value = make(*(it.native if isinstance(it, Value) else it for it in arguments))
        self._call = (make, *arguments)

    def __reduce__(self) -> tuple[type["Value"], tuple[object, ...]]:
        return Value, self._call


def convert(name: str, value: Any, model: native.Model) -> Value:
    """A copy of `value`, to be set as `name`."""
    try:
        return _convert(value, lambda: model.is_data(name))
    except (OverflowError, TypeError, ValueError) as error:
        reason = str(error).removeprefix("error: ")
        raise native.ModelError(f"error: cannot set `{name}`: {reason}") from None


def _convert(value: Any, is_data: Callable[[], bool]) -> Value:
    if isinstance(value, str | os.PathLike):
        return Value(native.text, os.fsdecode(value))
    if isinstance(value, tuple) and len(value) == 2 and getattr(value[0], "ndim", 0) == 2 and is_data():
        return Value(native.dataset, *(_convert(part, lambda: False) for part in value))
    if (scipy := sys.modules.get("scipy.sparse")) and scipy.issparse(value):
        return _sparse(value) if value.ndim == 2 else _dense(value.toarray(), [])
    if (pd := sys.modules.get("pandas")) and isinstance(value, pd.DataFrame | pd.Series | pd.Index):
        from . import _pandas

        if isinstance(value, pd.DataFrame) and (is_data() or not _pandas.is_numeric(value)):
            return Value(native.table, *_pandas.table(value))
        return _dense(*_pandas.array(value))
    return _dense(value, [])


def _sparse(matrix: Any) -> Value:
    if matrix.dtype.kind == "c":
        raise ValueError("expected real numbers, found complex ones")
    rows = matrix.tocsr()
    if not (rows.has_canonical_format and rows.data.all()):
        rows = rows.astype(np.float64, copy=True)
        rows.sum_duplicates()
        rows.eliminate_zeros()
    arrays = rows.indptr.astype(np.uintp), rows.indices.astype(np.uint32), rows.data.astype(np.float64)
    return Value(native.sparse, rows.shape[1], *arrays)


def _dense(value: Any, axes: Axes) -> Value:
    array = _as_array(value)
    if array.dtype.kind == "O":
        return Value(native.array, (array.shape, array.ravel().tolist(), axes))
    entries = array.astype(np.bool_ if array.dtype.kind == "b" else np.float64, order="C")
    return Value(native.array, (array.shape, entries.ravel(), axes))


def _as_array(value: Any) -> NDArray[Any]:
    """An array of Booleans, of real numbers, or of objects that are all strings."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError("some of its entries are masked")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError("its rows differ in length") from None
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind not in "OUT":
        raise ValueError(f"expected real numbers or text, found {array.dtype}")
    # NumPy would turn numbers among text into text.
    array = np.asarray(value, dtype=object)
    kinds = {type(entry) for entry in array.flat}
    if all(issubclass(kind, str) for kind in kinds):
        return array
    if all(issubclass(kind, bool | np.bool_) for kind in kinds):
        return array.astype(np.bool_)
    if all(issubclass(kind, Real | Decimal) for kind in kinds):
        return array.astype(np.float64)
    found = " and ".join(sorted(kind.__name__ for kind in kinds))
    raise ValueError(f"expected either numbers or text, found {found}")
