"""The kinds of result, and the gathering of the library's rows into arrays."""

import ctypes
import itertools
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _abi
from ._library import decode, view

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


class Summary(NamedTuple):
    """Each query's number of neighbours and two of their distances, infinite if there are none."""

    queries: NDArray[np.int64]
    counts: NDArray[np.int64]
    mean_distances: NDArray[np.float64]
    kth_distances: NDArray[np.float64]


class Pairs(NamedTuple):
    """Pairs of ids with a < b, the closest first."""

    a: NDArray[np.int64]
    b: NDArray[np.int64]
    distances: NDArray[np.float64]


class Predictions(NamedTuple):
    """For a query with no neighbour, a class is masked and a mean is NaN."""

    queries: NDArray[np.int64]
    predictions: NDArray[Any]


@dataclass(frozen=True)
class Layout(Generic[T]):
    """Which members of vicino_results make a result."""

    make: Callable[..., T]
    members: tuple[str, ...]
    width: int | None = None
    """Of the neighbours, distances and values, which are flat without it."""
    row_per_query: bool = False

    def blank(self, member: str, data: _abi.SourceInfo, rows: int) -> NDArray[Any]:
        if member == "coordinates":
            return np.empty((rows, data.dimensions), _abi.dtypes[data.dtype])
        shape = (rows, self.width) if self.width and member in _FILLERS else (rows,)
        return np.empty(shape, _DTYPES.get(member, np.int64))


_DTYPES = {"distances": np.float64, "values": np.float64, "text": np.object_}
_FILLERS = {"neighbors": -1, "distances": np.inf, "values": np.nan}


def _summary(ids: NDArray[Any], counts: NDArray[Any], values: NDArray[Any]) -> Summary:
    return Summary(ids, counts, values[:, 0], values[:, 1])


def _classes(
    ids: NDArray[Any], counts: NDArray[Any], classes: NDArray[Any], text: NDArray[Any]
) -> Predictions:
    labels = text if len(text) and text[0] is not None else classes
    return Predictions(
        ids, labels if np.all(counts > 0) else np.ma.MaskedArray(labels, counts <= 0)
    )


MATCHES = Layout(Matches, ("ids", "distances", "neighbors"))
COUNTS = Layout(Counts, ("ids", "counts"), row_per_query=True)
POINTS = Layout(Points, ("ids", "coordinates"))
SUMMARY = Layout(_summary, ("ids", "counts", "values"), 2, row_per_query=True)
PAIRS = Layout(Pairs, ("ids", "neighbors", "distances"))
MEANS = Layout(Predictions, ("ids", "values"), row_per_query=True)
CLASSES = Layout(_classes, ("ids", "counts", "classes", "text"), row_per_query=True)


def neighbors(k: int) -> Layout[Neighbors]:
    return Layout(Neighbors, ("distances", "neighbors"), k, row_per_query=True)


def _labels(results: _abi.Results, first: int, count: int) -> list[str] | None:
    """The classes from a column. Their numbers would not tell "007" from "7"."""
    if not results.text_columns:
        return None
    ends = [0, *view(results.text_ends, np.uint32, 1, results.rows)[0].tolist()]
    text = ctypes.string_at(results.text, ends[-1])
    spans = itertools.pairwise(ends[first : first + count + 1])
    return [sys.intern(decode(text[begin:end])) for begin, end in spans]


class _Column:
    """One member's array. Runs are short, so its address is kept, to copy them without NumPy."""

    def __init__(self, member: str, array: NDArray[Any]) -> None:
        self.array = array
        self._member = member
        self._width = math.prod(array.shape[1:])
        self._row_bytes = self._width * array.itemsize
        self._address = array.ctypes.data

    def put(self, at: int, results: _abi.Results, first: int, count: int) -> None:
        member, size = self._member, self._row_bytes
        given = getattr(results, member)
        if member == "text":
            self.array[at : at + count] = _labels(results, first, count)
        elif member in _FILLERS and results.width < self._width:
            narrow = view(given, self.array.dtype, results.rows, results.width)
            self.array[at : at + count, : results.width] = narrow[first : first + count]
            self.array[at : at + count, results.width :] = _FILLERS[member]
        elif given:
            ctypes.memmove(self._address + at * size, given + first * size, count * size)

    def resize(self, rows: int) -> None:
        """No view of the array is alive here. realloc moves a large one without a copy."""
        self.array.resize((rows, *self.array.shape[1:]), refcheck=False)
        self._address = self.array.ctypes.data


class Collector(Generic[T]):
    """Copies rows into arrays that grow in place when `capacity` proves too small."""

    def __init__(self, layout: Layout[T], data: _abi.SourceInfo, capacity: int) -> None:
        self._make = layout.make
        self._columns = [_Column(m, layout.blank(m, data, capacity)) for m in layout.members]
        self._capacity = capacity
        self.rows = 0

    def add(self, results: _abi.Results, first: int, count: int) -> None:
        end = self.rows + count
        if end > self._capacity:
            self._resize(end + end // 8)
        for column in self._columns:
            column.put(self.rows, results, first, count)
        self.rows = end

    def finish(self) -> T:
        self._resize(self.rows)
        return self._make(*(column.array for column in self._columns))

    def _resize(self, rows: int) -> None:
        for column in self._columns:
            column.resize(rows)
        self._capacity = rows
