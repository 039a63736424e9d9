"""A directory as input stands for its points files, and as output gets one file for each."""

import gzip
import re
import resource
import shutil
import signal
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

from joining import MIB, few_descriptors, parse, save, temporary_bytes
from las_files import load_las, random_las

POINTS = np.random.default_rng(4).random((90, 2)).round(5)
# In the order of their names' bytes.
PARTS = ["10.csv", "9.csv", "B.csv", "a b.csv", "a.csv"]


@pytest.fixture
def parts(vicino):
    """The folder parts, and the same rows in whole.csv."""
    Path("parts").mkdir()
    for number in (3, 0, 4, 2, 1):
        save(f"parts/{PARTS[number]}", POINTS[18 * number :][:18], first=18 * number)
    save("whole.csv", POINTS)


def contents(folder):
    return {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}


def concatenated(folder):
    tables = [parse(path) for path in sorted(Path(folder).iterdir())]
    assert all(table[0] == tables[0][0] for table in tables)
    return [tables[0][0], *(row for table in tables for row in table[1:])]


# ---- As input ----


@pytest.mark.parametrize(
    "line",
    [
        "knn {} -k 2 --id name",
        "knn whole.csv {} -k 2",
        "join {}",
        "join {} whole.csv -k 2",
        "join whole.csv {}",
        "radius {} -r 0.1",
        "pairs {} -n 5",
        "box {} --min 0,0 --max 0.5,0.5",
        "entropy {}",
        "mi {} --x x --y y",
        "transfer-entropy {} --source x --target y",
        "classify {} whole.csv --target name -k 1",
        "regress {} whole.csv --columns x --target y -k 2",
        "build --force a.vic {} --id name && vicino export a.vic",
        "build --force a.vic whole.csv && vicino append a.vic {} && vicino export a.vic",
    ],
)
def test_a_directory_is_its_files_in_name_order(vicino, parts, line):
    results = [vicino.shell("vicino " + line.format(name)) for name in ["parts", "whole.csv"]]
    assert [result.status for result in results] == [0, 0], results[0].stderr
    assert results[0].stdout == results[1].stdout != ""


def test_a_directory_can_be_plotted(vicino, parts):
    for name in ["parts", "whole.csv"]:
        vicino("plot", name, "-o", f"{name}.svg")
    untitled = Path("parts.svg").read_text().replace("parts/10.csv (with 4 more)", "whole.csv")
    assert untitled == Path("whole.csv.svg").read_text()


def test_other_entries_are_passed_over(vicino, parts):
    for name in ["README.md", "notes.txt", ".hidden.csv", "_SUCCESS", "a.prj"]:
        Path("parts", name).write_text("1,2,3\n")
    assert vicino("join", "parts").raw == vicino("join", "whole.csv").raw
    Path("parts/nested.csv").mkdir()
    save("parts/nested.csv/c.csv", POINTS)
    result = vicino("join", "parts")
    assert result.raw == vicino("join", "whole.csv").raw
    assert "nested.csv" in result.stderr


def test_a_directory_without_points_files_is_refused_and_its_files_can_be_named(vicino):
    Path("parts").mkdir()
    save("parts/points.unknown", POINTS)
    assert "give the files themselves" in vicino("join", "parts", status=1).stderr
    assert len(vicino("join", "parts/points.unknown").rows) == len(POINTS)


def test_files_may_order_their_columns_differently(vicino):
    Path("parts").mkdir()
    Path("parts/a.csv").write_text("name,x,y\na,0,0\n")
    Path("parts/b.csv").write_text("y;name;x\n4;b;3\n")
    assert vicino("join", "parts").rows == [[*"a00b345"], [*"b34a005"]]


def test_files_with_other_columns_need_a_directory(vicino, parts):
    Path("parts/c.csv").write_text("name,x,y,more\nq,5,5,007\n")
    assert "directory" in vicino("join", "whole.csv", "parts", status=1).stderr
    vicino("join", "whole.csv", "parts", "-o", "out/")
    assert parse(Path("out/c.csv"))[1][:4] == ["q", "5", "5", "007"]


# ---- As output ----


@pytest.mark.parametrize("output", ["new/", "existing", "existing/"])
@pytest.mark.parametrize("flags", ["", "-k 3 --ties all", "--how inner --max-distance 0.01"])
def test_each_file_gets_its_own_rows_and_tiles_have_no_seams(vicino, parts, output, flags):
    Path("existing").mkdir()
    Path("parts/empty.csv").write_text("name,x,y\n")
    vicino("join", "parts", *flags.split(), "-o", output)
    assert [*contents(output)] == [*PARTS, "empty.csv"]
    assert concatenated(output) == parse(vicino("join", "whole.csv", *flags.split()).stdout)
    for number, name in enumerate(PARTS):
        assert all(int(row[0][1:]) // 18 == number for row in parse(Path(output, name))[1:])
    assert not [name for name in vicino.files() if Path(name).name.startswith(".")]


def test_each_output_is_in_the_format_of_its_input(vicino):
    Path("parts").mkdir()
    Path("origin.csv").write_text("x,y,z\n0,0,0\n")
    Path("parts/a.csv.gz").write_bytes(gzip.compress(b"x,y,z\n3,4,0\n"))
    Path("parts/b.tsv").write_text("x\ty\tz\n0\t0\t2\n")
    Path("parts/c.xyz").write_text("0 0 7\n")
    Path("parts/d.csv").write_text("x;y;z\n0;0;1,5\n")
    Path("parts/e.csv.zst").write_bytes(subprocess.check_output(["zstd", "-qc", "origin.csv"]))
    cloud = random_las(1)
    cloud.save("parts/f.las")
    vicino("join", "origin.csv", "parts", "--keep-none", "-o", "out/")
    *texts, _, _ = contents("out").items()
    assert dict(texts) == {
        "a.csv": b"x,y,z,distance\n3,4,0,5\n",
        "b.tsv": b"x\ty\tz\tdistance\n0\t0\t2\t2\n",
        "c.xyz": b"0 0 7 7\n",
        "d.csv": b"x;y;z;distance\n0;0;1,5;1,5\n",
    }
    assert subprocess.check_output(["zstd", "-dc", "out/e.csv.zst"]).endswith(b"\n0,0,0,0\n")
    np.testing.assert_array_equal(load_las("out/f.las").records[:, :-8], cloud.records)

    line = ["join", "origin.csv", "parts", "--keep", "z", "-o", "kept/"]
    assert "--output-format" in vicino(*line, status=2).stderr
    vicino(*line, "--output-format", "csv")
    assert [*contents("kept")] == [f"{stem}.csv" for stem in "abcdef"]


def test_an_existing_directory_keeps_its_other_files(vicino, parts):
    Path("out").mkdir()
    Path("out/a.csv").write_text("old")
    Path("out/a.csv").chmod(0o600)
    Path("out/other.csv").write_text("mine")
    vicino("join", "parts", "-o", "out")
    vicino("join", "parts", "-o", "fresh/")
    assert contents("out") == contents("fresh") | {"other.csv": b"mine"}
    assert Path("out/a.csv").stat().st_mode & 0o777 == 0o600
    assert Path("fresh").stat().st_mode == Path("out").stat().st_mode


def small_files():
    resource.setrlimit(resource.RLIMIT_FSIZE, (MIB, MIB))


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize("fault", ["invalid", "clash", "too large"])
def test_a_failure_in_the_last_file_leaves_none(vicino, parts, exists, fault):
    last = {"invalid": "name,x,y\nq,1,?\n", "clash": "x,y,distance\n1,1,1\n"}
    Path("parts/z.csv").write_text(last.get(fault, "name,x,y\n" + f"{'q' * 2000},1,1\n" * 1000))
    if exists:
        Path("out").mkdir()
        Path("out/9.csv").write_text("old")
    before = vicino.files()
    line = ["join", "whole.csv", "parts", "--columns", "x,y", "-o", "out/"]
    vicino(*line, status=2 if fault == "clash" else 1, preexec_fn=small_files)
    assert vicino.files() == before
    assert not exists or contents("out") == {"9.csv": b"old"}


@pytest.mark.parametrize(
    "line",
    [
        "parts -o parts",
        "whole.csv parts -o parts/../parts/",
        "whole.csv parts -o link/",
        "parts other -o parts",
        "whole.csv -o .",
        "parts -o parts/a.csv",
    ],
)
def test_no_output_replaces_an_input(vicino, parts, line):
    Path("link").symlink_to("parts")
    shutil.copytree("parts", "other")
    before = vicino.files(), contents("parts"), Path("whole.csv").read_bytes()
    assert "input" in vicino("join", *line.split(), status=None).stderr
    assert (vicino.files(), contents("parts"), Path("whole.csv").read_bytes()) == before


@pytest.mark.parametrize(
    ("setup", "line", "words", "remedy"),
    [
        ("gzip -k parts/a.csv", "parts -o out/", "rename", "mv parts/a.csv.gz parts/c.csv.gz"),
        ("mkdir -p out/a.csv", "parts -o out/", "a.csv", "rmdir out/a.csv"),
        ("true", "parts -o deep/out/", "create it", "mkdir deep"),
        ("touch out", "parts -o out/", "out", "rm out"),
    ],
)
def test_the_remedy_of_a_refusal_works(vicino, parts, setup, line, words, remedy):
    assert vicino.shell(setup).status == 0
    before = vicino.files()
    refusal = vicino("join", *line.split(), status=None)
    assert refusal.status in {1, 2}
    assert words in refusal.stderr
    assert vicino.files() == before
    assert vicino.shell(f"{remedy} && vicino join {line}").status == 0


@pytest.mark.parametrize("source", ["-", "a.vic"])
def test_an_input_without_a_name_needs_an_output_file(vicino, parts, source):
    vicino("build", "a.vic", "whole.csv")
    stdin = Path("whole.csv").read_bytes()
    assert "output file" in vicino("join", source, "-o", "out/", stdin=stdin, status=2).stderr
    assert not Path("out").exists()
    vicino("join", source, "-o", "out.csv", stdin=stdin)


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_job_that_is_stopped_leaves_no_output(vicino, parts, exists, ending):
    """It waits for the end of its data, once it has taken more of that than a pipe holds."""
    if exists:
        Path("out").mkdir()
    before = vicino.files()
    process = vicino.start("join", "-", "parts", "-o", "out/", stdin=subprocess.PIPE)
    process.stdin.write(b"x,y\n" + b"1,2\n" * MIB)
    process.stdin.flush()
    process.send_signal(ending)
    process.communicate()
    assert process.returncode in {-ending, 128 + ending}
    left = vicino.files()
    shown = [name for name in left if not re.search(r"(^|/)\.", name)]
    assert (shown if ending == signal.SIGKILL else left) == before
    vicino("join", "parts", "-o", "out/")
    assert vicino.files() == sorted({*before, "out", *(f"out/{name}" for name in PARTS)})


def test_a_format_that_is_not_written_needs_another(vicino):
    Path("parts").mkdir()
    Path("parts/a.fvecs").write_bytes(struct.pack("<i3fi3f", 3, 0, 0, 0, 3, 3, 4, 0))
    line = ["join", "parts", "--keep-none", "-o", "out/"]
    assert "--output-format csv" in vicino(*line, status=2).stderr
    vicino(*line, "--output-format", "csv")
    assert contents("out") == {"a.csv": b"x,y,z,distance\n0,0,0,5\n3,4,0,5\n"}


def test_thousands_of_files_need_few_descriptors(vicino):
    """The cells exceed the budget, so they are fetched by sorting. Points come in pairs."""
    files, each = 2000, 50
    places = np.random.default_rng(5).permutation(files * each).tolist()
    lines = [f"{place:_>150},{place // 2},{place % 2 / 4}" for place in range(len(places))]
    Path("parts").mkdir()
    right = {}
    for number in range(files):
        own, name = places[number * each :][:each], f"{number:04}.csv"
        Path("parts", name).write_text("name,x,y\n" + "".join(f"{lines[i]}\n" for i in own))
        rows = "".join(f"{lines[i]},{lines[i ^ 1]},0.25\n" for i in own)
        right[name] = f"name,x,y,name_right,x_right,y_right,distance\n{rows}".encode()
    line = ["join", "parts", "-o", "out/", "--threads", 8, "--memory", "20M", "--stats"]
    result = vicino(*line, preexec_fn=few_descriptors)
    assert contents("out") == right
    assert temporary_bytes(result) > sum(map(len, right.values()))


def test_a_name_without_its_slash_gets_one_file_and_a_warning(vicino, parts):
    job = ["cluster", "-r", 0.1, "--columns", "x,y"]
    assert "end its name with /" in vicino(*job, "parts", "-o", "labelled").stderr
    assert Path("labelled").read_text() == vicino(*job, "whole.csv").stdout
    for rest in ("whole.csv -o one", "parts -o one.csv", "parts -o one --output-format csv"):
        assert "end its name" not in vicino(*job, *rest.split()).stderr
