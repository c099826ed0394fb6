"""From what users pass to `Model.set`, to the arrays that the native module copies.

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
from _imela.native import Value

from ._labels import Axes


def convert(name: str, value: Any, model: native.Model) -> Value:
    """A copy of `value`, to be set as `name`."""
    try:
        return _convert(value, lambda: model.is_data(name))
    except (OverflowError, TypeError, ValueError) as error:
        reason = str(error).removeprefix("error: ")
        raise native.ModelError(f"error: cannot set `{name}`: {reason}") from None


def _convert(value: Any, is_data: Callable[[], bool]) -> Value:
    if isinstance(value, str | os.PathLike):
        return native.text(os.fsdecode(value))
    if isinstance(value, tuple) and len(value) == 2 and getattr(value[0], "ndim", 0) == 2 and is_data():
        return native.dataset(*(_convert(part, lambda: False) for part in value))
    if (scipy := sys.modules.get("scipy.sparse")) and scipy.issparse(value):
        return _sparse(value) if value.ndim == 2 else _dense(value.toarray(), [])
    if (pd := sys.modules.get("pandas")) and isinstance(value, pd.DataFrame | pd.Series | pd.Index):
        from . import _pandas

        if isinstance(value, pd.DataFrame) and (is_data() or not _pandas.is_numeric(value)):
            return native.table(*_pandas.table(value))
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
    columns = rows.indices.astype(np.int32, copy=False).view(np.uint32)
    values = np.require(rows.data, np.float64, ["C", "ALIGNED"])
    return native.sparse(rows.shape[1], rows.indptr.astype(np.uintp), columns, values)


def _dense(value: Any, axes: Axes) -> Value:
    array = _as_array(value)
    if array.dtype.kind == "O":
        return native.array((array.shape, array.ravel().tolist(), axes))
    entries = np.require(array, np.bool_ if array.dtype.kind == "b" else np.float64, ["C", "ALIGNED"])
    return native.array((array.shape, entries.ravel(), axes))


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
