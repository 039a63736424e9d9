"""Runs a job that writes whole rows: to a file, or to a temporary one that is read back."""

import importlib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from ctypes import c_void_p
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from . import _abi, _options
from ._errors import ArgumentError, Error, InputError, announce
from ._extras import import_extra
from ._frames import Frame, arrow_frame
from ._inputs import Input
from ._library import axis_names, describe
from ._options import Options
from ._query import Query
from ._streaming import refuse_inputs

_BATCH_ROWS = 2**14
_ARROW_FORMATS = ("parquet", "pq", "geoparquet", "arrow", "arrows", "feather")
_ROW = "__vicino_row__"


def _pyarrow() -> Any:
    return import_extra("pyarrow", "parquet", "passing a table through a file")


@contextmanager
def _scratch(options: Options) -> Iterator[Path]:
    with TemporaryDirectory(prefix="vicino-", dir=options.get("temp_dir")) as folder:
        yield Path(folder)


def _stage(frame: Frame, path: Path, marks_index: bool, is_spatial: bool) -> None:
    """Unless the output can mark a column as pandas' index, one with no name is left out."""
    pa, (schema, batches) = _pyarrow(), frame.batches()
    if not is_spatial:  # A geometry that is just a column of the frame must not be searched.
        schema = importlib.import_module("._arrow_schemas", __package__).without_geometries(schema)
    if not marks_index:
        schema = arrow_frame(pa.Table.from_batches([], schema)).flat().table.schema
    with pa.OSFile(os.fsencode(path), "wb") as file, pa.ipc.new_stream(file, schema) as writer:
        for batch in batches:
            columns = batch.columns if marks_index else batch.select(schema.names).columns
            whole = pa.Table.from_arrays(columns, schema=schema)
            writer.write_table(whole, _BATCH_ROWS)


def _hand_over(side: Input, path: Path | None) -> dict[str, Any]:
    """Has the library open the files itself, which keeps their records and their types.

    Returns the columns that Python saw, by name.
    """
    seen = side._table.head.columns if side._table else ()
    side.read_as_files(path)
    return {str(column.name): column for column in seen}


def _check_units(side: Input, columns: Mapping[str, Any], source: c_void_p) -> None:
    """Those of astropy do not pass through a file."""
    info = describe(source)
    side._units.in_degrees = info.metric in (b"haversine", b"sky")
    axes = [columns[name] for name in axis_names(info) or () if name in columns]
    if fault := side._units.conflict(axes):
        raise InputError(f"{side.name}: {fault}")


def _run(
    query: Query, frames: Sequence[Frame | None], output: _abi.OutputOptions, folder: Path
) -> None:
    sides, columns = query.inputs.all, []
    names: dict[str, str] = {}
    format = os.fsdecode(output.format or b"") or Path(os.fsdecode(output.path)).suffix[1:]
    for number, (side, frame) in enumerate(zip(sides, frames, strict=True)):
        path = folder / f"{number}.arrows"
        if frame:
            _stage(frame, path, format.lower() in _ARROW_FORMATS, bool(side.declared.axes))
            side.amend(format=None, dataset=None)
            names[str(path)] = side.name
        columns.append(_hand_over(side, path if frame else None))

    def renamed(message: str) -> str:
        for old, new in names.items():
            message = message.replace(old, new)
        return message

    job = query.job(
        listener=lambda kind, text: announce(kind, os.fsencode(renamed(os.fsdecode(text))))
    )

    def work() -> None:
        sink = job.open("sink_open", output)
        sources = query.inputs.open(job)
        for side, seen, source in zip(sides, columns, filter(None, sources), strict=True):
            _check_units(side, seen, source)
        query.call(job, *sources, sink)

    try:
        job.run(work)
    except Error as error:
        error.args = (renamed(str(error)),)
        raise


def with_column_names(
    options: Options, output: Any, suffix: str | None, overwrite: bool
) -> Options:
    """Checks what every job that adds columns takes, and adds the last two to the options."""
    _options.encode("suffix", suffix)
    if output is None and (options.get("output_format") or options.get("raw_text")):
        raise ArgumentError("`output_format` and `raw_text` need `output`")
    if suffix and overwrite:
        raise ArgumentError("give `suffix` or `overwrite=True`, not both")
    return {**options, "suffix": suffix, "overwrite": overwrite}


def _output(path: Any, options: Options) -> _abi.OutputOptions:
    return _abi.OutputOptions(
        path=_options.encode("output", path),
        format=_options.text(options, "output_format"),
        flags=_options.flags(options, overwrite=_abi.OVERWRITE, raw_text=_abi.RAW_TEXT),
        suffix=_options.text(options, "suffix"),
    )


def save(query: Query, frames: Sequence[Frame | None], path: Any, options: Options) -> None:
    """`frames` has an entry for each input. `options` are those of the output."""
    output = _output(path, options)
    refuse_inputs(query, path)
    if not any(frames):
        _run(query, frames, output, Path())
        return
    if frames[-1] and (Path(path).is_dir() or os.fspath(path).endswith("/")):
        raise ArgumentError(f"{path} is a folder, but a frame has no name to take: give a file")
    with _scratch(query.options) as folder:
        _run(query, frames, output, folder)


def _load(query: Query, frames: Sequence[Frame | None], options: Options) -> Any:
    pa = _pyarrow()
    with _scratch(query.options) as folder:
        path = folder / "result.arrow"
        _run(query, frames, _output(path, options), folder)
        with pa.OSFile(str(path)) as file:
            return pa.ipc.open_file(file).read_all()


def load(query: Query, frames: Sequence[Frame | None], options: Options) -> Any:
    """The output, as the kind of table that the last of the frames is, or else as Arrow's."""
    *others, own = frames
    if not own:
        table = _load(query, frames, options)
        kind = next(filter(None, others), None)
        return kind.of_arrow(table).result() if kind else table
    # Its rows are taken from the frame itself, since Arrow would change some of its types. Their
    # numbers travel as text, so that the library cannot take them for a coordinate.
    pa, table = _pyarrow(), own.to_arrow()
    numbers = pa.array(np.arange(len(table))).cast(pa.string())
    table = _load(query, [*others, arrow_frame(table.append_column(_ROW, numbers))], options)
    added = list(enumerate(table.column_names))[table.column_names.index(_ROW) + 1 :]
    rows = np.asarray(table[_ROW].cast(pa.int64()))
    return own.only(rows).append([arrow_frame(table).pick(added).flat()], None, overwrite=True)
