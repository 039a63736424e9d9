"""The data or the queries of a job, from the user's object to a source of the library."""

import re
from collections.abc import Iterable, Sequence
from ctypes import c_char_p, c_void_p
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from . import _abi, _declared, _distances, _feed, _metric, _options
from ._errors import ArgumentError, InputError
from ._job import Job
from ._library import axis_names, decode, describe
from ._matching import order_by_label
from ._options import Options
from ._read.blocks import Declared, array_block, as_array, is_of
from ._read.containers import table_of
from ._read.files import find_paths, is_index, table_of_files
from ._read.tables import Table, of_block
from ._snapshot import Indexed, Snapshot
from ._units import Units

Data: TypeAlias = Any
"""The containers that are read have no type in common: see `table_of`."""

# What the library would take for a position or a range, were it given as a name.
_NUMERAL = re.compile(r" *\d+(-\d*)? *")
# What a reader's buffers leave to the library, at least.
_LIBRARY_BYTES = 24 * 2**20


def _allowance(options: Options, taken: int) -> int | None:
    """What the budget, if one is given, can spare for chunks beside what is `taken` already."""
    budget = _options.memory(options)
    return max(budget - max(budget // 4, _LIBRARY_BYTES) - taken, 0) if budget else None


def _would_be_misread(items: list[Any], labels: list[str | int]) -> bool:
    """The library first tries a whole list as one name, and ignores the spaces round a name."""
    names = [item for item in items if isinstance(item, str)]
    is_one_name = len(names) > 1 and ",".join(names) in labels
    return is_one_name or any(name != name.strip() and name.strip() in labels for name in names)


class Partner(NamedTuple):
    """The points that queries are searched among, or that others are appended to."""

    dimensions: int
    axes: Sequence[str] | None
    coordinates: int


def _as_point(table: Table, partner: Partner) -> Table | None:
    """Flat values are one point if they are as many as its coordinates, else points on a line."""
    if table.flat is None or partner.dimensions < 2 or table.rows not in (0, partner.dimensions):
        return None
    values = as_array(table.flat, table.name).reshape(-1, partner.dimensions)
    order = order_by_label(table.flat, partner.axes)
    unit, labels = table.head.columns[0].unit, partner.axes if order else None
    block = array_block(values[:, order] if order else values, table.name, unit, labels)
    return of_block(block, table.name)


class Input:
    """Made on the calling thread, and opened on that of the job."""

    def __init__(
        self,
        data: Any,
        name: str,
        options: Options,
        coordinates: int | None = None,
        beside: "Input | None" = None,
    ) -> None:
        """`beside` is the data, if these are its queries."""
        self.name = name
        self._options = options
        self._coordinates = coordinates
        self._flags = _options.header(options) | _options.quotes(options)
        self._units: Units = beside._units if beside else Units()
        self._snapshot: Snapshot | None = None
        self._table: Table | None = None
        self._paths, data = find_paths(data, name)
        if isinstance(data, Table):
            self._table = data
        elif isinstance(data, Indexed):
            self._snapshot = data._snapshot()
        elif self._paths:
            self._table = table_of_files(self._paths)
        else:
            self._table = table_of(data, name, _allowance(options, _feed.BUFFERS))
            if is_of(data, "geopandas.GeoDataFrame") and self._lists_objects(self._table):
                self._table = table_of(data.to_arrow(index=False), name)
        self.on_sky = self.declared.on_sky
        """Whether the metric is sky by default."""

    @property
    def is_index(self) -> bool:
        return bool(self._snapshot) or (len(self._paths) == 1 and is_index(self._paths[0]))

    @property
    def declared(self) -> Declared:
        return self._table.head.declared if self._table else Declared()

    @property
    def coordinates(self) -> int:
        use = _metric.coordinates(self._options) if self._coordinates is None else self._coordinates
        return _abi.COORDINATES_SKY if self.on_sky and use == _abi.COORDINATES_AUTO else use

    @property
    def buffers(self) -> int:
        return _feed.BUFFERS + self._table.buffers if self._table else 0

    @property
    def chunk_bytes(self) -> int:
        return self._table.chunk_bytes if self._table else 0

    @property
    def files(self) -> Sequence[str]:
        return self._table.files if self._table else self._paths

    @property
    def crs(self) -> str | None:
        if not (self._table and self.declared.crs):
            return None
        return _declared.crs_of(self._table, self._items("columns"))

    @property
    def lacks_names(self) -> bool:
        """Whether `columns` lists names that an array, or a geometry's table, does not have."""
        given = self._options.get("columns")
        items = given.split(",") if isinstance(given, str) else given
        if not (self._table and isinstance(items, Iterable)):
            return False
        columns = self._table.head.columns
        if _feed.is_named(columns) and not self.declared.axes:
            return False
        own = {str(column.name).casefold() for column in columns}
        names = (item for item in items if isinstance(item, str) and not _NUMERAL.fullmatch(item))
        return any(name.strip().casefold() not in own for name in names)

    def _lists_objects(self, table: Table) -> bool:
        """Whether `columns` lists decimals, or parts of lists or dicts, which Arrow reads."""
        objects = (each.name for each in table.head.columns if each.type == _abi.COLUMN_TEXT)
        listed = {re.split(r"[.\[]", item)[0] for item in self._items("columns")}
        return any(str(name).casefold() in listed for name in objects)

    def metric(self, source: c_void_p) -> str:
        """The one that a job takes for the source that `open` gave."""
        given: str | None = self._options.get("metric")
        is_periodic = self._options.get("period") is not None and not self.is_index
        return given or ("euclidean" if is_periodic else decode(describe(source).metric))

    def distance(self, name: str, given: Any, source: c_void_p) -> Any:
        """One that may have a unit, as a plain number or an array."""
        units = (column.unit for column in self._table.head.columns) if self._table else ()
        return _distances.in_metric_unit(name, given, self.metric(source), units)

    def max_distance(self, source: c_void_p) -> Any:
        if (given := self._options.get("max_distance")) is None:
            return None
        return _options.doubles("max_distance", float(self.distance("max_distance", given, source)))

    def amend(self, **options: Any) -> None:
        self._options = {**self._options, **options}

    def read_as_files(self, staged: Path | None) -> None:
        """Leaves its files to the library, or for a frame the one that it is `staged` in."""
        if staged or self._paths:
            self.amend(columns=self.listed("columns"))
            self._paths, self._table = [str(staged)] if staged else self._paths, None

    def open(self, job: Job, partner: Partner | None = None) -> c_void_p:
        source = self._open(job, partner)
        if partner and partner.axes and partner.coordinates == _abi.COORDINATES_SKY:
            names = {column.name for column in self._table.head.columns} if self._table else set()
            own = axis_names(describe(source))
            is_settled = names.issuperset(partner.axes) or self.crs or self.listed("columns")
            if own and not is_settled:
                _declared.doubt_the_frame(job, self.name, own, partner.axes)
        return source

    def _open(self, job: Job, partner: Partner | None) -> c_void_p:
        if self._snapshot:
            self._refuse_reading_options()
            return job.open("source_from_index", self._snapshot.handle)
        if self._table:
            return self._open_table(job, self._table, partner)
        paths = (c_char_p * len(self._paths))(*(_options.encode("a path", p) for p in self._paths))
        return job.open("source_open", paths, len(paths), self._input_options())

    def _open_table(self, job: Job, table: Table, partner: Partner | None) -> c_void_p:
        if partner and (point := _as_point(table, partner)):
            self._table = table = point
            if self._options.get("query_columns") is None or self.lacks_names:
                self.amend(columns=None)
        use = partner.coordinates if partner else self.coordinates
        chooses = self._options.get("columns") is None and use != _abi.COORDINATES_LISTED_BY_JOB
        if self.declared.unread and not _feed.has_numbers(table.head.columns):
            raise InputError(f"{table.name}: {self.declared.unread}")
        offered = dict(enumerate(column.name for column in table.head.columns))
        if chooses and self.declared.axes:
            texts = self._items("id_column", "keep", "target")
            if any(map(_NUMERAL.fullmatch, texts)):
                raise ArgumentError(f"{table.name}: give `columns` too, or give the others by name")
            offered = _declared.offered(table, texts, use)
        may_round = self._options.get("dtype") is not None
        feed = _feed.Feed(job, table, offered, may_round, self._units)
        source = job.open("source_from_table", feed.describe(), self._input_options())
        if use == _abi.COORDINATES_AUTO and chooses:
            _declared.doubt_the_metric(job, table)
        if chooses:
            _declared.doubt_the_columns(job, table, source)
        is_geographic = not partner and describe(source).geographic
        self._units.in_degrees = use in _declared.ANGLES or bool(is_geographic)
        return source

    def _refuse_reading_options(self) -> None:
        for name in ("columns", "dtype", "id_column", "keep"):
            if self._options.get(name) is not None:
                raise ArgumentError(
                    f"{self.name} is an index, and keeps the columns and the type that it was "
                    f"built with: leave out `{name}`"
                )

    def _input_options(self) -> _abi.InputOptions:
        options = self._options
        return _abi.InputOptions(
            columns=_options.encode("columns", self.listed("columns")),
            format=_options.text(options, "format"),
            dtype=_options.dtype(options),
            coordinates=self.coordinates,
            flags=self._flags | _options.flags(options, skip_invalid=_abi.SKIP_INVALID),
            id_column=_options.encode("id_column", self.listed("id_column")),
            keep_columns=_options.encode("keep", self.listed("keep")),
            delimiter=_options.text(options, "delimiter"),
            decimal=_options.text(options, "decimal"),
            encoding=_options.text(options, "encoding"),
            skip_rows=_options.count(options, "skip_rows", least=0),
            crs=_options.encode("the reference system", self.crs),
            dataset=_options.text(options, "dataset"),
        )

    def listed(self, option: str) -> str | None:
        """A list of columns as the library takes it."""
        given = self._options.get(option)
        if given is None or (isinstance(given, str) and option not in ("id_column", "target")):
            return given
        is_list = isinstance(given, Iterable) and not isinstance(given, str)
        items = list(given) if is_list else [given]
        labels = [column.name for column in self._table.head.columns] if self._table else []
        is_clear = not _would_be_misread(items, labels)
        return ",".join(
            item
            if is_clear and isinstance(item, str) and not _NUMERAL.fullmatch(item)
            else self._position(option, item, labels)
            for item in items
        )

    def _items(self, *options: str) -> set[str]:
        items = ",".join(self.listed(option) or "" for option in options).split(",")
        return {item.strip().casefold() for item in items} - {""}

    def _position(self, option: str, item: Any, labels: list[str | int]) -> str:
        """An integer is a label of a frame that has such labels, and else a position from 0."""
        if isinstance(item, str) and not labels:
            raise ArgumentError(
                f"`{option}` lists {item!r}, which could be a name or a position: "
                "give the position as an integer, from 0"
            )
        key = item if isinstance(item, str) else _options.whole(option, item, least=0)
        if isinstance(key, int) and all(isinstance(label, str) for label in labels):
            return str(key + 1)
        if labels.count(key) != 1:
            raise InputError(f"{self.name} has no single column {key!r}, which `{option}` lists")
        return str(labels.index(key) + 1)


def reserve(inputs: Sequence[Input], options: Options, more: int = 0) -> int:
    """The part of the budget that Python keeps. The inputs are read one after the other."""
    needed = more + sum(side.buffers for side in inputs)
    chunk_bytes = max(side.chunk_bytes for side in inputs)
    return needed + min(chunk_bytes, _allowance(options, needed) or 0)


class Inputs:
    """The data and the queries of a job, with the options shared out between them."""

    def __init__(
        self, data: Data, queries: Data | None, options: Options, coordinates: int | None = None
    ) -> None:
        self.data = Input(data, "the data", options, coordinates)
        self.queries = None
        for name in ("query_columns", "query_id_column", "query_dataset"):
            if queries is None and options.get(name) is not None:
                raise ArgumentError(f"`{name}` needs queries")
        if queries is not None:
            self.queries = self._prepare_queries(queries, options)
        self.all = [self.data, self.queries] if self.queries else [self.data]

    def _prepare_queries(self, given: Data, options: Options) -> Input:
        """Beside an index, the columns and the type are meant for the other side."""
        queries = Input(given, "the queries", options, beside=self.data)
        queries.amend(id_column=options.get("query_id_column"), keep=None)
        if options.get("query_dataset") is not None:
            queries.amend(dataset=options["query_dataset"])
        own_columns = options.get("query_columns")
        if self.data.is_index and not queries.is_index:
            self.data.amend(dtype=None)
            if own_columns is None:
                self.data.amend(columns=None)
        elif queries.is_index and not self.data.is_index:
            queries.amend(columns=None, dtype=None)
        elif queries.lacks_names:
            queries.amend(columns=None)
        if own_columns is not None:
            queries.amend(columns=own_columns)
        self.data.on_sky |= queries.on_sky and not self.data.is_index
        return queries

    def open(self, job: Job) -> tuple[c_void_p, c_void_p | None]:
        data = self.data.open(job)
        if not self.queries:
            return data, None
        info = describe(data)
        use = _metric.coordinates({"metric": self.data.metric(data)})
        return data, self.queries.open(job, Partner(info.dimensions, axis_names(info), use))
