"""Some fields of several files, as one table that can be read more than once."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from vicino import InputError
from vicino._arrow_schemas import of_other_rows, picked, with_gaps

from . import gather_index, sources, table_geometry
from .gather_columns import Categories, Column
from .table_survey import Survey
from .table_words import Rows

_MISMATCHES = (pa.ArrowInvalid, pa.ArrowTypeError, pa.ArrowNotImplementedError)
_ALIKE = "give the files one schema"


def _promoted(field: Any, other: Any, path: str) -> Any:
    """A field for the values of both. One that it would change is refused when it is read."""
    if field.type == other.type:
        return field.with_nullable(field.nullable or other.nullable)
    try:
        both = [pa.schema([field]), pa.schema([other])]
        return pa.unify_schemas(both, promote_options="permissive").field(0)
    except _MISMATCHES:
        raise InputError(
            f"{path} has column {field.name} as {other.type}, but the files before it have "
            f"{field.type}: {_ALIKE}"
        ) from None


def _as_stored(given: Rows, stored: list[str]) -> list[tuple[str, str]]:
    """The library has a geometry first. It goes back to its place, unless the user chose fields."""
    names = dict(given.fields)
    in_order = [(field, names[field]) for field in stored if field in names]
    is_usual = [pair for pair in in_order if pair != given.fields[0]] == given.fields[1:]
    is_all = given.is_ascending or names.keys() == set(stored)
    return in_order if is_usual and is_all and given.fields[0] in in_order else given.fields


class Files:
    """`schema` is that of the output, and `carried` that of the batches until they are unpacked."""

    def __init__(self, given: Rows, numbers: Survey, format: str) -> None:
        self._given = given
        self._numbers = numbers
        first = self._open(*given.files[0])
        given = given._replace(fields=_as_stored(given, first.schema.names))
        self._pairs = gather_index.fields_of(given, first)
        has_gaps = bool(numbers.nulls)
        schema = self._common_schema()
        self._fields: list[str] = schema.names
        self._columns: dict[str, Column | Categories] = {
            field.name: Column(field.type, has_gaps, format) for field in schema
        }
        self._columns.update(self._categories(schema))
        self.carried = pa.schema((name, self._columns[name].carried) for name in self._fields)
        fields = [field.with_type(self._columns[field.name].type) for field in schema]
        names = dict(self._pairs)
        pairs = [(at, names[field]) for at, field in enumerate(self._fields)]
        schema = picked(pa.schema(fields, schema.metadata), pairs)
        self.schema = with_gaps(schema, schema.names) if has_gaps else schema

    def _is_whole(self, source: sources.Source) -> bool:
        """Whether the output has the file's rows and no others."""
        numbers = self._numbers
        return len(self._given.files) == 1 and numbers.counts_lines and numbers.lines == source.rows

    def _open(self, format: str, path: str) -> sources.Source:
        source = sources.open_source(format, path, self._given.dataset)
        if self._given.is_ascending and len(self._given.files) == 1 and not self._is_whole(source):
            return gather_index.with_labels(source)
        return source

    def _own_schema(self, format: str, path: str) -> Any:
        source = self._open(format, path)
        schema = source.schema if self._is_whole(source) else of_other_rows(source.schema)
        for field, _ in self._pairs:
            if field not in schema.names:
                raise InputError(f"{path} has no column {field}: {_ALIKE}")
        pairs = [(schema.names.index(field), field) for field, _ in self._pairs]
        return picked(table_geometry.described(schema, path), pairs)

    def _common_schema(self) -> Any:
        schema = self._own_schema(*self._given.files[0])
        for format, path in self._given.files[1:]:
            own = self._own_schema(format, path)
            fields = [_promoted(*pair, path) for pair in zip(schema, own, strict=True)]
            schema = table_geometry.widened(pa.schema(fields, schema.metadata), own, path)
        return schema

    def _categories(self, schema: Any) -> dict[str, Categories]:
        found = {f.name: Categories(f.type) for f in schema if pa.types.is_dictionary(f.type)}
        for _, batch in self._batches(list(found)) if found else ():
            found = {name: each for name, each in found.items() if each.see(batch[name])}
            if not found:
                break
        return found

    def _batches(self, fields: list[str]) -> Iterator[tuple[str, Any]]:
        rows = 0
        for format, path in self._given.files:
            for batch in self._open(format, path).batches(fields):
                rows += len(batch)
                yield path, batch
        if rows <= self._numbers.highest:
            raise InputError(f"{path} changed while it was read: run the job again")

    def read(self) -> Iterator[Any]:
        for path, batch in self._batches(self._fields):
            arrays = []
            for name, column in self._columns.items():
                try:
                    arrays.append(column.pack(batch[name]))
                except _MISMATCHES as error:
                    raise InputError(
                        f"{path}: column {name} cannot be written as {column.type} ({error}): "
                        f"{_ALIKE}, or leave the column out"
                    ) from None
            yield pa.RecordBatch.from_arrays(arrays, schema=self.carried)

    def unpack(self, batch: Any) -> list[Any]:
        return [column.unpack(batch[name]) for name, column in self._columns.items()]
