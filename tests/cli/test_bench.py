"""The benchmarks' checks must notice a wrong answer, or their figures prove nothing."""

import errno
import fcntl
import importlib
import io
import os
from dataclasses import replace

import numpy as np
import pytest

POINTS = np.random.default_rng(1).random((1500, 3), dtype=np.float32)


@pytest.fixture
def bench(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "tools/bench")
    monkeypatch.syspath_prepend(root / "datasets")
    return importlib.import_module


@pytest.fixture
def nearest(vicino):
    np.save("points.npy", POINTS)
    vicino("knn", "points.npy", "-k", "3", "-o", "ids.npy", "--distances", "distances.npy")
    return np.load("ids.npy"), np.load("distances.npy")


def as_stream(array):
    stream = io.BytesIO()
    np.save(stream, array)
    stream.seek(0)
    return stream


@pytest.mark.parametrize("refuses_direct", [False, True])
def test_the_floor_writes_every_byte_each_way(bench, tmp_path, monkeypatch, refuses_direct):
    floor, control, asked = bench("floor"), fcntl.fcntl, []

    def file_system(file, command, flags=0):
        if flags & os.O_DIRECT:
            asked.append(file)
            if refuses_direct:
                raise OSError(errno.EINVAL, "no direct writes here")
        return control(file, command, flags)

    monkeypatch.setattr(fcntl, "fcntl", file_system)
    paths, chunk = [tmp_path / "ids", tmp_path / "distances"], floor.new_chunk()
    for write in (floor.write_past_cache, floor.write_through_cache):
        write(paths, chunk, len(chunk) + 8)
        assert {path.read_bytes() for path in paths} == {bytes(chunk) + bytes(chunk[:8])}
    assert len(asked) == len(paths)


def test_a_peer_must_name_neighbours_as_near(bench, nearest):
    answers = bench("answers")
    problem = answers.Problem(POINTS, POINTS, is_self_join=True)
    ours = answers.Answer(*nearest)
    theirs = answers.Answer(ours.ids.copy(), ours.distances.astype(np.float32))
    assert answers.rows_differing_from_peer(problem, ours, theirs, 1e-6) == 0
    theirs.ids[3, 0] = theirs.ids[3, 2]
    theirs.distances[700, 1] *= 1.001
    theirs.distances[1499, 2] = np.nan
    assert answers.rows_differing_from_peer(problem, ours, theirs, 1e-6) == 3


def test_the_streamed_scan_finds_just_the_false_claims(bench, nearest, monkeypatch):
    streams = bench("streams")
    monkeypatch.setattr(streams, "BLOCK_BYTES", 1000)
    ids, distances = nearest
    true = [streams.Claim(POINTS[row], row, ids[row, 0], distances[row, 0]) for row in range(50)]
    false = [
        replace(true[0], neighbor=ids[0, 1], distance=distances[0, 1]),
        replace(true[1], neighbor=ids[1, 1]),
        replace(true[2], distance=np.nextafter(distances[2, 0], 0)),
        replace(true[3], own_id=None),
    ]
    found = streams.false_claims(streams.read_blocks(as_stream(POINTS)), true + false)
    assert list(map(id, found)) == list(map(id, false))


def test_a_query_answered_twice_shows_in_the_digest(bench):
    streams = bench("streams")
    ids = np.random.default_rng(2).permutation(300_000)
    rows = np.array([0, 150_000, 299_999])
    digest = streams.digest(as_stream(ids), rows, sums=True)
    assert digest.could_be_each_id_once(len(ids))
    assert digest.rows.tolist() == ids[rows].tolist()
    ids[(ids == 4) | (ids == 6)] = 5
    assert not streams.digest(as_stream(ids), rows, sums=True).could_be_each_id_once(len(ids))


@pytest.mark.parametrize(
    ("peer", "expected"),
    [
        ({"seconds": 30}, "| 15.00 | at least 15: met |"),
        ({"seconds": 29}, "| 14.50 | at least 15: **missed** |"),
        ({"stopped_after": 20}, "| over 10.00 | at least 15: undecided |"),
        ({"remark": "not installed"}, "| nanoflann: not installed |"),
    ],
)
def test_a_saved_result_is_judged_against_its_target(bench, tmp_path, peer, expected):
    results, run = bench("results"), bench("measure").Run

    def record(seconds=None, **others):
        return results.Record([run(seconds, 1 << 20)] if seconds else [], **others)

    case = replace(bench("cases").CASES["headline"], peers=("nanoflann",))
    records = {"floor": record(1), "vicino": record(2), "nanoflann": record(**peer)}
    settings = results.Settings(2, 1, 3, 3, 600, all_peers=False, leaf_size=None)
    outcome = results.Outcome(case, settings, "a machine", [], records=records)
    results.save(tmp_path, outcome)
    assert results.load(tmp_path, case) == outcome
    assert expected in bench("report").render({case.name: outcome})
