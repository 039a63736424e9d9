"""Times a process, and reads its peak memory and its use of the disk."""

import os
import signal
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO


class RunFailedError(Exception):
    """The text says why, briefly enough for a table."""


class RunTimedOutError(RunFailedError):
    pass


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_bytes: int = 0
    disk_bytes_read: int = 0


def run_process(
    command: Sequence[str | Path],
    time_limit: float | None = None,
    stdin: IO[bytes] | None = None,
    stdout: IO[bytes] | None = None,
) -> Run:
    # GNU time reads the peak, because a child of this process would start with this one's peak.
    began = time.perf_counter()
    with subprocess.Popen(
        ["/usr/bin/time", "--quiet", "--format=%M %I", *command],
        stdin=stdin,
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        process_group=0,
    ) as process:
        try:
            _, errors = process.communicate(timeout=time_limit)
        except subprocess.TimeoutExpired:
            raise RunTimedOutError(f"not finished in {time_limit:g} s") from None
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    seconds = time.perf_counter() - began
    *messages, usage = errors.splitlines()
    peak_kibibytes, sectors_read = map(int, usage.split())
    if process.returncode != 0:
        raise RunFailedError(messages[-1] if messages else f"exit status {process.returncode}")
    return Run(seconds, peak_kibibytes * 1024, sectors_read * 512)


def drop_from_cache(folder: Path) -> None:
    """Its files must be synced, and mapped by no process."""
    for path in folder.iterdir():
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
