"""Parses numeric CSV with libvicino and with pyarrow, in this process, and prints Markdown.

The files are in the page cache. The exit status is 1 when the parsed values differ.
"""

import argparse
import ctypes
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.csv
from numpy.typing import NDArray

from main import BUILD, confine_to_cores
from report import figure, table

LEAST_MB_PER_SECOND = 300
# How each value is written, and the number of columns.
STYLES = {
    "shortest text of float64, 3 columns": ("{!r}", 3),
    "three decimals, 3 columns": ("{:.3f}", 3),
    "numpy.savetxt's 19 digits, 3 columns": ("{:.18e}", 3),
    "six digits, 128 columns": ("{:.6g}", 128),
}


class Results(ctypes.Structure):
    """The start of vicino_results."""

    _fields_ = (
        ("rows", ctypes.c_size_t),
        ("width", ctypes.c_size_t),
        ("ids", ctypes.c_void_p),
        ("neighbors", ctypes.c_void_p),
        ("distances", ctypes.c_void_p),
        ("coordinates", ctypes.c_void_p),
        ("dimensions", ctypes.c_uint32),
    )


def read_with_vicino(library: ctypes.CDLL, path: Path, blocks: list[bytes] | None = None) -> None:
    """Streams the points to a callback, which keeps them only if given `blocks`."""

    def receive(_user: int, address: int) -> int:
        if blocks is not None:
            run = Results.from_address(address)
            blocks.append(ctypes.string_at(run.coordinates, 8 * run.rows * run.dimensions))
        return 0

    callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)(receive)
    context, source, sink = ctypes.c_void_p(), ctypes.c_void_p(), ctypes.c_void_p()
    paths, count = (ctypes.c_char_p * 1)(bytes(path)), ctypes.c_size_t(1)
    with ExitStack() as cleanup:
        cleanup.callback(library.vicino_context_destroy, context)
        cleanup.callback(library.vicino_source_close, source)
        cleanup.callback(library.vicino_sink_close, sink)
        if (
            library.vicino_context_create(None, ctypes.byref(context))
            or library.vicino_source_open(context, paths, count, None, ctypes.byref(source))
            or library.vicino_sink_from_callback(context, callback, None, ctypes.byref(sink))
            or library.vicino_write_points(context, source, sink)
        ):
            library.vicino_context_message.restype = ctypes.c_char_p
            sys.exit(f"vicino failed: {library.vicino_context_message(context).decode()}")


def write_csv(path: Path, style: str, columns: int, megabytes: int) -> None:
    """Repeats one block of rows, far longer than a branch predictor remembers."""
    values = np.random.default_rng(1).uniform(-1000, 1000, (300_000 // columns, columns))
    block = "".join(",".join(map(style.format, row)) + "\n" for row in values.tolist())
    header = ",".join(f"c{column}" for column in range(columns)) + "\n"
    path.write_text(header + block * max(1, megabytes * 10**6 // len(block)))


def values_agree(library: ctypes.CDLL, path: Path) -> bool:
    blocks: list[bytes] = []
    read_with_vicino(library, path, blocks)
    theirs: NDArray[np.float64] = np.column_stack(pyarrow.csv.read_csv(path).columns)
    return b"".join(blocks) == theirs.tobytes()


def median_seconds(readers: list[Callable[[], object]], repeats: int) -> list[float]:
    """The readers alternate, so that a busy moment slows them alike."""
    seconds: list[list[float]] = [[] for _ in readers]
    for _ in range(repeats):
        for read, times in zip(readers, seconds, strict=True):
            began = time.perf_counter()
            read()
            times.append(time.perf_counter() - began)
    return [statistics.median(times) for times in seconds]


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/bench/csv-input", description=__doc__)
    add = parser.add_argument
    add("--megabytes", type=int, default=200, help="in each file (default: 200)")
    add("--repeats", type=int, default=5, help="timed rounds (default: 5)")
    add("--cores", type=int, default=2, help="that both are confined to (default: 2)")
    add("--library", type=Path, default=BUILD / "bench/libvicino.so", help="another build")
    given = parser.parse_args()
    cores = confine_to_cores(given.cores)
    pyarrow.set_cpu_count(cores)
    library = ctypes.CDLL(given.library.resolve())

    rows, speeds, ratios, sound = [], [], [], True
    with tempfile.TemporaryDirectory(prefix="bench-data-", dir=BUILD) as folder:
        path = Path(folder) / "points.csv"
        for title, (style, columns) in STYLES.items():
            write_csv(path, style, columns, given.megabytes)
            agree = values_agree(library, path)  # which also warms both up
            ours, theirs = median_seconds(
                [partial(read_with_vicino, library, path), partial(pyarrow.csv.read_csv, path)],
                given.repeats,
            )
            megabytes = path.stat().st_size / 1e6
            speeds.append(megabytes / ours)
            ratios.append(theirs / ours)
            sound &= agree
            cells = [f"{speeds[-1]:.0f}", f"{megabytes / theirs:.0f}", f"{ratios[-1]:.2f}"]
            rows.append([title, *cells, "equal to the bit" if agree else "**differ**"])

    print(f"{cores} cores, pyarrow {pyarrow.__version__}, medians of {given.repeats} rounds.\n")
    print(table(["File", "vicino (MB/s)", "pyarrow (MB/s)", "Ratio", "Values"], rows) + "\n")
    print(figure("Slowest MB/s", min(speeds), least=LEAST_MB_PER_SECOND))
    print(figure("Least ratio to pyarrow", min(ratios), least=1))
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
