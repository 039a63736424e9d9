"""`knn --since`: the rows of a self-join that an append added or changed."""

import re

import numpy as np
import pytest

INDEXES = [
    ("--leaf-size 8 --arity 2", 2),
    ("--leaf-size 16 --arity 4 --metric manhattan", 3),
    ("--leaf-size 16 --metric chebyshev", 2),
    ("--leaf-size 16 --metric minkowski:3", 2),
    ("--leaf-size 16 --metric hamming", 4),
    ("--leaf-size 16 --metric angular", 3),
    ("--leaf-size 16 --metric haversine", 2),
    ("--leaf-size 16 --metric sky", 2),
    ("--leaf-size 16 --period 64", 2),
    ("--leaf-size 16 --tree quad", 2),
    ("--leaf-size 16 --tree vp --arity 3", 2),
    ("--leaf-size 8 --tree vp --metric haversine", 2),
    ("--leaf-size 16 --tree vp --period 64,0", 2),
    ("", 3),
    ("--leaf-size 200", 2),
    ("--leaf-size 100 --period 64 --metric manhattan", 2),
    ("--leaf-size 100 --tree quad --metric haversine", 2),
]
SEARCHES = ["", "--include-self", "--exclude-coincident", "--memory 16M --threads 3"]


def since(vicino, first, *options):
    ids, distances = vicino.knn("i.vic", *options, "--since", first, "--query-ids", "rows.npy")
    return np.load("rows.npy"), ids, distances


def append(vicino, points):
    np.save("new.npy", points)
    return int(re.search(r"ids? (\d+)", vicino("append", "i.vic", "new.npy").stderr)[1])


def some_points(random, count, dimensions, spread):
    """Eighths, so that there are ties and duplicates."""
    centre = random.uniform(1, 65 - spread, dimensions)
    return np.round(8 * (centre + spread * random.random((count, dimensions)))) / 8


@pytest.mark.parametrize(("seed", "index"), list(enumerate(INDEXES)))
def test_patching_gives_a_fresh_join(vicino, seed, index):
    build, dimensions = index
    random = np.random.default_rng(seed)
    np.save("first.npy", some_points(random, 12_000 if not build else 3000, dimensions, 63))
    vicino("build", "i.vic", "first.npy", *build.split())
    for step in range(8):
        options = ["-k", random.choice([1, 3, 10, 40]), *SEARCHES[step % len(SEARCHES)].split()]
        ids, distances = vicino.knn("i.vic", *options)
        count = int(random.choice([1, 20, 900]))
        first = append(vicino, some_points(random, count, dimensions, random.choice([0.2, 4, 63])))
        if step == 5:
            vicino("compact", "i.vic")
        rows, new_ids, new_distances = since(vicino, first, *options)
        fresh_ids, fresh_distances = vicino.knn("i.vic", *options)
        changed = np.flatnonzero((ids != fresh_ids[:first]).any(axis=1))
        assert rows.tolist() == [*changed, *range(first, first + count)]
        ids, distances = (np.resize(old, fresh_ids.shape) for old in (ids, distances))
        ids[rows], distances[rows] = new_ids, new_distances
        assert ids.tobytes() == fresh_ids.tobytes()
        assert distances.tobytes() == fresh_distances.tobytes()
        doomed = np.flatnonzero(random.random(first) < [0, 0.02, 0.3][step % 3])
        vicino("delete", "i.vic", "--ids", "-", stdin="".join(f"{i}\n" for i in doomed))


@pytest.mark.parametrize("tree", ["kd", "vp", "quad"])
def test_a_subtree_of_few_live_points_looks_far(vicino, tree):
    """Its size says nothing of its points' neighbours once most of them are deleted."""
    random = np.random.default_rng(3)
    points = np.concatenate([random.random((400, 2)), 100 + random.random((30_000, 2))])
    np.save("points.npy", points)
    vicino("build", "i.vic", "points.npy", "--tree", tree, "--leaf-size", 16)
    vicino("delete", "i.vic", "--ids", "-", stdin="".join(f"{i}\n" for i in range(3, 400)))
    first = append(vicino, np.array([[40.0, 40.0]]))
    assert since(vicino, first, "-k", 3)[0].tolist() == [0, 1, 2, first]


@pytest.mark.parametrize("method", ["auto", "kd", "vp", "brute", "sweep", "strips-equal"])
@pytest.mark.parametrize("limit", [np.inf, 0.05])
def test_any_id_of_a_file_against_a_scan(vicino, points, scan, method, limit):
    ids, distances = scan(points, k=4, max_distance=limit)
    wanted = np.flatnonzero((ids.max(axis=1) >= 1990) | (np.arange(2000) >= 1990))
    options = ["-k", 4, "--since", 1990, "--method", method, "--query-ids", "rows.npy"]
    limits = ["--max-distance", limit] if limit < np.inf else []
    found = vicino.knn("points.npy", *options, *limits)
    assert np.load("rows.npy").tolist() == wanted.tolist()
    assert found[0].tolist() == ids[wanted].tolist()
    assert found[1].tolist() == distances[wanted].tolist()


@pytest.mark.parametrize("options", ["", "--summary", "--order any", "--memory 16M -k 300"])
def test_text_has_the_lines_of_the_whole_join(vicino, points, options):
    command = ["knn", "points.npy", "-k", 5, *options.split()]
    whole = vicino(*command).rows
    assert sorted(vicino(*command, "--since", 0).rows) == sorted(whole)
    ids, _ = vicino.knn("points.npy", "-k", 300 if "-k" in options else 5)
    wanted = [row for row in whole if max(int(row[0]), ids[int(row[0])].max()) >= 1995]
    found = vicino(*command, "--since", 1995).rows
    assert sorted(found) == sorted(wanted) if "any" in options else found == wanted


def test_an_id_beyond_the_last_gives_no_rows(vicino, points):
    vicino("build", "i.vic", "points.npy")
    for first in (2000, 2**63):
        result = vicino("knn", "i.vic", "-k", 1, "--since", first)
        assert result.stdout == "query,rank,neighbor,distance\n"
    assert [each.shape for each in since(vicino, 2000, "-k", 3)] == [(0,), (0, 3), (0, 3)]


def test_refusals(vicino, points):
    command = ["knn", "points.npy", "-k", 1, "--since", 5]
    assert "leave out the queries" in vicino(*command, "points.npy", status=2).stderr
    assert "add --query-ids" in vicino(*command, "-o", "ids.npy", status=2).stderr
    assert "--since" in vicino("knn", "points.npy", "--since", -1, status=2).stderr
    assert vicino.files() == ["points.npy"]


@pytest.mark.parametrize("tree", ["kd", "quad", "vp"])
def test_far_subtrees_are_not_read(vicino, tree):
    random = np.random.default_rng(1)
    np.save("points.npy", random.random((300_000, 2), dtype=np.float32))
    vicino("build", "i.vic", "points.npy", "--tree", tree, "--leaf-size", 64)
    first = append(vicino, random.random((500, 2), dtype=np.float32) / 50)

    def pages(*options):
        stats = vicino("knn", "i.vic", "-k", 5, "--summary", "--stats", *options).stderr
        return int(re.search(r"pages read +([\d,]+)", stats)[1].replace(",", ""))

    assert pages("--since", first) < pages() / (5 if tree == "vp" else 20)


def test_leaves_that_only_lie_near_are_not_searched(vicino):
    """Every leaf is within its own width of the new points, but no group is."""
    random = np.random.default_rng(2)
    np.save("points.npy", random.random((100_000, 2)) * [1, 0.03])
    vicino("build", "i.vic", "points.npy", "--leaf-size", 900)
    first = append(vicino, random.random((1000, 2)) * [1, 0] + [0, 0.04])

    def distances(*options):
        stats = vicino("knn", "i.vic", "-k", 3, "--summary", "--stats", *options).stderr
        return int(re.search(r"distances computed +([\d,]+)", stats)[1].replace(",", ""))

    assert distances("--since", first) < distances() / 10
