"""Sparse graphs, and the transformer that feeds them to scikit-learn."""

import re

import astropy.table
import joblib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sklearn import neighbors
from sklearn.cluster import DBSCAN
from sklearn.manifold import TSNE
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import vicino
from vicino.sklearn import KNeighborsTransformer


def test_graphs_keep_zeros_and_leave_out_what_is_missing():
    points = [[0, 0], [0, 0], [3, 4], [np.nan, 0]]
    with pytest.warns(vicino.ResultWarning):
        graphs = (
            vicino.knn_graph(iter([points]), k=2, skip_invalid=True),
            vicino.radius_graph(points, r=5, skip_invalid=True),
        )
    for graph in graphs:
        assert graph.shape == (4, 4)
        assert graph.indptr.tolist() == [0, 2, 4, 6, 6]
        assert graph.indices.tolist() == [1, 2, 0, 2, 0, 1]
        assert graph.data.tolist() == [0, 5, 0, 5, 5, 5]


def test_a_graph_has_a_column_for_every_id():
    with vicino.Index.build("line.vic", [0, 1, 2]) as index:
        index.delete([2])
        assert vicino.knn_graph(index, [5], mode="connectivity").toarray().tolist() == [[0, 1, 0]]


@parametrize_with_checks([KNeighborsTransformer(), vicino.sklearn.DBSCAN()])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("options", [{}, {"mode": "connectivity"}, {"p": 3}, {"metric": "l1"}])
def test_the_graph_of_scikit_learn(cloud, options):
    ours, theirs = KNeighborsTransformer(**options), neighbors.KNeighborsTransformer(**options)
    for found, right in (
        (ours.fit_transform(cloud), theirs.fit_transform(cloud)),
        (ours.transform(cloud[:20] / 2), theirs.transform(cloud[:20] / 2)),
    ):
        assert found.shape == right.shape
        np.testing.assert_array_equal(found.indices, right.indices)
        np.testing.assert_allclose(found.data, right.data, rtol=1e-12)


@pytest.fixture
def blobs(cloud):
    return cloud[:60] + np.repeat([0, 10], 30)[:, np.newaxis]


def test_the_dbscan_of_the_manual_on_dense_data(root):
    """Two crowds that a graph of the nearest would not join, and some duplicates."""
    random = np.random.default_rng(1)
    crowds = random.normal(0, 1e-3, (200, 3)) + np.repeat([[0.5], [0.54]], 100, axis=0)
    points = np.vstack([crowds, random.random((800, 3)), np.full((5, 3), 9)])
    examples = re.findall(r"```python\n(.*?)```", (root / "docs/python.md").read_text(), re.DOTALL)
    names = {"points": points, "vicino": vicino}
    exec(next(example for example in examples if "DBSCAN" in example), names)
    right = DBSCAN(0.1).fit_predict(points)
    assert right[0] == right[199] != right[-1] != -1
    np.testing.assert_array_equal(names["labels"], right)


@pytest.mark.parametrize(("n_jobs", "threads"), [(None, None), (3, 3), (-1, 8), (-2, 7), (-99, 1)])
def test_n_jobs_as_in_joblib(monkeypatch, n_jobs, threads):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 8)
    monkeypatch.setattr(vicino.sklearn, "knn_graph", lambda *_, **options: options["threads"])
    assert KNeighborsTransformer(n_jobs=n_jobs).fit_transform(np.eye(9)) == threads


@pytest.mark.filterwarnings("error")
def test_haversine_takes_degrees_in_the_order_of_their_names():
    towns = pd.DataFrame({"lon": [7.69, 12.5, -0.13], "lat": [45.07, 41.9, 51.5]})
    transformer = KNeighborsTransformer(n_neighbors=1, metric="haversine")
    right = vicino.knn(towns, k=2, include_self=True).distances.ravel()
    np.testing.assert_array_equal(transformer.fit_transform(towns).data, right)
    np.testing.assert_array_equal(transformer.transform(towns).data, right)
    for use in (transformer.transform, transformer.fit):
        with pytest.warns(vicino.ResultWarning, match="looks like radians"):
            use(np.radians(towns))


def test_containers_that_scikit_learn_would_misread(cloud):
    transformer = KNeighborsTransformer()
    assert (transformer.fit_transform(xr.DataArray(cloud)) != transformer.transform(cloud)).nnz == 0
    with pytest.raises(ValueError, match="NaN"):
        transformer.fit(np.ma.masked_greater(cloud, 0.99))
    with pytest.raises(TypeError, match=r"vicino\.points\(X\)\.coordinates"):
        transformer.fit(astropy.table.Table(cloud))


@pytest.mark.filterwarnings("error")
def test_tsne(blobs, scan):
    embedding = TSNE(
        metric="precomputed", init="random", perplexity=5, max_iter=300, random_state=1, n_jobs=1
    )
    placed = make_pipeline(KNeighborsTransformer(n_neighbors=17), embedding).fit_transform(blobs)
    _, nearest = scan(placed, k=1)
    assert np.mean(nearest[:, 0] // 30 == np.arange(60) // 30) > 0.9


@pytest.mark.parametrize(
    "options",
    [
        {"eps": 0.13},
        {"eps": 0.1, "min_samples": 1},
        {"eps": 0.2, "metric": "l1", "min_samples": 6},
        {"eps": 0.1, "metric": "chebyshev"},
        {"eps": 0.12, "metric": "minkowski", "p": 3},
        {"eps": 0.001},
    ],
)
def test_the_clusters_of_scikit_learn(cloud, options):
    ours, theirs = vicino.sklearn.DBSCAN(**options).fit(cloud), DBSCAN(**options).fit(cloud)
    for name in ("labels_", "core_sample_indices_", "components_"):
        np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name), strict=True)


def test_clusters_on_the_globe_take_columns_by_name(cloud):
    places = pd.DataFrame({"lon": cloud[:, 0] * 20 + 170, "lat": cloud[:, 1] * 10 + 60})
    ours = vicino.sklearn.DBSCAN("70km", metric="haversine").fit(places)
    theirs = DBSCAN(70 / 6371.0088, metric="haversine").fit(np.radians(places[["lat", "lon"]]))
    assert ours.labels_.max() > 1
    np.testing.assert_array_equal(ours.labels_, theirs.labels_)
    np.testing.assert_array_equal(ours.components_, places.iloc[theirs.core_sample_indices_])
