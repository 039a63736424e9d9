"""Queries whose results need not fit in memory.

Each function takes what its namesake in `vicino` does, and returns a Stream:

    for chunk in vicino.stream.knn(data, k=10): ...
    vicino.stream.knn(data, k=10).save("neighbors.parquet")

`order="any"` gives the rows as they are computed, which saves a pass and temporary disk space.
"""

from dataclasses import replace
from typing import Unpack

from numpy.typing import ArrayLike

from . import _abi, _predictions, _queries
from ._help import documented
from ._inputs import Data
from ._options import (
    IndexOptions,
    JoinOptions,
    KnnOptions,
    Order,
    PairsOptions,
    PredictOptions,
    ReadOptions,
)
from ._results import (
    CLASSES,
    COUNTS,
    MATCHES,
    MEANS,
    PAIRS,
    POINTS,
    SUMMARY,
    Counts,
    Matches,
    Pairs,
    Points,
    Predictions,
    Summary,
)
from ._streaming import Chunks, Stream

__all__ = [
    "Chunks",
    "Stream",
    "box",
    "classify",
    "knn",
    "knn_summary",
    "pairs",
    "points",
    "radius",
    "radius_count",
    "regress",
]


@documented
def knn(
    data: Data,
    queries: Data | None = None,
    k: int = 1,
    *,
    order: Order = "input",
    since: int | None = None,
    **options: Unpack[KnnOptions],
) -> Stream[Matches]:
    """The k nearest points of each query, in a row for each. `since` is as for `vicino.knn`."""
    query = _queries.knn(data, queries, k, order, options, since=since)
    return Stream(query, replace(MATCHES, width=k, row_per_query=since is None))


@documented
def knn_summary(
    data: Data,
    queries: Data | None = None,
    k: int = 1,
    *,
    since: int | None = None,
    **options: Unpack[KnnOptions],
) -> Stream[Summary]:
    """Each query's mean distance to its k neighbours, and that of the k-th."""
    query = _queries.knn(data, queries, k, "input", options, "knn_summary", since)
    return Stream(query, replace(SUMMARY, row_per_query=since is None))


@documented
def pairs(data: Data, n: int = 1, **options: Unpack[PairsOptions]) -> Stream[Pairs]:
    """The n closest pairs of points."""
    return Stream(_queries.pairs(data, n, options), PAIRS)


@documented
def classify(
    data: Data,
    queries: Data | None = None,
    k: int = 5,
    *,
    target: _predictions.Target,
    **options: Unpack[PredictOptions],
) -> Stream[Predictions]:
    """The vote of each query's neighbours.

    Classes from a column come as strings. An array of targets must hold integers from 0.
    """
    return Stream(_predictions.query("classify", data, queries, k, target, options), CLASSES)


@documented
def regress(
    data: Data,
    queries: Data | None = None,
    k: int = 5,
    *,
    target: _predictions.Target,
    **options: Unpack[PredictOptions],
) -> Stream[Predictions]:
    """The mean target of each query's neighbours."""
    return Stream(_predictions.query("regress", data, queries, k, target, options), MEANS)


@documented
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


@documented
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
    return Stream(query, COUNTS)


@documented
def box(
    data: Data,
    min: ArrayLike | None = None,
    max: ArrayLike | None = None,
    **options: Unpack[IndexOptions],
) -> Stream[Points]:
    """The points in a box."""
    return Stream(_queries.box(data, min, max, options), POINTS)


@documented
def points(data: Data, **options: Unpack[ReadOptions]) -> Stream[Points]:
    """The points themselves, as any other query would read them."""
    return Stream(_queries.points(data, options), replace(POINTS, row_per_query=True))
