"""Damaged indexes: what every command says, and what `--salvage` recovers."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

TREE, TEXT, TOMBSTONES, CATALOG = "000001.mdb", "000002.mdb", "000003.mdb", "catalog.mdb"
ROWS = 20_000


@pytest.fixture
def rows(vicino):
    """Builds a.vic with every kind of file, and returns its export with ids."""
    values = np.random.default_rng(3).integers(0, 10**6, (ROWS, 2))
    table = "name,x,y\n" + "".join(f"p{n},{x},{y}\n" for n, (x, y) in enumerate(values))
    vicino("build", "a.vic", "-", "--id", "name", stdin=table)
    vicino("delete", "a.vic", "--ids", "-", stdin="\n".join(map(str, range(0, ROWS, 10))))
    assert "a.vic is sound" in vicino("verify", "a.vic").stderr
    return vicino("export", "a.vic", "--with-ids").rows


def flip(path, offset):
    data = bytearray(path.read_bytes())
    data[offset] ^= 0x10
    path.write_bytes(data)


def flip_in_page(path, kind, number):
    """Finds the page by its key, 24 bytes into a disk page."""
    data, key = path.read_bytes(), (kind << 56 | number).to_bytes(8, "little")
    (start,) = (at for at in range(0, len(data), 4096) if data[at + 24 : at + 32] == key)
    flip(path, start + 40)


def cut_in_half(path):
    os.truncate(path, path.stat().st_size // 2)


def replace_by_a_pipe(path):
    path.unlink()
    os.mkfifo(path)


HARMS = {
    "missing": Path.unlink,
    "emptied": lambda path: path.write_bytes(b""),
    "truncated": cut_in_half,
    "extended": lambda path: path.write_bytes(path.read_bytes() + b"\n"),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "meta page": lambda path: flip(path, 144),
    "pipe": replace_by_a_pipe,
}


@pytest.mark.parametrize("name", [TREE, TEXT, TOMBSTONES, CATALOG])
def test_every_command_names_the_file(vicino, rows, name):
    for harm in HARMS.values():
        shutil.copytree("a.vic", "b.vic")
        harm(Path("b.vic", name))
        files = vicino.files()
        for line in ["verify", "info", "export", "knn -k 1", "compact", "delete --min 0,0"]:
            result = vicino(*line.split(), "b.vic", status=1)
            assert name in result.stderr
            assert result.stdout == ""
        assert vicino.files() == files
        shutil.rmtree("b.vic")


def test_verify_names_each_damaged_file(vicino, rows):
    flip_in_page(Path("a.vic", TREE), 2, 3)
    flip_in_page(Path("a.vic", TEXT), 2, 0)
    stderr = vicino("verify", "a.vic", status=1).stderr
    assert f"{TREE} is damaged: page 2:3 fails its checksum" in stderr
    assert f"{TEXT} is damaged: page 2:0 fails its checksum" in stderr


def salvage(vicino):
    result = vicino("export", "a.vic", "--salvage", "--with-ids")
    return result.rows, result.stderr


def test_salvage_of_a_sound_index_loses_nothing(vicino, rows):
    assert salvage(vicino) == (rows, "")


@pytest.mark.parametrize(
    ("harm", "least", "most"),
    [(lambda path: flip_in_page(path, 2, 3), 0.95, 0.99), (cut_in_half, 0.4, 0.6)],
)
def test_salvage_keeps_the_intact_pages(vicino, rows, harm, least, most):
    harm(Path("a.vic", TREE))
    vicino("export", "a.vic", "-o", "out.csv", status=1)
    assert not Path("out.csv").exists()
    saved, stderr = salvage(vicino)
    assert least < len(saved) / len(rows) < most
    assert set(map(tuple, saved)) < set(map(tuple, rows))
    assert f"{len(saved)} of its {len(rows)} points are salvaged" in stderr

    vicino("build", "a.vic", "a.vic", "--salvage", "--force")
    vicino("verify", "a.vic")
    assert vicino("export", "a.vic", "--with-ids").rows == saved


def test_salvage_needs_none_of_lmdbs_own_pages(vicino, rows):
    for path in Path("a.vic").iterdir():
        path.write_bytes(bytes(8192) + path.read_bytes()[8192:-1])
    assert salvage(vicino)[0] == rows


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: flip_in_page(path, 2, 0)])
def test_salvage_never_brings_back_a_deleted_point(vicino, rows, harm):
    harm(Path("a.vic", TOMBSTONES))
    saved, stderr = salvage(vicino)
    assert saved == []
    assert f"{len(rows)} are lost" in stderr


def test_salvage_keeps_points_whose_text_is_lost(vicino, rows):
    flip_in_page(Path("a.vic", TEXT), 2, 1)
    saved, stderr = salvage(vicino)
    assert saved == [[n, name if int(n) < 16384 else "", x, y] for n, name, x, y in rows]
    assert "the text of ids 16384 to 19999 is lost" in stderr
    Path("a.vic", TEXT).unlink()
    saved, stderr = salvage(vicino)
    assert saved == [[n, x, y] for n, _, x, y in rows]
    assert f"{TEXT} is missing, so the id and kept columns are left out" in stderr


def test_the_file_of_another_index_is_not_read(vicino, points):
    np.save("other.npy", points[::-1])
    vicino("build", "a.vic", "points.npy")
    vicino("build", "b.vic", "other.npy")
    shutil.copy(Path("b.vic", TREE), "a.vic")
    assert "not the file that the catalog lists" in vicino("info", "a.vic", status=1).stderr
    assert salvage(vicino)[0] == []


def test_force_replaces_an_index_whose_catalog_is_damaged(vicino, rows, points):
    cut_in_half(Path("a.vic", CATALOG))
    vicino("build", "a.vic", "points.npy", "--force")
    vicino("verify", "a.vic")
    assert len(list(Path("a.vic").iterdir())) == 2
