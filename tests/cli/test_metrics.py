"""Metrics, periodic axes and the sphere, on inputs that other tools get wrong."""

import json
import math

import numpy as np
import pytest

EARTH = 6_371_008.8


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        ("euclidean", 5),
        ("manhattan", 7),
        ("chebyshev", 4),
        ("minkowski:3", 91 ** (1 / 3)),
        ("angular", math.acos(17 / math.sqrt(6 * 53))),
        ("hamming", 2),
    ],
)
def test_each_metric_has_its_formula(vicino, metric, expected):
    result = vicino("knn", "-", "-k", 1, "--metric", metric, stdin="1,2,1\n4,6,1\n")
    assert [float(row[3]) for row in result.rows] == pytest.approx([expected] * 2, rel=1e-14)


def test_an_index_keeps_its_metric_and_periods(vicino, points):
    options = ["--metric", "manhattan", "--period", "1,0,0.1", "--arity", 4]
    vicino("build", "a.vic", "points.npy", *options)
    info = json.loads(vicino("info", "a.vic", "--json").stdout)
    assert (info["metric"], info["periods"], info["arity"]) == ("manhattan", [1, 0, 0.1], 4)
    assert vicino("knn", "a.vic", "-k", 2).raw == vicino("knn", "points.npy", "-k", 2, *options).raw
    for other in (["--metric", "euclidean"], ["--period", 1]):
        assert "that is fixed" in vicino("knn", "a.vic", "-k", 1, *other, status=2).stderr


def test_coordinates_at_and_beyond_the_period_are_wrapped(vicino):
    result = vicino("knn", "-", "-k", 1, "--period", 10, stdin="0\n10\n10.0000001\n-25\n5\n")
    assert [int(row[2]) for row in result.rows] == [1, 0, 0, 4, 3]
    assert [float(row[3]) for row in result.rows] == [0, 0, 10.0000001 - 10, 0, 0]


def test_a_radius_over_half_the_period_finds_each_point_once(vicino):
    text = "".join(f"{x}\n" for x in range(10))
    result = vicino("radius", "-", "--at", 0, "-r", 8, "--period", 10, stdin=text)
    assert [int(row[1]) for row in result.rows] == [0, 1, 9, 2, 8, 3, 7, 4, 6, 5]


def test_the_nearest_point_may_lie_across_the_date_line(vicino):
    text = "lon,lat\n100,0\n-179.5,0\n"
    [(_, _, neighbor, distance)] = vicino("knn", "-", "--at", "0,179.5", "-k", 1, stdin=text).rows
    assert (neighbor, round(float(distance), 2)) == ("1", 111195.08)


def test_antipodes_are_half_a_turn_apart(vicino):
    text = "lat,lon\n90,0\n-90,77\n0,0\n0,180\n12.3,45.6\n-12.3,-134.4\n"
    _, distances = vicino.knn("-", "-k", 5, stdin=text)
    assert distances[:, -1] == pytest.approx(math.pi * EARTH, rel=1e-8)


@pytest.mark.parametrize("degrees", [5, 100, 179.99, 180, 500])
def test_a_radius_over_a_pole_or_half_the_globe_misses_nothing(vicino, degrees):
    rng = np.random.default_rng(1)
    places = np.column_stack([rng.uniform(-90, 90, 20000), rng.uniform(-180, 180, 20000)])
    np.save("places.npy", places)
    north, east = np.radians(places.T)
    query = math.radians(88)
    cosines = np.sin(north) * math.sin(query) + np.cos(north) * math.cos(query) * np.cos(east)
    expected = np.flatnonzero(np.degrees(np.arccos(cosines)) <= degrees)
    radius = math.radians(degrees) * EARTH
    line = ["radius", "places.npy", "--metric", "haversine", "--at", "88,0", "-r", radius]
    assert sorted(int(row[1]) for row in vicino(*line).rows) == expected.tolist()
    assert vicino(*line, "--count").rows == [["0", str(len(expected))]]


def test_longitude_where_latitude_belongs_is_refused(vicino):
    line = ["knn", "-", "-k", 1, "--metric", "haversine"]
    for more, text in [([], "-105,40\n-104,39\n"), (["--at", "-105,40"], "40,-105\n")]:
        message = vicino(*line, *more, stdin=text, status=1).stderr
        assert "-105" in message
        assert "swap" in message


def test_another_metric_reads_named_columns_as_plain_numbers(vicino):
    text = "lon,lat\n0,0\n3,400\n"
    line = ["knn", "-", "-k", 1, "--columns", "lon,lat", "--at", "3,399"]
    assert vicino(*line, "--metric", "manhattan", stdin=text).rows == [["0", "1", "1", "1"]]
    assert vicino(*line, "--period", "360,0", stdin=text).rows == [["0", "1", "1", "1"]]


def test_queries_against_the_globe_are_matched_by_name(vicino, tmp_path):
    (tmp_path / "towns.csv").write_text("10,20\n20,10\n")
    vicino("build", "towns.vic", "towns.csv", "--metric", "haversine")
    result = vicino("knn", "towns.vic", "-", "-k", 1, stdin="longitude,latitude\n20,10\n")
    assert result.rows == [["0", "1", "0", "0"]]


def test_at_is_a_file_of_one_query(vicino, points):
    for dtype in ([], ["--dtype", "f32"]):
        expected = vicino("knn", "points.npy", "-", "-k", 4, *dtype, stdin="0.1,-0.2,0.3\n").raw
        assert vicino("knn", "points.npy", "--at", "0.1, -.2,3e-1", "-k", 4, *dtype).raw == expected


def test_reference_distances_of_torsion_angles(vicino, data_dir):
    np.save("angles.npy", np.load(data_dir / "adk_oplsaa_rama.npy").reshape(2120, 2))
    _, distances = vicino.knn("angles.npy", "-k", 5, "--period", 360)
    assert distances[:, [0, 4]].mean(axis=0) == pytest.approx([1.64629353, 4.01528374], rel=1e-7)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--metric cosine", 2, "unknown metric 'cosine'"),
        ("--metric minkowski:0.5", 2, "1 or more"),
        ("--metric haversine", 1, "not a latitude and a longitude"),
        ("--metric angular --period 1", 2, "no periodic axes"),
        ("--period 1,1", 2, "2 periods were given for 3 dimensions"),
        ("--period -1", 2, "the period -1 is not usable"),
        ("--arity 17", 2, "16"),
        ("--at 1,2", 1, "has 2 dimensions"),
        ("--at 1,2,3 points.npy", 2, "in place of QUERIES"),
        *[(f"--at {at}", 2, "numbers with commas") for at in ["1,,3", "1,2,", "1,*,3", "1,nan,3"]],
    ],
)
def test_what_cannot_work_is_explained(vicino, points, options, status, message):
    assert message in vicino("knn", "points.npy", "-k", 1, *options.split(), status=status).stderr
