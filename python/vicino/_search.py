"""Queries whose results come as whole arrays."""

from typing import Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _abi, _finder, _queries, stream
from ._errors import Listener, announce
from ._help import documented
from ._inputs import Data
from ._options import IndexOptions, JoinOptions, KnnOptions, PairsOptions, ReadOptions
from ._results import Layout, Matches, Neighbors, Pairs, Points, Summary, neighbors
from ._snapshot import Indexed


@overload
def knn(
    data: Data,
    queries: Data | None = None,
    k: int = 1,
    *,
    since: None = None,
    **options: Unpack[KnnOptions],
) -> Neighbors: ...
@overload
def knn(
    data: Data, queries: None = None, k: int = 1, *, since: int, **options: Unpack[KnnOptions]
) -> Matches: ...
@documented
def knn(
    data: Data,
    queries: Data | None = None,
    k: int = 1,
    *,
    since: int | None = None,
    **options: Unpack[KnnOptions],
) -> Neighbors | Matches:
    """The k nearest points of `data` for each query: `distances, ids`, each of shape (queries, k).

    Neighbours are ranked by distance and then by id, which is the row number in `data`. Without
    `queries` each point of `data` is one, and is left out of its own list unless `include_self`.
    Where there are too few neighbours, the id is -1 and the distance infinite.

    Points may be an array with a point in each row, a data frame, point geometries, a SkyCoord,
    laspy data, a lazy frame, an iterator of blocks, paths, or an Index.

    With `since`, a self-join gives `queries, distances, ids` for only the rows whose query or
    neighbours have an id of at least that: those that an append added or changed.
    """
    if since is not None:
        return stream.knn(data, queries, k, since=since, **options).collect()

    def join(listener: Listener) -> Neighbors:
        return _queries.knn(data, queries, k, "input", options).collect(neighbors(k), listener)

    if isinstance(data, Indexed) and _finder.suits(k, options):
        snapshot = data._snapshot()  # This reference keeps it open.
        return snapshot.finders.knn(queries, k, options, join)
    return join(announce)


@documented
def knn_summary(
    data: Data,
    queries: Data | None = None,
    k: int = 1,
    *,
    since: int | None = None,
    **options: Unpack[KnnOptions],
) -> Summary:
    """Each query's mean distance to its k neighbours, and that of the k-th, without the lists."""
    return stream.knn_summary(data, queries, k, since=since, **options).collect()


@documented
def pairs(data: Data, n: int = 1, **options: Unpack[PairsOptions]) -> Pairs:
    """The n closest pairs of points: `a, b, distances`."""
    return stream.pairs(data, n, **options).collect()


@documented
def radius(
    data: Data, queries: Data | None = None, *, r: ArrayLike, **options: Unpack[JoinOptions]
) -> Matches:
    """The points within r of each query: flat `queries, distances, ids`, by query, nearest first.

    `r` is inclusive, and may have a value for each query. On a sphere it may have a unit: "10km".
    """
    return stream.radius(data, queries, r=r, **options).collect()


@documented
def radius_count(
    data: Data, queries: Data | None = None, *, r: ArrayLike, **options: Unpack[JoinOptions]
) -> NDArray[np.int64]:
    """The number of points within r of each query; -1 for a skipped or deleted query."""
    return stream.radius_count(data, queries, r=r, **options).collect().counts


@documented
def box(
    data: Data,
    min: ArrayLike | None = None,
    max: ArrayLike | None = None,
    **options: Unpack[IndexOptions],
) -> Points:
    """The points from `min` to `max` inclusive: `ids, coordinates`. None leaves a side open."""
    return stream.box(data, min, max, **options).collect()


@documented
def box_count(
    data: Data,
    min: ArrayLike | None = None,
    max: ArrayLike | None = None,
    **options: Unpack[IndexOptions],
) -> int:
    """The number of points that `box` would give."""
    query = _queries.box(data, min, max, options, _abi.COUNT)
    return query.collect(Layout(lambda counts: int(counts[0]), ("counts",)))


@documented
def points(data: Data, **options: Unpack[ReadOptions]) -> Points:
    """The points of any input, as a query would read them: `ids, coordinates`."""
    return stream.points(data, **options).collect()
