"""Time imela beside other solvers, in one run, and print a Markdown table.

imela is timed as a whole process, from its files to its JSON. A peer is timed from data in memory
to its answer. Each time is the least of several runs. The optimal values must agree.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

import fairness
import large

ROOT = Path(__file__).resolve().parents[2]
# The peers' own tolerances leave their optimal values no closer than this.
AGREEMENT = 1e-3
T = TypeVar("T")


@dataclass
class Race:
    name: str
    model: Path
    settings: list[str]
    peer_name: str
    peer: Callable[[], float]


def races(data: Path | None) -> Iterator[Race]:
    for load in fairness.DATA_SETS if data else []:
        assert data is not None
        model = ROOT / "docs" / "paper" / f"fairness_{load.__name__}.model"
        tables = [line.split('"') for line in model.read_text().splitlines() if line.startswith("data ")]
        settings = [f"{words[0].split()[1]}={data / Path(words[1]).name}" for words in tables]
        yield Race(load.__name__, model, settings, "POUNCE", partial(fairness.solve, load(data)))
    for solve, parameter, *sizes in large.MODELS:
        for size in sizes:
            model, setting = ROOT / "benches" / "models" / f"{solve.__name__}.model", f"{parameter}={size}"
            yield Race(f"{solve.__name__}, {setting}", model, [setting], "Ipopt", partial(solve, size))


def least_time(job: Callable[[], T]) -> tuple[float, T]:
    """Runs a job up to ten times, or for five seconds."""
    times: list[float] = []
    while True:
        began = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - began)
        if len(times) == 10 or sum(times) > 5:
            return min(times), result


def run(command: list[str]) -> bytes:
    return subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("imela", help="a release build")
    parser.add_argument("--data", type=Path, help="the folder of the paper's data sets")
    arguments = parser.parse_args()
    print("| Model | imela, s | Peer | Peer, s | Ratio |\n| --- | ---: | --- | ---: | ---: |")
    disagreements = 0
    for race in races(arguments.data):
        flags = [f"--set={setting}" for setting in race.settings]
        ours, output = least_time(
            partial(run, [arguments.imela, "solve", os.fspath(race.model), "--format=json", *flags])
        )
        theirs, optimum = least_time(race.peer)
        agrees = math.isclose(json.loads(output)["objective"], optimum, rel_tol=AGREEMENT)
        disagreements += not agrees
        ratio = f"{theirs / ours:.1f}" if agrees else "answers differ"
        print(f"| {race.name} | {ours:.3f} | {race.peer_name} | {theirs:.3f} | {ratio} |", flush=True)
    return int(disagreements > 0)


if __name__ == "__main__":
    sys.exit(main())
