"""Summaries, pairs, predictions and estimators."""

import numpy as np
import pandas as pd
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import vicino


def test_summary_and_pairs(cloud, scan, same):
    distances, _ = scan(cloud, k=2)
    right = (np.arange(300), np.full(300, 2), distances.sum(axis=1) / 2, distances[:, 1])
    same(vicino.knn_summary(cloud, k=2), right)
    distances, ids = scan(cloud, k=299)
    everything = sorted((distances[a, n], a, ids[a, n]) for a, n in np.argwhere(ids > np.c_[:300]))
    a, b, found = vicino.pairs(cloud, 20)
    assert list(zip(found, a, b, strict=True)) == everything[:20]


@pytest.mark.parametrize(
    "labels", [["b", "a", "é"], [-5, 7, 2**60], [0.5, 1.5, 2.0], [True, False, True]]
)
def test_classes_keep_their_type(cloud, labels, scan, same):
    target = np.array(labels)[np.arange(300) % 3]
    right = target[scan(cloud, k=1)[1][:, 0]]
    for given in (target, target.tolist()):
        predictions, score = vicino.classify(cloud, k=1, target=given)
        same([predictions], [right])
        assert score[:3] == (300, 300, np.mean(right == target))


@pytest.mark.parametrize("labels", [["b", "é", "7"], ["1", "007", "7"], [-5, 7, 2**55 + 1]])
def test_classes_from_a_column(cloud, labels, scan):
    frame = pd.DataFrame(cloud, columns=["a", "b", "c"]).assign(kind=labels * 100)
    right = frame["kind"].to_numpy()[scan(cloud, k=1)[1][:, 0]].tolist()
    assert vicino.classify(frame, k=1, target="kind").predictions.tolist() == right
    chunks = vicino.stream.classify(frame, k=1, target=3).chunks(70)
    assert [label for chunk in chunks for label in chunk.predictions] == list(map(str, right))
    assert vicino.classify(frame, frame[:9], k=1, target="kind").score.accuracy == 1


@pytest.mark.parametrize(
    "target",
    [
        ["a", None, "b"],
        ["a", np.nan, "b"],
        pd.Series(["a", None, "b"]),
        pd.Series(["a", None, "b"], dtype="category"),
        np.ma.masked_equal(["a", "?", "b"], "?"),
    ],
)
def test_missing_targets_and_neighbours(target):
    with pytest.raises(vicino.InputError, match="row 1"):
        vicino.classify([0, 1, 3], k=1, target=target)
    options = {"k": 1, "max_distance": 2, "skip_invalid": True, "truth": ["a", "new", "a"]}
    with pytest.warns(vicino.ResultWarning, match="without a valid target"):
        predictions, score = vicino.classify([0, 1, 3], [1, 2, 9], target=target, **options)
    assert predictions.tolist() == ["a", "b", None]
    assert score[:3] == (2, 2, 0.5)


@pytest.mark.parametrize("target", [[1, "1", "a"], [2**60, 2**60 + 1, 0.5]])
def test_classes_that_one_array_would_merge_are_refused(target):
    with pytest.raises(vicino.ArgumentError, match="labels of one type"):
        vicino.classify([0, 1, 3], k=1, target=target)


def test_a_column_of_integers_with_no_prediction():
    predictions, _ = vicino.classify([[0, 4], [1, 5], [9, 6]], k=1, target=1, max_distance=2)
    assert predictions.tolist() == [5, 4, None]


def test_regression(cloud, scan):
    target = cloud[:, 0] * 10
    distances, ids = scan(cloud, cloud[:50] / 2, k=3)
    right = np.average(target[ids], axis=1, weights=1 / distances)
    frame = pd.DataFrame(cloud, columns=["a", "b", "c"]).assign(t=target)
    for data, given in ((cloud, target), (frame, "t")):
        predictions, score = vicino.regress(
            data, cloud[:50] / 2, 3, target=given, weights="distance", truth=right + 2
        )
        np.testing.assert_allclose(predictions, right, rtol=1e-14)
        assert score.rmse == pytest.approx(2)


@pytest.mark.parametrize(
    "query",
    [
        lambda frame: vicino.stream.knn_summary(frame, k=3, max_distance=0.1),
        lambda frame: vicino.stream.pairs(frame, 9),
        lambda frame: vicino.stream.classify(frame, target="kind", max_distance=0.1),
        lambda frame: vicino.stream.regress(frame, target=frame["x"], max_distance=0.1),
    ],
)
def test_parquet_holds_what_csv_does(cloud, query):
    frame = pd.DataFrame(cloud, columns=["x", "y", "z"]).assign(kind=["p", "q"] * 150)
    query(frame).save("out.csv")
    query(frame).save("out.parquet")
    assert pq.read_table("out.parquet").to_pydict() == pyarrow.csv.read_csv("out.csv").to_pydict()


def test_a_file_cannot_hold_the_labels_of_an_array():
    with pytest.raises(vicino.ArgumentError, match="integers from 0"):
        vicino.stream.classify([0, 1], target=["a", "b"])


@pytest.fixture
def series():
    """b follows a by one step, with as much noise as signal."""
    a, noise, c = np.random.default_rng(1).normal(size=(3, 2000))
    frame = pd.DataFrame({"a": a, "b": np.roll(a, 1) + noise, "c": c})
    frame.to_csv("series.csv", index=False)
    return frame


def test_entropy(series, program, run):
    found = vicino.entropy(series[["a", "c"]].to_numpy())
    assert found == pytest.approx(np.log(2 * np.pi * np.e), abs=0.1)
    options = ["-k", 4, "--bits", "--metric", "chebyshev", "--jitter", 0.1, "--seed", 7]
    found = vicino.entropy(series, 4, bits=True, metric="chebyshev", jitter=0.1, seed=7)
    assert found == float(run(program, "entropy", "series.csv", *options))


def test_mutual_information(series, program, run):
    a, b, c = series.to_numpy().T
    assert vicino.mutual_information(np.roll(a, 1), b) == pytest.approx(np.log(2) / 2, abs=0.05)
    right = float(run(program, "mi", "series.csv", "--x", "c,a", "--y", "b", "--standardize"))
    assert vicino.mutual_information(series[["c", "a"]], b, standardize=True) == right
    assert vicino.mutual_information(["c", "a"], 1, data=series, standardize=True) == right
    right = float(run(program, "mi", "series.csv", "--x", "a", "--y", "b", "--given", "c"))
    assert vicino.mutual_information(a, series["b"], c) == right
    assert vicino.mutual_information("a", "b", "c", data="series.csv") == right
    with pytest.raises(vicino.InputError, match="x has 2000, y has 1999"):
        vicino.mutual_information(a, b[1:])


def test_transfer_entropy(series):
    assert vicino.transfer_entropy("a", "b", data=series) == pytest.approx(np.log(2) / 2, abs=0.05)
    assert vicino.transfer_entropy("b", "a", data=series) == pytest.approx(0, abs=0.05)
    assert vicino.transfer_entropy(series["a"], series["b"], lag=2) == pytest.approx(0, abs=0.05)
