"""`vicino build` and `vicino info`."""

import json

import numpy as np


def info(vicino, index):
    return json.loads(vicino("info", index, "--json").stdout)


def test_info_describes_what_was_built(vicino, points, tmp_path):
    built = vicino("build", "a.vic", "points.npy", "--page-size", "8K", "--leaf-size", 64)
    assert (built.stdout, built.stderr) == ("", "")
    facts = info(vicino, "a.vic")
    expected = {
        "points": 2000,
        "deleted": 0,
        "next_id": 2000,
        "dimensions": 3,
        "columns": None,
        "dtype": "float32",
        "metric": "euclidean",
        "tree": "kd",
        "segments": 1,
        "page_size": 8192,
        "leaf_size": 64,
        "arity": 16,
        "periods": None,
        "format_version": 1,
    }
    assert {key: facts[key] for key in expected} == expected
    on_disk = sum(path.stat().st_size for path in (tmp_path / "a.vic").iterdir())
    assert points.nbytes < facts["bytes"] <= on_disk
    lines = [line.split() for line in vicino("info", "a.vic").stdout.splitlines()]
    assert [words[0] for words in lines] == list(facts)
    assert ["points", "2000"] in lines


def test_column_names_stay_text(vicino):
    names = ['say "x"', "back\\slash", "höhe \U0001f332", "a\x1b[2Jb"]
    header = ",".join('"' + name.replace('"', '""') + '"' for name in names)
    vicino("build", "a.vic", "-", "--format", "csv", stdin=f"{header}\n1.5,2,3,4\n0.5,6,7,8\n")
    assert info(vicino, "a.vic")["columns"] == names
    assert r"höhe 🌲, a\x1b[2Jb" in vicino("info", "a.vic").stdout


def test_ids_count_on_across_files(vicino, points, scan):
    np.save("first.npy", points[:700])
    np.save("rest.npy", points[700:])
    vicino("build", "a.vic", "first.npy", "rest.npy")
    np.testing.assert_array_equal(vicino.knn("a.vic", "-k", 2)[0], scan(points, k=2)[0])


def test_only_force_replaces_an_index(vicino, points):
    np.save("few.npy", points[:10])
    vicino("build", "a.vic", "points.npy")
    assert "--force" in vicino("build", "a.vic", "few.npy", status=1).stderr
    assert info(vicino, "a.vic")["points"] == 2000
    vicino("build", "a.vic", "few.npy", "--force")
    assert info(vicino, "a.vic")["points"] == 10


def test_force_replaces_nothing_but_an_index(vicino, points, tmp_path):
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder/notes.txt").write_text("mine")
    for path in ["folder", "folder/notes.txt", "points.npy"]:
        assert path in vicino("build", path, "points.npy", "--force", status=1).stderr
        assert path in vicino("info", path, status=1).stderr
    assert vicino.files() == ["folder", "folder/notes.txt", "points.npy"]
    assert (tmp_path / "folder/notes.txt").read_text() == "mine"
    np.testing.assert_array_equal(np.load("points.npy"), points)


def test_a_failed_rebuild_keeps_the_old_index(vicino, points):
    vicino("build", "a.vic", "points.npy")
    np.save("bad.npy", np.vstack([points, [[0, np.nan, 0]]]))
    before = vicino.files()
    vicino("build", "a.vic", "bad.npy", "--force", status=1)
    assert vicino.files() == before
    assert info(vicino, "a.vic")["points"] == 2000


def test_an_index_from_a_pipe_takes_at_most_21_bytes_a_point(vicino, tmp_path):
    count = 1_000_000
    shape = ["-n", count, "-d", 3, "--dtype", "f32"]
    generator = vicino.start("generate", "uniform", *shape, "--output-format", "npy")
    builder = vicino.start("build", "a.vic", "-", "--memory", "24M", stdin=generator.stdout)
    assert builder.wait(120) == 0, builder.stderr.read()
    assert info(vicino, "a.vic")["points"] == count
    assert sum(path.stat().st_size for path in (tmp_path / "a.vic").iterdir()) <= 21 * count
