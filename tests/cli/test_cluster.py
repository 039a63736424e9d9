"""vicino cluster. tests/unit/test_cluster.c has the random cases."""

import filecmp
import re
from pathlib import Path

import numpy as np
import pytest
from sklearn.cluster import DBSCAN

MIB = 1 << 20
LINE = "name,x\n007,0\nb,9\nc,1\nd,20\ne,10\nf,2\n"
OF_LINE = ["cluster", "line.csv", "--columns", "x", "-r", 1, "--min-points", 2]


def labels_of(vicino, *arguments):
    vicino("cluster", *arguments, "-o", "labels.npy")
    return np.load("labels.npy")


@pytest.fixture
def line(vicino):
    Path("line.csv").write_text(LINE)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("autzen_trim.las", "-r 3.005 --min-points 6", (708, 19353, 79318, 4836759)),
        ("autzen_trim.las", "-r 3.005 --min-points 1", (8219, 0, 84513, 132419316)),
        ("clusterable_data.npy", "-r 0.025 --min-points 10", (11, 569, 410, 5833)),
        ("earthquakes-23k.csv", "-r 100km --min-points 10", (161, 2622, 3825, 354792)),
        ("zipcodes.csv", "-r 20km", (505, 2993, 25281, 3845353)),
        ("adk_oplsaa_rama.npy", "-r 12 --period 360", (5, 45, 1308, 2713)),
    ],
)
def test_reference_values(vicino, data_dir, name, options, expected):
    path = data_dir / name
    if "--period" in options:
        np.save(name, np.load(path).reshape(-1, 2))
        path = name
    labels = labels_of(vicino, path, *options.split())
    sizes = np.bincount(labels[labels >= 0])
    assert (len(sizes), np.sum(labels < 0), sizes.max(), labels.sum()) == expected


def test_rows_sizes_and_report(vicino, line):
    result = vicino(*OF_LINE, "--sizes", "sizes.csv")
    assert result.stdout == "name,x,cluster\n007,0,0\nb,9,1\nc,1,0\nd,20,-1\ne,10,1\nf,2,0\n"
    assert result.stderr == "vicino: 2 clusters and 1 noise point; the largest has 3 of 6 points\n"
    assert Path("sizes.csv").read_text() == "cluster,points\n0,3\n1,2\n"
    assert vicino(*OF_LINE, "--quiet").stderr == ""
    assert vicino(*OF_LINE, "--min-size", 4).stderr == "vicino: 0 clusters and 6 noise points\n"
    assert [int(row[2]) for row in vicino(*OF_LINE, "--min-size", 3).rows] == [0, -1, 0, -1, -1, 0]


def test_tiles_have_no_seams(vicino, points):
    for name, tile in zip("ab", np.split(points.astype(float), 2), strict=True):
        np.savetxt(f"{name}.csv", tile, "%.17g", ",", header="x,y,z", comments="")
    vicino("cluster", "a.csv", "b.csv", "-r", 0.07, "-o", "out/")
    found = [np.loadtxt(f"out/{name}.csv", delimiter=",", skiprows=1)[:, 3] for name in "ab"]
    np.testing.assert_array_equal(np.concatenate(found), DBSCAN(0.07).fit_predict(points))
    line = ["cluster", "a.csv", "b.csv", "-r", 0.07, "-o", "out/", "--sizes"]
    assert "would both be written" in vicino(*line, "out/b.csv", status=2).stderr
    vicino(*line, "out/sizes.csv")


def test_a_pipe_with_invalid_rows(vicino):
    line = ["cluster", "-", "-r", 1, "--min-points", 2, "--skip-invalid"]
    result = vicino(*line, stdin="x,y\n0,0\nnan,0\n1,0\n5,0\n")
    assert [row[2] for row in result.rows] == ["0", "", "0", "-1"]


@pytest.mark.parametrize("count", [0, 1])
def test_next_to_no_points(vicino, count):
    np.save("few.npy", np.zeros((count, 2)))
    assert labels_of(vicino, "few.npy", "-r", 1, "--sizes", "sizes.csv").tolist() == [-1] * count
    assert Path("sizes.csv").read_text() == "cluster,points\n"


def test_an_index_after_appends_and_deletes(vicino, points):
    np.save("first.npy", points[:1800])
    np.save("rest.npy", points[1800:])
    vicino("build", "a.vic", "first.npy", "--leaf-size", 32)
    vicino("append", "a.vic", "rest.npy")
    vicino("delete", "a.vic", "--max", "0.4,*,*")
    live = points[:, 0] > 0.4
    expected = DBSCAN(0.07).fit_predict(points[live])
    np.testing.assert_array_equal(labels_of(vicino, "a.vic", "-r", 0.07), expected)
    rows = vicino("cluster", "a.vic", "-r", 0.07).rows
    assert [int(row[-1]) for row in rows] == expected.tolist()


@pytest.mark.parametrize(("radius", "words"), [(1e-6, "only noise"), (0.5, "only one cluster")])
def test_a_useless_radius_gets_a_note(vicino, points, scan, radius, words):
    line = ["cluster", "points.npy", "-r", radius, "-o", "out.npy"]
    note = vicino(*line).stderr
    assert words in note
    typical = float(re.search(r"has 5 points, itself included, within ([\d.]+)\n", note)[1])
    low, high = np.quantile(scan(points, k=4)[1][:, -1], [0.3, 0.7])
    assert low < typical < high
    assert vicino(*line, "--tree", "vp", "--threads", 1).stderr == note


def test_the_note_gives_metres_in_full(vicino):
    note = vicino("cluster", "-", "-r", 1, "--min-points", 2, stdin="lat,lon\n0,0\n0,1\n").stderr
    assert "within 111195m\n" in note


def test_too_few_points_get_a_note(vicino, line):
    assert "there are 6 points" in vicino(*OF_LINE[:-1], 7).stderr


@pytest.mark.parametrize("radius", ["-1", "nan"])
def test_a_radius_that_is_no_distance(vicino, points, radius):
    assert "--radius" in vicino("cluster", "points.npy", f"--radius={radius}", status=2).stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--sizes line.csv", "is also an input"),
        ("--sizes ./out.csv -o out.csv", "would both be written"),
        ("--sizes -", "would both be written"),
        ("--sizes absent/sizes.csv", "there is no directory"),
    ],
)
def test_sizes_replace_nothing(vicino, line, options, words):
    result = vicino(*OF_LINE, *options.split(), status=None)
    assert result.status != 0
    assert words in result.stderr
    assert (result.stdout, vicino.files(), Path("line.csv").read_text()) == ("", ["line.csv"], LINE)


def test_no_sizes_after_a_failure(vicino):
    Path("bad.csv").write_text("x,y\n" + "1,2\n" * 100_000 + "1,oops\n")
    vicino("cluster", "bad.csv", "-r", 1, "--sizes", "sizes.csv", "-o", "out.csv", status=1)
    assert vicino.files() == ["bad.csv"]


@pytest.mark.parametrize(
    "options", ["-r 0.0065 --min-points 1 --period 1", "-r 0.008 --min-size 3", "-r 0.4"]
)
def test_a_job_several_times_the_budget(vicino, options):
    """60 MB of points, near the percolation threshold or dense, with few descriptors."""
    vicino("generate", "uniform", "-n", 2_500_000, "-d", 3, "--dtype", "f64", "-o", "points.npy")
    line = ["cluster", "points.npy", *options.split()]
    vicino(*line, "-o", "large.npy", "--sizes", "large.csv", "--memory", "1G")
    line += ["-o", "small.npy", "--sizes", "small.csv", "--memory", "24M"]
    assert vicino.shell(f"ulimit -n 64; vicino {' '.join(line)}").status == 0
    assert filecmp.cmp("small.npy", "large.npy", shallow=False)
    assert filecmp.cmp("small.csv", "large.csv", shallow=False)
    assert vicino.peak_memory(*line, "--threads", 64) <= 24 * MIB


@pytest.mark.parametrize(
    "line",
    [
        "points.npy -r 0.0035 -o out.npy",
        "points.csv -r 0.0035 --tree quad --sizes sizes.csv -o out.csv.zst",
        "a.vic -r 0.0035 -o out.npy",
    ],
)
def test_a_refusal_names_a_budget_that_works(vicino, line):
    points = np.random.default_rng(1).random((120_000, 2))
    np.save("points.npy", points)
    np.savetxt("points.csv", points, "%.17g", ",")
    vicino("build", "a.vic", "points.npy", "--leaf-size", 20, "--page-size", 4096)
    refusal = vicino("cluster", *line.split(), "--memory", "1M", status=1).stderr
    least = int(re.search(r"at least --memory (\d+)M", refusal)[1])
    assert least <= 32
    assert vicino.peak_memory("cluster", *line.split(), "--memory", f"{least}M") <= least * MIB
    if line.endswith(".npy"):
        np.testing.assert_array_equal(np.load("out.npy"), DBSCAN(0.0035).fit_predict(points))
