"""vicino.join: whole rows of frames and files, in the kind of table that was given."""

import datetime
from pathlib import Path

import astropy.units as u
import duckdb
import geopandas
import laspy
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest
import shapely
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import QTable, Table

import vicino

XY = ["x", "y"]


@pytest.fixture
def stations():
    return pd.DataFrame(
        {"x": [0.0, 10.0], "y": 0.0, "name": ["007", "b"], "line": [2**60 + 1, 2], "open": True}
    )


@pytest.fixture
def trips():
    return pd.DataFrame({"x": [9.0, 50.0, 3.0], "y": [0.0, 0.0, 4.0], "name": list("pqr")})


def generated(seed, count):
    rng = np.random.default_rng(seed)
    numbers, gaps = rng.integers(0, 100, count), rng.random(count) < 0.2
    frame = pd.DataFrame(
        {
            "x": rng.random(count),
            "y": rng.random(count),
            "small": numbers.astype(np.uint8),
            "single": (numbers / 8).astype(np.float32),
            "flag": numbers > 50,
            "nullable": pd.arrays.IntegerArray(numbers + 2**60, gaps),
            "text": pd.Series(numbers).map("{:03}".format).mask(gaps),
            "kind": pd.Categorical.from_codes(numbers % 3 - 1, ["z", "a", "unused"], ordered=True),
            "time": pd.to_datetime(numbers, unit="D", utc=True)
            .tz_convert("Asia/Tokyo")
            .as_unit("ns"),
            "day": [datetime.date(2020, 1, 1 + n % 28) for n in numbers],
        }
    )
    return frame.set_axis(pd.Index(rng.integers(0, 9, count)))


KINDS = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "lazy": lambda frame: pl.from_pandas(frame).lazy(),
    "arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
}


def as_arrow(table):
    if isinstance(table, pd.DataFrame):
        return pa.Table.from_pandas(table, preserve_index=False)
    return pa.table(table.collect() if isinstance(table, pl.LazyFrame) else table)


def saved(frame):
    frame.to_parquet("data.parquet")
    return "data.parquet"


@pytest.mark.parametrize("own", KINDS)
@pytest.mark.parametrize("other", [*KINDS, "path"])
def test_any_two_kinds_keep_their_values(scan, own, other):
    data, queries = generated(1, 40), generated(2, 90)
    given = KINDS[own](queries)
    result = vicino.join((KINDS | {"path": saved})[other](data), given, max_distance=0.08)
    assert type(result) is type(given)

    distances, ids = (a[:, 0] for a in scan(data[XY].to_numpy(), queries[XY].to_numpy(), k=1))
    is_near = distances <= 0.08
    assert 0 < is_near.sum() < len(queries)
    found, right = as_arrow(result), as_arrow(data).take(pa.array(ids, mask=~is_near))
    assert found.column_names == [*queries, *(f"{name}_right" for name in data), "distance"]
    assert found.select(list(queries)).equals(as_arrow(given))
    for name in data:
        assert found[f"{name}_right"].to_pylist() == right[name].to_pylist()
    for name in ("small", "single", "flag", "nullable", "time", "day"):
        assert found[f"{name}_right"].type == right[name].type
    assert found["distance"].equals(pa.chunked_array([pa.array(distances, mask=~is_near)]))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("form", [KINDS["pandas"], saved])
def test_taking_the_new_columns_off_gives_the_frame_back(seed, form):
    queries = generated(seed, 50).assign(anything=[1, "a", None, (2,), 2.5] * 10)
    queries.attrs, queries.columns.name = {"by": "me"}, "fields"
    before = queries.copy()
    result = vicino.join(form(generated(9, 20)), queries, columns=XY)
    pd.testing.assert_frame_equal(result[list(queries)], before, check_exact=True)
    assert result.attrs == before.attrs
    assert list(result.dtypes[11:-1]) == list(before.dtypes[:-1])
    result.iloc[0, 0] = -1
    pd.testing.assert_frame_equal(queries, before)


@pytest.mark.parametrize("form", [KINDS["pandas"], saved])
def test_a_skipped_query_gets_missing_cells(stations, trips, form):
    trips.loc[1, "x"] = np.nan
    with pytest.warns(vicino.ResultWarning, match="the queries"):
        result = vicino.join(form(stations), trips, skip_invalid=True)
    assert result.iloc[1, 3:].isna().all()
    assert result["line"].tolist() == [2, pd.NA, 2**60 + 1]
    assert list(map(str, result.dtypes[["line", "open"]])) == ["Int64", "boolean"]


@pytest.mark.parametrize("form", [KINDS["pandas"], saved])
def test_how_and_rank(stations, trips, form):
    def join(**options):
        return vicino.join(form(stations), trips, max_distance=9, **options)

    left = join(k=2, keep="name")
    assert list(left) == ["x", "y", "name", "name_right", "rank", "distance"]
    assert left.index.tolist() == [0, 0, 1, 2, 2]
    assert left["rank"].tolist() == [1, 2, pd.NA, 1, 2]
    assert join(how="inner")["name_right"].to_dict() == {0: "b", 2: "007"}
    pd.testing.assert_frame_equal(join(how="anti"), trips.iloc[[1]])


def test_without_queries_each_row_meets_another(stations):
    assert vicino.join(stations)["name_right"].tolist() == ["b", "007"]
    assert vicino.join(saved(stations))["name_right"].to_pylist() == ["b", "007"]


@pytest.mark.parametrize("form", [KINDS["pandas"], saved])
@pytest.mark.parametrize(
    ("keep", "added"),
    [([], []), ("", []), (["open", 3], ["open", "line"]), ("4-5", ["line", "open"])],
)
def test_keep_chooses_the_columns(stations, trips, form, keep, added):
    assert list(vicino.join(form(stations), trips, keep=keep))[3:-1] == added


def test_the_named_index_of_the_data_is_a_column(stations, trips):
    result = vicino.join(stations.set_index("line"), trips, keep=["line"])
    assert result["line"].tolist() == [2, 2, 2**60 + 1]


@pytest.mark.parametrize("form", [KINDS["pandas"], saved])
def test_a_name_that_the_queries_have_must_be_settled(stations, trips, form):
    def join(**options):
        data, queries = form(stations.assign(distance=7)), trips.assign(distance="old")
        return vicino.join(data, queries, keep=["distance"], **options)

    with pytest.raises(vicino.Error, match=r"distance.*`suffix.*`overwrite=True`"):
        join()
    assert list(join(suffix="_m"))[3:] == ["distance", "distance_right", "distance_m"]
    assert join(overwrite=True).iloc[0, 3:].to_dict() == {"distance_right": 7, "distance": 1.0}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"how": "outer"}, "how must be"),
        ({"ties": "any"}, "ties must be"),
        ({"keep": ["nmae"]}, "no column 'nmae', which `keep` lists"),
        ({"how": "anti", "keep": ["name"]}, "leave out `keep`"),
        ({"suffix": "_2", "overwrite": True}, "not both"),
        ({"output": "a.npy"}, r"none with `keep=\[\]`"),
        ({"output_format": "csv"}, "need `output`"),
        ({"output": "folder/"}, "a frame has no name"),
    ],
)
def test_wrong_arguments_are_named(stations, trips, options, message):
    with pytest.raises(vicino.Error, match=message):
        vicino.join(stations, trips, **options)


def lattice(seed, count):
    points = shapely.points(np.random.default_rng(seed).integers(0, 12, (count, 2)))
    return geopandas.GeoDataFrame({"n": range(count)}, geometry=points, crs=3857)


@pytest.mark.parametrize(("how", "limit"), [("left", None), ("left", 1), ("inner", 1)])
@pytest.mark.parametrize("form", [KINDS["pandas"], saved])
def test_the_rows_are_those_of_sjoin_nearest(how, limit, form):
    data, queries = lattice(1, 40), lattice(2, 200).rename_geometry("place")
    result = vicino.join(form(data), queries, ties="all", how=how, max_distance=limit)
    right = queries.sjoin_nearest(data, how, limit, distance_col="distance")
    right = right.sort_values(["n_left", "n_right"])
    assert len(right) > right.index.nunique()
    assert result.index.equals(right.index)
    for name in ("n_right", "distance"):
        np.testing.assert_array_equal(result[name].astype(float), right[name])
    assert (result.geometry.name, result.crs, result["geometry"].crs) == ("place", 3857, 3857)
    np.testing.assert_array_equal(result.distance(result["geometry"]), result["distance"])


def test_geometries_pass_between_kinds_and_into_files():
    data, queries = lattice(1, 40), lattice(2, 50)
    right = vicino.join(data, queries, max_distance=1)
    assert list(right) == ["n", "geometry", "n_right", "geometry_right", "distance"]
    vicino.join(data, queries, max_distance=1, output="a.parquet")
    table = pq.read_table(saved(queries))
    pq.write_table(vicino.join(data, table, max_distance=1), "b.parquet")
    mixed = vicino.join(pa.table(data.to_arrow()), queries, max_distance=1)
    for found in (mixed, *map(geopandas.read_parquet, ["a.parquet", "b.parquet"])):
        pd.testing.assert_frame_equal(found, right)
        assert found.crs == found["geometry_right"].crs == 3857
    with pytest.raises(vicino.Error, match=r"the queries.*EPSG:32633"):
        vicino.join(data, queries.to_crs(32633), output="c.csv")


def test_a_geometry_that_is_only_a_column_is_not_searched(stations, trips):
    queries = trips.assign(home=lattice(1, 3).geometry)
    for data in (stations, saved(stations)):
        result = vicino.join(data, queries)
        assert result["distance"].tolist() == [1, 40, 5]
        assert result["home"].equals(queries["home"])


def catalogue(seed, count):
    rng = np.random.default_rng(seed)
    ra, dec = rng.uniform(0, 360, count), np.degrees(np.arcsin(rng.uniform(-1, 1, count)))
    return QTable({"source": np.arange(count) + 2**60, "ra": ra * u.deg, "dec": dec * u.deg})


@pytest.mark.parametrize("form", [QTable, Table, lambda table: saved(table.to_pandas())])
def test_the_matches_are_those_of_match_to_catalog_sky(form):
    data, queries = catalogue(1, 500), catalogue(2, 300)
    sky = [SkyCoord(side["ra"], side["dec"]) for side in (queries, data)]
    ids, angles, _ = sky[0].match_to_catalog_sky(sky[1])
    result = vicino.join(form(data), queries, metric="sky", max_distance=4 * u.deg)
    assert isinstance(result, QTable)
    assert result["ra"].unit == u.deg
    is_near = angles <= 4 * u.deg
    np.testing.assert_array_equal(result["source_right"].mask, ~is_near)
    np.testing.assert_array_equal(result["source_right"][is_near], data["source"][ids[is_near]])
    np.testing.assert_allclose(result["distance"][is_near], angles.deg[is_near], rtol=1e-10)


@pytest.mark.parametrize("output", [None, "out.csv"])
def test_angles_in_another_unit_are_refused(output):
    data = catalogue(1, 5)
    data["ra"] = data["ra"].to(u.rad)
    with pytest.raises(vicino.InputError, match="is in rad"):
        vicino.join(data, metric="sky", output=output)


def test_streams_and_relations_give_arrow_tables(stations, trips):
    table = KINDS["arrow"](trips)
    for queries in (table.to_reader(), table.to_batches()[0], duckdb.from_arrow(table)):
        assert vicino.join(stations, queries)["distance"].to_pylist() == [1, 40, 5]


@pytest.mark.parametrize("form", [np.asarray, lambda records: fits.BinTableHDU(records).data])
def test_records_keep_their_integers(trips, form):
    records = np.array([(1, 2, 2**60 + 1, "a")], "f8,>f4,>i8,S2")
    records.dtype.names = ("x", "y", "id", "tag")
    result = vicino.join(form(records), trips, keep=["id", "tag"])
    assert result.iloc[0, 3:5].tolist() == [2**60 + 1, "a"]


def test_a_partitioned_folder_is_joined_as_a_data_set(stations, trips):
    trips.to_parquet("parts", partition_cols=["name"])
    vicino.join(stations, pyarrow.dataset.dataset("parts", partitioning="hive"), output="a.parquet")
    assert pd.read_parquet("a.parquet")[list(trips)].equals(trips)


def test_lazy_tables_and_streams_go_to_a_file(stations):
    trips = generated(1, 50_000)[["x", "y", "kind"]]
    vicino.join(stations, trips, output="right.csv")
    assert Path("right.csv").read_text().startswith("x,y,kind,x_right,")
    table = KINDS["arrow"](trips)
    pq.write_table(table, "t.parquet")
    files = (pq.ParquetFile("t.parquet"), pyarrow.dataset.dataset("t.parquet"))
    for queries in (KINDS["lazy"](trips), table.to_reader(999), duckdb.from_arrow(table), *files):
        vicino.join(stations, queries, output="out.csv")
        assert Path("out.csv").read_bytes() == Path("right.csv").read_bytes()


@pytest.mark.filterwarnings("ignore:no point is left")
@pytest.mark.parametrize("own", ["pandas", "polars", "arrow"])
def test_no_queries_give_no_rows(stations, trips, own):
    result = as_arrow(vicino.join(stations, KINDS[own](trips[:0]), k=2, keep=["line"]))
    assert (len(result), result.column_names[3:]) == (0, ["line", "rank", "distance"])


def test_arrays_and_indexes_take_the_kind_of_the_other_side(stations, trips):
    assert vicino.join(stations, [9, 0])["name"].tolist() == ["b"]
    assert vicino.join(stations[XY].to_numpy(), trips)["distance"].tolist() == [1, 40, 5]
    assert vicino.join(trips[XY].to_numpy()).num_rows == 3
    with vicino.Index.build("s.vic", stations, id_column="name") as index:
        for data in (index, "s.vic"):
            assert vicino.join(data, trips)["name_right"].tolist() == ["b", "b", "007"]


def test_files_give_the_bytes_of_the_command(run, program, stations, trips):
    stations.to_csv("s.csv", index=False)
    trips.to_parquet("t.parquet")
    for kind in ("csv", "parquet", "arrow", "tsv"):
        assert vicino.join("s.csv", "t.parquet", output=f"a.{kind}", memory="64M") is None
        run(program, "join", "s.csv", "t.parquet", "-o", f"b.{kind}")
        assert Path(f"a.{kind}").read_bytes() == Path(f"b.{kind}").read_bytes()
    with pytest.raises(vicino.ArgumentError, match="is an input"):
        vicino.join("s.csv", "t.parquet", output="t.parquet")


def test_a_frame_keeps_its_types_in_a_file():
    data, queries = generated(1, 40), generated(2, 90)
    Path("temp").mkdir()
    vicino.join(data, queries, 2, max_distance=0.1, output="out.parquet", temp_dir="temp")
    right = vicino.join(data, queries, 2, max_distance=0.1)
    found = pd.read_parquet("out.parquet")
    pd.testing.assert_frame_equal(found.drop(columns="day_right"), right.drop(columns="day_right"))
    assert not list(Path("temp").iterdir())


def test_a_folder_gets_the_records_of_each_file(cloud):
    Path("tiles").mkdir()
    for name, points in (("a.laz", cloud[:100]), ("b.laz", cloud[100:])):
        tile = laspy.create(point_format=3)
        tile.x, tile.y, tile.z = points.T * 100
        tile.gps_time = points[:, 0]
        tile.write(f"tiles/{name}")
    vicino.join("tiles/a.laz", ["tiles/a.laz", "tiles/b.laz"], output="out/")
    first, second = map(laspy.read, ["out/a.laz", "out/b.laz"])
    np.testing.assert_array_equal(second.gps_time, cloud[100:, 0])
    assert not first["distance"].any()
    assert second["distance"].all()


def test_the_reference_values(data_dir):
    airports = pd.read_csv(data_dir / "us-airports.csv")
    zipcodes = pd.read_csv(data_dir / "zipcodes.csv", dtype={"zip_code": str})
    result = vicino.join(airports, zipcodes).set_index("zip_code")
    assert round(result["distance"].mean(), 4) == 17_662.9347
    assert result.loc["00501", "iata"] == "FOK"
    assert len(vicino.join(airports, zipcodes, max_distance="10km", how="inner")) == 13_632
