"""Runs vicino beside its peers, file to file, and prints the results as Markdown.

The exit status is 1 when answers differ or vicino exceeds its memory budget.
"""

import argparse
import os
import shutil
import signal
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import report
from cases import CASES, Case
from measure import RunFailedError
from peers import PEERS
from trial import Outcome, Settings, Trial, disk_needed

BUILD = Path(__file__).resolve().parents[2] / "build"


def list_cases() -> str:
    lines = [
        f"{'*' if case.runs_by_default else ' '} {case.name:18}{case.points:,} points, {case.title}"
        for case in CASES.values()
    ]
    return "\n".join(["cases (* runs by default; auto stands for every auto-*):", *lines])


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tools/bench/run",
        description=__doc__,
        epilog=list_cases(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("cases", nargs="*", metavar="CASE")
    add("--scale", type=float, default=1, help="multiplies the number of points (default: 1)")
    add("--repeats", type=int, default=3, help="timed rounds (default: 3)")
    add("--warm-ups", type=int, default=1, help="untimed rounds before them (default: 1)")
    add("--peers", default=",".join(PEERS), help="a list, or none (default: %(default)s)")
    add("--peer-time-limit", type=float, default=600, help="in seconds a run (default: 600)")
    add("--cores", type=int, default=2, help="that every program is confined to (default: 2)")
    add("--work-dir", type=Path, default=BUILD, help="on the disk to use (default: build)")
    add("--vicino", type=Path, default=BUILD / "bench/vicino", help="another build to measure")
    given = parser.parse_args()
    if "auto" in given.cases:
        given.cases.remove("auto")
        given.cases += [name for name in CASES if name.startswith("auto-")]
    given.peers = [] if given.peers == "none" else given.peers.split(",")
    for kind, names, known in (("case", given.cases, CASES), ("peer", given.peers, PEERS)):
        if unknown := [name for name in names if name not in known]:
            parser.error(f"there is no {kind} '{unknown[0]}'; choose from {', '.join(known)}")
    if min(given.scale, given.repeats, given.cores) <= 0 or given.warm_ups < 0:
        parser.error("--scale, --repeats and --cores must be positive, and --warm-ups 0 or more")
    return given


def select_cases(names: list[str], peers: list[str], scale: float) -> list[Case]:
    """A case that is only there as another's baseline runs without its peers."""
    names = names or [case.name for case in CASES.values() if case.runs_by_default]
    selected: dict[str, Case] = {}
    for case in (CASES[name] for name in names):
        if case.slowdown:
            baseline = CASES[case.slowdown[1]]
            selected.setdefault(baseline.name, replace(baseline, peers=()))
        selected[case.name] = replace(case, peers=tuple(p for p in case.peers if p in peers))
    return [case.scaled(scale) for case in selected.values()]


def check_disk(cases: list[Case], folder: Path) -> None:
    largest = max(cases, key=disk_needed)
    needed, free = disk_needed(largest), shutil.disk_usage(folder).free
    if needed > free:
        sys.exit(
            f"{largest.name} needs {needed / 1e9:.1f} GB in {folder}, which has {free / 1e9:.1f} GB"
            " free: give another --work-dir or a smaller --scale"
        )


def confine_to_cores(count: int) -> int:
    """Children inherit the confinement. Returns the number of cores that there were to take."""
    cores = sorted(os.sched_getaffinity(0))[:count]
    os.sched_setaffinity(0, cores)
    return len(cores)


def main() -> int:
    given = parse_arguments()
    cases = select_cases(given.cases, given.peers, given.scale)
    given.work_dir.mkdir(parents=True, exist_ok=True)
    check_disk(cases, given.work_dir)
    settings = Settings(
        vicino=given.vicino.resolve(),
        threads=confine_to_cores(given.cores),
        warm_ups=given.warm_ups,
        repeats=given.repeats,
        peer_time_limit=given.peer_time_limit,
    )
    # So that being terminated deletes the files, as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    outcomes: dict[str, Outcome] = {}
    try:
        for case in cases:
            with tempfile.TemporaryDirectory(prefix="bench-data-", dir=given.work_dir) as folder:
                outcomes[case.name] = Trial(case, settings, Path(folder)).run()
    except RunFailedError as error:
        sys.exit(f"vicino failed: {error}")
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    finally:
        if outcomes:
            print(report.render(settings, outcomes))
    return 0 if all(outcome.is_sound for outcome in outcomes.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
