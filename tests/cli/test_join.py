"""`vicino join` on tables: the matches, the cells, the names and the budget."""

import filecmp
import gzip
import os
import random
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from joining import MIB, euclidean, flags_of, least_budget, matches, parse, save, temporary_bytes

RANDOM = np.random.default_rng(11)
POINT_SETS = {
    "uniform": (RANDOM.random((400, 3)) * 12, RANDOM.random((150, 3)) * 14),
    "lattice": (RANDOM.integers(0, 12, (300, 2)) * 1.0, RANDOM.integers(0, 30, (150, 2)) / 2),
    "piles": (RANDOM.integers(0, 2, (280, 2)) * 5.0, RANDOM.integers(0, 12, (40, 2)) / 2),
}
QUESTIONS = [
    {},
    {"k": 3},
    {"limit": 1},
    {"k": 4, "limit": 1, "how": "inner"},
    {"limit": 1, "how": "anti"},
    {"k": 2, "limit": 0.5, "how": "anti", "ties": "all"},
    {"ties": "all"},
    {"k": 3, "limit": 1.5, "ties": "all"},
    {"limit": 0, "how": "inner", "ties": "all"},
    {"k": 2, "ties": "all", "exclude_coincident": True},
]


def found(result):
    """As `matches` gives them, for tables from `save`."""
    header, *rows = parse(result.stdout)
    answers = []
    for cells in (dict(zip(header, row, strict=True)) for row in rows):
        query = int(cells["name"][1:])
        if cells.get("distance"):
            match = int(cells["name_right"][1:]), float(cells["distance"])
            answers.append((query, int(cells.get("rank", 0)), *match))
        else:
            added = [name for name in header if re.search("_right$|^rank$", name)]
            assert not any(cells[name] for name in added)
            answers.append((query, None, None, None))
    return answers


def expected(data, queries=None, **options):
    """With k = 1 there is no column of ranks."""
    rows = matches(data, queries, **options)
    return rows if options.get("k", 1) > 1 else [(q, rank and 0, n, d) for q, rank, n, d in rows]


@pytest.fixture
def tables(vicino):
    Path("stations.csv").write_text("station,x,y\nNorth,0,10\n007,0,0\n")
    Path("trips.csv").write_text("trip,x,y\na,3,4.0\nb,0,9\nc,100,10\n")
    return "stations.csv", "trips.csv"


# ---- Public data ----


def test_each_zip_code_gets_its_nearest_airport(vicino, data_dir):
    inputs = data_dir / "us-airports.csv", data_dir / "zipcodes.csv"
    airports, zip_codes = map(parse, inputs)
    header, *rows = parse(vicino("join", *inputs, "--raw-text").stdout)
    width = len(zip_codes[0])
    assert [row[:width] for row in [header, *rows]] == zip_codes
    assert {tuple(row[width:-1]) for row in rows} <= {*map(tuple, airports)}
    assert np.mean([float(row[-1]) for row in rows]) == pytest.approx(17662.9347, abs=5e-5)
    (first,) = (row for row in rows if row[0] == "00501")
    assert "FOK" in first[width:]
    assert float(first[-1]) == pytest.approx(8759.151, abs=5e-4)
    near = vicino("join", *inputs, "--raw-text", "--max-distance", "10km", "--how", "inner")
    assert parse(near.stdout)[1:] == [row for row in rows if float(row[-1]) <= 10_000]
    assert len(near.rows) == 13_632


# ---- The matches ----


@pytest.mark.parametrize("kind", POINT_SETS)
@pytest.mark.parametrize("is_self_join", [False, True])
def test_the_matches_are_those_of_a_scan(vicino, kind, is_self_join):
    data, queries = POINT_SETS[kind]
    save("data.csv", data)
    save("queries.csv", queries)
    inputs = ["data.csv"] if is_self_join else ["data.csv", "queries.csv"]
    with_self = [{"include_self": True}, {"include_self": True, "k": 2, "ties": "all"}]
    for options in QUESTIONS + with_self * is_self_join:
        right = expected(data, None if is_self_join else queries, **options)
        assert found(vicino("join", *inputs, *flags_of(options))) == right, options


@pytest.mark.parametrize(
    ("flags", "norm"),
    [
        ("--metric manhattan", lambda gaps: gaps.sum(1)),
        ("--metric chebyshev", lambda gaps: gaps.max(1)),
        ("--metric chebyshev --tree vp", lambda gaps: gaps.max(1)),
        ("--metric hamming", lambda gaps: (gaps > 0).sum(1)),
        ("--period 15", lambda gaps: euclidean(np.minimum(gaps, 15 - gaps))),
        *[(f"--tree {tree}", euclidean) for tree in ["vp", "quad"]],
        ("--split sliding-midpoint --leaf-size 16", euclidean),
        *[
            (f"--method {method}", euclidean)
            for method in ["brute", "sweep", "sweep-alternate", "strips-fixed", "strips-equal"]
        ],
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_metric_and_method_finds_all_the_ties(vicino, flags, norm):
    data, queries = POINT_SETS["lattice"]
    save("data.csv", data)
    save("queries.csv", queries)
    line = [*flags.split(), "-k", 2, "--ties", "all"]
    for inputs, own in [(["data.csv", "queries.csv"], queries), (["data.csv"], None)]:
        right = expected(data, own, k=2, ties="all", norm=norm)
        assert found(vicino("join", *inputs, *line)) == right


@pytest.mark.parametrize(
    ("names", "flags", "degree"),
    [
        ("lat,lon", "--max-distance 200km", np.radians(6_371_008.8)),
        ("dec,ra", "--max-distance 90arcmin --metric sky", 1),
    ],
)
def test_ties_on_a_sphere(vicino, names, flags, degree):
    Path("data.csv").write_text(f"name,{names}\np0,0,1\np1,0,3\np2,1,0\np3,-1,0\np4,0,1\n")
    Path("queries.csv").write_text(f"name,{names}\np0,0,0\np1,50,50\n")
    rows = found(vicino("join", "data.csv", "queries.csv", "--ties", "all", *flags.split()))
    right = [(0, 0, neighbor, pytest.approx(degree)) for neighbor in (0, 2, 3, 4)]
    assert rows == [*right, (1, None, None, None)]


@pytest.mark.parametrize("k", [2, 5, 10**12])
@pytest.mark.parametrize("ties", ["first", "all"])
def test_k_may_exceed_the_data(vicino, k, ties):
    data = np.array([[0.0, 0], [3, 4]])
    save("data.csv", data)
    assert found(vicino("join", "data.csv", "-k", k, "--ties", ties)) == expected(data, k=k)


def test_empty_tables(vicino, tables):
    Path("none.csv").write_text("name,x,y\n")
    alone = vicino("join", "none.csv", "trips.csv").stdout
    assert alone.splitlines()[:2] == ["trip,x,y,name,x_right,y_right,distance", "a,3,4.0,,,,"]
    assert vicino("join", "none.csv", "trips.csv", "--how", "inner").rows == []
    anti = vicino("join", "none.csv", "trips.csv", "--how", "anti")
    assert anti.raw == Path("trips.csv").read_bytes()
    header = "name,x,y,station,x_right,y_right,distance\n"
    assert vicino("join", "stations.csv", "none.csv").stdout == header


@pytest.mark.parametrize("sides", ["data", "queries", "data queries", "self"])
def test_an_index_gives_the_rows_that_are_not_deleted(vicino, sides):
    points = dict(zip(["data", "queries"], map(np.copy, POINT_SETS["lattice"]), strict=True))
    paths = {side: f"{side}.csv" for side in points}
    for side, own in points.items():
        save(paths[side], own)
        if side in sides.replace("self", "data"):
            paths[side] = f"{side}.vic"
            save("first.csv", own[:100])
            save("later.csv", own[100:], first=100)
            vicino("build", paths[side], "first.csv", "--id", "name")
            vicino("append", paths[side], "later.csv")
            gone = [0, *range(40, 120, 3), len(own) - 1]
            vicino("delete", paths[side], "--ids", "-", stdin="\n".join(map(str, gone)))
            own[gone] = np.nan
    if sides == "self":
        del points["queries"], paths["queries"]
    asking = [*points.values()][-1]
    for options in QUESTIONS:
        rows = expected(*points.values(), **options)
        right = [row for row in rows if not np.isnan(asking[row[0], 0])]
        assert found(vicino("join", *paths.values(), *flags_of(options))) == right, options


def test_an_index_gives_its_id_column_coordinates_and_kept_columns(vicino):
    Path("a.csv").write_text('note,x,lost,y,name\n"a, b",0,1,0,007\n,3,2,4.5,B\n')
    vicino("build", "a.vic", "a.csv", "--columns", "x,y", "--id", "name", "--keep", "note")
    assert [row[:-1] for row in parse(vicino("join", "a.vic", "--keep", "note,y").stdout)] == [
        ["name", "x", "y", "note", "note_right", "y_right"],
        ["007", "0", "0", "a, b", "", "4.5"],
        ["B", "3", "4.5", "", "a, b", "0"],
    ]


def test_a_skipped_row_comes_back_with_no_match_and_is_no_match(vicino):
    data, queries = map(np.copy, POINT_SETS["lattice"])
    data[[0, 7, 8, -1], 0] = queries[[0, 1, 70, -1], 1] = np.nan
    save("data.csv", data)
    save("queries.csv", queries)
    assert "--skip-invalid" in vicino("join", "data.csv", "queries.csv", status=1).stderr
    for options in QUESTIONS:
        line = ["--skip-invalid", *flags_of(options)]
        both = vicino("join", "data.csv", "queries.csv", *line)
        assert found(both) == expected(data, queries, **options), options
        assert found(vicino("join", "data.csv", *line)) == expected(data, **options), options


def test_each_side_has_its_own_coordinate_columns(vicino):
    Path("data.csv").write_text("e,n,x\n0,0,far\n10,10,near\n")
    Path("queries.csv").write_text("b,a\n10,9\n")
    result = vicino("join", "data.csv", "queries.csv", "--columns", "e,n", "--query-columns", "a,b")
    assert result.stdout == "b,a,e,n,x,distance\n10,9,10,10,near,1\n"


# ---- The cells ----

WORDS = [
    "007",
    "1e3",
    "-5",
    "+1.50",
    "NaN",
    "",
    "",
    "a b",
    "é",
    "€s",
    "5'",
    "2024-01-02",
    "\\",
    "x",
]
AWKWARD = [*',;|\t"\n #=@-%', "\r\n", '""', "=SUM(A1)", "//"]
SPELLINGS = ["{:.0f}", "{:.2f}", "{:08.3f}", "{:.4e}", "{:+.1f}"]


def random_table(chance, prefix, rows, decimal="."):
    """Its columns are in any order. Returns the cells, with the header, and the points."""
    names = ["x", "y", *(f"{prefix}{column}" for column in range(chance.randint(1, 4)))]
    chance.shuffle(names)
    cells, points = [names], []
    for _ in range(rows):
        point = {axis: chance.choice(SPELLINGS).format(chance.uniform(-90, 90)) for axis in "xy"}
        points.append([float(point[axis]) for axis in "xy"])
        row = {axis: text.replace(".", decimal) for axis, text in point.items()}
        for name in names:
            pieces = chance.choice([WORDS, WORDS + AWKWARD])
            row.setdefault(name, "".join(chance.choices(pieces, k=chance.choice([1, 1, 2, 5]))))
        cells.append([row[name] for name in names])
    return cells, np.array(points)


def as_text(chance, cells, delimiter, line_end, has_comments):
    def written(cell):
        must = re.search(rf'["\r\n\t{delimiter}]|^[ #%/]| $', cell)
        return '"' + cell.replace('"', '""') + '"' if must or chance.random() < 0.1 else cell

    lines = ["# made for a test"] * has_comments
    for row in cells:
        lines += [delimiter.join(map(written, row))]
        lines += [chance.choice(["", "# a note"])] * (has_comments and chance.random() < 0.1)
    return line_end.join(lines) + chance.choice(["", line_end])


def guarded(cell):
    is_formula = re.match(r"[ \n]*[=+\-@\t\r]", cell)
    is_number = re.fullmatch(r"[ \n]*[-+]([\d.,]+|\d+\.?\d*e[-+]?\d+)", cell)
    return "'" + cell if is_formula and not is_number else cell


@pytest.mark.parametrize("seed", range(40))
def test_taking_the_new_columns_off_gives_back_the_cells(vicino, seed):
    chance = random.Random(seed)
    delimiter, decimal = chance.choice([",.", ",.", ";,", ";.", "\t.", "\t,", "|."])
    encoding = chance.choice(["utf-8", "utf-8", "utf-8-sig", "cp1252", "utf-16"])
    data, points = random_table(chance, "d", 30, decimal)
    queries, places = random_table(chance, "q", chance.choice([1, 60, 60, 5000]), decimal)
    names, contents = [], []
    for stem, cells in [("data", data), ("queries", queries)]:
        line_end = chance.choice(["\n", "\r\n", "\r"])
        content = as_text(chance, cells, delimiter, line_end, seed % 3 == 0).encode(encoding)
        extension = chance.choice(["", "", ".gz", ".zst"])
        if extension == ".zst":
            content = subprocess.check_output(["zstd", "-q"], input=content)
        contents.append(gzip.compress(content) if extension == ".gz" else content)
        names.append(f"{stem}.csv{extension}")
        Path(names[-1]).write_bytes(contents[-1])
    piped = chance.choice([0, 1, None, None])
    names = ["-" if side == piped else name for side, name in enumerate(names)]
    form, separator = chance.choice([("csv", ","), ("tsv", "\t")])
    line = ["join", *names, "--output-format", form, "--columns", "x,y", "--decimal", decimal]
    line += ["--delimiter", delimiter]
    stdin = b"" if piped is None else contents[piped]
    nearest = matches(points, places)

    header, *rows = parse(vicino(*line, "--raw-text", stdin=stdin).stdout, separator)
    added = [name + "_right" * (name in "xy") for name in data[0]]
    assert header == [*queries[0], *added, "distance"]
    assert [row[:-1] for row in rows] == [queries[q + 1] + data[n + 1] for q, _, n, _ in nearest]
    assert [float(row[-1]) for row in rows] == [match[3] for match in nearest]
    if decimal == ".":
        safe = parse(vicino(*line, stdin=stdin).stdout, separator)[1:]
        assert safe == [[*map(guarded, row)] for row in rows]


def test_a_negative_number_with_a_decimal_comma_is_no_formula(vicino):
    Path("a.csv").write_text("x;y\n-1,5;2,25\n-1,5;-0,75\n")
    rows = parse(vicino("join", "a.csv", "--keep-none").stdout)
    assert rows == [["x", "y", "distance"], ["-1,5", "2,25", "3"], ["-1,5", "-0,75", "3"]]


def test_cells_are_quoted_by_the_released_rules(vicino):
    cells = ["plain", "a;b", "#1", " lead", 'say "hi"', "=1+1", "-5", "-x", "@me", "two\nlines"]
    lines = ('"{}",{},0\n'.format(cell.replace('"', '""'), x) for x, cell in enumerate(cells))
    Path("a.csv").write_text("=name,x,y\n" + "".join(lines))
    written = ["plain", '"a;b"', '"#1"', '" lead"', '"say ""hi"""', "'=1+1", "-5", "'-x", "'@me"]
    right = (f"{cell},{x},0,{cell},0\n" for x, cell in enumerate([*written, '"two\nlines"']))
    result = vicino("join", "a.csv", "a.csv", "--keep", "1")
    assert result.stdout == "'=name,x,y,'=name_right,distance\n" + "".join(right)


def test_ragged_rows_keep_their_cells_and_the_new_columns_stay_in_line(vicino):
    Path("a.csv").write_text("x,y,note\n0,0,a\n1\n2,0,b,surplus\nn/a,0,c\n3,4,d\n")
    assert parse(vicino("join", "a.csv", "--keep", "note", "--skip-invalid").stdout)[1:] == [
        ["0", "0", "a", "d", "5"],
        ["1", "", "", "", ""],
        ["2", "0", "b,surplus", "", ""],
        ["n/a", "0", "c", "", ""],
        ["3", "4", "d", "a", "5"],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Survey of 2024\n\nname,x,y\na,0,0\nb,3,4\n",
        "name,x,y\n,m,m\na,0,0\nb,3,4\n",
        "name,x,y\na,0,0\nname,x,y\nb,3,4\n",
        "sep=;\nname;x;y\na;0;0\nb;3;4\n",
        "name,x,y,\na,0,0,\nb,3,4,\n",
        "# name x y\n  a   0 0\n\tb 3   4  \n",
        "name , x , y\n a , 0 , 0\n\n,,\n b , 3 , 4",
    ],
)
def test_lines_that_are_no_rows_do_not_shift_the_rows(vicino, text):
    Path("a.csv").write_text(text)
    rows = [[*filter(None, row)] for row in vicino("join", "a.csv", "--keep", "name").rows]
    assert rows == [["a", "0", "0", "b", "5"], ["b", "3", "4", "a", "5"]]


@pytest.mark.parametrize("source", ["a.csv", "-"])
def test_very_long_cells_come_back(vicino, source):
    notes = ["short"] * 9000 + ['a "long"\nline,' * 15_000, "y" * 250_000, "é" * 70_000, "end"]
    lines = ('{},0,"{}"\n'.format(x, note.replace('"', '""')) for x, note in enumerate(notes))
    content = ("x,y,note\n" + "".join(lines)).encode("cp1252")
    Path("a.csv").write_bytes(content)
    rows = parse(vicino("join", source, "--keep", "note", stdin=content).stdout)[1:]
    assert [row[2] for row in rows] == notes
    assert [row[3] for row in rows] == [notes[1], *notes[:-1]]


def test_both_inputs_may_be_pipes(vicino, tables):
    piped = vicino.shell("vicino join <(gzip <stations.csv) <(cat trips.csv)")
    assert (piped.status, piped.stdout) == (0, vicino("join", *tables).stdout)


def change_file(path, change):
    old = Path(path).read_text()
    new = {"longer": old + "p,1,1\n", "shorter": old[: old.index("p200")]}
    target = Path("other" if change == "replaced" else path)
    target.write_text(new.get(change, old.replace("p", "r")))
    os.utime(target, (1e9, 1e9))
    target.replace(path)


@pytest.mark.parametrize("change", ["longer", "shorter", "rewritten", "replaced"])
def test_data_that_changes_between_its_readings_is_an_error(vicino, change):
    """The job has read the data once it takes many queries from their pipe."""
    save("data.csv", POINT_SETS["lattice"][0])
    line = ["join", "data.csv", "-", "-o", "out.csv", "--memory", "24M"]
    process = vicino.start(*line, stdin=subprocess.PIPE)
    process.stdin.write(b"name,x,y\n" + b"%s,1,2\n" % (b"q" * 200) * 60_000)
    process.stdin.flush()
    change_file("data.csv", change)
    assert "data.csv changed" in process.communicate()[1].decode()
    assert process.returncode == 1
    assert vicino.files() == ["data.csv"]


@pytest.mark.parametrize(
    ("name", "change"),
    [("a.csv", "shorter"), ("a.csv", "rewritten"), ("b.csv", "longer"), ("b.csv", "replaced")],
)
def test_queries_that_change_between_their_readings_are_an_error(vicino, tables, name, change):
    """The job waits in the second reading of the first file, until its output is taken."""
    Path("parts").mkdir()
    save("parts/a.csv", np.ones((40_000, 2)), prefix="_" * 200 + "p")
    save("parts/b.csv", POINT_SETS["lattice"][0])
    process = vicino.start("join", "stations.csv", "parts", "--memory", "24M")
    assert len(process.stdout.read(1000)) == 1000
    change_file(f"parts/{name}", change)
    assert re.search(f"{name}( changed|: it ends early)", process.communicate()[1].decode())
    assert process.returncode == 1


# ---- Binary tables, arrays and xyz ----


def test_a_binary_input_gives_all_its_columns(vicino):
    fields = [("x", ">f4"), ("y", "<f8"), ("id", "<u8"), ("tag", "S4"), ("level", "<f8")]
    np.save(
        "a.npy", np.array([(0.1, 0, 2**64 - 1, b"a,b", np.nan), (0.1, 2, 7, b"", -1.5)], fields)
    )
    first, second = ["0.1", "0", str(2**64 - 1), "a,b", "nan"], ["0.1", "2", "7", "", "-1.5"]
    rows = parse(vicino("join", "a.npy").stdout)
    assert rows[0][:5] == [name for name, _ in fields]
    assert rows[1:] == [[*first, *second, "2"], [*second, *first, "2"]]


@pytest.mark.parametrize(("width", "names"), [(2, "x,y"), (3, "x,y,z"), (4, "x1,x2,x3,x4")])
def test_unnamed_columns_get_names(vicino, width, names):
    np.save("a.npy", np.eye(width))
    assert vicino("join", "a.npy", "--keep-none").stdout.startswith(f"{names},distance\n")


def test_an_array_has_the_new_columns_alone_and_a_row_for_each_input_row(vicino, tables):
    Path("trips.csv").write_text("trip,x,y\na,3,4\nb,?,0\nc,0,9\nd,100,10\n")
    line = ["join", *tables, "--skip-invalid", "--max-distance", 5, "-o", "out.npy"]
    vicino(*line, "--keep-none")
    np.testing.assert_array_equal(np.load("out.npy"), [5, np.nan, 1, np.nan], strict=True)
    vicino(*line, "--keep", "y,x")
    right = [[0, 0, 5], [np.nan] * 3, [10, 0, 1], [np.nan] * 3]
    np.testing.assert_array_equal(np.load("out.npy"), right, strict=True)


def test_xyz_output_has_a_header_only_if_the_input_had(vicino):
    Path("a.xyz").write_text("0 0 0.0\n3  4 0\n")
    vicino("join", "a.xyz", "--keep-none", "-o", "out.xyz")
    assert Path("out.xyz").read_text() == "0 0 0.0 5\n3 4 0 5\n"
    Path("a.csv").write_text("x,y,z\n0,0,0\n3,4,0\n90,0,0\n")
    vicino("join", "a.csv", "--keep-none", "--max-distance", 5, "-o", "out.xyz")
    assert Path("out.xyz").read_text().splitlines()[0].split()[-4:] == ["x", "y", "z", "distance"]
    right = [[0, 0, 0, 5], [3, 4, 0, 5], [90, 0, 0, np.nan]]
    np.testing.assert_array_equal(np.loadtxt("out.xyz", skiprows=1), right)


def test_compressed_output_holds_the_same_text(vicino, tables):
    vicino("join", *tables, "-o", "out.csv.zst")
    assert subprocess.check_output(["zstd", "-dc", "out.csv.zst"]) == vicino("join", *tables).raw


# ---- Names and refusals ----


@pytest.mark.parametrize(
    ("data", "queries", "flags", "header"),
    [
        ("x,y,a", "x,y,b", "", "x,y,b,x_right,y_right,a,distance"),
        ("x,y,a", "x,y,b", "-k 2 --keep a,x", "x,y,b,a,x_right,rank,distance"),
        ("x,y,a", "x,y,b", "--keep 2-3", "x,y,b,y_right,a,distance"),
        ("x,y,a", "x,y,distance", "--how anti", "x,y,distance"),
        ("x,y,distance", "x,y,b", "--keep distance", "x,y,b,distance_right,distance"),
        ("x,y,rank", "x,y,b", "--keep rank", "x,y,b,rank,distance"),
        ("x,y,rank", "x,y,b", "--keep rank -k 2", "x,y,b,rank_right,rank,distance"),
        ("x,y,a", "x,y,distance", "--keep a --suffix _2", "x,y,distance,a,distance_2"),
        ("x,y,a", "x,y,b", "--keep a --suffix _2", "x,y,b,a,distance"),
        ("x,y,a", "x,y,x_right", "--keep x --suffix _2", "x,y,x_right,x_right_2,distance"),
        ("x,y,a", "distance,x,y", "--keep a --overwrite", "x,y,a,distance"),
        ("x,y,a", "x,rank,y", "--keep a -k 2 --overwrite", "x,y,a,rank,distance"),
        ("x,y,x_right", "x,y,b", "", "x,y,b,x_right_right,y_right,x_right,distance"),
    ],
)
def test_the_names_of_the_new_columns(vicino, data, queries, flags, header):
    Path("data.csv").write_text(f"{data}\n1,2,3\n")
    Path("queries.csv").write_text(f"{queries}\n4,5,6\n")
    rows = parse(vicino("join", "data.csv", "queries.csv", "--columns=x,y", *flags.split()).stdout)
    assert ",".join(rows[0]) == header
    assert {*map(len, rows)} == {len(rows[0])}


def test_joining_again_with_overwrite_changes_nothing(vicino, tables):
    vicino("join", *tables, "--keep", "x", "-o", "once.csv")
    again = vicino("join", "stations.csv", "once.csv", "--keep", "x", "--overwrite")
    assert again.raw == Path("once.csv").read_bytes()


@pytest.mark.parametrize(
    ("refused", "remedies"),
    [
        ("done.csv", {"--suffix": "done.csv --suffix 2", "--overwrite": "done.csv --overwrite"}),
        ("done.csv --suffix _old", {"--suffix": "done.csv --suffix _new"}),
        ("done.csv --suffix 2 --overwrite", {"not both": "done.csv --overwrite"}),
        ("trips.csv --keep x --keep-none", {"not both": "trips.csv --keep x"}),
        ("trips.csv --keep absent", {"station": "trips.csv --keep station"}),
        ("trips.csv --how anti --keep x", {"leave out --keep": "trips.csv --how anti"}),
        ("trips.csv --max-distance 1km", {"plain number": "trips.csv --max-distance 1"}),
        ("trips.csv -o out.npy", {"CSV": "trips.csv -o out.csv"}),
        *[
            (f"trips.csv {flags} -o out.npy", {"CSV": f"trips.csv {flags} -o out.csv"})
            for flags in ["-k 2", "--how inner", "--how anti", "--ties all"]
        ],
        ("trips.csv -o out.ply", {"CSV": "trips.csv -o out.csv"}),
        ("plain.csv -o out.las", {"PLY": "plain.csv -o out.ply", "CSV": "plain.csv -o out.csv"}),
        ("trips.csv -o out.fvecs", {"tsv": "trips.csv -o out.tsv"}),
        ("trips.csv -o trips.csv", {"trips.csv": "trips.csv -o out.csv"}),
        ("trips.csv -o stations.csv", {"stations.csv": "trips.csv -o out.csv"}),
    ],
)
def test_a_refusal_leaves_nothing_and_its_remedies_work(vicino, tables, refused, remedies):
    Path("done.csv").write_text("x,y,distance,distance_old\n1,2,3,4\n")
    Path("plain.csv").write_text("x,y\n1,2\n")
    before = {name: Path(name).read_bytes() for name in vicino.files()}
    refusal = vicino("join", "stations.csv", *refused.split(), status=None)
    assert refusal.status in {1, 2}
    assert refusal.raw == b""
    assert {name: Path(name).read_bytes() for name in vicino.files()} == before
    for words, line in remedies.items():
        assert words in refusal.stderr
        vicino("join", "stations.csv", *line.split())


# ---- The budget ----


def padded_name(row, is_skewed):
    """Skewed names are long in one stretch of rows, and in a few others."""
    size = 200 if not is_skewed else 8000 if 5000 <= row < 9000 else 90_000 * (row % 20_011 == 0)
    return f"{row:~>{size}}"


@pytest.fixture(scope="module", params=["even", "skewed"])
def large(request, tmp_path_factory):
    """A shuffled lattice whose cells exceed the least budget, queries, and the right output."""
    folder, chance, side = tmp_path_factory.mktemp("large"), np.random.default_rng(3), 400
    places = chance.permutation(side * side).tolist()
    data = [
        f"{padded_name(row, request.param == 'skewed')},{place // side},{place % side}"
        for row, place in enumerate(places)
    ]
    # Some are skipped, some are too far, and a run of them all want one row.
    wanted = chance.integers(0, len(data), 90_000)
    wanted[30_000:32_000] = 6000
    queries, joined = [], ["trip,x,y,name,x_right,y_right,distance"]
    for row, match in enumerate(wanted.tolist()):
        x, y = divmod(places[match], side)
        odd = {0: "?", 1: "-9"}.get(row % 1000)
        queries.append(f"t{row},{odd or x},{y}.25")
        joined.append(queries[-1] + (",,,," if odd else f",{data[match]},0.25"))
    files = {"data": ["name,x,y", *data], "queries": ["trip,x,y", *queries], "joined": joined}
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join([*lines, ""]))
    line = ["join", folder / "data.csv", folder / "queries.csv", "--skip-invalid"]
    yield [*line, "--max-distance", 1, "-o", "out.csv"], folder / "joined.csv"
    for path in folder.iterdir():
        path.unlink()


def test_every_budget_thread_count_and_instruction_set_gives_the_same_bytes(vicino, large):
    line, right = large
    least = least_budget(vicino, *line)
    assert filecmp.cmp("out.csv", right, shallow=False)
    spilled = []
    for megabytes, threads, isa in [(least + 2, 2, "portable"), (least + 16, 5, ""), (1024, 1, "")]:
        limits = ["--memory", f"{megabytes}M", "--threads", threads, "--stats"]
        result = vicino(*line, *limits, env={"VICINO_ISA": isa} if isa else {})
        assert filecmp.cmp("out.csv", right, shallow=False), limits
        spilled.append(temporary_bytes(result))
    # In the small budget, the cells went through a second sort.
    assert spilled[0] - spilled[-1] > right.stat().st_size / 2


@pytest.mark.parametrize("flags", ["", "-k 2 --ties all --how inner"])
def test_the_least_budget_bounds_the_process(vicino, large, flags):
    line = [*large[0], *flags.split(), "--threads", 16]
    least = least_budget(vicino, *line)
    assert least <= 32
    Path("out.csv").rename("least.csv")
    for megabytes in (least, least + 20):
        assert vicino.peak_memory(*line, "--memory", f"{megabytes}M") <= megabytes * MIB
        assert filecmp.cmp("out.csv", "least.csv", shallow=False)


def test_one_query_may_have_more_ties_than_the_budget_holds(vicino):
    count = 1_000_000
    np.save("pile.npy", np.column_stack([np.zeros((count, 2)), np.arange(count)]))
    np.save("query.npy", np.array([[3.0, 4]]))
    line = ["join", "pile.npy", "query.npy", "--columns", "1-2", "--keep", 3, "--ties", "all"]
    assert vicino.peak_memory(*line, "--memory", "24M", "-o", "out.csv") <= 24 * MIB
    rows = np.loadtxt("out.csv", delimiter=",", skiprows=1, usecols=2)
    np.testing.assert_array_equal(rows, np.arange(count))


def test_the_keyword_of_obj_is_no_column(vicino):
    Path("a.obj").write_text("v 0 0 0\nv 0 0 2\n")
    assert vicino("join", "a.obj", "--keep-none").stdout == "x,y,z,distance\n0,0,0,2\n0,0,2,2\n"
