"""Starts the converter for a job, as tools/cli/converter.c does for the command."""

import errno
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path


def _environment() -> dict[str, str]:
    """It imports what this process would, but nothing from the working directory."""
    folders = [each for each in map(Path, sys.path) if each.is_absolute() and each.exists()]
    elsewhere = (str(folder) for folder in folders if not folder.samefile("."))
    return {**os.environ, "PYTHONPATH": os.pathsep.join(elsewhere)}


class Converter:
    def __init__(self) -> None:
        self._process = 0

    def start(self, _user: object, socket: int) -> int:
        """Returns 0 or an errno. Ctrl-C is blocked in it, since the job stops it."""
        self.stop()
        try:
            self._process = os.posix_spawn(
                sys.executable or "",
                [sys.executable or "python3", "-P", "-m", "_vicino_converter"],
                _environment(),
                file_actions=[
                    (os.POSIX_SPAWN_DUP2, socket, 0),
                    (os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0),
                    (os.POSIX_SPAWN_DUP2, 1, 2),
                ],
                setsigmask=[signal.SIGINT],
            )
        except OSError as error:
            return error.errno or errno.EIO
        return 0

    def stop(self) -> None:
        process, self._process = self._process, 0
        with suppress(ChildProcessError):  # The program may reap its children itself.
            if process and os.waitpid(process, os.WNOHANG)[0] == 0:
                os.kill(process, signal.SIGKILL)
                os.waitpid(process, 0)
