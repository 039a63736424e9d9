"""vicino.h in ctypes, under the names that it has there. A test compares the two."""

import ctypes
from ctypes import (
    CFUNCTYPE,
    POINTER,
    c_char_p,
    c_double,
    c_int,
    c_int64,
    c_size_t,
    c_uint32,
    c_uint64,
    c_void_p,
)
from typing import Any

import numpy as np

OK = 0
ERROR_ARGUMENT = 1
ERROR_INPUT = 2
ERROR_IO = 3
ERROR_NO_SPACE = 4
ERROR_MEMORY = 5
ERROR_CORRUPT = 6
ERROR_VERSION = 7
ERROR_EXISTS = 8
ERROR_BUSY = 9
CANCELLED = 10
PIPE_CLOSED = 11

FLOAT32 = 1
FLOAT64 = 2
WARNING = 1

COORDINATES_AUTO = 0
COORDINATES_PLAIN = 1
COORDINATES_GEOGRAPHIC = 2
COORDINATES_LISTED_BY_JOB = 3
COORDINATES_SKY = 4
COLUMN_OPAQUE = 0
COLUMN_FLOAT32 = 1
COLUMN_FLOAT64 = 2
COLUMN_TEXT = 3
RESULT_INT64 = 0
RESULT_FLOAT32 = 1
RESULT_FLOAT64 = 2
MEMBER_IDS = 0
MEMBER_NEIGHBORS = 1
MEMBER_RANK = 2
MEMBER_DISTANCES = 3
MEMBER_COORDINATES = 4
MEMBER_TEXT = 5
MEMBER_COUNTS = 6
MEMBER_VALUES = 7
MEMBER_CLASSES = 8

SKIP_INVALID = 1
HEADER = 2
NO_HEADER = 4
NO_QUOTES = 16
RAW_TEXT = 1
COMPACT_DTYPES = 4
WITH_IDS = 2
OVERWRITE = 8
REPLACE = 1
NO_WAIT = 2
INCLUDE_SELF = 1
EXCLUDE_COINCIDENT = 2
ANY_ORDER = 4
COUNT = 8
STANDARDIZE = 16
INVERSE_DISTANCE = 32
SKIP_INVALID_TARGETS = 64
BITS = 128
ALL_TIES = 256
DROP_OUTLIERS = 512
JOIN_LEFT = 0
JOIN_INNER = 1
JOIN_ANTI = 2

dtypes: dict[int, np.dtype[Any]] = {FLOAT32: np.dtype(np.float32), FLOAT64: np.dtype(np.float64)}

_doubles = POINTER(c_double)
_strings = POINTER(c_char_p)
_uint32s = POINTER(c_uint32)
_handle = c_void_p
_new_handle = POINTER(c_void_p)


def _members(**types: Any) -> list[tuple[str, Any]]:
    return list(types.items())


class _Sized(ctypes.Structure):
    """A struct that begins with its own size."""

    _fields_ = _members(struct_size=c_size_t)

    def __init__(self, **members: Any) -> None:
        super().__init__(ctypes.sizeof(self), **members)


class Progress(ctypes.Structure):
    _fields_ = _members(phase=c_char_p, done=c_uint64, total=c_uint64, seconds=c_double)


ProgressFn = CFUNCTYPE(c_int, c_void_p, POINTER(Progress))
NoticeFn = CFUNCTYPE(None, c_void_p, c_int, c_char_p)
StartConverterFn = CFUNCTYPE(c_int, c_void_p, c_int)


class ContextOptions(_Sized):
    _fields_ = _members(
        memory=c_uint64,
        memory_reserved=c_uint64,
        threads=c_uint64,
        temp_dir=c_char_p,
        isa=c_char_p,
        on_progress=ProgressFn,
        on_notice=NoticeFn,
        user=c_void_p,
    )


class InputOptions(_Sized):
    _fields_ = _members(
        columns=c_char_p,
        format=c_char_p,
        dtype=c_uint64,
        coordinates=c_uint64,
        flags=c_uint64,
        id_column=c_char_p,
        keep_columns=c_char_p,
        delimiter=c_char_p,
        decimal=c_char_p,
        encoding=c_char_p,
        skip_rows=c_uint64,
        crs=c_char_p,
        dataset=c_char_p,
    )


class TableRequest(ctypes.Structure):
    _fields_ = _members(
        capacity=c_size_t,
        coordinate_columns=_uint32s,
        dimensions=c_uint32,
        dtype=c_int,
        coordinates=c_void_p,
        text_columns=_uint32s,
        text_column_count=c_size_t,
        text=c_void_p,
        text_capacity=c_size_t,
        text_ends=c_void_p,
    )


ReadTableFn = CFUNCTYPE(c_int, c_void_p, POINTER(TableRequest), POINTER(c_size_t))


class Table(_Sized):
    _fields_ = _members(
        name=c_char_p,
        column_count=c_uint64,
        column_types=_uint32s,
        column_names=_strings,
        rows=POINTER(c_uint64),
        read=ReadTableFn,
        user=c_void_p,
    )


class SourceInfo(_Sized):
    _fields_ = _members(
        dimensions=c_uint64,
        dtype=c_uint64,
        geographic=c_uint64,
        column_names=_strings,
        rows=c_uint64,
        next_id=c_uint64,
        metric=c_char_p,
    )


class OutputOptions(_Sized):
    _fields_ = _members(
        path=c_char_p,
        format=c_char_p,
        distances_path=c_char_p,
        query_ids_path=c_char_p,
        flags=c_uint64,
        suffix=c_char_p,
    )


class Results(ctypes.Structure):
    _fields_ = _members(
        rows=c_size_t,
        width=c_size_t,
        ids=c_void_p,
        neighbors=c_void_p,
        distances=c_void_p,
        coordinates=c_void_p,
        dimensions=c_uint32,
        dtype=c_int,
        text_columns=c_size_t,
        text=c_void_p,
        text_ends=c_void_p,
        counts=c_void_p,
        values=c_void_p,
        classes=c_void_p,
    )


WriteFn = CFUNCTYPE(c_int, c_void_p, POINTER(Results))


class IndexOptions(_Sized):
    _fields_ = _members(
        page_size=c_uint64,
        leaf_size=c_uint64,
        arity=c_uint64,
        metric=c_char_p,
        periods=_doubles,
        period_count=c_uint64,
        tree=c_char_p,
        split=c_char_p,
    )


class Info(_Sized):
    _fields_ = _members(
        format_version=c_uint64,
        points=c_uint64,
        deleted=c_uint64,
        next_id=c_uint64,
        dimensions=c_uint64,
        dtype=c_uint64,
        metric=c_char_p,
        tree=c_char_p,
        segments=c_uint64,
        bytes=c_uint64,
        page_size=c_uint64,
        leaf_size=c_uint64,
        column_names=_strings,
        arity=c_uint64,
        periods=_doubles,
        id_column=c_char_p,
        kept_columns=_strings,
        kept_column_count=c_uint64,
        split=c_char_p,
        crs=c_char_p,
    )


class KnnOptions(_Sized):
    _fields_ = _members(
        k=c_uint64,
        flags=c_uint64,
        max_distance=_doubles,
        index=POINTER(IndexOptions),
        method=c_char_p,
        strips=c_uint64,
        since=POINTER(c_uint64),
    )


class JoinOptions(_Sized):
    _fields_ = _members(
        k=c_uint64,
        flags=c_uint64,
        how=c_uint64,
        keep=c_char_p,
        max_distance=_doubles,
        index=POINTER(IndexOptions),
        method=c_char_p,
        strips=c_uint64,
    )


class RadiusOptions(_Sized):
    _fields_ = _members(
        radius=c_double,
        radii=_doubles,
        radius_count=c_uint64,
        radius_column=c_char_p,
        flags=c_uint64,
        index=POINTER(IndexOptions),
        method=c_char_p,
        strips=c_uint64,
    )


class Bounds(ctypes.Structure):
    _fields_ = _members(min=_doubles, max=_doubles, dimensions=c_uint64)


class BoxOptions(_Sized):
    _fields_ = _members(bounds=Bounds, flags=c_uint64, index=POINTER(IndexOptions))


class Targets(ctypes.Structure):
    _fields_ = _members(column=c_char_p, values=_doubles, classes=POINTER(c_int64), count=c_uint64)


class PredictOptions(_Sized):
    _fields_ = _members(
        k=c_uint64,
        flags=c_uint64,
        targets=Targets,
        truth=Targets,
        decimal=c_char_p,
        max_distance=_doubles,
        index=POINTER(IndexOptions),
        method=c_char_p,
        strips=c_uint64,
    )


class Score(_Sized):
    _fields_ = _members(
        predicted=c_uint64,
        scored=c_uint64,
        correct=c_uint64,
        accuracy=c_double,
        rmse=c_double,
        mae=c_double,
    )


class ClusterOptions(_Sized):
    _fields_ = _members(
        radius=c_double,
        min_points=c_uint64,
        min_size=c_uint64,
        sizes_path=c_char_p,
        index=POINTER(IndexOptions),
    )


class ClusterReport(_Sized):
    _fields_ = _members(points=c_uint64, clusters=c_uint64, noise=c_uint64, largest=c_uint64)


class PairsOptions(_Sized):
    _fields_ = _members(
        count=c_uint64,
        flags=c_uint64,
        max_distance=_doubles,
        index=POINTER(IndexOptions),
        method=c_char_p,
    )


class OutlierOptions(_Sized):
    _fields_ = _members(
        k=c_uint64,
        sigma=_doubles,
        radius=_doubles,
        min_neighbors=c_uint64,
        flags=c_uint64,
        las_class=POINTER(c_uint64),
        index=POINTER(IndexOptions),
        method=c_char_p,
        strips=c_uint64,
    )


class OutlierReport(_Sized):
    _fields_ = _members(points=c_uint64, outliers=c_uint64, threshold=c_double)


class FeatureOptions(_Sized):
    _fields_ = _members(
        k=c_uint64,
        radius=_doubles,
        features=c_char_p,
        viewpoint=_doubles,
        index=POINTER(IndexOptions),
        method=c_char_p,
        strips=c_uint64,
    )


class Jitter(ctypes.Structure):
    _fields_ = _members(widths=_doubles, width_count=c_uint64, seed=c_uint64)


class Estimate(_Sized):
    _fields_ = _members(value=c_double, points=c_uint64, duplicates=c_uint64, ties=c_uint64)


class EntropyOptions(_Sized):
    _fields_ = _members(k=c_uint64, flags=c_uint64, index=POINTER(IndexOptions), jitter=Jitter)


class InformationOptions(_Sized):
    _fields_ = _members(
        x=c_char_p,
        y=c_char_p,
        given=c_char_p,
        k=c_uint64,
        flags=c_uint64,
        periods=_doubles,
        period_count=c_uint64,
        jitter=Jitter,
    )


class HistoryOptions(_Sized):
    _fields_ = _members(history=c_uint64, source_history=c_uint64, lag=c_uint64, spacing=c_uint64)


class Change(_Sized):
    _fields_ = _members(
        added=c_uint64,
        first_id=c_uint64,
        end_id=c_uint64,
        deleted=c_uint64,
        absent=c_uint64,
        unknown=c_uint64,
        points=c_uint64,
        bytes=c_uint64,
        bytes_before=c_uint64,
    )


class ResultColumn(_Sized):
    _fields_ = _members(
        name=c_char_p, type=c_uint64, member=c_uint64, index=c_uint64, least_count=c_int64
    )


class MetricInfo(_Sized):
    _fields_ = _members(coordinates=c_uint64, axes=c_uint64, norm=c_double)


class Space(_Sized):
    _fields_ = _members(
        dimensions=c_uint64, metric=c_char_p, periods=_doubles, period_count=c_uint64
    )


ReadNameFn = CFUNCTYPE(c_int, c_void_p, _strings)

_prediction = (_handle, _handle, POINTER(PredictOptions), _handle, POINTER(Score))
_update = (c_uint32, POINTER(Change))

# The functions that take a context first and return a status, with their other parameters.
calls: dict[str, tuple[Any, ...]] = {
    "source_open": (_strings, c_size_t, POINTER(InputOptions), _new_handle),
    "source_from_table": (POINTER(Table), POINTER(InputOptions), _new_handle),
    "source_from_index": (_handle, _new_handle),
    "sink_open": (POINTER(OutputOptions), _new_handle),
    "sink_from_callback": (WriteFn, c_void_p, _new_handle),
    "sink_from_arrays": (c_void_p, c_void_p, c_uint64, c_uint64, _new_handle),
    "write_points": (_handle, _handle),
    "build": (c_char_p, _handle, POINTER(IndexOptions), c_uint32),
    "index_open": (c_char_p, _new_handle),
    "finder_open": (_handle, _new_handle),
    "verify": (c_char_p,),
    "knn": (_handle, _handle, POINTER(KnnOptions), _handle),
    "outliers": (_handle, POINTER(OutlierOptions), _handle, POINTER(OutlierReport)),
    "features": (_handle, POINTER(FeatureOptions), _handle),
    "join": (_handle, _handle, POINTER(JoinOptions), _handle),
    "radius": (_handle, _handle, POINTER(RadiusOptions), _handle),
    "box": (_handle, POINTER(BoxOptions), _handle),
    "knn_summary": (_handle, _handle, POINTER(KnnOptions), _handle),
    "classify": _prediction,
    "regress": _prediction,
    "pairs": (_handle, POINTER(PairsOptions), _handle),
    "cluster": (_handle, POINTER(ClusterOptions), _handle, POINTER(ClusterReport)),
    "entropy": (_handle, POINTER(EntropyOptions), POINTER(Estimate)),
    "mutual_information": (_handle, POINTER(InformationOptions), POINTER(Estimate)),
    "transfer_entropy": (
        _handle,
        POINTER(InformationOptions),
        POINTER(HistoryOptions),
        POINTER(Estimate),
    ),
    "append": (c_char_p, _handle, *_update),
    "delete": (c_char_p, c_void_p, c_uint64, *_update),
    "delete_named": (c_char_p, ReadNameFn, c_void_p, *_update),
    "delete_box": (c_char_p, POINTER(Bounds), *_update),
    "compact": (c_char_p, *_update),
    "match_columns": (_strings, _strings, c_uint32, _uint32s),
    "metric_describe": (c_char_p, POINTER(MetricInfo)),
    "metric_parse_distance": (c_char_p, c_char_p, _doubles),
    "metric_positions": (POINTER(Space), c_void_p, c_uint64, c_void_p),
    "metric_max_gaps": (POINTER(Space), c_double, c_void_p, c_uint64, c_void_p),
}

# Every function that is used: its result, then its parameters.
prototypes: dict[str, tuple[Any, ...]] = {
    "version": (c_char_p,),
    "context_create": (c_int, POINTER(ContextOptions), _new_handle),
    "context_destroy": (None, _handle),
    "context_message": (c_char_p, _handle),
    "context_errno": (c_int, _handle),
    "context_cancel": (None, _handle),
    "context_set_converter": (None, _handle, StartConverterFn, c_void_p),
    "source_describe": (None, _handle, POINTER(SourceInfo)),
    "source_close": (None, _handle),
    "sink_column": (c_int, _handle, c_uint64, POINTER(ResultColumn)),
    "sink_close": (None, _handle),
    "index_info": (None, _handle, POINTER(Info)),
    "index_close": (None, _handle),
    "finder_knn": (c_int, _handle, _doubles, c_uint32, POINTER(KnnOptions), c_void_p, c_void_p),
    "finder_close": (None, _handle),
    **{name: (c_int, _handle, *parameters) for name, parameters in calls.items()},
}
