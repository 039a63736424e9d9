"""Binary files that are large enough for several threads to read, each its own part."""

from pathlib import Path

import laspy
import numpy as np
import pytest

# No number of threads divides it.
COUNT = 300_007


@pytest.fixture(scope="module")
def cloud():
    return np.random.default_rng(1).random((COUNT, 3), dtype=np.float32)


def exported(vicino, *arguments):
    """The points in the order of their ids, and the warnings."""
    done = vicino("build", "a.vic", *arguments, "--force")
    vicino("export", "a.vic", "-o", "exported.npy")
    return np.load("exported.npy"), done.stderr


def write_fvecs(cloud):
    lengths = np.full((len(cloud), 1), 3, np.int32).view(np.float32)
    np.hstack([lengths, cloud]).tofile("cloud.fvecs")
    return "cloud.fvecs"


def write_ply(cloud):
    header = f"ply\nformat binary_big_endian 1.0\nelement vertex {len(cloud)}\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz")
    header += "element face 1\nproperty list uchar int vertex_indices\nend_header\n"
    face = b"\3" + np.arange(3, dtype=">i4").tobytes()
    Path("cloud.ply").write_bytes(header.encode() + cloud.astype(">f4").tobytes() + face)
    return "cloud.ply"


def write_npy(cloud):
    np.save("cloud.npy", cloud)
    return "cloud.npy"


def write_by_column(cloud):
    return write_npy(np.asfortranarray(cloud))


@pytest.mark.parametrize("write", [write_npy, write_by_column, write_fvecs, write_ply])
def test_every_point_keeps_its_row(vicino, cloud, write):
    assert np.array_equal(exported(vicino, write(cloud), "--threads", 3)[0], cloud)


def test_chosen_columns(vicino, cloud):
    points, _ = exported(vicino, write_npy(cloud), "--columns", "3,1", "--threads", 2)
    assert np.array_equal(points, cloud[:, [2, 0]])


def test_las(vicino, cloud):
    scan = laspy.create(point_format=6)
    scan.header.scales = [0.001] * 3
    scan.x, scan.y, scan.z = 1000 * cloud.T.astype(float)
    scan.write("cloud.las")
    alone, _ = exported(vicino, "cloud.las", "--threads", 1)
    assert np.allclose(alone, scan.xyz, rtol=1e-15, atol=0)
    assert np.array_equal(exported(vicino, "cloud.las", "--threads", 5)[0], alone)


def test_the_first_invalid_point_is_the_one_reported(vicino, cloud):
    spoilt = cloud.copy()
    spoilt[[COUNT // 2 - 1, COUNT // 2 + 2], 1] = np.nan
    name = write_npy(spoilt)
    errors = {vicino("build", "a.vic", name, "--threads", n, status=1).stderr for n in (1, 2)}
    assert len(errors) == 1
    assert str(COUNT // 2)[:4] in errors.pop().replace(",", "")
    alone, shared = (exported(vicino, name, "--skip-invalid", "--threads", n) for n in (1, 2))
    assert np.array_equal(alone[0], shared[0], equal_nan=True)
    assert np.isfinite(shared[0]).all(axis=1).sum() == COUNT - 2


def write_parts(cloud):
    """Large files of two kinds, with a short one and one that is read in order between them."""
    parts = [cloud, cloud[:5] + 1, cloud + 2, cloud + 3, cloud + 4]
    np.save("0.npy", parts[0])
    np.save("1.npy", parts[1])
    Path(write_ply(parts[2])).rename("2.ply")
    np.save("3.npy", np.asfortranarray(parts[3]))
    np.save("4.npy", parts[4])
    return ["0.npy", "1.npy", "2.ply", "3.npy", "4.npy"], np.concatenate(parts)


def test_each_of_several_files_is_shared(vicino, cloud):
    names, whole = write_parts(cloud)
    assert np.array_equal(exported(vicino, *names, "--threads", 3)[0], whole)


@pytest.mark.parametrize("row", [3, COUNT // 2, COUNT - 1])
def test_threads_give_back_the_file_with_an_invalid_point(vicino, cloud, row):
    names, whole = write_parts(cloud)
    whole[COUNT + 5 + row] = np.nan
    Path(write_ply(whole[COUNT + 5 :][:COUNT])).rename("2.ply")
    assert f"2.ply, row {row} " in vicino("build", "a.vic", *names, status=1).stderr
    vicino("build", "a.vic", *names, "--skip-invalid", "--threads", 3)
    vicino("export", "a.vic", "-o", "exported.npy")
    points = np.load("exported.npy")
    assert np.array_equal(points[~np.isnan(points[:, 0])], np.delete(whole, COUNT + 5 + row, 0))
    assert f"points          {len(whole) - 1}\n" in vicino("info", "a.vic").stdout


def test_the_rows_of_shared_files_come_back(vicino, cloud):
    Path("tiles").mkdir()
    for number, point_format in enumerate([1, 7]):
        scan = laspy.create(point_format=point_format)
        scan.header.scales = [0.001] * 3
        scan.x, scan.y, scan.z = 1000 * (number + cloud[:150_001].T.astype(float))
        scan.write(f"tiles/{number}.las")
    for threads in (1, 3):
        vicino("outliers", "tiles", "-k", 1, "--drop", "-o", f"{threads}/", "--threads", threads)
    for name in ("0.las", "1.las"):
        assert Path("1", name).read_bytes() == Path("3", name).read_bytes()


@pytest.mark.parametrize("write", [write_npy, write_fvecs])
def test_a_file_that_is_cut_short_is_refused(vicino, cloud, write):
    path = Path(write(cloud))
    path.write_bytes(path.read_bytes()[:-5])
    errors = {vicino("build", "a.vic", path, "--threads", n, status=1).stderr for n in (1, 3)}
    assert len(errors) == 1


def test_a_temporary_tree_in_many_files_answers_as_a_stored_one(vicino, cloud):
    name = write_npy(cloud)
    vicino("build", "a.vic", name, "--threads", 1)
    stored = vicino.knn("a.vic", "-k", 2, "--threads", 1)
    for limits in [("--threads", 64, "--memory", "64M"), ("--threads", 3, "--memory", "16M")]:
        assert all(map(np.array_equal, vicino.knn(name, "-k", 2, *limits), stored))
