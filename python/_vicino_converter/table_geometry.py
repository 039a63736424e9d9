"""Geometry columns, however their files mark them, as GeoParquet describes them."""

import importlib
import json
from contextlib import suppress
from typing import Any

import pyarrow as pa

from vicino import InputError
from vicino._arrow_schemas import stated, stating
from vicino._read.crs import WGS84, system_of

_NAME, _ABOUT = b"ARROW:extension:name", b"ARROW:extension:metadata"
_NATIVE = ("point", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon")
_ENCODINGS = {b"geoarrow.wkb": "WKB", b"ogc.wkb": "WKB"} | {
    f"geoarrow.{name}".encode(): name for name in _NATIVE
}


class _Wkb(pa.ExtensionType):  # type: ignore[misc]
    """pyarrow writes Parquet's own geometry types for this, and not for a field with its tags."""

    def __init__(self, storage: Any, about: bytes) -> None:
        self._about = about
        super().__init__(storage, "geoarrow.wkb")

    def __arrow_ext_serialize__(self) -> bytes:
        return self._about

    @classmethod
    def __arrow_ext_deserialize__(cls, storage: Any, about: bytes) -> "_Wkb":
        return cls(storage, about)


def _projjson(crs: Any) -> Any:
    """None if it cannot be had."""
    if not isinstance(crs, str):
        return crs
    if crs.lstrip().startswith("{"):
        return json.loads(crs)
    with suppress(ImportError, RuntimeError):
        pyproj = importlib.import_module("pyproj")
        return pyproj.CRS(crs.replace("srid:", "EPSG:")).to_json_dict()
    return None


def _tagged(field: Any, schema: Any) -> dict[str, Any]:
    """What its tags say, with a reference system that is kept elsewhere put in its place."""
    about = dict(json.loads(field.metadata.get(_ABOUT) or "{}"))
    crs = about.get("crs")
    if isinstance(crs, str) and crs.lower().startswith("projjson:"):
        about["crs"] = stated(schema, crs.partition(":")[2]) or crs
    return about


def _description(encoding: str, tagged: dict[str, Any], path: str) -> dict[str, Any]:
    about: dict[str, Any] = {"encoding": encoding, "geometry_types": []}
    crs = tagged.get("crs") or tagged.get("default_crs")
    if not (isinstance(crs, str) and len(crs) < 20 and system_of(crs, path).name == WGS84):
        about["crs"] = _projjson(crs)
    return about | ({"edges": "spherical"} if tagged.get("edges") == "spherical" else {})


def described(schema: Any, path: str) -> Any:
    """With an entry in GeoParquet's metadata for each field that is tagged as a geometry."""
    geo = stated(schema, "geo")
    columns = geo.get("columns", {})
    for at, field in enumerate(schema):
        if encoding := _ENCODINGS.get((field.metadata or {}).get(_NAME, b"")):
            tagged = _tagged(field, schema)
            schema = schema.set(
                at, field.with_metadata(field.metadata | {_ABOUT: json.dumps(tagged)})
            )
            if field.name not in columns:
                columns[field.name] = _description(encoding, tagged, path)
    if not columns:
        return schema
    defaults = {"version": "1.1.0", "primary_column": next(iter(columns))}
    return stating(schema, "geo", defaults | geo | {"columns": columns})


def widened(schema: Any, other: Any, path: str) -> Any:
    """What holds for the geometries of both. `other` is the schema of the file at `path`."""
    geo, theirs = stated(schema, "geo"), stated(other, "geo").get("columns", {})
    for name, about in geo.get("columns", {}).items():
        own = theirs.get(name, about | {"geometry_types": [], "covering": None})
        systems = [each.get("crs", WGS84) for each in (about, own)]
        if systems[0] != systems[1] and len({system_of(crs, path).name for crs in systems}) > 1:
            raise InputError(
                f"{path} has column {name} in another reference system than the files before it: "
                "project them to one"
            )
        kinds = [each.get("geometry_types", []) for each in (about, own)]
        about["geometry_types"] = sorted({*kinds[0], *kinds[1]}) if all(kinds) else []
        about.pop("bbox", None)
        for key in ("covering", "orientation"):
            if about.get(key) != own.get(key):
                about.pop(key, None)
    return stating(schema, "geo", geo)


def as_written(field: Any, format: str) -> Any:
    """A field that had one of Parquet's own geometry types gets it back."""
    tags = dict(field.metadata or {})
    about = json.loads(tags.get(_ABOUT) or "{}") if tags.get(_NAME) == b"geoarrow.wkb" else {}
    if not (default := about.pop("default_crs", None)):
        return field
    about["crs"] = about["crs"] or ("OGC:CRS84" if default == WGS84 else default)
    if about.get("edges") == "planar":
        del about["edges"]
    text = json.dumps(about).encode()
    if format == "parquet":
        return pa.field(field.name, _Wkb(field.type, text), field.nullable)
    return field.with_metadata(tags | {_ABOUT: text})
