"""The output formats, as other programs read them."""

import io
import os

import numpy as np
import pytest


@pytest.mark.parametrize("distribution", ["uniform", "clusters"])
def test_every_format_holds_the_same_points(vicino, distribution):
    command = ["generate", distribution, "-d", 4, "--dtype", "f32", "--seed", 5]
    vicino(*command, "-n", 300, "-o", "a.npy")
    expected = np.load("a.npy")
    assert (expected.shape, expected.dtype) == ((300, 4), np.float32)
    text = vicino(*command, "-n", 300, "--output-format", "tsv").stdout
    assert text.startswith("x1\tx2\tx3\tx4\n")
    assert np.array_equal(np.loadtxt(io.StringIO(text), np.float32, skiprows=1), expected)
    vicino(*command, "-n", 7, "-o", "a.fvecs")
    records = np.fromfile("a.fvecs", dtype=[("length", "<i4"), ("point", "<f4", 4)])
    assert records["length"].tolist() == [4] * 7
    assert np.array_equal(records["point"], expected[:7])


def test_ground_truth_files(vicino, points, scan):
    vicino("knn", "points.npy", "-k", 3, "-o", "truth.ivecs", "--distances", "truth.fvecs")
    ids, distances = scan(points, k=3)
    assert np.array_equal(np.fromfile("truth.ivecs", "<i4").reshape(-1, 4)[:, 1:], ids)
    rounded = distances.astype(np.float32)
    assert np.array_equal(np.fromfile("truth.fvecs", "<f4").reshape(-1, 4)[:, 1:], rounded)


@pytest.mark.parametrize("name", ["a.csv.zst", "a.npy.zst"])
def test_compressed_points_read_back(vicino, name):
    for path in name, "plain.npy":
        vicino("generate", "uniform", "-n", 500, "-d", 2, "-o", path)
    assert vicino("knn", name, "-k", 2).raw == vicino("knn", "plain.npy", "-k", 2).raw


def test_nothing_is_rounded_or_lost_in_silence(vicino):
    result = vicino("generate", "uniform", "-n", 1, "-d", 1, "-o", "a.fvecs", status=2)
    assert "--dtype f32" in result.stderr
    np.save("far.npy", [[0.0], [1e100]])
    result = vicino("knn", "far.npy", "-k", 1, "-o", "a.ivecs", "--distances", "a.fvecs", status=2)
    assert "does not fit" in result.stderr
    assert vicino.files() == ["far.npy"]


def test_an_output_never_harms_an_input(vicino, points):
    vicino("build", "points.vic", "points.npy")
    before = vicino.files()
    assert (
        "also an input" in vicino("knn", "points.npy", "-k", 1, "-o", "points.npy", status=1).stderr
    )
    with (vicino.folder / "points.npy").open("ab") as appended:
        assert (
            "also an input"
            in vicino("knn", "points.npy", "-k", 1, stdout=appended, status=1).stderr
        )
    result = vicino("knn", "points.vic", "-k", 1, "-o", "points.vic/out.csv", status=1)
    assert "inside the index" in result.stderr
    assert vicino.files() == before
    assert np.array_equal(np.load("points.npy"), points)


def test_a_terminal_gets_no_binary_output(vicino):
    command = ["generate", "uniform", "-n", 1, "-d", 1, "--output-format", "npy"]
    controller, terminal = os.openpty()
    try:
        assert "terminal" in vicino(*command, stdout=terminal, status=2).stderr
    finally:
        os.close(controller)
        os.close(terminal)


@pytest.mark.parametrize("job", ["knn -k 1", "join"])
def test_csv_under_the_name_of_another_format_gets_a_warning(vicino, points, job):
    line = [*job.split(), "points.npy", "-o", "near.GeoJSON"]
    assert vicino(*line).stderr.count("near.GeoJSON will be csv, since .geojson is not") == 1
    assert (vicino.folder / "near.GeoJSON").read_text() == vicino(*line[:-2]).stdout
    assert vicino(*line, "--output-format", "csv").stderr == ""
