"""The caller's data and queries as arrays that are split by rows, in chunks of known size."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import dask.array as da
import dask.config
import numpy as np
from dask.utils import parse_bytes
from numpy.typing import NDArray

from .. import _abi, _options
from .._blocks import column_type
from .._errors import ArgumentError, InputError
from .._inputs import paths_of
from .._options import StrPath
from ._files import File, array_of_files, inspect_files, leading_file, no_points

Data: TypeAlias = da.Array | NDArray[Any] | StrPath | Sequence[StrPath]

NAMES = ("the data", "the queries")
# A distance and an id.
NEIGHBOR_BYTES = 16
# The coordinates of a chunk are copied a few times while they are checked.
COORDINATE_BYTES = 16


class Inputs(NamedTuple):
    arrays: list[da.Array]  # one in a self-join
    metric: str


def stored_dtype(array: da.Array, options: Mapping[str, Any]) -> np.dtype[Any]:
    if asked := _options.dtype(options):
        return np.dtype(_abi.dtypes[asked])
    return np.dtype(np.float32 if column_type(array.dtype) == _abi.COLUMN_FLOAT32 else np.float64)


def _most_rows(dimensions: int, k: int) -> int:
    """Dask's own limit on a chunk also holds for a chunk's results, which are often larger."""
    limit = parse_bytes(dask.config.get("array.chunk-size"))
    return max(int(limit) // max(dimensions * COORDINATE_BYTES, k * NEIGHBOR_BYTES, 1), 1)


def _checked(given: object, name: str) -> da.Array:
    if not isinstance(given, da.Array | np.ndarray):
        raise TypeError(
            f"{name} must be a Dask array, a NumPy array or paths, not {type(given).__name__}: "
            "for a Dask data frame, give frame[columns].to_dask_array()"
        )
    array: da.Array = given if isinstance(given, da.Array) else da.from_array(given, asarray=False)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} holds values of type '{array.dtype}': give an array of numbers")
    if array.ndim not in (1, 2) or 0 in array.shape[1:]:
        raise InputError(f"{name} has the shape {array.shape}: give one of (points, dimensions)")
    if np.isnan(array.shape).any():
        array = array.copy().compute_chunk_sizes()
    return array[:, np.newaxis] if array.ndim == 1 else array


def _by_rows(array: da.Array, k: int) -> da.Array:
    """Drops empty chunks and splits large ones."""
    rows, dimensions = array.shape
    if rows == 0:
        return no_points(dimensions)
    most = _most_rows(dimensions, k)
    sizes = []
    for size in array.chunks[0]:
        parts = -(-size // most)
        sizes += [(size + part) // parts for part in range(parts)]
    split: da.Array = array.rechunk((tuple(sizes), (dimensions,)), method="tasks")
    return split


def _of_one_width(arrays: list[da.Array]) -> list[da.Array]:
    """An empty file does not say how many coordinates it has."""
    widths = [array.shape[1] for array in arrays if array.shape[1]]
    if len(set(widths)) > 1:
        raise InputError(
            f"the data has {widths[0]} coordinates, but the queries have {widths[1]}: give arrays "
            "of shape (points, dimensions) with the same dimensions"
        )
    empty = no_points(widths[0] if widths else 2)
    return [array if array.shape[1] else empty for array in arrays]


def open_inputs(data: Data, queries: Data | None, k: int, options: Mapping[str, Any]) -> Inputs:
    sides = [data] if queries is None else [data, queries]
    listed = options.get("query_columns")
    if listed is not None and not paths_of(queries):
        raise ArgumentError("`query_columns` needs queries in files")
    arrays = []
    data_file: File | None = None
    for which, given in enumerate(sides):
        own = {**options, "columns": listed} if which and listed is not None else options
        width = k if which == len(sides) - 1 else 0
        if paths := paths_of(given):
            files = inspect_files(paths, own)
            first = leading_file(files)
            arrays.append(array_of_files(files, _most_rows(first.dimensions, width), data_file))
            data_file = data_file if which else first
        elif own.get("columns") is not None and not data_file:
            raise ArgumentError(
                f"`columns` is for files, but {NAMES[which]} is an array: index it instead, and "
                "give `query_columns` for queries in files"
            )
        else:
            arrays.append(_by_rows(_checked(given, NAMES[which]), width))
    default = "haversine" if data_file and data_file.geographic else "euclidean"
    metric = options.get("metric")
    return Inputs(_of_one_width(arrays), default if metric is None else metric)
