"""Seeded tables of trips and stations, and the check of their join."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from bench.common.space import Array

BLOCK = 1 << 20
SIDE = 10_000_000  # of the square, in centimetres
CORNER = np.array([40_000_000, 500_000_000], np.int32)
LINES = ["Red", "Blue", "Green", "Circle", "Harbour", "Airport Express", "Northern"]
JOINED = ["trip", "started", "x", "y", "fare", "name", "line", "x_right", "y_right", "distance"]
SAMPLED_ROWS = 24


def places(count: int, seed: int) -> Array:
    """In whole centimetres, with a row for each axis. They are in no spatial order."""
    centimetres = np.random.default_rng(seed).integers(0, SIDE, (2, count), np.int32)
    centimetres += CORNER[:, None]
    return centimetres


def station_places(count: int) -> Array:
    return places(count, 1)


def trip_places(count: int) -> Array:
    return places(count, 2)


def write_table(path: Path, blocks: Iterator[dict[str, Any]]) -> None:
    plain = csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        for block in blocks:
            file.write(b"" if file.tell() else f"{','.join(block)}\n".encode())
            csv.write_csv(pa.table(block), file, plain)


def numbered_blocks(centimetres: Array) -> Iterator[tuple[Array, Array]]:
    for first in range(0, centimetres.shape[1], BLOCK):
        metres = centimetres[:, first : first + BLOCK] / 100
        yield first + np.arange(metres.shape[1]), metres


def write_stations(path: Path, count: int) -> None:
    write_table(
        path,
        (
            {
                "name": pc.binary_join_element_wise("Station ", pc.cast(rows, pa.string()), ""),
                "line": pc.take(LINES, rows % len(LINES)),
                "x": x,
                "y": y,
            }
            for rows, (x, y) in numbered_blocks(station_places(count))
        ),
    )


def write_trips(path: Path, count: int) -> None:
    write_table(
        path,
        (
            {
                "trip": rows,
                "started": np.datetime64("2024-01-01T00:00:00") + rows // 2,
                "x": x,
                "y": y,
                "fare": (250 + rows * 7919 % 6000) / 100,
            }
            for rows, (x, y) in numbered_blocks(trip_places(count))
        ),
    )


def least_distances(stations: Array, queries: Array) -> Array:
    """A scan. Both have a row for each axis, and the queries are in metres."""
    least = np.full(queries.shape[1], np.inf)
    for _, (x, y) in numbered_blocks(stations):
        squares = [np.min((x - east) ** 2 + (y - north) ** 2) for east, north in queries.T]
        least = np.minimum(least, squares)
    return np.asarray(np.sqrt(least))


def checked_distances(path: Path, station_count: int, trip_count: int) -> Array | None:
    """The column of distances, or None if the output is wrong.

    Every row must be its trip, with the cells of one station and the distance to that. For sampled
    trips, a scan must find no nearer station.
    """
    stations, trips = station_places(station_count), trip_places(trip_count)
    types = dict.fromkeys(["x", "y", "x_right", "y_right", "distance"], pa.float64())
    blocks = csv.open_csv(
        path,
        csv.ReadOptions(block_size=16 << 20),
        convert_options=csv.ConvertOptions(column_types=types),
    )
    if blocks.schema.names != JOINED:
        return None
    distances, first = np.empty(trip_count), 0
    for block in blocks:
        rows = np.arange(first, min(first + len(block), trip_count))
        named = pc.utf8_slice_codeunits(block["name"], len("Station ")).cast(pa.int64()).to_numpy()
        here, there = trips[:, rows] / 100, stations[:, named] / 100
        expected = {"trip": rows, "x": here[0], "y": here[1]}
        expected |= {"x_right": there[0], "y_right": there[1]}
        if not (
            all(np.array_equal(block[name], values) for name, values in expected.items())
            and block["line"].equals(pc.take(LINES, named % len(LINES)))
            and agree(block["distance"].to_numpy(), np.hypot(*(here - there)))
        ):
            return None
        distances[rows] = block["distance"]
        first += len(block)
    sample = np.linspace(0, trip_count - 1, SAMPLED_ROWS, dtype=np.int64)
    least = least_distances(stations, trips[:, sample] / 100)
    return distances if first == trip_count and agree(distances[sample], least) else None


def agree(distances: Array, others: Array) -> bool:
    return bool(np.allclose(distances, others, rtol=1e-12, atol=0))
