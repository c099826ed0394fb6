"""The examples of the manual print what they show in their `#>` lines. One starts a Dask cluster."""

import doctest
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import imela

PROJECT = Path(__file__).parents[2]
EXAMPLES = [
    pytest.param(example, id=f"{page} {number}")
    for page in ("README.md", "docs/python.md")
    for number, example in enumerate(
        re.findall(r"```python\n(.*?)```", (PROJECT / page).read_text("utf-8"), re.S)
    )
]


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example(example: str) -> None:
    shutil.copytree(PROJECT / "models", "models")
    Path("example.py").write_text(example, "utf-8")
    printed = subprocess.run(
        [sys.executable, "example.py"], stdout=subprocess.PIPE, text=True, check=True
    ).stdout
    assert printed.split() == " ".join(re.findall("#> (.*)", example)).split() != []


def test_the_example_in_the_docstring() -> None:
    assert doctest.testmod(imela) == (0, 3)
