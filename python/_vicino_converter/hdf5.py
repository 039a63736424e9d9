"""HDF5, through h5py. A table is a 2-D or compound data set, or a group of equally long ones."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import pyarrow as pa

from .arrays import arrow_of
from .sources import BATCH_BYTES, Source, choose

# A compressed chunk is decoded again for each batch unless it stays in this.
_CHUNK_CACHE = 2**24


@contextmanager
def _open(path: str) -> Iterator[Any]:
    """HDF5 cannot open a file that has no name, and many shared file systems cannot lock."""
    with Path(path).open("rb") as handle:
        how = {"name": path, "locking": "best-effort"}
        given = {"name": handle} if path.startswith("/proc/") else how
        with h5py.File(**given, mode="r", rdcc_nbytes=_CHUNK_CACHE) as file:
            yield file


def _is_column(item: Any) -> bool:
    return isinstance(item, h5py.Dataset) and bool(item.shape)


def _members(group: Any) -> list[str]:
    """Its data sets, if they are of one length."""
    names = [name for name in group if _is_column(group.get(name))]
    return names if len({len(group[name]) for name in names}) == 1 else []


def _candidates(file: Any) -> list[str]:
    tables, lines = ["/"] if len(_members(file)) > 1 else [], []

    def visit(name: str, item: Any) -> None:
        is_table = _is_column(item) and item.ndim == (1 if item.dtype.names else 2)
        if is_table or (isinstance(item, h5py.Group) and len(_members(item)) > 1):
            tables.append(name)
        elif _is_column(item) and item.ndim == 1 and item.dtype.kind in "iuf":
            lines.append(name)

    file.visititems(visit)
    return tables or lines


def _holds_table(item: Any) -> bool:
    if isinstance(item, h5py.Group):
        return bool(_members(item))
    return _is_column(item) and item.ndim <= (1 if item.dtype.names else 2)


class _Table:
    def __init__(self, path: str, dataset: str | None) -> None:
        self._path = path
        with _open(path) as file:
            if dataset is None or not _holds_table(file.get(dataset)):
                dataset = choose(path, "data set or group", _candidates(file), dataset)
            self._name = dataset
            parts = self._parts(file)
            self.rows: int | None = len(next(iter(parts.values())))
            self.schema = self._batch(parts, list(parts), slice(0, 0)).schema

    def _parts(self, file: Any) -> dict[str, Any]:
        """The data set of each field."""
        item = file[self._name]
        self._is_compound = isinstance(item, h5py.Dataset) and bool(item.dtype.names)
        if isinstance(item, h5py.Group):
            return {name: item[name] for name in _members(item)}
        return dict.fromkeys(item.dtype.names or [self._name.rstrip("/").rpartition("/")[2]], item)

    def _batch(self, parts: dict[str, Any], fields: list[str], rows: slice) -> Any:
        if self._is_compound:
            records = parts[fields[0]][rows]
            return pa.record_batch([arrow_of(records[name]) for name in fields], fields)
        return pa.record_batch([arrow_of(parts[name][rows]) for name in fields], fields)

    def batches(self, fields: list[str]) -> Iterator[Any]:
        with _open(self._path) as file:
            parts = self._parts(file)
            read = [parts[name] for name in (fields[:1] if self._is_compound else fields)]
            row_size = sum(max(each.dtype.itemsize, 8) * math.prod(each.shape[1:]) for each in read)
            step = BATCH_BYTES // max(row_size, 64) + 1
            for first in range(0, self.rows or 0, step):
                yield self._batch(parts, fields, slice(first, first + step))


def open_source(_format: str, path: str, dataset: str | None) -> Source:
    return _Table(path, dataset)
