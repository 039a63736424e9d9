"""Times mutual information beside scikit-learn, and entropy in a small budget, and prints Markdown.

The exit status is 1 when an answer is wrong or the budget is exceeded.
"""

import argparse
import math
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import numpy as np
from sklearn.feature_selection import mutual_info_regression

import machine
from main import BUILD, confine_to_cores
from measure import Run, run_process
from report import figure, table

MIB = 1 << 20
K = 3
CORRELATION = 0.6
ENTROPY_BUDGET = 256 * MIB
ENTROPY_DIMENSIONS = 3
# The peer's noise of 1e-10 moves a few points across a boundary.
PEER_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Bench:
    binary: Path
    scale: float
    repeats: int

    def estimate(self, *arguments: object) -> tuple[Run, float]:
        with tempfile.TemporaryFile() as printed:
            run = run_process([self.binary, *map(str, arguments), "-k", str(K)], stdout=printed)
            printed.seek(0)
            return run, float(printed.read())


def time_peer(pairs: np.ndarray) -> tuple[Run, float]:
    """Only the call is timed, on an array that is in memory already."""
    began = time.perf_counter()
    (value,) = mutual_info_regression(pairs[:, :1], pairs[:, 1], n_neighbors=K, random_state=0)
    return Run(time.perf_counter() - began), float(value)


def mutual_information(bench: Bench) -> bool:
    count = round(10**6 * bench.scale)
    covariance = [[1, CORRELATION], [CORRELATION, 1]]
    pairs = np.random.default_rng(1).multivariate_normal([0, 0], covariance, size=count)
    np.save("pairs.npy", pairs)
    line = ["mi", "pairs.npy", "--x", 1, "--y", 2, "--standardize"]
    contenders: dict[str, Callable[[], tuple[Run, float]]] = {
        "vicino": lambda: bench.estimate(*line),
        "vicino, one thread": lambda: bench.estimate(*line, "--threads", 1),
        f"scikit-learn {metadata.version('scikit-learn')}": lambda: time_peer(pairs),
    }
    bench.estimate(*line)
    time_peer(pairs[: count // 100])
    rounds = [[run() for run in contenders.values()] for _ in range(bench.repeats)]
    seconds = [
        statistics.median(run.seconds for run, _ in own) for own in zip(*rounds, strict=True)
    ]
    values = [value for _, value in rounds[0]]

    exact = -math.log(1 - CORRELATION**2) / 2
    print(f"Mutual information of {count:,} normal pairs, which is {exact:.6f}:\n")
    rows = zip(contenders, seconds, values, strict=True)
    cells = [[name, f"{taken:.2f}", f"{value:.9f}"] for name, taken, value in rows]
    print(table(["Program", "Seconds", "Estimate"], cells) + "\n")
    print(figure("Times as fast as scikit-learn", seconds[2] / seconds[0], least=5))
    agree = values[0] == values[1] and abs(values[0] - values[2]) <= PEER_TOLERANCE
    print(f"- The estimates {'agree' if agree else '**differ**'}\n")
    return agree


def entropy(bench: Bench) -> bool:
    """On a torus, where the estimate has no bias and so must be within its sampling error of 0."""
    count = round(10**8 * bench.scale)
    shape = ["-n", str(count), "-d", str(ENTROPY_DIMENSIONS)]
    run_process([bench.binary, "generate", "uniform", *shape, "-o", "points.npy"])
    options = ["--period", 1, "--memory", ENTROPY_BUDGET, "--temp-dir", "."]
    run, value = bench.estimate("entropy", "points.npy", *options)
    print(f"Entropy of {count:,} uniform float64 points on a 3-D torus, which is 0:\n")
    cells = [f"{run.seconds:.2f}", f"{run.peak_bytes / MIB:.0f}", f"{value:.6f}"]
    print(table(["Seconds", "Peak MiB", "Estimate"], [cells]) + "\n")
    print(figure("Peak memory over the budget", run.peak_bytes / ENTROPY_BUDGET, most=1))
    is_near = abs(value) <= 4 / math.sqrt(count)
    print(f"- The estimate is {'within' if is_near else '**beyond**'} its sampling error\n")
    return is_near and run.peak_bytes <= ENTROPY_BUDGET


PARTS = {"mi": mutual_information, "entropy": entropy}


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/bench/information", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: both)")
    add("--scale", type=float, default=1, help="of 1 million pairs and 100 million points")
    add("--repeats", type=int, default=3, help="timed rounds of mi (default: 3)")
    add("--cores", type=int, default=2, help="that all are confined to (default: 2)")
    add("--binary", type=Path, default=BUILD / "bench/vicino", help="another build")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    bench = Bench(given.binary.resolve(), given.scale, given.repeats)
    print(machine.describe(bench.binary, confine_to_cores(given.cores)) + "\n")
    with tempfile.TemporaryDirectory(prefix="bench-data-", dir=BUILD) as folder:
        os.chdir(folder)
        outcomes = [PARTS[part](bench) for part in given.parts or PARTS]
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
