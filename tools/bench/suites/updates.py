"""Times updates against rebuilds, and joins after them against fresh ones, and prints Markdown.

The points are uniform, so an append overlaps the whole index, which is the worst case for
searches. The parts `strip` and `slab` append to one hundredth of a flat survey and of a cube. The
exit status is 1 when two joins that should agree do not.
"""

import filecmp
import os
import re
import shutil
import statistics
import subprocess
from collections.abc import Callable
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.common.harness import Parser, run_main, scratch_folder, whole_number
from bench.common.markup import Measure, table
from bench.common.measure import index_info, run_process, take_turns

APPENDS = 100
# After this many, the later segments are as large and as many as they get before a full merge.
APPENDS_BEFORE_FULL_MERGE = 20
ROWS_AT_ONCE = 1 << 20
# The height of a survey from the air, as a share of its width.
TERRAIN = 0.001
BASE, UPDATED, FRESH = "base.vic", "updated.vic", "fresh.vic"


@dataclass
class Bench:
    vicino: Path
    points: int
    repeats: int
    agree: bool = True

    def run(self, *arguments: object) -> float:
        return run_process([self.vicino, *map(str, arguments), "--quiet"]).seconds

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
        first, second = map(statistics.median, take_turns([ours, other], self.repeats))
        print(
            Measure(
                f"{title}, {first:.3f} s against {second:.3f} s", first / second, most=most
            ).item
        )

    def compare_joins(self, state: str, most: float | None) -> None:
        def join(index: str) -> float:
            Path(f"{index}.npy").unlink(missing_ok=True)
            return self.run("knn", index, "-k", 10, "-o", f"{index}.npy")

        title = f"Self-join {state} (segments: {index_info(self.vicino, UPDATED)['segments']})"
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


def holds_the_new_rows(first_new: int) -> bool:
    """Whether `--since` gave exactly the whole join's rows that involve a new point."""
    whole, found = np.load("whole.npy", mmap_mode="r"), np.load("since.npy", mmap_mode="r")
    rows = np.load("since-rows.npy")
    for first in range(0, len(whole), ROWS_AT_ONCE):
        block = whole[first : first + ROWS_AT_ONCE]
        latest = np.maximum(block.max(axis=1), first + np.arange(len(block)))
        wanted = np.flatnonzero(latest >= first_new)
        given = slice(*np.searchsorted(rows, [first, first + ROWS_AT_ONCE]))
        if not np.array_equal(rows[given], first + wanted) or (found[given] != block[wanted]).any():
            return False
    return True


def since(bench: Bench, width: float, height: float, most: float) -> None:
    """Appends 1% more points, within this share of the first axis."""
    np.save("old.npy", np.load("0.npy") * np.array([1, 1, height], np.float32))
    new = np.load(bench.additions(1)[0]) * [width, 1, height] + [(1 - width) / 2, 0, 0]
    np.save("new.npy", new.astype(np.float32))
    bench.run("build", UPDATED, "old.npy", "--force")
    bench.run("append", UPDATED, "new.npy")
    whole = ["knn", UPDATED, "-k", "10", "--memory", "256M", "-o", "whole.npy"]
    changed = [*whole[:-1], "since.npy", "--query-ids", "since-rows.npy"]
    changed += ["--since", str(bench.points)]

    def pages(line: list[str]) -> int:
        done = subprocess.run([bench.vicino, *line, "--stats"], capture_output=True, check=True)
        return int(re.findall(rb"pages read +([\d,]+)", done.stderr)[0].replace(b",", b""))

    def seconds(line: list[str]) -> float:
        Path(line[line.index("-o") + 1]).unlink()
        return bench.run(*line)

    shape = "a cube" if height == 1 else "a flat survey"
    title = f"`--since` after 1% more in {width:.0%} of {shape}, against the whole join"
    share = pages(changed) / pages(whole)
    bench.compare(title, lambda: seconds(changed), lambda: seconds(whole), most)
    print(Measure("Its pages read", share, most=most if width < 1 else None).item)
    same = holds_the_new_rows(bench.points)
    print(f"- Its rows: {'those of the whole join' if same else '**differ**'}")
    bench.agree &= same


PARTS: dict[str, Callable[[Bench], None]] = {
    "single": single_updates,
    "appends": lambda bench: appends(bench, APPENDS, most=6),
    "worst": lambda bench: appends(bench, APPENDS_BEFORE_FULL_MERGE, most=None),
    "deleted": deletions,
    "strip": lambda bench: since(bench, 0.01, TERRAIN, most=0.05),
    "slab": lambda bench: since(bench, 0.01, 1, most=0.05),
    "scattered": lambda bench: since(bench, 1, TERRAIN, most=1),
}


def main() -> bool:
    parser = Parser("updates", __doc__)
    parser.names("parts", "PART", PARTS)
    parser.option("--points", whole_number, 10**7, "in the first index")
    parser.repeats()
    parser.vicino()
    given = parser.start()
    bench = Bench(given.vicino, given.points, given.repeats)
    print(f"{given.points:,} points, {given.cores} cores, medians of {given.repeats} rounds.\n")
    with scratch_folder(given.work_dir) as folder, chdir(folder):
        bench.run("build", BASE, bench.generate(given.points, 0))  # which also warms up
        for part in given.parts or PARTS:
            PARTS[part](bench)
    return bench.agree


if __name__ == "__main__":
    run_main(main)
