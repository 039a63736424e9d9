"""Clusters POINTS.npy with a peer, and writes its labels to a synced LABELS.npy.

Usage: PEER POINTS LABELS CORE RADIUS MIN_POINTS METRIC. CORE gets a flag for each core point.
"""

import os
import sys
from pathlib import Path

import numpy as np

EARTH_RADIUS = 6371008.8


def main(peer: str, source: str, labels_path: str, core_path: str, *rules: str) -> None:
    points = np.load(source)
    radius, min_points, metric = float(rules[0]), int(rules[1]), rules[2]
    if peer == "dbscan":
        # It would import scikit-learn for a wrapper, which is not its clustering's time.
        sys.modules["sklearn"] = None  # type: ignore[assignment]
        import dbscan

        labels, is_core = dbscan.DBSCAN(points.astype(float, copy=False), radius, min_points)
    else:
        from sklearn.cluster import DBSCAN

        if metric == "haversine":
            points, radius = np.radians(points), radius / EARTH_RADIUS
        model = DBSCAN(radius, min_samples=min_points, metric=metric, n_jobs=-1).fit(points)
        labels, is_core = model.labels_, np.zeros(len(points), bool)
        is_core[model.core_sample_indices_] = True
    with Path(labels_path).open("wb") as file:
        np.save(file, labels)
        os.fsync(file.fileno())
    np.save(core_path, is_core)


if __name__ == "__main__":
    main(*sys.argv[1:])
