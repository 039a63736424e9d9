"""Binary formats, compression and pipes."""

import functools
import gzip
import io
import json
import re
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

from reading import assert_reads, assert_refuses, info

# Distinct rows of small whole numbers, which every type holds exactly.
POINTS = np.random.default_rng(3).permutation(120).reshape(40, 3)


@pytest.fixture
def reads(vicino):
    return functools.partial(assert_reads, vicino)


@pytest.fixture
def refuses(vicino):
    return functools.partial(assert_refuses, vicino)


def npy(array, version=None):
    file = io.BytesIO()
    np.lib.format.write_array(file, array, version)
    return file.getvalue()


def csv(points):
    return "".join(",".join(map(repr, row)) + "\n" for row in points.tolist()).encode()


def zstd(data, *options):
    return subprocess.check_output(["zstd", "--quiet", "--stdout", *options], input=data)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2", "f2", "f4", "i4", "u4", "i8", "u8", "f8"])
def test_npy_of_every_type(vicino, reads, kind, order):
    points = {"u": POINTS, "i": POINTS - 60, "f": (POINTS - 60) / 8}[kind[0]]
    np.save("a.npy", points.astype(order + kind))
    reads(points, "a.npy")
    narrow = kind[1] in "12" or kind == "f4"
    assert info(vicino, "a.npy")["dtype"] == ("float32" if narrow else "float64")


def test_every_finite_half(reads):
    halves = np.arange(1, 0x7C00, dtype=np.uint16).view(np.float16)
    np.save("a.npy", np.concatenate([halves, -halves]))
    reads(np.load("a.npy")[:, None], "a.npy")


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
def test_npy_in_fortran_order_from_a_file_and_a_pipe(reads, version):
    points = np.random.default_rng(4).random((50_000, 3))
    content = npy(np.asfortranarray(points), version)
    Path("a.npy").write_bytes(content)
    reads(points[:, [2, 0]], "a.npy", "--columns", "3,1")
    reads(points, "-", stdin=content)


def test_structured_npy(reads):
    fields = [("name", "U3"), ("Y", ">i2"), ("x", "f8"), ("when", "M8[s]"), ("v", "f4", (2,))]
    array = np.zeros(len(POINTS), np.dtype([*fields, ("p", [("q", "u1")])], align=True))
    array["x"], array["Y"], array["p"]["q"] = POINTS.T
    array["v"] = POINTS[:, 1:]
    np.save("a.npy", array)
    reads(POINTS[:, :2], "a.npy")
    reads(POINTS[:, ::-1], "a.npy", "--columns", "p.q,v[0],x")


@pytest.mark.parametrize(
    ("kind", "value", "text"),
    [
        (">U4", "Z\u00fc\U0001f30d", "Z\u00fc\U0001f30d"),
        ("S5", b"007", "007"),
        ("S5", b"a\0b", "a\0b"),
        ("<U5", "a\0b", "a\0b"),
        ("u8", 2**64 - 1, "18446744073709551615"),
        ("i8", 1 - 2**63, "-9223372036854775807"),
        ("f8", 100000, "100000"),
        ("f4", 0.1, "0.1"),
    ],
)
def test_binary_fields_as_ids(vicino, kind, value, text):
    np.save("a.npy", np.array([(value, 0), (value, 1)], [("name", kind), ("v", "f4")]))
    assert vicino("knn", "a.npy", "-k", 1, "--id", "name").rows == [[text, "1", text, "1"]] * 2


@pytest.mark.parametrize("version", [(1, 0), (3, 0)])
def test_npy_field_names_are_python_strings(vicino, version):
    names = ["No.", "a\\b'\"", "per\xa0m\t\u200b\U000e0001", "\xc3\xa9"]
    Path("a.npy").write_bytes(npy(np.zeros(2, [(name, "f4") for name in names]), version))
    assert info(vicino, "a.npy")["columns"] == names


def test_bad_npy(refuses):
    good = npy(POINTS.astype("f4"))
    refuses("has the shape (2, 3, 4)", "a.npy", npy(np.zeros((2, 3, 4))))
    refuses("has the shape ()", "a.npy", npy(np.array(1.0)))
    refuses("Python objects", "a.npy", npy(np.array([[1, None]])))
    refuses("of type '<c16'", "a.npy", npy(np.zeros((2, 2), complex)))
    refuses("transpose", "a.npy", npy(np.zeros((1, 70_000), "u1")))
    refuses("promises 40 rows of 12 bytes, but it has room for 39", "a.npy", good[:-1])
    refuses("truncated", "a.npy", good.replace(b"(40, 3), }" + b" " * 16, b"(%d, 3), }" % 10**17))
    refuses("truncated", "a.npy.gz", gzip.compress(good[:-12]))
    refuses("bytes after the 40 rows", "a.npy", good + good)
    refuses("damaged .npy header", "a.npy", good.replace(b"False", b"Maybe"))
    refuses("the limit is", "a.npy", b"\x93NUMPY\2\0\xff\xff\xff\x7f")
    refuses("is not a .npy file", "a.npy", csv(POINTS))


@pytest.mark.parametrize("kind", ["<f4", "<f8", ">f8", "f2"])
@pytest.mark.parametrize("row", [0, 38])
def test_invalid_binary_points_are_named_or_skipped(vicino, refuses, scan, kind, row):
    points = POINTS[:39].astype(kind)
    points[row, 2] = -np.inf if row else np.nan
    words = f"row {row} (from 0), column 3: '{points[row, 2]}' is not a finite number"
    refuses(words, "a.npy", npy(points))
    ids, _ = vicino.knn("a.npy", "-k", 1, "--skip-invalid")
    valid = np.delete(np.arange(39), row)
    assert ids[valid].tolist() == valid[scan(points[valid], k=1)[0]].tolist()
    assert ids[row] == -1


@pytest.mark.parametrize("encode", [csv, npy])
@pytest.mark.parametrize(
    ("metric", "unfit", "words"),
    [
        ("angular", [0, -0.0, 0], "is a vector of zeros"),
        ("euclidean", [1, -1.0000001e150, 2], "is beyond 1e150"),
    ],
)
def test_points_unfit_for_the_metric_are_skipped(vicino, refuses, encode, metric, unfit, words):
    fit = np.r_[POINTS, [[0, 0, 1e150]]]
    Path("fit").write_bytes(encode(fit))
    refuses(words, "all", encode(np.r_[fit, [unfit]]), "--metric", metric)
    options = ["-k", 2, "--metric", metric]
    expected = np.r_[vicino.knn("fit", *options)[0], [[-1, -1]]]
    assert vicino.knn("all", *options, "--skip-invalid")[0].tolist() == expected.tolist()
    assert vicino.knn("fit", "all", *options, "--skip-invalid")[0][-1].tolist() == [-1, -1]
    vicino("build", "a.vic", "fit", "--metric", metric)
    assert "skipped 1 invalid point" in vicino("append", "a.vic", "all", "--skip-invalid").stderr


def test_an_estimate_skips_a_vast_value(vicino):
    Path("fit").write_bytes(csv(POINTS))
    Path("all").write_bytes(csv(np.r_[POINTS, [[1, 1e200, 2]]]))
    assert vicino("entropy", "all", "--skip-invalid").stdout == vicino("entropy", "fit").stdout


def test_nothing_is_narrowed_unasked(vicino, reads, refuses):
    np.save("narrow.npy", POINTS.astype("f4"))
    np.save("wide.npy", POINTS + 0.1)
    assert info(vicino, "narrow.npy", "narrow.npy")["dtype"] == "float32"
    vicino("build", "both.vic", "narrow.npy", "wide.npy")
    np.save("both.npy", np.concatenate([POINTS, POINTS + 0.1]))
    ids, distances = vicino.knn("both.vic", "both.npy", "-k", 1)
    assert ids.ravel().tolist() == list(range(80))
    assert not distances.any()
    refuses("too large for float32", "a.npy", npy(np.array([[1e39]])), "--dtype", "f32")
    reads(POINTS, "narrow.npy", "--dtype", "f64")


LAS_SIZES = [20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67]
LAS_SCALES, LAS_OFFSETS = np.array([0.01, 0.001, 1e-6]), np.array([6e5, 5e6, -3.0])


def las(minor, point_format, count=40):
    header_size = {3: 235, 4: 375}.get(minor, 227)
    size = LAS_SIZES[point_format] + 3
    header = bytearray(b"LASF".ljust(header_size + 7, b"\0"))
    header[24:26] = 1, minor
    legacy = count if point_format < 6 else 0
    struct.pack_into("<HIIBHI", header, 94, header_size, len(header), 0, point_format, size, legacy)
    struct.pack_into("<6d", header, 131, *LAS_SCALES, *LAS_OFFSETS)
    if minor == 4:
        struct.pack_into("<Q", header, 247, count)
    # Byte 15 holds the class in its low five bits, and byte 16 holds it in the newer formats.
    rows = (struct.pack("<3iH3B", *row, 500, 0, 0xE2, 66) for row in (POINTS - 60).tolist())
    return bytes(header) + b"".join(row.ljust(size, b"\0") for row in rows)


@pytest.mark.parametrize("point_format", range(11))
def test_las_of_every_version_and_point_format(reads, point_format):
    Path("a.dat").write_bytes(las(min(point_format, 4), point_format))
    points = (POINTS - 60) * LAS_SCALES + LAS_OFFSETS
    reads(points, "a.dat")
    attributes = np.tile([500, 2 if point_format < 6 else 66], (40, 1))
    reads(np.c_[points[:, 0], attributes], "a.dat", "--columns", "x,intensity,classification")


def test_bad_las(vicino, refuses):
    good = las(2, 3)
    refuses("truncated", "a.las", good[:-1])
    refuses("ends within its LAS header", "a.las", good[:100])
    refuses(
        "lacks the record that says how it is compressed",
        "a.las",
        good[:104] + b"\x83" + good[105:],
    )
    refuses("no point format 11", "a.las", good[:104] + b"\x0b" + good[105:])
    refuses("x has the scale 0", "a.las", good[:131] + bytes(8) + good[139:])
    assert "bytes after the 30 points" in vicino("build", "a.vic", "-", stdin=las(2, 3, 30)).stderr


def ply(kind, ending="\n", count=40):
    """Faces come first, and the vertices have a list between their coordinates."""
    header = (
        f"ply\nformat {kind} 1.0\ncomment made for a test\n"
        "element face 2\nproperty list uchar int vertex_indices\n"
        f"element vertex {count}\nproperty uchar red\nproperty double z\n"
        "property list ushort float weights\nproperty float x\nproperty short y\nend_header\n"
    )
    rows = [("B10i", 10, *range(10)), ("B", 0)]
    rows += [(f"BdH{x % 3}ffh", 10, z, x % 3, *[7] * (x % 3), x, y) for x, y, z in POINTS.tolist()]
    if kind == "ascii":
        header += "".join(" ".join(map(str, row[1:])) + "\n" for row in rows)
        rows = []
    order = ">" if "big" in kind else "<"
    data = b"".join(struct.pack(order + layout, *values) for layout, *values in rows)
    return header.replace("\n", ending).encode() + data


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("kind", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_ply(reads, kind, ending):
    reads(POINTS, "-", stdin=ply(kind, ending))


@pytest.mark.parametrize("kind", ["ascii", "binary_little_endian"])
def test_bad_ply(vicino, refuses, kind):
    refuses("truncated", "a.ply", ply(kind, count=41))
    refuses("truncated", "a.ply", ply(kind, count=10**15))
    refuses("line 7: 'property real red'", "a.ply", ply(kind).replace(b"uchar red", b"real red"))
    refuses("no vertex element", "a.ply", ply(kind).replace(b"element vertex", b"element dot"))
    assert "after the 30 points" in vicino("build", "a.vic", "-", stdin=ply(kind, count=30)).stderr


def vectors(extension):
    kinds = {"f": "f4", "b": "u1", "i": "i4", "u8": "u1", "i8": "i1"}
    points = POINTS.astype(kinds[extension.removesuffix("vecs").removesuffix("bin")])
    if extension.endswith("bin"):
        return struct.pack("<2I", *points.shape) + points.tobytes()
    return b"".join(struct.pack("<i", 3) + row.tobytes() for row in points)


@pytest.mark.parametrize("extension", ["fvecs", "bvecs", "ivecs", "fbin", "u8bin", "i8bin", "ibin"])
def test_vector_formats(reads, refuses, extension):
    content = vectors(extension)
    Path(f"a.{extension.upper()}.gz").write_bytes(gzip.compress(content))
    reads(POINTS, f"a.{extension.upper()}.gz")
    reads(POINTS, "-", "--format", extension, stdin=content)
    refuses("truncated", f"a.{extension}", content[:-1])
    refuses("truncated", f"a.{extension}.gz", gzip.compress(content[:-1]))


def test_bad_vectors(refuses):
    good = vectors("fvecs")
    refuses("row 2: the vector has 4 dimensions", "a.fvecs", good[:32] + b"\4" + good[33:])
    refuses("not in the format that its name", "a.fvecs", csv(POINTS))
    refuses("--format fvecs", "a.dat", good)


def test_a_row_count_is_not_a_magic_number(vicino):
    count = int.from_bytes(b"\x1f\x8b\x08\0", "little")
    Path("a.u8bin").write_bytes(struct.pack("<2I", count, 1) + bytes(count))
    assert info(vicino, "a.u8bin")["points"] == count


@pytest.mark.parametrize("compress", [gzip.compress, zstd])
@pytest.mark.parametrize(
    "content", [csv(POINTS), npy(POINTS), ply("ascii")], ids=["csv", "npy", "ply"]
)
def test_compressed_in_several_parts(reads, refuses, compress, content):
    packed = compress(content[:101]) + compress(b"") + compress(content[101:])
    reads(POINTS, "-", stdin=packed)
    refuses("truncated", "a", packed[:-2])
    refuses("damaged", "a", packed[:-1] + bytes([packed[-1] ^ 1]))
    refuses("damaged", "a", packed + b"not compressed")


def test_zstd_with_a_skippable_frame_or_a_long_window(reads, refuses):
    reads(POINTS, "-", stdin=b"\x5a\x2a\x4d\x18\2\0\0\0??" + zstd(csv(POINTS)))
    packed = zstd(csv(POINTS), "--long=28")
    reads(POINTS, "-", "--memory", "1G", stdin=packed)
    refuses("give a larger --memory", "a.zst", packed, "--memory", "64M")


@pytest.mark.parametrize(("log", "budget"), [(28, "64M"), (26, "64M"), (23, "12M")])
def test_one_refusal_names_a_budget_for_a_zstd_window(vicino, reads, log, budget):
    Path("a.zst").write_bytes(zstd(csv(POINTS), f"--long={log}"))
    refusal = vicino("knn", "a.zst", "-k", 1, "--memory", budget, status=1).stderr
    assert f"a window of {1 << log - 20}M" in refusal
    reads(POINTS, "a.zst", "--memory", re.search(r"such as (\d+M)", refusal)[1])


def test_the_window_of_a_single_segment_is_its_size(refuses):
    header = b"\x28\xb5\x2f\xfd\xa0" + (100 << 20).to_bytes(4, "little")
    refuses("a window of 100M", "a.zst", header + bytes(20), "--memory", "64M")


def test_zstd_with_a_dictionary(refuses):
    # The frame's header gives a window and the dictionary 7, and one empty block follows.
    refuses("with a dictionary", "a.zst", b"\x28\xb5\x2f\xfd\x01\x00\x07\x01\x00\x00")


def test_text_options_reach_the_reader(reads):
    rows = "".join(f"{x},5:{y}\n" for x, y, _ in POINTS.tolist())
    text = f"7 8 9\n1:2\n{rows}oops:1\n".encode("cp500")
    options = "--encoding ibm500 --skip-rows 1 --header --delimiter : --decimal , --skip-invalid"
    reads(POINTS[:, :2] + [0.5, 0], "-", *options.split(), stdin=text)
    reads(POINTS, "-", "--no-header", stdin=csv(POINTS))


def test_large_compressed_text_stays_within_the_budget(vicino):
    block = csv(np.random.default_rng(5).random((20_000, 3)))
    Path("a.zst").write_bytes(zstd(block * 60))
    assert vicino.peak_memory("build", "a.vic", "a.zst", "--memory", "64M") <= 64 << 20
    assert json.loads(vicino("info", "a.vic", "--json").stdout)["points"] == 1_200_000
