"""The commands radius and box."""

import re
from pathlib import Path

import numpy as np
import pytest

ARRAYS = ["--query-ids", "i.npy", "-o", "j.npy", "--distances", "d.npy"]


def matches(vicino, *arguments):
    vicino("radius", *arguments, *ARRAYS)
    return [np.load(f"{name}.npy") for name in "ijd"]


def statistic(result, name):
    return int(re.search(rf"^{name} +([\d,]+)$", result.stderr, re.M)[1].replace(",", ""))


def test_radius_equals_the_scan_in_every_form(vicino, points, scan):
    ids, distances = scan(points, k=60, max_distance=0.1)
    assert (ids[:, -1] == -1).all()
    found = ids >= 0
    expected = [np.nonzero(found)[0], ids[found], distances[found]]
    for ours, theirs in zip(matches(vicino, "points.npy", "-r", 0.1), expected, strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)

    text = vicino("radius", "points.npy", "-r", 0.1)
    assert text.stdout.startswith("query,neighbor,distance\n")
    np.testing.assert_array_equal(np.array(text.rows, dtype=float).T, expected)
    unordered = vicino("radius", "points.npy", "-r", 0.1, "--order", "any").rows
    assert sorted(unordered, key=lambda row: int(row[0])) == text.rows

    vicino("radius", "points.npy", "-r", 0.1, "--count", "-o", "counts.npy")
    np.testing.assert_array_equal(np.load("counts.npy"), found.sum(axis=1), strict=True)


def test_radius_zero_finds_coincident_points_only(vicino):
    line, text = ["radius", "-", "-r", 0], "0,0\n0,0\n1e-200,0\n"
    assert vicino(*line, stdin=text).rows == [["0", "1", "0"], ["1", "0", "0"]]
    for flags, counts in [
        ([], "110"),
        (["--include-self"], "221"),
        (["--exclude-coincident"], "000"),
    ]:
        result = vicino(*line, "--count", *flags, stdin=text)
        assert result.stdout.startswith("query,count\n")
        assert [row[1] for row in result.rows] == list(counts)


def test_a_reported_distance_finds_its_neighbour(vicino, points):
    at = ["points.npy", "--at", "0.3,0.3,0.3"]
    for _, rank, neighbor, distance in vicino("knn", *at, "-k", 4).rows:
        rows = vicino("radius", *at, "-r", distance).rows
        assert (len(rows), rows[-1]) == (int(rank), ["0", neighbor, distance])


def test_skipped_queries_keep_their_rows_in_an_array_of_counts(vicino):
    line, text = (
        ["radius", "-", "-r", 1, "--count", "--skip-invalid"],
        "x,y\n,1\n0,0\n,1\n0,1\n,1\n",
    )
    assert vicino(*line, stdin=text).rows == [["1", "1"], ["3", "1"]]
    vicino(*line, "-o", "counts.npy", stdin=text)
    assert np.load("counts.npy").tolist() == [-1, 1, -1, 1, -1]


def test_empty_files_give_empty_results(vicino, points):
    Path("empty.csv").touch()
    assert vicino("radius", "points.npy", "empty.csv", "-r", 1).rows == []
    assert vicino("radius", "points.npy", "empty.csv", "--radius-column", 4).rows == []
    assert {
        row[1] for row in vicino("radius", "empty.csv", "points.npy", "-r", 1, "--count").rows
    } == {"0"}
    assert vicino("box", "empty.csv", "--min", "0,0,0").rows == []
    assert vicino("box", "empty.csv", "--min", "0,0,0", "--count").stdout == "count\n0\n"


def test_each_query_may_have_its_own_radius(vicino):
    Path("masts.csv").write_text("name,x,y,reach\na,0,0,1\nb,1,0,0.5\nc,3,0,inf\n")
    vicino("build", "masts.vic", "masts.csv", "--id", "name", "--keep", "reach")
    expected = [["a", "b", "1"], ["c", "b", "2"], ["c", "a", "3"]]
    assert vicino("radius", "masts.vic", "--radius-column", "Reach").rows == expected
    assert vicino("radius", "masts.csv", "--radius-column", 4, "--id", "name").rows == expected
    line = ["radius", "masts.vic", "masts.csv", "--radius-column", "reach", "--query-id", "name"]
    assert vicino(*line, "--count").rows == [["a", "2"], ["b", "1"], ["c", "3"]]
    assert (
        "no kept column 'r'"
        in vicino("radius", "masts.vic", "--radius-column", "r", status=2).stderr
    )
    mistyped = vicino("radius", "masts.vic", "--radius-column", "raech", status=2)
    assert "did you mean 'reach'?" in mistyped.stderr


def test_an_index_knows_its_columns_by_name_as_a_file_does(vicino):
    Path("masts.csv").write_text("x,X,R,r,Écart\n0,0,9,1,3\n2,0,9,1,1\n", encoding="utf-8")
    vicino("build", "masts.vic", "masts.csv", "--columns", "x,X", "--keep", "R,r,Écart")
    for column, counts in [("R", "11"), ("r", "00"), ("écart", "10")]:
        found = vicino("radius", "masts.vic", "--radius-column", column, "--count")
        assert "".join(row[1] for row in found.rows) == counts
    line = ["radius", "masts.vic", "-r", 1, "--columns"]
    vicino(*line, "x,X")
    assert "columns that it was built with" in vicino(*line, "X,x", status=2).stderr
    swapped = ["--columns", "x,X", "--keep", "r,R,Écart"]
    assert "--keep R,r" in vicino("append", "masts.vic", "masts.csv", *swapped, status=1).stderr


def test_a_wrong_radius_is_quoted_safely(vicino):
    text = "x,y,r\n0,0,\x1b[2Ja" + "é" * 60 + "\n"
    assert "'?[2Jaéé" in vicino("radius", "-", "--radius-column", "r", stdin=text, status=1).stderr


@pytest.mark.parametrize("cell", ["", "-1", "nan", "far", '"1,5"'])
def test_a_wrong_radius_names_its_row(vicino, cell):
    text = f"x,y,r\n0,0,1\n1,1,{cell}\n"
    result = vicino("radius", "-", "--radius-column", "r", stdin=text, status=1)
    assert "row 1 (counting from 0)" in result.stderr
    assert result.stdout == ""


def test_radii_that_do_not_fit_in_memory(vicino):
    rows = np.arange(600_000)
    np.save("line.npy", np.column_stack([rows, rows % 3]).astype(np.float32))
    vicino("radius", "line.npy", "--radius-column", 2, "--count", "-o", "n.npy", "--memory", "24M")
    np.testing.assert_array_equal(np.load("n.npy")[2:-2], 2 * (rows % 3)[2:-2])


def test_counts_take_subtrees_whole(vicino):
    vicino("generate", "uniform", "-n", 200_000, "-d", 2, "-o", "square.npy")
    square = np.load("square.npy")
    vicino("build", "square.vic", "square.npy", "--leaf-size", 64)
    disc = vicino("radius", "square.vic", "--at", "0.5,0.5", "-r", 0.45, "--count", "--stats")
    assert int(disc.rows[0][1]) == (np.hypot(*(square - 0.5).T) <= 0.45).sum()
    assert statistic(disc, "distances computed") < 10_000
    box = vicino("box", "square.vic", "--min", "0.1,*", "--count", "--stats")
    assert box.stdout == f"count\n{(square[:, 0] >= 0.1).sum()}\n"
    assert statistic(box, "pages read") < 300


@pytest.mark.parametrize(
    ("options", "count"),
    [("-r 0", 19_999), ("-r 1", 39_999), ("-r 1 --exclude-coincident", 20_000)],
)
def test_counting_duplicates_is_not_quadratic(vicino, options, count):
    np.save("piles.npy", np.repeat([[1.0], [2.0]], 20_000, axis=0))
    result = vicino(
        "radius",
        "piles.npy",
        *options.split(),
        "--count",
        "-o",
        "n.npy",
        "--leaf-size",
        48,
        "--stats",
    )
    assert (np.load("n.npy") == count).all()
    assert statistic(result, "distances computed") < 40_000 * 200


@pytest.mark.parametrize("order", ["input", "any"])
def test_one_query_may_match_more_than_the_budget_holds(vicino, order):
    vicino("generate", "uniform", "-n", 2_000_000, "-d", 1, "--dtype", "f32", "-o", "line.npy")
    line = ["line.npy", "--at", 0.5, "-r", "inf", "--order", order, "--memory", "24M"]
    assert vicino.peak_memory("radius", *line, *ARRAYS) <= 24 << 20
    distances = np.abs(np.load("line.npy")[:, 0].astype(float) - 0.5)
    np.testing.assert_array_equal(np.load("j.npy"), np.argsort(distances, kind="stable"))
    np.testing.assert_array_equal(np.load("d.npy"), np.sort(distances))


def test_radius_gives_the_same_bytes_in_any_budget(vicino):
    vicino("generate", "clusters", "-n", 30_000, "-d", 2, "-o", "blobs.npy")
    usual = matches(vicino, "blobs.npy", "-r", 0.01)
    assert len(usual[0]) > 500_000
    tight = ["--memory", "20M", "--threads", 3, "--page-size", "4K", "--leaf-size", 3]
    for ours, theirs in zip(matches(vicino, "blobs.npy", "-r", 0.01, *tight), usual, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_a_box_may_hold_more_than_the_budget(vicino):
    vicino("generate", "uniform", "-n", 1_500_000, "-d", 2, "-o", "square.npy")
    line = ["box", "square.npy", "--max", "*,0.9", "-o", "ids.npy", "--memory", "24M"]
    assert vicino.peak_memory(*line) <= 24 << 20
    expected = np.flatnonzero(np.load("square.npy")[:, 1] <= 0.9)
    np.testing.assert_array_equal(np.load("ids.npy"), expected, strict=True)


def test_the_text_of_a_point_finds_it(vicino, points):
    result = vicino("box", "points.npy", "--min", "0.2,*,0.5", "--max", "0.4,0.3,*")
    x, y, z = points.T
    expected = np.flatnonzero((x >= 0.2) & (x <= 0.4) & (y <= 0.3) & (z >= 0.5))
    assert result.stdout.startswith("id,x,y,z\n")
    assert [int(row[0]) for row in result.rows] == expected.tolist()
    np.testing.assert_array_equal(np.array(result.rows, dtype=np.float32)[:, 1:], points[expected])
    for row in result.rows[:3]:
        place = ",".join(row[1:])
        assert vicino("box", "points.npy", "--min", place, "--max", place).rows == [row]


def test_bounds_follow_the_columns_that_the_header_shows(vicino):
    line, text = ["box", "-", "--id", "name", "--min", "15,0"], "name,lon,lat\n=a,20,10\nb,10,20\n"
    assert vicino(*line, stdin=text).stdout == "id,lat,lon\nb,20,10\n"
    assert vicino(*line, "--columns", "lon,lat", stdin=text).stdout == "id,lon,lat\n'=a,20,10\n"


@pytest.mark.parametrize("space", ["--metric haversine", "--period 180,360"])
def test_boxes_prune_on_the_globe_and_on_periodic_axes(vicino, space):
    places = np.random.default_rng(1).uniform([-90, -180], [90, 180], (50_000, 2))
    np.save("places.npy", places)
    vicino("build", "places.vic", "places.npy", "--leaf-size", 32, *space.split())
    result = vicino("box", "places.vic", "--min", "-5,-10", "--max", "5,10", "--stats")
    expected = np.flatnonzero((np.abs(places) <= [5, 10]).all(axis=1))
    assert [int(row[0]) for row in result.rows] == expected.tolist()
    assert statistic(result, "pages read") < 60


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("radius", "either -r R or --radius-column"),
        ("radius -r 1 --radius-column 3", "either -r R or --radius-column"),
        ("radius -r -1", "a distance of 0 or more"),
        ("radius --at 1,2,3 --radius-column 3", "give its radius with -r"),
        ("radius -r 1 -o j.npy", "add --query-ids"),
        ("radius -r 1 --count -o n.npy --distances d.npy", "counts have no distances"),
        ("box", "a box needs --min"),
        ("box --min 0,0", "the box has 2 dimensions, but the points have 3"),
        ("box --min 0,0,0 --max 1,1", "as many values"),
        ("box --min 0,2,0 --max 1,1,1", "coordinate 2 of the box runs from 2 to 1"),
        ("box --min 0,x,0", "numbers or *"),
    ],
)
def test_wrong_usage_is_explained(vicino, points, line, message):
    assert message in vicino(*line.split(), "points.npy", status=2).stderr
    assert vicino.files() == ["points.npy"]
