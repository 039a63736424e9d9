"""Times `cluster` from .npy to .npy beside its peers, and prints Markdown.

scikit-learn's labels must be vicino's. The package dbscan gives a border point to its nearest core
point, so it must have the same noise, and the same partition of the core points. In 3-D its version
1.0.0 misses a few pairs, so a cluster may come in pieces or lack points. scikit-learn then referees
a sample of those clusters. The exit status is 1 when answers differ otherwise.

The part friends runs only when it is named. It needs about 55 bytes of disk a point. Its
friends-of-friends in a periodic box, near the percolation threshold, has no peer: the time a point
is compared with that on a thirtieth of the points, and the labels with the file of sizes.
"""

import argparse
import math
import os
import shutil
from collections.abc import Callable
from contextlib import chdir
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn.cluster import DBSCAN

import recipes
from bench.common.harness import Parser, log, run_main, scratch_folder, whole_number
from bench.common.markup import Measure, table
from bench.common.measure import (
    MIB,
    Run,
    RunFailedError,
    median_seconds,
    python_module,
    run_process,
)

POINTS, LABELS = Path("points.npy"), Path("labels.npy")
FRIENDS_POINTS, FRIENDS_DISK = 300_000_000, 55
# Uniform points in space percolate when each has this many others within the radius.
CRITICAL_NEIGHBORS = 2.7355
BLOCK = 1 << 24
REFEREED, LARGEST_REFEREED = 20, 100_000


@dataclass(frozen=True)
class Blobs(recipes.Recipe):
    """Twelve normal blobs of deviation 15, far apart, in random order."""

    def make(self, vicino: Path, count: int, path: Path) -> None:
        random = np.random.default_rng(self.seed)
        centers = random.uniform(0, 20_000, (12, 2))
        np.save(path, random.normal(centers[random.integers(12, size=count)], 15))


@dataclass(frozen=True)
class Places(recipes.Recipe):
    """Towns of about a thousand places, 5 to 50 km in deviation, and a tenth anywhere else."""

    def make(self, vicino: Path, count: int, path: Path) -> None:
        random = np.random.default_rng(self.seed)
        towns = random.standard_normal((math.ceil(count / 1000), 3))
        towns /= np.linalg.norm(towns, axis=1, keepdims=True)
        spreads = 10 ** random.uniform(0, 1, (len(towns), 1)) * 5 / 6371
        town = random.integers(len(towns), size=count)
        is_rural = random.random((count, 1)) < 0.1
        x, y, z = random.normal(towns[town] * ~is_rural, np.where(is_rural, 1, spreads[town])).T
        np.save(path, np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).T.copy())


@dataclass(frozen=True)
class Part:
    data: recipes.Recipe
    points: int
    radius: float
    min_points: int
    peer: str
    least: float  # times as fast as the peer
    metric: str = "euclidean"
    shrinks: bool = False
    """The radius goes with the spacing of the points, so that any --scale gives as much work."""


PARTS = {
    "lidar": Part(recipes.LIDAR, 10_000_000, 3.005, 6, "dbscan", 5),
    "uniform": Part(recipes.UNIFORM_3D, 10_000_000, 0.004, 5, "dbscan", 5, shrinks=True),
    "blobs": Part(Blobs("blobs", 2, "f64"), 10_000_000, 40, 10, "dbscan", 1.5),
    "globe": Part(Places("places", 2, "f64"), 2_000_000, 5000, 10, "scikit-learn", 30, "haversine"),
}


def own_run(given: argparse.Namespace, *options: object) -> Callable[[], Run]:
    line = [POINTS, *options, "-o", LABELS, "--memory", given.memory, "--quiet"]
    return partial(run_process, [given.vicino, "cluster", *map(str, line)])


def is_confirmed(members: NDArray[np.bool_], radius: float, min_points: int) -> bool:
    """Whether scikit-learn, on the points round one cluster, finds that it hangs together."""
    points = np.load(POINTS, mmap_mode="r")
    low, high = points[members].min(axis=0) - 2 * radius, points[members].max(axis=0) + 2 * radius
    near = np.flatnonzero(((points >= low) & (points <= high)).all(axis=1))
    model = DBSCAN(radius, min_samples=min_points).fit(points[near].astype(float))
    core = model.core_sample_indices_
    has_one_core = len(np.unique(model.labels_[core[members[near[core]]]])) == 1
    return has_one_core and bool(model.labels_[members[near]].min() >= 0)


def verdict_on_dbscan(radius: float, min_points: int) -> str | None:
    """None unless the answers agree, or differ only as they would if the peer missed pairs."""
    ours, theirs, is_core = (np.load(path) for path in (LABELS, "peer.npy", "core.npy"))
    within = np.full(theirs.max() + 1, -1)
    within[theirs[is_core]] = ours[is_core]
    if np.any(within[theirs[is_core]] != ours[is_core]) or np.any((ours < 0) & (theirs >= 0)):
        return None
    sizes = np.bincount(ours[ours >= 0])
    pieces = np.bincount(within, minlength=len(sizes))
    disputed = np.union1d(np.flatnonzero(pieces != 1), ours[(ours >= 0) & (theirs < 0)])
    if len(disputed) == 0:
        return "agree"
    small = disputed[sizes[disputed] <= LARGEST_REFEREED]
    sample = small[:: len(small) // REFEREED + 1]
    if len(sample) == 0 or not all(is_confirmed(ours == c, radius, min_points) for c in sample):
        return None
    return f"dbscan breaks {len(disputed):,} clusters; scikit-learn confirms {len(sample)} sampled"


def shown(runs: list[Run]) -> str:
    return f"{median_seconds(runs):.2f} s, {max(run.peak_bytes for run in runs) / MIB:,.0f} MiB"


def compare(given: argparse.Namespace, name: str) -> tuple[list[str], bool]:
    """Returns the part's row, and whether the answers are sound."""
    part = PARTS[name]
    if obstacle := part.data.obstacle:
        return [name, "", "", "", "", "", f"skipped: {obstacle}"], True
    count = max(int(part.points * given.scale), 1000)
    radius = part.radius * ((part.points / count) ** (1 / 3) if part.shrinks else 1)
    part.data.make(given.vicino, count, POINTS)
    own = own_run(given, "-r", radius, "--min-points", part.min_points, "--metric", part.metric)
    peer = [*python_module("bench.peers.clusterers"), part.peer, POINTS, "peer.npy", "core.npy"]
    peer += [str(radius), str(part.min_points), part.metric]
    ours: list[Run] = []
    theirs: list[Run] = []
    failure = ""
    for number in range(given.repeats):
        log(f"{name}: round {number + 1}")
        ours.append(own())
        try:
            if number < given.peer_repeats and not failure:
                theirs.append(run_process(peer, given.peer_time_limit))
        except RunFailedError as error:
            failure = str(error)
    row = [name, f"{count:,}", f"{np.load(LABELS).max() + 1:,}", shown(ours)]
    if failure:
        return [*row, f"{part.peer}: {failure}", "", "not compared"], True
    ratio = Measure(name, median_seconds(theirs) / median_seconds(ours), least=part.least)
    if part.peer == "dbscan":
        verdict = verdict_on_dbscan(radius, part.min_points)
    else:
        verdict = "agree" if np.array_equal(np.load(LABELS), np.load("peer.npy")) else None
    row.append(f"{part.peer} {metadata.version(part.peer)}: {shown(theirs)}")
    return [*row, str(ratio), verdict or "**differ**"], bool(verdict)


def has_sound_labels() -> bool:
    """Each cluster's first point comes after the previous one's, and the sizes are right."""
    labels = np.load(LABELS, mmap_mode="r")
    left = np.loadtxt("sizes.csv", np.int64, delimiter=",", skiprows=1, usecols=1, ndmin=1)
    greatest = -1
    for first in range(0, len(labels), BLOCK):
        block = labels[first : first + BLOCK]
        records = np.maximum.accumulate(np.concatenate([[greatest], block]))
        greatest = records[-1]
        if block.min() < 0 or np.diff(records).max() > 1 or greatest >= len(left):
            return False
        np.subtract.at(left, block, 1)
    return not left.any()


def friends(given: argparse.Namespace) -> bool:
    most = max(int(FRIENDS_POINTS * given.scale), 30_000)
    if shutil.disk_usage(".").free < FRIENDS_DISK * most:
        raise RunFailedError(f"friends needs {FRIENDS_DISK * most / 1e9:.0f} GB in --work-dir")
    rows, each, is_sound = [], [], True
    for count, rounds in ((most // 30, given.repeats), (most, 1)):
        log(f"friends: {count:,} points")
        recipes.UNIFORM_3D.make(given.vicino, count, POINTS)
        radius = (CRITICAL_NEIGHBORS / count / (4 / 3 * math.pi)) ** (1 / 3)
        own = own_run(given, "-r", radius, "--min-points", 1, "--period", 1, "--sizes", "sizes.csv")
        runs = [own() for _ in range(rounds)]
        each.append(median_seconds(runs) / count)
        is_sound &= has_sound_labels()
        rows.append([f"{count:,}", f"{radius:.4g}", shown(runs), f"{each[-1] * 1e9:.0f}"])
    print(table(["Points", "Radius", "vicino", "ns a point"], rows), end="\n\n")
    print(Measure("The time a point, over that on a thirtieth", each[1] / each[0], most=2).item)
    print(f"- The labels {'agree' if is_sound else '**disagree**'} with the sizes.")
    return is_sound


def main() -> bool:
    parser = Parser("cluster", __doc__)
    parser.names("parts", "PART", [*PARTS, "friends"], f"{', '.join(PARTS)} (the default), friends")
    parser.scale()
    parser.repeats()
    parser.option("--peer-repeats", whole_number, 1, "of those rounds that a peer runs in")
    parser.option("--peer-time-limit", whole_number, 150, "seconds, for each run")
    parser.option("--memory", str, "256M", "vicino's budget")
    parser.vicino()
    given = parser.start()
    os.environ["PARLAY_NUM_THREADS"] = str(given.cores)  # dbscan would start one for every core.
    names = given.parts or list(PARTS)
    print(f"{given.cores} cores, --memory {given.memory}, medians of {given.repeats} rounds.\n")
    with scratch_folder(given.work_dir) as folder, chdir(folder):
        results = [compare(given, name) for name in names if name in PARTS]
        if results:
            header = ["Part", "Points", "Clusters", "vicino", "Peer", "Times as fast", "Answers"]
            print(table(header, [row for row, _ in results]), end="\n\n", flush=True)
        are_friends_sound = "friends" not in names or friends(given)
    return are_friends_sound and all(is_sound for _, is_sound in results)


if __name__ == "__main__":
    run_main(main)
