"""Reads the library's CSV a block at a time."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa
import pyarrow.csv

BLOCK_BYTES = 2**20


def _last_line_end(text: bytes) -> int:
    """The last that lies outside quotation marks, or -1."""
    end = text.rfind(b"\n")
    is_quoted = b'"' in text and text.count(b'"', 0, max(end, 0)) % 2
    while is_quoted and end > 0:
        end, later = text.rfind(b"\n", 0, end), end
        is_quoted = (1 + text.count(b'"', max(end, 0), later)) % 2
    return end


def _blocks(descriptor: int) -> Iterator[memoryview]:
    """Whole lines, after one that is to be skipped: the header, or else an empty one.

    pyarrow's own streaming reads far ahead, and refuses a line that is longer than a block. The
    empty line keeps it from taking the start of a cell for a byte order mark.
    """
    at, size = 0, BLOCK_BYTES
    while len(text := os.pread(descriptor, size, at)) == size:
        if (end := _last_line_end(text)) > 0:
            yield memoryview(text)[: end + 1]
            at, size = at + end, BLOCK_BYTES
        else:
            size *= 2
    yield memoryview(text)


def read(descriptor: int, width: int, types: Mapping[int, Any]) -> Iterator[Any]:
    """Batches of the cells at some positions in a line of `width`, named by those positions."""
    names = list(map(str, range(width)))
    parsing = pyarrow.csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False)
    converting = pyarrow.csv.ConvertOptions(
        column_types={str(at): kind for at, kind in types.items()},
        include_columns=list(map(str, types)),
        null_values=[""],
        strings_can_be_null=True,
    )
    for block in _blocks(descriptor):
        reading = pyarrow.csv.ReadOptions(
            use_threads=False,
            block_size=len(block) + 1,
            column_names=names,
            skip_rows_after_names=1,
        )
        table = pyarrow.csv.read_csv(pa.py_buffer(block), reading, parsing, converting)
        yield from (batch for batch in table.to_batches() if batch.num_rows)
