"""The kinds of result, and the gathering of the library's rows into arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _abi

T = TypeVar("T")


class Neighbors(NamedTuple):
    """Arrays of shape (queries, k), nearest first. A missing neighbour has id -1 at infinity."""

    distances: NDArray[np.float64]
    ids: NDArray[np.int64]


class Matches(NamedTuple):
    """Row i is about query `queries[i]`. It has k neighbours from knn, or one from radius."""

    queries: NDArray[np.int64]
    distances: NDArray[np.float64]
    ids: NDArray[np.int64]


class Counts(NamedTuple):
    """How many points each query has in range; -1 for a skipped or deleted query."""

    queries: NDArray[np.int64]
    counts: NDArray[np.int64]


class Points(NamedTuple):
    """Points in the order of their ids, with coordinates of shape (points, dimensions)."""

    ids: NDArray[np.int64]
    coordinates: NDArray[np.floating[Any]]


@dataclass(frozen=True)
class Layout(Generic[T]):
    """Which members of vicino_results make a result."""

    make: Callable[..., T]
    members: tuple[str, ...]
    k: int | None = None
    """The width of the neighbours and distances, which are flat without it."""
    row_per_query: bool = False

    def blank(self, member: str, data: _abi.SourceInfo, rows: int) -> NDArray[Any]:
        if member == "coordinates":
            return np.empty((rows, data.dimensions), _abi.dtypes[data.dtype])
        wide = self.k is not None and member in _FILLERS
        return np.empty((rows, self.k or 1) if wide else rows, _DTYPES[member])


MATCHES = Layout(Matches, ("ids", "distances", "neighbors"))

_DTYPES = {"ids": np.int64, "neighbors": np.int64, "distances": np.float64, "counts": np.int64}
_FILLERS = {"neighbors": -1, "distances": np.inf}


class Collector(Generic[T]):
    """Copies rows into arrays that grow in place when `capacity` proves too small."""

    def __init__(self, layout: Layout[T], data: _abi.SourceInfo, capacity: int) -> None:
        self._make = layout.make
        self._arrays = {member: layout.blank(member, data, capacity) for member in layout.members}
        self._capacity = capacity
        self.rows = 0

    def add(self, results: _abi.Results, first: int, count: int) -> None:
        end = self.rows + count
        if end > self._capacity:
            self._resize(end + end // 8)
        for member, array in self._arrays.items():
            out = array[self.rows : end].reshape(count, -1)
            width = results.width if member in _FILLERS else out.shape[1]
            given = _abi.view(getattr(results, member), array.dtype, results.rows, width)
            out[:, :width] = given[first : first + count]
            if width < out.shape[1]:
                out[:, width:] = _FILLERS[member]
        self.rows = end

    def finish(self) -> T:
        self._resize(self.rows)
        return self._make(*self._arrays.values())

    def _resize(self, rows: int) -> None:
        """No view of the arrays is alive here. realloc moves large ones without a copy."""
        for array in self._arrays.values():
            array.resize((rows, *array.shape[1:]), refcheck=False)
        self._capacity = rows
