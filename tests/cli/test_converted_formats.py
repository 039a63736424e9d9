"""The formats that the converter reads, as their own libraries write them."""

import csv
import datetime
import decimal
import gzip
import io
import json
import struct
from pathlib import Path

import geopandas
import h5py
import laspy
import lazrs
import numpy as np
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
from astropy.io import fits

RANDOM = np.random.default_rng(5)
XY = (RANDOM.random((3000, 2)) * [40, 30]).round(6)
NAMES = [f"{row:05}" for row in range(len(XY))]
TABLE = pa.table({"name": NAMES, "x": XY[:, 0], "y": XY[:, 1]})
RECORDS = np.rec.fromarrays(
    [np.array(NAMES, "S"), *XY.T], [("name", "S5"), ("x", ">f8"), ("y", ">f8")]
)


def frame(crs="EPSG:32632", points=XY):
    geometry = geopandas.points_from_xy(*points.T)
    return geopandas.GeoDataFrame({"name": NAMES}, geometry=geometry, crs=crs)


def write_stream(path):
    with pa.ipc.new_stream(path, TABLE.schema) as writer:
        writer.write_table(TABLE, 700)


def write_hdf5(path, **data_sets):
    with h5py.File(path, "w") as file:
        file.update(data_sets)


WRITERS = {
    "a.parquet": lambda path: pq.write_table(TABLE, path, row_group_size=700),
    "geo.parquet": lambda path: frame().to_parquet(path),
    "a.feather": lambda path: pyarrow.feather.write_feather(TABLE, path, chunksize=700),
    "a.arrows": write_stream,
    "a.geojson": lambda path: frame().to_file(path),
    "a.gpkg": lambda path: frame().to_file(path),
    "a.shp": lambda path: frame().to_file(path),
    "a.fgb": lambda path: frame().to_file(path, SPATIAL_INDEX="NO"),
    "compound.h5": lambda path: write_hdf5(path, table=RECORDS),
    "group.h5": lambda path: write_hdf5(path, **{n: RECORDS[n] for n in RECORDS.dtype.names}),
    "a.fits": lambda path: fits.BinTableHDU(RECORDS).writeto(path),
    "ascii.fits": lambda path: fits.TableHDU.from_columns(
        [fits.Column("name", "A5", array=NAMES)]
        + [fits.Column(axis, "F12.6", array=RECORDS[axis]) for axis in "xy"]
    ).writeto(path),
}


def twin(vicino, header="name,x,y"):
    lines = (f"{name},{x!r},{y!r}\n" for name, (x, y) in zip(NAMES, XY.tolist(), strict=True))
    Path("twin.csv").write_text(f"{header}\n{''.join(lines)}")
    return vicino("knn", "twin.csv", "-k", 3, "--id", "name").stdout


def kept(vicino, path, columns):
    """The cells of some columns, by name."""
    vicino("build", "kept", path, "--keep", columns)
    text = vicino("export", "kept", "--raw-text").stdout
    header, *rows = csv.reader(io.StringIO(text))
    return dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))


@pytest.mark.parametrize("name", WRITERS)
def test_a_table_gives_the_neighbours_of_its_twin_unless_it_is_cut(vicino, name):
    WRITERS[name](name)
    expected = twin(vicino)
    assert vicino("knn", name, "-k", 3, "--id", "name").stdout == expected
    whole = Path(name).read_bytes()
    if name != "a.shp":
        told = ["--format", "arrow"] if name == "a.arrows" else []
        piped = vicino("knn", "-", "-k", 3, "--id", "name", *told, stdin=gzip.compress(whole))
        assert piped.stdout == expected
    Path(name).write_bytes(whole[: len(whole) * 2 // 3])
    assert name in vicino("knn", name, "-k", 3, "-o", "out.csv", status=1).stderr
    assert "out.csv" not in vicino.files()


@pytest.mark.parametrize("extension", ["geojson", "gpkg", "shp", "fgb", "parquet"])
def test_a_path_is_only_a_path(vicino, extension):
    WRITERS[f"a.{extension}"](f"a.{extension}")
    Path("zip:").mkdir()
    for part in Path().glob("a.*"):
        part.rename(f"zip:/b.zip!c?d{part.suffix}")
    result = vicino("knn", f"zip://b.zip!c?d.{extension}", "-k", 3, "--id", "name")
    assert result.stdout == twin(vicino)


@pytest.mark.parametrize("part", ["a.dbf", "a.shx"])
def test_a_shapefile_with_a_part_cut_is_refused(vicino, part):
    frame().to_file("a.shp")
    Path(part).write_bytes(Path(part).read_bytes()[:-100])
    assert f"its {part[1:]} file has" in vicino("knn", "a.shp", "-k", 1, status=1).stderr


def test_features_one_to_a_line(vicino):
    features = json.loads(frame("EPSG:4326").to_json(drop_id=True))["features"]
    text = "".join(json.dumps(feature) + "\n" for feature in features)
    Path("a.json").write_text(text)
    result = vicino("knn", "a.json", "-k", 3, "--id", "name")
    assert result.stdout == twin(vicino, "name,lon,lat")
    for damaged in (text[:-20], text.replace('"01000"', '"01000')):
        Path("a.json").write_text(damaged)
        assert "cannot read a.json" in vicino("knn", "a.json", "-k", 3, status=1).stderr


# ---- Geometries ----


def test_a_geometry_outranks_other_columns_and_its_system_chooses_the_metric(vicino):
    points = frame("EPSG:4326", np.c_[XY, XY[:, 0] + 1]).assign(x=1.0, y=2.0, latitude=3.0)
    points.to_file("a.gpkg")
    expected = twin(vicino, "name,lon,lat")
    assert vicino("knn", "a.gpkg", "-k", 3, "--id", "name").stdout == expected
    cells = kept(vicino, "a.gpkg", "height,attributes.latitude")
    assert list(map(float, cells["height"])) == list(XY[:, 0] + 1)
    assert set(cells["attributes.latitude"]) == {"3"}


def test_the_metric_decides_for_a_geometry_in_no_system(vicino):
    frame(None).to_parquet("a.parquet")
    planar = vicino("knn", "a.parquet", "-k", 3, "--id", "name")
    assert planar.stdout == twin(vicino)
    assert "taken as planar" in planar.stderr
    round_ = vicino("knn", "a.parquet", "-k", 3, "--id", "name", "--metric", "haversine")
    assert round_.stdout == twin(vicino, "name,lon,lat")


def test_two_reference_systems_are_refused(vicino):
    frame().to_file("a.gpkg")
    frame("EPSG:32633").to_parquet("b.parquet")
    for command in (["knn", "-k", 1], ["build", "index"]):
        message = vicino(*command, "a.gpkg", "b.parquet", status=1).stderr
        assert "EPSG:32632" in message
        assert "EPSG:32633" in message


def test_an_empty_part_does_not_decide_the_dimensions(vicino, scan):
    points = np.c_[XY, XY[::-1, 0]]
    frame(points=points).to_parquet("full.parquet")
    frame(points=points)[:0].to_parquet("empty.parquet")
    vicino("build", "index", "empty.parquet", "full.parquet", "empty.parquet")
    assert (vicino.knn("index", "-k", 2)[0] == scan(points, k=2)[0]).all()
    assert vicino("knn", "empty.parquet", "-k", 2).rows == []


def test_a_geometry_that_is_missing_or_no_point(vicino):
    points = frame()
    points.loc[2000, "geometry"] = None
    points.to_file("a.gpkg")
    assert "a.gpkg, row 2000 (from 0)" in vicino("knn", "a.gpkg", "-k", 1, status=1).stderr
    assert len(vicino("knn", "a.gpkg", "-k", 1, "--skip-invalid").rows) == len(XY) - 1
    points.loc[2000, "geometry"] = points.geometry[0].buffer(1)
    points.to_file("b.gpkg")
    message = vicino("knn", "b.gpkg", "-k", 1, "--skip-invalid", status=1).stderr
    assert "b.gpkg, row 2000 (from 0): the geometry is not a point" in message


# ---- Choosing a part ----


def test_the_parts_of_a_file_are_listed_and_chosen(vicino, scan):
    frame().to_file("a.gpkg", layer="first")
    frame(points=XY[::-1]).to_file("a.gpkg", layer="second")
    write_hdf5("a.h5", first=XY[:9], **{"second/Coordinates": XY[::-1], "second/Masses": XY[:, 0]})
    tables = [
        fits.BinTableHDU(RECORDS[:9], name="first"),
        fits.BinTableHDU(RECORDS[::-1].copy(), name="second"),
    ]
    fits.HDUList([fits.PrimaryHDU(), *tables]).writeto("a.fits")
    expected = scan(XY[::-1], k=2)[0]
    for name in ("a.gpkg", "a.h5", "a.fits"):
        assert "'first', 'second'" in vicino("knn", name, "-k", 2, status=1).stderr.lower()
        columns = ["--columns", "Coordinates"] if name == "a.h5" else []
        assert (vicino.knn(name, "-k", 2, "--dataset", "second", *columns)[0] == expected).all()
    sides = ["--dataset", "/second/Coordinates", "--query-dataset", "first"]
    assert (vicino.knn("a.h5", "a.h5", "-k", 2, *sides)[0] == scan(XY[::-1], XY[:9], k=2)[0]).all()
    assert "no table '7'" in vicino("knn", "a.fits", "-k", 2, "--dataset", 7, status=1).stderr


# ---- Values ----

MOMENT = datetime.datetime(2024, 2, 29, 23, 59, 50)
CELLS = {
    "int": (pa.array([2**63 - 1, -1, None]), [str(2**63 - 1), "-1"]),
    "double": (pa.array([1e15, 0.1, None]), ["1000000000000000", "0.1"]),
    "float": (pa.array([0.1, float("nan"), None], pa.float32()), ["0.1", "nan"]),
    "half": (pa.array(np.float16([0.1, 2, 0]), mask=np.arange(3) == 2), ["0.1", "2"]),
    "decimal": (pa.array([decimal.Decimal("1.10"), decimal.Decimal(-3), None]), ["1.10", "-3.00"]),
    "bool": (pa.array([True, False, None]), ["1", "0"]),
    "text": (pa.array(['é,"\n', "007", None]), ['é,"\n', "007"]),
    "category": (pa.array(["b", "a", None]).dictionary_encode(), ["b", "a"]),
    "bytes": (pa.array([b"\0\xff", b"a", None]), ["00ff", "61"]),
    "date": (pa.array([MOMENT.date()] * 2 + [None]), ["2024-02-29"] * 2),
    "time": (pa.array([MOMENT.time(), datetime.time(0), None]), ["23:59:50", "00:00:00"]),
    "moment": (
        pa.array([MOMENT, MOMENT.replace(microsecond=250000), None]),
        ["2024-02-29T23:59:50", "2024-02-29T23:59:50.25"],
    ),
    "instant": (
        pa.array([0, 1, None], pa.timestamp("ns", "Europe/Rome")),
        ["1970-01-01T00:00:00Z", "1970-01-01T00:00:00.000000001Z"],
    ),
    "span": (pa.array([90000, -5, None], pa.duration("ms")), ["PT90S", "-PT0.005S"]),
    "ragged": (pa.array([[1, 2], [], None]), ["[1,2]", "[]"]),
    "nested": (pa.array([[{"a": "é"}], [None], None]), ['[{"a":"é"}]', "[null]"]),
    "moments": (
        pa.array([[1], [None, 0], None], pa.list_(pa.timestamp("ns"))),
        ['["1970-01-01T00:00:00.000000001"]', '[null,"1970-01-01T00:00:00"]'],
    ),
    "map": (
        pa.array([{"k": b"a"}, {}, None], pa.map_(pa.string(), pa.binary())),
        ['[{"key":"k","value":"61"}]', "[]"],
    ),
    "nothing": (pa.nulls(3), ["", ""]),
}


def test_every_type_gives_text(vicino):
    columns = {name: array for name, (array, _) in CELLS.items()}
    more = {"v": [[1, 2**60 + 1], [3, None], None], "s": [{"a": 1.5}, {"a": None}, None]}
    pq.write_table(pa.table({"x": [1, 2, 3], "y": [0, 0, 0]} | columns | more), "a.parquet")
    cells = kept(vicino, "a.parquet", ",".join([*CELLS, "v", "s.a"]))
    assert {name: cells[name] for name in CELLS} == {n: [*t, ""] for n, (_, t) in CELLS.items()}
    assert (cells["v[1]"], cells["s.a"]) == ([str(2**60 + 1), "", ""], ["1.5", "", ""])


def test_long_text_keeps_to_its_rows(vicino):
    texts = [name * (row % 200) for row, name in enumerate(NAMES)]
    pq.write_table(TABLE.append_column("text", [texts]), "a.parquet")
    cells = kept(vicino, "a.parquet", "text,name")
    assert (cells["text"], cells["name"]) == (texts, NAMES)


def test_a_coordinate_is_rounded_only_on_request(vicino):
    pq.write_table(pa.table({"x": [0, 2**53 + 1], "y": [0, 0]}), "a.parquet")
    message = vicino("knn", "a.parquet", "-k", 1, status=1).stderr
    assert f"a.parquet, row 1 (from 0): float64 cannot hold {2**53 + 1}" in message
    assert vicino.knn("a.parquet", "-k", 1, "--dtype", "f64")[1][0, 0] == 2**53


def test_fits_values_are_scaled_and_may_be_null(vicino):
    columns = [
        fits.Column("x", "J", array=[1, 2, 3]),
        fits.Column("y", "E", array=[0, 0, 0]),
        fits.Column("scaled", "I", array=[2, -99, 4], null=-99),
        fits.Column("unsigned", "K", bzero=2**63, array=np.uint64([2**64 - 1, 0, 1])),
        fits.Column("flag", "L", array=[True, False, True]),
        fits.Column("pair", "2D", array=[[1, 2], [3, 4], [5, 6]]),
        fits.Column("heap", "PJ()", array=[[1], [2, 3], []]),
    ]
    fits.BinTableHDU.from_columns(columns).writeto("a.fits")
    fits.setval("a.fits", "TSCAL3", value=0.25, ext=1)
    cells = kept(vicino, "a.fits", "scaled,unsigned,flag,pair,heap")
    assert cells["scaled"] == ["0.5", "", "1"]
    assert cells["unsigned"] == [str(2**64 - 1), "0", "1"]
    assert (cells["flag"], cells["pair[1]"]) == (["1", "0", "1"], ["2", "4", "6"])
    assert cells["heap"] == ["[1]", "[2,3]", "[]"]


def test_hdf5_text_and_odd_types(vicino):
    text = np.array(["é", ""], h5py.string_dtype())
    odd = {"z1": np.array([1 + 2j, 3]), "latin": np.array([b"\xe9", b"a"]), "flag": [True, False]}
    write_hdf5("a.h5", x=[1, 2], y=np.array([0, 0], ">f4"), text=text, **odd)
    cells = kept(vicino, "a.h5", "text,z1.imag,latin,flag")
    assert [cells[name] for name in ("text", "z1.imag", "latin", "flag")] == [
        ["é", ""],
        ["2", "0"],
        ["é", "a"],
        ["1", "0"],
    ]


# ---- LAZ ----


def scan_of(point_format, count):
    las = laspy.create(point_format=point_format, file_version="1.4" if point_format > 5 else "1.2")
    las.add_extra_dim(laspy.ExtraBytesParams("width", "f4"))
    las.X, las.Y, las.Z = np.random.default_rng(count).integers(0, 10**6, (3, count))
    las.width = np.arange(count)
    return las


def points_of(vicino, path, **options):
    vicino("build", "index", path, "--keep", "width", "--force", **options)
    return vicino("export", "index").raw


@pytest.mark.parametrize(("point_format", "count"), [(0, 0), (3, 1), (1, 420_000), (8, 50_001)])
def test_laz_has_the_points_of_its_las(vicino, point_format, count):
    las = scan_of(point_format, count)
    las.write("a.las")
    las.write("a.laz")
    expected = points_of(vicino, "a.las")
    assert points_of(vicino, "a.laz") == expected
    assert points_of(vicino, "-", stdin=Path("a.laz").read_bytes()) == expected


def test_chunks_may_vary_as_those_of_copc_do(vicino):
    las = scan_of(6, 300_000)
    las.write("a.las")
    las.write("a.laz")
    fixed, varying = (lazrs.LazVlr.new_for_compression(6, 4, each) for each in (False, True))
    head = Path("a.laz").read_bytes()
    head = head[: struct.unpack_from("<I", head, 96)[0]]
    with Path("a.copc.laz").open("wb") as file:
        file.write(head.replace(fixed.record_data(), varying.record_data()))
        encoder = lazrs.ParLasZipCompressor(file, varying)
        chunks = np.split(las.points.array, [1, 700, 40_000, 41_000, 100_000, 170_000, 230_000])
        encoder.compress_chunks([chunk.tobytes() for chunk in chunks])
        encoder.done()
    assert points_of(vicino, "a.copc.laz") == points_of(vicino, "a.las")


@pytest.mark.parametrize("damage", ["half", "last bytes", "header", "count", "record"])
def test_damaged_laz_is_refused(vicino, damage):
    scan_of(3, 60_000).write("a.laz")
    whole = Path("a.laz").read_bytes()
    damaged = {
        "half": whole[: len(whole) // 2],
        "last bytes": whole[:-12],
        "header": whole[:200],
        "count": whole[:107] + struct.pack("<I", 61_000) + whole[111:],
        "record": whole.replace(b"laszip encoded", b"something else"),
    }
    Path("a.laz").write_bytes(damaged[damage])
    message = vicino("knn", "a.laz", "-k", 1, "-o", "out.csv", status=1).stderr
    assert "a.laz" in message
    assert message.endswith("copy or download it again\n")
    assert vicino.files() == ["a.laz"]


def test_a_public_laz_file(vicino, data_dir):
    plain, packed = (vicino.knn(data_dir / f"autzen_trim.{e}", "-k", 2) for e in ("las", "laz"))
    assert np.array_equal(plain, packed)


@pytest.mark.parametrize(
    ("stray", "padding"),
    [(None, 0), (None, 2**20 - 150), ({"type": "feature?", "geometry": None}, 0), ("null", 0)],
)
def test_no_member_of_a_geojson_collection_is_passed_over(vicino, stray, padding):
    def feature(x):
        point = {"type": "Point", "coordinates": [x, 0]}
        return {"type": "Feature", "properties": {"note": 'a "],[{" \\'}, "geometry": point}

    members = [feature(x) for x in range(5)]
    if stray:
        members.insert(2, None if stray == "null" else stray)
    about = {"title": "\\" * (padding // 2), "links": [{"features": [1, 2]}, {}]}
    collection = {"type": "FeatureCollection", **about, "features": members}
    Path("a.geojson").write_text(json.dumps(collection))
    run = vicino("knn", "a.geojson", "-k", 1, status=1 if stray else 0)
    assert len(run.rows) == (0 if stray else 5)
    assert ("it should have 6 rows, and 5 can be read" in run.stderr) == bool(stray)
