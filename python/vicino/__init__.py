"""Exact nearest neighbours of every point, in data larger than memory.

    distances, ids = vicino.knn(points, k=10)

`vicino.stream` has the same queries for results that do not fit in memory, and `vicino.Index`
keeps points indexed on disk.
"""

import importlib
from types import ModuleType

from . import _library, stream
from ._clouds import OutlierReport, features, outliers
from ._cluster import ClusterReport, cluster
from ._errors import (
    AccessError,
    ArgumentError,
    BudgetError,
    BusyError,
    CorruptError,
    Error,
    ExistsError,
    FileError,
    InputError,
    IsDirectoryError,
    NoSpaceError,
    NotDirectoryError,
    NotFoundError,
    ResultWarning,
    VersionError,
)
from ._graph import knn_graph, radius_graph
from ._index import Deletion, Index
from ._information import entropy, mutual_information, transfer_entropy
from ._join import join
from ._predictions import Predicted, Score, classify, regress
from ._progress import Progress
from ._results import Counts, Matches, Neighbors, Pairs, Points, Predictions, Summary
from ._search import box, box_count, knn, knn_summary, pairs, points, radius, radius_count
from ._snapshot import Info

__version__: str = _library.decode(_library.lib.vicino_version())

__all__ = [
    "AccessError",
    "ArgumentError",
    "BudgetError",
    "BusyError",
    "ClusterReport",
    "CorruptError",
    "Counts",
    "Deletion",
    "Error",
    "ExistsError",
    "FileError",
    "Index",
    "Info",
    "InputError",
    "IsDirectoryError",
    "Matches",
    "Neighbors",
    "NoSpaceError",
    "NotDirectoryError",
    "NotFoundError",
    "OutlierReport",
    "Pairs",
    "Points",
    "Predicted",
    "Predictions",
    "Progress",
    "ResultWarning",
    "Score",
    "Summary",
    "VersionError",
    "box",
    "box_count",
    "classify",
    "cluster",
    "entropy",
    "features",
    "join",
    "knn",
    "knn_graph",
    "knn_summary",
    "mutual_information",
    "outliers",
    "pairs",
    "points",
    "radius",
    "radius_count",
    "radius_graph",
    "regress",
    "stream",
    "transfer_entropy",
]


def __getattr__(name: str) -> ModuleType:
    """Imports the modules that need an extra when they are first used."""
    if name in ("dask", "sklearn"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
