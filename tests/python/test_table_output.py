"""The converter's Parquet and Arrow output, from CSV and words as the library would give them."""

import csv
import datetime
import decimal
import itertools
import json
import os
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import vicino
from _vicino_converter import (
    gather,
    gather_batches,
    gather_columns,
    gather_sort,
    table_cells,
    table_geometry,
    table_output,
    table_writer,
)

FORMATS = ("parquet", "arrow")


def cell(name, kind):
    return ["cell", name, kind]


def rows(order, paths, fields):
    """`fields` is a list of names, or maps them to new ones."""
    pairs = fields.items() if isinstance(fields, dict) else zip(fields, fields, strict=True)
    files = [word for path in paths for word in (Path(path).suffix[1:], path)]
    return ["rows", order, "", len(paths), *files, len(fields), *(w for p in pairs for w in p)]


def save(table, path, size=None):
    if path.endswith("parquet"):
        pq.write_table(table, path, row_group_size=size)
    else:
        with pa.ipc.new_file(path, table.schema) as writer:
            writer.write_table(table, size)
    return path


def load(path):
    return pq.read_table(path) if path.endswith("parquet") else pa.ipc.open_file(path).read_all()


def convert(words, columns, format="parquet", threads=1):
    with Path("cells.csv").open("w", newline="") as file:
        lines = [["a\nheader"] * len(columns), *zip(*columns, strict=True)]
        csv.writer(file, lineterminator="\n").writerows(lines)
    path = f"out.{format}"
    with Path("cells.csv").open("rb") as source, Path(path).open("wb") as target:
        encoded = [os.fsencode(str(word)) for word in words]
        table_output.write(format, encoded, source.fileno(), target.fileno(), path, ".", threads)
    return path


@pytest.fixture
def tiny_limits(monkeypatch):
    monkeypatch.setattr(gather, "HELD_BYTES", 1)
    monkeypatch.setattr(gather_sort, "RUN_BYTES", 40_000)
    monkeypatch.setattr(gather_sort, "MOST_BUCKETS", 3)
    monkeypatch.setattr(gather_batches, "PIECE_BYTES", 10_000)
    monkeypatch.setattr(table_cells, "BLOCK_BYTES", 500)
    monkeypatch.setattr(table_writer, "GROUP_BYTES", 200_000)


def typed_table(rng, count):
    def column(make, kind):
        return pa.array([make(n) if rng.random() < 0.8 else None for n in range(count)], kind)

    start = datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)
    record = pa.struct([("a", pa.int8()), ("b", pa.list_(pa.string()))])
    table = pa.table(
        {
            "big": column(lambda n: 2**63 + n, pa.uint64()),
            "flag": column(lambda n: n % 2 == 0, pa.bool_()),
            "single": column(lambda n: n / 8, pa.float32()),
            "text": column(lambda n: "é,\n" * (n % 5), pa.string()),
            "view": column(lambda n: "v" * (n % 30), pa.string_view()),
            "bytes": column(lambda n: rng.bytes(n % 9), pa.large_binary()),
            "time": column(
                lambda n: start + datetime.timedelta(n), pa.timestamp("ns", "Asia/Tokyo")
            ),
            "money": column(lambda n: decimal.Decimal(n) / 100, pa.decimal128(20, 2)),
            "list": column(lambda n: [n, None][: n % 3], pa.list_(pa.field("element", pa.int32()))),
            "record": column(lambda n: {"a": n % 100, "b": ["x"] * (n % 3)}, record),
            "map": column(lambda n: [("k", n)], pa.map_(pa.string(), pa.int64())),
            "kind": column(lambda n: "abc"[n % 3], pa.dictionary(pa.int8(), pa.string(), True)),
            "uuid": column(lambda n: rng.bytes(16), pa.uuid()),
            "nothing": pa.nulls(count),
        }
    )
    return table.append_column(pa.field("n", pa.int64(), False, {"unit": "m"}), [np.arange(count)])


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("is_external", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_rows_keep_their_types_and_nulls(request, format, is_external, seed):
    if is_external:
        request.getfixturevalue("tiny_limits")
    rng = np.random.default_rng(seed)
    table = typed_table(rng, 600)
    cuts = [0, 0, *sorted(rng.integers(0, 600, 2)), 600]
    paths = [
        save(table[low:high], f"{n}.{format}", 70)
        for n, (low, high) in enumerate(itertools.pairwise(cuts))
    ]
    own = np.sort(rng.integers(0, 600, 2000)).tolist()
    # One row is asked for more often than a run can hold.
    found = [rng.choice([None, 17, int(n)]) for n in rng.integers(0, 600, 2000)]
    renamed = {name: f"{name}_right" for name in table.column_names}
    words = rows("ascending", paths, table.column_names) + rows("any", paths, renamed)
    result = load(convert(words, [own, found], format))

    stored = load(paths[-1]).schema
    assert result.schema.types == stored.types * 2
    assert result.field("n") == table.field("n")
    assert result.field("n_right").metadata == {b"unit": b"m"}
    for name in table.column_names:
        values = table[name].to_pylist()
        assert result[name].to_pylist() == [values[n] for n in own]
        assert result[renamed[name]].to_pylist() == [n if n is None else values[n] for n in found]
    assert sorted(path.name for path in Path().iterdir()) == sorted(
        [*paths, "cells.csv", f"out.{format}"]
    )


@pytest.mark.parametrize("format", FORMATS)
def test_the_bytes_do_not_depend_on_the_threads(tiny_limits, format):
    rng = np.random.default_rng(1)
    table = typed_table(rng, 500)
    words = rows("any", [save(table, "a.parquet")], table.column_names)
    numbers = [rng.integers(0, 500, 1500)]
    first, second = (Path(convert(words, numbers, format, n)).read_bytes() for n in (1, 4))
    assert first == second


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("numbers", [[], [None, None]])
def test_a_table_with_no_rows_still_gives_its_columns(format, numbers):
    table = typed_table(np.random.default_rng(1), 0)
    path = save(table, f"a.{format}")
    result = load(convert(rows("any", [path], table.column_names), [numbers], format))
    assert result.schema.types == load(path).schema.types
    assert result.to_pylist() == [dict.fromkeys(table.column_names)] * len(numbers)


def test_declared_cells_have_their_types(tiny_limits):
    texts = ["\ufeffmark", 'a "b",\r\n' * 200, None, "007", "NA"] * 40
    floats = [0.1, float("inf"), None, -1e-300, 5e-324] * 40
    words = cell("t", "text") + cell("f", "float64") + cell("u", "uint64") + cell("s", "float32")
    result = load(convert(words, [texts, floats, [2**64 - 1] * 200, ["nan"] * 200]))
    assert result.schema.types == [pa.string(), pa.float64(), pa.uint64(), pa.float32()]
    assert result["t"].to_pylist() == texts
    assert result["f"].to_pylist() == floats
    assert set(result["u"].to_pylist()) == {2**64 - 1}
    assert result["s"].null_count == 0


def test_an_empty_line_is_a_null():
    Path("a.csv").write_text("h\n\n1\n\n")
    with Path("a.csv").open("rb") as file:
        batches = list(table_cells.read(file.fileno(), 1, {0: pa.int8()}))
    assert pa.Table.from_batches(batches)["0"].to_pylist() == [None, 1, None]


@pytest.mark.parametrize(
    ("first", "last", "kind"),
    [
        *(("1", last, int) for last in ("-5", "0", str(2**63 - 1))),
        *(("1", last, float) for last in ("1.50", "1e5", ".5", "-inf", "5e-324", str(0.1 + 0.2))),
        *(("0.5", last, float) for last in (f"{0.1:.18e}", f"{0.1:.20f}", str(2**53), "-0")),
        *(("1", last, str) for last in ("007", "+1", "0x10", " 1", "1_0", "NA", "1,5", "٣")),
        *(("1", last, str) for last in (str(2**63), "1" + "0" * 30, "1e999", "1e-999", "01.5")),
        ("1", "0.12345678901234567890123", str),
        (str(2**53 + 1), "0.5", str),
        ("0.5", str(2**53 + 1), str),
    ],
)
def test_the_last_cell_of_a_column_can_decide_its_type(tiny_limits, first, last, kind):
    cells = [first, None] * 300 + [last]
    values = load(convert(cell("a", "guess."), [cells]))["a"].to_pylist()
    assert values == [each and kind(each) for each in cells]
    assert type(values[0]) is kind


def test_a_decimal_comma_is_the_only_mark_where_it_is_one():
    words = cell("a", "guess,") + cell("b", "guess,") + cell("c", "guess,")
    result = load(convert(words, [["1,5", "2"], ["1,5", "1.000"], [None, None]]))
    assert result.to_pydict() == {"a": [1.5, 2.0], "b": ["1,5", "1.000"], "c": [None, None]}


def test_a_large_row_that_is_asked_for_often_comes_in_small_pieces():
    batch = pa.record_batch({"a": [{"b": [["x" * 10**5] * 3]}, *[{"b": []}] * 999]})
    pieces = list(gather_batches.Held(batch).take(np.zeros(100, np.int64)))
    assert sum(map(len, pieces)) == 100
    assert max(piece.nbytes for piece in pieces) < 1.2 * gather_batches.PIECE_BYTES


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("limit", [100, 2**20])
def test_the_dictionaries_of_files_are_merged(monkeypatch, format, limit):
    monkeypatch.setattr(gather_columns, "DICTIONARY_BYTES", limit)
    words = [[f"{letter}{n}" for n in range(100)] for letter in "ab"]
    kind = pa.dictionary(pa.int8(), pa.string())
    paths = [save(pa.table({"w": pa.array(w, kind)}), f"{w[0]}.parquet") for w in words]
    result = load(convert(rows("any", paths, ["w"]), [range(199, -1, -1)], format))["w"]
    assert result.to_pylist() == (words[0] + words[1])[::-1]
    assert pa.types.is_dictionary(result.type) == (format == "parquet" or limit > 100)


@pytest.mark.parametrize("format", FORMATS)
def test_polars_reads_its_own_types_back(format):
    frame = pl.DataFrame({"t": ["x", None], "l": [["a"], []], "v": [[1.0, 2.0], [3.0, 4.0]]})
    frame = frame.with_columns(
        pl.col("v").cast(pl.Array(pl.Float32, 2)),
        c=pl.col("t").cast(pl.Categorical),
        e=pl.col("t").cast(pl.Enum(["z", "x"])),
    )
    (frame.write_parquet if format == "parquet" else frame.write_ipc)(f"a.{format}")
    path = convert(rows("any", [f"a.{format}"], frame.columns), [[1, None, 0]], format)
    result = (pl.read_parquet if format == "parquet" else pl.read_ipc)(path)
    assert result.schema == frame.schema
    assert result.rows() == [frame.row(1), (None,) * 5, frame.row(0)]


def test_a_missing_struct_may_have_parts_that_are_required():
    kind = pa.struct([pa.field("x", pa.float64(), False)])
    path = save(pa.table({"p": pa.array([{"x": 1.0}], kind)}), "a.parquet")
    assert load(convert(rows("any", [path], ["p"]), [[None, 0]]))["p"].to_pylist() == [
        None,
        {"x": 1},
    ]


def test_schemas_that_differ_are_promoted_or_refused():
    def both(first, second):
        paths = [save(pa.table(first), "a.parquet"), save(pa.table(second), "b.parquet")]
        return load(convert(rows("ascending", paths, ["v"]), [[0, 1]]))["v"].to_pylist()

    assert both({"v": pa.array([1], pa.int8())}, {"v": [2**40]}) == [1, 2**40]
    assert both({"v": [None]}, {"v": ["a"]}) == [None, "a"]
    with pytest.raises(vicino.InputError, match=r"b\.parquet has column v as string"):
        both({"v": [1]}, {"v": ["a"]})
    with pytest.raises(
        vicino.InputError, match=r"a\.parquet: column v cannot be written as double"
    ):
        both({"v": [2**53 + 1]}, {"v": [0.5]})
    with pytest.raises(vicino.InputError, match=r"b\.parquet has no column v"):
        both({"v": [1]}, {"w": [1]})


@pytest.mark.parametrize("order", ["ascending", "any"])
def test_a_file_that_has_lost_rows_is_an_error(order):
    with pytest.raises(vicino.InputError, match=r"a\.parquet changed"):
        convert(rows(order, [save(pa.table({"v": [1]}), "a.parquet")], ["v"]), [[0, 1]])


@pytest.mark.parametrize("own", [[0, 1, 2], [0, 0, 2], [1]])
@pytest.mark.parametrize(
    "index", [pd.RangeIndex(10, 4, -2, name="id"), pd.Index(["p", "q", "r"]), pd.RangeIndex(3)]
)
def test_pandas_reads_the_right_frame(own, index):
    kinds = pd.Categorical(["lo", "hi", None], ["lo", "unused", "hi"], ordered=True)
    frame = pd.DataFrame({"n": pd.array([1, None, 3], "Int16"), "kind": kinds}, index)
    frame.to_parquet("q.parquet")
    pd.DataFrame({"n": [2**60 + 1], "b": True}, pd.Index(["s"], name="key")).to_parquet("d.parquet")
    words = rows("ascending", ["q.parquet"], ["n", "kind"])
    words += rows("any", ["d.parquet"], {"n": "n_right", "b": "b", "key": "key"})
    result = pd.read_parquet(convert(words, [own, [None, 0, 0][: len(own)]]))

    right = frame.take(own)
    right = right.reset_index(drop=True) if index.equals(pd.RangeIndex(3)) else right
    pd.testing.assert_frame_equal(result[["n", "kind"]], right)
    assert list(result.columns[2:]) == ["n_right", "b", "key"]
    assert list(map(str, result.dtypes[2:4])) == ["Int64", "boolean"]
    assert result["n_right"].tolist() == [pd.NA, 2**60 + 1, 2**60 + 1][: len(own)]


def test_pandas_reads_new_names_beside_labels_that_were_numbers():
    pd.DataFrame([[1.0, 2.0]]).to_parquet("q.parquet")
    words = rows("ascending", ["q.parquet"], ["0", "1"]) + cell("distance", "float64")
    assert list(pd.read_parquet(convert(words, [[0], [1.5]]))) == ["0", "1", "distance"]


def places(crs):
    return geopandas.GeoDataFrame({"v": [1, 2]}, geometry=shapely.points([[1, 2], [3, 4]]), crs=crs)


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
@pytest.mark.parametrize("own", [[0, 1], [1, 1]])
def test_geopandas_reads_both_geometries(encoding, own):
    queries, data = places(3857), places(32633)
    queries.to_parquet("q.parquet", write_covering_bbox=True)
    data.to_parquet("d.parquet", write_covering_bbox=True, geometry_encoding=encoding)
    words = rows("ascending", ["q.parquet"], ["v", "geometry", "bbox"])
    words += rows("any", ["d.parquet"], {"geometry": "geometry_right"})
    path = convert(words, [own, [None, 0]])

    result = geopandas.read_parquet(path)
    assert result.geometry.name == "geometry"
    assert (result.crs, result["geometry_right"].crs) == (queries.crs, data.crs)
    assert list(result.geometry) == list(queries.geometry[own])
    assert list(result["geometry_right"]) == [None, data.geometry[0]]
    about = json.loads(pq.read_schema(path).metadata[b"geo"])["columns"]
    assert ("bbox" in about["geometry"]) == (own == [0, 1])
    assert about["geometry"]["covering"]["bbox"]["xmin"] == ["bbox", "xmin"]
    assert not {"bbox", "covering"} & about["geometry_right"].keys()


def test_files_in_two_reference_systems_are_refused():
    places(3857).to_parquet("a.parquet")
    places(32633).to_parquet("b.parquet")
    with pytest.raises(vicino.InputError, match=r"b\.parquet has column geometry in another"):
        convert(rows("any", ["a.parquet", "b.parquet"], ["geometry"]), [[0]])


@pytest.mark.parametrize("format", FORMATS)
def test_geoarrow_becomes_geoparquet(format):
    path = save(pa.table(places(3857).to_arrow()), "a.arrow")
    path = convert(rows("ascending", [path], ["v", "geometry"]), [[0, 1]], format)
    result = (geopandas.read_parquet if format == "parquet" else geopandas.read_feather)(path)
    assert result.crs == "EPSG:3857"
    assert result.equals(places(3857))


@pytest.mark.parametrize(
    ("about", "crs"),
    [({"crs": "EPSG:3857"}, "EPSG:3857"), ({"edges": "spherical"}, "OGC:CRS84"), ({}, "OGC:CRS84")],
)
@pytest.mark.filterwarnings("ignore:.*spherical edges")
def test_parquets_own_geometry_types_stay(about, crs):
    kind = table_geometry._Wkb(pa.binary(), json.dumps(about).encode())
    column = pa.ExtensionArray.from_storage(kind, pa.array([shapely.Point(1, 2).wkb]))
    pq.write_table(pa.table({"g": column}), "a.parquet", store_schema=False)
    path = convert(rows("any", ["a.parquet"], {"g": "h"}), [[0, None]])
    before, after = (pq.read_metadata(p).schema.column(0).logical_type for p in ("a.parquet", path))
    assert after.type in ("GEOMETRY", "GEOGRAPHY")
    assert after.to_json() == before.to_json()
    result = geopandas.read_parquet(path)
    assert result.crs == crs
    assert list(result.geometry) == [shapely.Point(1, 2), None]
