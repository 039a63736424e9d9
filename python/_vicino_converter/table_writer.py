"""Writes batches as Parquet or as an Arrow file."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from .gather_batches import at_least, joined

# The writer keeps a record of each row group until the end, so they should not be small.
GROUP_BYTES = 16 * 2**20
BATCH_BYTES = 2 * 2**20


def _dictionary_columns(schema: Any) -> list[str]:
    """Floats seldom repeat, and trying a dictionary for them takes longer than writing them."""
    empty = pa.BufferOutputStream()
    pq.ParquetWriter(empty, schema).close()
    leaves = pq.read_metadata(pa.BufferReader(empty.getvalue())).schema
    return [leaf.path for leaf in leaves if leaf.physical_type not in ("FLOAT", "DOUBLE")]


def _open(format: str, file: Any, schema: Any) -> Any:
    if format == "parquet":
        return pq.ParquetWriter(file, schema, use_dictionary=_dictionary_columns(schema))
    return pa.ipc.new_file(file, schema)


def write(format: str, batches: Iterator[Any], schema: Any, target: int, threads: int) -> None:
    """With a second thread, a group is encoded while the next is gathered."""

    def put(group: list[Any]) -> None:
        if format == "parquet":
            writer.write_table(pa.Table.from_batches(group, schema), row_group_size=2**26)
        else:
            writer.write_batch(joined(group, schema))
        group.clear()

    size = GROUP_BYTES if format == "parquet" else BATCH_BYTES
    with (
        open(target, "wb", closefd=False) as file,
        _open(format, file, schema) as writer,
        ThreadPoolExecutor(1) as pool,
    ):
        writing: Future[None] | None = None
        while group := at_least(size, batches)[0]:
            if writing:
                writing.result()
            writing = pool.submit(put, group)
            if threads == 1:
                writing.result()
        if writing:
            writing.result()
