"""Tables of astropy, with their units and masks."""

from collections.abc import Hashable, Mapping
from typing import Any, Self

import numpy as np
from astropy.table import MaskedColumn, Table, hstack, vstack
from numpy.typing import NDArray

from .._errors import InputError
from .._extras import import_extra
from .._read.blocks import as_array
from .base import Frame, Pairs


def _arrow() -> Any:
    return import_extra("._frames.arrow", "parquet", "converting an astropy table")


def _arrow_column(name: str, column: Any) -> Any:
    if not isinstance(column, np.ndarray):
        raise InputError(
            f"column {name} is a {type(column).__name__}, which only an astropy table can hold: "
            "replace it with plain columns"
        )
    return _arrow().column_of(as_array(column, name))


def _own_column(column: Any) -> Any:
    """Without the nulls, NumPy keeps integers."""
    present = np.asarray(column.drop_null())
    if present.dtype == object and all(isinstance(value, str) for value in present):
        present = present.astype(str)
    if not column.null_count:
        return present
    whole = MaskedColumn(np.zeros(len(column), present.dtype), mask=True)
    whole[np.asarray(column.is_valid())] = present
    return whole


class AstropyFrame(Frame):
    @classmethod
    def of_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        return cls(
            Table({n: a if np.ma.is_masked(a) else np.asarray(a) for n, a in arrays.items()})
        )

    @classmethod
    def of_arrow(cls, table: Any) -> Self:
        return cls(Table(list(map(_own_column, table.columns)), names=table.column_names))

    def to_arrow(self) -> Any:
        return _arrow().pa.table({n: _arrow_column(n, c) for n, c in self.table.columns.items()})

    @property
    def names(self) -> list[Hashable]:
        return list(self.table.colnames)

    def pick(self, pairs: Pairs) -> Self:
        columns = [self.table.columns[at] for at, _ in pairs]
        names = [str(name) for _, name in pairs]
        return type(self)(type(self.table)(columns, names=names, meta=self.table.meta, copy=False))

    def take(self, rows: NDArray[np.int64]) -> Self:
        found = rows >= 0
        if found.all():
            return type(self)(self.table[rows])
        # Only stacking knows how to mask every kind of column.
        blank = Table({"".join(self.table.colnames) + "_": [0]})
        padded = vstack([self.table[rows[found]], blank])[self.table.colnames]
        return type(self)(padded[np.where(found, np.cumsum(found) - 1, -1)])

    def beside(self, other: Self) -> Self:
        new = type(self.table)(other.table.columns, copy=False)
        return type(self)(hstack([self.table, new]))
