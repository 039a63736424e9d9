"""`vicino join` to PLY: every vertex property and every other element comes back."""

import filecmp
import gzip
from pathlib import Path

import numpy as np
import pytest
from plyfile import PlyData, PlyElement

from joining import MIB, flags_of, least_budget, matches
from las_files import random_las

FORMS = {"ascii": {"text": True}, "little": {"byte_order": "<"}, "big": {"byte_order": ">"}}
TYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"]
CAMERAS = np.array([(1.5, 7), (-2, 9)], [("view", "f4"), ("lens", "u1")])
FACES = np.array([([0, 1, 2], 5), ([3, 4, 5, 6], 6)], [("vertex_indices", "O"), ("tag", "i2")])

each_form = pytest.mark.parametrize("form", FORMS)


def random_vertices(seed, count=100):
    random = np.random.default_rng(seed)
    fields = [("x", "f4"), ("y", "f8"), ("z", "i2"), *((f"a_{kind}", kind) for kind in TYPES)]
    vertices = np.zeros(count, [fields[i] for i in random.permutation(len(fields))])
    for name, kind in fields:
        if kind[0] == "f" or name == "z":
            vertices[name] = random.normal(0, 20, count)
        else:
            limits = np.iinfo(kind)
            vertices[name] = random.integers(limits.min, limits.max, count, endpoint=True)
    return vertices


def points_of(vertices):
    return np.column_stack([vertices[axis].astype(float) for axis in "xyz"])


def save(path, form, **elements):
    described = [PlyElement.describe(rows, name) for name, rows in elements.items()]
    PlyData(described, comments=["a remark"], obj_info=["a scanner"], **FORMS[form]).write(path)


def load(path):
    return PlyData.read(path, mmap=False)


def assert_keeps(given, output, added):
    assert output.dtype.names == (*given.dtype.names, *added)
    for name in given.dtype.names:
        assert output.dtype[name].str[1:] == given.dtype[name].str[1:]
        assert all(map(np.array_equal, output[name], given[name])), name
    assert len(output) == len(given)


@each_form
@pytest.mark.parametrize(
    "order", ["vertex", "vertex face", "camera vertex face", "face vertex camera"]
)
def test_every_element_and_property_comes_back(vicino, form, order):
    vertices = random_vertices(len(order))
    elements = {"vertex": vertices, "face": FACES, "camera": CAMERAS}
    save("a.ply", form, **{name: elements[name] for name in order.split()})
    vicino("join", "a.ply", "-o", "out.ply")
    given, output = load("a.ply"), load("out.ply")
    assert [element.name for element in output] == order.split()
    assert (output.comments, output.obj_info) == (given.comments, given.obj_info)
    for element in given:
        added = ["distance"] * (element.name == "vertex")
        assert_keeps(element.data, output[element.name].data, added)
    # Text has enough digits for each float32, but is read as float64 where other columns are.
    right = [row[3] for row in matches(points_of(vertices))]
    np.testing.assert_allclose(output["vertex"]["distance"], right, rtol=1e-12 * (form == "ascii"))
    for content in (Path("a.ply").read_bytes(), gzip.compress(Path("a.ply").read_bytes())):
        piped = vicino("join", "-", "--output-format", "ply", stdin=content)
        assert piped.raw == Path("out.ply").read_bytes()


@each_form
@pytest.mark.parametrize(
    "options",
    [{"how": "inner", "limit": 9}, {"how": "anti", "limit": 9}, {"k": 2, "limit": 9}],
    ids=str,
)
def test_a_cloud_may_lose_or_repeat_vertices_and_a_mesh_may_not(vicino, form, options):
    vertices = random_vertices(1)
    save("cloud.ply", form, camera=CAMERAS, vertex=vertices, face=FACES[:0])
    vicino("join", "cloud.ply", *flags_of(options), "-o", "out.ply")
    right, output = matches(points_of(vertices), **options), load("out.ply")
    added = ["rank"] * ("k" in options) + ["distance"] * (options.get("how") != "anti")
    assert_keeps(vertices[[row[0] for row in right]], output["vertex"].data, added)
    assert_keeps(CAMERAS, output["camera"].data, [])
    if "k" in options:
        assert output["vertex"]["rank"].tolist() == [row[1] or -1 for row in right]

    save("mesh.ply", form, vertex=vertices, face=FACES)
    refusal = vicino("join", "mesh.ply", *flags_of(options), "-o", "never.ply", status=2).stderr
    assert "mesh" in refusal
    assert "CSV" in refusal
    assert not Path("never.ply").exists()
    assert len(vicino("join", "mesh.ply", *flags_of(options)).rows) == len(right)


@each_form
@pytest.mark.parametrize("limit", [1000, 9])
def test_kept_properties_have_the_values_of_the_nearest_vertex(vicino, form, limit):
    data, queries = random_vertices(2), random_vertices(3)
    save("data.ply", "big", vertex=data)
    save("queries.ply", form, vertex=queries)
    names = [f"a_{kind}" for kind in TYPES]
    line = ["--keep", ",".join(names), "--max-distance", limit, "-o", "out.ply"]
    vicino("join", "data.ply", "queries.ply", *line)
    output = load("out.ply")["vertex"].data
    assert_keeps(queries, output, [*(f"{name}_right" for name in names), "distance"])
    ids = [row[2] for row in matches(points_of(data), points_of(queries), limit=limit)]
    assert (None in ids) == (limit == 9)
    for name, kind in zip(names, TYPES, strict=True):
        column = output[f"{name}_right"]
        missing = np.nan if column.dtype.kind == "f" else -1
        np.testing.assert_array_equal(
            column, [missing if i is None else data[name][i] for i in ids]
        )
        assert column.dtype.str[1:] == kind or (None in ids and kind[0] == "u")


@each_form
def test_a_skipped_vertex_stays_in_its_mesh(vicino, form):
    vertices = random_vertices(4)
    vertices["x"][2] = np.nan
    save("a.ply", form, vertex=vertices, face=FACES)
    vicino("join", "a.ply", "--skip-invalid", "-o", "out.ply")
    output = load("out.ply")
    np.testing.assert_array_equal(output["vertex"]["x"], vertices["x"])
    assert np.flatnonzero(np.isnan(output["vertex"]["distance"])).tolist() == [2]
    assert_keeps(load("a.ply")["face"].data, output["face"].data, [])


@each_form
def test_a_property_of_the_same_name_is_refused_suffixed_or_overwritten(vicino, form):
    fields = [("x", "f4"), ("distance", "u1"), ("y", "f4"), ("z", "f4")]
    save("a.ply", form, vertex=np.array([(0, 8, 0, 0), (3, 9, 4, 0)], fields), camera=CAMERAS)
    line = ["join", "a.ply", "-o", "out.ply"]
    assert "--suffix" in vicino(*line, status=2).stderr
    vicino(*line, "--suffix", "2")
    assert load("out.ply")["vertex"].data.tolist() == [(0, 8, 0, 0, 5), (3, 9, 4, 0, 5)]
    vicino(*line, "--overwrite")
    assert load("out.ply")["vertex"].data.dtype.names == ("x", "y", "z", "distance")
    assert load("out.ply")["vertex"].data.tolist() == [(0, 0, 0, 5), (3, 4, 0, 5)]


def test_text_with_other_line_ends_and_blanks(vicino):
    properties = [f"property float {axis}" for axis in "xyz"]
    header = ["ply", "format ascii 1.0", "element vertex 2", *properties, "element edge 1"]
    lines = [*header, "property int vertex1", "end_header", "0 0 0 ", " 3  4\t0", "1"]
    Path("a.ply").write_bytes("\r\n".join(lines).encode())
    vicino("join", "a.ply", "-o", "out.ply")
    assert load("out.ply")["vertex"].data.tolist() == [(0, 0, 0, 5), (3, 4, 0, 5)]
    assert load("out.ply")["edge"].data.tolist() == [(1,)]


@each_form
def test_a_mesh_that_is_cut_short_in_its_vertices_leaves_no_output(vicino, form):
    save("a.ply", form, vertex=random_vertices(5), face=FACES)
    Path("a.ply").write_bytes(Path("a.ply").read_bytes()[:-500])
    assert "a.ply" in vicino("join", "a.ply", "-o", "out.ply", status=1).stderr
    assert vicino.files() == ["a.ply"]


def test_other_formats_become_vertices(vicino):
    Path("a.csv").write_text("x,y,z,my level\n0,0,0.1,7\n3,4,0.1,\n")
    vicino("join", "a.csv", "-o", "out.ply")
    rows = load("out.ply")["vertex"].data.tolist()
    np.testing.assert_array_equal(rows, [(0, 0, 0.1, 7, 5), (3, 4, 0.1, np.nan, 5)])
    cloud = random_las(1)
    cloud.save("a.las")
    vicino("join", "a.las", "-o", "out.ply")
    vertices = load("out.ply")["vertex"].data
    np.testing.assert_array_equal(points_of(vertices), cloud.points)
    np.testing.assert_array_equal(vertices["classification"], cloud.records[:, 16], strict=True)
    assert vertices["distance"].tolist() == [row[3] for row in matches(cloud.points)]


def test_clouds_become_one_file_and_meshes_a_directory(vicino):
    Path("parts").mkdir()
    vertices = random_vertices(6)
    save("parts/a.ply", "big", vertex=vertices[:40])
    save("parts/b.ply", "little", vertex=vertices[40:])
    vicino("join", "parts", "-o", "out.ply")
    assert_keeps(vertices, load("out.ply")["vertex"].data, ["distance"])
    save("parts/b.ply", "little", vertex=vertices[40:], face=FACES)
    assert "directory" in vicino("join", "parts", "-o", "never.ply", status=2).stderr
    vicino("join", "parts", "-o", "out/")
    second, whole = load("out/b.ply"), load("out.ply")["vertex"].data
    assert second["vertex"].data.tolist() == whole[40:].tolist()
    assert second["face"].count == len(FACES)


def test_a_cloud_beyond_the_budget_stays_within_it(vicino):
    vertices = random_vertices(7, 600_000)
    save("a.ply", "big", vertex=vertices, camera=np.tile(CAMERAS, 3_000_000))
    line = ["join", "a.ply", "--keep", "x,y,z", "-o", "out.ply"]
    least = least_budget(vicino, *line)
    output = PlyData.read("out.ply")["vertex"].data
    assert (output[[*vertices.dtype.names]] == vertices).all()
    squares = sum((output[axis].astype(float) - output[f"{axis}_right"]) ** 2 for axis in "xyz")
    np.testing.assert_array_equal(output["distance"], np.sqrt(squares))
    Path("out.ply").rename("least.ply")
    assert vicino.peak_memory(*line, "--memory", f"{least}M") <= least * MIB <= 24 * MIB
    vicino(*line, "--threads", 3)
    assert filecmp.cmp("out.ply", "least.ply", shallow=False)


def test_faces_that_do_not_match_their_header_are_copied_as_they_are(vicino, data_dir):
    vicino("join", data_dir / "fuze_ascii.ply", "-o", "out.ply")
    given, output = (
        [line.split() for line in path.read_text().partition("end_header")[2].splitlines()]
        for path in (data_dir / "fuze_ascii.ply", Path("out.ply"))
    )
    assert [new[: len(old)] for old, new in zip(given, output, strict=True)] == given
    assert output[-1] == given[-1]


@pytest.mark.parametrize("name", ["platonic_shelf_ascii", "platonic_shelf_big_endian"])
def test_public_meshes_keep_their_elements(vicino, data_dir, name):
    vicino("join", data_dir / f"{name}.ply", "-o", "out.ply")
    output = load("out.ply")
    for element in load(data_dir / f"{name}.ply"):
        added = ["distance"] * (element.name == "vertex")
        assert_keeps(element.data, output[element.name].data, added)
