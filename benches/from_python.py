"""Time the a9a classifier from Python, on matrices in memory, beside the command on its files.

Python's time covers all from the model's text to the solution, with the copy of the matrices. The
command's is that of its process. The two take turns, so that a slow spell of the machine falls on both.
"""

import argparse
import json
import statistics
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import imela

MODEL = Path(__file__).resolve().parents[1] / "docs" / "paper" / "fairness_a9a.model"
FILES = {"train": "a9a", "held": "a9a.t"}
FEATURES = 123


def read_libsvm(path: Path) -> tuple[Any, Any]:
    """The matrix and the labels, as scikit-learn's `load_svmlight_file` returns them."""
    lines = [line.split() for line in path.read_text().splitlines()]
    columns, values = np.array([word.split(":") for line in lines for word in line[1:]], float).T
    starts = np.cumsum([0, *(len(line) - 1 for line in lines)])
    matrix = sparse.csr_matrix((values.copy(), columns.astype(int) - 1, starts), (len(lines), FEATURES))
    return matrix, np.array([line[0] for line in lines], float)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", help="the imela binary that cargo built")
    parser.add_argument("data", type=Path, help="the folder of a9a and a9a.t")
    parser.add_argument("--runs", type=int, default=30)
    arguments = parser.parse_args()
    data = {name: read_libsvm(arguments.data / file) for name, file in FILES.items()}
    command = [arguments.command, "solve", str(MODEL), "--format=json"]
    command += [f"--set={name}={arguments.data / file}" for name, file in FILES.items()]

    def from_python() -> float:
        return imela.Model.from_file(MODEL).set(**data).solve().objective

    def from_files() -> float:
        return float(json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["objective"])

    ways = {"Python, in memory": from_python, "The command, on files": from_files}
    times: dict[str, list[float]] = {way: [] for way in ways}
    objectives = {}
    for _ in range(arguments.runs):
        for way, solve in ways.items():
            began = time.perf_counter()
            objectives[way] = solve()
            times[way].append(1000 * (time.perf_counter() - began))
    print("| | First | Median | Least | Objective |\n| --- | ---: | ---: | ---: | ---: |")
    for way, runs in times.items():
        cells = " | ".join(f"{it:.1f} ms" for it in (runs[0], statistics.median(runs), min(runs)))
        print(f"| {way} | {cells} | {objectives[way]:.10g} |")


if __name__ == "__main__":
    main()
