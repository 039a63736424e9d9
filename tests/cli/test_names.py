"""--id, --query-id and --keep."""

import csv
import io
import json

import numpy as np
import pytest

PLACES = "code,x,y,kind\nLHR,0,0,air\n007,3,4,spy\nZürich,3,5,town\n"
JOINED = [["LHR", "1", "007", "5"], ["007", "1", "Zürich", "1"], ["Zürich", "1", "007", "1"]]
AWKWARD = ["a,b", 'say "hi"', "two\nlines", "tab\there", "a;b", "#1", "-5", "0012", "x" * 30_000]
FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", '=HYPERLINK("x","y")']


@pytest.fixture(autouse=True)
def places(vicino):
    (vicino.folder / "places.csv").write_text(PLACES)
    (vicino.folder / "asked.csv").write_text("who,x,y\nme,0,1\nyou,3,9\n")


def save_named(path, names, coordinates):
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["name", "x", "y"])
        writer.writerows([name, *point] for name, point in zip(names, coordinates, strict=True))


def read_rows(text, delimiter=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))[1:]


def test_a_self_join_shows_names_on_both_sides(vicino):
    assert vicino("knn", "places.csv", "-k", 1, "--id", "code").rows == JOINED
    assert vicino("knn", "-", "-k", 1, "--id", 1, stdin=PLACES).rows == JOINED
    any_order = vicino("knn", "places.csv", "-k", 1, "--id", "code", "--order", "any")
    assert sorted(any_order.rows) == sorted(JOINED)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--id", "code"], [["0", "LHR"], ["1", "Zürich"]]),
        (["--query-id", "who"], [["me", "0"], ["you", "2"]]),
        (
            ["--id", "code", "--query-id", "who", "--keep", "kind"],
            [["me", "LHR"], ["you", "Zürich"]],
        ),
    ],
)
def test_each_side_has_its_own_names(vicino, options, expected):
    rows = vicino("knn", "places.csv", "asked.csv", "-k", 1, *options).rows
    assert [[row[0], row[2]] for row in rows] == expected


def test_an_index_stores_its_text_columns(vicino):
    options = ["--columns", "x,y", "--id", "code", "--keep", "kind,x"]
    vicino("build", "places.vic", "places.csv", *options)
    vicino("build", "asked.vic", "asked.csv", "--id", "who")
    (vicino.folder / "places.csv").unlink()
    info = json.loads(vicino("info", "places.vic", "--json").stdout)
    assert (info["id_column"], info["kept_columns"]) == ("code", ["kind", "x"])
    assert info["bytes"] == sum(f.stat().st_size for f in vicino.folder.glob("places.vic/*"))
    assert vicino("knn", "places.vic", "-k", 1).rows == JOINED
    expected = [["me", "1", "LHR", "1"], ["you", "1", "Zürich", "4"]]
    assert vicino("knn", "places.vic", "asked.csv", "-k", 1, "--query-id", "who").rows == expected
    assert vicino("knn", "places.vic", "asked.vic", "-k", 1).rows == expected
    assert vicino.knn("places.vic", "-k", 1)[0].tolist() == [[1], [2], [1]]


def test_a_replaced_index_drops_the_old_names(vicino):
    vicino("build", "plain.vic", "places.csv")
    vicino("build", "places.vic", "places.csv", "--id", "code")
    vicino("build", "places.vic", "places.csv", "--force")
    info = json.loads(vicino("info", "places.vic", "--json").stdout)
    assert (info["id_column"], info["kept_columns"]) == (None, [])
    counts = {len(list((vicino.folder / name).iterdir())) for name in ("plain.vic", "places.vic")}
    assert len(counts) == 1


def test_names_follow_their_rows_past_skipped_ones_and_across_files(vicino):
    (vicino.folder / "more.csv").write_text("code,x,y,kind\nbad,,1,\nnew,0,1,\nworse,1,nan,\n")
    vicino("build", "all.vic", "places.csv", "more.csv", "--id", "code", "--skip-invalid")
    rows = vicino("knn", "all.vic", "-k", 1).rows
    assert rows == [["LHR", "1", "new", "1"], *JOINED[1:], ["new", "1", "LHR", "1"]]


@pytest.mark.parametrize(("format_name", "delimiter"), [("csv", ","), ("tsv", "\t")])
def test_text_stays_text(vicino, format_name, delimiter):
    names = AWKWARD + FORMULAS
    save_named(vicino.folder / "odd.csv", names, [(i, 0) for i in range(len(names))])
    command = ["knn", "odd.csv", "-k", 1, "--id", "name", "--include-self"]
    command += ["--output-format", format_name]
    guarded = AWKWARD + ["'" + formula for formula in FORMULAS]
    for options, expected in ([], guarded), (["--raw-text"], names):
        rows = read_rows(vicino(*command, *options).stdout, delimiter)
        assert rows == [[name, "1", name, "0"] for name in expected]


def test_names_may_be_far_larger_than_the_budget(vicino):
    random = np.random.default_rng(3)
    count = 40_000
    names = [f"{i}-{random.bytes(20).hex() * 40}" for i in range(count)]
    save_named(vicino.folder / "long.csv", names, random.random((count, 2)).tolist())
    command = ["knn", "long.csv", "-k", 1, "--id", "name"]
    nearest = vicino.knn(*command[1:])[0][:, 0]
    peak = vicino.peak_memory(*command, "--memory", "40M", "-o", "out.csv")
    assert peak <= 40 << 20 < sum(map(len, names))
    rows = [line.split(",") for line in (vicino.folder / "out.csv").read_text().splitlines()[1:]]
    assert [row[0] for row in rows] == names
    assert [row[2] for row in rows] == [names[i] for i in nearest]


def test_damaged_names_are_reported(vicino):
    vicino("build", "places.vic", "places.csv", "--id", "code")
    (path,) = [f for f in (vicino.folder / "places.vic").iterdir() if b"LHR" in f.read_bytes()]
    path.write_bytes(path.read_bytes().replace(b"LHR", b"LGW"))
    result = vicino("knn", "places.vic", "-k", 1, "-o", "out.csv", status=1)
    assert f"{path.name} is damaged" in result.stderr
    assert "out.csv" not in vicino.files()


def test_too_much_text_for_one_point_is_refused(vicino):
    save_named(vicino.folder / "big.csv", ["a", "b" * 300_000], [(0, 0), (1, 1)])
    result = vicino("build", "big.vic", "big.csv", "--id", "name", status=1)
    assert "big.csv, line 3" in result.stderr
    assert not any("big.vic" in name for name in vicino.files())


def test_misplaced_options_are_explained(vicino):
    vicino("build", "places.vic", "places.csv")
    result = vicino("knn", "places.vic", "asked.csv", "-k", 1, "--id", "who", status=2)
    assert "--query-id" in result.stderr
    assert "--id" in vicino("knn", "places.csv", "-k", 1, "--query-id", "code", status=2).stderr
    assert "row numbers" in vicino("knn", "places.csv", "-k", 1, "--id", 1, "-o", "a.npy").stderr
