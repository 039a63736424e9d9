"""Streams of record batches, cut and joined by their size in bytes."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from vicino._arrow_rows import indices_of

Numbers: TypeAlias = NDArray[np.int64]

PIECE_BYTES = 2 * 2**20


def numbers_of(array: Any) -> Numbers:
    """Of int64, with -1 for null. Arrow's own conversions import pandas."""
    valid, data = array.buffers()
    end = array.offset + len(array)
    values = np.frombuffer(data, np.int64, end)
    if array.null_count:
        bits = np.unpackbits(np.frombuffer(valid, np.uint8), count=end, bitorder="little")
        values = np.where(bits, values, -1)
    return values[array.offset :]


def _offsets(array: Any, dtype: type) -> NDArray[Any]:
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array) + 1)[array.offset :]


def _sizes(array: Any) -> Any:
    """About the bytes that each value takes, or one integer for all."""
    array = array.storage if isinstance(array, pa.ExtensionArray) else array
    kind, types = array.type, pa.types
    if not len(array):
        return 0
    if types.is_string(kind) or types.is_binary(kind):
        return np.diff(_offsets(array, np.int32)).astype(np.int64) + 4
    if types.is_large_string(kind) or types.is_large_binary(kind):
        return np.diff(_offsets(array, np.int64)) + 8
    if types.is_struct(kind):
        return sum(_sizes(array.field(at)) for at in range(kind.num_fields))
    if types.is_fixed_size_list(kind):
        ends = (np.arange(len(array) + 1) + array.offset) * kind.list_size
    elif types.is_list(kind) or types.is_map(kind) or types.is_large_list(kind):
        ends = _offsets(array, np.int64 if types.is_large_list(kind) else np.int32)
    else:
        return int(array.nbytes) // len(array) + 1
    items = _sizes(array.values[int(ends[0]) : int(ends[-1])])
    if isinstance(items, int):
        return np.diff(ends).astype(np.int64) * items + 8
    return np.diff(np.concatenate([[0], np.cumsum(items)])[ends - ends[0]]) + 8


class Held:
    """A batch to take rows from. One large row may be asked for any number of times."""

    def __init__(self, batch: Any) -> None:
        self._batch = batch
        self._sizes = np.broadcast_to(sum(map(_sizes, batch.columns)), len(batch))
        self._largest = int(self._sizes.max(initial=0))

    def take(self, rows: Numbers) -> Iterator[Any]:
        """In pieces of about PIECE_BYTES. The number -1 gives a row of nulls."""
        cuts: Sequence[int] = ()
        if self._largest * len(rows) > PIECE_BYTES:
            pieces = np.cumsum(self._sizes[rows]) // PIECE_BYTES
            cuts = (np.flatnonzero(np.diff(pieces)) + 1).tolist()
        for part in np.split(rows, cuts):
            yield self._batch.take(indices_of(part))


def joined(batches: Sequence[Any], schema: Any) -> Any:
    if len(batches) == 1:
        return batches[0]
    columns = [
        pa.concat_arrays([batch.column(at) for batch in batches] or [pa.nulls(0, field.type)])
        for at, field in enumerate(schema)
    ]
    return pa.RecordBatch.from_arrays(columns, schema=schema)


def at_least(size: int, batches: Iterator[Any]) -> tuple[list[Any], bool]:
    """The next batches, until they take `size` bytes; and whether the stream ended first."""
    taken, total = [], 0
    for batch in batches:
        taken.append(batch)
        # Batches share their dictionaries, and a column takes some memory even if it is empty.
        total += sum(getattr(column, "indices", column).nbytes + 512 for column in batch.columns)
        if total >= size:
            return taken, False
    return taken, True


def side_by_side(streams: Sequence[Iterable[Any]]) -> Iterator[list[Any]]:
    """Slices of one length, of streams that have the same number of rows."""
    sources = [filter(len, stream) for stream in streams]
    heads: list[Any] = [next(source, None) for source in sources]
    while all(head is not None for head in heads):
        rows = min(map(len, heads))
        yield [head[:rows] for head in heads]
        heads = [
            head[rows:] if len(head) > rows else next(source, None)
            for head, source in zip(heads, sources, strict=True)
        ]
