"""Show how imela's time and memory grow with ten times the size, and what a second thread gains.

It prints a Markdown table. The runs of one model take turns, so that a slow spell of the machine
falls on all alike. Each time is the least of its runs. It needs Linux.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
# The first four are as in peers/large.py. Importing that would add CasADi's memory to the peak of each run.
SIZES = [
    ("membrane", "k=100", "k=316"),
    ("trajectory", "n=2000", "n=20000"),
    ("sizing", "n=10000", "n=100000"),
    ("portfolio", "n=2000", "n=20000"),
    ("network", "n=20000", "n=200000"),
    ("smoothing", "n=5000", "n=50000"),
]


class Pair(NamedTuple):
    """One model, with the settings of its two sizes."""

    name: str
    model: Path
    small: list[str]
    large: list[str]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def pairs(data: Path | None, copies: int, scratch: Path) -> Iterator[Pair]:
    for name, small, large in SIZES:
        yield Pair(name, ROOT / "benches" / "models" / f"{name}.model", [small], [large])
    if data:
        files = {"train": "a9a", "held": "a9a.t"}
        for file in files.values():
            repeat(data / file, scratch / file, copies)
        once, repeated = (
            [f"{key}={folder / file}" for key, file in files.items()] for folder in (data, scratch)
        )
        yield Pair("a9a", ROOT / "docs" / "paper" / "fairness_a9a.model", once, repeated)


def repeat(source: Path, target: Path, times: int) -> None:
    """Copies in pieces, because a child's peak memory counts that of its parent."""
    with target.open("wb") as copy:
        for _ in range(times):
            with source.open("rb") as original:
                shutil.copyfileobj(original, copy)


def measure(imela: str, model: Path, settings: list[str], threads: int) -> Cost:
    command = [imela, "solve", os.fspath(model), "--format=json", f"--threads={threads}"]
    command += [f"--set={setting}" for setting in settings]
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    if status != 0:
        sys.exit(f"not solved: {' '.join(command)}")
    return Cost(seconds, usage.ru_maxrss / 1024)


def row(imela: str, pair: Pair, runs: int) -> str:
    jobs = [(pair.small, 2), (pair.large, 2), (pair.large, 1)]
    rounds = [[measure(imela, pair.model, *job) for job in jobs] for _ in range(runs)]
    small, large, alone = map(min, zip(*rounds, strict=True))
    cells = [
        pair.name,
        f"{small.seconds:.3f} to {large.seconds:.2f}",
        f"{large.seconds / small.seconds:.1f}",
        f"{small.megabytes:.0f} to {large.megabytes:.0f}",
        f"{large.megabytes / small.megabytes:.1f}",
        f"{alone.seconds / large.seconds:.2f}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("imela", help="a release build")
    parser.add_argument("--data", type=Path, help="the folder of the paper's data sets")
    parser.add_argument("--copies", type=int, default=10, help="how often the rows of a9a are repeated")
    parser.add_argument("--runs", type=int, default=7, help="how often each model is solved")
    parser.add_argument("--only", nargs="+", metavar="MODEL", help="the models to solve, by default all")
    arguments = parser.parse_args()
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    print("| Model | Time, s | Grows by | Memory, MB | Grows by | Gain of a second thread |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as scratch:
        for pair in pairs(arguments.data, arguments.copies, Path(scratch)):
            if not arguments.only or pair.name in arguments.only:
                print(row(arguments.imela, pair, arguments.runs), flush=True)


if __name__ == "__main__":
    main()
