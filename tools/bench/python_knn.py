"""Times `vicino.knn` against SciPy on shuffled 3-D points in memory, and prints Markdown.

Each run is a process of its own. It times the call alone, from the array to the result arrays, so
the tree and the first touch of the results count. The exit status is 1 when the answers differ.
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import numpy as np

import vicino
from answers import Answer, Problem, rows_differing_from_peer, tolerance
from main import BUILD, confine_to_cores
from measure import Run, run_process
from peers import BEST_LEAF_SIZE, Tuning, index_with_scipy, without_self
from report import figure, table
from space import Array, Space

K = 10
WARM_UP_POINTS = 100_000
OURS, PEER = "vicino.knn", "SciPy"


def join_with_scipy(points: Array, cores: int) -> tuple[Array, Array]:
    tuning = Tuning(cores, BEST_LEAF_SIZE)
    return without_self(*index_with_scipy(points, tuning, Space())(points, K + 1), 0)


def discard_chunks(points: Array, cores: int) -> None:
    """The same join with its rows put in order and handed over, but not kept."""
    for _ in vicino.stream.knn(points, k=K, threads=cores):
        pass


JOINS: dict[str, Callable[[Array, int], tuple[Array, Array] | None]] = {
    OURS: lambda points, cores: vicino.knn(points, k=K, threads=cores),
    "vicino.stream.knn, discarding the chunks": discard_chunks,
    PEER: join_with_scipy,
}


def answer_files(folder: Path, name: str) -> list[Path]:
    return [folder / f"{name} {part}.npy" for part in ("ids", "distances")]


def time_one(name: str, folder: Path, cores: int) -> None:
    points = np.load(folder / "points.npy")
    JOINS[name](points[:WARM_UP_POINTS], cores)
    began = time.perf_counter()
    found = JOINS[name](points, cores)
    (folder / "seconds").write_text(str(time.perf_counter() - began))
    for path, array in zip(answer_files(folder, name), reversed(found or ()), strict=False):
        if not path.exists():
            with path.open("wb") as file:
                np.save(file, array)
                os.fsync(file.fileno())  # Or the disk would be busy during the next run.


def run(name: str, folder: Path, cores: int) -> Run:
    options = ["--one", name, "--folder", str(folder), "--cores", str(cores)]
    peak = run_process([sys.executable, __file__, *options]).peak_bytes
    return Run(float((folder / "seconds").read_text()), peak)


def compare(folder: Path, count: int, repeats: int, cores: int) -> int:
    np.save(folder / "points.npy", np.random.default_rng(1).random((count, 3)))
    rounds = [{name: run(name, folder, cores) for name in JOINS} for _ in range(repeats)]
    seconds = {name: statistics.median(each[name].seconds for each in rounds) for name in JOINS}
    peaks = {name: max(each[name].peak_bytes for each in rounds) / 2**20 for name in JOINS}
    print(
        f"{count:,} float64 points, k = {K}, {cores} cores, SciPy {version('scipy')}, "
        f"medians of {repeats} rounds.\n"
    )
    rows = [[name, f"{seconds[name]:.2f}", f"{peaks[name]:,.0f}"] for name in JOINS]
    print(table(["Call", "Seconds", "Peak of the process (MiB)"], rows) + "\n")
    print(figure(f"{OURS} against {PEER}", seconds[PEER] / seconds[OURS], least=10))
    problem = Problem.load([folder / "points.npy"], Space())
    ours, theirs = (Answer.load(answer_files(folder, name)) for name in (OURS, PEER))
    error = tolerance(problem, keeps_float32=False)
    differing = rows_differing_from_peer(problem, ours, theirs, error)
    print(f"- The answers: {f'**{differing:,} rows differ**' if differing else 'all rows agree'}")
    return 1 if differing else 0


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/bench/python-knn", description=__doc__)
    add = parser.add_argument
    add("--points", type=int, default=10**7, help="default: 10 million")
    add("--repeats", type=int, default=3, help="timed rounds (default: 3)")
    add("--cores", type=int, default=2, help="that both are confined to (default: 2)")
    add("--one", choices=JOINS, help=argparse.SUPPRESS)
    add("--folder", type=Path, help=argparse.SUPPRESS)
    given = parser.parse_args()
    cores = confine_to_cores(given.cores)
    if given.one:
        time_one(given.one, given.folder, cores)
        return 0
    with tempfile.TemporaryDirectory(prefix="bench-data-", dir=BUILD) as folder:
        return compare(Path(folder), given.points, given.repeats, cores)


if __name__ == "__main__":
    sys.exit(main())
