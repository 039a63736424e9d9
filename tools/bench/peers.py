"""The table of peers. Run as a program, it does one peer's join, file to file.

A peer writes what vicino writes: int64 ids and float64 distances, without the point itself, synced
to disk. It searches and writes block by block, which is faster than holding all the results.
"""

import argparse
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# From queries and k to distances and ids.
Search = Callable[[Array, int], tuple[Array, Array]]

BLOCK_VALUES = 1 << 21


def index_with_pykdtree(data: Array, threads: int) -> Search:
    os.environ["OMP_NUM_THREADS"] = str(threads)
    from pykdtree.kdtree import KDTree

    tree = KDTree(data, leafsize=16)
    return lambda queries, k: tree.query(queries, k=k)


def index_with_scipy(data: Array, threads: int) -> Search:
    from scipy.spatial import cKDTree

    tree = cKDTree(data, leafsize=16, balanced_tree=False, compact_nodes=False)
    return lambda queries, k: tree.query(queries, k=k, workers=threads)


@dataclass(frozen=True)
class Peer:
    package: str
    build_index: Callable[[Array, int], Search]
    # It computes in the type of its input, where others widen to float64.
    keeps_float32: bool = False


PEERS = {
    "pykdtree": Peer("pykdtree", index_with_pykdtree, keeps_float32=True),
    "scipy": Peer("scipy", index_with_scipy),
}


def without_self(distances: Array, ids: Array, first_id: int) -> tuple[Array, Array]:
    """Drops each row's own point. A twin may have taken its first place, at the same distance."""
    own = np.arange(first_id, first_id + len(ids))
    displaced = np.flatnonzero(ids[:, 0] != own)
    rows = ids[displaced]
    ids[displaced] = np.where(rows == own[displaced, None], rows[:, :1], rows)
    return distances[:, 1:], ids[:, 1:]


def start_array(file: BinaryIO, dtype: str, shape: tuple[int, int]) -> None:
    header = {"descr": dtype, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)


def join(search: Search, queries: Array, k: int, *, is_self_join: bool, to: list[Path]) -> None:
    wanted = k + is_self_join
    block_rows = max(1, BLOCK_VALUES // wanted)
    with to[0].open("wb") as ids_file, to[1].open("wb") as distances_file:
        start_array(ids_file, "<i8", (len(queries), k))
        start_array(distances_file, "<f8", (len(queries), k))
        for first in range(0, len(queries), block_rows):
            distances, ids = search(queries[first : first + block_rows], wanted)
            if is_self_join:
                distances, ids = without_self(distances, ids, first)
            ids_file.write(np.ascontiguousarray(ids, dtype="<i8").data)
            distances_file.write(np.ascontiguousarray(distances, dtype="<f8").data)
        for file in (ids_file, distances_file):
            file.flush()
            os.fsync(file.fileno())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("data", type=Path)
    parser.add_argument("queries", type=Path, nargs="?")
    parser.add_argument("-k", type=int, required=True)
    parser.add_argument("--threads", type=int, required=True)
    parser.add_argument("--output", type=Path, required=True)
    parser.add_argument("--distances", type=Path, required=True)
    given = parser.parse_args()

    data = np.load(given.data)
    search = PEERS[given.peer].build_index(data, given.threads)
    queries = np.load(given.queries) if given.queries else data
    outputs = [given.output, given.distances]
    join(search, queries, given.k, is_self_join=not given.queries, to=outputs)


if __name__ == "__main__":
    main()
