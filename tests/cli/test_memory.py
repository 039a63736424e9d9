"""--memory bounds the whole process."""

import filecmp
import re
from pathlib import Path

import numpy as np
import pytest

MIB = 1 << 20


def generate(vicino, path, count, dimensions=3, dtype="f32", seed=1):
    shape = ["-n", count, "-d", dimensions, "--dtype", dtype, "--seed", seed]
    vicino("generate", "clusters", *shape, "-o", path)


@pytest.mark.parametrize("threads", [2, 64])
def test_a_job_several_times_the_budget_stays_within_it(vicino, scan, threads):
    """72 MB of points, a larger index, and 192 MB of results, in 24 MiB."""
    generate(vicino, "points.npy", 3_000_000, dtype="f64")
    line = ["knn", "points.npy", "-k", 4, "-o", "ids.npy", "--distances", "distances.npy"]
    assert vicino.peak_memory(*line, "--memory", "24M", "--threads", threads) <= 24 * MIB
    points, rows = np.load("points.npy"), [0, 1_234_567, 2_999_999]
    ids, distances = scan(points, points[rows], k=5)
    np.testing.assert_array_equal(np.load("ids.npy", mmap_mode="r")[rows], ids[:, 1:])
    np.testing.assert_array_equal(np.load("distances.npy", mmap_mode="r")[rows], distances[:, 1:])


def test_a_build_and_a_two_set_join_stay_within_the_budget(vicino):
    generate(vicino, "points.npy", 4_000_000)
    generate(vicino, "queries.csv", 1_000_000)
    assert vicino.peak_memory("build", "a.vic", "points.npy", "--memory", "24M") <= 24 * MIB
    line = ["knn", "a.vic", "queries.csv", "-k", 2, "-o"]
    assert vicino.peak_memory(*line, "small.csv", "--memory", "24M") <= 24 * MIB
    vicino(*line, "large.csv", "--memory", "1G")
    assert filecmp.cmp("small.csv", "large.csv", shallow=False)


def test_a_copied_index_stays_within_the_budget(vicino):
    """Large writes leave it in the page cache in large pieces, and one fault maps a whole piece."""
    generate(vicino, "points.npy", 6_000_000)
    vicino("generate", "uniform", "-n", 30_000, "-d", 3, "-o", "queries.npy")
    vicino("build", "a.vic", "points.npy")
    Path("copy.vic").mkdir()
    for file in Path("a.vic").iterdir():
        Path("copy.vic", file.name).write_bytes(file.read_bytes())
    line = ["knn", "copy.vic", "queries.npy", "-k", 4, "-o", "ids.npy", "--memory", "64M"]
    assert vicino.peak_memory(*line) <= 64 * MIB


@pytest.mark.parametrize(
    "line",
    [
        "generate uniform -n 1e6 -d 3 -o out.csv",
        "build out.vic points.npy",
        "build out.vic points.csv",
        "knn points.npy -k 10 -o out.npy --distances distances.npy",
        "knn points.npy points.csv -k 3 -o out.csv",
        "knn wide.npy -k 500 -o out.npy",
        "knn a.vic -k 3 -o out.csv",
        "append a.vic wide.npy --columns 1-3",
        "verify a.vic",
        "knn points.csv -k 3 --id 1 -o out.csv.zst",
        "knn points.npy -k 3 -o out.npy.zst --distances d.npy.zst --query-ids q.npy.zst",
    ],
)
def test_a_refusal_names_a_budget_that_works(vicino, line):
    generate(vicino, "points.npy", 300_000)
    generate(vicino, "points.csv", 100_000)
    generate(vicino, "wide.npy", 600, dimensions=512)
    vicino("build", "a.vic", "wide.npy", "--columns", "1-3")
    before = vicino.files()
    refusal = vicino(*line.split(), "--memory", "1M", status=1).stderr
    assert vicino.files() == before
    least = int(re.search(r"at least --memory (\d+)M", refusal)[1])
    assert least <= 64
    assert vicino.peak_memory(*line.split(), "--memory", f"{least}M") <= least * MIB


@pytest.mark.parametrize("output", ["out.npy.zst", "out.npy"])
def test_a_refusal_names_no_more_than_is_needed(vicino, points, output):
    vicino("build", "a.vic", "points.npy")
    line = ["knn", "a.vic", "-k", 3, "-o", output, "--distances", "d.npy.zst"]
    line += ["--query-ids", "q.npy.zst", "--memory"]
    refusal = vicino(*line, "16M", status=1).stderr
    least = int(re.search(r"at least --memory (\d+)M", refusal)[1])
    vicino(*line, f"{least}M")
    vicino(*line, f"{least - 1}M", status=1)
