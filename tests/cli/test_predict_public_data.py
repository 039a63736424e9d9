"""Predictions on public files equal scikit-learn's wherever no tie is involved."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

K = 5
# File: the places of the coordinates and of the target, from 0, and whether there is a header.
FILES = {
    "iris.csv": ([0, 1, 2, 3], 4, True),
    "wine.csv": (list(range(13)), 13, False),
    "housing.csv": ([0, 1, 2, 7], 8, True),
}


def read(path, columns, target, has_header):
    with path.open(newline="") as file:
        rows = [row for row in list(csv.reader(file))[has_header:] if row]
    points = np.array([[row[column] for column in columns] for row in rows], dtype=float)
    return points, np.array([row[target] for row in rows])


def untied(model, queries, classifies):
    """The queries whose K-th and next neighbours, and whose two leading classes, are apart."""
    distances, _ = model.kneighbors(queries, K + 1)
    clear = distances[:, K] - distances[:, K - 1] > 1e-9 * distances[:, K]
    if classifies:
        shares = np.sort(model.predict_proba(queries), axis=1)
        clear &= shares[:, -1] - shares[:, -2] > 1e-9
    assert clear.mean() > 0.7
    return clear


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    ("weights", "standardizes", "splits"),
    [
        ("uniform", False, False),
        ("distance", True, False),
        ("distance", False, True),
        ("uniform", True, True),
    ],
)
def test_predictions_equal_scikit_learns(vicino, data_dir, name, weights, standardizes, splits):
    from sklearn import neighbors, preprocessing  # Slow to load, and this test is often skipped.

    columns, target, has_header = FILES[name]
    points, targets = read(data_dir / name, *FILES[name])
    classifies = name != "housing.csv"
    targets = targets if classifies else targets.astype(float)
    files, queries, truth = [data_dir / name], None, targets
    if splits:
        lines = files[0].read_text().splitlines()
        head, body = lines[:has_header], lines[has_header:]
        files = [Path("even.csv"), Path("odd.csv")]
        for first, file in enumerate(files):
            file.write_text("\n".join(head + body[first::2]) + "\n")
        points, queries, targets, truth = points[::2], points[1::2], targets[::2], targets[1::2]
    if standardizes:
        scaler = preprocessing.StandardScaler().fit(points)
        points, queries = scaler.transform(points), scaler.transform(queries) if splits else None
    kind = neighbors.KNeighborsClassifier if classifies else neighbors.KNeighborsRegressor
    model = kind(K, weights=weights, algorithm="kd_tree").fit(points, targets)
    clear, expected = untied(model, queries, classifies), model.predict(queries)

    options = ["--target", target + 1, "-k", K, "--weights", weights]
    options += ["--standardize"] * standardizes
    if classifies:
        result = vicino("classify", *files, *options)
        got = np.array([row[1] for row in result.rows])
        np.testing.assert_array_equal(got[clear], expected[clear])
        assert f"({np.sum(got == truth)} of {len(truth)})" in result.stderr
    else:
        listed = ",".join(str(column + 1) for column in columns)
        result = vicino("regress", *files, *options, "--columns", listed)
        got = np.array([row[1] for row in result.rows], dtype=float)
        np.testing.assert_allclose(got[clear], expected[clear], rtol=1e-10)
        rmse = float(re.search(r"RMSE ([^,]+)", result.stderr)[1])
        assert rmse == pytest.approx(np.sqrt(np.mean((got - truth) ** 2)), rel=1e-8)
