"""Public files, against mean distances that SciPy and scikit-learn computed."""

import json

import numpy as np
import pytest

# File and options: points, and the mean distances to the first and the fifth neighbour.
REFERENCES = {
    "zipcodes.csv": (42049, 5024.21301, 12704.5118),
    "us-airports.csv": (3376, 32253.2855, 72953.8342),
    "world-airports.csv": (28291, 29276.7095, 70856.0176),
    "navaids.csv": (11008, 34385.2687, 130012.771),
    "earthquakes-23k.csv": (23412, 17846.4752, 48910.0241),
    "housing.csv": (20640, 970.167139, 2316.47428),
    "housing.csv --columns longitude,latitude --metric euclidean": (
        20640,
        0.00984671029,
        0.023482362,
    ),
    "autzen_trim.las": (110000, 1.4937999, 2.97174405),
    "extrabytes.las": (1065, 65.4103608, 150.229745),
    "1_4_w_evlr.las": (1000, 0.769688951, 2.07132251),
    "4_6_crop.las": (23875, 1.02829545, 3.31125792),
    "fragment_002.ply": (112698, 0.00470242163, 0.00932822746),
    "multisensor_lidar.xyz": (33656, 0.0369599945, 0.0987199917),
    "multisensor_lidar.xyz --metric manhattan": (33656, 0.0489279772, 0.13799174),
    "multisensor_lidar.xyz --metric chebyshev": (33656, 0.0322524958, 0.083171797),
    "autzen.pts": (10, 16.8400566, 111.284171),
    "clusterable_data.npy": (2309, 0.00863050038, 0.0206310099),
    "1.2-with-color.npy": (1065, 6541.03608, 15022.9745),
    "iris.csv": (150, 0.245009231, 0.434198526),
    "wine.csv --columns 1-13": (178, 11.238714, 27.3955287),
    "winequality-red.csv --columns 1-11": (1599, 1.35312703, 3.19125191),
    "sift-dataset-5k.tsv --columns 1-128": (5000, 235.236407, 257.802164),
    "siftsmall_query.fvecs": (100, 300.116703, 365.615015),
}

# The other files: points, and the names of the coordinates or else their number.
SHAPES = {
    "platonic_shelf_big_endian.ply": (50, ["x", "y", "z"]),
    "platonic_shelf_ascii.ply": (50, ["x", "y", "z"]),
    "fuze_ascii.ply": (502, ["x", "y", "z"]),
    "multisensor_radar.xyz": (316, ["x", "y", "z"]),
    "sift-query-3.tsv": (3, 128),
    "siftsmall_groundtruth.ivecs": (100, 100),
}

REFUSED = {
    "adk_oplsaa_rama.npy": "has the shape (10, 212, 2), not one point a row: save it as",
}


@pytest.mark.parametrize("case", REFERENCES)
def test_reference_distances(vicino, data_dir, case):
    name, *options = case.split()
    points, first, fifth = REFERENCES[case]
    _, distances = vicino.knn(data_dir / name, "-k", 5, *options)
    assert len(distances) == points
    assert distances[:, [0, 4]].mean(axis=0) == pytest.approx([first, fifth], rel=1e-7)


@pytest.mark.parametrize("name", SHAPES)
def test_points_and_columns(vicino, data_dir, name):
    vicino("build", "a.vic", data_dir / name)
    info = json.loads(vicino("info", "a.vic", "--json").stdout)
    assert (info["points"], info["columns"] or info["dimensions"]) == SHAPES[name]


@pytest.mark.parametrize("name", REFUSED)
def test_refusals_give_a_remedy(vicino, data_dir, name):
    assert REFUSED[name] in vicino("knn", data_dir / name, "-k", 1, status=1).stderr


def test_published_sift_neighbours(vicino, data_dir):
    files = data_dir / "sift-dataset-5k.tsv", data_dir / "sift-query-3.tsv"
    assert "has 129 dimensions" in vicino("knn", *files, "-k", 10, status=1).stderr
    ids, distances = vicino.knn(*files, "-k", 10, "--columns", "1-128")
    assert (ids + 1).tolist() == [
        [3031, 4079, 3164, 3718, 157, 2422, 1313, 379, 3521, 2594],
        [2726, 924, 3638, 858, 1453, 174, 2992, 2980, 1525, 244],
        [762, 1046, 4906, 2905, 4142, 1879, 4398, 3842, 233, 2794],
    ]
    assert np.round(distances[:, 0], 3).tolist() == [239.332, 291.983, 194.286]


def test_text_and_binary_ply_agree(vicino, data_dir):
    files = data_dir / "platonic_shelf_ascii.ply", data_dir / "platonic_shelf_big_endian.ply"
    _, distances = vicino.knn(*files, "-k", 1)
    assert distances.max() < 1e-12
