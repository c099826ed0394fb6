"""Time whole runs with imela's sparse factorisation and with faer's, on one thread.

The second program is built with `--features faer`. Each time is the least of its runs, which take turns.
"""

import argparse

from growth import ROOT, SIZES, measure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("imela", help="a release build")
    parser.add_argument("faer", help="a release build with the feature `faer`")
    parser.add_argument("--runs", type=int, default=7, help="how often each model is solved")
    arguments = parser.parse_args()
    print("| Model | imela, s | With faer, s | Saved |")
    print("| --- | ---: | ---: | ---: |")
    for name, size, _ in SIZES[:4]:
        model, programs = ROOT / "benches" / "models" / f"{name}.model", (arguments.imela, arguments.faer)
        rounds = [
            [measure(it, model, [size], 1).seconds for it in programs] for _ in range(max(arguments.runs, 1))
        ]
        ours, theirs = map(min, zip(*rounds, strict=True))
        print(f"| {name} | {ours:.3f} | {theirs:.3f} | {1 - ours / theirs:.0%} |", flush=True)


if __name__ == "__main__":
    main()
