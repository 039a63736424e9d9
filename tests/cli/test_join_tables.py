"""Parquet and Arrow as the command writes them, read back by the libraries that people use."""

import decimal
import resource
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

READERS = {"parquet": pq.read_table, "arrow": pyarrow.feather.read_table}


def typed(seed, count):
    rng = np.random.default_rng(seed)
    numbers = pa.array(rng.integers(0, 50, count), mask=rng.random(count) < 0.2)
    plain = numbers.to_pylist()
    return pa.table(
        {
            "x": rng.random(count),
            "y": rng.random(count).astype(np.float32),
            "small": numbers.cast(pa.int8()),
            "text": [n if n is None else "=0,\n" * n for n in plain],
            "kind": numbers.cast(pa.string()).dictionary_encode(),
            "time": numbers.cast(pa.timestamp("us", "Europe/Rome")),
            "money": [n if n is None else decimal.Decimal(n) / 4 for n in plain],
            "nested": [n if n is None else {"a": [0.5] * (n % 3), "b": b"\xff"} for n in plain],
        }
    )


def points(table):
    return np.column_stack([table["x"], table["y"]])


@pytest.mark.parametrize("format", READERS)
@pytest.mark.parametrize("seed", range(2))
def test_both_sides_keep_their_types_and_nulls(vicino, format, seed):
    pq.write_table(typed(seed, 300), "d.parquet", 100)
    pq.write_table(typed(seed + 5, 500), "q.parquet", 120)
    data, queries = map(pq.read_table, ["d.parquet", "q.parquet"])
    for threads in (1, 3):
        options = ("--max-distance", 0.03, "--threads", threads, "-o", f"{threads}.{format}")
        vicino("join", "d.parquet", "q.parquet", *options)
    assert Path(f"1.{format}").read_bytes() == Path(f"3.{format}").read_bytes()

    result = READERS[format](f"1.{format}")
    gaps = np.linalg.norm(points(queries)[:, None] - points(data), axis=2)
    found = data.take(pa.array(gaps.argmin(axis=1), mask=gaps.min(axis=1) > 0.03))
    right = [*queries.columns, *found.columns]
    assert result.schema.types == [*(column.type for column in right), pa.float64()]
    assert [c.to_pylist() for c in result.columns[:-1]] == [c.to_pylist() for c in right]
    assert result["distance"].is_null().equals(result["x_right"].is_null())


def test_text_becomes_numbers_only_where_nothing_is_lost(vicino):
    Path("a.csv").write_text("x;y;zip;count;note\n0,5;1;501;;=1\n2;1;007;3;\n")
    vicino("join", "a.csv", "--columns", "x,y", "--keep", "zip", "-o", "a.parquet")
    assert pq.read_table("a.parquet").to_pydict() == {
        "x": [0.5, 2.0],
        "y": [1, 1],
        "zip": ["501", "007"],
        "count": [None, 3],
        "note": ["=1", None],
        "zip_right": ["007", "501"],
        "distance": [1.5, 1.5],
    }
    assert pd.read_parquet("a.parquet")["count"].dtype == "Int64"


@pytest.mark.parametrize("format", READERS)
@pytest.mark.parametrize("job", [("knn", "-k", 3), ("radius", "-r", 0.1), ("export",)])
def test_other_commands_give_the_columns_of_their_text(vicino, format, job):
    np.save("a.npy", points(typed(1, 200)))
    vicino("build", "a.vic", "a.npy")
    for name in ("out.csv", f"out.{format}"):
        vicino(job[0], "a.vic", *job[1:], "-o", name)
    assert READERS[format](f"out.{format}").equals(pyarrow.csv.read_csv("out.csv"))


@pytest.mark.parametrize("kind", ["parquet", "gpkg", "geojson", "fgb", "shp"])
@pytest.mark.parametrize("crs", [4326, 32632])
def test_geopandas_reads_the_output(vicino, kind, crs):
    geometry = geopandas.points_from_xy([7, 8, 30], [45, 45, 45])
    frame = geopandas.GeoDataFrame({"name": ["007", None, "c"]}, geometry=geometry, crs=crs)
    options = {"SPATIAL_INDEX": "NO"} if kind == "fgb" else {}
    (frame.to_parquet if kind == "parquet" else frame.to_file)(f"a.{kind}", **options)
    vicino("join", f"a.{kind}", "--max-distance", 10**5 if crs == 4326 else 1, "-o", "out.parquet")
    result = geopandas.read_parquet("out.parquet")
    assert list(result) == ["name", "geometry", "name_right", "geometry_right", "distance"]
    assert result.geometry.name == "geometry"
    assert result.crs.equals(crs, ignore_axis_order=True)
    assert result["geometry_right"].crs == result.crs
    assert result["name"].equals(frame["name"])
    assert list(result.geometry) == list(geometry)
    assert list(result["geometry_right"]) == [geometry[1], geometry[0], None]


def test_many_files_take_few_descriptors(vicino):
    table = typed(1, 600)
    Path("parts").mkdir()
    for number in range(200):
        pq.write_table(table[3 * number : 3 * number + 3], f"parts/{number:03}.parquet")

    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))

    vicino("join", "parts", "--include-self", "-o", "out.parquet", preexec_fn=limit)
    result = pq.read_table("out.parquet")
    for name in table.column_names:
        assert result[name].to_pylist() == table[name].to_pylist()
        assert result[f"{name}_right"].to_pylist() == table[name].to_pylist()


def test_files_that_disagree_leave_no_output(vicino):
    Path("parts").mkdir()
    for name, value in (("a", [["text"]]), ("b", ["text"])):
        pq.write_table(pa.table({"x": [1.0], "y": [2.0], "v": value}), f"parts/{name}.parquet")
    result = vicino("join", "parts", "-o", "out.parquet", status=None)
    assert result.status != 0
    assert "b.parquet has column v as string" in result.stderr
    assert vicino.files() == ["parts", "parts/a.parquet", "parts/b.parquet"]
