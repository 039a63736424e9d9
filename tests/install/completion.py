"""Types commands with tabs in them into a real shell on a terminal, and checks what they become.

Usage: completion.py bash|zsh|fish SCRIPT
"""

import os
import pty
import select
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# Only there to end a hang.
PATIENCE = 60

CASES = {
    "tran\t": "transfer-entropy",
    "--ver\t": "--version",
    "help ver\t": "help|verify",
    "knn poi\t--max-d\t1": "knn|points one.csv|--max-distance|1",
    "knn x --metric hav\t": "knn|x|--metric|haversine",
    "knn x --split=sl\t": "knn|x|--split=sliding-midpoint",
    "knn x --order a\t": "knn|x|--order|any",
    "knn x -o poi\t": "knn|x|-o|points one.csv",
    "knn x --temp-dir po\t": "knn|x|--temp-dir|pool",
    "knn x -k poi\t": "knn|x|-k|poi",
    "knn x --jso\t": "knn|x|--jso",
    "info x --jso\t": "info|x|--json",
    "append x y poi\t": "append|x|y|points one.csv",
    "generate sk\t": "generate|skew-normal",
}


def start_of(shell: str, script: Path) -> tuple[list[str], str]:
    """The command that starts the shell with no settings, and a line that loads the script."""
    file, folder = shlex.quote(str(script)), shlex.quote(str(script.parent))
    return {
        "bash": (["bash", "--norc"], f"source {file}"),
        "zsh": (["zsh", "-f"], f"fpath+=({folder}); autoload compinit; compinit -u -D"),
        "fish": (["fish", "--no-config"], f"source {file}"),
    }[shell]


def enter(terminal: int, line: str, log: Path) -> str:
    """Returns the arguments with which the line ran the stand-in for vicino."""
    log.write_text("")
    os.write(terminal, f"{line}\n".encode())
    screen, deadline = b"", time.monotonic() + PATIENCE
    while not log.read_text().endswith("\n"):
        if time.monotonic() > deadline:
            sys.exit(f"{line!r} did not run. The terminal shows {screen!r}")
        if select.select([terminal], [], [], 0.01)[0]:
            screen += os.read(terminal, 65536)
    # Shells differ in whether a directory keeps its slash.
    return log.read_text().rstrip("/\n")


def mistakes(shell: str, script: Path, home: Path) -> list[str]:
    (home / "points one.csv").touch()
    (home / "pool").mkdir()
    (home / "vicino").write_text('#!/bin/sh\nIFS="|"\necho "$*" >log\n')
    (home / "vicino").chmod(0o755)
    command, loading = start_of(shell, script)
    env = {"HOME": str(home), "PATH": f"{home}:{os.environ['PATH']}", "TERM": "xterm"}
    terminal, other_end = pty.openpty()
    with subprocess.Popen(
        ["setsid", "--ctty", *command],
        cwd=home,
        env=env,
        stdin=other_end,
        stdout=other_end,
        stderr=other_end,
    ) as process:
        try:
            enter(terminal, f"{loading}; vicino", home / "log")
            ran = {typed: enter(terminal, f"vicino {typed}", home / "log") for typed in CASES}
        finally:
            process.kill()
    # zsh completes a long option with "=" where the others put a space.
    return [
        f"{shell} made {typed!r} into {ran[typed]!r}, not {expected!r}"
        for typed, expected in CASES.items()
        if ran[typed].replace("=", "|") != expected.replace("=", "|")
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit("\n".join(mistakes(sys.argv[1], Path(sys.argv[2]), Path(scratch))) or 0)
