"""Positions and lower bounds, which decide where a query must go and never what it finds.

A position is where the partition sees a point: its coordinates, wrapped on periodic axes, or a unit
vector for haversine and angular. Every test here errs towards "near" by more than the rounding of
both this module and the library's distances.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.floating[Any]]
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

EARTH_RADIUS = 6_371_008.8
MAX_MAGNITUDE = 1e150
# Far more than a sum of 4096 terms or a power can be off by, and far too little to cost anything.
ROUNDING = 1 + 2.0**-30
# Subnormal distances are rounded to a fixed step, which no factor covers.
SUBNORMAL_SLACK = 2.0**-1060
EXPONENTS = {"manhattan": 1.0, "chebyshev": np.inf}


class Box(NamedTuple):
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Space:
    metric: str
    periods: tuple[float, ...]  # for each coordinate; 0 is an ordinary axis

    @property
    def dimensions(self) -> int:
        return len(self.periods)

    @property
    def axes(self) -> int:
        """The length of a position."""
        return 3 if self.metric == "haversine" else self.dimensions

    @property
    def _periodic_axes(self) -> list[tuple[int, float]]:
        return [(axis, period) for axis, period in enumerate(self.periods) if period]

    @property
    def _exponent(self) -> float:
        name, _, exponent = self.metric.partition(":")
        return float(exponent) if exponent else EXPONENTS.get(name, 2.0)

    def invalid(self, points: Points) -> Mask:
        """The rows that the library refuses, or skips if it is asked to."""
        invalid = np.zeros(len(points), bool)
        if not float(np.abs(points).max(initial=0)) <= MAX_MAGNITUDE:
            invalid = ~(np.abs(points).max(axis=1).astype(np.float64) <= MAX_MAGNITUDE)
        if self.metric == "haversine":
            invalid |= np.abs(points[:, 0]) > 90
        if self.metric == "angular":
            invalid |= ~points.any(axis=1)
        return invalid

    def positions(self, points: Points) -> Floats:
        """By columns, since the tests go through the axes one at a time."""
        values = points.astype(np.float64, order="F")
        if self.metric == "haversine":
            latitude, longitude = values.T
            across = np.sin(np.radians(90 - np.abs(latitude)))  # exactly 0 at the poles
            turn = np.radians(np.fmod(longitude, 360))
            up = np.sin(np.radians(latitude))
            return np.stack([across * np.cos(turn), across * np.sin(turn), up]).T
        if self.metric == "angular":
            values /= np.abs(values).max(axis=1, keepdims=True)  # so that no square vanishes
            values /= np.linalg.norm(values, axis=1, keepdims=True)
        for axis, period in self._periodic_axes:
            values[:, axis] %= period
        return values

    def magnitude(self, points: Points) -> float:
        """The largest coordinate on a periodic axis, whose differences are rounded before they are
        wrapped."""
        sizes = (np.abs(points[:, axis]).max(initial=0) for axis, _ in self._periodic_axes)
        return float(max(sizes, default=0))

    def reach(self, distances: Floats, magnitude: float) -> Floats:
        """Points within these distances have positions less than this far apart."""
        slack = SUBNORMAL_SLACK
        slack += sum((magnitude + period) * 2.0**-48 for _, period in self._periodic_axes)
        if self.metric in ("haversine", "angular"):
            angles = distances / (EARTH_RADIUS if self.metric == "haversine" else 1)
            distances = 2 * np.sin(np.minimum(angles, np.pi) / 2)
            slack += (self.axes + 16) * 2.0**-48
        return (distances + slack) * ROUNDING

    def touches(self, positions: Floats, reach: Floats, box: Box) -> Mask:
        """Whether the box may hold a point within reach."""
        below, above = box.low - positions, positions - box.high
        gaps = np.maximum(np.maximum(below, above), 0)
        for axis, period in self._periodic_axes:
            way_round = period + np.minimum(below[:, axis], above[:, axis])
            gaps[:, axis] = np.clip(way_round, 0, gaps[:, axis])
        if self.metric == "hamming":
            return np.asarray(np.count_nonzero(gaps, axis=1) <= reach)
        # In units of the reach, a power overflows only far outside it and vanishes only far inside.
        with np.errstate(over="ignore", under="ignore"):
            return np.asarray(((gaps / reach[:, None]) ** self._exponent).sum(axis=1) <= 1)

    def leaves(self, positions: Floats, reach: Floats, region: Box) -> Mask:
        """Whether a point on or beyond a face of the region may be within reach."""
        clearance = np.full(len(positions), np.inf)
        for axis in np.flatnonzero(np.isfinite(region.low) | np.isfinite(region.high)):
            low, high = region.low[axis], region.high[axis]
            if any(self.periods) and self.periods[axis]:
                low, high = max(low, 0), min(high, self.periods[axis])
            np.minimum(clearance, positions[:, axis] - low, out=clearance)
            np.minimum(clearance, high - positions[:, axis], out=clearance)
        return (np.sign(clearance) if self.metric == "hamming" else clearance) <= reach
