"""The split rules and the quad tree from the command line."""

import re

import numpy as np
import pytest

from test_sweeps import stat

KINDS = ["--split cyclic", "--split sliding-midpoint", "--tree quad"]


@pytest.mark.usefixtures("points")
@pytest.mark.parametrize("search", ["knn -k 3", "radius -r 0.05"])
def test_the_bytes_are_the_scans_for_a_fraction_of_the_distances(vicino, search):
    line = [*search.split(), "points.npy", "--stats"]
    scanned = vicino(*line, "--method", "brute")
    for options in (
        "quad",
        "kd --split median",
        "kd --split cyclic",
        "kd --split sliding-midpoint",
    ):
        searched = vicino(*line, "--method", *options.split())
        assert searched.raw == scanned.raw
        assert stat(searched, "method") == options.split()[0]
        counts = [
            int(stat(run, "distances computed").replace(",", "")) for run in (searched, scanned)
        ]
        assert counts[0] < counts[1] / 8


@pytest.mark.parametrize("kind", KINDS)
def test_periods_and_the_globe_wrap_round(vicino, tmp_path, kind):
    shape = [*kind.split(), "--leaf-size", 1]
    np.save("ring.npy", np.array([[0], [10], [10.0000001], [5]]))
    ids, distances = vicino.knn("ring.npy", "--period", 10, "-k", 1, *shape)
    assert (ids[:3, 0].tolist(), distances[:2, 0].tolist()) == ([1, 0, 0], [0, 0])
    counts = vicino("radius", "ring.npy", "--period", 10, "-r", 8, "--count", *shape).rows
    assert [count for _, count in counts] == ["3"] * 4

    (tmp_path / "places.csv").write_text("lat,lon\n0,100\n0,-179.5\n")
    ids, distances = vicino.knn("places.csv", "--at", "0,179.5", "-k", 1, *shape)
    assert (ids[0, 0], round(distances[0, 0], 2)) == (1, 111_195.08)


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_skewed_build_stays_within_the_least_budget(vicino, kind):
    np.save("skewed.npy", np.random.default_rng(1).lognormal(0, 6, (500_000, 3)))
    line = ["build", "a.vic", "skewed.npy", *kind.split()]
    refusal = vicino(*line, "--memory", "1M", status=1).stderr
    least = int(re.search(r"at least --memory (\d+)M", refusal)[1])
    assert least <= 24
    assert vicino.peak_memory(*line, "--memory", f"{least}M") <= least << 20
    vicino("verify", "a.vic")


@pytest.mark.usefixtures("points")
def test_options_that_have_no_effect_say_so(vicino):
    built = vicino("build", "quad.vic", "points.npy", "--tree", "quad", "--arity", 3)
    assert "has an arity of 8, so --arity 3 is ignored" in built.stderr
    assert (
        "only a kd tree" in vicino("knn", "quad.vic", "-k", 1, "--split", "cyclic", status=2).stderr
    )
    assert (
        "holds a quad tree" in vicino("knn", "quad.vic", "-k", 1, "--method", "kd", status=2).stderr
    )
    vicino("build", "kd.vic", "points.npy", "--split", "cyclic")
    assert "keeps the cyclic split" in vicino("knn", "kd.vic", "-k", 1, "--split", "median").stderr
    assert "keeps" not in vicino("knn", "kd.vic", "-k", 1, "--split", "cyclic").stderr
