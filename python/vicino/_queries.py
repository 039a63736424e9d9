"""Each query of the library, set up from Python's arguments."""

from ctypes import c_uint64, c_void_p, pointer

import numpy as np
from numpy.typing import ArrayLike

from . import _abi, _options
from ._inputs import Data, Inputs
from ._job import Job
from ._library import axis_names, describe
from ._matching import in_axis_order
from ._options import Options, Order
from ._query import Query


def knn(
    data: Data,
    queries: Data | None,
    k: int,
    order: Order,
    options: Options,
    function: str = "knn",
    since: int | None = None,
) -> Query:
    _options.check(options, _options.KnnOptions)
    settings = _options.knn(k, options, order)
    if since is not None:
        settings.since = pointer(c_uint64(_options.whole("since", since, least=0)))
    inputs = Inputs(data, queries, options)

    def call(job: Job, points: c_void_p, others: c_void_p | None, sink: c_void_p) -> None:
        settings.max_distance = inputs.data.max_distance(points)
        job.call(function, points, others, settings, sink)

    return Query(inputs, options, call)


def radius(
    data: Data, queries: Data | None, r: ArrayLike, order: Order, options: Options, flags: int = 0
) -> Query:
    _options.check(options, _options.JoinOptions)
    settings = _abi.RadiusOptions(
        flags=flags | _options.join_flags(options, order),
        **_options.search(options),
    )
    inputs = Inputs(data, queries, options)

    def call(job: Job, points: c_void_p, others: c_void_p | None, sink: c_void_p) -> None:
        plain = inputs.data.distance("r", r, points)
        radii = _options.doubles("r", plain)
        if np.ndim(plain):
            settings.radii, settings.radius_count = radii, len(radii)
        else:
            settings.radius = radii[0]
        job.call("radius", points, others, settings, sink)

    return Query(inputs, options, call)


def box(
    data: Data, low: ArrayLike | None, high: ArrayLike | None, options: Options, flags: int = 0
) -> Query:
    _options.check(options, _options.IndexOptions)
    settings = _abi.BoxOptions(
        bounds=_options.bounds(low, high), flags=flags, index=pointer(_options.index(options))
    )

    def call(job: Job, points: c_void_p, _: object, sink: c_void_p) -> None:
        if any(hasattr(side, "iloc") for side in (low, high)):
            axes = axis_names(describe(points))
            settings.bounds = _options.bounds(in_axis_order(low, axes), in_axis_order(high, axes))
        job.call("box", points, settings, sink)

    # The bounds follow the order of `columns`, so latitude must not be moved to the front.
    listed = options.get("columns") is not None and options.get("metric") is None
    return Query(
        Inputs(data, None, options, _abi.COORDINATES_PLAIN if listed else None), options, call
    )


def pairs(data: Data, n: int, options: Options) -> Query:
    _options.check(options, _options.PairsOptions)
    settings = _abi.PairsOptions(
        count=_options.whole("n", n),
        flags=_options.join_flags(options),
        index=pointer(_options.index(options)),
        method=_options.text(options, "method"),
    )
    inputs = Inputs(data, None, options)

    def call(job: Job, points: c_void_p, _: object, sink: c_void_p) -> None:
        settings.max_distance = inputs.data.max_distance(points)
        job.call("pairs", points, settings, sink)

    return Query(inputs, options, call)


def points(data: Data, options: Options) -> Query:
    _options.check(options, _options.ReadOptions)
    return Query(
        Inputs(data, None, options),
        options,
        lambda job, points, _, sink: job.call("write_points", points, sink),
    )
