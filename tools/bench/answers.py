"""Checks vicino's answers against a peer's and against a scan, a block of rows at a time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from space import Array, Space

BLOCK_ROWS = 1 << 18
SAMPLED_QUERIES = 100
# Rounding degrees to radians moves a point by nanometres, between neighbours metres apart.
GLOBE_ERROR = 1e-7


@dataclass(frozen=True)
class Problem:
    data: Array
    queries: Array
    is_self_join: bool
    space: Space = Space()  # noqa: RUF009 - it is frozen

    @classmethod
    def load(cls, inputs: list[Path], space: Space) -> "Problem":
        data, queries = (np.load(path, mmap_mode="r") for path in (inputs[0], inputs[-1]))
        return cls(data, queries, is_self_join=len(inputs) == 1, space=space)


@dataclass(frozen=True)
class Answer:
    ids: Array
    distances: Array
    # Of a radius join, whose arrays have one entry for each match.
    query_ids: Array | None = None

    @classmethod
    def load(cls, outputs: list[Path]) -> "Answer":
        return cls(*(np.load(path, mmap_mode="r") for path in outputs))


def tolerance(problem: Problem, *, keeps_float32: bool) -> float:
    """A bound on the relative error of a distance, at one rounding an operation."""
    if problem.space.on_globe:
        return GLOBE_ERROR
    arithmetic = problem.data.dtype if keeps_float32 else np.dtype(np.float64)
    return float((problem.data.shape[1] + 4) * np.finfo(arithmetic).eps)


def rows_differing_from_peer(problem: Problem, ours: Answer, theirs: Answer, error: float) -> int:
    """The peer may name another neighbour only where that one is as near, to within `error`."""
    if ours.ids.shape != theirs.ids.shape:
        return len(problem.queries)
    differing = 0
    for first in range(0, len(ours.ids), BLOCK_ROWS):
        block = slice(first, first + BLOCK_ROWS)
        our_ids, distances, their_ids = ours.ids[block], ours.distances[block], theirs.ids[block]
        wrong = ~np.isclose(theirs.distances[block], distances, rtol=error, atol=0)
        rows, ranks = np.nonzero(our_ids != their_ids)
        for ids in (our_ids, their_ids):
            named = ids[rows, ranks]
            actual = problem.space.distances(problem.data[named], problem.queries[first + rows])
            wrong[rows, ranks] |= ~np.isclose(actual, distances[rows, ranks], rtol=error, atol=0)
            wrong[rows, ranks] |= problem.is_self_join & (named == first + rows)
            wrong[rows, ranks] |= (ids[rows] == named[:, None]).sum(axis=1) > 1
        differing += int(wrong.any(axis=1).sum())
    return differing


def matches_differing_from_peer(ours: Answer, theirs: Answer) -> int:
    """Both rank matches by distance and id, so their arrays must be equal."""
    if ours.ids.shape != theirs.ids.shape or ours.query_ids is None or theirs.query_ids is None:
        return len(ours.ids)
    blocks = (slice(first, first + BLOCK_ROWS) for first in range(0, len(ours.ids), BLOCK_ROWS))
    return sum(
        int(
            np.count_nonzero(
                (ours.query_ids[block] != theirs.query_ids[block])
                | (ours.ids[block] != theirs.ids[block])
                | (ours.distances[block] != theirs.distances[block])
            )
        )
        for block in blocks
    )


def scan(problem: Problem, reaches: dict[int, float]) -> dict[int, list[tuple[float, int]]]:
    """For each query, the points within its reach, ranked."""
    found: dict[int, list[tuple[float, int]]] = {row: [] for row in reaches}
    for first in range(0, len(problem.data), BLOCK_ROWS):
        block = np.asarray(problem.data[first : first + BLOCK_ROWS])
        columns = np.ascontiguousarray(block.T)
        for row, reach in reaches.items():
            query = problem.queries[row]
            # A cheap filter, with a wide margin for rounding.
            near = np.flatnonzero(problem.space.lower_bounds(columns, query) <= 1.01 * reach)
            distances = problem.space.distances(block[near], query)
            kept = (distances <= reach) & ~(problem.is_self_join & (first + near == row))
            found[row] += zip(distances[kept].tolist(), (first + near[kept]).tolist(), strict=True)
    return {row: sorted(within) for row, within in found.items()}


def rows_differing_from_scan(problem: Problem, ours: Answer, radius: float = 0) -> int:
    """Compares sampled queries with all the points within their last distance, or the radius.

    Distances must agree to the bit, except on the globe, where NumPy has sines of its own.
    """
    count = len(problem.queries)
    sample = np.random.default_rng(1).choice(count, min(count, SAMPLED_QUERIES), replace=False)
    error = GLOBE_ERROR if problem.space.on_globe else 0
    reaches = {int(row): radius or ours.distances[row, -1] * (1 + error) for row in sample}
    differing = 0
    for row, within in scan(problem, reaches).items():
        if ours.query_ids is None:
            ids, distances, right = ours.ids[row], ours.distances[row], within[: ours.ids.shape[1]]
        else:
            own = slice(*np.searchsorted(ours.query_ids, [row, row + 1]))
            ids, distances, right = ours.ids[own], ours.distances[own], within
        differing += ids.tolist() != [neighbor for _, neighbor in right] or not np.allclose(
            distances, [distance for distance, _ in right], rtol=error, atol=0
        )
    return differing
