"""A reader written from docs/format.md alone, which must find what vicino stored."""

import struct
from pathlib import Path

import numpy as np
import pytest


def up(value, multiple):
    return -(-value // multiple) * multiple


def read_pages(path, version=1):
    """The body of each page, by (kind, number)."""
    data = path.read_bytes()
    assert struct.unpack_from("<8sQ", data, len(data) - 48) == (b"vicino\r\n", version)
    (size,) = struct.unpack_from("<I", data, 40)
    metas = [struct.unpack_from("<3Q", data, start + 128) for start in (0, size)]
    root, last, _ = max(metas, key=lambda meta: meta[2])
    assert (last + 1) * size + 48 == len(data)

    def walk(start):
        kind, end = struct.unpack_from("<2H", data, start + 10)
        for (offset,) in struct.iter_unpack("<H", data[start + 16 : start + end]):
            low, high, _, key = struct.unpack_from("<I2HQ", data, start + offset)
            if kind == 1:
                yield from walk((high << 32 | low) * size)
                continue
            at = start + offset + 16
            at = struct.unpack_from("<Q", data, at)[0] * size + 16 if high else at
            assert struct.unpack_from("<Q", data, at + 8) == (key,)
            yield divmod(key, 1 << 56), data[at + 16 : at + low]

    return dict(walk(root * size))


def read_file(folder, number, size, digest):
    path = folder / f"{number:06}.mdb"
    assert path.stat().st_size == size
    assert struct.unpack("<Q", path.read_bytes()[-32:-24]) == (digest,)
    return read_pages(path)


def read_segment(folder, schema, record):
    """Yields the id and the coordinates of each live point. The index is of float32."""
    dimensions, _, tree, _, page_size, capacity, arity, metric = schema
    is_vp = tree == 1
    _, deleted, first_id, _, _, nodes = record[6:12]
    pages = read_file(folder, *record[:3])
    tombstones = read_file(folder, *record[3:6]) if deleted else None
    apart = metric.startswith(b"haversine")
    position = 24 if apart else 4 * dimensions
    corner = 32 if is_vp else position
    group_size = 16 * (position + 4 + apart * 4 * dimensions + is_vp * 32)
    vantage_points = is_vp * (arity - 1).bit_length()
    node_size = 2 * arity * corner + up(vantage_points * 4 * dimensions, 8) + 392

    def read_leaf(number):
        body = pages[2, number]
        (count,) = struct.unpack_from("<Q", body)
        groups = up(64 + 2 * (up(count, 16) // 16) * corner, 64) - 32
        page, place = divmod(number, 2028 // (capacity // 16))
        for point in range(count):
            group, slot = divmod(point, 16)
            at = 2 * (place * (capacity // 16) + group)
            if tombstones and struct.unpack_from("<H", tombstones[2, page], at)[0] >> slot & 1:
                continue
            start = groups + group * group_size
            (stored_id,) = struct.unpack_from("<I", body, start + 16 * position + 4 * slot)
            values = np.frombuffer(
                body, "<f4", 16 * dimensions, start + apart * 16 * (position + 4)
            )
            yield first_id + stored_id, values[slot::16].tolist()

    def read_node(number):
        page, place = divmod(number, (page_size - 40) // node_size)
        count, *children = struct.unpack_from("<17Q", pages[1, page], (place + 1) * node_size - 392)
        for child in children[:count]:
            yield from (read_leaf if child >> 63 else read_node)(child % (1 << 62))

    return read_node(nodes - 1)


@pytest.mark.parametrize(
    ("options", "version", "tree_and_split"),
    [
        ("--tree kd", 1, (0, 0)),
        ("--tree vp", 1, (1, 0)),
        ("--metric haversine --arity 3", 1, (0, 0)),
        ("--split cyclic", 2, (0, 1)),
        ("--split sliding-midpoint", 2, (0, 2)),
        ("--tree quad", 2, (2, 0)),
    ],
)
def test_the_files_are_as_specified(vicino, options, version, tree_and_split):
    values = np.random.default_rng(4).random((9000, 2), dtype=np.float32)
    np.save("first.npy", values[:8500])
    np.save("rest.npy", values[8500:])
    vicino("build", "a.vic", "first.npy", "--leaf-size", 32, *options.split())
    vicino("append", "a.vic", "rest.npy")
    vicino("delete", "a.vic", "--ids", "-", stdin="\n".join(map(str, range(0, 9000, 7))))

    folder = Path("a.vic")
    catalog = read_pages(folder / "catalog.mdb", version)[1, 0]
    schema = struct.unpack_from("<2Q2I3Q64s", catalog)
    assert schema[2:4] == tree_and_split
    next_id, _, _, periods, names, size = struct.unpack_from("<6Q", catalog, 112)
    records = list(struct.iter_unpack("<13Qd", catalog[176 + periods + names :][:size]))
    assert (next_id, len(records)) == (9000, 2)
    found = sorted(point for record in records for point in read_segment(folder, schema, record))
    assert found == [(n, row) for n, row in enumerate(values.tolist()) if n % 7]
