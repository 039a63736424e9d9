"""The binary and ASCII tables of FITS, through astropy."""

from collections.abc import Iterator
from contextlib import contextmanager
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
_ITEM_TYPES = {"L": "?", "B": "u1", "I": "i2", "J": "i4", "K": "i8", "E": "f4", "D": "f8"}
_ITEM_TYPES |= {"C": "c8", "M": "c16"}


@contextmanager
def _open(path: str) -> Iterator[Any]:
    """Given a name, astropy would look for a URL in it."""
    with Path(path).open("rb") as handle, fits.open(handle, memmap=True) as file:
        yield file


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


def _array(table: Any, records: Any, name: str) -> Any:
    column, values = table.columns[name], records.field(name)
    if item := getattr(column.format, "p_format", None):
        if item == "A":
            return pa.array(["".join(np.asarray(row).astype(str)) for row in values], pa.string())
        is_scaled = column.bscale not in (None, "", 1) or column.bzero not in (None, "", 0)
        return lists_of(values, np.dtype("f8" if is_scaled else _ITEM_TYPES[item]))
    values = np.array(values)
    if values.dtype.kind in "SU":
        return arrow_of(np.char.rstrip(values))
    stored = np.ndarray.view(records, np.ndarray)[name]
    return arrow_of(values, _missing(column, stored, isinstance(table, fits.TableHDU)))


class _Table:
    def __init__(self, path: str, dataset: str | None) -> None:
        self._path = path
        size = Path(path).stat().st_size
        with _open(path) as file:
            last = file[len(file) - 1]
            end = last.fileinfo()["datLoc"] + last.size
            # Some programs leave out the padding. What lies beyond it is a header that was cut.
            if size < end or (size > end + -end % _BLOCK and size % _BLOCK):
                raise EOFError("it ends within a table or a header")
            self._number = _find(file, path, dataset)
            table = file[self._number]
            self.rows: int | None = table.header["NAXIS2"]
            self._row_size = table.size // max(table.header["NAXIS2"], 1)
            self.schema = self._batch(table, table.columns.names, slice(0, 1)).schema

    def _batch(self, table: Any, fields: list[str], rows: slice) -> Any:
        records = table.data[rows]
        return pa.record_batch([_array(table, records, name) for name in fields], fields)

    def batches(self, fields: list[str]) -> Iterator[Any]:
        step = 4 * BATCH_BYTES // max(self._row_size, 64) + 1
        for first in range(0, self.rows or 0, step):
            # The pages of its map count as resident until the file is closed.
            with _open(self._path) as file:
                table = file[self._number]
                batch = self._batch(table, fields, slice(first, first + step))
                # Or else closing would copy every column out of the map.
                for column in table.columns:
                    del column.array
            yield batch


def open_source(_format: str, path: str, dataset: str | None) -> Source:
    return _Table(path, dataset)
