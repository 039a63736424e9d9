"""pairs and knn --summary."""

from pathlib import Path

import numpy as np
import pytest

TABLE = "name,u\np,5\nq,0\nr,5\ns,1\n"


def test_pairs_are_named_and_in_order(vicino):
    result = vicino("pairs", "-", "-n", 3, "--id", "name", stdin=TABLE)
    assert result.stdout == "a,b,distance\np,r,0\nq,s,1\np,s,4\n"
    assert vicino("pairs", "-", "-n", 9, "--max-distance", 0, stdin=TABLE).rows == [["0", "2", "0"]]


@pytest.mark.parametrize(("table", "count"), [("", 0), ("1,2\n", 0), (TABLE, 6)])
def test_more_pairs_than_there_are(vicino, table, count):
    result = vicino("pairs", "-", "-n", 2**64 - 1, "-o", "pairs.npy", stdin=table)
    assert f"the data has only {count}" in result.stderr
    assert np.load("pairs.npy").shape == (count, 2)


@pytest.mark.parametrize(
    ("wanted", "options"), [(40_001, ""), (540_000, "--memory 20M --threads 1")]
)
def test_many_pairs_of_an_index_with_updates(vicino, wanted, options):
    points = np.random.default_rng(2).integers(0, 12, (1400, 2)).astype(float)
    np.save("first.npy", points[:900])
    np.save("second.npy", points[900:])
    vicino("build", "a.vic", "first.npy", "--leaf-size", 32)
    vicino("append", "a.vic", "second.npy")
    vicino("delete", "a.vic", "--ids", "-", stdin="".join(f"{i}\n" for i in range(0, 1400, 7)))
    vicino(*f"pairs a.vic -n {wanted} -o pairs.npy --distances gaps.npy {options}".split())
    a, b = np.triu_indices(len(points), 1)
    pairs = np.column_stack([a, b])[(a % 7 > 0) & (b % 7 > 0)]
    gaps = np.sqrt(((points[pairs[:, 0]] - points[pairs[:, 1]]) ** 2).sum(axis=1))
    closest = np.argsort(gaps, kind="stable")[:wanted]
    np.testing.assert_array_equal(np.load("pairs.npy"), pairs[closest])
    np.testing.assert_array_equal(np.load("gaps.npy"), gaps[closest])


def test_a_huge_count_needs_no_memory_of_its_own(vicino):
    np.save("line.npy", np.append(np.arange(100_000.0), 7)[:, None])
    result = vicino("pairs", "line.npy", "-n", "4e9", "--max-distance", 0, "--memory", "32M")
    assert result.rows == [["7", "100000", "0"]]


def test_a_summary_says_where_neighbours_are_too_few(vicino):
    Path("data.csv").write_text(TABLE + "t,\nv,40\n")
    line = "knn data.csv -k 2 --summary --max-distance 4 --skip-invalid --id name"
    expected = "query,mean_distance,kth_distance\np,2,4\nq,1,inf\nr,2,4\ns,2.5,4\nv,inf,inf\n"
    assert vicino(*line.split()).stdout == expected
    vicino(*line.split(), "-o", "out.npy")
    assert np.load("out.npy")[3:].tolist() == [[2.5, 4], [np.inf, np.inf], [np.inf, np.inf]]
