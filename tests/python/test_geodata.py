"""GeoParquet, GeoArrow and LAZ, and the way from them to the command."""

import json
import os
import struct
import sys
from pathlib import Path

import laspy
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import vicino

# Longitude first. Each would pass for a latitude, so a swap would go unnoticed.
PLACES = [(7.69, 45.07), (12.5, 41.9), (-0.13, 51.5)]
LATITUDE_FIRST = [[lat, lon] for lon, lat in PLACES]


def crs(kind, code, unit):
    axes = [{"direction": "north", "unit": unit}, {"direction": "east", "unit": unit}]
    return {
        "type": kind,
        "id": {"authority": "EPSG", "code": code},
        "coordinate_system": {"axis": axes},
    }


WGS84 = crs("GeographicCRS", 4326, "degree")
NAD83 = crs("GeographicCRS", 4269, "degree")
UTM = crs("ProjectedCRS", 32632, "metre")


def wkb(point, order="<"):
    kind = {2: 1, 3: 1001}[len(point)]
    return struct.pack(f"{order}BI{len(point)}d", order == "<", kind, *point)


def geoparquet(geometry, path="places.parquet", attributes=(), encoding="WKB", **about):
    geo = {"primary_column": "geom", "columns": {"geom": {"encoding": encoding, **about}}}
    table = pa.table({**dict(attributes), "geom": geometry}, metadata={"geo": json.dumps(geo)})
    pq.write_table(table, path)
    return path


def coordinates(data, **options):
    return vicino.points(data, **options).coordinates.tolist()


@pytest.mark.parametrize(
    "about",
    [
        {},
        {"crs": WGS84},
        {"crs": NAD83},
        {"crs": {"type": "CompoundCRS", "components": [NAD83, {}]}},
    ],
)
def test_longitude_comes_first_whatever_the_system_says(about, same):
    geometry = [wkb(PLACES[0]), wkb(PLACES[1], ">"), wkb((*PLACES[2], 35.0))]
    decoys = {"x": [1, 2, 3], "y": [4, 5, 6], "Latitude": [7, 8, 9]}
    path = geoparquet(geometry, attributes=decoys, **about)
    assert coordinates(path) == LATITUDE_FIRST
    same(vicino.knn(path, k=2), vicino.knn(LATITUDE_FIRST, k=2, metric="haversine"))
    assert coordinates(path, columns=["x", "attributes.Latitude"]) == [[1, 7], [2, 8], [3, 9]]


def test_native_points_and_geoarrow():
    pairs = [{"x": lon, "y": lat} for lon, lat in PLACES]
    assert coordinates(geoparquet(pairs, encoding="point")) == LATITUDE_FIRST
    tags = {
        "ARROW:extension:name": "geoarrow.point",
        "ARROW:extension:metadata": '{"crs": "EPSG:4326"}',
    }
    schema = pa.schema([pa.field("geom", pa.list_(pa.float64(), 2), metadata=tags)])
    assert coordinates(pa.table({"geom": PLACES}, schema)) == LATITUDE_FIRST


def test_projected_points_are_planar():
    path = geoparquet([wkb((0, 0, 0)), wkb((3, 4, 12))], crs=UTM)
    assert vicino.knn(path).distances[0, 0] == 13
    with pytest.raises(vicino.InputError, match="does not say which of x and y is the latitude"):
        vicino.knn(path, metric="haversine")


def test_an_unknown_system_is_planar_with_a_note(caplog):
    assert coordinates(geoparquet([wkb(PLACES[0])], crs=None)) == [list(PLACES[0])]
    assert "reference system is not known" in caplog.text


def test_systems_must_agree():
    geometry = list(map(wkb, PLACES))
    default, stated = (
        geoparquet(geometry, "a.parquet"),
        geoparquet(geometry, "b.parquet", crs=WGS84),
    )
    other = geoparquet(geometry, "c.parquet", crs=NAD83)
    assert not vicino.knn(default, stated).distances.any()
    with pytest.raises(vicino.InputError, match=r"EPSG:4269, but a\.parquet is in EPSG:4326"):
        vicino.knn(default, other)
    with pytest.raises(vicino.InputError, match=r"row 3 .* changes from EPSG:4326 to EPSG:4269"):
        vicino.knn([default, other])


@pytest.mark.parametrize(
    ("last", "about", "message"),
    [
        (None, {}, "row 2000 .* missing"),
        (wkb((np.nan, np.nan)), {}, "row 2000 .* missing"),
        (struct.pack("<BII4d", 1, 2, 2, 0, 0, 1, 1), {}, "row 2000 .* not a point"),
        (wkb((0, 0))[:-1], {}, "row 2000 .* not a point"),
        (wkb((0, 0, 0)), {"crs": UTM}, "row 2000 .* has a z"),
        (wkb((0, 91)), {}, "row 2000 .* not a latitude"),
        (None, {"crs": crs("GeographicCRS", 4807, {"name": "grad"})}, "angles in grad"),
        (None, {"encoding": "polygon"}, "polygon geometries"),
    ],
)
def test_refused_geometry(last, about, message):
    with pytest.raises(vicino.InputError, match=message):
        vicino.knn(geoparquet([wkb((1, 2))] * 2000 + [last], **about))


@pytest.fixture
def scan_file(cloud):
    """Writes scan.las and scan.laz."""
    points = laspy.create(point_format=3)
    points.header.scales, points.header.offsets = [0.001, 0.01, 1e-4], [1e6 + 0.1, -3, 0]
    points.X, points.Y, points.Z = (cloud.T * 1e6).astype(int)
    points.classification = np.arange(300) % 7
    points.write("scan.las")
    points.write("scan.laz")
    return "scan.laz"


def test_laz_gives_the_bits_of_las(scan_file, same, caplog):
    same(vicino.points(scan_file), vicino.points("scan.las"))
    assert not caplog.text
    chosen = {"columns": "z,classification"}
    same(vicino.points(scan_file, **chosen), vicino.points("scan.las", **chosen))
    Path(scan_file).write_bytes(Path(scan_file).read_bytes()[:-900])
    with pytest.raises(vicino.InputError, match=r"cannot read scan\.laz"):
        vicino.knn(scan_file)


def test_a_public_laz_file(data_dir, same):
    same(vicino.points(data_dir / "autzen_trim.laz"), vicino.points(data_dir / "autzen_trim.las"))


@pytest.mark.parametrize("kind", ["laz", "geoparquet", "float32"])
def test_the_command_reads_the_file_or_its_conversion(kind, scan_file, cloud, program, run):
    pq.write_table(pa.table(dict(zip("xyz", np.float32(cloud.T), strict=True))), "plain.parquet")
    path = {"laz": scan_file, "geoparquet": geoparquet(list(map(wkb, PLACES)))}.get(
        kind, "plain.parquet"
    )
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    line = 'set -o pipefail; python3 -m vicino.convert "$1" | "$0" knn - -k 2'
    vicino.stream.knn(path, k=2).save("direct.csv")
    expected = Path("direct.csv").read_text()
    assert run("bash", "-c", line, program, path, env=environment) == expected
    assert run(program, "knn", path, "-k", 2) == expected
