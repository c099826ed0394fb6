"""The types of the module that `python/src` builds."""

import os
from collections.abc import Callable
from typing import Any, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Numbers: TypeAlias = NDArray[np.float64]
_Key: TypeAlias = _Numbers | list[str]
_Array: TypeAlias = tuple[tuple[int, ...], _Numbers | NDArray[np.bool_] | list[str], list[list[_Key]]]
_Arrays: TypeAlias = list[tuple[str, _Array]]
_Values: TypeAlias = dict[str, Value]

__all__ = [
    "VERSION",
    "Model",
    "ModelError",
    "Value",
    "array",
    "dataset",
    "run_command",
    "sparse",
    "table",
    "text",
]

VERSION: str

class ModelError(ValueError): ...

@final
class Value: ...

@final
class Model:
    def __new__(cls, name: str, text: str, directory: str, files: dict[str, str]) -> Self: ...
    @staticmethod
    def from_file(path: str | os.PathLike[str]) -> Model: ...
    @property
    def name(self) -> str: ...
    def is_data(self, name: str) -> bool: ...
    def package(self, values: _Values) -> tuple[str, str, str, dict[str, str]]: ...
    def solve(
        self,
        values: _Values,
        keywords: dict[str, Any],
        start: tuple[_Arrays, _Arrays] | None,
        observer: Callable[[int, int, float, tuple[float, float, float], str], bool] | None,
    ) -> dict[str, Any]: ...

def text(text: str) -> Value: ...
def array(array: _Array) -> Value: ...
def sparse(width: int, starts: NDArray[np.uintp], columns: NDArray[np.uint32], values: _Numbers) -> Value: ...
def dataset(matrix: Value, labels: Value) -> Value: ...
def table(
    columns: list[tuple[str, _Numbers | tuple[list[str], NDArray[np.uint32]]]], keys: list[str]
) -> Value: ...
def run_command(arguments: list[str]) -> int: ...
