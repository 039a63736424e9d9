"""An Index through its life, and across threads and processes."""

import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import vicino


@pytest.fixture
def index(cloud):
    with vicino.Index.build("cloud.vic", cloud, progress=lambda _: None) as built:
        yield built


def test_updates(cloud, scan, same):
    with vicino.Index.build("cloud.vic", cloud[:200]) as index:
        assert index.append(iter([cloud[200:299]])) == range(200, 299)
        assert index.append(cloud[299]) == range(299, 300)
        assert index.delete(range(10)).deleted == 10
        with pytest.warns(vicino.ResultWarning):
            assert index.delete({9, 10, 999}) == (1, 1, 1)
        index.delete_box(min=[0.9, None, None])
        alive = np.flatnonzero((np.arange(300) > 10) & (cloud[:, 0] < 0.9))
        distances, ids = scan(cloud[alive], cloud[:20], k=3)
        for _ in range(2):
            assert (len(index), index.info.next_id) == (len(alive), 300)
            same(index.knn(cloud[:20], k=3), (distances, alive[ids]))
            same(index.points(), (alive, cloud[alive]))
            assert np.flatnonzero(index.knn().ids[:, 0] >= 0).tolist() == alive.tolist()
            index.compact()
        index.verify()
    with pytest.raises(ValueError, match="is closed"):
        index.knn()


def test_range_queries(index, cloud, same):
    same(index.radius(cloud[:9], r=0.2), vicino.radius(cloud, cloud[:9], r=0.2))
    same([index.radius_count(r=0.2)], [vicino.radius_count(cloud, r=0.2)])
    same(index.box(max=[0.5] * 3), vicino.box(cloud, max=[0.5] * 3))
    assert index.box_count(max=[0.5] * 3) == np.all(cloud <= 0.5, axis=1).sum()


def test_an_index_serves_as_data_and_as_queries(index, cloud, scan, same):
    same(vicino.knn(cloud[:50], index, k=2), scan(cloud[:50], cloud, k=2))
    same(vicino.knn("cloud.vic", np.hstack([cloud, cloud]), columns="4-6"), scan(cloud, cloud, k=1))
    with pytest.raises(vicino.ArgumentError, match="metric"):
        index.knn(metric="manhattan")
    with pytest.raises(vicino.ArgumentError, match="leave out `columns`"):
        index.knn(columns="1,2")


def test_names_and_the_globe():
    towns = pd.DataFrame({"name": ["Turin", "Rome"], "lon": [7.69, 12.5], "lat": [45.07, 41.9]})
    with vicino.Index.build("towns.vic", towns, id_column="name") as index:
        index.append(pd.DataFrame({"latitude": [51.5], "longitude": [-0.13], "name": ["London"]}))
        assert (index.info.metric, index.info.columns) == ("haversine", ("lat", "lon"))
        assert index.delete_named("Turin").deleted == 1
        assert index.points().coordinates.tolist() == [[41.9, 12.5], [51.5, -0.13]]


@pytest.mark.parametrize("ids", [np.ones(300, bool), [1.5], ["1"], np.ma.masked_equal([1, 2], 1)])
def test_what_is_not_an_id_deletes_nothing(index, ids):
    with pytest.raises(vicino.ArgumentError, match="ids must be integers"):
        index.delete(ids)
    assert len(index) == 300


def test_a_failed_append_adds_nothing(index, cloud):
    def blocks():
        yield cloud
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        index.append(blocks())
    assert len(index) == 300


def test_replacing_refreshing_and_damage(index, cloud, tmp_path):
    with pytest.raises(FileExistsError, match="replace=True"):
        vicino.Index.build("cloud.vic", cloud)
    vicino.Index.build("cloud.vic", cloud[:5], replace=True).close()
    assert len(index) == 300
    index.refresh()
    assert len(index) == 5
    for path in (tmp_path / "cloud.vic").iterdir():
        path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(vicino.CorruptError):
        index.verify()
    with pytest.raises(FileNotFoundError):
        vicino.Index.open("absent.vic")


def test_a_running_query_outlives_its_index(index):
    chunks = vicino.stream.knn(index).chunks(10)
    index.close()
    assert len(list(chunks)) == 30


def test_threads(index, cloud, scan, same):
    with ThreadPoolExecutor(4) as pool:
        for k, found in enumerate(pool.map(lambda k: index.knn(k=k), range(1, 9)), 1):
            same(found, scan(cloud, k=k))


def test_a_reader_does_not_hide_an_update_made_while_it_opened(index, monkeypatch):
    index.compact()
    open_snapshot = vicino._index.Snapshot

    def overtaken(*arguments):
        monkeypatch.setattr(vicino._index, "Snapshot", open_snapshot)
        snapshot = open_snapshot(*arguments)
        index.delete([0])
        return snapshot

    monkeypatch.setattr(vicino._index, "Snapshot", overtaken)
    assert [len(index), len(index)] == [300, 299]


def test_pickling(index, cloud, scan, same, monkeypatch):
    pickled = pickle.dumps(index)
    monkeypatch.chdir("/")
    same(pickle.loads(pickled).knn(k=2), scan(cloud, k=2))


def test_fork(index, cloud, scan, same):
    chunks = vicino.stream.knn(index).chunks(10)
    next(chunks)

    def child():
        same(index.knn(k=2), scan(cloud, k=2))
        with pytest.raises(RuntimeError, match="does not survive a fork"):
            next(chunks)
        index.close()

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    assert process.exitcode == 0
    assert len(list(chunks)) == 29
    same(index.knn(k=2), scan(cloud, k=2))
