"""Describes a file's columns to the library, and supplies their rows."""

import hashlib
import itertools
import os
import sys
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from vicino._errors import InputError
from vicino._read.arrow_fields import Fields, Group
from vicino._read.blocks import RowError, rounded

from .cells import offsets_and_bytes, text_of
from .protocol import Reply
from .sources import SAMPLE_ROWS, open_source

_LONGEST_CRS = 500
_REMEMBERED_BYTES = 2**24


class _Column(NamedTuple):
    group: Group
    at: int

    @property
    def name(self) -> str:
        return str(self.group.columns[self.at].name)


class _File(NamedTuple):
    format: str
    path: str
    dataset: str
    version: tuple[int, ...]
    """What is remembered of the file holds while this stays the same."""


def _file(format: str, path: str, dataset: str) -> _File:
    about = Path(path).stat()
    return _File(format, path, dataset, (about.st_ino, about.st_size, about.st_ctime_ns))


class _Table:
    def __init__(self, file: _File) -> None:
        self.source = open_source(file.format, file.path, file.dataset)
        self.is_vague = False
        """No row shows how long its lists are, or whether its points have a z."""
        fields = Fields(self.source.schema, self._sample, file.path, whole_rows=True)
        self.declared = fields.declared
        self.columns = [_Column(g, at) for g in fields.groups for at in range(len(g.columns))]
        if not self.columns:
            raise InputError(f"{file.path} has no columns: give another file")

    def _sample(self, field: str) -> Any:
        head = getattr(self.source, "head", None)
        for batch in self.source.batches([field]) if head is None else [head]:
            if batch.num_rows:
                return batch[field][:SAMPLE_ROWS]
        self.is_vague = True
        return pa.nulls(0, self.source.schema.field(field).type)


_table_of = lru_cache(maxsize=2)(_Table)


# ---- Describing ----


class _Descriptions(dict[_File, bytes]):
    """A job describes each of its files several times. Forgetting the oldest would forget each just
    before it is wanted, so once this is full it takes no more."""

    size = 0

    def __missing__(self, file: _File) -> bytes:
        description = _description_of(_table_of(file))
        if self.size < _REMEMBERED_BYTES:
            self.size += sys.getsizeof(description) + 4 * sys.getsizeof(file.path)
            self[file] = description
        return description


def _description_of(table: _Table) -> bytes:
    declared, rows = table.declared, table.source.rows
    crs = declared.crs or ""
    if len(os.fsencode(crs)) > _LONGEST_CRS:
        crs = f"'{crs[:40]}' ({hashlib.sha256(crs.encode()).hexdigest()[:8]})"
    rows = 0 if table.is_vague else rows
    words = ["" if rows is None else str(rows), crs, str(declared.axes), str(int(table.is_vague))]
    for column in table.columns:
        dtype = column.group.dtype
        words += [column.name, column.group.field, "text" if dtype is None else dtype.name]
    return "".join(word.replace("\0", " ") + "\0" for word in words).encode(errors="replace")


_descriptions = _Descriptions()


def describe(format: str, path: str, dataset: str) -> bytes:
    """Words: the rows and the reference system, or empty ones; how many columns are a geometry's
    axes; 1 if it is vague; and the name, the field and the type of each column."""
    return _descriptions[_file(format, path, dataset)]


# ---- Reading ----


def _points(batch: Any, columns: Sequence[_Column], dtype: str, may_round: bool) -> NDArray[Any]:
    points = np.empty((batch.num_rows, len(columns)), dtype)
    axis = 0
    for group, run in itertools.groupby(columns, key=lambda column: column.group):
        places = [column.at for column in run]
        piece = np.take(group.extract(batch[group.field]), places, axis=1)
        values, missing = np.ma.getdata(piece), np.ma.getmask(piece)
        out = points[:, axis : axis + len(places)]
        with np.errstate(all="ignore"):
            np.copyto(out, values, casting="unsafe")
            changed = None if may_round else rounded(values, out)
        if changed is not None and (changed := changed & ~missing).any():
            row, offset = np.argwhere(changed)[0]
            raise RowError(
                f"{out.dtype} cannot hold {values[row, offset]} in column "
                f"{columns[axis + offset].name!r} exactly: to take the nearest, give --dtype f64",
                row,
            )
        if missing is not np.ma.nomask:
            out[missing] = np.nan
        axis += len(places)
    return points


def _arrays(batch: Any, columns: Sequence[_Column]) -> Iterator[Any]:
    for group, run in itertools.groupby(columns, key=lambda column: column.group):
        if group.leaf:
            yield from (group.leaf(batch[group.field]) for _ in run)
            continue
        matrix = group.extract(batch[group.field])
        for column in run:
            values = matrix[:, column.at]
            missing = np.ma.getmaskarray(values)
            if values.dtype.kind == "f":  # A list or a geometry gives NaN for a null.
                missing = missing | np.isnan(np.ma.getdata(values))
            yield pa.array(np.ma.getdata(values), mask=missing)


def _cells(batch: Any, columns: Sequence[_Column]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Where each cell ends, by row and column, and the text of them all, row by row."""
    if not columns:
        return np.empty((batch.num_rows, 0), np.int64), np.empty(0, np.uint8)
    texts = list(map(text_of, _arrays(batch, columns)))
    order = np.arange(len(texts) * batch.num_rows).reshape(len(texts), -1).T.ravel()
    offsets, text = offsets_and_bytes(pa.concat_arrays(texts).take(order))
    return offsets[1:].reshape(-1, len(texts)), text


def _replies(
    points: NDArray[Any], ends: NDArray[Any], text: NDArray[Any], capacity: int, text_capacity: int
) -> Iterator[Reply]:
    row_ends = np.ascontiguousarray(ends[:, -1]) if ends.size else np.zeros(len(points), np.int64)
    first = begin = 0
    while first < len(points):
        last = min(first + capacity, int(np.searchsorted(row_ends, begin + text_capacity, "right")))
        if last == first:
            raise RowError(
                f"its cells hold over {text_capacity} bytes: leave the longest out", first
            )
        end = int(row_ends[last - 1])
        parts = (points[first:last], (ends[first:last] - begin).astype(np.uint32), text[begin:end])
        yield [part.reshape(-1).view(np.uint8).data for part in parts]
        first, begin = last, end


def rows(format: str, path: str, dataset: str, numbers: Sequence[int]) -> Iterator[Reply]:
    """The numbers are those of a vicino_table_request, and a reply has the three parts of one."""
    capacity, text_capacity, value_size, may_round, dimensions, *chosen = numbers
    table = _table_of(_file(format, path, dataset))
    columns = [table.columns[number] for number in chosen]
    fields = list(dict.fromkeys(column.group.field for column in columns))
    # Each cell takes several numbers while the text is put in order.
    step = max(2**19 // len(columns), 1)
    done = 0
    for whole in table.source.batches(fields):
        for batch in (whole.slice(at, step) for at in range(0, whole.num_rows, step)):
            try:
                points = _points(batch, columns[:dimensions], f"f{value_size}", bool(may_round))
                cells = _cells(batch, columns[dimensions:])
                yield from _replies(points, *cells, capacity, text_capacity)
            except RowError as error:
                raise InputError(f"{path}, row {done + error.row} (from 0): {error}") from None
            done += batch.num_rows
    if table.source.rows not in (None, done):
        raise ValueError(f"it should have {table.source.rows} rows, and {done} can be read")
