"""Parquet, and Arrow's own files and streams, through pyarrow."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from vicino._read.arrow import open_parquet, parquet_batches, with_native_geometry

from .sources import BATCH_BYTES, Source

_MOST_ROWS = 2**16
_END_OF_STREAM = b"\0\0\0\0"


def _open(path: str) -> Any:
    """Given a name, pyarrow would look for a URI in it, and need it to be UTF-8."""
    return pa.OSFile(path.encode(errors="surrogateescape"))


class _Parquet:
    def __init__(self, path: str) -> None:
        self._path = path
        with _open(path) as handle:
            file = open_parquet(handle)
            self.schema = with_native_geometry(file.schema_arrow, file.metadata)
            self.rows: int | None = file.metadata.num_rows

    def batches(self, fields: list[str]) -> Iterator[Any]:
        with _open(self._path) as handle:
            file = open_parquet(handle)
            for number in range(file.num_row_groups):
                group = file.metadata.row_group(number)
                size = min(BATCH_BYTES // _row_bytes(group, fields) + 1, _MOST_ROWS)
                yield from parquet_batches(file, fields, size, [number])


def _row_bytes(group: Any, fields: list[str]) -> int:
    """Values that repeat take little of the file, so each counts as at least a number."""
    wanted = set(fields)
    total = sum(
        max(column.total_uncompressed_size, 8 * column.num_values)
        for column in map(group.column, range(group.num_columns))
        if wanted & {column.path_in_schema, column.path_in_schema.partition(".")[0]}
    )
    return int(total // max(group.num_rows, 1) + 1)


class _Arrow:
    def __init__(self, path: str) -> None:
        self._path = path
        self.rows: int | None = None
        with _open(path) as handle:
            self._is_stream = handle.read(6) != b"ARROW1"
            handle.seek(0)
            self.schema = self._reader(handle, None).schema
            # A stream that was cut between two batches would read as a shorter one.
            handle.seek(handle.size() - len(_END_OF_STREAM))
            if self._is_stream and handle.read() != _END_OF_STREAM:
                raise EOFError("it lacks the mark that ends a stream")

    def _reader(self, handle: Any, fields: list[int] | None) -> Any:
        options = pa.ipc.IpcReadOptions(included_fields=fields, use_threads=False)
        return (pa.ipc.open_stream if self._is_stream else pa.ipc.open_file)(
            handle, options=options
        )

    def batches(self, fields: list[str]) -> Iterator[Any]:
        with _open(self._path) as handle:
            reader = self._reader(handle, sorted(map(self.schema.get_field_index, fields)))
            stored = (
                reader
                if self._is_stream
                else map(reader.get_batch, range(reader.num_record_batches))
            )
            for batch in stored:
                # Reading checks no offset, and one that is damaged leads outside its buffer.
                batch.validate(full=True)
                size = min(BATCH_BYTES * batch.num_rows // (batch.nbytes + 1) + 1, _MOST_ROWS)
                yield from (batch.slice(at, size) for at in range(0, batch.num_rows, size))


def open_source(format: str, path: str, _dataset: str | None) -> Source:
    return _Parquet(path) if format == "parquet" else _Arrow(path)
