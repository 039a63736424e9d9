"""Times the kd tree's split rules and the quad tree on even and skewed points, and prints Markdown.

Each tree is built, joined with itself, and searched from queries spread evenly over the points'
bounding box, which mostly lie far from skewed points. The exit status is 1 when results differ.
"""

import argparse
import filecmp
import os
import shutil
import statistics
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

import recipes
from main import BUILD, confine_to_cores
from measure import run_process
from report import table

SETS = {
    "uniform": recipes.UNIFORM_3D,
    "clusters": recipes.CLUSTERS_3D,
    "log-normal": recipes.LOG_NORMAL_3D,
    "lidar": recipes.LIDAR,
    "uniform-8d": recipes.UNIFORM_8D,
    "clusters-8d": recipes.CLUSTERS_8D,
}
TREES = {
    "median": ["--split", "median"],
    "cyclic": ["--split", "cyclic"],
    "sliding-midpoint": ["--split", "sliding-midpoint"],
    "quad": ["--tree", "quad"],
}
MOST_QUAD_DIMENSIONS = 4
POINTS_PER_QUERY = 100
RESULTS: dict[str, list[str]] = {"self": [], "spread": ["queries.npy"]}


def time_tree(binary: Path, tree: str) -> list[float]:
    """Seconds to build, and for each of the results."""
    index = f"{tree}.vic"
    shutil.rmtree(index, ignore_errors=True)
    seconds = [run_process([binary, "build", index, "points.npy", *TREES[tree], "--quiet"]).seconds]
    # Naming the tree keeps the planner from choosing the scan.
    search = ["-k", "10", "--method", "quad" if tree == "quad" else "kd", "--quiet"]
    for result, queries in RESULTS.items():
        output = Path(f"{tree}-{result}.npy")
        output.unlink(missing_ok=True)
        seconds.append(run_process([binary, "knn", index, *queries, *search, "-o", output]).seconds)
    return seconds


def compare(binary: Path, name: str, count: int, repeats: int) -> list[list[str]]:
    """The trees alternate, so that a busy moment slows them alike. The first round warms up."""
    recipe = SETS[name]
    recipe.make(binary, count, Path("points.npy"))
    points = np.load("points.npy")
    shape = (max(count // POINTS_PER_QUERY, 1), recipe.dimensions)
    queries = np.random.default_rng(1).uniform(points.min(axis=0), points.max(axis=0), shape)
    np.save("queries.npy", queries.astype(points.dtype))
    trees = [t for t in TREES if t != "quad" or recipe.dimensions <= MOST_QUAD_DIMENSIONS]
    rounds = defaultdict(list)
    for tree in trees * (1 + repeats):
        rounds[tree].append(time_tree(binary, tree))

    rows = []
    for tree in trees:
        for result in RESULTS:
            if not filecmp.cmp(f"{tree}-{result}.npy", f"median-{result}.npy", shallow=False):
                sys.exit(f"{tree} and median give different results on {name}")
        seconds = [statistics.median(times) for times in zip(*rounds[tree][1:], strict=True)]
        size = sum(file.stat().st_size for file in Path(f"{tree}.vic").iterdir())
        rows.append([name, tree, *(f"{time:.3f}" for time in seconds), f"{size / count:.1f}"])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench/splits", description=__doc__)
    add = parser.add_argument
    add("sets", nargs="*", metavar="SET", help=f"of {', '.join(SETS)} (default: all)")
    add("--points", type=int, default=10**6, help="in each set (default: 1 million)")
    add("--repeats", type=int, default=3, help="timed rounds (default: 3)")
    add("--cores", type=int, default=2, help="that vicino is confined to (default: 2)")
    add("--binary", type=Path, default=BUILD / "bench/vicino", help="another build")
    add("--folder", type=Path, default=BUILD, help="for the files (default: build)")
    given = parser.parse_args()
    if unknown := set(given.sets) - set(SETS):
        parser.error(f"there is no set {unknown.pop()}")
    cores = confine_to_cores(given.cores)
    binary = given.binary.resolve()
    print(f"{given.points:,} points, {cores} cores, medians of {given.repeats} rounds.\n")
    rows = []
    with tempfile.TemporaryDirectory(prefix="bench-data-", dir=given.folder.resolve()) as folder:
        os.chdir(folder)
        for name in given.sets or SETS:
            if obstacle := SETS[name].obstacle:
                print(f"{name} is left out: {obstacle}.\n")
            else:
                rows += compare(binary, name, given.points, given.repeats)
    header = ["Points", "Tree", "Build, s", "Self-join, s", "Spread queries, s", "Bytes a point"]
    print(table(header, rows))


if __name__ == "__main__":
    main()
