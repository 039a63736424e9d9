"""Keeps what an Arrow schema says of its table true, while columns and rows are rearranged.

That is GeoParquet's metadata and pandas', which both describe columns by name.
"""

import json
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import pyarrow as pa

# Other writers' own lists of the columns. Their readers would trust them, and miss the new ones.
_STALE_KEYS = (
    b"ARROW:schema",
    b"avro.schema",
    b"gdal:schema",
    b"huggingface",
    b"iceberg.schema",
    b"org.apache.spark.sql.parquet.row.metadata",
    b"parquet.avro.schema",
    b"r",
)
_TEXT_LABELS = ("unicode", "string", "object", "str")


def stated(schema: Any, key: str) -> dict[str, Any]:
    """The JSON under a key of the metadata."""
    return dict(json.loads((schema.metadata or {}).get(key.encode(), b"{}")))


def stating(schema: Any, key: str, value: dict[str, Any]) -> Any:
    """An empty value takes the key away."""
    metadata = dict(schema.metadata or {})
    metadata.pop(key.encode(), None)
    return schema.with_metadata(metadata | ({key.encode(): json.dumps(value)} if value else {}))


def _with_geometries(schema: Any, geo: dict[str, Any], columns: dict[str, Any]) -> Any:
    primary = geo.get("primary_column")
    primary = primary if primary in columns else next(iter(columns), None)
    whole = geo | {"primary_column": primary, "columns": columns}
    return stating(schema, "geo", whole if columns else {})


def _renamed_geometry(about: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    rest = {key: value for key, value in about.items() if key != "covering"}
    paths = about.get("covering", {}).get("bbox", {})
    if not paths or any(path[0] not in names for path in paths.values()):
        return rest
    moved = {side: [names[path[0]], *path[1:]] for side, path in paths.items()}
    return rest | {"covering": {"bbox": moved}}


def _field_of(entry: dict[str, Any]) -> Any:
    return entry.get("field_name", entry["name"])


def _renamed_entries(pandas: dict[str, Any], names: dict[str, str]) -> Iterator[dict[str, Any]]:
    for entry in pandas["columns"]:
        if (old := _field_of(entry)) in names:
            new = names[old]
            yield entry if new == old else entry | {"name": new, "field_name": new}


def picked(schema: Any, pairs: Sequence[tuple[int, str]]) -> Any:
    """The fields at some positions, each under a name."""
    names = {schema.field(at).name: name for at, name in pairs}
    result = pa.schema([schema.field(at).with_name(name) for at, name in pairs], schema.metadata)
    if geo := stated(schema, "geo"):
        kept = ((names[old], about) for old, about in geo["columns"].items() if old in names)
        columns = {name: _renamed_geometry(about, names) for name, about in kept}
        geo["primary_column"] = names.get(geo["primary_column"])
        result = _with_geometries(result, geo, columns)
    if pandas := stated(schema, "pandas"):
        levels = [
            names[level] if isinstance(level, str) else level
            for level in pandas["index_columns"]
            if not isinstance(level, str) or level in names
        ]
        entries = list(_renamed_entries(pandas, names))
        result = stating(result, "pandas", pandas | {"index_columns": levels, "columns": entries})
    return result


def of_other_rows(schema: Any) -> Any:
    """Without what held only for the table's own rows, in their order."""
    if geo := stated(schema, "geo"):
        for about in geo["columns"].values():
            about.pop("bbox", None)
        schema = stating(schema, "geo", geo)
    if pandas := stated(schema, "pandas"):
        levels = [level for level in pandas["index_columns"] if isinstance(level, str)]
        schema = stating(schema, "pandas", pandas | {"index_columns": levels})
    return schema


def without_geometries(schema: Any) -> Any:
    """Their fields stay, as plain values."""
    marked = stated(schema, "geo").get("columns", ())
    fields = [field.remove_metadata() if field.name in marked else field for field in schema]
    return stating(pa.schema(fields, schema.metadata), "geo", {})


def _nullable_entry(field: Any) -> dict[str, Any]:
    kind = str(field.type)
    dtype = "boolean" if kind == "bool" else kind.replace("uint", "UInt").replace("int", "Int")
    names = {"name": field.name, "field_name": field.name}
    return names | {"pandas_type": kind, "numpy_type": dtype, "metadata": None}


def with_gaps(schema: Any, names: Collection[str]) -> Any:
    """Lets these fields be null. Unless told, pandas would make floats of integers with nulls."""
    fields = [field.with_nullable(True) if field.name in names else field for field in schema]
    schema = pa.schema(fields, schema.metadata)
    pandas = stated(schema, "pandas") or {"index_columns": [], "column_indexes": [], "columns": []}
    entries = {_field_of(entry): entry for entry in pandas["columns"]}
    for field in fields:
        is_exact = pa.types.is_integer(field.type) or pa.types.is_boolean(field.type)
        is_plain = not entries.get(field.name, {}).get("numpy_type", "").endswith("[pyarrow]")
        if field.name in names and is_exact and is_plain:
            entries[field.name] = _nullable_entry(field)
    if not entries:
        return schema
    return stating(schema, "pandas", pandas | {"columns": list(entries.values())})


def _foreign(field: Any) -> Any:
    """The number that Parquet gave a field may be that of another in the new table."""
    tags = {key: value for key, value in (field.metadata or {}).items() if b"field_id" not in key}
    return field.with_metadata(tags) if tags else field.remove_metadata()


def _with_frame(schema: Any, first: Any, others: Sequence[Any]) -> Any:
    entries = [
        entry | {"name": _field_of(entry)}
        for other in others
        for entry in stated(other, "pandas").get("columns", ())
    ]
    pandas = stated(first, "pandas")
    if not (pandas or entries):
        return schema
    # pandas would try to read the new names as numbers, or as tuples.
    labels = pandas.get("column_indexes", [])
    is_text = len(labels) == 1 and labels[0].get("pandas_type") in _TEXT_LABELS
    changes = {
        "index_columns": pandas.get("index_columns", []),
        "column_indexes": labels if is_text else [],
        "columns": pandas.get("columns", []) + entries,
    }
    return stating(schema, "pandas", pandas | changes)


def beside(first: Any, *others: Any) -> Any:
    """The first gives the index and the other metadata, and the primary geometry if it has one."""
    fields = [*first, *(_foreign(field) for other in others for field in other)]
    metadata = {k: v for k, v in (first.metadata or {}).items() if k not in _STALE_KEYS}
    geos = [geo for each in (first, *others) if (geo := stated(each, "geo"))]
    columns = {name: about for geo in geos for name, about in geo["columns"].items()}
    latest = max((geo.get("version", "") for geo in geos), default="")
    geo = (geos[0] if geos else {}) | ({"version": latest} if latest else {})
    return _with_frame(_with_geometries(pa.schema(fields, metadata), geo, columns), first, others)
