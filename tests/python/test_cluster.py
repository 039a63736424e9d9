"""vicino.cluster, on arrays, tables and files."""

from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.cluster import DBSCAN

import vicino


@pytest.fixture
def labels(cloud):
    return DBSCAN(0.13).fit_predict(cloud)


@pytest.fixture
def frame(cloud):
    names = [f"{row:04}" for row in range(len(cloud))]
    return pd.DataFrame(cloud, columns=list("xyz"), index=np.arange(300)[::-1]).assign(name=names)


def test_an_array_gives_labels_and_a_report(cloud, labels):
    found, report = vicino.cluster(cloud, 0.13, sizes="sizes.csv", return_report=True)
    np.testing.assert_array_equal(found, labels, strict=True)
    sizes = np.bincount(labels[labels >= 0])
    assert report == (300, len(sizes), np.sum(labels < 0), sizes.max())
    assert pd.read_csv("sizes.csv")["points"].tolist() == sizes.tolist()


def test_many_points_in_little_memory():
    points = np.random.default_rng(2).random((300_000, 2), np.float32)
    found = vicino.cluster(points, 0.0022, memory="16M")
    np.testing.assert_array_equal(found, DBSCAN(0.0022).fit_predict(points.astype(float)))


def test_friends_of_friends_round_a_period():
    line = [0.05, 0.5, 0.95, 0.3, 0.55]
    assert vicino.cluster(line, 0.11, 1, period=1).tolist() == [0, 1, 0, 2, 1]
    assert vicino.cluster(line, 0.11, 1, min_size=2).tolist() == [-1, 0, -1, -1, 0]


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
def test_a_table_comes_back_as_its_kind(frame, labels, convert):
    table = convert(frame.reset_index(drop=True))
    result = vicino.cluster(table, 0.13)
    assert type(result) is type(table)
    np.testing.assert_array_equal(np.asarray(result["cluster"]), labels, strict=True)


def test_a_name_that_is_taken(frame, labels):
    once = vicino.cluster(frame, 0.13, columns="x,y,z")
    pd.testing.assert_frame_equal(once, frame.assign(cluster=labels))
    with pytest.raises(vicino.ArgumentError, match="suffix"):
        vicino.cluster(once, 0.13, columns="x,y,z", sizes="sizes.csv")
    assert not Path("sizes.csv").exists()
    assert list(vicino.cluster(once, 0.13, columns="x,y,z", suffix="_2"))[-1] == "cluster_2"
    assert vicino.cluster(once, 0.13, columns="x,y,z", overwrite=True).equals(once)


def test_ids_that_have_no_point():
    frame = pd.DataFrame({"x": [0, np.nan, 1, 5, 9, 9.5]})
    with pytest.warns(vicino.ResultWarning):
        found = vicino.cluster(frame, 1, 2, skip_invalid=True)["cluster"]
    assert found.isna().tolist() == [False, True, False, False, False, False]
    assert found.dropna().tolist() == [0, 0, -1, 1, 1]
    with vicino.Index.build("line.vic", [0, 1, 2, 3, 4]) as index:
        index.delete([2])
        assert vicino.cluster(index, 1, 1).tolist() == [0, 0, -1, 1, 1]


def test_files_are_those_of_the_command(run, program, frame, labels):
    frame.to_csv("in.csv", index=False)
    report = vicino.cluster("in.csv", 0.13, columns="x,y,z", output="out.csv")
    assert report.clusters == labels.max() + 1
    line = [program, "cluster", "in.csv", "-r", 0.13, "--columns", "x,y,z"]
    assert Path("out.csv").read_text() == run(*line)
    vicino.cluster(frame, 0.13, columns="x,y,z", output="out.parquet")
    assert pd.read_parquet("out.parquet")["cluster"].tolist() == labels.tolist()


def test_an_array_goes_to_a_file(cloud, labels):
    vicino.cluster(cloud, 0.13, output="labels.npy")
    np.testing.assert_array_equal(np.load("labels.npy"), labels, strict=True)


def test_sizes_spare_the_input(frame):
    frame.to_parquet("in.parquet")
    before = Path("in.parquet").read_bytes()
    with pytest.raises(vicino.ArgumentError, match="is an input"):
        vicino.cluster("in.parquet", 0.13, sizes="in.parquet")
    assert Path("in.parquet").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"radius": -1}, "0 or more"),
        ({"radius": np.nan}, "0 or more"),
        ({"radius": [1, 2]}, "one distance"),
        ({"radius": 1, "min_points": 0}, "min_points"),
        ({"radius": 1, "output_format": "csv"}, "need `output`"),
    ],
)
def test_refusals(cloud, arguments, words):
    with pytest.raises(vicino.ArgumentError, match=words):
        vicino.cluster(cloud, **arguments)
