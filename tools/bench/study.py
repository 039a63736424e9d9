"""Compares vicino's methods with each other, and draws the charts of docs/methods.md."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import machine
from measure import RunFailedError
from study_charts import draw_chart, draw_lists
from study_plan import experiments
from study_runs import Runner, run_candidate_lists, run_experiment

ROOT = Path(__file__).resolve().parents[2]
LISTS = "lists"
MEASUREMENTS = "measurements.json"


def parse_arguments() -> argparse.Namespace:
    names = [*(experiment.name for experiment in experiments(1)), LISTS]
    parser = argparse.ArgumentParser(prog="tools/bench/study", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="CHART", help=f"measure only these of: {', '.join(names)}")
    add("--redraw", action="store_true", help=f"measure nothing, and draw from {MEASUREMENTS}")
    add("--scale", type=float, default=1, help="multiplies the numbers of points")
    add("--into", type=Path, default=ROOT / "docs/study", help="the folder of the results")
    add("--build", type=Path, default=ROOT / "build/bench", help="the folder of the programs")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(names):
        parser.error(f"no chart is named {', '.join(sorted(unknown))}: use {', '.join(names)}")
    if arguments.redraw and not (arguments.into / MEASUREMENTS).is_file():
        parser.error(f"{arguments.into} has no {MEASUREMENTS}: measure first, without --redraw")
    arguments.names = arguments.names or names
    return arguments


def save(results: dict[str, Any], path: Path) -> None:
    """Keeps each list of figures on one line."""
    text = json.dumps(results, indent=1)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(re.sub(r"\[[^][{}]*\]", lambda found: " ".join(found[0].split()), text) + "\n")


def measure(arguments: argparse.Namespace, results: dict[str, Any]) -> None:
    """Saves each chart's figures as soon as its answers are known to agree."""
    vicino = arguments.build.resolve() / "vicino"
    origin = {"machine": machine.describe(vicino, len(os.sched_getaffinity(0)))}
    path = arguments.into / MEASUREMENTS
    if LISTS in arguments.names:
        results[LISTS] = origin | {"times": run_candidate_lists(vicino.parent / "candidate_lists")}
        save(results, path)
    with tempfile.TemporaryDirectory(prefix="study-", dir=vicino.parent) as folder:
        for experiment in experiments(arguments.scale):
            if experiment.name in arguments.names:
                runner = Runner(vicino, Path(folder))
                results[experiment.name] = origin | run_experiment(runner, experiment)
                print(f"{experiment.name}: {runner.check_answers()}", flush=True)
                save(results, path)


def main() -> None:
    arguments = parse_arguments()
    path = arguments.into / MEASUREMENTS
    results = json.loads(path.read_text()) if path.is_file() else {}
    if not arguments.redraw:
        try:
            measure(arguments, results)
        except (RunFailedError, subprocess.CalledProcessError) as error:
            sys.exit(f"error: {error}")
    for name, result in results.items():
        if name == LISTS:
            draw_lists(result["times"], result["machine"], arguments.into / f"{name}.svg")
        else:
            draw_chart(result, result["machine"], arguments.into / f"{name}.svg")
    print(f"The charts are in {arguments.into}")


if __name__ == "__main__":
    main()
