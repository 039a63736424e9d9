"""The benchmarks' checks must notice a wrong answer, or their figures prove nothing."""

import errno
import fcntl
import importlib
import io
import os
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

POINTS = np.random.default_rng(1).random((1500, 3), dtype=np.float32)
TINY = ["--scale", "1e-4", "--repeats", "1", "--warm-ups", "0", "--peers", "none"]


@pytest.fixture
def bench(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "tools")
    monkeypatch.syspath_prepend(root / "datasets")
    return importlib.import_module


@pytest.fixture
def run_joins(vicino, root):
    def run(*arguments):
        paths = ["--vicino", vicino.binary, "--work-dir", vicino.folder]
        command = [sys.executable, "-m", "bench.suites.joins.main", *arguments, *paths]
        environment = os.environ | {"PYTHONPATH": f"{root}/datasets:{root}/tools"}
        return subprocess.run(command, capture_output=True, text=True, timeout=120, env=environment)

    return run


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
    floor, control, asked = bench("bench.suites.joins.floor"), fcntl.fcntl, []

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
    answers = bench("bench.common.answers")
    problem = answers.Problem(POINTS, POINTS, is_self_join=True)
    ours = answers.Answer(*nearest)
    theirs = answers.Answer(ours.ids.copy(), ours.distances.astype(np.float32))
    assert answers.rows_differing_from_peer(problem, ours, theirs, 1e-6) == 0
    theirs.ids[3, 0] = theirs.ids[3, 2]
    theirs.distances[700, 1] *= 1.001
    theirs.distances[1499, 2] = np.nan
    assert answers.rows_differing_from_peer(problem, ours, theirs, 1e-6) == 3


def test_the_streamed_scan_finds_just_the_false_claims(bench, nearest, monkeypatch):
    streams = bench("bench.common.streams")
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
    streams = bench("bench.common.streams")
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
        ({"seconds": 30}, "peer: 15.00 (target at least 15: met)"),
        ({"seconds": 29}, "peer: 14.50 (target at least 15: **missed**)"),
        ({"stopped_after": 20}, "peer: over 10.00 (target at least 15: undecided)"),
        ({"remark": "not installed"}, "| nanoflann: not installed |"),
    ],
)
def test_a_saved_result_is_judged_against_its_target(bench, tmp_path, peer, expected):
    results, run = bench("bench.suites.joins.results"), bench("bench.common.measure").Run

    def record(seconds=None, **others):
        return results.Record([run(seconds, 1 << 20)] if seconds else [], **others)

    case = replace(bench("bench.suites.joins.cases").CASES["headline"], peers=("nanoflann",))
    records = {"floor": record(1), "vicino": record(2), "nanoflann": record(**peer)}
    settings = results.Settings(2, 1, 3, 3, 600, all_peers=False, leaf_size=None)
    outcome = results.Outcome(case, settings, "a machine", [], records=records)
    results.save(tmp_path, outcome)
    assert results.load(tmp_path, case) == outcome
    assert expected in bench("bench.suites.joins.report").render({case.name: outcome})


def test_the_benchmark_allows_another_tie_order_and_nothing_else(bench, scan):
    answers = bench("bench.common.answers")
    line = np.array([[0.0], [1.0], [2.0], [2.0], [7.0]])
    problem = answers.Problem(line, line, is_self_join=True)
    right = answers.Answer(*scan(line, k=2))
    assert answers.rows_differing_from_scan(problem, right, len(line), 0) == 0

    def differing(row, ids, stretch=1):
        changed = answers.Answer(right.ids.copy(), right.distances.copy())
        changed.ids[row] = ids
        changed.distances[row] *= stretch
        from_peer = answers.rows_differing_from_peer(problem, right, changed, 1e-15)
        return from_peer, answers.rows_differing_from_scan(problem, changed, len(line), 0)

    assert differing(1, [3, 0]) == (0, 1)
    assert differing(1, [0, 4]) == (1, 1)
    assert differing(1, [0, 0]) == (1, 1)
    assert differing(2, [2, 1]) == (1, 1)
    assert differing(1, [0, 2], stretch=1.001) == (1, 1)


def test_peers_leave_out_the_point_itself_wherever_it_ranks(bench):
    ids = np.array([[5, 1, 2], [3, 6, 4], [1, 2, 3]])
    _, others = bench("bench.peers.libraries").without_self(np.zeros((3, 3)), ids, first_id=5)
    assert others.tolist() == [[1, 2], [3, 4], [2, 3]]


def test_a_peer_is_stopped_at_its_time_limit(bench):
    measure = bench("bench.common.measure")
    with pytest.raises(measure.RunFailedError, match="not finished"):
        measure.run_process(["sleep", "100"], time_limit=0.05)


def test_the_benchmark_notices_a_wrong_or_missing_match(bench):
    answers = bench("bench.common.answers")
    line = np.array([[0.0], [1.0], [9.5]])
    problem = answers.Problem(line, line, True, bench("bench.common.space").Space(period=10))
    right = [np.array(a) for a in ([2, 1, 0, 0], [0.5, 1, 1, 0.5], [0, 0, 1, 2])]
    for arrays, differing in [
        (right, 0),
        ([array[:-1] for array in right], 1),
        ([np.array([2, 1, 2, 0]), *right[1:]], 1),
    ]:
        found = answers.Answer(*arrays)
        assert answers.rows_differing_from_scan(problem, found, len(line), radius=1) == differing
        assert bool(answers.rows_not_identical(found, answers.Answer(*right))) == differing


@pytest.mark.parametrize("case", ["two-set", "haversine", "radius", "auto-surface-8"])
def test_the_benchmark_reports_and_cleans_up(vicino, run_joins, tmp_path_factory, case):
    result = run_joins(case, *TINY, "--results", tmp_path_factory.mktemp("results"))
    assert result.returncode == 0, result.stderr
    assert "sampled rows, with a scan" in result.stdout
    assert vicino.files() == []


@pytest.mark.parametrize(
    "wrong", ["--repeats=0", "--cores=1.5", "--scale=nan", "--baseline=gone", "no-such-case"]
)
def test_a_wrong_option_is_refused_before_any_work(run_joins, wrong):
    result = run_joins(wrong)
    assert (result.returncode, result.stdout) == (2, "")
    assert wrong.split("=")[-1] in result.stderr.splitlines()[-1]


@pytest.mark.parametrize("damages", [False, True])
def test_a_baseline_must_write_the_same_bytes(vicino, run_joins, tmp_path, damages):
    baseline = tmp_path / "baseline"
    damage = 'for last; do :; done; case $last in --distances=*) echo >>"${last#*=}"; esac'
    baseline.write_text(f'#!/bin/sh\n"{vicino.binary}" "$@"\n{damage * damages}\n')
    baseline.chmod(0o755)
    result = run_joins("k1", *TINY, "--repeats=2", "--baseline", baseline, "--results", tmp_path)
    assert result.returncode == damages, result.stderr
    (row,) = (line for line in result.stdout.splitlines() if line.startswith("| baseline |"))
    assert row.startswith("| baseline |  | 2 |")
    assert ("rows differ" if damages else "agree: all bytes") in row
    assert "- Time against the baseline: " in result.stdout


@pytest.mark.parametrize(
    ("seconds", "kept"),
    [
        ([5, 9, 1, 1.2, 2], ["nanoflann", "pykdtree", "nanoflann-morton", "quitefastmst"]),
        ([1, 2, 9, 5, 9], ["nanoflann-morton", "quitefastmst", "pykdtree"]),
    ],
)
def test_the_warm_up_drops_a_peer_only_for_another_in_file_order(bench, tmp_path, seconds, kept):
    trial = bench("bench.suites.joins.trial")
    case = bench("bench.suites.joins.cases").CASES["headline"]
    settings = trial.Settings(2, 1, 3, 3, 600, all_peers=False, leaf_size=None)
    running = trial.Trial(case, settings, trial.Programs(tmp_path, tmp_path), tmp_path)
    whole = dict(zip(case.peers, seconds, strict=True))
    running.rank_after_warm_up(whole, start_ups=dict.fromkeys(whole, 0))
    assert running.peers == kept


def test_the_peers_sort_along_a_morton_curve_and_back(bench):
    morton = bench("bench.peers.morton")
    curve = np.array([[x, y] for y, x in np.ndindex(2, 2)])
    curve = (2 * curve[:, None] + curve).reshape(-1, 2) - 7.0
    shuffled = np.random.default_rng(3).permutation(curve)
    order = morton.morton_order(shuffled)
    assert shuffled[order].tolist() == curve.tolist()
    assert morton.unsorted(order, curve)[0].tolist() == shuffled.tolist()


def test_the_manual_shows_the_table_that_the_report_prints(bench, root):
    page = (root / "docs/benchmarks.md").read_text()
    assert bench("bench.suites.joins.report").summary([]) in page


def test_the_launcher_lists_every_suite_and_each_exists(root):
    launcher = root / "tools/bench/run"
    listed = subprocess.check_output([launcher, "--help"], text=True)
    modules = dict(re.findall(r"^([a-z-]+) +(bench\.[\w.]+)", launcher.read_text(), re.M))
    assert {*re.findall(r"^  ([a-z-]+)  ", listed, re.M)} == {*modules, "csv-writing"}
    programs = {
        ".".join(path.relative_to(root / "tools").with_suffix("").parts)
        for path in root.glob("tools/bench/**/*.py")
        if "    run_main(main)" in path.read_text()
    }
    assert programs == {*modules.values()}


def test_the_suite_of_whole_rows_reports_and_cleans_up(vicino, root):
    line = ["--scale", "2e-4", "--repeats", "1", "--peers", "geopandas", "--work-dir", "."]
    result = subprocess.run(
        [sys.executable, "-m", "bench.suites.whole_rows.main", *line, "--vicino", vicino.binary],
        capture_output=True,
        text=True,
        timeout=120,
        env=os.environ | {"PYTHONPATH": f"{root}/python:{root}/tools"},
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.count("| right |") == 2
    assert "| every distance agrees |" in result.stdout
    assert "| the same records |" in result.stdout
    assert re.findall(r"target at \w+ ([\d.]+)", result.stdout) == ["15", "2", "1.3"]
    assert vicino.files() == []


def test_the_check_of_whole_rows_notices_a_wrong_row(vicino, bench):
    tables, folder = bench("bench.suites.whole_rows.tables"), vicino.folder
    tables.write_stations(folder / "stations.csv", 50)
    tables.write_trips(folder / "trips.csv", 200)

    def passes(lines):
        (folder / "joined.csv").write_text("".join(lines))
        return tables.checked_distances(folder / "joined.csv", 50, 200) is not None

    right = vicino("join", "stations.csv", "trips.csv").stdout.splitlines(keepends=True)
    assert passes(right)
    assert not passes(right[:-1])
    assert not passes([*right, right[-1]])
    assert not passes([*right[:5], right[6], right[5], *right[7:]])
    assert not passes(line.replace("Red", "Blue") for line in right)
    assert not passes([*right[:5], right[5].rpartition(",")[0] + ",1\n", *right[6:]])
    second = vicino("join", "stations.csv", "trips.csv", "-k", 2).rows[1]
    del second[-2]
    assert not passes([right[0], ",".join(second) + "\n", *right[2:]])
