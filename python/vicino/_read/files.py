"""Paths and folders, and the files among them that Python reads: Parquet, Arrow and LAZ."""

import io
import itertools
import logging
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Self
from urllib.parse import unquote

from .._errors import InputError
from .._extras import import_extra
from .tables import Table, chained

_PARQUET = b"PAR1\x15"
_INDEX_CATALOG = "catalog.mdb"
# Beside such a log, some of the parts hold rows that have been deleted or replaced.
_TABLE_LOGS = ("_delta_log", ".hoodie", "metadata")


class Part(str):
    """The path of a file in a partitioned folder, with the columns that its folders stand for."""

    keys: Mapping[str, str | None]

    @classmethod
    def of(cls, path: Path, root: str) -> Self:
        pairs = (folder.split("=", 1) for folder in path.relative_to(root).parent.parts)
        part = cls(path)
        part.keys = {
            unquote(pair[0]): None if pair[1] == "__HIVE_DEFAULT_PARTITION__" else unquote(pair[1])
            for pair in pairs
            if len(pair) == 2
        }
        return part


def _is_path(item: object) -> bool:
    return isinstance(item, str | os.PathLike)


def find_paths(data: Any, name: str) -> tuple[list[str], Any]:
    """The paths that `data` is, if any; and `data`, with any item that was taken put back.

    Ids are row numbers, and neither a set nor `Path.glob()` has a fixed order, so those are sorted.
    """
    is_open = isinstance(data, io.IOBase) or hasattr(type(data), "__arrow_c_stream__")
    if isinstance(data, Iterator) and not is_open:
        first = list(itertools.islice(data, 1))
        data = itertools.chain(first, data)
        if not (first and _is_path(first[0])):
            return [], data
        data = list(data)
    elif not isinstance(data, set | frozenset):
        items = data if isinstance(data, list | tuple) else [data]
        return list(map(os.fsdecode, items)) if all(map(_is_path, items)) else [], data
    if not all(map(_is_path, data)):
        return [], data
    paths = list(map(os.fsdecode, sorted(data, key=_sort_key)))
    if len(paths) > 1:
        note = "%s: taking the %d files in the order of their names"
        logging.getLogger("vicino").warning(note, name, len(paths))
    return paths, data


def _sort_key(path: Any) -> tuple[str, ...]:
    """As `sorted` orders paths, and strings."""
    return path.parts if isinstance(path, Path) else (os.fsdecode(path),)


def _head_of(path: str) -> bytes:
    """A pipe cannot be looked into."""
    if path == "-" or not os.access(path, os.R_OK) or not Path(path).is_file():
        return b""
    with Path(path).open("rb") as file:
        return file.read(105)


def _visible_files(folder: Path) -> Iterator[Path]:
    """Spark and Hive keep their records in names that begin with a dot or an underscore."""
    for path in folder.iterdir():
        if path.name.startswith(".") or (path.name.startswith("_") and "=" not in path.name):
            continue
        yield from _visible_files(path) if path.is_dir() else [path]


def is_index(path: str) -> bool:
    """Any other folder stands for its points files."""
    return os.access(Path(path, _INDEX_CATALOG), os.F_OK)


def parts_of(path: str) -> list[str]:
    """The files of a folder of Parquet parts, in the order that pyarrow has. Else just `path`."""
    folder = Path(path)
    if not path or not os.access(path, os.R_OK | os.X_OK) or not folder.is_dir():
        return [path]
    files = [] if is_index(path) else sorted(_visible_files(folder), key=str)
    others = [file for file in files if not _head_of(str(file)).startswith(_PARQUET)]
    if len(others) == len(files):
        return [path]
    if log := next((name for name in _TABLE_LOGS if (folder / name).is_dir()), None):
        raise InputError(
            f"{path} has the folder {log}, as a Delta, Hudi or Iceberg table does, so not all of "
            "its parts may be current: open it with that format's library, and give its Arrow data"
        )
    if others:
        raise InputError(
            f"{path} holds Parquet files, but also {others[0]}: give only the parts, as "
            f"`pathlib.Path({path!r}).rglob('*.parquet')`"
        )
    return [Part.of(file, path) for file in files]


def _opener_of(path: str) -> Callable[[str], Table] | None:
    """For a file that the library does not read itself."""
    head, opener = _head_of(path), None
    arrow = partial(import_extra, "._read.arrow", "parquet", "reading Parquet and Arrow")
    if head.startswith(_PARQUET):
        opener = partial(arrow().parquet_table, keys=path.keys if isinstance(path, Part) else {})
    elif head.startswith(b"ARROW1\0"):
        opener = arrow().arrow_file_table
    elif head.startswith(b"LASF") and head[104:] >= b"\x40":  # A compression bit is set.
        opener = import_extra("._read.laz", "laz", "reading LAZ").laz_table
    return opener


def table_of_files(given: Sequence[str]) -> Table | None:
    """None if the library reads the files itself."""
    paths = [part for path in given for part in parts_of(path)]
    openers = [_opener_of(path) for path in paths]
    if not any(openers):
        return None
    tables = []
    for path, opener in zip(paths, openers, strict=True):
        if not opener:
            Path(path).stat()
            raise InputError(
                f"{path} cannot be read together with Parquet, Arrow or LAZ files: "
                "build an index of one kind, and append the other"
            )
        tables.append(opener(path))
    # An empty part does not show how long its lists are, or whether its points have a z.
    tables = [table for table in tables if table.rows != 0] or tables[:1]
    counts = [table.rows for table in tables if table.rows is not None]
    return Table(
        given[0] + (f" (with {len(given) - 1} more)" if given[1:] else ""),
        tables[0].head,
        chained(tables[0], tables[1:]),
        sum(counts) if len(counts) == len(tables) else None,
        paths,
        max(table.buffers for table in tables),
    )
