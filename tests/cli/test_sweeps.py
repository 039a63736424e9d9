"""The sweeps and strips from the command line."""

import filecmp
import re

import numpy as np
import pytest

METHODS = ["sweep", "sweep-alternate", "strips-fixed", "strips-equal"]


def stat(result, label):
    return re.search(rf"^{label} +(.*)", result.stderr, re.MULTILINE)[1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("search", ["knn -k 3", "radius -r 0.05"])
def test_the_bytes_are_the_scans_for_a_fraction_of_the_distances(vicino, points, search, method):
    line = [*search.split(), "points.npy", "--stats", "--method"]
    scanned, swept = vicino(*line, "brute"), vicino(*line, method)
    assert swept.raw == scanned.raw
    assert stat(swept, "method") == method
    assert int(stat(swept, "distances computed").replace(",", "")) < len(points) ** 2 / 4


@pytest.mark.parametrize("method", METHODS)
def test_the_nearest_point_may_lie_across_the_date_line(vicino, tmp_path, method):
    (tmp_path / "places.csv").write_text("lat,lon\n0,100\n0,-179.5\n")
    ids, distances = vicino.knn("places.csv", "--at", "0,179.5", "-k", 1, "--method", method)
    assert (ids[0, 0], round(distances[0, 0], 2)) == (1, 111_195.08)


@pytest.mark.usefixtures("points")
@pytest.mark.parametrize("search", ["knn -k 3", "radius -r 0.05"])
def test_the_number_of_strips_can_be_chosen(vicino, search):
    line = [*search.split(), "points.npy", "--strips", 9]
    result = vicino(*line, "--method", "strips-equal", "--stats")
    assert stat(result, "why") == "as asked, with 9 strips in 1 block"
    assert "has no strips" in vicino(*line, "--method", "sweep", status=2).stderr


@pytest.mark.parametrize("tree", ["kd", "vp"])
def test_any_index_can_be_swept_after_updates(vicino, points, tree):
    np.save("more.npy", points[:300] + np.float32(0.001))
    vicino("build", "a.vic", "points.npy", "--tree", tree)
    vicino("append", "a.vic", "more.npy")
    vicino("delete", "a.vic", "--max", "0.3,*,*")
    vicino("append", "a.vic", "more.npy")
    expected = vicino("knn", "a.vic", "-k", 4).raw
    for method in METHODS:
        assert vicino("knn", "a.vic", "-k", 4, "--method", method).raw == expected


def test_blocks_keep_the_process_within_the_least_budget(vicino):
    vicino("generate", "clusters", "-n", 500_000, "-d", 2, "-o", "points.npy")
    line = ["knn", "points.npy", "-k", 1, "--method", "strips-equal", "-o", "swept.npy"]
    refusal = vicino(*line, "--memory", "1M", status=1).stderr
    least = int(re.search(r"at least --memory (\d+)M", refusal)[1])
    assert least <= 24
    assert vicino.peak_memory(*line, "--memory", f"{least}M") <= least << 20
    vicino("knn", "points.npy", "-k", 1, "--method", "kd", "-o", "tree.npy")
    assert filecmp.cmp("swept.npy", "tree.npy", shallow=False)
