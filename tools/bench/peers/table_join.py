"""Adds the nearest station's columns to each trip, from CSV to synced CSV, as a user's script does.

Usage: python -m bench.peers.table_join PEER STATIONS TRIPS OUTPUT
"""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np


def with_pyarrow(stations_path: str, trips_path: str, output: str) -> None:
    """Cells stay text, so none is formatted again. One block is written during the next search."""
    import pyarrow as pa
    from pyarrow import csv
    from pykdtree.kdtree import KDTree

    def as_text(path: str) -> Any:
        with Path(path).open() as file:
            names = file.readline().strip().split(",")
        return csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()))

    def coordinates(rows: Any) -> Any:
        return np.column_stack([rows[axis].cast(pa.float64()).to_numpy() for axis in "xy"])

    stations = csv.read_csv(stations_path, convert_options=as_text(stations_path)).combine_chunks()
    tree = KDTree(coordinates(stations))
    blocks = csv.ReadOptions(block_size=8 << 20)
    trips = csv.open_csv(trips_path, blocks, convert_options=as_text(trips_path))
    added = [name + "_right" * (name in trips.schema.names) for name in stations.schema.names]
    names = [*trips.schema.names, *added, "distance"]
    plain = csv.WriteOptions(include_header=False, quoting_style="none", batch_size=8192)
    with Path(output).open("wb") as file, ThreadPoolExecutor(1) as writer:
        written: Any = writer.submit(file.write, f"{','.join(names)}\n".encode())
        for block in trips:
            distances, ids = tree.query(coordinates(block))
            joined = pa.table([*block.columns, *stations.take(ids).columns, distances], names)
            written.result()
            written = writer.submit(csv.write_csv, joined, file, plain)
        written.result()


def with_geopandas(stations_path: str, trips_path: str, output: str) -> None:
    import geopandas
    import pandas  # type: ignore[import-untyped, unused-ignore]

    def read(path: str) -> Any:
        rows = pandas.read_csv(path, engine="pyarrow", dtype={"started": str})
        return geopandas.GeoDataFrame(rows, geometry=geopandas.points_from_xy(rows.x, rows.y))

    joined = read(trips_path).sjoin_nearest(
        read(stations_path), how="left", lsuffix=None, distance_col="distance"
    )
    first = joined[~joined.index.duplicated()]
    first.drop(columns=["geometry", "index_right"]).to_csv(output, index=False)


PEERS = {"pyarrow": with_pyarrow, "geopandas": with_geopandas}

if __name__ == "__main__":
    peer, *paths = sys.argv[1:]
    PEERS[peer](*paths)
    with Path(paths[-1]).open("rb") as result:
        os.fsync(result.fileno())
