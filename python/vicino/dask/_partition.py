"""The cells: a kd tree made from a sample, and the boxes round the points that fell into it.

A node is a range of cells and splits at the middle of that range, so both trees share one shape
and neither stores it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ._space import Box, Floats, Indices, Mask, Space


def _halves(cells: range) -> tuple[range, range]:
    return cells[: len(cells) // 2], cells[len(cells) // 2 :]


def _sparsest_axis(sample: Floats, share: float) -> int:
    """The axis on which the points round the cut are spread widest, so that the fewest lie near it.
    The widest axis overall might be so for one outlier, or be cut along a wall of points."""
    least, low, high, most = np.quantile(sample, [0, share - 0.1, share + 0.1, 1], axis=0)
    return int(np.lexsort((most - least, high - low))[-1])


def _precedes(positions: Floats, rows: Indices, axis: int, pivot: Floats) -> Mask:
    """Ties on the axis go by the other axes in turn, so that a plane or a line of points splits."""
    values = positions[:, axis][rows]
    before: Mask = values < pivot[axis]
    tied = np.flatnonzero(values == pivot[axis])
    others = positions[rows[tied]]
    differing = np.argmax(others != pivot, axis=1)
    before[tied] = others[np.arange(len(tied)), differing] < pivot[differing]
    return before


class Partition:
    """Gives each of the cells an equal share of the sample."""

    def __init__(self, sample: Floats, cells: int) -> None:
        self._cells = range(cells)
        # A split is filed under the first cell of its upper half.
        self._axes = np.zeros(cells, np.int64)
        self._pivots = np.zeros((cells, sample.shape[1]))
        self._split(sample, self._cells)

    def _split(self, sample: Floats, cells: range) -> None:
        if len(cells) == 1 or len(sample) == 0:
            return
        lower, upper = _halves(cells)
        axis = _sparsest_axis(sample, len(lower) / len(cells))
        rank = len(sample) * len(lower) // len(cells)
        value = np.partition(sample[:, axis], rank)[rank]
        tied = sample[sample[:, axis] == value]
        pivot = tied[np.lexsort(tied.T[::-1])[rank - np.count_nonzero(sample[:, axis] < value)]]
        self._axes[upper.start], self._pivots[upper.start] = axis, pivot
        before = _precedes(sample, np.arange(len(sample)), axis, pivot)
        self._split(sample[before], lower)
        self._split(sample[~before], upper)

    def locate(self, positions: Floats) -> Indices:
        """The cell of each position."""
        found = np.empty(len(positions), np.int64)
        pending = [(self._cells, np.arange(len(positions)))]
        while pending:
            cells, rows = pending.pop()
            if len(cells) == 1:
                found[rows] = cells.start
            elif len(rows):
                lower, upper = _halves(cells)
                axis = int(self._axes[upper.start])
                before = _precedes(positions, rows, axis, self._pivots[upper.start])
                pending += [(lower, rows.compress(before)), (upper, rows.compress(~before))]
        return found

    def region(self, cell: int) -> Box:
        """Points of other cells may lie on its faces, but not inside."""
        axes = self._pivots.shape[1]
        low, high = np.full(axes, -np.inf), np.full(axes, np.inf)
        cells = self._cells
        while len(cells) > 1:
            lower, upper = _halves(cells)
            axis = self._axes[upper.start]
            value = self._pivots[upper.start, axis]
            if cell in lower:
                cells, high[axis] = lower, min(high[axis], value)
            else:
                cells, low[axis] = upper, max(low[axis], value)
        return Box(low, high)


def enclose(boxes: Sequence[Box | None]) -> Box | None:
    """None stands for the box round no points."""
    present = [box for box in boxes if box is not None]
    if not present:
        return None
    lows, highs = zip(*present, strict=True)
    return Box(np.min(lows, axis=0), np.max(highs, axis=0))


class Atlas:
    """Finds the cells whose points may be within a query's reach."""

    def __init__(self, space: Space, boxes: Sequence[Box | None]) -> None:
        self._space = space
        self._cells = range(len(boxes))
        self._boxes: dict[range, Box | None] = {}
        self._add(self._cells, boxes)

    def _add(self, cells: range, boxes: Sequence[Box | None]) -> Box | None:
        if len(cells) == 1:
            self._boxes[cells] = boxes[cells.start]
        else:
            self._boxes[cells] = enclose([self._add(half, boxes) for half in _halves(cells)])
        return self._boxes[cells]

    def reached(self, positions: Floats, reach: Floats, home: int) -> Iterator[tuple[int, Indices]]:
        """Each other cell, with the rows that reach it."""
        pending = [(self._cells, np.arange(len(positions)))]
        while pending:
            cells, rows = pending.pop()
            box = self._boxes[cells]
            if box is None or len(rows) == 0:
                continue
            if home not in cells:
                rows = rows[self._space.touches(positions[rows], reach[rows], box)]
            if len(cells) > 1:
                pending += [(half, rows) for half in _halves(cells)]
            elif home not in cells and len(rows):
                yield cells.start, rows
