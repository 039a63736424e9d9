"""Times `vicino outliers` and `vicino features` from LAS to synced LAS, and prints Markdown.

  outliers    -k 8, beside Open3D
  features-k  -k 29, beside Open3D and pgeof
  features-r  about 20 neighbours in a radius, beside Open3D and jakteristics
  tiles       the same on 300 million points in 100 files: about 60 GB of disk. Only if named.

The points are copies of the LiDAR scan in VICINO_TEST_DATA. Every peer first runs on a twentieth of
them. Those within 1.25 times the fastest run at the full size, and the fastest of those has the
further rounds. The exit status is 1 when an answer is wrong.
"""

import argparse
import os
import re
import shutil
import statistics
import sys
from contextlib import chdir
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import numpy as np

import recipes
from bench.common import machine, tiles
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
from bench.common.space import Array, Space
from bench.peers.clouds import FEATURES, NOISE_CLASS, PEERS

SCAN, TRIAL, OURS, THEIRS = map(Path, ("scan.las", "trial.las", "ours.las", "theirs.las"))
PRINTED = Path("printed.txt")
CLOSE_BEHIND = 1.25
DISK_BYTES_A_POINT = 200
SAMPLED_TILES, SAMPLED_ROWS = 10, 10


@dataclass(frozen=True)
class Work:
    rule: str
    size: float
    peers: tuple[str, ...]

    @property
    def words(self) -> list[str]:
        command = "outliers" if self.rule == "outliers" else "features"
        return [command, "-r" if self.rule == "r" else "-k", f"{self.size:g}"]

    @property
    def title(self) -> str:
        return f"`{' '.join(self.words)}`"


WORKS = {
    "outliers": Work("outliers", 8, ("Open3D", "Open3D-tensor")),
    "features-k": Work("k", 29, ("Open3D", "Open3D-tensor", "pgeof")),
    # No two points of the scan's grid are just this far apart, so rounding decides no neighbour.
    "features-r": Work("r", 5.205, ("Open3D", "Open3D-tensor", "jakteristics")),
}


@dataclass(frozen=True)
class PeerRun:
    whole: Run
    computing: float
    agreement: float


# ---- Answers ----


def flags_in(records: Array) -> Array:
    return np.asarray(records["raw_classification"] & 31 == NOISE_CLASS)


def normals_in(records: Array) -> Array:
    return np.column_stack([records[name] for name in FEATURES[:3]])


def agreement(work: Work) -> float:
    """The share of equal flags, or of normals within a degree, whatever their sign."""
    ours, theirs = tiles.records_of(OURS), tiles.records_of(THEIRS)
    if work.rule == "outliers":
        return float(np.mean(flags_in(ours) == flags_in(theirs)))
    defined = ~np.isnan(ours["nz"])
    cosines = np.einsum("ij,ij->i", normals_in(ours), normals_in(theirs))[defined]
    return float(np.mean(np.abs(cosines) > np.cos(np.radians(1))))


def is_right(work: Work, record: Array, query: Array, around: Array, threshold: float) -> bool:
    """`around` begins with the query, or a duplicate of it. The threshold has 9 digits."""
    around = around if work.rule == "r" else around[: int(work.size) + 1]
    if work.rule == "outliers":
        score = Space().distances(around[1:], query).mean()
        return bool(flags_in(record)[0] == (score > threshold) or abs(score / threshold - 1) < 1e-8)
    if len(around) < 3 or (around == query).all():
        return bool(np.isnan(record["curvature"][0]))
    covariance, normal = np.cov((around - query).T), normals_in(record)[0]
    values = np.linalg.eigvalsh(covariance)
    return bool(
        abs(record["curvature"][0] - values[0] / values.sum()) < 1e-12
        and np.abs(covariance @ normal - values[0] * normal).max() < 1e-6 * values[2]
        and abs(np.linalg.norm(normal) - 1) < 1e-6
    )


def check_sample(work: Work, inputs: list[Path], outputs: list[Path]) -> tuple[int, int]:
    """Counts the sampled rows that a scan confirms, and all of them. Some are at each seam."""
    draw = np.random.default_rng(1)
    queries, records, reaches = [], [], []
    for number in draw.permutation(len(inputs))[:SAMPLED_TILES]:
        points, written = tiles.points_of(inputs[number]), tiles.records_of(outputs[number])
        rows = [*draw.integers(len(points), size=SAMPLED_ROWS)]
        rows += [*points[:, :2].argmin(axis=0), *points[:, :2].argmax(axis=0)]
        if work.rule == "outliers":
            rows += [*draw.permutation(np.flatnonzero(flags_in(written)))[:SAMPLED_ROWS]]
        for row in rows:
            # Any k others bound the distance of the k-th nearest.
            others = points[max(row - 5000, 0) : row + 5000]
            bound = np.sort(Space().distances(others, points[row]))[int(work.size)]
            reaches.append(work.size if work.rule == "r" else bound)
            queries.append(points[row].copy())
            records.append(written[[row]])
    stated = re.search(r"threshold (\S+)", PRINTED.read_text())
    found = tiles.surroundings(inputs, np.array(queries), np.array(reaches))
    cases = zip(records, queries, found, strict=True)
    return sum(is_right(work, *case, float(stated[1]) if stated else 0) for case in cases), len(
        found
    )


# ---- Runs ----


def version_of(peer: str) -> str | None:
    try:
        return metadata.version(PEERS[peer][1])
    except metadata.PackageNotFoundError:
        return None


def cells(runs: list[Run]) -> list[str]:
    rounds = ", ".join(f"{run.seconds:.2f}" for run in runs)
    return [rounds, f"{median_seconds(runs):.2f}", f"{max(r.peak_bytes for r in runs) / MIB:.0f}"]


class Suite:
    def __init__(self, given: argparse.Namespace) -> None:
        self.given = given
        self.count = max(int(10_000_000 * given.scale), 20_000)
        self.is_sound = True
        self.seconds_a_point: dict[Work, float] = {}

    def run_vicino(self, work: Work, source: Path, output: Path | str) -> Run:
        OURS.unlink(missing_ok=True)
        command = [self.given.vicino, *work.words, source, "--memory", self.given.memory]
        try:
            run = run_process(["sh", "-c", f'exec "$@" 2>{PRINTED}', "sh", *command, "-o", output])
        except RunFailedError as error:
            raise RunFailedError(PRINTED.read_text().strip()) from error
        log(f"vicino {' '.join(work.words)} {source}: {run.seconds:.2f} s")
        return run

    def run_peer(self, peer: str, work: Work, source: Path) -> PeerRun:
        """vicino's answer for the same source must be there."""
        THEIRS.unlink(missing_ok=True)
        script = python_module("bench.peers.clouds")
        printed = Path("seconds.txt")
        with printed.open("wb") as file:
            command = [*script, peer, source, THEIRS, work.rule, str(work.size)]
            run = run_process(command, self.given.peer_time_limit, stdout=file)
        log(f"{peer} {source}: {run.seconds:.2f} s")
        return PeerRun(run, float(printed.read_text().split()[-1]), agreement(work))

    def sampled(self, work: Work, inputs: list[Path], outputs: list[Path]) -> str:
        right, count = check_sample(work, inputs, outputs)
        self.is_sound &= right == count
        return f"{count} rows equal a scan" if right == count else f"**{count - right} rows wrong**"

    def agreeing(self, work: Work, run: PeerRun) -> str:
        """Peers break ties in their own ways, and pgeof rounds the points."""
        is_near = run.agreement >= (0.9999 if work.rule == "outliers" else 0.99)
        self.is_sound &= is_near
        return f"{run.agreement:.4%} agree" if is_near else f"**only {run.agreement:.2%} agree**"

    def try_peers(self, work: Work, notes: dict[str, str]) -> list[str]:
        """Returns those that go on, and says why the others do not."""
        self.run_vicino(work, TRIAL, OURS)
        trials = {}
        for peer in () if self.given.no_peers else work.peers:
            try:
                trials[peer] = self.run_peer(peer, work, TRIAL)
            except RunFailedError as error:
                notes[peer] = str(error) if version_of(peer) else "not installed"
        least = min((trial.computing for trial in trials.values()), default=0)
        for peer, trial in trials.items():
            if trial.computing > CLOSE_BEHIND * least and not self.given.all_peers:
                behind = f"{trial.computing / least:.1f} times the fastest on the twentieth"
                notes[peer] = f"{behind}, where {self.agreeing(work, trial)}"
        return [peer for peer in trials if peer not in notes]

    def compare(self, work: Work) -> None:
        notes: dict[str, str] = {}
        peers = self.try_peers(work, notes)
        ours: list[Run] = []
        theirs: dict[str, list[PeerRun]] = {}
        for _ in range(self.given.repeats):
            ours.append(self.run_vicino(work, SCAN, OURS))
            for peer in peers:
                try:
                    theirs[peer] = [*theirs.get(peer, []), self.run_peer(peer, work, SCAN)]
                except RunFailedError as error:
                    notes[peer] = str(error)
            peers = sorted({*peers} - {*notes}, key=lambda peer: theirs[peer][0].whole.seconds)
            peers = peers if self.given.all_peers else peers[:1]
        self.seconds_a_point[work] = median_seconds(ours) / self.count
        self.report(work, ours, theirs, notes)

    def report(
        self, work: Work, ours: list[Run], theirs: dict[str, list[PeerRun]], notes: dict[str, str]
    ) -> None:
        rows = [["vicino", *cells(ours), "", self.sampled(work, [SCAN], [OURS])]]
        whole, computing = [], []
        for peer, runs in theirs.items():
            whole.append(median_seconds(run.whole for run in runs))
            computing.append(statistics.median(run.computing for run in runs))
            figures = [*cells([run.whole for run in runs]), f"{computing[-1]:.2f}"]
            rows.append([f"{peer} {version_of(peer)}", *figures, self.agreeing(work, runs[0])])
        rows += [[peer, "", "", "", "", note] for peer, note in notes.items()]
        header = ["Program", "Rounds (s)", "Median (s)", "Peak (MiB)", "Computing (s)", "Answers"]
        print(f"## {work.title} on {self.count:,} points\n\n{table(header, rows)}\n")
        if theirs:
            seconds = median_seconds(ours)
            print(Measure("The fastest peer / vicino", min(whole) / seconds, least=5).item)
            print(Measure("Its computing alone / vicino", min(computing) / seconds).item + "\n")

    def time_tiles(self, works: list[Work]) -> None:
        count = 30 * self.count // self.given.tiles * self.given.tiles
        if shutil.disk_usage(".").free < count * DISK_BYTES_A_POINT:
            sys.exit(f"tiles needs {count * DISK_BYTES_A_POINT / 1e9:.0f} GB free in --work-dir")
        for work in works:
            if work not in self.seconds_a_point:
                runs = [self.run_vicino(work, SCAN, OURS) for _ in range(self.given.repeats)]
                self.seconds_a_point[work] = median_seconds(runs) / self.count
        Path("tiles").mkdir()
        inputs = [Path(f"tiles/{number:05}.las") for number in range(self.given.tiles)]
        log(f"Writing {count:,} points")
        tiles.write_tiles(recipes.LIDAR.source, inputs, count)
        os.sync()
        rows = []
        for work in works:
            run = self.run_vicino(work, Path("tiles"), "out/")
            ratio = Measure("", run.seconds / count / self.seconds_a_point[work], most=1.5)
            answers = self.sampled(work, inputs, [Path("out", path.name) for path in inputs])
            rows.append([work.title, *cells([run])[1:], str(ratio), answers])
            shutil.rmtree("out")
        header = ["Work", "Time (s)", "Peak (MiB)", f"A point, against {self.count:,}", "Answers"]
        print(f"## {count:,} points in {len(inputs)} tiles\n\n{table(header, rows)}\n")


def main() -> bool:
    parser = Parser("clouds", __doc__)
    meaning = "as above. Beside tiles, the others choose its work (default: all but tiles)"
    parser.names("parts", "PART", [*WORKS, "tiles"], meaning)
    parser.scale()
    parser.repeats()
    parser.vicino()
    parser.option("--memory", str, "256M", "vicino's budget")
    parser.option("--tiles", whole_number, 100, "files in the part of that name")
    parser.option("--peer-time-limit", whole_number, 300, "seconds after which a peer is stopped")
    parser.add_argument("--no-peers", action="store_true", help="time only vicino")
    parser.add_argument("--all-peers", action="store_true", help="give every peer every round")
    given = parser.start()
    if recipes.LIDAR.obstacle:
        sys.exit(recipes.LIDAR.obstacle)
    suite = Suite(given)
    works = [WORKS[part] for part in given.parts if part in WORKS] or [*WORKS.values()]
    print(f"{machine.describe(given.vicino, given.cores)}; --memory {given.memory}.\n")
    with scratch_folder(given.work_dir) as folder, chdir(folder):
        tiles.write_tiles(recipes.LIDAR.source, [SCAN], suite.count)
        tiles.write_tiles(recipes.LIDAR.source, [TRIAL], suite.count // 20)
        os.sync()
        if "tiles" in given.parts:
            suite.time_tiles(works)
        else:
            for work in works:
                suite.compare(work)
    return suite.is_sound


if __name__ == "__main__":
    run_main(main)
