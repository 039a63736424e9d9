"""`vicino append`, `delete`, `compact` and `export`."""

import fcntl
import json
import os
import resource
import shutil
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

STATIONS = 'code,x,y,kind\n17,0,0,air\n007,1,0,rail\nLHR,0,2,"bus, night"\n2,5,5,air\n'


def info(vicino, index="a.vic"):
    return json.loads(vicino("info", index, "--json").stdout)


def contents(folder="a.vic"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def change(vicino, *arguments, **options):
    return json.loads(vicino(*arguments, "--json", **options).stdout)


def exported_ids(vicino):
    return [int(row[0]) for row in vicino("export", "a.vic", "--with-ids").rows]


@pytest.fixture
def index(vicino, points):
    """Builds a.vic of the points, and returns them."""
    vicino("build", "a.vic", "points.npy")
    return points


@contextmanager
def another_writer():
    directory = os.open("a.vic", os.O_RDONLY)
    fcntl.flock(directory, fcntl.LOCK_EX)
    yield
    os.close(directory)


def test_appends_give_the_bytes_of_one_build(vicino, points):
    for number, part in enumerate(np.split(points, [1500, 1800, 1999])):
        np.save(f"{number}.npy", part)
    vicino("build", "a.vic", "0.npy", "--leaf-size", 8)
    first = vicino("append", "a.vic", "1.npy")
    assert first.stdout == ""
    assert "appended 300 points with ids 1500 to 1799; a.vic holds 1,800 points" in first.stderr
    rest = change(vicino, "append", "a.vic", "2.npy", "3.npy")
    assert (rest["added"], rest["first_id"], rest["end_id"]) == (200, 1800, 2000)
    assert rest["bytes"] == sum(map(len, contents().values()))
    assert vicino("knn", "a.vic", "-k", 4).raw == vicino("knn", "points.npy", "-k", 4).raw
    vicino("export", "a.vic", "-o", "back.npy")
    assert np.load("back.npy").tobytes() == points.tobytes()


def test_append_matches_columns_by_name(vicino):
    vicino("build", "a.vic", "-", stdin="x,y\n1,2\n")
    vicino("append", "a.vic", "-", stdin="note,Y,X\na,4,3\n")
    assert vicino("export", "a.vic").stdout == "x,y\n1,2\n3,4\n"
    vicino("build", "globe.vic", "-", stdin="lat,lon\n10,120\n")
    vicino("append", "globe.vic", "-", stdin="longitude,latitude\n130,20\n")
    assert vicino("export", "globe.vic").rows == [["10", "120"], ["20", "130"]]


def test_append_widens_and_narrows_without_loss(vicino, index):
    vicino("append", "a.vic", "-", stdin="0.5,0.25,3\n")
    vicino("append", "a.vic", "-", "--dtype", "f32", stdin="0.1,0.2,0.3\n")
    assert vicino("export", "a.vic").rows[-2:] == [["0.5", "0.25", "3"], ["0.1", "0.2", "0.3"]]
    vicino("build", "wide.vic", "-", stdin="0.1,0.2,0.3\n")
    vicino("append", "wide.vic", "a.vic")
    vicino("export", "wide.vic", "-o", "wide.npy")
    assert np.array_equal(np.load("wide.npy")[:2001], np.vstack([[0.1, 0.2, 0.3], index]))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("1,2\n", [], "has 3"),
        ("1,2,3,4\n", [], "has 3"),
        ("1,2,3\n1,0.1,3\n", [], "row 1 (counting from 0), coordinate 2: 0.1 would lose precision"),
        ("1,2,1e100\n", [], "would lose precision"),
        ("1,2,1e300\n", [], "is beyond 1e150"),
        ("1,2,3\n1,nan,3\n", [], "line 2"),
        ("n,x,y,z\na,1,2,3\n", ["--id", "n"], "was built with no --id and no --keep"),
    ],
)
def test_a_refused_append_leaves_the_index_untouched(vicino, index, text, options, words):
    before = contents()
    assert words in vicino("append", "a.vic", "-", *options, stdin=text, status=1).stderr
    assert contents() == before


def test_empty_and_skipped_rows(vicino, index):
    before = contents()
    Path("empty.csv").touch()
    assert "appended no points" in vicino("append", "a.vic", "empty.csv").stderr
    assert contents() == before
    for text in ["1,2,3\nnan,0,0\n4,5,6\n", "nan,0,0\n", "7,8,9\n"]:
        vicino("append", "a.vic", "-", "--skip-invalid", stdin=text)
    assert exported_ids(vicino)[-4:] == [1999, 2000, 2002, 2004]


def test_deleted_points_never_return(vicino, index, scan):
    gone = np.arange(0, 2000, 3)
    np.savetxt("gone.txt", gone)
    assert "deleted 667 points;" in vicino("delete", "a.vic", "--ids", "gone.txt").stderr
    again = change(vicino, "delete", "a.vic", "--ids", "gone.txt")
    assert (again["deleted"], again["absent"], again["unknown"]) == (0, 667, 0)
    assert (info(vicino)["points"], info(vicino)["deleted"]) == (1333, 667)

    kept = np.setdiff1d(np.arange(2000), gone)
    ids, distances = vicino.knn("a.vic", "-k", 3)
    rows, lengths = scan(index[kept], k=3)
    assert np.array_equal(ids[kept], kept[rows])
    assert np.array_equal(distances[kept], lengths)
    assert (ids[gone] == -1).all()
    assert np.isposinf(distances[gone]).all()
    assert vicino("box", "a.vic", "--min", "0,0,0", "--count").rows == [["1333"]]
    assert vicino("radius", "a.vic", "--at", "0,0,0", "-r", 2, "--count").rows == [["0", "1333"]]

    before = vicino("knn", "a.vic", "-k", 3).raw
    compacted = change(vicino, "compact", "a.vic")
    assert compacted["bytes"] < compacted["bytes_before"]
    assert (info(vicino)["deleted"], info(vicino)["next_id"]) == (0, 2000)
    assert vicino("knn", "a.vic", "-k", 3).raw == before
    vicino("export", "a.vic", "-o", "left.npy", "--query-ids", "left-ids.npy")
    assert np.array_equal(np.load("left.npy"), index[kept])
    assert np.array_equal(np.load("left-ids.npy"), kept)


def test_unknown_ids_are_reported(vicino, index):
    result = vicino("delete", "a.vic", "--ids", "-", stdin="5\n2000\n-1\n5\n")
    assert "warning: unknown id 2000, and 1 more: the ids of a.vic are below 2000" in result.stderr
    assert info(vicino)["deleted"] == 1


def test_the_forms_of_a_list_of_ids(vicino, index):
    text = "\ufeffid\r\n 1 \r\n\r\n# a comment\n2.0\r3.000e+00\n+4"
    assert change(vicino, "delete", "a.vic", "--ids", "-", stdin=text)["deleted"] == 4
    assert exported_ids(vicino)[:2] == [0, 5]


@pytest.mark.parametrize(
    "line", ["x", "1,2", "1 2", "1.5", "1.2e+03", "1e3", "0x10", "9" * 20, "1\0", "\x1b[2J", "id"]
)
def test_a_bad_line_deletes_nothing(vicino, index, line):
    before = contents()
    result = vicino("delete", "a.vic", "--ids", "-", stdin=f"1\n\n{line}\n2\n", status=1)
    assert "standard input, line 3: '" in result.stderr
    assert "\x1b" not in result.stderr
    assert contents() == before


def test_delete_a_box(vicino, index):
    low, high = np.float32(0.25), np.float32(0.75)
    inside = (index[:, 0] >= low) & (index[:, 2] <= high) & (index[:, 0] <= 0.5)
    done = change(vicino, "delete", "a.vic", "--min", "0.25,*,*", "--max", "0.5,*,0.75")
    assert done["deleted"] == inside.sum()
    assert exported_ids(vicino) == list(np.flatnonzero(~inside))
    vicino("delete", "a.vic", "--min", "*,*,*")
    assert (info(vicino)["points"], info(vicino)["segments"]) == (0, 0)
    assert list(contents()) == ["catalog.mdb"]
    assert change(vicino, "append", "a.vic", "points.npy")["first_id"] == 2000


@pytest.mark.parametrize(
    "line",
    [
        "delete a.vic",
        "delete a.vic --ids - --min 0,0,0",
        "delete a.vic --min 0,0",
        "delete a.vic --names -",
        "export a.vic --with-ids -o out.npy",
        "knn a.vic -k 1 --columns 1,2",
        "knn a.vic -k 1 --columns 3,2,1",
        "knn a.vic -k 1 --dtype f64",
        "build b.vic a.vic --columns 1-2",
        "build b.vic points.npy --salvage",
    ],
)
def test_wrong_usage(vicino, index, line):
    before = contents()
    vicino(*line.split(), status=2)
    assert contents() == before


def test_options_that_agree_with_an_index_are_accepted(vicino):
    vicino("build", "a.vic", "-", stdin="x,y\n0,0\n3,4\n")
    for columns in ["X,y", "1-2", "1,y"]:
        result = vicino("knn", "a.vic", "-k", 1, "--columns", columns, "--dtype", "f64")
        assert result.rows[0] == ["0", "1", "1", "5"]
    result = vicino("knn", "a.vic", "-", "-k", 1, "--columns", "b,c", stdin="a,b,c\n9,3,3\n")
    assert result.rows == [["0", "1", "1", "1"]]


@pytest.mark.parametrize("command", ["append X points.npy", "compact X", "verify X", "export X"])
@pytest.mark.parametrize("path", ["missing.vic", "points.npy", "."])
def test_only_an_index_will_do(vicino, points, command, path):
    assert path in vicino(*command.replace("X", path).split(), status=1).stderr
    assert vicino.files() == ["points.npy"]


def test_text_columns_follow_every_update(vicino):
    vicino("build", "a.vic", "-", "--id", "code", "--keep", "kind", stdin=STATIONS)
    vicino("append", "a.vic", "-", stdin="y,kind,x,code\n9,sea,8,LHR\n7,sea,6,NEW\n")
    assert "code" in vicino("append", "a.vic", "-", stdin="x,y\n1,1\n", status=1).stderr
    refused = vicino("delete", "a.vic", "--ids", "-", stdin="2\n17\n", status=1)
    assert "use --names" in refused.stderr
    result = vicino("delete", "a.vic", "--names", "-", stdin="LHR\n\n7\n17\nLHR\n")
    assert "lacks 1 of those listed, the first being number 3" in result.stderr
    expected = "code,x,y,kind\n007,1,0,rail\n2,5,5,air\nNEW,6,7,sea\n"
    assert vicino("export", "a.vic").stdout == expected
    assert b"night" in b"".join(contents().values())
    vicino("compact", "a.vic")
    assert b"night" not in b"".join(contents().values())
    assert vicino("export", "a.vic").stdout == expected
    assert vicino("knn", "a.vic", "-k", 1).rows[-1][:3] == ["NEW", "1", "2"]
    vicino("verify", "a.vic")


def test_text_files_merge_and_shrink(vicino):
    random = np.random.default_rng(2)
    rows = [f"{random.bytes(40).hex()},{n},{n % 7}\n" for n in range(50_000)]
    header = "name,x,y\n"
    vicino("build", "a.vic", "-", "--id", "name", stdin=header + "".join(rows[:43_000]))
    for first, end in [(43_000, 49_000), (49_000, 49_990), (49_990, 50_000)]:
        vicino("append", "a.vic", "-", stdin=header + "".join(rows[first:end]))
    assert len(contents()) == 1 + info(vicino)["segments"] + 3
    assert vicino("export", "a.vic").stdout == header + "".join(rows)
    names = "".join(row.split(",")[0] + "\n" for row in rows[:45_000])
    done = change(vicino, "delete", "a.vic", "--names", "-", stdin=names * 2)
    assert (done["deleted"], done["unknown"]) == (45_000, 0)
    assert done["bytes"] < done["bytes_before"] / 5
    assert vicino("export", "a.vic").stdout == header + "".join(rows[45_000:])
    vicino("verify", "a.vic")


@pytest.mark.parametrize(
    "line", ["append a.vic points.npy", "compact a.vic", "build a.vic points.npy --force"]
)
def test_a_second_writer_waits_or_is_told(vicino, index, line):
    with another_writer():
        assert "another writer" in vicino(*line.split(), "--no-wait", status=1).stderr
        assert len(vicino("knn", "a.vic", "-k", 1).rows) == 2000
        cancelled, patient = vicino.start(*line.split()), vicino.start(*line.split())
        for waiter in (cancelled, patient):
            assert b"waiting for another writer" in waiter.stderr.readline()
        cancelled.send_signal(signal.SIGINT)
        assert cancelled.wait() == -signal.SIGINT
        assert patient.poll() is None
    assert patient.wait() == 0


def test_writers_in_several_processes_lose_nothing(vicino, index):
    writers = [vicino.start("append", "a.vic", "points.npy", "--json") for _ in range(4)]
    firsts = sorted(json.loads(writer.communicate()[0])["first_id"] for writer in writers)
    assert firsts == [2000, 4000, 6000, 8000]
    assert info(vicino)["points"] == 10_000


@pytest.mark.parametrize("limit", [0, 5000, 20_000, 43_000])
@pytest.mark.parametrize(
    "line", ["append a.vic points.npy", "compact a.vic", "build a.vic points.npy --force"]
)
def test_a_file_size_limit_leaves_the_index_as_it_was(vicino, index, line, limit):
    vicino("delete", "a.vic", "--ids", "-", stdin="7\n")
    before, files = contents(), vicino.files()

    def set_limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    assert "make room" in vicino(*line.split(), preexec_fn=set_limit, status=1).stderr
    assert (contents(), vicino.files()) == (before, files)


def test_a_read_only_copy_can_be_queried(vicino, index):
    vicino("delete", "a.vic", "--ids", "-", stdin="7\n")
    shutil.copytree("a.vic", "media/copy.vic")
    subprocess.run(["chmod", "-R", "a-w", "media"], check=True)
    # Root ignores permissions until it gives up this capability.
    as_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    try:
        for line in ["knn X -k 2", "export X", "verify X"]:
            copied = vicino(*line.replace("X", "media/copy.vic").split(), wrapper=as_user)
            assert copied.raw == vicino(*line.replace("X", "a.vic").split()).raw
        refused = vicino("compact", "media/copy.vic", wrapper=as_user, status=1)
        assert "cannot change media/copy.vic" in refused.stderr
    finally:
        subprocess.run(["chmod", "-R", "u+w", "media"], check=True)


def test_new_files_keep_the_permissions_of_the_index(vicino, index):
    Path("a.vic/catalog.mdb").chmod(0o640)
    vicino("append", "a.vic", "points.npy", umask=0o077)
    assert {path.stat().st_mode & 0o777 for path in Path("a.vic").iterdir()} == {0o640}


def test_updates_keep_to_the_budget(vicino):
    budget = 20 << 20
    vicino("generate", "uniform", "-n", "1.5e6", "-d", 3, "-o", "big.npy")
    Path("ids.txt").write_text("\n".join(map(str, range(0, 3_000_000, 3))))
    vicino("build", "a.vic", "big.npy")
    for line in [
        "append a.vic big.npy",
        "delete a.vic --ids ids.txt",
        "delete a.vic --min 0.9,*,*",
        "verify a.vic",
        "export a.vic --salvage -o out.npy",
        "compact a.vic",
    ]:
        assert vicino.peak_memory(*line.split(), "--memory", budget) <= budget, line
    assert info(vicino)["points"] == len(np.load("out.npy", mmap_mode="r"))
