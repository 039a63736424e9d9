"""The binary and ASCII tables of FITS, through astropy."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from astropy.io import fits
from numpy.typing import NDArray

from .arrays import arrow_of, lists_of
from .sources import BATCH_BYTES, Source, choose

_BLOCK = 2880
# Of the arrays in the heap.
_ITEM_TYPES = {
    "L": "u1",
    "A": "S1",
    "B": "u1",
    "I": "i2",
    "J": "i4",
    "K": "i8",
    "E": "f4",
    "D": "f8",
}
_ITEM_TYPES |= {"C": "c8", "M": "c16"}


def _find(file: Any, path: str, dataset: str | None) -> int:
    """A table goes by its name, in any case, or its number."""
    kinds = fits.BinTableHDU | fits.TableHDU
    names = {at: part.name for at, part in enumerate(file) if isinstance(part, kinds)}
    if dataset and dataset.isdecimal() and int(dataset) in names:
        return int(dataset)
    once = {name for name in names.values() if name and [*names.values()].count(name) == 1}
    labels = {name.upper() if name in once else str(at): at for at, name in names.items()}
    wanted = dataset.upper() if dataset and dataset.upper() in labels else dataset
    return labels[choose(path, "table", list(labels), wanted)]


def _missing(column: Any, stored: NDArray[Any], is_ascii: bool) -> NDArray[np.bool_] | None:
    """astropy gives such a value as a number, or as false."""
    if is_ascii:
        return np.isin(np.char.strip(stored), [b"", str(column.null or "").strip().encode()])
    if column.format.format == "L":
        return np.asarray(stored == 0)
    has_null = isinstance(column.null, int) and column.format.format in "BIJK"
    return np.asarray(stored == column.null) if has_null else None


def _from_heap(column: Any, places: NDArray[Any], fd: int, heap: range) -> Any:
    """Arrays of varying length lie after the rows, which hold the count and the offset of each."""
    code = column.format.p_format
    item = np.dtype(_ITEM_TYPES[code]).newbyteorder(">")
    cells = []
    for count, offset in places.tolist():
        if min(count, offset) < 0 or offset + count * item.itemsize > len(heap):
            raise ValueError(f"an array of column {column.name} lies outside the table")
        cells.append(os.pread(fd, count * item.itemsize, heap.start + offset))
    if code == "A":
        return arrow_of(np.char.rstrip(np.array(cells, "S")))
    rows: list[NDArray[Any]] = [np.frombuffer(cell, item) for cell in cells]
    if code == "L":
        return lists_of([row == ord("T") for row in rows], np.dtype(bool))
    scale, zero = column.bscale or 1, column.bzero or 0
    if (scale, zero) != (1, 0):
        return lists_of([row * np.float64(scale) + zero for row in rows], np.dtype(float))
    return lists_of(rows, item)


class _Table:
    def __init__(self, path: str, dataset: str | None) -> None:
        self._path = Path(path)
        size = self._path.stat().st_size
        # Given a name, astropy would look for a URL in it.
        with self._path.open("rb") as handle, fits.open(handle) as file:
            last = file[len(file) - 1]
            end = last.fileinfo()["datLoc"] + last.size
            # Some programs leave out the padding. What lies beyond it is a header that was cut.
            if size < end or (size > end + -end % _BLOCK and size % _BLOCK):
                raise EOFError("it ends within a table or a header")
            table = file[_find(file, path, dataset)]
            self._kind, self._header = type(table), table.header.copy()
            self._start, self._row_size = table.fileinfo()["datLoc"], table.header["NAXIS1"]
            self.rows: int | None = table.header["NAXIS2"]
            gap = self._header.pop("THEAP", self._row_size * self.rows)
            self._heap = range(self._start + gap, self._start + table.size)
            self.schema = self._batch(handle.fileno(), table.columns.names, 0, 1).schema

    def _batch(self, fd: int, fields: list[str], first: int, count: int) -> Any:
        """Even a slice of a mapped table makes astropy read it all, so it gets a short table."""
        count = min(count, (self.rows or 0) - first)
        self._header.update(NAXIS2=count, PCOUNT=0)
        data = os.pread(fd, count * self._row_size, self._start + first * self._row_size)
        parts = (self._header.tostring().encode(), data, bytes(-len(data) % _BLOCK))
        table = self._kind.fromstring(b"".join(parts), uint=True)
        return pa.record_batch([self._array(fd, table, name) for name in fields], fields)

    def _array(self, fd: int, table: Any, name: str) -> Any:
        column, stored = table.columns[name], np.ndarray.view(table.data, np.ndarray)[name]
        if getattr(column.format, "p_format", None):
            return _from_heap(column, stored, fd, self._heap)
        if stored.dtype.kind == "S" and column.format.format == "A":
            return arrow_of(np.char.rstrip(stored))
        missing = _missing(column, stored, self._kind is fits.TableHDU)
        return arrow_of(np.array(table.data.field(name)), missing)

    def batches(self, fields: list[str]) -> Iterator[Any]:
        step = BATCH_BYTES // max(self._row_size, 64) + 1
        with self._path.open("rb") as handle:
            for first in range(0, self.rows or 0, step):
                yield self._batch(handle.fileno(), fields, first, step)


def open_source(_format: str, path: str, dataset: str | None) -> Source:
    return _Table(path, dataset)
