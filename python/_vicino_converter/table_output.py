"""Turns the library's CSV into Parquet or Arrow, with the rows that its numbers stand for."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from vicino import InputError
from vicino._arrow_schemas import beside, with_gaps

from . import gather, table_cells, table_geometry, table_words, table_writer
from .gather_batches import numbers_of, side_by_side
from .gather_files import Files
from .table_survey import Survey, cell_type, survey
from .table_words import Cell, Rows


class _Part(NamedTuple):
    """The columns that one cell of each line gives."""

    at: int
    given: Cell | Rows
    survey: Survey
    schema: Any
    files: Files | None = None


def _part(at: int, given: Cell | Rows, found: Survey, format: str) -> _Part:
    if isinstance(given, Cell):
        schema = pa.schema([(given.name, found.guess.type if found.guess else cell_type(given))])
        return _Part(at, given, found, with_gaps(schema, [given.name] if found.nulls else []))
    files = Files(given, found, format)
    return _Part(at, given, found, files.schema, files)


def _gathered(
    part: _Part, files: Files, lines: Iterator[Any], source: int, width: int, directory: str
) -> Iterator[Any]:
    numbers = (numbers_of(batch[str(part.at)]) for batch in lines)
    if isinstance(part.given, Rows) and part.given.is_ascending:
        return gather.ascending(files.read(), files.carried, numbers)
    again = table_cells.read(source, width, {part.at: pa.int64()})
    preview = (numbers_of(batch.column(0)) for batch in again)
    rows, count = range(part.survey.highest + 1), part.survey.lines - part.survey.nulls
    return gather.in_any_order(files.read, files.carried, numbers, preview, rows, count, directory)


def _batches(
    parts: Sequence[_Part], schema: Any, source: int, width: int, directory: str
) -> Iterator[Any]:
    lines = table_cells.read(source, width, {part.at: cell_type(part.given) for part in parts})
    numbered = [(part, part.files) for part in parts if part.files]
    own, *copies = gather.copies(lines, 1 + len(numbered))
    streams = [
        _gathered(part, files, copy, source, width, directory)
        for (part, files), copy in zip(numbered, copies, strict=True)
    ]
    for cells, *rows in side_by_side([own, *streams]):
        arrays = []
        for part in parts:
            column, guess = cells[str(part.at)], part.survey.guess
            if part.files:
                arrays += part.files.unpack(rows.pop(0))
            else:
                arrays.append(guess.convert(column) if guess else column)
        yield pa.RecordBatch.from_arrays(arrays, schema=schema)


def write(
    format: str,
    words: list[bytes],
    source: int,
    target: int,
    name: str,
    directory: str,
    threads: int,
) -> None:
    """From the descriptor `source` to `target`. `name` is the output's, for messages."""
    cells = table_words.parse(words)
    try:
        parts = [
            _part(at, given, found, format)
            for at, (given, found) in enumerate(zip(cells, survey(source, cells), strict=True))
            if isinstance(given, Cell) or given.fields
        ]
        whole = beside(*(part.schema for part in parts))
        schema = pa.schema([table_geometry.as_written(f, format) for f in whole], whole.metadata)
        batches = _batches(parts, schema, source, len(cells), directory)
        table_writer.write(format, batches, schema, target, threads)
    except (pa.ArrowInvalid, pa.ArrowTypeError, pa.ArrowNotImplementedError) as error:
        raise InputError(
            f"{name} cannot hold these rows ({error}): write another format"
        ) from error
