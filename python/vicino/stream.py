"""Queries whose results need not fit in memory.

Each function takes what its namesake in `vicino` does, and returns a Stream:

    for chunk in vicino.stream.knn(data, k=10): ...
    vicino.stream.knn(data, k=10).save("neighbors.parquet")

`order="any"` gives the rows as they are computed, which saves a pass and temporary disk space.
"""

from typing import Unpack

from numpy.typing import ArrayLike

from . import _abi, _queries
from ._inputs import Data
from ._options import IndexOptions, JoinOptions, KnnOptions, Order, ReadOptions
from ._query import Chunks, Stream
from ._results import MATCHES, Counts, Layout, Matches, Points

__all__ = ["Chunks", "Stream", "box", "knn", "points", "radius", "radius_count"]

_POINTS = ("ids", "coordinates")


def knn(
    data: Data,
    queries: Data | None = None,
    k: int = 1,
    *,
    order: Order = "input",
    **options: Unpack[KnnOptions],
) -> Stream[Matches]:
    """The k nearest points of each query, in a row for each query."""
    query = _queries.knn(data, queries, k, order, options)
    return Stream(query, Layout(Matches, MATCHES.members, k, row_per_query=True))


def radius(
    data: Data,
    queries: Data | None = None,
    *,
    r: ArrayLike,
    order: Order = "input",
    **options: Unpack[JoinOptions],
) -> Stream[Matches]:
    """The points within r of each query, in a row for each match."""
    return Stream(_queries.radius(data, queries, r, order, options), MATCHES)


def radius_count(
    data: Data,
    queries: Data | None = None,
    *,
    r: ArrayLike,
    order: Order = "input",
    **options: Unpack[JoinOptions],
) -> Stream[Counts]:
    """The number of points within r of each query."""
    query = _queries.radius(data, queries, r, order, options, _abi.COUNT)
    return Stream(query, Layout(Counts, ("ids", "counts"), row_per_query=True))


def box(
    data: Data,
    min: ArrayLike | None = None,
    max: ArrayLike | None = None,
    **options: Unpack[IndexOptions],
) -> Stream[Points]:
    """The points in a box."""
    return Stream(_queries.box(data, min, max, options), Layout(Points, _POINTS))


def points(data: Data, **options: Unpack[ReadOptions]) -> Stream[Points]:
    """The points themselves, as any other query would read them."""
    return Stream(_queries.points(data, options), Layout(Points, _POINTS, row_per_query=True))
