"""GeoJSON, GeoPackage, Shapefile and FlatGeobuf, through GDAL in pyogrio."""

import json
import os
import re
import shutil
import struct
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyogrio

from vicino._errors import InputError

from .geojson import count_members
from .sources import SAMPLE_ROWS, Source, choose

pyogrio.set_gdal_config_options(
    {
        # GeoJSON may name its reference system by a URL. No request can pass this proxy.
        "GDAL_HTTP_PROXY": "none://none",
        "GDAL_HTTPS_PROXY": "none://none",
        # SQLite's own would follow /proc/self/fd/N to a name that a spooled pipe does not have.
        "SQLITE_USE_OGR_VFS": "YES",
        "OGR_GPKG_NUM_THREADS": "1",
    }
)

_BATCH_ROWS = 2**14
_LONGEST_FEATURE = 2**20
_BLANKS = "\ufeff\x1e \t\r\n"
# pyogrio and GDAL find archives, URLs and virtual files in other paths.
_PLAIN_PATH = re.compile(r"/(?!vsi|/|proc/)[^!?;\0-\x1f\udc80-\udcff]*")
_SIDECARS = ("shx", "dbf", "prj", "cpg")


# ---- Files of which GDAL would silently read a part, or nothing ----


def _head(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size).ljust(size, b"\0")


def _require_size(path: Path, size: int, part: str = "it") -> None:
    if (held := path.stat().st_size) < size:
        raise EOFError(f"{part} has {held} bytes, and its header counts {size}")


def _sidecar(path: Path, extension: str) -> Path | None:
    names = (path.with_suffix(f".{each}") for each in (extension, extension.upper()))
    return next(filter(Path.exists, names), None)


def _check_shapefile(path: Path) -> None:
    if not (index := _sidecar(path, "shx")):
        raise InputError(f"{path} has no .shx file beside it: give a shapefile where its parts lie")
    for part, name in ((path, "it"), (index, "its .shx file")):
        _require_size(part, max(2 * int.from_bytes(_head(part, 28)[24:]), 100), name)
    if attributes := _sidecar(path, "dbf"):
        count, header, record = struct.unpack("<4xIHH", _head(attributes, 12))
        _require_size(attributes, max(header + count * record, 32), "its .dbf file")


def _sequence_length(path: Path) -> int | None:
    """Of GeoJSON that is one feature after another. GDAL passes over those that it cannot parse."""
    start = _head(path, _LONGEST_FEATURE).rstrip(b"\0").decode(errors="replace")
    text, rest = start.lstrip(_BLANKS), ""
    with suppress(ValueError):
        rest = text[json.JSONDecoder().raw_decode(text)[1] :].lstrip(_BLANKS)
    with path.open("rb") as lines:
        if start.startswith("\x1e"):
            return sum(line.count(b"\x1e") for line in lines)
        return sum(not line.isspace() for line in lines) if rest else None


def _is_bare_list(path: Path) -> bool:
    """Features with no collection round them, which GDAL does not read."""
    return _head(path, 1024).decode(errors="replace").lstrip(_BLANKS).startswith("[")


# ---- Reading ----


class _Layer:
    def __init__(self, format: str, path: str, dataset: str | None) -> None:
        self._format, self._path = format, Path(path)
        self._driver = ""
        self._options: dict[str, str] = {}
        self.rows: int | None = None
        if format == "geojson":
            self.rows = _sequence_length(self._path)
            self._driver = "GeoJSONSeq:" if self.rows else "GeoJSON:"
            self.rows = self.rows or count_members(self._path, _is_bare_list(self._path))
            self._options = {"DATE_AS_STRING": "YES"}
        elif format == "shp":
            _check_shapefile(self._path)
        else:
            self._choose_layer(dataset)
        with self._stream(None, SAMPLE_ROWS) as (about, reader):
            self._describe(about, reader.schema)
            self.head = next(map(self._renamed, reader), None)
            """The first rows. GDAL parses all of GeoJSON each time that it opens it."""

    def _choose_layer(self, dataset: str | None) -> None:
        with self._name() as name:
            if self._format == "gpkg":
                layers = dict(pyogrio.list_layers(name).tolist())
                points = [each for each in layers if str(layers[each]).startswith(("Point", "Unk"))]
                among = points if points and dataset is None else list(layers)
                self._options = {"layer": choose(str(self._path), "layer", among, dataset)}
            count = pyogrio.read_info(name, **self._options)["features"]
        self.rows = count if count > 0 else None

    @contextmanager
    def _name(self) -> Iterator[str]:
        """One in which GDAL finds just this file."""
        path = self._path
        if self._format == "geojson" and _is_bare_list(path):
            with tempfile.TemporaryFile() as copy, path.open("rb") as features:
                copy.write(b'{"type": "FeatureCollection", "features":')
                features.seek(_head(path, 1024).index(b"["))
                shutil.copyfileobj(features, copy)
                copy.write(b"}")
                copy.flush()
                yield f"{self._driver}/proc/{os.getpid()}/fd/{copy.fileno()}"
        elif _PLAIN_PATH.fullmatch(str(path)) and path.suffix == f".{self._format}":
            yield self._driver + str(path)
        elif self._format == "shp":
            with tempfile.TemporaryDirectory() as folder:
                for kind, part in {
                    "shp": path,
                    **{e: _sidecar(path, e) for e in _SIDECARS},
                }.items():
                    if part:
                        Path(folder, f"points.{kind}").symlink_to(part)
                yield f"{folder}/points.shp"
        else:
            with path.open("rb") as file:
                yield f"{self._driver}/proc/{os.getpid()}/fd/{file.fileno()}"

    @contextmanager
    def _stream(self, fields: list[str] | None, size: int) -> Iterator[Any]:
        with ExitStack() as names, ExitStack() as streams:
            stream = pyogrio.open_arrow(
                names.enter_context(self._name()),
                columns=fields and [field for field in fields if field != self._geometry],
                batch_size=size,
                use_pyarrow=True,
                **self._options,
            )
            opened = streams.enter_context(stream)
            if self._format == "shp":  # Its links must not outlast a converter that is killed.
                names.close()
            yield opened

    def _describe(self, about: dict[str, Any], schema: Any) -> None:
        self._stored = self._geometry = about["geometry_name"] or "wkb_geometry"
        if (at := schema.get_field_index(self._stored)) >= 0:
            self._geometry = self._stored if "geometry" in schema.names else "geometry"
            stated = (schema.field(at).metadata or {}).get(b"ARROW:extension:metadata")
            tags = {
                "ARROW:extension:name": "geoarrow.wkb",
                "ARROW:extension:metadata": stated or json.dumps({"crs": about["crs"]}),
            }
            schema = schema.set(at, pa.field(self._geometry, pa.binary(), metadata=tags))
        self.schema = schema

    def _renamed(self, batch: Any) -> Any:
        names = [self._geometry if name == self._stored else name for name in batch.schema.names]
        return pa.record_batch(batch.columns, pa.schema(map(self.schema.field, names)))

    def batches(self, fields: list[str]) -> Iterator[Any]:
        with self._stream(fields, _BATCH_ROWS) as (_, reader):
            yield from map(self._renamed, reader)


def open_source(format: str, path: str, dataset: str | None) -> Source:
    return _Layer(format, str(Path(path).absolute()), dataset)
