"""Arrays with labels, as they pass to and from the native module."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Key: TypeAlias = NDArray[np.float64] | list[str]
"""A label for each position of an axis."""
Axes: TypeAlias = list[list[Key]]
"""The keys of each axis: none if it is just 1..n, and several if it is a sparse set."""


class Labelled(NamedTuple):
    """A float, a string or a NumPy array, with its labels."""

    value: Any
    axes: Axes

    def keys(self) -> list[list[NDArray[Any]]]:
        """At least one key for each axis, with whole numbers as integers."""
        sizes = np.shape(self.value)
        return [
            [_readable(key) for key in keys] or [np.arange(1, size + 1)]
            for size, keys in zip(sizes, self.axes, strict=True)
        ]


def _readable(key: Key) -> NDArray[Any]:
    if isinstance(key, list):
        return np.array(key, dtype=object)
    return key.astype(np.int64) if np.all((key == key.round()) & (abs(key) < 2**53)) else key
