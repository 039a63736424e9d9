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


def main() -> None:
    parsers = {
        "text": text,
        "npy": npy,
        "las": las,
        "ply": ply,
        "vecs": vecs,
        "bin": bins,
        "compressed": compressed,
        "columns": columns,
        "pages": pages,
    }
    for parser, seeds in parsers.items():
        folder = Path(sys.argv[1]) / parser
        folder.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(seeds()):
            (folder / f"seed-{number}").write_bytes(seed)


if __name__ == "__main__":
    main()
