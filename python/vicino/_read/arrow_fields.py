"""How the fields of an Arrow schema become columns: a list or a geometry gives several."""

import json
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .. import _abi
from .._errors import InputError
from . import wkb
from .blocks import Column, Declared, RowError, column_type
from .crs import WGS84, System, geometry_columns, system_of


class Group(NamedTuple):
    """Columns that one field gives together."""

    field: str
    columns: list[Column]
    extract: Callable[[Any], NDArray[Any]]
    """Turns an array of the field into a matrix."""
    dtype: np.dtype[Any] | None = None
    """Of the matrix, if that holds numbers."""
    leaf: Callable[[Any], Any] | None = None
    """Where there is one column: turns an array of the field into the Arrow array of that."""


def _stored(array: Any) -> Any:
    return array.storage if isinstance(array, pa.ExtensionArray) else array


def _is_number(kind: Any) -> bool:
    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal)
    return any(test(kind) for test in tests)


def _is_list(kind: Any) -> bool:
    tests = (pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list)
    return any(test(kind) for test in tests)


def _present(array: Any) -> NDArray[np.bool_]:
    return np.asarray(array.is_valid())


def _spread(values: NDArray[Any], array: Any) -> NDArray[Any]:
    """Gives back their positions to the rows that are null in `array`."""
    if not array.null_count:
        return values
    whole = np.ma.MaskedArray(np.zeros((len(array), values.shape[1]), values.dtype), True)
    whole[_present(array)] = values
    return whole


def _numbers(array: Any) -> NDArray[Any]:
    if pa.types.is_decimal(array.type):
        # Arrow's direct cast is not correctly rounded.
        array = array.cast(pa.string()).cast(pa.float64())
    if not array.null_count or pa.types.is_floating(array.type):
        return np.asarray(array)[:, np.newaxis]
    # NumPy would be given floats, which do not hold every integer.
    return _spread(np.asarray(array.drop_null())[:, np.newaxis], array)


def _texts(array: Any) -> NDArray[Any]:
    return np.fromiter(array.to_pylist(), object, len(array))[:, np.newaxis]


def _row_of(array: Any, among_present: int) -> int:
    return int(np.flatnonzero(_present(array))[among_present])


def _vectors(width: int, array: Any) -> NDArray[Any]:
    lists = array.drop_null() if array.null_count else array
    lengths = np.asarray(lists.value_lengths())
    for row in np.flatnonzero(lengths != width)[:1]:
        fault = f"the list has {lengths[row]} values, but the first had {width}"
        raise RowError(f"{fault}: choose other `columns`, or pad it", _row_of(array, row))
    return _spread(_numbers(lists.flatten()).reshape(-1, width), array)


def _list_width(sample: Any) -> int:
    lengths = sample.drop_null().value_lengths().to_pylist()
    return getattr(sample.type, "list_size", lengths[0] if lengths else 0)


def _needs_sample(kind: Any) -> bool:
    """Only the length of a list takes values to tell, and reading none is quicker."""
    return bool(getattr(kind, "storage_type", kind).num_fields)


def _is_ragged(sample: Any) -> bool:
    return len(sample.drop_null().value_lengths().unique()) > 1


def _groups(
    field: str, name: str, sample: Any, descend: Callable[[Any], Any], whole_rows: bool
) -> Iterator[Group]:
    """`descend` leads from the field's array to the part of it that `sample` begins."""
    sample = _stored(sample)
    kind = sample.type

    def leaf(array: Any) -> Any:
        return _stored(descend(array))

    def member(number: int, array: Any) -> Any:
        return leaf(array).flatten()[number]

    is_vector = _is_list(kind) and _is_number(kind.value_type)
    if pa.types.is_struct(kind) and kind.num_fields:
        for number, part in enumerate(sample.flatten()):
            inner = f"{name}.{kind[number].name}"
            yield from _groups(field, inner, part, partial(member, number), whole_rows)
    elif _is_number(kind):
        dtype = _numbers(sample).dtype
        columns = [Column(name, column_type(dtype))]
        yield Group(field, columns, lambda array: _numbers(leaf(array)), dtype, leaf)
    elif is_vector and (width := _list_width(sample)) and not (whole_rows and _is_ragged(sample)):
        dtype = _numbers(sample.flatten()).dtype
        columns = [Column(f"{name}[{i}]", column_type(dtype)) for i in range(width)]
        yield Group(field, columns, lambda array: _vectors(width, leaf(array)), dtype)
    else:
        code = _abi.COLUMN_OPAQUE if kind.num_fields else _abi.COLUMN_TEXT
        yield Group(field, [Column(name, code)], lambda array: _texts(leaf(array)), leaf=leaf)


def _wkb(array: Any) -> wkb.Decoded:
    """Of the rows that are not null."""
    values = (array.drop_null() if array.null_count else array).cast(pa.large_binary())
    if not len(values):
        return wkb.Decoded(np.empty((0, 3)), np.empty(0, bool), np.empty(0, np.int32))
    _, offsets, data = values.buffers()
    ends = np.frombuffer(offsets, np.int64)[values.offset :][: len(values) + 1]
    try:
        return wkb.wkb_points(np.frombuffer(data or b"", np.uint8), ends)
    except wkb.NotAPointError as error:
        raise RowError(wkb.NOT_A_POINT, _row_of(array, error.args[0])) from None


def _points(width: int, system: System, place: str, array: Any) -> NDArray[Any]:
    array = _stored(array)
    if pa.types.is_struct(array.type):
        parts = dict(zip((part.name for part in array.type), array.flatten(), strict=True))
        return np.hstack([_numbers(parts[axis]) for axis in "xyz"[:width]])
    if pa.types.is_fixed_size_list(array.type):
        return _vectors(array.type.list_size, array)[:, :width]
    points, has_z, srids = _wkb(array)
    if width == 2 and not system.geographic and has_z.any():
        fault = "the point has a z, but the first had none: give points of one kind"
        raise RowError(fault, _row_of(array, int(np.argmax(has_z))))
    for srid in np.unique(srids[srids > 0]).tolist():
        # A system without a code cannot be compared with a number.
        if (system.coded or not system.name) and system_of(srid, place).name != system.name:
            fault = (
                f"the point has the SRID {srid}, but its column is in "
                f"{system.name or 'no reference system'}: project the points to one"
            )
            raise RowError(fault, _row_of(array, int(np.argmax(srids == srid))))
    return _spread(points[:, :width], array)


def _inspect(sample: Any) -> tuple[bool, int]:
    """Whether points have a z, and the SRID that they carry, or 0."""
    if pa.types.is_struct(sample.type):
        return sample.type.get_field_index("z") >= 0, 0
    if pa.types.is_fixed_size_list(sample.type):
        return sample.type.list_size > 2 and sample.type.value_field.name != "xym", 0
    _, has_z, srids = _wkb(sample)
    return bool(has_z.any()), int(srids.max(initial=0))


class _Geometry(NamedTuple):
    """What a schema says of a field of geometries."""

    field: str
    encoding: str
    about: Mapping[str, Any]
    """Has its "crs" and its "edges", if they are stated."""
    default_crs: str | None = None


def declared_geometries(schema: Any) -> Iterator[_Geometry]:
    """The primary one first."""
    if geo := json.loads((schema.metadata or {}).get(b"geo", b"{}")):
        name = geo["primary_column"]
        if name in schema.names:
            about = geo["columns"][name]
            default = None if "crs" in about else WGS84
            yield _Geometry(name, about["encoding"].lower(), about, default)
    for field in schema:
        tags = field.metadata or {}
        kind = getattr(
            field.type, "extension_name", tags.get(b"ARROW:extension:name", b"").decode()
        )
        if kind.startswith("geoarrow."):
            serialize = getattr(field.type, "__arrow_ext_serialize__", None)
            text = serialize() if serialize else tags.get(b"ARROW:extension:metadata")
            about = json.loads(text or "{}")
            encoding = kind.removeprefix("geoarrow.")
            yield _Geometry(field.name, encoding, about, about.get("default_crs"))


def _system_of(geometry: _Geometry, srid: int, schema: Any, place: str) -> System:
    crs = geometry.about.get("crs") or srid or geometry.default_crs
    if isinstance(crs, str) and crs.lower().startswith("projjson:"):
        crs = (schema.metadata or {}).get(crs.partition(":")[2].encode(), crs.encode()).decode()
    system = system_of(crs, place)
    # Edges can follow the globe only between longitudes and latitudes.
    is_curved = geometry.about.get("edges") not in (None, "planar")
    return system._replace(geographic=True) if is_curved and system.geographic is None else system


def stated_crs(schema: Any, place: str) -> str | None:
    geometry = next(declared_geometries(schema), None)
    return _system_of(geometry, 0, schema, place).name if geometry else None


def _holds_points(kind: Any, sample: Callable[[], Any]) -> bool:
    """polars and pandas keep the bytes of a geometry, and drop what the file said of them."""
    tests = (pa.types.is_binary, pa.types.is_large_binary, pa.types.is_binary_view)
    try:
        return any(test(kind) for test in tests) and not np.isnan(_wkb(sample()).points).all()
    except RowError:
        return False


class Fields:
    """The columns of a schema. Those of its geometry, if that holds points, come first."""

    def __init__(
        self, schema: Any, sample: Callable[[str], Any], place: str, whole_rows: bool = False
    ) -> None:
        """`sample` gives the first values of a field, for what its type leaves open.

        With `whole_rows`, what could be no coordinate has a column too: an unnamed index, the
        height of a geographic point, and a list of varying length, as one value.
        """
        self._whole_rows = whole_rows
        if len(set(schema.names)) < len(schema.names):
            raise InputError(f"{place} has two columns of one name: rename or drop one")
        self.groups: list[Group] = []
        self.declared = Declared()
        if geometry := next(declared_geometries(schema), None):
            self._add_geometry(geometry, schema, sample, place)
        self._add_others(schema, sample)
        untagged = (f.name for f in schema if _holds_points(f.type, partial(sample, f.name)))
        if geometry or not (name := next(untagged, None)):
            return
        numbers = (_abi.COLUMN_FLOAT32, _abi.COLUMN_FLOAT64)
        if any(group.columns[0].type in numbers for group in self.groups):
            self.declared = Declared(
                unread=f"column {name} seems to hold points, but is not marked as a geometry and "
                "is not searched: give that column alone"
            )
        else:
            self.groups = []
            self._add_geometry(_Geometry(name, "wkb", {}), schema, sample, place)
            self._add_others(schema, sample)

    def _add_others(self, schema: Any, sample: Callable[[str], Any]) -> None:
        geometry = self.groups[0] if self.groups else None
        taken = {column.name for group in self.groups for column in group.columns}
        # pandas stores a frame's index as columns.
        labels = (schema.pandas_metadata or {}).get("index_columns", ())
        for name in schema.names:
            if name in labels and name.startswith("__index_level_") and not self._whole_rows:
                continue
            if name in labels:
                columns = [Column(name, _abi.COLUMN_TEXT)]
                self.groups.append(Group(name, columns, _texts, leaf=_stored))
            elif not (geometry and name == geometry.field):
                shown = f"attributes.{name}" if name.lower() in taken else name
                kind = schema.field(name).type
                first = sample(name) if _needs_sample(kind) else pa.nulls(0, kind)
                self.groups += _groups(name, shown, first, lambda array: array, self._whole_rows)

    def _add_geometry(
        self, geometry: _Geometry, schema: Any, sample: Callable[[str], Any], place: str
    ) -> None:
        if geometry.encoding not in ("wkb", "point"):
            raise InputError(
                f"{place} has {geometry.encoding} geometries: give points, such as centroids"
            )
        try:
            has_z, srid = _inspect(_stored(sample(geometry.field)))
        except RowError as error:
            raise InputError(f"{place}, row {error.row} (from 0): {error}") from None
        system = _system_of(geometry, srid, schema, place)
        columns, self.declared = geometry_columns(system, has_z)
        if self._whole_rows and has_z and len(columns) == 2:
            columns.append(Column("height", _abi.COLUMN_FLOAT64))
        extract = partial(_points, len(columns), system, place)
        self.groups.append(Group(geometry.field, columns, extract, np.dtype(np.float64)))
