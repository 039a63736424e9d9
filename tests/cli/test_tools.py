"""The project's own tools: the benchmark's checks must be able to fail, as must the layer check."""

import importlib
import os
import subprocess
import sys

import numpy as np
import pytest


@pytest.fixture
def bench(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "tools/bench")
    return importlib.import_module


def run_python(script, *arguments, **options):
    command = [sys.executable, script, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def test_the_sample_is_what_its_recipe_makes(root):
    made = run_python(root / "datasets/make_hillside.py").stdout
    assert made == (root / "datasets/hillside.csv").read_text()


def test_the_layer_check_names_each_violation(root, tmp_path):
    for name, text in {
        "src/io/fine.c": '#include "base/util.h"\n#include <sys/mman.h>',
        "src/base/up.h": '\n#include "query/join.h"',
        "src/io/round.c": '#include "../index/tree.h"',
        "src/extra/new.c": "",
        "tools/cli/main.c": '#include "vicino.h"\n#include <base/util.h>',
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    result = run_python(root / "tools/check_layers.py", tmp_path)
    assert result.returncode == 1
    places = [line.split(": ")[0] for line in result.stderr.splitlines()]
    assert places == ["src/extra", "src/base/up.h:2", "src/io/round.c:1", "tools/cli/main.c:2"]


def test_the_benchmark_allows_another_tie_order_and_nothing_else(bench, scan):
    answers = bench("answers")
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
    _, others = bench("peers").without_self(np.zeros((3, 3)), ids, first_id=5)
    assert others.tolist() == [[1, 2], [3, 4], [2, 3]]


def test_a_peer_is_stopped_at_its_time_limit(bench):
    measure = bench("measure")
    with pytest.raises(measure.RunFailedError, match="not finished"):
        measure.run_process(["sleep", "100"], time_limit=0.05)


def test_the_benchmark_notices_a_wrong_or_missing_match(bench):
    answers = bench("answers")
    line = np.array([[0.0], [1.0], [9.5]])
    problem = answers.Problem(line, line, True, bench("space").Space(period=10))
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
def test_the_benchmark_reports_and_cleans_up(vicino, root, tmp_path, tmp_path_factory, case):
    options = ["--scale", "1e-4", "--repeats", "1", "--warm-ups", "0", "--peers", "none"]
    result = run_python(
        root / "tools/bench/main.py",
        *[case, *options, "--vicino", vicino.binary, "--work-dir", tmp_path],
        *["--results", tmp_path_factory.mktemp("results")],
        env=os.environ | {"PYTHONPATH": str(root / "datasets")},
    )
    assert result.returncode == 0, result.stderr
    assert "sampled rows, with a scan" in result.stdout
    assert vicino.files() == []
