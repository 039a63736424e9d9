"""Results as a Parquet file, with the columns that CSV has."""

import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from ._errors import ArgumentError
from ._results import Counts, Matches, Points

BUFFERS = 16 * 2**20
"""For a chunk in long form, and its encoded pages."""


def _columns(chunk: Any, axes: Sequence[str] | None) -> list[tuple[str, NDArray[Any]]]:
    if isinstance(chunk, Points):
        width = chunk.coordinates.shape[1]
        axes = axes or ("xyz"[:width] if width <= 3 else [f"x{i + 1}" for i in range(width)])
        return [("id", chunk.ids), *zip(axes, chunk.coordinates.T, strict=True)]
    if isinstance(chunk, Counts):
        return [("query", chunk.queries), ("count", chunk.counts)]
    if not isinstance(chunk, Matches):
        return list(chunk._asdict().items())
    if chunk.ids.ndim == 1:
        return [("query", chunk.queries), ("neighbor", chunk.ids), ("distance", chunk.distances)]
    found = chunk.ids >= 0
    rows, ranks = np.nonzero(found)
    return [
        ("query", chunk.queries[rows]),
        ("rank", ranks + 1),
        ("neighbor", chunk.ids[found]),
        ("distance", chunk.distances[found]),
    ]


def _table(chunk: Any, axes: Sequence[str] | None) -> Any:
    """From buffers, because pyarrow.array() would import pandas."""
    names, arrays = [], []
    for name, values in _columns(chunk, axes):
        buffers = [None, pa.py_buffer(np.ascontiguousarray(values))]
        arrays.append(
            pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)
        )
        names.append(name)
    return pa.Table.from_arrays(arrays, names)


class Writer:
    """Each chunk becomes a row group."""

    def __init__(self, file: BinaryIO, empty: Any, axes: Sequence[str] | None) -> None:
        self._axes = axes
        self._writer = pq.ParquetWriter(file, _table(empty, axes).schema, use_dictionary=False)

    def write(self, chunk: Any) -> None:
        self._writer.write_table(_table(chunk, self._axes))

    def close(self) -> None:
        self._writer.close()


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """A file that gets its name, once synced, only if the block succeeds."""
    target = path.resolve()
    if str(path) == "-" or (target.exists() and not target.is_file()):
        raise ArgumentError(f"{path} is not a regular file, which Parquet output needs")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(f"{path} is read-only: write to another file")
    hidden = target.with_name(f".vicino-{secrets.token_hex(8)}")
    folder = os.open(target.parent, os.O_RDONLY | os.O_DIRECTORY)
    try:
        with _create(hidden) as file:
            yield file
            file.flush()
            if target.exists():
                os.fchmod(file.fileno(), target.stat().st_mode & 0o777)
            os.fsync(file.fileno())
            if not hidden.exists():
                os.link(f"/proc/self/fd/{file.fileno()}", hidden.name, dst_dir_fd=folder)
        hidden.replace(target)
        os.fsync(folder)
    finally:
        os.close(folder)
        hidden.unlink(missing_ok=True)


def _create(hidden: Path) -> BinaryIO:
    """Without a name where the file system allows, so that even SIGKILL leaves nothing."""
    try:
        return os.fdopen(os.open(hidden.parent, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb")
    except OSError:
        return hidden.open("xb")
