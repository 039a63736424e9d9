"""`outliers` and `features` give what the command gives, in the kind of thing that they took."""

from pathlib import Path

import laspy
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import vicino

POINTS = np.random.default_rng(1).normal(size=(800, 3))
COLUMNS = dict(zip("xyz", POINTS.T, strict=True)) | {"name": [f"p{row}" for row in range(800)]}


@pytest.fixture
def command(program, run):
    def new_columns(name, *options):
        np.save("points.npy", POINTS)
        run(program, name, "points.npy", *options, "-o", "new.npy")
        return np.load("new.npy")

    return new_columns


def test_outliers_of_an_array(command):
    flags, report = vicino.outliers(POINTS, 5, sigma=1, return_report=True)
    assert flags.dtype == bool
    assert (flags == command("outliers", "-k", 5, "--sigma", 1)).all()
    scores = vicino.knn(POINTS, k=5).distances.mean(axis=1)
    assert report == (800, flags.sum(), pytest.approx(scores.mean() + scores.std(ddof=1)))
    assert (vicino.outliers(POINTS, 5, sigma=1, drop=True) == POINTS[~flags]).all()
    sparse = vicino.outliers("points.npy", radius=0.5, min_neighbors=3)
    assert (sparse == command("outliers", "-r", 0.5, "--min-neighbors", 3)).all()


def test_features_of_an_array(command):
    assert vicino.features(POINTS, 9).tobytes() == command("features", "-k", 9).tobytes()
    with pytest.warns(UserWarning, match="are NaN"):
        found = vicino.features(POINTS, radius=0.6, features=["nz", "l1"], viewpoint=(0, 0, 0))
    expected = command("features", "-r", 0.6, "--features", "nz,l1", "--viewpoint", "0,0,0")
    assert found.tobytes() == expected.tobytes()
    assert vicino.features(POINTS, 9, features="l3").shape == (800, 1)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_table_comes_back_with_new_columns(kind):
    table, flags = kind(COLUMNS), vicino.outliers(POINTS)
    marked = vicino.outliers(table)
    clean = vicino.outliers(table, drop=True)
    described = vicino.features(table, 9, features="nz, neighbors")
    assert type(marked) is type(clean) is type(described) is type(table)
    assert np.asarray(marked["outlier"]).tolist() == flags.astype(int).tolist()
    assert np.asarray(clean["name"]).tolist() == np.array(COLUMNS["name"])[~flags].tolist()
    assert (np.asarray(described["nz"]) == vicino.features(POINTS, 9)[:, 2]).all()
    assert np.asarray(described["neighbors"]).dtype == np.int64


def test_names_that_are_taken_and_rows_that_are_skipped():
    frame = pd.DataFrame(COLUMNS | {"outlier": "?"}, index=range(800, 0, -1))
    frame.loc[799, "x"] = np.nan
    # The name is refused before the invalid row is read.
    with pytest.raises(ValueError, match="suffix"):
        vicino.outliers(frame)
    with pytest.raises(ValueError, match="suffix"):
        vicino.features(frame.assign(nx=0), 5)
    with pytest.warns(UserWarning, match="skipped"):
        marked = vicino.outliers(frame, skip_invalid=True, suffix="_new")
    assert marked.index[marked["outlier_new"].isna()].tolist() == [799]
    with pytest.warns(UserWarning, match="skipped"):
        flags = vicino.outliers(frame[["x", "y", "z"]].to_numpy(), skip_invalid=True)
    assert np.flatnonzero(flags.mask).tolist() == [1]


def test_from_file_to_file(root, program, run):
    scan = root / "datasets/strays.las"
    Path("tiles").mkdir()
    laspy.read(scan).write("tiles/a.laz")
    report = vicino.outliers("tiles", drop=True, output="clean/")
    assert len(laspy.read("clean/a.laz")) == report.points - report.outliers < 5040
    vicino.outliers(scan, las_class=18, output="marked.las")
    assert (np.asarray(laspy.read("marked.las").classification) == 18).sum() == report.outliers
    assert vicino.features(scan, 9, output="ours.las") is None
    run(program, "features", scan, "-k", 9, "-o", "theirs.las")
    assert Path("ours.las").read_bytes() == Path("theirs.las").read_bytes()


def test_from_a_frame_to_a_file():
    vicino.outliers(pd.DataFrame(COLUMNS), output="marked.parquet")
    assert pd.read_parquet("marked.parquet").equals(vicino.outliers(pd.DataFrame(COLUMNS)))


@pytest.mark.parametrize("function", [vicino.outliers, vicino.features])
def test_degrees_are_refused(root, function):
    with pytest.raises(ValueError, match="in degrees"):
        function(root / "tests/cli/cases/degrees.las", 2)


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        (vicino.outliers, {"radius": 1}, "min_neighbors"),
        (vicino.outliers, {"sigma": [1, 2]}, "one number"),
        (vicino.outliers, {"output_format": "csv"}, "need `output`"),
        (vicino.outliers, {"las_class": 256}, "las_class"),
        (vicino.features, {}, "`k`.*`radius`"),
        (vicino.features, {"k": 5, "features": ["slope"]}, "no feature 'slope'"),
        (vicino.features, {"k": 5, "viewpoint": [1, 2]}, "three numbers"),
    ],
)
def test_refusals(function, arguments, words):
    with pytest.raises(ValueError, match=words):
        function(POINTS, **arguments)
