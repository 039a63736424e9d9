"""Frames of polars. A lazy one is collected, and its result made lazy again."""

from collections.abc import Hashable, Mapping
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .base import Frame, Pairs


def _series(name: str, values: NDArray[Any]) -> Any:
    series = pl.Series(name, np.ma.getdata(values))
    missing = np.flatnonzero(np.ma.getmaskarray(values))
    return series.scatter(missing, None) if len(missing) else series


class PolarsFrame(Frame):
    def __init__(self, table: Any, is_lazy: bool = False) -> None:
        super().__init__(table)
        self._is_lazy = is_lazy

    @classmethod
    def of(cls, data: Any) -> Self:
        return cls(data.collect(), True) if isinstance(data, pl.LazyFrame) else cls(data)

    @classmethod
    def of_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        return cls(pl.DataFrame([_series(name, values) for name, values in arrays.items()]))

    @classmethod
    def of_arrow(cls, table: Any) -> Self:
        return cls(pl.from_arrow(table))

    def to_arrow(self) -> Any:
        return self.table.to_arrow()

    def _with(self, table: Any) -> Self:
        return type(self)(table, self._is_lazy)

    @property
    def names(self) -> list[Hashable]:
        return list(self.table.columns)

    def pick(self, pairs: Pairs) -> Self:
        return self._with(pl.DataFrame([self.table.to_series(at).alias(str(n)) for at, n in pairs]))

    def take(self, rows: NDArray[np.int64]) -> Self:
        indices = _series("rows", np.ma.MaskedArray(rows, rows < 0))
        return self._with(pl.DataFrame([series.gather(indices) for series in self.table]))

    def beside(self, other: Self) -> Self:
        return self._with(pl.DataFrame([*self.table, *other.table]))

    def result(self) -> Any:
        return self.table.lazy() if self._is_lazy else self.table
