"""Formats that are refused by name. Tests run the command in the message, and read its output."""

import bz2
import gzip
import json
import lzma
import os
import re
import sqlite3
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from reading import CASES, assert_reads, assert_refuses, lines

POINTS = np.random.default_rng(3).permutation(120).reshape(40, 3) / 8
PLACES = POINTS[:, :2]
ROWS = POINTS.tolist()
COLUMNS = dict(zip("xyz", POINTS.T.tolist(), strict=True))
RECORDS = [dict(zip("xyz", row, strict=True)) for row in ROWS]
# The shell must get it as one word, and run none of it.
NAME = 'it\'s a $(touch oops) "file"=1'


@pytest.fixture
def follow(vicino, monkeypatch):
    """Returns what the message's command writes. `blanks` fill in its capitals."""
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")

    def run(what, content=None, name=NAME, command=-1, **blanks):
        if content is not None:
            Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        message = vicino("knn", "-k", 1, "--skip-invalid", "--", name, status=1).stderr
        assert f"is {what}" in message
        assert "which vicino does not read" in message
        script = re.findall(r"`(.*?)`", message)[command]
        for blank, value in blanks.items():
            script = re.sub(rf" {blank}\b", f" {value}", script)
        result = vicino.shell(script)
        assert result.status == 0, f"{script}\n{result.stderr}"
        assert not Path("oops").exists()
        return result.raw

    return run


def gives(vicino, output, points=POINTS):
    assert_reads(vicino, points, "-", stdin=output)


def gives_places(vicino, output):
    np.save("places.npy", PLACES[:, ::-1])
    expected = vicino("knn", "places.npy", "-k", 2, "--metric", "haversine").rows
    assert vicino("knn", "-", "-k", 2, stdin=output).rows == expected


# ---- Text ----------------------------------------------------------------------------------------


def dump(columns, points, box="pp pp pp"):
    header = f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n40\nITEM: BOX BOUNDS {box}\n"
    bounds = "-1 15\n0 32\n2 18\n"
    return f"{header}{bounds}ITEM: ATOMS id type {columns} q\n{lines(points, '7 1 ', ' 0.5')}"


def ptx(points, transform):
    return (
        f"{len(points)}\n1\n0 0 0\n{lines(np.eye(3))}{lines(transform)}{lines(points, '', ' 0.5')}"
    )


def gro(points, width=8):
    number = f"{{:{width}.{width - 5}f}}"
    atoms = "".join(f"    1SOL     OW99999{(number * 3).format(*row)}  0.1227\n" for row in points)
    return f"water, t= 0.0\n   40\n{atoms}   1.82060   1.82060   1.82060\n"


def pdb(points):
    atom = "HETATM    1  O   HOH A   1    {:8.3f}{:8.3f}{:8.3f}  1.00  0.00           O\n"
    return "".join(atom.format(*row) for row in points)


TURNED = np.c_[POINTS[9:, 1] - 2, 1 - POINTS[9:, 0], POINTS[9:, 2] - 3]
TURN = [[0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 1, 0], [1, 2, 3, 1]]
TAGS = ["group_PDB", "id", "Cartn_x", "Cartn_y", "Cartn_z", "pdbx_PDB_model_num"]
VTK = "# vtk DataFile Version 3.0\nPOINTS of a test\n{}\nDATASET POLYDATA\nPOINTS 40 float\n"
FACET = "facet normal 0 0 1\n outer loop\n{} endloop\nendfacet\n"
# Fixed columns run into each other at these values.
CROWDED = POINTS - 500

TEXTS = {
    "LAMMPS": ("a LAMMPS dump", dump("x y z", POINTS) + dump("x y z", POINTS + 1), POINTS),
    "LAMMPS unwrapped": ("a LAMMPS dump", dump("xu yu zu", POINTS), POINTS),
    "LAMMPS scaled": (
        "a LAMMPS dump",
        dump("xs ys zs", (POINTS - [-1, 0, 2]) / [16, 32, 16]) * 2,
        POINTS,
    ),
    "PTX": ("a PTX scan", ptx([*ROWS[:9], [0, 0, 0]], np.eye(4)) + ptx(TURNED, TURN), POINTS),
    "GRO": ("a GRO file", gro(CROWDED) + gro(POINTS), CROWDED),
    "GRO with more digits": ("a GRO file", gro(POINTS, 10), POINTS),
    "PDB": ("a PDB file", f"MODEL 1\n{pdb(CROWDED)}ENDMDL\nMODEL 2\n{pdb(POINTS)}", CROWDED),
    "PDB with long remarks": (
        "a PDB file",
        "HEADER    A TEST\n" + "REMARK   3 1 2 3\n" * 5000 + pdb(POINTS),
        POINTS,
    ),
    "mmCIF": (
        "an mmCIF file",
        "data_1ABC\n#\n_entry.id 1ABC\nloop_\n"
        + "".join(f"_atom_site.{tag}\n" for tag in TAGS)
        + lines(POINTS, "ATOM 1 ", " 1")
        + lines(POINTS, "ATOM 1 ", " 2")
        + "#\n",
        POINTS,
    ),
    "VTK": (
        "a VTK file",
        VTK.format("ASCII") + lines(POINTS.reshape(-1, 8)) + "VERTICES 1 2\n1 0\n",
        POINTS,
    ),
    "STL": (
        "an STL file",
        "solid a\n"
        + "".join(FACET.format(lines(POINTS[i : i + 3], "  vertex ")) for i in range(38)),
        POINTS,
    ),
    "frames": ("an XYZ file of several frames", f"40\n\n{lines(POINTS, 'C ')}" * 2, POINTS),
}


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_text(vicino, follow, kind, ending):
    what, content, points = TEXTS[kind]
    gives(vicino, follow(what, content.replace("\n", ending)), points)


@pytest.mark.parametrize(
    ("name", "what", "ids", "distances"),
    [
        ("dump.lammpstrj", "a LAMMPS dump", [1, 0, 1, 2], [1.1, 1.1, 3.9, 4.03113]),
        ("scan.ptx", "a PTX scan", [1, 0, 0, 0], [2, 2, 3, 7]),
        ("raw-float32.bin", "raw float32", [1, 0, 1], [1, 1, 4]),
    ],
)
def test_reported_files(vicino, follow, name, what, ids, distances):
    found = vicino.knn("-", "-k", 1, stdin=follow(what, (CASES / name).read_bytes(), name))
    assert found[0].ravel().tolist() == ids
    assert found[1].ravel() == pytest.approx(distances, rel=1e-5)


def test_a_second_frame_far_into_the_file(vicino, follow):
    points = np.random.default_rng(4).random((30_000, 3))
    frame = f"30000\nstep 0\n{lines(points, '1 ')}"
    what = "an XYZ file of several frames (the second is at line 30003)"
    gives(vicino, follow(what, frame * 2), points)


def test_no_command_is_given_where_it_would_be_wrong(vicino):
    skewed = dump("xs ys zs", POINTS, "xy xz yz pp pp pp")
    assert_refuses(vicino, "again with the columns x y z", "a", skewed)
    assert_refuses(vicino, "a LAMMPS data file", "a", "A\n\n1 atom types\n0 9 xlo xhi\n")
    assert_refuses(vicino, "SDF", "a", "a\n\n\n  1  0  0  0  0  0  0  0  0  0999 V2000\n0 0 1 C\n")
    assert_refuses(vicino, "MOL2", "a", "@<TRIPOS>MOLECULE\na\n@<TRIPOS>ATOM\n1 C 0 0 1\n")
    assert_refuses(vicino, "fractions of a cell", "a", "data_a\n_cell_length_a 5\nC1 0.1 0.2 0.3\n")


@pytest.mark.parametrize(
    "header",
    ["HEADER    ITEM:     ATOM", "ITEM: solid data_a", "data_a _b.c CDF", "SIMPLE  =  BITPIX"],
)
def test_a_name_alone_shows_no_format(vicino, header):
    gives(vicino, f"{header}\n{lines(POINTS)}")
    gives(vicino, re.sub(" +", ",", f"{header}\n{lines(POINTS)}"))


def test_json_as_a_title_and_labels_in_brackets(vicino):
    gives(vicino, '{ "made": "today" }\nx y z\n' + lines(POINTS))
    gives(vicino, lines(POINTS, "[1,] "))


def test_options_can_insist_on_a_table(vicino):
    Path("a").write_text(dump("x y z", POINTS))
    assert_reads(vicino, POINTS, "a", "--skip-rows", 9, "--columns", "3-5")
    assert_refuses(vicino, "a LAMMPS dump", "a", dump("x y z", POINTS), "--skip-rows", 9)
    Path("a").write_text(pdb(POINTS))
    assert_reads(vicino, POINTS, "a", "--columns", "7-9")
    assert vicino("knn", "a", "-k", 1, "--format", "csv").rows


# ---- The file's name -----------------------------------------------------------------------------


@pytest.mark.parametrize("name", ["-x", "Zürich FILE.xz", "a\\b*"])
def test_the_name_reaches_the_command(vicino, follow, name):
    gives(vicino, follow("compressed with xz", lzma.compress(lines(POINTS).encode()), name))


def test_a_name_that_would_not_work_is_left_out(vicino):
    content = dump("x y z", POINTS).encode()
    assert "< FILE`" in vicino("knn", "-", "-k", 1, stdin=content, status=1).stderr
    assert_refuses(vicino, "FILE is a copy that is decompressed", "a.gz", gzip.compress(content))
    assert_refuses(vicino, "< FILE`", "a`b", content)
    assert_refuses(vicino, "< FILE`", "a\nb", content)


# ---- JSON ----------------------------------------------------------------------------------------

GEOMETRIES = [{"type": "Point", "coordinates": row} for row in ROWS]
FEATURES = [{"type": "Feature", "properties": {"x": 1}, "geometry": one} for one in GEOMETRIES]
COLLECTION = {"type": "FeatureCollection", "features": FEATURES}


def each_line(values, before=""):
    return "".join(f"{before}{json.dumps(value)}\n" for value in values)


GEOJSON = {
    "one line": json.dumps(COLLECTION),
    "indented": json.dumps(COLLECTION, indent=2, sort_keys=True).replace("\n", "\r\n"),
    "marked": "\ufeff\n" + json.dumps(COLLECTION),
    "lines": each_line(FEATURES),
    "sequence": each_line(FEATURES, "\x1e"),
    "geometries": each_line(GEOMETRIES),
    "array": json.dumps(FEATURES),
}


@pytest.mark.parametrize("kind", GEOJSON)
def test_geojson_needs_no_remedy(vicino, kind):
    gives_places(vicino, GEOJSON[kind])


def test_reported_geojson(vicino):
    ids, distances = vicino.knn(CASES / "one-line.geojson", "-k", 1)
    assert ids.ravel().tolist() == [1, 0, 0]
    assert distances.ravel() == pytest.approx([833.963, 833.963, 1111.95], rel=1e-5)


def test_projected_geojson(vicino):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    gives(vicino, json.dumps({"crs": crs, **COLLECTION}))


def test_a_feature_with_no_geometry_keeps_its_id(vicino):
    text = each_line([{"type": "Feature", "geometry": None}, *FEATURES[:2]])
    assert vicino.knn("-", "-k", 1, "--skip-invalid", stdin=text)[0].tolist() == [[-1], [2], [1]]


JSON = {
    "arrays": json.dumps(ROWS),
    "indented arrays": json.dumps(ROWS, indent=1),
    "records": json.dumps(RECORDS, indent=1),
    "lines of arrays": each_line(ROWS),
    "lines of records": each_line(RECORDS),
    "columns": json.dumps(COLUMNS),
    "columns by row": json.dumps({name: dict(enumerate(v)) for name, v in COLUMNS.items()}),
    "wrapped records": json.dumps({"fields": [{"a": "]"}], "count": 40, "points": RECORDS}),
    "wrapped arrays": json.dumps({"index": list(range(40)), "data": ROWS}),
}


@pytest.mark.parametrize("kind", JSON)
def test_json(vicino, follow, kind):
    gives(vicino, follow("JSON", JSON[kind]))


# ---- Binary --------------------------------------------------------------------------------------


@pytest.mark.parametrize("kind", ["float32", "float64"])
def test_raw_floats(vicino, follow, kind):
    content = np.c_[POINTS, POINTS[:, 0]].astype(kind).tobytes()
    gives(vicino, follow(f"raw {kind}", content))


def test_raw_floats_are_no_vectors(vicino):
    content = (CASES / "raw-float32.bin").read_bytes()
    for name in ["fbin", "fvecs"]:
        assert_refuses(vicino, "raw float32", "a.bin", content, "--format", name)


def test_utf16_is_no_raw_floats(vicino):
    content = "\ufeff1,2\n3,4\n5,6\n7,8".encode("utf-16-be")
    gives(vicino, content, np.arange(1, 9).reshape(4, 2))


def test_binary_stl_and_vtk(vicino, follow):
    facets = [struct.pack("<12fH", 0, 0, 1, *POINTS[i : i + 3].flat, 0) for i in range(38)]
    content = b"solid".ljust(80) + struct.pack("<I", 38) + b"".join(facets)
    gives(vicino, follow("an STL file", content), sorted(ROWS))
    content = VTK.format("BINARY").encode() + POINTS.astype(">f4").tobytes()
    gives(vicino, follow("a VTK file", content))


def test_other_compressors(vicino, follow):
    content = lines(POINTS).encode()
    gives(vicino, follow("compressed with bzip2", bz2.compress(content)))
    gives(vicino, follow("compressed with LZ4", subprocess.check_output(["lz4"], input=content)))


def test_archives(vicino, follow):
    def archive(*names):
        with zipfile.ZipFile(NAME, "w") as members:
            for name in names:
                members.writestr(name, lines(POINTS))
        return Path(NAME).read_bytes()

    gives(vicino, follow("a zip archive", archive("a.txt"), MEMBER="a.txt"))
    assert_refuses(vicino, "save the sheet as CSV", "a.csv", archive("[Content_Types].xml"))
    np.savez("a.npz", other=PLACES, points=POINTS)
    gives(vicino, follow("a NumPy zip archive", name="a.npz", NAME="points"))


def test_sqlite(vicino, follow):
    database = sqlite3.connect(NAME)
    database.execute("create table points (x, y, z)")
    database.executemany("insert into points values (?, ?, ?)", ROWS)
    database.commit()
    database.close()
    gives(vicino, follow("an SQLite database", TABLE="points"))


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf(vicino, follow, engine):
    import xarray

    pytest.importorskip(engine)
    places = {"lon": ("site", PLACES[:, 0]), "lat": ("site", PLACES[:, 1])}
    rain = {"rain": (("site", "day"), POINTS)}
    xarray.Dataset(rain, places).to_netcdf("a.dat", engine=engine)
    gives_places(vicino, follow("a NetCDF file", name="a.dat", X="lon", Y="lat"))


def test_vtu(vicino, follow):
    meshio = pytest.importorskip("meshio")
    meshio.write_points_cells(NAME, POINTS, [("triangle", [[0, 1, 2]])], file_format="vtu")
    gives(vicino, follow("a VTK file (VTU)"))


def test_e57(vicino, follow):
    pye57 = pytest.importorskip("pye57")
    with pye57.E57(NAME, "w") as file:
        for points, shift in [(POINTS[:9], 0.0), (POINTS[9:] - 2, 2.0)]:
            scan = {f"cartesian{axis}": points[:, i].copy() for i, axis in enumerate("XYZ")}
            file.write_scan_raw(scan, rotation=np.eye(4)[0], translation=np.full(3, shift))
    gives(vicino, follow("an E57 file"))


@pytest.mark.parametrize(
    ("what", "content"),
    [("an E57 file", b"ASTM-E57\1\0\0\0"), ("a VTK file", b'<VTKFile type="PolyData">\n1 2 3\n')],
)
def test_named_without_their_libraries(vicino, what, content):
    assert_refuses(vicino, what, "points.csv", content)
