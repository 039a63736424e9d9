"""Times updates against rebuilds, and joins after them against fresh ones, and prints Markdown.

The points are uniform, so every append overlaps the whole index, which is the worst case for
searches. The exit status is 1 when two joins that should agree do not.
"""

import argparse
import filecmp
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from main import BUILD, confine_to_cores
from measure import run_process
from report import figure, table

APPENDS = 100
# After this many, the later segments are as large and as many as they get before a full merge.
APPENDS_BEFORE_FULL_MERGE = 20
BASE, UPDATED, FRESH = "base.vic", "updated.vic", "fresh.vic"


@dataclass
class Bench:
    binary: Path
    points: int
    repeats: int
    agree: bool = True

    def run(self, *arguments: object) -> float:
        return run_process([self.binary, *map(str, arguments), "--quiet"]).seconds

    def generate(self, count: int, seed: int) -> str:
        name = f"{seed}.npy"
        shape = ["-n", count, "-d", 3, "--dtype", "f32"]
        self.run("generate", "uniform", *shape, "--seed", seed, "-o", name)
        return name

    def additions(self, count: int) -> list[str]:
        return [self.generate(self.points // 100, 1 + number) for number in range(count)]

    def rebuild(self, *files: str) -> float:
        shutil.rmtree(FRESH, ignore_errors=True)
        return self.run("build", FRESH, *files)

    def update(self, *lines: list[str]) -> float:
        """Runs the lines on a copy of the base index. Its files never change, so links will do."""
        shutil.rmtree(UPDATED, ignore_errors=True)
        shutil.copytree(BASE, UPDATED, copy_function=os.link)
        return sum(self.run(command, UPDATED, *rest) for command, *rest in lines)

    def compare(
        self, title: str, ours: Callable[[], float], other: Callable[[], float], most: float | None
    ) -> None:
        """The two alternate, so that a busy moment slows them alike."""
        rounds = [(ours(), other()) for _ in range(self.repeats)]
        first, second = (statistics.median(times) for times in zip(*rounds, strict=True))
        print(figure(f"{title}, {first:.3f} s against {second:.3f} s", first / second, most=most))

    def compare_joins(self, state: str, most: float | None) -> None:
        def join(index: str) -> float:
            Path(f"{index}.npy").unlink(missing_ok=True)
            return self.run("knn", index, "-k", 10, "-o", f"{index}.npy")

        info = subprocess.check_output([self.binary, "info", UPDATED, "--json"])
        title = f"Self-join {state} (segments: {json.loads(info)['segments']})"
        self.compare(title, lambda: join(UPDATED), lambda: join(FRESH), most)
        same = filecmp.cmp(f"{UPDATED}.npy", f"{FRESH}.npy", shallow=False)
        print(f"- The two results: {'the same bytes' if same else '**differ**'}")
        self.agree &= same


def single_updates(bench: Bench) -> None:
    (addition,) = bench.additions(1)
    np.savetxt("ids.txt", np.arange(0, bench.points, 100), fmt="%d")
    lines = {
        "append 1%": ["append", addition],
        "delete 1% by id": ["delete", "--ids", "ids.txt"],
        "delete 1% by box": ["delete", "--max", "0.01,*,*"],
        "verify": ["verify"],
        "export": ["export", "-o", "export.npy"],
    }
    rows = []
    for title, line in lines.items():
        seconds = statistics.median(bench.update(line) for _ in range(bench.repeats))
        rows.append([title, f"{seconds:.3f}"])
    print(table(["Command", "Seconds"], rows) + "\n")
    bench.compare(
        "Appending 1% against a rebuild",
        lambda: bench.update(lines["append 1%"]),
        lambda: bench.rebuild("0.npy", addition),
        most=0.05,
    )


def appends(bench: Bench, count: int, most: float | None) -> None:
    files = bench.additions(count)
    bench.compare(
        f"{count} appends of 1% against a rebuild of the final size",
        lambda: bench.update(*(["append", file] for file in files)),
        lambda: bench.rebuild("0.npy", *files),
        most,
    )
    bench.compare_joins("after them against a fresh index", most=1.5)


def deletions(bench: Bench) -> None:
    ids = np.flatnonzero(np.random.default_rng(1).random(bench.points) < 1 / 4)
    np.savetxt("ids.txt", ids, fmt="%d")
    bench.update(["delete", "--ids", "ids.txt"])
    bench.rebuild(UPDATED)
    bench.compare_joins("with a quarter deleted at random against a fresh index", most=None)


PARTS: dict[str, Callable[[Bench], None]] = {
    "single": single_updates,
    "appends": lambda bench: appends(bench, APPENDS, most=6),
    "worst": lambda bench: appends(bench, APPENDS_BEFORE_FULL_MERGE, most=None),
    "deleted": deletions,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/bench/updates", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)")
    add("--points", type=int, default=10**7, help="in the first index (default: 10 million)")
    add("--repeats", type=int, default=3, help="timed rounds (default: 3)")
    add("--cores", type=int, default=2, help="that vicino is confined to (default: 2)")
    add("--binary", type=Path, default=BUILD / "bench/vicino", help="another build")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    cores = confine_to_cores(given.cores)
    bench = Bench(given.binary.resolve(), given.points, given.repeats)
    print(f"{given.points:,} points, {cores} cores, medians of {given.repeats} rounds.\n")
    with tempfile.TemporaryDirectory(prefix="bench-data-", dir=BUILD) as folder:
        os.chdir(folder)
        bench.run("build", BASE, bench.generate(given.points, 0))  # which also warms up
        for part in given.parts or PARTS:
            PARTS[part](bench)
    return 0 if bench.agree else 1


if __name__ == "__main__":
    sys.exit(main())
