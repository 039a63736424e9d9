"""The synthetic distributions: their shapes, their parameters and their promised bytes."""

import hashlib
import io
import itertools

import numpy as np
import pytest

COUNT = 100_000
GRID = np.linspace(-10, 20, 30_001)


@pytest.fixture
def generate(vicino):
    def run(line):
        return np.load(io.BytesIO(vicino("generate", *line.split(), "--output-format", "npy").raw))

    return run


def integral(density):
    return np.concatenate([[0], np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(GRID))])


def skew_normal(skew):
    bell = np.exp(-(GRID**2) / 2) / np.sqrt(2 * np.pi)
    return integral(2 * bell * np.interp(skew * GRID, GRID, integral(bell)))


UNIFORM = np.clip(GRID, 0, 1)
EXPONENTIAL = -np.expm1(-np.maximum(GRID, 0))


def assert_follows(values, cumulative):
    """By the Kolmogorov-Smirnov test at 0.1%, and by the first four moments."""
    places = np.interp(np.sort(values), GRID, cumulative)
    assert np.abs(places - np.linspace(0, 1, len(values))).max() < 1.95 / np.sqrt(len(values))
    middles, weights = (GRID[1:] + GRID[:-1]) / 2, np.diff(cumulative)
    powers = np.ones_like(values)
    for order in range(1, 5):
        powers *= values
        error = abs(powers.mean() - weights @ middles**order)
        assert error < 4 * powers.std() / np.sqrt(len(values))


@pytest.mark.parametrize(
    ("line", "cumulatives"),
    [
        ("uniform", [UNIFORM] * 3),
        ("normal", [skew_normal(0)] * 3),
        ("skew-normal", [skew_normal(4)] * 3),
        ("skew-normal --skew -2,0,10", [skew_normal(skew) for skew in (-2, 0, 10)]),
        ("exponential", [EXPONENTIAL] * 3),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_axes_follow_their_distribution_independently(generate, line, cumulatives):
    points = generate(f"{line} -n {COUNT} -d 3 --location -5,0,100 --scale 2,1,0.01")
    standard = (points - [-5, 0, 100]) / [2, 1, 0.01]
    for values, cumulative in zip(standard.T, cumulatives, strict=True):
        assert_follows(values, cumulative)
    with_next_row = np.hstack([standard[:-1], standard[1:]])
    assert np.abs(np.corrcoef(with_next_row.T) - np.eye(6)).max() < 4 / np.sqrt(COUNT)


def test_an_extreme_skew_gives_the_half_normal(generate):
    half_normal = np.maximum(2 * skew_normal(0) - 1, 0)
    assert_follows(-generate("skew-normal -n 1e4 -d 1 --skew -1e300")[:, 0], half_normal)


def test_a_sphere_is_covered_evenly(generate):
    points = (generate(f"sphere -n {COUNT} -d 3 --location 1,2,3 --scale 2") - [1, 2, 3]) / 2
    assert np.abs(np.linalg.norm(points, axis=1) - 1).max() < 1e-15
    # Archimedes: the height along any direction is uniform.
    for direction in [*np.eye(3), np.ones(3) / np.sqrt(3)]:
        assert_follows((points @ direction + 1) / 2, UNIFORM)
    assert set(generate("sphere -n 50 -d 1").flat) == {-1, 1}


def test_clusters_are_as_many_as_asked_and_equally_likely(generate):
    points = generate("clusters -n 7000 -d 32 --clusters 7")
    sizes = []
    while len(points):
        near = np.linalg.norm(points - points[0], axis=1) < 0.5
        sizes.append(near.sum())
        assert 0.0045 < points[near].std(axis=0).mean() < 0.021
        points = points[~near]
    assert len(sizes) == 7
    assert np.abs(np.array(sizes) - 1000).max() < 120


@pytest.mark.parametrize(
    ("count", "dimensions", "side"),
    [(1, 2, 1), (2, 1, 2), (1000, 3, 10), (1001, 3, 11), (4097, 1, 4097), (100, 70, 2)],
)
def test_a_lattice_has_each_site_once(generate, count, dimensions, side):
    sites = itertools.islice(itertools.product(range(side), repeat=dimensions), count)
    points = generate(f"lattice -n {count} -d {dimensions} --location 3 --scale 0.5")
    assert sorted(map(tuple, (points[:, ::-1] - 3) * 2)) == list(sites)


def test_the_seed_shuffles_a_lattice(generate):
    first, second = (generate(f"lattice -n 1e4 -d 1 --seed {seed}")[:, 0] for seed in (0, 1))
    orders = [first, second, np.roll(first, 1), np.arange(10_000)]
    assert np.abs(np.corrcoef(orders) - np.eye(4)).max() < 0.04


@pytest.mark.parametrize("intrinsic", [1, 2, 3])
def test_a_surface_is_curved_and_locally_of_its_own_dimension(generate, intrinsic):
    points = generate(f"surface -n {COUNT} -d 10 --intrinsic {intrinsic}")
    for values in points.T[:intrinsic]:
        assert_follows(values, UNIFORM)
    assert np.abs(points[:, intrinsic:] - 0.5).max() <= 0.25

    def wide_directions(cloud, share):
        spreads = np.linalg.svd(cloud - cloud.mean(axis=0), compute_uv=False)
        return np.count_nonzero(spreads > share * spreads[0])

    assert wide_directions(points[:1000], 0.02) > intrinsic + 1
    for center in points[:3]:
        nearest = np.argpartition(np.linalg.norm(points - center, axis=1), 40)[:40]
        assert wide_directions(points[nearest], 0.1) == intrinsic


def test_the_waves_of_a_surface_are_sines(generate):
    along, wave = generate("surface -n 1000 -d 2").T

    def misfit(frequency):
        basis = np.stack([f(2 * np.pi * frequency * along) for f in (np.sin, np.cos)], axis=1)
        weights = np.linalg.lstsq(basis, wave - 0.5, rcond=None)[0]
        return np.abs(basis @ weights + 0.5 - wave).max()

    frequency = 1
    for step in 0.1 ** np.arange(1, 15):
        frequency = min(frequency + step * np.arange(-9, 10), key=misfit)
    assert misfit(frequency) < 1e-13


# Users keep a command in place of its points, so these may never change.
DIGESTS = {
    "uniform": "251a56d88eb0eb4e",
    "clusters": "6bddb0815ca7b3a2",
    "normal": "1d0df5135083f242",
    "skew-normal": "0a5f56e9676144b6",
    "exponential": "16ecc894d06a3597",
    "sphere": "fcb088b6e9f3e47d",
    "lattice": "9ef6d0e85ed574fe",
    "surface": "23421cd309dd009c",
}


@pytest.mark.parametrize("name", DIGESTS)
def test_the_bytes_never_change(generate, name):
    digest = hashlib.sha256()
    for options in ["--threads 1 --memory 12M", "--threads 3 --dtype f32"]:
        digest.update(generate(f"{name} -n 30000 -d 5 --seed 7 {options}").tobytes())
    assert digest.hexdigest()[:16] == DIGESTS[name]


def test_the_greatest_count_streams(vicino):
    for name in DIGESTS:
        process = vicino.start("generate", name, "-n", 2**63 - 1, "-d", 2, "--memory", "12M")
        lines = [process.stdout.readline() for _ in range(3)]
        assert np.isfinite(np.loadtxt(lines[1:], delimiter=",")).all()
        process.stdout.close()
        assert vicino("generate", name, "-n", 0, "-d", 2).rows == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("normal --scale 1,2", "--scale has 2 values, but the points have 3 dimensions"),
        ("normal --scale 1,-2,1", "--scale is -2 on axis 2"),
        ("normal --location 1,nan,1", "numbers with commas between"),
        ("normal --scale 1e308", "could overflow float64"),
        ("uniform --location 1e39 --dtype f32", "could overflow float32"),
        ("normal --skew 2", "--skew does not apply to normal"),
        ("uniform --clusters 2", "--clusters does not apply to uniform"),
        ("sphere --intrinsic 2", "--intrinsic does not apply to sphere"),
        ("surface --intrinsic 4", "a surface of 4 dimensions does not fit in 3"),
    ],
)
def test_wrong_parameters_are_explained(vicino, line, message):
    result = vicino("generate", *line.split(), "-n", 5, "-d", 3, "-o", "out.csv", status=2)
    assert message in result.stderr
    assert vicino.files() == []
