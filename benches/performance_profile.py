"""Draw performance profiles (Dolan and Moré, 2002) as SVG on standard output, one for each TITLE=FILE.

Each line of a file is a problem: its name, imela's verdict, and each peer's time over imela's, as in
`HS118 solved ... ipopt 2.13x piqp 0.70x`. A peer that is absent from a line did not solve that problem.
"""

import argparse
import math
import re
from collections.abc import Iterator
from html import escape
from pathlib import Path

SOLVERS = {"imela": ("imela", "#0b6e4f"), "ipopt": ("Ipopt", "#c8553d"), "piqp": ("PIQP", "#3a5ba0")}
WIDTH, HEIGHT, LEFT, TOP = 320, 220, 56, 34
# The horizontal axis ends at two to this power.
OCTAVES = 6


def read(path: Path) -> list[dict[str, float]]:
    """For each problem, the time of each solver that solved it, over the least."""
    problems = []
    for line in path.read_text().splitlines():
        if words := re.match(r"\S+ +(solved|worse|failed|inexact|false) ", line):
            times = {peer: float(ratio) for peer, ratio in re.findall(r"(ipopt|piqp) ([\d.]+)x", line)}
            times |= {"imela": 1.0} if words[1] in ("solved", "worse") else {}
            problems.append({solver: time / min(times.values()) for solver, time in times.items()})
    return problems


def panel(title: str, problems: list[dict[str, float]]) -> Iterator[str]:
    yield f'<text x="{WIDTH / 2}" y="-14" text-anchor="middle" font-weight="bold">{escape(title)}</text>'
    for octave in range(OCTAVES + 1):
        x = WIDTH * octave / OCTAVES
        yield f'<path d="M{x:.1f} 0V{HEIGHT}" stroke="#ddd"/>'
        yield f'<text x="{x:.1f}" y="{HEIGHT + 16}" text-anchor="middle">{2**octave}</text>'
    for percent in range(0, 101, 25):
        y = HEIGHT * (1 - percent / 100)
        yield f'<path d="M0 {y}H{WIDTH}" stroke="#ddd"/>'
        yield f'<text x="-6" y="{y + 4}" text-anchor="end">{percent}%</text>'
    caption = "solved within this factor of the fastest"
    yield f'<text x="{WIDTH / 2}" y="{HEIGHT + 36}" text-anchor="middle">{caption}</text>'
    for place, (solver, (name, colour)) in enumerate(SOLVERS.items()):
        octaves = sorted(math.log2(problem[solver]) for problem in problems if solver in problem)
        steps = [
            f"H{WIDTH * octave / OCTAVES:.1f}V{HEIGHT * (1 - solved / len(problems)):.1f}"
            for solved, octave in enumerate(octaves, 1)
            if octave <= OCTAVES
        ]
        if steps:
            path = f"M0 {HEIGHT}{''.join(steps)}H{WIDTH}"
            yield f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="2"/>'
            yield f'<text x="{WIDTH - 48}" y="{HEIGHT - 44 + 16 * place}" fill="{colour}">{name}</text>'


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", metavar="TITLE=FILE")
    sets = [argument.partition("=") for argument in parser.parse_args().sets]
    size = f'width="{len(sets) * (WIDTH + LEFT) + 20}" height="{HEIGHT + TOP + 48}"'
    print(f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">')
    print('<rect width="100%" height="100%" fill="white"/>')
    for place, (title, _, file) in enumerate(sets):
        print(f'<g transform="translate({LEFT + place * (WIDTH + LEFT)} {TOP})">')
        print(*panel(title, read(Path(file))), "</g>", sep="\n")
    print("</svg>")


if __name__ == "__main__":
    main()
