"""Outliers and local features of point clouds."""

from collections.abc import Sequence
from ctypes import c_uint64, c_void_p, pointer
from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _abi, _file_output, _options
from ._errors import ArgumentError
from ._frames import Frame, frame_of
from ._help import documented
from ._inputs import Data, Input, Inputs
from ._job import Job
from ._options import Options, StrPath, WholeRowOptions
from ._query import Query
from ._results import Layout


class CloudOptions(WholeRowOptions, total=False):
    """What a job on one cloud takes, beside its own arguments."""

    method: str | None
    strips: int | None


class OutlierReport(NamedTuple):
    """What `outliers` found."""

    points: int
    outliers: int
    threshold: float
    """Of the mean distance. It is NaN with a radius."""


def _prepare(
    data: Data, output: StrPath | None, options: Options, suffix: str | None, overwrite: bool
) -> tuple[Frame | None, Inputs, Options]:
    _options.check(options, CloudOptions)
    about = _file_output.with_column_names(options, output, suffix, overwrite)
    frame = frame_of(data, streams=output is not None)
    # A stream has been read into its frame.
    return frame, Inputs(frame.table if frame else data, None, about), about


def _search(k: int | None, options: Options) -> dict[str, Any]:
    return {"k": 0 if k is None else _options.whole("k", k), **_options.search(options)}


def _one_number(name: str, value: Any) -> Any:
    if value is not None and np.ndim(value) != 0:
        raise ArgumentError(f"{name} must be one number")
    return None if value is None else _options.doubles(name, value)


def _radius(given: Any, side: Input, source: c_void_p) -> Any:
    return _one_number("radius", None if given is None else side.distance("radius", given, source))


def _masked(values: NDArray[Any], missing: NDArray[np.bool_]) -> NDArray[Any]:
    return np.ma.MaskedArray(values, missing) if missing.any() else values


def _verdicts(query: Query, data: Data, frame: Frame | None, drop: bool) -> Any:
    if drop:
        kept = query.collect(Layout(np.asarray, ("ids",)))
        return frame.only(kept).result() if frame else np.asanyarray(data)[kept]
    suffix, overwrite = query.options["suffix"], query.options["overwrite"]
    if frame:
        frame.check_names(["outlier"], suffix, overwrite)
    flags = query.collect(Layout(np.asarray, ("classes",), row_per_query=True))
    if not frame:
        return _masked(flags > 0, flags < 0)
    new = frame.of_arrays({"outlier": _masked(flags.astype(np.int8), flags < 0)})
    return frame.append([new], suffix, overwrite)


@documented
def outliers(
    data: Data,
    k: int | None = None,
    *,
    sigma: float | None = None,
    radius: float | str | None = None,
    min_neighbors: int | None = None,
    drop: bool = False,
    las_class: int | None = None,
    suffix: str | None = None,
    overwrite: bool = False,
    output: StrPath | None = None,
    return_report: bool = False,
    **options: Unpack[CloudOptions],
) -> Any:
    """Finds the stray points of a cloud.

    A point is an outlier if its mean distance to its k nearest others (8) exceeds the mean of all
    of those by more than `sigma` standard deviations (2). With `radius`, it is one if fewer than
    `min_neighbors` others lie within that.

    A table comes back as the same kind of table, with a column `outlier` of 0 or 1. If it has that
    name already, give `suffix` or `overwrite`. Anything else gives a boolean array, which is masked
    where an id has no point. `drop` gives only the other rows of a table or of a NumPy array.
    `return_report` makes the result a pair, of that and an OutlierReport.

    With `output`, a file or a folder, the rows are streamed there as by the command, and only the
    report is returned. In LAS, outliers get the class `las_class` (7).
    """
    frame, inputs, about = _prepare(data, output, options, suffix, overwrite)
    if drop and output is None and not (frame or isinstance(data, np.ndarray)):
        raise ArgumentError("`drop` needs a table, a NumPy array or `output`")
    settings = _abi.OutlierOptions(
        sigma=_one_number("sigma", sigma),
        min_neighbors=_options.count({"min_neighbors": min_neighbors}, "min_neighbors"),
        flags=_abi.DROP_OUTLIERS if drop else 0,
        **_search(k, options),
    )
    if las_class is not None:
        settings.las_class = pointer(c_uint64(_options.whole("las_class", las_class, least=0)))
    found = _abi.OutlierReport()

    def call(job: Job, points: c_void_p, _: c_void_p | None, sink: c_void_p) -> None:
        settings.radius = _radius(radius, inputs.data, points)
        job.call("outliers", points, pointer(settings), sink, pointer(found))

    query = Query(inputs, about, call)
    if output is not None:
        _file_output.save(query, [frame], output, about)
        return OutlierReport(found.points, found.outliers, found.threshold)
    result = _verdicts(query, data, frame, drop)
    report = OutlierReport(found.points, found.outliers, found.threshold)
    return (result, report) if return_report else result


def _feature_column(name: str, values: NDArray[np.float64]) -> NDArray[Any]:
    return _masked(values.astype(np.int64), values < 0) if name == "neighbors" else values


@documented
def features(
    data: Data,
    k: int | None = None,
    *,
    radius: float | str | None = None,
    features: str | Sequence[str] = "nx,ny,nz,curvature",
    viewpoint: ArrayLike | None = None,
    suffix: str | None = None,
    overwrite: bool = False,
    output: StrPath | None = None,
    **options: Unpack[CloudOptions],
) -> Any:
    """Normals and other features of the covariance of each 3-D point's neighbourhood.

    That is the point and its k nearest others, or all within `radius`, or those within both limits.
    `features` lists any of nx, ny, nz, curvature, linearity, planarity, sphericity, anisotropy,
    omnivariance, eigenentropy, verticality, l1, l2, l3 and neighbors. They are NaN with fewer than
    3 points, or if those coincide. Normals point upwards, or face `viewpoint`.

    A table comes back as the same kind of table, with a column for each. If it has such a name
    already, give `suffix` or `overwrite`. Anything else gives an array of shape (points, features).
    With `output`, a file or a folder, the rows are streamed there as by the command, and None is
    returned.
    """
    frame, inputs, about = _prepare(data, output, options, suffix, overwrite)
    if k is None and radius is None:
        raise ArgumentError("features need the size of a neighbourhood: give `k`, `radius` or both")
    listed = features if isinstance(features, str) else ",".join(features)
    names = [name.strip() for name in listed.split(",")]
    settings = _abi.FeatureOptions(
        features=_options.encode("features", ",".join(names)), **_search(k, options)
    )
    if viewpoint is not None:
        if np.shape(viewpoint) != (3,):
            raise ArgumentError("viewpoint must be three numbers")
        settings.viewpoint = _options.doubles("viewpoint", viewpoint)

    def call(job: Job, points: c_void_p, _: c_void_p | None, sink: c_void_p) -> None:
        settings.radius = _radius(radius, inputs.data, points)
        job.call("features", points, pointer(settings), sink)

    query = Query(inputs, about, call)
    if output is not None:
        _file_output.save(query, [frame], output, about)
        return None
    if frame:
        frame.check_names([*dict.fromkeys(names)], suffix, overwrite)
    values = query.collect(Layout(np.asarray, ("values",), len(names), row_per_query=True))
    if not frame:
        return values
    arrays = {name: _feature_column(name, values[:, at].copy()) for at, name in enumerate(names)}
    return frame.append([frame.of_arrays(arrays)], suffix, overwrite)
