"""A seeded airborne scan, and the time that lazrs takes over it on all the cores."""

import os
import time
from pathlib import Path

import laspy
import numpy as np

from bench.common.measure import Run

BLOCK = 1 << 20
LINE = 2000  # points in one sweep of the mirror
BACKEND = laspy.LazBackend.LazrsParallel


def write_scan(path: Path, count: int) -> None:
    """Rolling ground under some trees, in the order of the scan, so it compresses realistically."""
    random = np.random.default_rng(3)
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.scales, header.offsets = [0.01] * 3, [0] * 3
    with laspy.open(path, "w", header=header, laz_backend=BACKEND) as writer:
        for first in range(0, count, BLOCK):
            rows = np.arange(first, min(first + BLOCK, count))
            across = np.abs(rows % (2 * LINE) - LINE)
            is_tree = random.random(len(rows)) < 0.2
            points = laspy.ScaleAwarePointRecord.zeros(len(rows), header=header)
            points.x = across / 2 + random.normal(0, 0.05, len(rows))
            points.y = rows / LINE / 2 + random.normal(0, 0.05, len(rows))
            ground = 100 + 20 * np.sin(across / 300) * np.cos(rows / LINE / 400)
            points.z = ground + random.exponential(np.where(is_tree, 6, 0.03))
            points.intensity = random.integers(200, 1200, len(rows))
            points.classification = np.where(is_tree, 5, 2)
            points.return_number = points.number_of_returns = np.ones(len(rows), np.uint8)
            points.scan_angle = (across - LINE // 2) * 3
            points.gps_time = 3e8 + rows * 2e-6
            writer.write_points(points)


def time_decoding(path: Path) -> Run:
    began = time.perf_counter()
    with laspy.open(path, laz_backend=BACKEND) as reader:
        for _ in reader.chunk_iterator(BLOCK):
            pass
    return Run(time.perf_counter() - began)


def time_encoding(las: Path, laz: Path) -> Run:
    """Reading the records is not counted."""
    cloud = laspy.read(las)
    began = time.perf_counter()
    with laz.open("wb+") as file:
        cloud.write(file, do_compress=True, laz_backend=BACKEND)
        file.flush()
        os.fsync(file.fileno())
    return Run(time.perf_counter() - began)


def have_same_records(path: Path, other: Path) -> bool:
    return bool(laspy.read(path).points.array.tobytes() == laspy.read(other).points.array.tobytes())
