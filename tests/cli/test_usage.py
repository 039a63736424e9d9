"""The command line itself: help, wrong usage, and the ways of writing an option."""

import re

import numpy as np
import pytest

KNN = "knn points.npy -k 1"


def test_version_is_the_projects(vicino, root):
    parts = re.findall(r"define VICINO_VERSION_\w+ (\d+)", (root / "include/vicino.h").read_text())
    assert vicino("--version").stdout == f"vicino {'.'.join(parts)}\n"


def test_no_arguments_gives_the_overview_as_an_error(vicino):
    result = vicino(status=2)
    assert result.stdout == ""
    assert result.stderr == vicino("--help").stdout == vicino("help").stdout


def test_the_overview_is_one_screen_with_its_summaries_in_a_column(vicino, commands):
    text = vicino("--help").stdout
    assert len(text.splitlines()) <= 32
    assert max(map(len, text.splitlines())) <= 80
    leads = [re.search(rf"^  {name} +", text, re.M)[0] for name in commands]
    assert len(set(map(len, leads))) == 1
    groups = re.findall(r"^\w.*:\n  (\S+)", text, re.M)
    assert groups == ["join", "knn", "classify", "build", "generate"]


@pytest.mark.parametrize("command", ["mi", "transfer-entropy"])
def test_help_leaves_out_the_options_that_a_command_refuses(vicino, command):
    text = vicino(command, "--help").stdout
    assert "--delimiter" in text
    assert not re.search(r"--(columns|id|keep)\b", text)


@pytest.mark.parametrize("second", ["a.vic", "points.npy"])
def test_build_says_that_the_index_comes_first(vicino, points, second):
    assert "INDEX comes first" in vicino("build", "points.npy", second, status=1).stderr
    np.testing.assert_array_equal(np.load("points.npy"), points)


@pytest.mark.parametrize("command", ["knn", "plot"])
def test_a_query_with_its_longitude_first_is_told_to_swap(vicino, command):
    result = vicino(command, "-", "--at=-120,40", "-k1", stdin="lat,lon\n1,2\n", status=1)
    assert "swap the two values" in result.stderr


def test_every_command_has_help_that_fits_a_terminal(vicino, commands):
    assert {"knn", "build", "info", "generate"} <= set(commands)
    for command in commands:
        text = vicino(command, "--help").stdout
        assert text == vicino(command, "-h").stdout == vicino("help", command).stdout
        assert text.startswith(f"Usage: vicino {command} ")
        reference, examples = text.split("\nExamples:\n")
        assert max(map(len, reference.splitlines())) <= 80
        assert f"vicino {command} " in examples


def test_the_manual_names_every_command_and_option(vicino, commands, root):
    manual = (root / "docs/cli.md").read_text()
    for command in commands:
        options = re.findall(r"^ {2,6}(?:-\w, )?(--?[\w-]+)", vicino("help", command).stdout, re.M)
        assert "--memory" in options
        for name in [f"vicino {command}", *options]:
            assert re.search(rf"`{name}[ `]", manual), f"docs/cli.md lacks {name}"


def test_every_example_runs(vicino, commands, points):
    np.savetxt("queries.csv", points[:20], delimiter=",", header="x,y,z", comments="")
    samples = [f"{x},{y},{'tall' if z > 0.5 else 'short'},{z}\n" for x, y, z in points[:50]]
    (vicino.folder / "samples.csv").write_text("".join(["x,y,kind,weight\n", *samples]))
    vicino("build", "points.vic", "points.npy")
    texts = [vicino("help", command).stdout for command in commands]
    examples = [line for text in texts for line in re.findall(r"^  # .*\n  (.*)", text, re.M)]
    assert len(examples) >= len(texts)
    for script in examples:
        result = vicino.shell(script)
        assert result.status == 0, (script, result.stderr)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("kn", "did you mean 'knn'?"),
        ("biuld", "did you mean 'build'?"),
        ("gen", "did you mean 'generate'?"),
        ("KNN", "did you mean 'knn'?"),
        ("version", "did you mean '--version'?"),
        ("help inof", "did you mean 'info'?"),
        ("frobnicate", "unknown command 'frobnicate'\n"),
        ("--memory 1G knn", "the command comes first"),
        (f"{KNN} --memroy 1G", "did you mean '--memory'?"),
        (f"{KNN} --mem=1G", "did you mean '--memory'?"),
        (f"{KNN} --max_distance 1", "did you mean '--max-distance'?"),
        (f"{KNN} -output out.csv", "did you mean '--output'?"),
        (f"{KNN} --k 2", "did you mean '-k'?"),
        (f"{KNN} --wibble", "no option '--wibble'\n"),
        (f"{KNN} --{'x' * 500}", "no option '--xxx"),
        (f"{KNN} --json", "--json does not apply to knn"),
        ("generate uniform -n 1 -d 1 --format npy", "did you mean '--output-format'?"),
        ("knn points.npy", "knn needs -k K"),
        ("knn -k 1", "knn needs DATA"),
        ("build a.vic", "build needs FILE\n"),
        ("generate uniform -d 2", "generate needs -n N"),
        (f"{KNN} points.npy extra", "'extra' is one argument too many"),
        ("knn points.npy -k", "-k needs a value"),
        (f"{KNN} -o --stats", "-o needs a value"),
        (f"{KNN} --output=", "not empty"),
        (f"{KNN} --stats=yes", "--stats takes no value"),
        *[
            (f"knn points.npy -k {k}", f"a whole number from 1, not '{k}'")
            for k in ["0", "-1", "1.5", "3x", "0x10", "1e30", "18446744073709551616"]
        ],
        *[
            (f"{KNN} --memory {size}", "takes a size")
            for size in ["0", "-1G", "64Q", "M", "64MM", "64iB", "nan", "1e30G"]
        ],
        *[(f"{KNN} --max-distance {r}", "a distance of 0 or more") for r in ["-1", "nan", "1,5"]],
        (f"{KNN} --threads 0", "a whole number from 1"),
        (f"{KNN} --order tree", "input or any"),
        (f"{KNN} --dtype f16", "f32 or f64"),
        ("knn - - -k 1", "cannot both be standard input"),
        (f"{KNN} --query-columns 1,2", "--query-columns needs QUERIES"),
        (f"{KNN} --order any -o ids.npy", "--query-ids"),
        (f"{KNN} --page-size 5000", "4096"),
        ("generate unifrom -n 1 -d 1", "did you mean 'uniform'?"),
        ("generate gaussian -n 1 -d 1", "did you mean 'normal'?"),
        (f"{KNN} --metric euclidian", "did you mean 'euclidean'?"),
        (f"{KNN} --metric Manhattan", "did you mean 'manhattan'?"),
        (f"{KNN} --metric cosine", "did you mean 'angular'?"),
        (f"{KNN} --metric wibble", "angular or hamming\n"),
        (f"{KNN} --metric minkowski:3 --method brut", "did you mean 'brute'?"),
        (f"{KNN} --tree kdtree", "did you mean 'kd'?"),
        (f"{KNN} --split midpoint", "did you mean 'sliding-midpoint'?"),
        (f"{KNN} --format cvs", "did you mean 'csv'?"),
        (f"{KNN} --output-format nyp", "did you mean 'npy'?"),
        ("mutual-information", "did you mean 'mi'?"),
        ("dbscan points.npy", "did you mean 'cluster'?"),
        ("normals points.npy", "did you mean 'features'?"),
        ("cluster points.npy --eps 1", "did you mean '--radius'?"),
        ("cluster points.npy -r 1 --min-samples 3", "did you mean '--min-points'?"),
        ("outliers points.npy --std-ratio 2", "did you mean '--sigma'?"),
        ("join points.npy -r 1", "did you mean '--max-distance'?"),
        ("-V", "did you mean '--version'?"),
        ("classify points.npy --label 3", "did you mean '--target'?"),
        ("generate uniform -n 1 -d 4097", "4096"),
    ],
    ids=lambda text: text[:40],
)
def test_wrong_usage_is_explained_and_does_nothing(vicino, points, line, message):
    result = vicino(*line.split(), status=2)
    assert message in result.stderr
    assert result.stderr.endswith("--help' for usage.\n")
    assert result.stdout == ""
    assert vicino.files() == ["points.npy"]


def test_options_may_be_written_in_the_usual_ways(vicino):
    expected = vicino("generate", "uniform", "-n", "20", "-d", "2").stdout
    assert len(expected.splitlines()) == 21
    for line in [
        "-n20 -d2 uniform",
        "--points=20 uniform --dimensions 2 -o -",
        "-n=2e1 -d 9 -d 2 -- uniform",
    ]:
        assert vicino("generate", *line.split()).stdout == expected


@pytest.mark.parametrize(
    "size", ["512M", "512m", "512MB", "512MiB", "0.5G", "524288k", "536870912"]
)
def test_sizes_take_binary_suffixes(vicino, size):
    result = vicino("generate", "uniform", "-n", 1, "-d", 1, "--memory", size, "--stats")
    assert re.search(r"^memory budget +512\.0 MiB$", result.stderr, re.M)


def test_a_file_may_be_named_like_an_option(vicino, points, tmp_path):
    expected = vicino(*KNN.split()).stdout
    (tmp_path / "points.npy").rename("--help")
    assert vicino("knn", "-k", 1, "--", "--help").stdout == expected


def test_messages_cannot_carry_terminal_commands(vicino):
    assert r"'é\x1b[2J\xff'" in vicino("é\x1b[2J\udcff", status=2).stderr


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *[(slip, "Height") for slip in ["heigth", "hight", "heighht", "weight", "heigh", "eight"]],
        ("lng", "Longitude (deg)"),
        ("latitude", "pickup_lat"),
        ("temp", "air_temperature"),
        ("band", None),
        ("band3", None),
        ("q", None),
        ("colour", None),
    ],
)
def test_a_mistyped_column_gets_a_suggestion_if_one_is_closest(vicino, typed, meant):
    header = "u,Height,Longitude (deg),pickup_lat,air_temperature,band1,band2"
    line = ["knn", "-", "-k", 1, "--columns", f"u,{typed}"]
    message = vicino(*line, stdin=f"{header}\n1,2,3,4,5,6,7\n", status=1).stderr
    assert message.endswith(f"band2; did you mean '{meant}'?\n" if meant else "band2\n")
