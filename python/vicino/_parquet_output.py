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
from ._results import Counts, Pairs, Points, Predictions, Summary

BUFFERS = 16 * 2**20
"""For a chunk in long form, and its encoded pages."""


def _rows(kept: NDArray[np.bool_], **columns: NDArray[Any]) -> list[tuple[str, NDArray[Any]]]:
    return [(name, values[kept]) for name, values in columns.items()]


def _columns(chunk: Any, axes: Sequence[str] | None) -> list[tuple[str, NDArray[Any]]]:
    if isinstance(chunk, Points):
        width = chunk.coordinates.shape[1]
        axes = axes or ("xyz"[:width] if width <= 3 else [f"x{i + 1}" for i in range(width)])
        return [("id", chunk.ids), *zip(axes, chunk.coordinates.T, strict=True)]
    if isinstance(chunk, Counts):
        return _rows(chunk.counts >= 0, query=chunk.queries, count=chunk.counts)
    if isinstance(chunk, Pairs):
        return [("a", chunk.a), ("b", chunk.b), ("distance", chunk.distances)]
    if isinstance(chunk, Summary):
        return _rows(
            chunk.counts >= 0,
            query=chunk.queries,
            mean_distance=chunk.mean_distances,
            kth_distance=chunk.kth_distances,
        )
    if isinstance(chunk, Predictions):
        values = np.asarray(chunk.predictions)
        made = ~np.ma.getmaskarray(chunk.predictions) & (values == values)
        return _rows(made, query=chunk.queries, prediction=values)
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


def _array(values: NDArray[Any]) -> Any:
    if values.dtype == object:
        return pa.array(values, pa.string())
    # From a buffer, because pyarrow.array() imports pandas.
    buffers = [None, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


class Writer:
    """Each chunk becomes a row group. The first gives the types, or else `empty` does."""

    def __init__(self, file: BinaryIO, empty: Any, axes: Sequence[str] | None) -> None:
        self._file, self._empty, self._axes = file, empty, axes
        self._writer: Any = None

    def write(self, chunk: Any) -> None:
        names, arrays = zip(*_columns(chunk, self._axes), strict=True)
        table = pa.Table.from_arrays(list(map(_array, arrays)), list(names))
        if not self._writer:
            self._writer = pq.ParquetWriter(self._file, table.schema, use_dictionary=False)
        self._writer.write_table(table)

    def close(self) -> None:
        if not self._writer:
            self.write(self._empty)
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
