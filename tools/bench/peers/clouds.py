"""One peer of the clouds suite, from LAS to synced LAS. It prints the seconds of its computing.

Usage: python -m bench.peers.clouds PEER INPUT OUTPUT (outliers K | k K | r RADIUS)

Open3D's normals come without the curvature, which the others give too.
"""

import importlib
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import laspy
import numpy as np

from bench.common.space import Array

SIGMA = 2
NOISE_CLASS = 7
FEATURES = ["nx", "ny", "nz", "curvature"]


def open3d_legacy(open3d: Any, points: Array, rule: str, size: float) -> Array:
    geometry = open3d.geometry
    cloud = geometry.PointCloud(open3d.utility.Vector3dVector(points))
    if rule == "outliers":
        flags = np.ones(len(points), bool)
        flags[cloud.remove_statistical_outlier(int(size) + 1, SIGMA)[1]] = False
        return flags
    cloud.estimate_normals(
        geometry.KDTreeSearchParamKNN(int(size) + 1)
        if rule == "k"
        else geometry.KDTreeSearchParamRadius(size)
    )
    return np.asarray(cloud.normals)


def open3d_tensor(open3d: Any, points: Array, rule: str, size: float) -> Array:
    cloud = open3d.t.geometry.PointCloud(open3d.core.Tensor.from_numpy(points))
    if rule == "outliers":
        return np.asarray(~cloud.remove_statistical_outliers(int(size) + 1, SIGMA)[1].numpy())
    cloud.estimate_normals(*((int(size) + 1, None) if rule == "k" else (None, size)))
    return np.asarray(cloud.point.normals.numpy())


def pgeof_knn(pgeof: Any, points: Array, _: str, size: float) -> Array:
    """It has only float32."""
    narrow, count = points.astype(np.float32), int(size) + 1
    ids = pgeof.knn_search(narrow, narrow, count)[0]
    starts = np.arange(len(points) + 1, dtype=np.uint32) * np.uint32(count)
    return np.asarray(pgeof.compute_features(narrow, ids.ravel(), starts)[:, [4, 5, 6, 10]])


def jakteristics_radius(jakteristics: Any, points: Array, _: str, size: float) -> Array:
    names, threads = [*FEATURES[:3], "surface_variation"], len(os.sched_getaffinity(0))
    tree = jakteristics.cKDTree(points, balanced_tree=False, compact_nodes=False)
    return np.asarray(
        jakteristics.compute_features(
            points, size, kdtree=tree, num_threads=threads, feature_names=names
        )
    )


# Each peer's module, its distribution, and how it computes.
PEERS: dict[str, tuple[str, str, Callable[[Any, Array, str, float], Array]]] = {
    "Open3D": ("open3d", "open3d-cpu", open3d_legacy),
    "Open3D-tensor": ("open3d", "open3d-cpu", open3d_tensor),
    "pgeof": ("pgeof", "pgeof", pgeof_knn),
    "jakteristics": ("jakteristics", "jakteristics", jakteristics_radius),
}


def with_features(scan: Any, values: Array) -> Any:
    """laspy's own way to add fields copies the records field by field, which is far slower."""
    header, records = scan.header, scan.points.array
    header.add_extra_dims(
        [laspy.ExtraBytesParams(name, "f4") for name in FEATURES[: values.shape[1]]]
    )
    wider = np.empty(
        len(records), [("old", f"V{records.itemsize}"), ("new", "f4", values.shape[1])]
    )
    wider["old"], wider["new"] = records.view(f"V{records.itemsize}"), values
    points = laspy.PackedPointRecord(wider.view(header.point_format.dtype()), header.point_format)
    return laspy.LasData(header, points)


def main() -> None:
    peer, source, target, rule, size = sys.argv[1:]
    module, _, compute = PEERS[peer]
    library = importlib.import_module(module)
    scan = laspy.read(source)
    points = scan.xyz
    points -= (scan.header.mins + scan.header.maxs) / 2
    began = time.perf_counter()
    values = compute(library, np.ascontiguousarray(points), rule, float(size))
    print(time.perf_counter() - began)
    if rule == "outliers":
        scan.classification[values] = NOISE_CLASS
    else:
        scan = with_features(scan, values)
    with Path(target).open("wb+") as file:
        scan.write(file)
        file.flush()
        os.fsync(file.fileno())


if __name__ == "__main__":
    main()
