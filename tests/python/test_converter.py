"""Files that the package reads through the converter, and the converter's LAZ encoder."""

import os
import sys
from pathlib import Path

import geopandas
import h5py
import laspy
import numpy as np
import pytest
from laspy.vlrs.vlrlist import VLRList

import vicino

POINTS = np.random.default_rng(8).random((500, 2))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def children():
    return {
        pid
        for path in Path("/proc/self/task").glob("*/children")
        for pid in path.read_text().split()
    }


def test_a_geopackage_gives_what_its_frame_does(monkeypatch, tmp_path):
    frame = geopandas.GeoSeries.from_xy(*POINTS.T, crs=4326)
    frame.to_file("a.gpkg")
    Path("pyogrio.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(tmp_path)
    before = children()
    assert np.array_equal(vicino.knn("a.gpkg", k=2), vicino.knn(frame, k=2))
    assert children() <= before
    with pytest.raises(vicino.InputError, match="EPSG:3857"):
        vicino.knn("a.gpkg", frame.to_crs(3857), k=1)


def test_data_sets_are_chosen_for_each_side():
    with h5py.File("a.h5", "w") as file:
        file.update(train=POINTS, test=POINTS[:7] + 0.5)
    found = vicino.knn("a.h5", "a.h5", k=2, dataset="train", query_dataset="test")
    assert np.array_equal(found, vicino.knn(POINTS, POINTS[:7] + 0.5, k=2))
    with pytest.raises(vicino.InputError, match="'test', 'train' with `dataset`"):
        vicino.knn("a.h5", k=2)


ENCODE = """
import sys
from _vicino_converter.laz import encode
with open("a.las", "rb") as source, open(sys.argv[1], "wb") as target:
    encode(source.fileno(), target.fileno(), int(sys.argv[2]))
"""


@pytest.mark.parametrize(("point_format", "count"), [(1, 0), (3, 10), (7, 320_000)])
def test_encoding_keeps_all_but_the_form_of_the_points(run, point_format, count):
    las = laspy.create(point_format=point_format, file_version="1.4")
    las.add_extra_dim(laspy.ExtraBytesParams("width", "f4"))
    las.X, las.Y, las.Z, las.width = np.random.default_rng(1).integers(0, 10**6, (4, count))
    las.header.extra_vlr_bytes = b"padding"
    las.vlrs.append(laspy.VLR("before", 1, record_data=b"one"))
    las.evlrs = VLRList([laspy.VLR("after", 2, record_data=b"two")])
    las.write("a.las")
    for threads in ("1", "3"):
        env = os.environ | {"RAYON_NUM_THREADS": threads}
        run(sys.executable, "-c", ENCODE, f"{threads}.laz", threads, env=env)
    assert Path("1.laz").read_bytes() == Path("3.laz").read_bytes()
    back = laspy.read("1.laz")
    assert back.header.are_points_compressed
    assert back.points.array.tobytes() == las.points.array.tobytes()
    assert back.header.extra_vlr_bytes == b"padding"
    assert (back.vlrs[1].record_data, back.evlrs[0].record_data) == (b"one", b"two")
