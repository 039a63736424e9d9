"""Exact nearest neighbours of every point, in data larger than memory.

    distances, ids = vicino.knn(points, k=10)

`vicino.stream` has the same queries for results that do not fit in memory, and `vicino.Index`
keeps points indexed on disk.
"""

from . import _abi, stream
from ._errors import (
    ArgumentError,
    BudgetError,
    BusyError,
    CorruptError,
    Error,
    ExistsError,
    FileError,
    InputError,
    NoSpaceError,
    NotFoundError,
    ResultWarning,
    VersionError,
)
from ._index import Deletion, Index
from ._progress import Progress
from ._results import Counts, Matches, Neighbors, Points
from ._search import box, box_count, knn, points, radius, radius_count
from ._snapshot import Info

__version__: str = _abi.decode(_abi.lib.vicino_version())

__all__ = [
    "ArgumentError",
    "BudgetError",
    "BusyError",
    "CorruptError",
    "Counts",
    "Deletion",
    "Error",
    "ExistsError",
    "FileError",
    "Index",
    "Info",
    "InputError",
    "Matches",
    "Neighbors",
    "NoSpaceError",
    "NotFoundError",
    "Points",
    "Progress",
    "ResultWarning",
    "VersionError",
    "box",
    "box_count",
    "knn",
    "points",
    "radius",
    "radius_count",
    "stream",
]
