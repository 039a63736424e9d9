"""classify and regress: targets from files and indexes, and more of them than memory holds."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pytest

MIB = 1 << 20
LINE = "name,u,kind,size\na,0,cat,1\nb,1,dog,2\nc,3,dog,4\nd,7,cat,8\n"


def predictions(result):
    assert result.stdout.startswith("query,prediction\n")
    return dict(list(csv.reader(io.StringIO(result.stdout)))[1:])


def run(vicino, line, table=LINE, **options):
    Path("data.csv").write_text(table)
    return vicino(*line.split(), **options)


def test_a_tied_vote_goes_to_the_nearest_and_leave_one_out_is_scored(vicino):
    result = run(vicino, "classify data.csv --columns u --target kind -k 2 --id name")
    assert predictions(result) == {"a": "dog", "b": "cat", "c": "dog", "d": "dog"}
    assert "leave-one-out accuracy 0.25 (1 of 4)" in result.stderr


@pytest.mark.parametrize("source", ["data.csv --target 4", "- --target SIZE"])
def test_the_target_is_no_coordinate(vicino, source):
    result = run(vicino, f"regress {source} -k 1", stdin=LINE)
    assert predictions(result) == {"0": "2", "1": "1", "2": "2", "3": "4"}
    assert f"RMSE {np.sqrt(5.5):.9g}, mean absolute error 2 " in result.stderr


@pytest.mark.parametrize("scale", [1e-300, 1e-161, 1e-121, 1e149])
def test_errors_of_any_size_are_scored(vicino, scale):
    np.save("data.npy", np.array([[0, 1], [1, 2], [3, 4], [7, 8]]) * [1, scale])
    score = vicino("regress", "data.npy", "--target", 2, "-k", 1).stderr
    assert f"RMSE {np.sqrt(5.5) * scale:.9g}, mean absolute error {2 * scale:.9g} " in score


def test_neighbours_at_distance_0_take_all_the_weight(vicino):
    table = "u,v\n0,1\n0,2\n1e-320,50\n4,100\n"
    line = "regress data.csv --target v -k 4 --weights distance --at"
    assert predictions(run(vicino, f"{line} 0", table)) == {"0": "1.5"}
    assert float(predictions(run(vicino, f"{line} 2e-320", table))["0"]) == pytest.approx(25.75)


@pytest.mark.parametrize(
    ("queries", "options", "score"),
    [
        ("u\n0.1\n2.9\n", "", None),
        ("0.1\n2.9\n", "", None),
        ("KIND,u\ncat,0.1\nbird,2.9\n", "", "accuracy 0.5 (1 of 2)"),
        ("kind,u\n,0.1\ndog,2.9\n", "", "leaves out 1 query"),
        ("u,seen\n0.1,cat\n2.9,dog\n", "--query-target seen", "accuracy 1 (2 of 2)"),
    ],
)
def test_queries_are_scored_if_they_have_the_target(vicino, queries, options, score):
    Path("queries.csv").write_text(queries)
    line = f"classify data.csv queries.csv --target kind -k 1 {options}"
    result = run(vicino, line, "u,kind\n0,cat\n3,dog\n")
    assert predictions(result) == {"0": "cat", "1": "dog"}
    assert score in result.stderr if score else "accuracy" not in result.stderr


@pytest.mark.parametrize(("queries", "scored"), [("0.1,0\n", False), ("7,0.1,0\n", True)])
def test_without_names_the_width_of_the_queries_tells(vicino, queries, scored):
    Path("queries.csv").write_text(queries)
    result = run(vicino, "classify data.csv queries.csv --target 1 -k 1", "7,0,0\n9,7,0\n")
    assert predictions(result) == {"0": "7"}
    assert ("accuracy 1 " in result.stderr) == scored


def test_labels_stay_text(vicino):
    labels = ["007", "7", 'a,"b"', "=1+1", "NA", "é" * 20_000]
    with Path("data.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("u", "kind"), *enumerate(labels)])
    Path("queries.csv").write_text("tag,u\n" + "".join(f"q{i},{i}\n" for i in range(20)))
    line = "classify data.csv queries.csv --target kind --columns u -k 1 --query-id tag"
    labels[3] = "'=1+1"
    expected = {f"q{i}": labels[min(i, 5)] for i in range(20)}
    assert predictions(vicino(*line.split())) == expected


def test_deleted_points_neither_vote_nor_have_their_targets_read(vicino):
    run(vicino, "build a.vic data.csv --keep kind", "u,kind\n0,-4\n1,?\n3,5\n4,\n")
    Path("more.csv").write_text("u,kind\n9,6\n")
    vicino("append", "a.vic", "more.csv")
    vicino("delete", "a.vic", "--ids", "-", stdin="1\n3\n")
    line = ["a.vic", "--target", "kind", "-k", 1]
    assert predictions(vicino("classify", *line)) == {"0": "5", "2": "-4", "4": "5"}
    vicino("classify", *line, "-o", "classes.npy")
    vicino("regress", *line, "-o", "means.npy", "--standardize")
    assert np.load("classes.npy").tolist() == [5, -1, -4, -1, 5]
    np.testing.assert_array_equal(np.load("means.npy"), [5, np.nan, -4, np.nan, 5])


@pytest.mark.parametrize("bad", ["", "NA", "big", "nan", "inf", "1e200"])
def test_an_invalid_target_is_refused_or_skipped(vicino, bad):
    table = f"u,v\n0,1\n1,{bad}\n3,4\n"
    line = "regress data.csv --target v -k 1"
    message = run(vicino, line, table, status=1).stderr
    assert "data.csv, line 3, column v" in message
    assert "--skip-invalid" in message
    result = run(vicino, f"{line} --skip-invalid", table)
    assert predictions(result) == {"0": "4", "2": "1"}
    assert "skipped 1 point without a valid target" in result.stderr


@pytest.mark.parametrize("command", ["classify", "regress"])
def test_an_invalid_target_is_placed_by_its_line_or_in_an_index_by_its_row(vicino, command):
    rows = "".join(f"n,{u},1\n" for u in range(30_000))
    table = f'# made up\nname,u,v\n"two\nlines",0,1\n\nn,nan,\n{rows}n,5,\nn,6,\n'
    options = "--target v -k 1 --skip-invalid -o out.csv"
    message = run(vicino, f"{command} data.csv {options}", table).stderr
    assert "the first: data.csv, line 30007, column v: the target is empty" in message
    vicino("build", "a.vic", "data.csv", "--keep", "v", "--skip-invalid")
    message = vicino(command, "a.vic", *options.split()).stderr
    assert "the first: a.vic, row 30002 (counting from 0), column v" in message


def test_labels_given_to_regress_are_sent_to_classify(vicino):
    message = run(vicino, "regress data.csv --target kind -k 1", status=1).stderr
    assert "no point has a valid target: choose another column, or use classify" in message
    assert "--skip-invalid" not in message


@pytest.mark.parametrize("label", ["NA", "NaN", "#N/A", "Nairobi"])
def test_a_label_that_may_mean_no_value_is_a_class_with_one_note(vicino, label):
    table = f"u,v\n0,{label}\n1,{label}\n5,cat\n6,cat\n"
    result = run(vicino, "classify data.csv --target v -k 1", table)
    assert predictions(result) == {"0": label, "1": label, "2": "cat", "3": "cat"}
    assert result.stderr.count(f"taking the label '{label}' as a class") == (label != "Nairobi")


def test_targets_have_the_decimal_mark_of_their_file(vicino):
    table = "u;v\n0,5;1,25\n1,5;2,5\n"
    expected = {"0": "2.5", "1": "1.25"}
    assert predictions(run(vicino, "regress data.csv --target v -k 1", table)) == expected
    vicino("build", "a.vic", "data.csv", "--keep", "v")
    line = ["regress", "a.vic", "--target", "v", "-k", 1]
    assert "--decimal" in vicino(*line, status=1).stderr
    assert predictions(vicino(*line, "--decimal", ",")) == expected


def test_standardizing_takes_tiny_and_constant_axes(vicino, scan):
    random = np.random.default_rng(3)
    plain, queries, targets = random.random((200, 2)), random.random((30, 2)), random.random(200)
    scales = np.array([1e-200, 1e6])
    np.save("data.npy", np.column_stack([plain * scales, np.full(200, 0.1), targets]))
    np.save("queries.npy", np.column_stack([queries * scales, np.full(30, 0.3)]))
    line = "regress data.npy queries.npy --target 4 -k 1 --standardize -o out.npy"
    vicino(*line.split())
    nearest, _ = scan(plain / plain.std(axis=0), queries / plain.std(axis=0), k=1)
    np.testing.assert_array_equal(np.load("out.npy"), targets[nearest[:, 0]])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("classify data.csv", "needs --target"),
        ("classify data.csv --target kind -o out.npy", "write CSV"),
        ("regress data.csv --target size -o out.fvecs", "use .npy"),
        ("regress data.csv --target size --columns u,size", "never a coordinate"),
        ("regress data.csv --target size --standardize --period 9", "periodic"),
        ("regress data.csv --target size --standardize --metric hamming", "does not suit"),
        ("regress data.csv --target size --query-target u", "needs QUERIES"),
        ("regress a.vic --target size", "as a coordinate"),
        ("regress a.vic --target age", "no kept column 'age' for --target (it has kind)"),
        ("regress a.vic --target knid", "did you mean 'kind'?"),
    ],
)
def test_wrong_usage_is_explained(vicino, line, message):
    run(vicino, "build a.vic data.csv --keep kind")
    assert message in run(vicino, f"{line} -k 1", status=2).stderr
    assert not list(Path().glob("out*"))


@pytest.mark.parametrize("table", ["", "u,kind\n", "u,kind\n1,cat\n"])
def test_a_query_without_neighbours_has_no_row(vicino, table):
    result = run(vicino, "classify data.csv --target kind --columns u -k 1 --standardize", table)
    assert predictions(result) == {}
    assert "accuracy" not in result.stderr


def least_budget(vicino, line):
    """In MiB, for a line that ends with --memory."""
    return int(re.search(r"--memory (\d+)M", vicino(*line.split(), "1M", status=1).stderr)[1])


def test_more_targets_and_classes_than_the_budget_holds(vicino):
    """In the least budget, the targets stay on disk, and the classes take several passes."""
    count, spacing = 300_000, 5
    places = np.random.default_rng(5).permutation(count)
    # Points stand in couples, which share a class: all but every hundredth point.
    classes = np.where(places % 100 == 0, -7, places // 2)
    # Skipped rows have ids, and so room for targets, but cost no search.
    table = np.full(count * spacing, np.array((np.nan, 0), dtype=[("u", "f4"), ("kind", "i4")]))
    table["u"][::spacing], table["kind"][::spacing] = places + places // 2, classes
    np.save("data.npy", table)
    line = "classify data.npy --target kind -k 2 -o out.npy --skip-invalid --threads 2 --memory"
    least = least_budget(vicino, line)
    result = vicino(*line.split(), f"{least}M", "--stats")
    assert "arranging targets" in result.stderr
    assert "accuracy 0.98 (294000 of 300000)" in result.stderr
    partners = np.argsort(places)[places ^ 1]
    np.testing.assert_array_equal(np.load("out.npy")[::spacing], classes[partners])
    line = line.replace("classify", "regress --standardize")
    assert vicino.peak_memory(*line.split(), f"{least}M") <= least * MIB


@pytest.mark.parametrize("method", ["kd", "brute"])
def test_invalid_targets_are_skipped_while_the_targets_are_on_disk(vicino, scan, method):
    count, spacing = 1500, 1000
    random = np.random.default_rng(6)
    places, targets = random.random(count, "f4"), random.random(count, "f4")
    targets[3::7] = np.nan
    # As above, rows without a coordinate make the targets many and leave the search small.
    table = np.full(count * spacing, np.array((np.nan, 0), dtype=[("u", "f4"), ("v", "f4")]))
    table["u"][::spacing], table["v"][::spacing] = places, targets
    np.save("data.npy", table)
    line = f"regress data.npy --target v -k 1 --skip-invalid --method {method} --threads 2 --memory"
    result = vicino(*line.split(), f"{least_budget(vicino, line)}M", "--stats")
    assert "arranging targets" in result.stderr
    assert (
        "skipped 214 points without a valid target; the first: data.npy, row 3000" in result.stderr
    )
    valid = np.flatnonzero(~np.isnan(targets))
    nearest, _ = scan(places[valid, None], k=1)
    found = {int(query): np.float32(mean) for query, mean in result.rows}
    assert found == dict(zip(valid * spacing, targets[valid][nearest[:, 0]], strict=True))
