"""`since`, and the way of patching saved results that the manual shows."""

import numpy as np
import pytest

import vicino


@pytest.fixture
def index():
    with vicino.Index.build("i.vic", np.random.default_rng(1).random((5000, 2))) as built:
        yield built


def test_patching_gives_a_fresh_join(index):
    before, summary = index.knn(k=4), vicino.knn_summary(index, k=4)
    new = index.append(np.random.default_rng(2).random((30, 2)) / 5)
    changed = index.knn(k=4, since=new[0])
    assert 30 < len(changed.queries) < 300
    fresh = index.knn(k=4)
    for name in ("ids", "distances"):
        patched = np.resize(getattr(before, name), (5030, 4))
        patched[changed.queries] = getattr(changed, name)
        assert patched.tobytes() == getattr(fresh, name).tobytes()

    rows = vicino.knn_summary(index, k=4, since=new[0])
    assert rows.queries.tolist() == changed.queries.tolist()
    means = np.resize(summary.mean_distances, 5030)
    means[rows.queries] = rows.mean_distances
    assert means.tobytes() == vicino.knn_summary(index, k=4).mean_distances.tobytes()


def test_an_id_beyond_the_last_gives_no_rows(index):
    assert [each.shape for each in index.knn(k=4, since=5000)] == [(0,), (0, 4), (0, 4)]


def test_refusals(index):
    with pytest.raises(vicino.ArgumentError, match="leave out the queries"):
        index.knn(np.zeros((1, 2)), since=0)
    with pytest.raises(vicino.ArgumentError, match="since"):
        index.knn(since=-1)
