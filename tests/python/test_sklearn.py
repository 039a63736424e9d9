"""Sparse graphs, and the transformer that feeds them to scikit-learn."""

import numpy as np
import pytest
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


@parametrize_with_checks([KNeighborsTransformer()])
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


def test_dbscan(blobs):
    pipeline = make_pipeline(
        KNeighborsTransformer(n_neighbors=30), DBSCAN(0.3, metric="precomputed")
    )
    np.testing.assert_array_equal(pipeline.fit_predict(blobs), DBSCAN(0.3).fit_predict(blobs))


@pytest.mark.filterwarnings("error")
def test_tsne(blobs, scan):
    embedding = TSNE(
        metric="precomputed", init="random", perplexity=5, max_iter=300, random_state=1, n_jobs=1
    )
    placed = make_pipeline(KNeighborsTransformer(n_neighbors=17), embedding).fit_transform(blobs)
    _, nearest = scan(placed, k=1)
    assert np.mean(nearest[:, 0] // 30 == np.arange(60) // 30) > 0.9
