"""Reports of progress, and the line that shows them."""

import sys
from typing import NamedTuple


class Progress(NamedTuple):
    """How far a phase, such as "reading" or "searching", has come. `total` is None if unknown."""

    phase: str
    done: int
    total: int | None
    seconds: float


class ProgressLine:
    """One line on standard error, which terminals and notebooks redraw in place."""

    def __init__(self) -> None:
        self._width = 0

    def __call__(self, progress: Progress) -> None:
        phase, done, total, seconds = progress
        share = f" of {total:,} ({min(done / total, 1):.0%})" if total else ""
        self._draw(f"vicino: {phase} {done:,}{share}, {seconds:.1f} s")

    def erase(self) -> None:
        if self._width:
            self._draw("")

    def _draw(self, text: str) -> None:
        print(f"\r{text:{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = len(text)
