"""An external distribution sort of record batches, by their first column of int64."""

import os
import tempfile
from array import array
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from vicino._arrow_rows import array_of

from .gather_batches import Held, at_least, joined, numbers_of

RUN_BYTES = 12 * 2**20
"""What is sorted in memory, or distributed at once."""
MOST_BUCKETS = 256


class _Bucket:
    """Pieces of a file that all share, so a sort has one descriptor for each level it descends."""

    def __init__(self, file: BinaryIO, schema: Any) -> None:
        self._file = file
        self._schema = schema
        self._starts = array("q")
        self.lengths = array("q")
        self.keys = range(0)

    def add(self, batch: Any) -> None:
        keys = numbers_of(batch.column(0))
        ends = [int(keys.min()), int(keys.max()), *self.keys[:1], *self.keys[-1:]]
        self.keys = range(min(ends), max(ends) + 1)
        self._starts.append(self._file.tell())
        self.lengths.append(self._file.write(batch.serialize()))

    def read(self) -> Iterator[Any]:
        self._file.flush()
        for start, length in zip(self._starts, self.lengths, strict=True):
            piece = pa.py_buffer(os.pread(self._file.fileno(), length, start))
            yield pa.ipc.read_record_batch(piece, self._schema)


def _distribute(batch: Any, keys: range, buckets: list[_Bucket]) -> None:
    width = -(-len(keys) // len(buckets))
    chosen = ((numbers_of(batch.column(0)) - keys.start) // width).astype(np.uint8)
    parts = np.split(np.argsort(chosen, kind="stable"), np.cumsum(np.bincount(chosen))[:-1])
    for bucket, rows in zip(buckets, parts, strict=False):
        if len(rows):
            bucket.add(batch.take(array_of(rows)))


def _drained(run: list[Any]) -> Any:
    """One batch in place of the list's, so that both are not held for long."""
    batch = joined(run, run[0].schema)
    run.clear()
    return batch


def sort(
    batches: Iterator[Any], keys: range, directory: str, size: int | None = None
) -> Iterator[Any]:
    """Rows with equal keys come in no stated order. `size` is their bytes, if that is known."""
    if len(keys) == 1:
        yield from batches
        return
    run, is_all = at_least(RUN_BYTES, batches)
    if not run:
        return
    if is_all:
        batch = _drained(run)
        yield from Held(batch).take(np.argsort(numbers_of(batch.column(0))))
        return
    count = min(2 + 2 * size // RUN_BYTES, MOST_BUCKETS) if size else MOST_BUCKETS
    with tempfile.TemporaryFile(dir=directory) as file:
        buckets = [_Bucket(file, run[0].schema) for _ in range(count)]
        while run:
            _distribute(_drained(run), keys, buckets)
            run, _ = at_least(RUN_BYTES, batches)
        for bucket in buckets:
            yield from sort(bucket.read(), bucket.keys, directory, sum(bucket.lengths))
