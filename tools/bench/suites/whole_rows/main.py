"""Times `vicino join` from file to synced file, and prints Markdown.

  trips   10 million trips against 200,000 stations, as CSV, beside two scripts
  large   50 million against 50 million, for the time a row when neither table fits
  laz     10 million points from LAZ to LAZ, beside LAS to LAS and lazrs alone

The inputs are in the page cache. The exit status is 1 when an answer is wrong.
"""

import argparse
import os
import sys
from contextlib import chdir
from functools import partial
from pathlib import Path

from bench.common.harness import Parser, factor, log, run_main, scratch_folder, whole_number
from bench.common.markup import Measure, table
from bench.common.measure import (
    MIB,
    Run,
    RunFailedError,
    RunTimedOutError,
    median_seconds,
    python_module,
    run_process,
    take_turns,
)
from bench.suites.whole_rows import lidar, tables

# Each peer's title, and how many times as long as vicino it should take.
PEERS = {"pyarrow": ("pyarrow and pykdtree", 4), "geopandas": ("GeoPandas", 15)}
HEADER = ["Program", "Rounds (s)", "Median (s)", "Peak (MiB)", "Answers"]
STATIONS, TRIPS = Path("stations.csv"), Path("trips.csv")


def row(title: str, runs: list[Run], answers: str = "") -> list[str]:
    peak = max(run.peak_bytes for run in runs)
    rounds = ", ".join(f"{run.seconds:.2f}" for run in runs)
    return [title, rounds, f"{median_seconds(runs):.2f}", f"{peak / MIB:.0f}" * (peak > 0), answers]


def peer_list(text: str) -> list[str]:
    names = [] if text == "none" else text.split(",")
    if not {*names} <= {*PEERS}:
        raise argparse.ArgumentTypeError(f"give none, or some of {','.join(PEERS)}, not {text}")
    return names


class Suite:
    def __init__(self, given: argparse.Namespace) -> None:
        self.given = given
        self.is_sound = True
        self.seconds_a_trip: float | None = None

    def scaled(self, count: int) -> int:
        return max(int(count * self.given.scale), 100)

    def verdict(self, is_right: bool, text: str) -> str:
        self.is_sound &= is_right
        return text if is_right else "**wrong**"

    def join(self, *inputs: Path, output: Path) -> Run:
        output.unlink(missing_ok=True)
        budget = ["--memory", self.given.memory]
        run = run_process([self.given.vicino, "join", *inputs, *budget, "-q", "-o", output])
        log(f"vicino to {output}: {run.seconds:.2f} s")
        return run

    def run_peer(self, peer: str) -> Run:
        output = Path(f"{peer}.csv")
        output.unlink(missing_ok=True)
        script = python_module("bench.peers.table_join")
        run = run_process([*script, peer, STATIONS, TRIPS, output], self.given.peer_time_limit)
        log(f"{peer}: {run.seconds:.2f} s")
        return run

    def write_tables(self, stations: int, trips: int) -> None:
        log(f"Writing {stations:,} stations and {trips:,} trips")
        tables.write_stations(STATIONS, stations)
        tables.write_trips(TRIPS, trips)
        os.sync()
        megabytes = [path.stat().st_size / 1e6 for path in (TRIPS, STATIONS)]
        print(f"## {trips:,} trips against {stations:,} stations\n")
        print("CSV of {:,.0f} MB and {:,.0f} MB.\n".format(*megabytes))

    def time_rounds(self) -> tuple[dict[str, list[Run]], dict[str, RunFailedError]]:
        """GeoPandas takes minutes, and so has one round. A peer that is stopped has no more."""
        runs: dict[str, list[Run]] = {name: [] for name in ["vicino", *self.given.peers]}
        failures: dict[str, RunFailedError] = {}
        for number in range(self.given.repeats):
            runs["vicino"].append(self.join(STATIONS, TRIPS, output=Path("vicino.csv")))
            for peer in self.given.peers:
                if peer not in failures and (number == 0 or peer != "geopandas"):
                    try:
                        runs[peer].append(self.run_peer(peer))
                    except RunFailedError as error:
                        failures[peer] = error
        return runs, failures

    def trips(self) -> None:
        counts = self.scaled(self.given.stations), self.scaled(self.given.trips)
        self.write_tables(*counts)
        runs, failures = self.time_rounds()
        seconds = median_seconds(runs["vicino"])
        self.seconds_a_trip = seconds / counts[1]
        ours = tables.checked_distances(Path("vicino.csv"), *counts)
        rows = [row("vicino", runs["vicino"], self.verdict(ours is not None, "right"))]
        measures = []
        for peer in self.given.peers:
            title, least = PEERS[peer]
            what = f"Time of {title} over vicino's"
            if peer in failures:
                rows.append([title, "", str(failures[peer]), "", ""])
                if isinstance(failures[peer], RunTimedOutError):
                    ratio = self.given.peer_time_limit / seconds
                    measures.append(Measure(what, ratio, least=least, is_lower_bound=True))
                continue
            theirs = tables.checked_distances(Path(f"{peer}.csv"), *counts)
            agree = ours is not None and theirs is not None and tables.agree(ours, theirs)
            rows.append(row(title, runs[peer], self.verdict(agree, "every distance agrees")))
            measures.append(Measure(what, median_seconds(runs[peer]) / seconds, least=least))
        print(table(HEADER, rows), "", *(measure.item for measure in measures), "", sep="\n")

    def large(self) -> None:
        count, output = self.scaled(self.given.large_rows), Path("vicino.csv")
        self.write_tables(count, count)
        runs = [self.join(STATIONS, TRIPS, output=output) for _ in range(self.given.large_repeats)]
        is_right = tables.checked_distances(output, count, count) is not None
        seconds = median_seconds(runs) / count
        print(table(HEADER, [row("vicino", runs, self.verdict(is_right, "right"))]) + "\n")
        print(Measure("Microseconds a row", seconds * 1e6).item)
        if self.seconds_a_trip:
            ratio = seconds / self.seconds_a_trip
            print(Measure("Time a row over that of `trips`", ratio, most=2).item)
        print()

    def laz(self) -> None:
        count = self.scaled(self.given.points)
        las, laz, out_las, out_laz = map(Path, ["scan.las", "scan.laz", "out.las", "out.laz"])
        log(f"Writing {count:,} points")
        lidar.write_scan(las, count)
        lidar.write_scan(laz, count)
        os.sync()
        programs = {
            "vicino, LAS to LAS": partial(self.join, las, output=out_las),
            "lazrs, decoding the input": partial(lidar.time_decoding, laz),
            "lazrs, encoding the output": partial(lidar.time_encoding, out_las, Path("lazrs.laz")),
            "vicino, LAZ to LAZ": partial(self.join, laz, output=out_laz),
        }
        rounds = take_turns(list(programs.values()), self.given.repeats)
        rows = [row(title, list(runs)) for title, runs in zip(programs, rounds, strict=True)]
        rows[-1][-1] = self.verdict(lidar.have_same_records(out_las, out_laz), "the same records")
        *parts, whole = map(median_seconds, rounds)
        print(f"## Each of {count:,} points with the distance to its nearest other\n")
        print(table(HEADER, rows) + "\n")
        print(Measure("LAZ to LAZ over the sum of the others", whole / sum(parts), most=1.3).item)
        print()


PARTS = {"trips": Suite.trips, "large": Suite.large, "laz": Suite.laz}


def main() -> bool:
    parser = Parser("join", __doc__)
    parser.names("parts", "PART", PARTS)
    parser.scale()
    parser.option("--trips", whole_number, 10_000_000, "in `trips`")
    parser.option("--stations", whole_number, 200_000, "in `trips`")
    parser.option("--large-rows", whole_number, 50_000_000, "in each table of `large`")
    parser.option("--points", whole_number, 10_000_000, "in `laz`")
    parser.repeats()
    parser.option("--large-repeats", whole_number, 1, "timed rounds of `large`")
    parser.option("--memory", str, "256M", "vicino's budget")
    parser.option("--peers", peer_list, ",".join(PEERS), "in `trips`, or none")
    parser.option("--peer-time-limit", factor, 120, "seconds after which a peer is stopped")
    parser.vicino()
    given = parser.start()
    os.environ["VICINO_PYTHON"] = sys.executable
    print(f"{given.cores} cores, `--memory {given.memory}`.\n")
    suite = Suite(given)
    for name, part in PARTS.items():
        if name in (given.parts or PARTS):
            with scratch_folder(given.work_dir) as folder, chdir(folder):
                part(suite)
    return suite.is_sound


if __name__ == "__main__":
    run_main(main)
