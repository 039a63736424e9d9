"""The keyword options, in the groups that functions share, and their C forms.

ctypes wraps a negative number and cuts a string at a NUL without complaint, so every value passes
through a check here. An option that is None has its default.
"""

import ctypes
import difflib
import operator
import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _abi
from ._errors import ArgumentError, announce
from ._progress import Progress

StrPath: TypeAlias = str | os.PathLike[str]
Columns: TypeAlias = str | Sequence[str | int]
Options: TypeAlias = Mapping[str, Any]


class JobOptions(TypedDict, total=False):
    """What every call takes."""

    memory: int | str | None
    threads: int | None
    temp_dir: StrPath | None
    progress: bool | Callable[[Progress], object] | None


class FormatOptions(TypedDict, total=False):
    """How values are read."""

    dtype: DTypeLike | None
    skip_invalid: bool
    format: str | None
    dataset: str | None
    header: bool | None
    delimiter: str | None
    decimal: str | None
    quotes: bool
    encoding: str | None
    skip_rows: int | None


class ParseOptions(JobOptions, FormatOptions, total=False):
    """What every call that reads points takes."""


class InputOptions(ParseOptions, total=False):
    """Which columns are read."""

    columns: Columns | None
    id_column: str | int | None
    keep: Columns | None


class ReadOptions(InputOptions, total=False):
    """The metric decides whether columns are taken as latitude and longitude."""

    metric: str | None


class TreeOptions(TypedDict, total=False):
    """The space of the points, and the shape of their tree."""

    period: ArrayLike | None
    tree: str | None
    split: str | None
    page_size: int | None
    leaf_size: int | None
    arity: int | None


class IndexOptions(ReadOptions, TreeOptions, total=False):
    """How points are read and indexed."""


class WholeRowOptions(ParseOptions, TreeOptions, total=False):
    """What every job takes that gives the input's rows back."""

    columns: Columns | None
    metric: str | None
    output_format: str | None
    raw_text: bool


class PairsOptions(IndexOptions, total=False):
    """What a search for the closest pairs takes."""

    exclude_coincident: bool
    max_distance: float | str | None
    method: str | None


class JoinOptions(IndexOptions, total=False):
    """How queries are joined to data."""

    query_columns: Columns | None
    query_id_column: str | int | None
    query_dataset: str | None
    include_self: bool
    exclude_coincident: bool
    method: str | None
    strips: int | None


class KnnOptions(JoinOptions, total=False):
    """What a search for the nearest neighbours takes."""

    max_distance: float | str | None


class PredictOptions(KnnOptions, total=False):
    """What classification and regression take."""

    weights: Literal["uniform", "distance"]
    standardize: bool
    truth: str | int | ArrayLike | None


class EstimateOptions(ParseOptions, total=False):
    """What every estimator takes."""

    bits: bool
    jitter: ArrayLike | None
    seed: int | None


class EntropyOptions(EstimateOptions, IndexOptions, total=False):
    """What the estimator of entropy takes."""


class InformationOptions(EstimateOptions, total=False):
    """What the estimators of shared information take."""

    period: ArrayLike | None
    standardize: bool


Order: TypeAlias = Literal["input", "any"]


def check(options: Options, group: type) -> None:
    """Refuses the keywords that a TypedDict of options lacks."""
    for name in sorted(options.keys() - group.__annotations__.keys()):
        close = difflib.get_close_matches(name, group.__annotations__, n=1)
        hint = f": did you mean '{close[0]}'?" if close else ""
        raise TypeError(f"unexpected keyword argument '{name}'{hint}")


def whole(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not least <= value < 2**63:
        raise ArgumentError(f"{name} must be from {least} to 2^63 - 1, not {value}")
    return operator.index(value)


def count(options: Options, name: str, least: int = 1) -> int:
    return 0 if options.get(name) is None else whole(name, options[name], least)


def encode(name: str, value: Any) -> bytes | None:
    """A string or a path."""
    if value is None:
        return None
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a string, not {value!r}")
    encoded = os.fsencode(value)
    if b"\0" in encoded:
        raise ArgumentError(f"{name} holds a NUL character: {value!r}")
    return encoded


def text(options: Options, name: str) -> bytes | None:
    return encode(name, options.get(name))


def doubles(name: str, values: ArrayLike) -> "ctypes.Array[ctypes.c_double]":
    """One number or a row of them. A struct that is given the result keeps it alive."""
    given = np.asanyarray(values)
    if given.ndim > 1 or given.dtype.kind not in "biuf" or np.ma.is_masked(given):
        raise ArgumentError(f"{name} must be a number, or a flat list of numbers with none missing")
    array = np.require(np.atleast_1d(given), np.float64, ("C", "A", "W", "E"))
    return (ctypes.c_double * len(array)).from_buffer(array.data)


def memory(options: Options) -> int:
    size = options.get("memory")
    if not isinstance(size, str):
        return count(options, "memory")
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?(?:([KMGT])(?:I?B)?|B)?", size.upper())
    if not match:
        raise ArgumentError(f"memory must be bytes, or a size such as '256M', not {size!r}")
    return whole("memory", int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " ")))


def threads(options: Options) -> int:
    """As in SciPy, -1 is all of them, which is the library's default."""
    given = options.get("threads")
    return 0 if isinstance(given, int | np.integer) and given == -1 else count(options, "threads")


def dtype(options: Options) -> int:
    given = options.get("dtype")
    if given is None:
        return 0
    spelt = {"f32": "float32", "f64": "float64"}.get(given, given)
    for code, known in _abi.dtypes.items():
        if np.dtype(spelt) == known:
            return code
    raise ArgumentError(f"dtype must be float32 or float64, not {given!r}")


def header(options: Options) -> int:
    given: object = options.get("header")
    if given is None:
        return 0
    if given not in (True, False):
        raise ArgumentError(f"header must be True, False or None, not {given!r}")
    if not isinstance(given, bool | np.bool_):
        message = f"header={given} is taken as {bool(given)}, and not as the header's row number"
        announce(_abi.WARNING, message.encode())
    return _abi.HEADER if given else _abi.NO_HEADER


def quotes(options: Options) -> int:
    given = options.get("quotes")
    if not isinstance(given, bool | np.bool_ | None):
        raise ArgumentError(f"quotes must be True or False, not {given!r}")
    return 0 if given is None or given else _abi.NO_QUOTES


def flags(options: Options, **bits: int) -> int:
    return sum(bit for name, bit in bits.items() if options.get(name))


def join_flags(options: Options, order: Order = "input") -> int:
    if order not in ("input", "any"):
        raise ArgumentError(f"order must be 'input' or 'any', not {order!r}")
    return (_abi.ANY_ORDER if order == "any" else 0) | flags(
        options, include_self=_abi.INCLUDE_SELF, exclude_coincident=_abi.EXCLUDE_COINCIDENT
    )


def per_axis(options: Options, name: str) -> "ctypes.Array[ctypes.c_double] | None":
    if options.get(name) is None:
        return None
    values = doubles(name, options[name])
    if not len(values):
        raise ArgumentError(f"{name} is empty: give one value for all axes, or one for each")
    return values


def index(options: Options) -> _abi.IndexOptions:
    periods = per_axis(options, "period")
    return _abi.IndexOptions(
        page_size=count(options, "page_size"),
        leaf_size=count(options, "leaf_size"),
        arity=count(options, "arity"),
        metric=text(options, "metric"),
        periods=periods,
        period_count=len(periods or ()),
        tree=text(options, "tree"),
        split=text(options, "split"),
    )


def search(options: Options) -> dict[str, Any]:
    """The members that the options of every search have."""
    return {
        "index": ctypes.pointer(index(options)),
        "method": text(options, "method"),
        "strips": count(options, "strips"),
    }


def knn(k: int, options: Options, order: Order = "input") -> _abi.KnnOptions:
    return _abi.KnnOptions(k=whole("k", k), flags=join_flags(options, order), **search(options))


def bounds(low: ArrayLike | None, high: ArrayLike | None) -> _abi.Bounds:
    """None leaves a side open: for one axis, or for all."""

    def side(name: str, values: ArrayLike | None, default: float) -> Any:
        if isinstance(values, list | tuple):
            values = np.asarray([default if value is None else value for value in values])
        return None if values is None else doubles(name, values)

    lows, highs = side("min", low, -np.inf), side("max", high, np.inf)
    lengths = {len(values) for values in (lows, highs) if values is not None}
    if len(lengths) != 1:
        raise ArgumentError("a box needs min or max, or both with one value for each coordinate")
    return _abi.Bounds(lows, highs, lengths.pop())
