"""Runs one case: vicino, its peers and the I/O floor in turn, then the checks of the answers."""

import json
import os
import statistics
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import answers
import peers
from cases import Case
from measure import Run, RunFailedError, drop_from_cache, run_floor, run_process

VICINO = "vicino"
FLOOR = "floor"


@dataclass(frozen=True)
class Settings:
    vicino: Path
    threads: int
    warm_ups: int
    repeats: int
    peer_time_limit: float


@dataclass
class Record:
    """One contender's runs on one case."""

    runs: list[Run] = field(default_factory=list)
    failure: str | None = None
    # Rows in which vicino differs from this peer; for vicino itself, from the scan.
    differing_rows: int = 0

    @property
    def seconds(self) -> float:
        return statistics.median(run.seconds for run in self.runs)

    @property
    def peak_bytes(self) -> int:
        return max(run.peak_bytes for run in self.runs)


@dataclass(frozen=True)
class Outcome:
    case: Case
    records: dict[str, Record]
    build: Run
    index_bytes: int
    cold_query: Run

    @property
    def peak_bytes(self) -> int:
        return max(self.records[VICINO].peak_bytes, self.build.peak_bytes)

    @property
    def is_sound(self) -> bool:
        """Whether vicino kept its promises, which do not include speed."""
        agrees = not any(record.differing_rows for record in self.records.values())
        return agrees and self.peak_bytes <= self.case.memory


def array_bytes(case: Case) -> int:
    return case.query_count * case.k * 8


def disk_needed(case: Case) -> int:
    """Each set of points as input, spool and index; each answer; and the reordering of one."""
    points = case.points + (case.query_count if case.queries else 0)
    arrays = (len(case.peers) + len(case.methods) + 2) * (2 + case.by_radius)
    return points * (4 * case.data.bytes_per_point + 16) + arrays * array_bytes(case)


def log(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


class Trial:
    def __init__(self, case: Case, settings: Settings, folder: Path) -> None:
        self.case = case
        self.settings = settings
        self.folder = folder
        self.inputs: list[Path] = []
        self.limits = ["--memory", str(case.memory), "--threads", str(settings.threads)]

    def run(self) -> Outcome:
        log(f"{self.case.name}: making {self.case.points:,} points")
        for name, recipe, count in (
            ("data.npy", self.case.data, self.case.points),
            ("queries.npy", self.case.queries, self.case.query_count),
        ):
            if recipe:
                self.inputs.append(self.folder / name)
                recipe.make(self.settings.vicino, count, self.inputs[-1])
        records = self.time_contenders()
        log(f"{self.case.name}: checking the answers")
        self.check_answers(records)
        return Outcome(self.case, records, *self.build_index())

    def output_options(self) -> list[str]:
        return ["--output", "--distances", "--query-ids"][: 2 + self.case.by_radius]

    def outputs(self, contender: str) -> list[Path]:
        return [self.folder / f"{contender}{option}.npy" for option in self.output_options()]

    def join_arguments(self, contender: str) -> list[str | Path]:
        pairs = zip(self.output_options(), self.outputs(contender), strict=True)
        return [*self.inputs, *self.case.question, *(f"{option}={path}" for option, path in pairs)]

    def run_vicino(self, name: str) -> Run:
        """Under its own name, or that of a method."""
        command = "radius" if self.case.by_radius else "knn"
        line: list[str | Path] = [
            self.settings.vicino,
            command,
            *self.join_arguments(name),
            *self.limits,
        ]
        if name == VICINO:
            return run_process([*line, *self.case.options])
        return run_process([*line, "--method", name], self.settings.peer_time_limit)

    def run_peer(self, name: str) -> Run:
        program = [sys.executable, peers.__file__, name, *self.join_arguments(name)]
        threads = ["--threads", str(self.settings.threads)]
        return run_process([*program, *threads], self.settings.peer_time_limit)

    def run_floor(self) -> Run:
        run = run_floor(self.inputs, self.outputs(FLOOR), array_bytes(self.case))
        self.delete_outputs(FLOOR)
        return run

    def delete_outputs(self, contender: str) -> None:
        """Also waits for the disk, so that the next run does not pay for freeing the space."""
        for path in self.outputs(contender):
            path.unlink(missing_ok=True)
        os.sync()

    def time_contenders(self) -> dict[str, Record]:
        """Rounds are interleaved, so that a slow spell of the machine touches every contender."""
        contenders: dict[str, Callable[[], Run]] = {FLOOR: self.run_floor}
        contenders |= {
            name: partial(self.run_vicino, name) for name in (VICINO, *self.case.methods)
        }
        contenders |= {name: partial(self.run_peer, name) for name in self.case.peers}
        records = {name: Record() for name in contenders}
        for turn in range(-self.settings.warm_ups, self.settings.repeats):
            label = f"{self.case.name}: " + ("warm-up" if turn < 0 else f"run {turn + 1}")
            for name, record in records.items():
                if record.failure:
                    continue
                self.delete_outputs(name)
                try:
                    run = contenders[name]()
                except RunFailedError as error:
                    if name == VICINO:
                        raise
                    record.failure = str(error)
                    log(f"{label}, {name}: {error}")
                    continue
                log(f"{label}, {name}: {run.seconds:.2f} s")
                if turn >= 0:
                    record.runs.append(run)
        return records

    def check_answers(self, records: dict[str, Record]) -> None:
        problem = answers.Problem.load(self.inputs, self.case.space)
        ours = answers.Answer.load(self.outputs(VICINO))
        radius = self.case.radius if self.case.by_radius else 0
        records[VICINO].differing_rows = answers.rows_differing_from_scan(problem, ours, radius)
        for name in (*self.case.peers, *self.case.methods):
            if not records[name].failure:
                records[name].differing_rows = self.compare(problem, ours, name)

    def compare(self, problem: answers.Problem, ours: answers.Answer, name: str) -> int:
        theirs = answers.Answer.load(self.outputs(name))
        if name in self.case.methods:
            differ = (ours.ids != theirs.ids) | (ours.distances != theirs.distances)
            return int(differ.any(axis=1).sum())
        if self.case.by_radius:
            return answers.matches_differing_from_peer(ours, theirs)
        error = answers.tolerance(problem, keeps_float32=peers.PEERS[name].keeps_float32)
        return answers.rows_differing_from_peer(problem, ours, theirs, error)

    def build_index(self) -> tuple[Run, int, Run]:
        """The join's own index is temporary, so its size and a cold query need a separate build."""
        vicino, index = self.settings.vicino, self.folder / "data.vic"
        options = [*self.limits, *self.case.space.options]
        run = run_process([vicino, "build", index, self.inputs[0], *options, *self.case.options])
        info = json.loads(subprocess.check_output([vicino, "info", index, "--json"]))
        at = ",".join(["0.5"] * self.case.data.dimensions)
        drop_from_cache(index)
        query: list[str | Path] = ["--at", at, "-k", "10", "--output", self.folder / "cold.csv"]
        return run, int(info["bytes"]), run_process([vicino, "knn", index, *query, *self.limits])
