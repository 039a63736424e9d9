"""Whole rows of the queries, with the columns of their nearest rows of the data."""

import re
from collections.abc import Hashable, Iterable, Iterator
from ctypes import c_void_p, pointer
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _abi, _file_output, _options
from ._errors import ArgumentError, InputError
from ._frames import Frame, frame_of
from ._help import documented
from ._inputs import Data, Inputs
from ._job import Job
from ._options import Columns, Options, StrPath, WholeRowOptions
from ._query import Query
from ._results import MATCHES

_KINDS = ("left", "inner", "anti")  # In the order of vicino_join_kind.
_POSITIONS = re.compile(r"(\d+)(-(\d*))?")


class TableJoinOptions(WholeRowOptions, total=False):
    """What a join of whole rows takes, beside its own arguments."""

    include_self: bool
    exclude_coincident: bool
    query_columns: Columns | None
    query_dataset: str | None
    method: str | None
    strips: int | None


def _listed(keep: str, names: list[Hashable]) -> Iterator[Any]:
    """The items of a list in the command's syntax, with its numbers as positions from 0."""
    for item in [keep] if keep in names else filter(None, map(str.strip, keep.split(","))):
        if item in names or not (match := _POSITIONS.fullmatch(item)):
            yield item
        else:
            last = int(match[3] or len(names)) if match[2] else int(match[1])
            yield from range(int(match[1]) - 1, last)


def _position(item: Any, names: list[Hashable]) -> int:
    """An integer is a label of a frame that has such labels, and else a position from 0."""
    if item in names:
        return names.index(item)
    alike = [at for at, name in enumerate(names) if str(name).casefold() == str(item).casefold()]
    if len(alike) == 1:
        return alike[0]
    is_place = not isinstance(item, str) and all(isinstance(name, str) for name in names)
    if is_place and _options.whole("keep", item, least=0) < len(names):
        return int(item)
    shown = ", ".join(map(str, names))
    raise InputError(f"the data has no column {item!r}, which `keep` lists: choose among {shown}")


def _kept(keep: Any, names: list[Hashable]) -> list[int]:
    if keep is None:
        return list(range(len(names)))
    items = _listed(keep, names) if isinstance(keep, str) else keep
    listed = items if isinstance(items, Iterable) else [items]
    return list(dict.fromkeys(_position(item, names) for item in listed))


def _right_names(names: list[Hashable], taken: list[Hashable]) -> list[Hashable]:
    result: list[Hashable] = []
    for name in names:
        if name in taken or name in result:
            name = f"{name}_right"
            while name in names or name in result:
                name = f"{name}_right"
        result.append(name)
    return result


def _ranks(ids: NDArray[np.int64]) -> NDArray[np.int32]:
    return (np.arange(1, len(ids) + 1) - np.searchsorted(ids, ids)).astype(np.int32)


def _in_memory(query: Query, data: Frame, queries: Frame, k: int, keep: Any, about: Options) -> Any:
    data = data.flat()
    kept = _kept(keep, data.names)
    ids, distances, rows = query.collect(MATCHES)
    if about["how"] == "anti":
        return queries.only(ids).result()
    values = {"rank": _ranks(ids)} if k > 1 else {}
    arrays = {
        n: np.ma.MaskedArray(a, rows < 0) for n, a in (values | {"distance": distances}).items()
    }
    names = _right_names([data.names[at] for at in kept], [*queries.names, *arrays])
    found = [data.pick(list(zip(kept, names, strict=True))).take(rows).flat()] if kept else []
    new = [*found, queries.of_arrays(arrays)]
    return queries.only(ids).append(new, about["suffix"], about["overwrite"])


def _settings(k: int, how: str, ties: str, options: Options) -> _abi.JoinOptions:
    if how not in _KINDS:
        raise ArgumentError(f"how must be 'left', 'inner' or 'anti', not {how!r}")
    if ties not in ("first", "all"):
        raise ArgumentError(f"ties must be 'first' or 'all', not {ties!r}")
    return _abi.JoinOptions(
        k=_options.whole("k", k),
        flags=_options.join_flags(options) | (_abi.ALL_TIES if ties == "all" else 0),
        how=_KINDS.index(how),
        **_options.search(options),
    )


def _keep_for_library(keep: Any, frame: Frame | None, inputs: Inputs) -> bytes | None:
    """The columns of a frame go by name, since its geometry's coordinates come first there."""
    if frame and keep is not None:
        names = frame.flat().names
        keep = [str(names[at]) for at in _kept(keep, names)]
    inputs.data.amend(keep=keep)
    listed = inputs.data.listed("keep")
    inputs.data.amend(keep=None)
    return _options.encode("keep", listed)


@documented
def join(
    data: Data,
    queries: Data | None = None,
    k: int = 1,
    *,
    max_distance: float | str | None = None,
    how: Literal["left", "inner", "anti"] = "left",
    ties: Literal["first", "all"] = "first",
    keep: Columns | None = None,
    suffix: str | None = None,
    overwrite: bool = False,
    output: StrPath | None = None,
    **options: Unpack[TableJoinOptions],
) -> Any:
    """Each row of `queries`, then the columns of its nearest row of `data`, then `distance`.

    With k above 1, a query has k rows and a `rank`. `ties="all"` adds every point as near as the
    k-th. Without `queries`, each row of `data` meets its nearest other. `keep` chooses the data's
    columns, whose names get "_right" where they are taken. A new name that the queries have is
    refused, unless `suffix` is to end it, or `overwrite` drops their column.

    A query with no match within `max_distance` gets missing values. `how="inner"` drops it, and
    `how="anti"` keeps only such queries, with no new columns.

    The result is the kind of table that the queries are: of pandas, GeoPandas, polars, astropy or
    Arrow. For paths and arrays it is the data's kind, or else an Arrow table. With `output`, a file
    or a folder, the rows are streamed there as by the command, and None is returned.
    """
    _options.check(options, TableJoinOptions)
    about = _file_output.with_column_names(options, output, suffix, overwrite)
    if how == "anti" and keep is not None:
        raise ArgumentError('`how="anti"` adds no columns: leave out `keep`')
    settings = _settings(k, how, ties, options)
    about = {**about, "max_distance": max_distance, "how": how}
    given = [data] if queries is None else [data, queries]
    frames = [frame_of(side, streams=output is not None) for side in given]
    # A stream has been read into its frame.
    data, *rest = (
        frame.table if frame else side for frame, side in zip(frames, given, strict=True)
    )
    inputs = Inputs(data, rest[0] if rest else None, about)

    def call(job: Job, points: c_void_p, others: c_void_p | None, sink: c_void_p) -> None:
        settings.max_distance = inputs.data.max_distance(points)
        job.call("join", points, others, pointer(settings), sink)

    query = Query(inputs, about, call)
    if output is None and frames[0] and frames[-1]:
        return _in_memory(query, frames[0], frames[-1], k, keep, about)
    settings.keep = _keep_for_library(keep, frames[0], inputs)
    if output is None:
        return _file_output.load(query, frames, about)
    _file_output.save(query, frames, output, about)
    return None
