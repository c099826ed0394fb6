"""The tests import an installed `imela`: run `maturin develop` first."""

from pathlib import Path

import pytest

import imela


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def project() -> Path:
    return Path(__file__).parents[2]


@pytest.fixture
def disc() -> imela.Model:
    """The point of the unit disc nearest a target t: t / |t|, with the dual 1 - |t|."""
    return imela.Model("""
        param target = [3, 4]
        var x[len(target)]
        minimize distance: sumsq(x - target)
        subject to disc: sumsq(x) <= 1
    """)


@pytest.fixture
def rosenbrock() -> imela.Model:
    return imela.Model("var x start -1.2 var y start 1 minimize (1 - x)^2 + 100 * (y - x^2)^2")
