"""DBSCAN and friends-of-friends."""

from ctypes import c_void_p, pointer
from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _abi, _file_output, _options
from ._errors import ArgumentError
from ._frames import frame_of
from ._help import documented
from ._inputs import Data, Inputs
from ._job import Job
from ._options import Options, StrPath, WholeRowOptions
from ._query import Query
from ._results import Layout
from ._streaming import refuse_inputs


class ClusterReport(NamedTuple):
    """What `cluster` found."""

    points: int
    clusters: int
    noise: int
    largest: int
    """The points of the largest cluster."""


def _report_of(found: _abi.ClusterReport) -> ClusterReport:
    return ClusterReport(found.points, found.clusters, found.noise, found.largest)


class Labels(NamedTuple):
    clusters: NDArray[np.int64]
    is_core: NDArray[np.int64]
    """1 or 0, or -1 for an id that has no point."""


LABELS = Layout(Labels, ("classes", "counts"), row_per_query=True)


def cluster_query(data: Data, radius: Any, options: Options) -> tuple[Query, _abi.ClusterReport]:
    """The report is filled in when the query has run."""
    inputs = Inputs(data, None, options)
    settings = _abi.ClusterOptions(
        min_points=_options.whole("min_points", options["min_points"]),
        min_size=_options.count(options, "min_size"),
        sizes_path=_options.text(options, "sizes"),
        index=pointer(_options.index(options)),
    )
    if radius is None or np.ndim(radius) != 0:
        raise ArgumentError(f"radius must be one distance, not {radius!r}")
    report = _abi.ClusterReport()

    def call(job: Job, points: c_void_p, _: c_void_p | None, sink: c_void_p) -> None:
        settings.radius = float(inputs.data.distance("radius", radius, points))
        job.call("cluster", points, pointer(settings), sink, pointer(report))

    return Query(inputs, options, call), report


@documented
def cluster(
    data: Data,
    radius: float | str,
    min_points: int = 5,
    *,
    min_size: int | None = None,
    sizes: StrPath | None = None,
    suffix: str | None = None,
    overwrite: bool = False,
    output: StrPath | None = None,
    return_report: bool = False,
    **options: Unpack[WholeRowOptions],
) -> Any:
    """Labels each point with its cluster, as scikit-learn's DBSCAN does, or with -1 for noise.

    A point is core if `min_points` points, itself included, lie within `radius`; 1 gives
    friends-of-friends. On a sphere the radius may have a unit: "10km". Clusters of fewer than
    `min_size` points become noise. `sizes` names a CSV file for the size of each cluster.

    A table comes back as the same kind of table, with a column `cluster`. If it has that name
    already, give `suffix` or `overwrite`. Anything else gives an array with a label for each id,
    which is -1 too where an id has no point. `return_report` makes the result a pair, of that and
    a ClusterReport.

    With `output`, a file or a folder, the rows are streamed there as by the command, and only the
    report is returned.
    """
    _options.check(options, WholeRowOptions)
    about = _file_output.with_column_names(options, output, suffix, overwrite)
    about = {**about, "min_points": min_points, "min_size": min_size, "sizes": sizes}
    frame = frame_of(data, streams=output is not None)
    query, found = cluster_query(frame.table if frame else data, radius, about)
    if sizes is not None:
        refuse_inputs(query, sizes)
    if output is not None:
        _file_output.save(query, [frame], output, about)
        return _report_of(found)
    if frame:
        frame.check_names(["cluster"], suffix, overwrite)
    labels = query.collect(LABELS)
    result = labels.clusters
    if frame:
        new = frame.of_arrays({"cluster": np.ma.MaskedArray(result, labels.is_core < 0)})
        result = frame.append([new], suffix, overwrite)
    return (result, _report_of(found)) if return_report else result
