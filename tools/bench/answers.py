"""Checks vicino's answers against a peer's and against a scan, a block of rows at a time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from peers import Array

BLOCK_ROWS = 1 << 18
SAMPLED_QUERIES = 100


@dataclass(frozen=True)
class Problem:
    data: Array
    queries: Array
    is_self_join: bool

    @classmethod
    def load(cls, inputs: list[Path]) -> "Problem":
        data, queries = (np.load(path, mmap_mode="r") for path in (inputs[0], inputs[-1]))
        return cls(data, queries, is_self_join=len(inputs) == 1)


@dataclass(frozen=True)
class Answer:
    ids: Array
    distances: Array

    @classmethod
    def load(cls, outputs: list[Path]) -> "Answer":
        return cls(*(np.load(path, mmap_mode="r") for path in outputs))


def true_distances(points: Array, queries: Array) -> Array:
    """As vicino defines them: in float64, adding in the order of the dimensions."""
    squares = np.zeros(len(points))
    for axis in range(points.shape[1]):
        squares += (points[:, axis].astype(np.float64) - queries[..., axis]) ** 2
    return np.sqrt(squares)


def tolerance(problem: Problem, *, keeps_float32: bool) -> float:
    """A bound on the relative error of a distance, at one rounding an operation."""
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
            actual = true_distances(problem.data[named], problem.queries[first + rows])
            wrong[rows, ranks] |= ~np.isclose(actual, distances[rows, ranks], rtol=error, atol=0)
            wrong[rows, ranks] |= problem.is_self_join & (named == first + rows)
            wrong[rows, ranks] |= (ids[rows] == named[:, None]).sum(axis=1) > 1
        differing += int(wrong.any(axis=1).sum())
    return differing


def rows_differing_from_scan(problem: Problem, ours: Answer) -> int:
    """Compares sampled rows, to the bit, with all the points within their last distance."""
    count, k = ours.ids.shape
    sample = np.random.default_rng(1).choice(count, min(count, SAMPLED_QUERIES), replace=False)
    found: dict[int, list[tuple[float, int]]] = {int(row): [] for row in sample}
    for first in range(0, len(problem.data), BLOCK_ROWS):
        block = np.asarray(problem.data[first : first + BLOCK_ROWS])
        first_axis = block[:, 0].astype(np.float64)
        for row, within in found.items():
            query, reach = problem.queries[row], ours.distances[row, -1]
            # A cheap filter, with a wide margin for rounding.
            near = np.flatnonzero(np.abs(first_axis - query[0]) <= 1.01 * reach)
            distances = true_distances(block[near], query)
            kept = (distances <= reach) & ~(problem.is_self_join & (first + near == row))
            within += zip(distances[kept].tolist(), (first + near[kept]).tolist(), strict=True)
    return sum(
        sorted(within)[:k] != list(zip(ours.distances[row], ours.ids[row], strict=True))
        for row, within in found.items()
    )
