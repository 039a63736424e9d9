"""What `help()` shows of a public function: its real keywords, and no annotations."""

import inspect
import textwrap
import typing
from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

_COLUMNS = "names, or positions from 0"
# In the order in which they are shown.
_KEYWORDS = {
    "metric": '"euclidean", "manhattan", "chebyshev", "minkowski:P", "haversine" (latitude and '
    'longitude; metres), "sky" (right ascension and declination; degrees), "angular" or "hamming".',
    "period": "The length of the periodic axes: one for all, or one for each, where 0 is none.",
    "max_distance": 'Leave out neighbours beyond this. On a sphere it may have a unit: "10km".',
    "include_self": "Without queries, a point is its own neighbour.",
    "exclude_coincident": "Leave out neighbours at a distance of 0.",
    "weights": '"uniform", or "distance" for the inverse of the distance.',
    "standardize": "Scale each axis to a variance of 1.",
    "truth": "The true targets of the queries, for the score: a column or an array.",
    "bits": "Give bits, not nats.",
    "jitter": "Add uniform noise of this width: one for all axes, or one for each.",
    "seed": "Of that noise.",
    "columns": f"The coordinates: {_COLUMNS}.",
    "query_columns": "The same for the queries, if they differ.",
    "id_column": "A column whose text stands for the id in text output and in an index.",
    "query_id_column": "The same for the queries.",
    "keep": f"Further columns for an index to store: {_COLUMNS}.",
    "dtype": '"float32" or "float64". Nothing is rounded without it.',
    "skip_invalid": "Leave out points with missing or invalid coordinates. They keep their ids.",
    "output_format": 'That of the output, such as "csv", if its extension does not say.',
    "raw_text": "In text output, put no apostrophe before a cell that looks like a formula.",
    "cells": "The number of partitions that space is cut into.",
    "memory": 'The budget, in bytes or as "256M".',
    "threads": "The most threads to use. -1 is one for each core.",
    "temp_dir": "The folder for temporary files.",
    "progress": "True for a line on standard error, or a function that takes a Progress.",
    "format": 'That of a file that neither content nor extension identifies, such as "csv".',
    "dataset": "The HDF5 data set or group, FITS extension or GeoPackage layer to read.",
    "query_dataset": "The same for the queries, if it differs.",
    "header": "Whether the first row of text names the columns.",
    "delimiter": 'Of text: one character, "tab" or "space".',
    "decimal": 'Of text: "." or ",".',
    "quotes": "False makes a quotation mark in text a character like any other.",
    "encoding": 'Of text, such as "windows-1252".',
    "skip_rows": "Lines to pass over at the top of each text file.",
    "method": 'How to search, such as "kd", "vp" or "brute". All give the same result.',
    "strips": "The number of strips, for a method that sweeps.",
    "tree": '"kd", "vp" or "quad".',
    "split": 'How a kd tree splits, such as "median" or "sliding-midpoint".',
    "page_size": "The bytes in a page of the tree.",
    "leaf_size": "The most points in a leaf.",
    "arity": "The most children of a node.",
}
_DEFAULTS = {"weights": "uniform", "quotes": True}


def _default(name: str, annotation: object) -> object:
    return _DEFAULTS.get(name, False if annotation is bool else None)


def _entry(name: str) -> str:
    return textwrap.fill(
        _KEYWORDS[name], 88, initial_indent=f"  {name:20}", subsequent_indent=" " * 22
    )


def documented(function: F) -> F:
    """Spells out `**options`. Type checkers still read the annotations in the source."""
    shown = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind != parameter.VAR_KEYWORD:
            shown.append(parameter.replace(annotation=parameter.empty))
            continue
        group = typing.get_args(parameter.annotation)[0].__annotations__
        names = sorted(group, key=list(_KEYWORDS).index)
        shown += [
            inspect.Parameter(name, parameter.KEYWORD_ONLY, default=_default(name, group[name]))
            for name in names
        ]
        summary = inspect.cleandoc(function.__doc__ or "")
        function.__doc__ = "\n".join([summary, "", "Options:", *map(_entry, names)])
    function.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    return function
