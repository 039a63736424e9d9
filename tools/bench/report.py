"""The results as Markdown."""

import os
import platform
import re
import subprocess
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from answers import SAMPLED_QUERIES
from cases import MIB
from peers import PEERS
from trial import FLOOR, VICINO, Outcome, Record, Settings


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines
    )


def version_of(package: str) -> str:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"{package} not installed"


def describe_machine(settings: Settings, outcomes: dict[str, Outcome]) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / (1 << 30)
    vicino = subprocess.check_output([settings.vicino, "--version"], text=True).strip()
    probe = [str(settings.vicino), "generate", "uniform", "-n", "1", "-d", "1", "--stats"]
    stats = subprocess.run(probe, capture_output=True, text=True, check=True).stderr
    isa = re.findall(r"instruction set +(\w+)", stats)[0]
    used = {PEERS[name].package for outcome in outcomes.values() for name in outcome.case.peers}
    return (
        f"{model[1] if model else platform.machine()}, {settings.threads} cores, {memory:.0f} GiB, "
        f"Linux {platform.release()}. {vicino} ({isa}), Python {platform.python_version()}, "
        f"{', '.join(map(version_of, ['numpy', *sorted(used)]))}. "
        f"File to file, index build and sync included. "
        f"Warm-up rounds: {settings.warm_ups}; timed rounds: {settings.repeats}."
    )


def describe_answers(name: str, record: Record, queries: int) -> str:
    if name == FLOOR:
        return ""
    if record.differing_rows:
        return f"**{record.differing_rows:,} rows differ**"
    return (
        f"{min(queries, SAMPLED_QUERIES)} sampled rows equal a scan"
        if name == VICINO
        else "all agree"
    )


def contender_row(name: str, outcome: Outcome) -> list[str]:
    record = outcome.records[name]
    if record.failure:
        return [name, record.failure, "", "", "", ""]
    times = [run.seconds for run in record.runs]
    return [
        "I/O floor" if name == FLOOR else name,
        f"{record.seconds:.2f}",
        f"{min(times):.2f} to {max(times):.2f}",
        f"{record.seconds / outcome.records[VICINO].seconds:.2f}",
        f"{record.peak_bytes / MIB:,.0f}" if record.peak_bytes else "",
        describe_answers(name, record, outcome.case.query_count),
    ]


def figure(
    what: str, value: float, *, least: float | None = None, most: float | None = None
) -> str:
    text = f"- {what}: {value:.2f}"
    if least is not None:
        return f"{text} (target at least {least:g}: {'met' if value >= least else '**missed**'})"
    if most is not None:
        return f"{text} (target at most {most:g}: {'met' if value <= most else '**missed**'})"
    return text


def seconds_per_point(outcome: Outcome) -> float:
    return outcome.records[VICINO].seconds / outcome.case.points


def figures(outcome: Outcome, outcomes: dict[str, Outcome]) -> Iterator[str]:
    case, records = outcome.case, outcome.records
    if finished := [records[name].seconds for name in case.peers if not records[name].failure]:
        speedup = min(finished) / records[VICINO].seconds
        yield figure("Speed-up over the fastest peer", speedup, least=case.speedup)
    if finished := [records[name].seconds for name in case.methods if not records[name].failure]:
        regret = records[VICINO].seconds / min(finished)
        yield figure("Time against the best method", regret, most=case.regret)
    yield figure("Microseconds per point", 1e6 * seconds_per_point(outcome))
    if case.slowdown:
        most, baseline = case.slowdown
        ratio = seconds_per_point(outcome) / seconds_per_point(outcomes[baseline])
        yield figure(f"Time per point against `{baseline}`", ratio, most=most)
    yield figure("Seconds for `vicino build` alone", outcome.build.seconds)
    yield figure("Peak MiB of join and build", outcome.peak_bytes / MIB, most=case.memory / MIB)
    yield figure("Index bytes per point", outcome.index_bytes / case.points, most=case.index_bytes)
    megabytes = outcome.cold_query.disk_bytes_read / 1e6
    yield figure(
        "MB from disk for one query on the cold index", megabytes, most=case.cold_megabytes
    )


def section(outcome: Outcome, outcomes: dict[str, Outcome]) -> str:
    case = outcome.case
    options = " ".join([*case.question, f"--memory {case.memory // MIB}M", *case.options])
    header = ["Program", "Median (s)", "Range (s)", "Time / vicino's", "Peak (MiB)", "Answers"]
    rows = [contender_row(name, outcome) for name in [VICINO, *case.methods, *case.peers, FLOOR]]
    return "\n\n".join(
        [
            f"### {case.name}",
            f"{case.points:,} points, {case.title}, `{options}`.",
            table(header, rows),
            "\n".join(figures(outcome, outcomes)),
        ]
    )


def render(settings: Settings, outcomes: dict[str, Outcome]) -> str:
    sections = [section(outcome, outcomes) for outcome in outcomes.values()]
    return "\n\n".join([describe_machine(settings, outcomes), *sections])
