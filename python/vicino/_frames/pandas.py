"""Frames of pandas and GeoPandas. pyarrow is needed only to or from another kind of table."""

import importlib
from collections.abc import Hashable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._extras import import_extra
from .base import Frame, Pairs

pd: Any = importlib.import_module("pandas")


def _conversions() -> Any:
    return import_extra("._frames.pandas_arrow", "parquet", "converting a pandas frame")


def _nullable(values: NDArray[Any], missing: NDArray[np.bool_]) -> Any:
    if values.dtype.kind == "f":
        return np.where(missing, np.nan, values)
    kind = pd.arrays.BooleanArray if values.dtype.kind == "b" else pd.arrays.IntegerArray
    return kind(values, missing)


def _taken(series: Any, rows: NDArray[np.int64]) -> Any:
    """Left to itself, pandas makes floats of integers with gaps, and objects of booleans."""
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biu":
        series = pd.Series(_nullable(series.to_numpy(), np.zeros(len(series), bool)))
    return series.reset_index(drop=True).reindex(rows).reset_index(drop=True)


class PandasFrame(Frame):
    @classmethod
    def of_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        columns = {
            name: _nullable(np.ma.getdata(values), np.ma.getmaskarray(values))
            if np.ma.is_masked(values)
            else np.ma.getdata(values)
            for name, values in arrays.items()
        }
        return cls(pd.DataFrame(columns, copy=False))

    @classmethod
    def of_arrow(cls, table: Any) -> Self:
        return cls(_conversions().from_arrow(table))

    def to_arrow(self) -> Any:
        return _conversions().to_arrow(self.table)

    @property
    def names(self) -> list[Hashable]:
        return list(self.table.columns)

    def flat(self) -> Self:
        plain = pd.DataFrame(self.table)
        levels = [name for name in plain.index.names if name is not None and name not in plain]
        return type(self)((plain.reset_index(levels) if levels else plain).reset_index(drop=True))

    def pick(self, pairs: Pairs) -> Self:
        table = self.table.iloc[:, [at for at, _ in pairs]]
        names = [name for _, name in pairs]
        return type(self)(table if names == list(table.columns) else table.set_axis(names, axis=1))

    def take(self, rows: NDArray[np.int64]) -> Self:
        if rows.min(initial=0) >= 0:
            return type(self)(self.table.take(rows))
        columns = {at: _taken(series, rows) for at, (_, series) in enumerate(self.table.items())}
        return type(self)(pd.DataFrame(columns, copy=False).set_axis(self.names, axis=1))

    def beside(self, other: Self) -> Self:
        """By position, since labels may repeat."""
        own = self.table
        sides = [pd.DataFrame(side).reset_index(drop=True) for side in (own, other.table)]
        whole = pd.concat(sides, axis=1).set_axis(own.index)
        if own.columns.nlevels == whole.columns.nlevels:
            whole.columns.names = own.columns.names
        if (active := getattr(own, "_geometry_column_name", None)) in self.names:
            whole = type(own)(whole, geometry=active)
        whole.attrs = own.attrs
        return type(self)(whole)

    def result(self) -> Any:
        return self.table.copy(deep=int(pd.__version__.partition(".")[0]) < 3)
