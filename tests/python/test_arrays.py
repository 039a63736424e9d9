"""Arrays of every layout and type are read exactly, or refused."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import vicino


def unaligned(points):
    return np.frombuffer(b"\0" + points.tobytes(), points.dtype, offset=1).reshape(points.shape)


def mapped(points):
    np.save("mapped.npy", points)
    return np.load("mapped.npy", mmap_mode="r")


class Lazy:
    """Behaves as a data set of h5py does, but refuses to be read whole."""

    def __init__(self, points):
        self.points, self.shape, self.dtype = points, points.shape, points.dtype

    def __len__(self):
        return len(self.points)

    def __getitem__(self, rows):
        return self.points[rows]

    def __array__(self, *_, **__):
        raise AssertionError("read whole")


LAYOUTS = {
    "plain": lambda points: points,
    "fortran": np.asfortranarray,
    "big-endian": lambda points: points.astype(points.dtype.newbyteorder(">")),
    "strided": lambda points: np.repeat(np.repeat(points, 2, 0), 3, 1)[::2, ::3],
    "reversed": lambda points: points[::-1, ::-1].copy()[::-1, ::-1],
    "unaligned": unaligned,
    "memmap": mapped,
    "fortran memmap": lambda points: mapped(np.asfortranarray(points)),
    "unmasked": np.ma.masked_array,
    "structured": lambda points: np.rec.fromarrays(points.T[::-1], names="z,y,x"),
    "array field": lambda points: points.view([("v", points.dtype, 3)])[:, 0],
    "lazy": Lazy,
    "blocks": lambda points: iter([points[:0], points[:7], np.asfortranarray(points[7:])]),
    "list of blocks": lambda points: np.array_split(points, 3),
    "frame": lambda points: pd.DataFrame(points),
}


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, dtype, same):
    points = np.random.default_rng(1).random((100_000, 3)).astype(dtype)  # Several requests' worth.
    same(vicino.points(LAYOUTS[layout](points)), (np.arange(len(points)), points))


@pytest.mark.parametrize("code", [*"?bBHeiIqg", ">h", ">e", ">Q"])
def test_types(code, same):
    points = (np.random.default_rng(1).random((50, 2)) * 100).astype(np.float16).astype(code)
    stored = np.float32 if points.itemsize <= 2 else np.float64
    same(vicino.points(points), (np.arange(50), points.astype(stored)))


def test_lists_and_flat_arrays(cloud, scan, same):
    same(vicino.knn(cloud.tolist(), list(cloud[:3]), k=2), scan(cloud, cloud[:3], k=2))
    same(vicino.knn(cloud, cloud[5], k=2), scan(cloud, cloud[5:6], k=2))
    same(vicino.knn(cloud[:, 0], [0.1, 0.2], k=2), scan(cloud[:, :1], [[0.1], [0.2]], k=2))
    with pytest.raises(vicino.InputError, match=r"has 1 dimension.*has 3"):
        vicino.knn(cloud, np.zeros(6))


@pytest.mark.parametrize(
    "value",
    [
        np.int64(2**53 + 1),
        np.int64(2**63 - 1),
        np.int64(1 - 2**63),
        np.uint64(2**64 - 1),
        1 / np.longdouble(3),
    ],
)
def test_a_value_that_float64_would_round(value):
    points = np.array([[0, 0], [0, value]], value.dtype)
    with pytest.raises(vicino.InputError, match=r"row 1 \(from 0\): float64 cannot hold"):
        vicino.knn(points)
    assert vicino.points(points, dtype="float64").coordinates[1, 1] == float(value)


def test_large_integers_that_are_exact():
    assert vicino.knn(np.array([2**60, 2**60 + 1024, -(2**63)])).distances[0, 0] == 1024


@pytest.mark.parametrize("wrap", [lambda m: m, list, lambda m: iter([m[:1], m[1:]])])
def test_masked_values_are_missing(wrap):
    points = np.ma.masked_equal([[0, 0], [1, 2**53 + 1], [3, 4]], 2**53 + 1)
    with pytest.raises(vicino.InputError, match=r"row 1 \(from 0\), column 2: .* missing"):
        vicino.knn(wrap(points))
    with pytest.warns(vicino.ResultWarning, match="skipped 1 invalid point"):
        assert vicino.knn(wrap(points), skip_invalid=True).ids.tolist() == [[2], [-1], [0]]


def test_changes_to_a_copy_on_write_map_survive(cloud):
    np.save("cloud.npy", cloud)
    points = np.load("cloud.npy", mmap_mode="c")
    points[0] = 7
    assert vicino.points(points).coordinates[0, 0] == points[0, 0] == 7


def test_blocks_whose_type_changes(cloud, same):
    narrow = cloud.astype(np.float32)
    with pytest.raises(vicino.InputError, match=r"row 300 \(from 0\): float32 cannot hold"):
        vicino.knn(iter([narrow, cloud]))
    right = (np.arange(600), np.vstack([narrow, cloud]))
    same(vicino.points(iter([narrow, cloud]), dtype=np.float64), right)
    same(vicino.points(iter([narrow.astype(float), cloud])), right)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.zeros((2, 2), complex), "values of type 'complex128'"),
        (np.zeros((2, 2), "M8[s]"), "values of type 'datetime64"),
        ([["1", "2"]], "values of type '<U1'"),
        ([[1, None]], "values of type 'object'"),
        ([[0.5, 2**53 + 1]], "float64 cannot hold 9007199254740993"),
        (pd.Series([None, 2**53 + 1], dtype="Int64"), "float64 cannot hold 9007199254740993"),
        ([[1, 2], [3]], "not rows of one length"),
        (np.zeros((2, 2, 2)), r"shape \(2, 2, 2\)"),
        (np.zeros((2, 0)), r"shape \(2, 0\)"),
        (3.0, r"shape \(\)"),
        (np.zeros((1, 5000)), "may have 4096 coordinates"),
        ([[0, np.inf]], "row 0 .*'inf' is not a finite number"),
        (iter(np.zeros((2, 3))), r"block 0 .* shape \(3,\)"),
        ([np.zeros((2, 3)), np.zeros((2, 4))], "row 2 .* 4 columns, but the first had 3"),
        ([np.zeros((2, 3)), np.zeros((2, 2))], "row 2 .* 2 columns, but the first had 3"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(vicino.InputError, match=message):
        vicino.knn(data)


@pytest.mark.parametrize("data", [{"x": [1.0]}, b"points", scipy.sparse.eye(3)])
def test_other_objects(data):
    with pytest.raises(TypeError, match="give a dense array"):
        vicino.knn(data)


def test_empty_input(cloud):
    for nothing in (np.empty((0, 3)), [], iter([])):
        assert vicino.knn(cloud, nothing, k=2).ids.shape == (0, 2)
    with pytest.warns(vicino.ResultWarning, match="only 0 points"):
        assert vicino.knn(iter([]), cloud[:1], k=2).ids.tolist() == [[-1, -1]]
