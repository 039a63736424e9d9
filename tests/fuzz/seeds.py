"""seeds.py FOLDER writes small valid inputs for each parser into FOLDER/PARSER.

A seed begins with the two bytes from which read_input.c chooses its options.
"""

import gzip
import struct
import sys
from collections.abc import Iterator
from pathlib import Path

PLAIN = b"\0\0"
SKIP_INVALID = b"\x10\0"
WITH_ID = b"\x40\0"
POINTS = [(0.5 * row, 7.25 - row, 3.0 * row * row) for row in range(6)]
VALUES = [value for point in POINTS for value in point]


def lines(delimiter: str, ending: str = "\n") -> str:
    return "".join(delimiter.join(map(str, point)) + ending for point in POINTS)


def text() -> Iterator[bytes]:
    yield PLAIN + lines(",").encode()
    yield PLAIN + ("6\r" + lines("  ", " \r")).encode()
    yield PLAIN + ("# made today\n# x y z\n" + lines(" ")).encode()
    yield PLAIN + ("sep=;\nA title;;\n\nx;y;z\nm;m;m\n" + lines(";").replace(".", ",")).encode()
    yield PLAIN + ("Lat\tLon\th\r\n" + lines("\t", "\r\n")).encode("utf-16")
    yield PLAIN + ',0,1\n0,"1,234.5",\u22122e-3\n1,1.0D+02,0.12345678901234567\n'.encode()
    yield WITH_ID + b'"x","y"\n"a ""b""\nc",1,2\n"caf\xe9",3,4\n"Total",4,6\n'
    yield SKIP_INVALID + b"a|b|\n1|2|\nNA|3|\n#N/A|inf|\n4|5|6|7\n"
    no_quotes, globe, sky = b"\x04\0", b"\0\x20", b"\0\x24"
    strays = b'n\tx\ty\n"a\t1\t2\nb\t3\t4\nc"\t5\t6\n"d\ne"\t7\t8\n'
    yield PLAIN + strays
    yield no_quotes + strays.replace(b"d\ne", b"de")
    yield PLAIN + b"#a\n# b 1\nPX,PY\nX,Y\n---,---\nm,(ft)\n1,2\n\xef\xbb\xbfPX,PY\n3,4\n"
    yield WITH_ID + b"g,n\nPOINT Z (1 2 3),a\npointzm(4 5 6 7),b\n"
    yield SKIP_INVALID + b"SRID=4326;POINT M (10 60 1)\nPOINT EMPTY\nSRID=3857;POINT(1 2)\n"
    yield globe + b'n,lon_lat\na,"(10, 60)"\nb,"10.5,60.5"\n'
    yield sky + b"RA;Dec\n00:08:27.0;-00:43:03\n12h34m56.7s;+27d43m03s\n12 34 56,7;1 2 3\n"
    yield PLAIN + "lat,lon\n40\u00b026'46\"N,W 73 58.5\n12.5S,1:2:3\n".encode()


def npy_file(descr: str, shape: str, data: bytes, fortran: bool = False, version: int = 1) -> bytes:
    header = f"{{'descr': {descr}, 'fortran_order': {fortran}, 'shape': {shape}, }}\n".encode()
    size = struct.pack("<H" if version == 1 else "<I", len(header))
    return b"\x93NUMPY" + bytes([version, 0]) + size + header + data


def npy() -> Iterator[bytes]:
    yield PLAIN + npy_file("'<f4'", "(6, 3)", struct.pack("<18f", *VALUES))
    yield PLAIN + npy_file("'>f8'", "(6L, 3L)", struct.pack(">18d", *VALUES), True, 2)
    yield SKIP_INVALID + npy_file("'<f2'", "(18,)", struct.pack("<18e", *VALUES), version=3)
    yield WITH_ID + npy_file("'<i8'", "(2, 2)", struct.pack("<4q", -1, 2, 3, 4))
    fields = "[('n', '<U2'), (('t', 'p'), '<i2', (2,)), ('', '|V1'), ('q', [('s', '|S3')])]"
    yield WITH_ID + npy_file(fields, "(2,)", ("ab".encode("utf-32-le") + b"\1\0\2\0\0xyz") * 2)


def las() -> Iterator[bytes]:
    for minor, size, point_format, record in ((2, 227, 3, 34), (3, 235, 1, 30), (4, 375, 8, 38)):
        header = bytearray(b"LASF".ljust(size, b"\0"))
        header[24:26] = 1, minor
        struct.pack_into("<HIIBHI", header, 94, size, size + 2, 0, point_format, record, 3)
        struct.pack_into("<6d", header, 131, 0.01, 0.01, 0.001, 1e6, 2e6, 0)
        points = b"".join(struct.pack("<3i", n, -n, 7).ljust(record, b"\1") for n in range(3))
        yield b"\x80\x10" + header + b"\0\0" + points
        yield PLAIN + header + b"\0\0" + points
    yield b"\x80\x10" + described_las()


def described_las() -> bytes:
    """With GeoKeys and extra bytes before its points, and WKT after them."""

    def record(user: bytes, number: int, content: bytes, length: str = "H") -> bytes:
        return struct.pack(f"<2x16sH{length}32x", user, number, len(content)) + content

    descriptor = "<2xBB32s4xq64xd16xd48x"
    extras = struct.pack(descriptor, 4, 25, b"height", 257, 0.5, 1)
    extras += struct.pack(descriptor, 11, 0, b"x", 0, 0, 0)
    keys = struct.pack("<12H", 1, 1, 0, 2, 1024, 0, 1, 2, 2048, 0, 1, 4326)
    before = record(b"LASF_Projection", 34735, keys) + record(b"LASF_Spec", 4, extras)
    points = b"".join(struct.pack("<3i", n, -n, 7).ljust(34, b"\1") for n in range(3))
    header = bytearray(b"LASF".ljust(393, b"\0"))
    header[24:26] = 1, 5
    struct.pack_into("<HIIBH", header, 94, 393, 393 + len(before), 2, 6, 34)
    struct.pack_into("<3d", header, 131, 0.01, 0.01, 0.001)
    struct.pack_into("<QIQ", header, 235, 393 + len(before) + len(points), 1, 3)
    return bytes(header) + before + points + record(b"LASF_Projection", 2112, b"GEOGCS[]", "Q")


def ply() -> Iterator[bytes]:
    faces = "element face 1\nproperty list uchar int vertex_indices\n"
    vertices = "element vertex 6\n" + "".join(f"property float {axis}\n" for axis in "xyz")

    def header(kind: str, elements: str) -> bytes:
        return f"ply\nformat {kind} 1.0\ncomment a seed\n{elements}end_header\n".encode()

    yield PLAIN + header("ascii", faces + vertices) + ("3 0 1 2\n" + lines(" ")).encode()
    listed = vertices + "property list uchar short seen\n"
    yield PLAIN + header("ascii", listed + faces) + (lines(" ", " 1 5\n") + "0\n").encode()
    data = struct.pack(">B3i18f", 3, 0, 1, 2, *VALUES)
    yield PLAIN + header("binary_big_endian", faces + vertices) + data
    data = b"".join(struct.pack("<3fBh", *point, 1, 5) for point in POINTS)
    yield PLAIN + header("binary_little_endian", listed).replace(b"\n", b"\r\n") + data


def pcd() -> Iterator[bytes]:
    def header(data: str) -> bytes:
        fields = "FIELDS x y _ v rgb\nSIZE 4 8 1 2 4\nTYPE F F U I F\nCOUNT 1 1 2 2 1\n"
        return f"# a seed\nVERSION .7\n{fields}WIDTH 3\nHEIGHT 2\nPOINTS 6\nDATA {data}\n".encode()

    yield PLAIN + header("ascii") + lines(" ", " 0 1 2 255\n").encode()
    records = b"".join(struct.pack("<fd2x2hI", x, y, 1, 2, 255) for x, y, _ in POINTS)
    yield b"\x80\0" + header("binary") + records + bytes(30)
    # Literals, a long match and a short one.
    block = b"\x17" + struct.pack("<6f", *range(6)) + b"\0\0\xe0\x53\0\x20\0"
    yield b"\x80\0" + header("binary_compressed") + struct.pack("<2I", len(block), 120) + block


def obj() -> Iterator[bytes]:
    vertices = "".join(f"v {x} {y} {z}\r\nvn 0 0 1\r\n" for x, y, z in POINTS)
    yield PLAIN + f"# a seed\nmtllib a.mtl\n{vertices}f 1//1 2//2 \\\n3//3\n".encode()
    yield SKIP_INVALID + b"v 1,5 2 3 0 0 1\nv 1 2 nan\nv 4 5 6 1 1 1 1 # more\n"


def off() -> Iterator[bytes]:
    yield PLAIN + ("OFF\n# a seed\n6 1 0\n" + lines(" ") + "3 0 1 2\n").encode()
    yield PLAIN + ("CNOFF6 0 0\n" + lines(" ", " 0 0 1 9 9 9 9\n")).encode()


def extxyz() -> Iterator[bytes]:
    yield WITH_ID + b"2\nwater\nO 0 0 0.1\nH 0 0.7 -0.5 1\nend\n"
    yield PLAIN + b"2\n\n1 0 0 0.1\n2 0 0.7 -0.5\n"
    yield PLAIN + b'1\npbc="T T" Properties=species:S:1:pos:R:3:Z:I:1:f:R:2\nO 0 0 1 8 1 2\n'


def foreign() -> Iterator[bytes]:
    atom = "ATOM      1  N   ALA A   1      11.104   6.134  -6.504  1.00  0.00\n"
    for content in (
        "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n1\nITEM: ATOMS id xs ys zs\n1 0 0 0\n",
        "1\n1\n" + "0 0 1\n" * 4 + "0 0 0 1\n" * 5,
        "water\n1\n    1SOL     OW    1   0.126   1.624   1.679\n",
        f"HEADER    A SEED\nREMARK   1\n{atom}",
        "data_a\nloop_\n_atom_site.Cartn_x\n1\n",
        "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 1 float\n1 2 3\n",
        "solid a\n facet normal 0 0 1\n",
        "1\n\nH 0 0 0\n1\n\nH 0 0 1\n",
        '{ "type": "FeatureCollection", "crs": {"name": "EPSG::3857"}, "features": [{}] }',
        '\x1e{"a\\"": [[1, 2]]}\n\x1e{"a": [[3, 4]]}\n',
    ):
        yield PLAIN + content.encode()
    yield PLAIN + struct.pack("<18f", *VALUES)
    yield PLAIN + bytes(80) + struct.pack("<I12fH", 1, *VALUES[:12], 0)
    yield PLAIN + b"CDF\1" + bytes(8)


def vecs() -> Iterator[bytes]:
    for variant, code in enumerate("fBi"):
        yield bytes([variant, 0]) + struct.pack(f"<i3{code}", 3, 1, 2, 3) * 4


def bins() -> Iterator[bytes]:
    for variant, code in enumerate("fBbi"):
        yield bytes([variant, 0]) + struct.pack(f"<2I6{code}", 2, 3, *range(6))


def zstd_frame(data: bytes) -> bytes:
    """One stored block, in a frame with a window of 1 KiB."""
    return b"\x28\xb5\x2f\xfd\0\0" + (len(data) << 3 | 1).to_bytes(3, "little") + data


def compressed() -> Iterator[bytes]:
    skippable = b"\x50\x2a\x4d\x18\1\0\0\0?"
    for seed in (*text(), *npy(), *ply()):
        options, first, second = seed[:2], seed[2:40], seed[40:]
        yield options + gzip.compress(first, mtime=0) + gzip.compress(second, mtime=0)
        yield options + skippable + zstd_frame(first) + zstd_frame(second)


def columns() -> Iterator[bytes]:
    for listed in ("x,X", "2-4", "5-", "lon, LAT", "a, b,2019,7"):
        yield PLAIN + listed.encode()


def pages() -> Iterator[bytes]:
    """Changes that flip no bit yet, aimed at the starts of the first pages of each file."""
    for file in range(4):
        aims = [(page, offset) for page in range(1, 6) for offset in range(8, 264, 8)]
        yield b"".join(bytes([file, page, offset % 256, offset // 256, 0]) for page, offset in aims)


def rows() -> Iterator[bytes]:
    """The low bits of the first byte choose the output: CSV, PLY, LAS or TSV."""
    yield b"\x10\0" + b'n;x;y\n"a ""b""\nc";1,5;2\n=caf\xe9;3;4\nd;NA;5;6\n'
    yield b"\2\0" + described_las()
    yield b"\1\0" + next(ply())[2:]


def main() -> None:
    parsers = {
        "text": text,
        "npy": npy,
        "las": las,
        "ply": ply,
        "pcd": pcd,
        "obj": obj,
        "off": off,
        "extxyz": extxyz,
        "foreign": foreign,
        "vecs": vecs,
        "bin": bins,
        "compressed": compressed,
        "columns": columns,
        "pages": pages,
        "rows": rows,
    }
    for parser, seeds in parsers.items():
        folder = Path(sys.argv[1]) / parser
        folder.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(seeds()):
            (folder / f"seed-{number}").write_bytes(seed)


if __name__ == "__main__":
    main()
