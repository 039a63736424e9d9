"""LAS files made of copies of one scan, and an exact search of them for a few points."""

import math
from pathlib import Path
from typing import Any

import laspy
import numpy as np

from bench.common.space import Array, Space


def write_tiles(source: Path, paths: list[Path], count: int) -> None:
    """The files lie side by side in a square, and so do the copies in each."""
    scan = laspy.read(source)
    records, each = scan.points.array, count // len(paths)
    copies = math.ceil(each / len(records))
    across = math.ceil(math.sqrt(copies))
    down = math.ceil(copies / across)
    for number, path in enumerate(paths):
        tile_row, tile_column = divmod(number, math.ceil(math.sqrt(len(paths))))
        with laspy.open(path, "w", header=scan.header) as writer:
            for copy in range(copies):
                row, column = divmod(copy, across)
                moved = records[: each - copy * len(records)].copy()
                moved["X"] += (tile_column * across + column) * np.ptp(records["X"])
                moved["Y"] += (tile_row * down + row) * np.ptp(records["Y"])
                writer.write_points(laspy.PackedPointRecord(moved, scan.point_format))


def header_of(path: Path) -> Any:
    with laspy.open(path) as reader:
        return reader.header


def records_of(path: Path) -> Array:
    header = header_of(path)
    layout = header.point_format.dtype()
    return np.memmap(path, layout, "r", header.offset_to_point_data, header.point_count)


def points_of(path: Path) -> Array:
    header, records = header_of(path), records_of(path)
    return np.asarray(
        np.column_stack([records[axis] for axis in "XYZ"]) * header.scales + header.offsets
    )


def surroundings(paths: list[Path], queries: Array, reaches: Array) -> list[Array]:
    """All the points within each query's reach, by distance and then id."""
    parts: list[list[Array]] = [[] for _ in queries]
    for path in paths:
        points = points_of(path)
        low, high = points.min(axis=0), points.max(axis=0)
        for found, query, reach in zip(parts, queries, reaches, strict=True):
            if (np.maximum(low - query, query - high) <= reach).all():
                slab = points[np.abs(points[:, 0] - query[0]) <= reach]
                found.append(slab[Space().distances(slab, query) <= reach])
    return [
        points[np.argsort(Space().distances(points, query), kind="stable")]
        for points, query in zip(map(np.concatenate, parts), queries, strict=True)
    ]
