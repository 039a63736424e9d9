"""`outliers` and `features`, against a scan and NumPy's eigh."""

import re
import subprocess
import sys
from pathlib import Path

import laspy
import numpy as np
import pytest

RATIOS = ["curvature", "linearity", "planarity", "sphericity", "anisotropy"]
NAMES = ["nx", "ny", "nz", *RATIOS, "omnivariance", "eigenentropy", "verticality"]
NAMES += ["l1", "l2", "l3", "neighbors"]
EVERYTHING = ["--features", ",".join(NAMES)]


def cloud(count=1500, seed=1):
    """A rough slope, with a few points far from it."""
    draw = np.random.default_rng(seed)
    points = draw.random((count, 3)) * [30, 30, 0.5]
    points[:, 2] += points[:, 0] / 3 + (draw.random(count) < 0.02) * draw.normal(0, 8, count)
    return points.round(2)


@pytest.fixture
def run(vicino):
    """The array of new columns that a command gives for an array, or a file, of points."""

    def run_job(command, points, *options, **more):
        if isinstance(points, np.ndarray):
            np.save("data.npy", points)
            points = "data.npy"
        run_job.stderr = vicino(command, points, *options, "-o", "new.npy", **more).stderr
        return np.load("new.npy")

    return run_job


@pytest.fixture
def features(run):
    def by_name(points, *options):
        return dict(zip(NAMES, run("features", points, *options, *EVERYTHING).T, strict=True))

    return by_name


def threshold_in(message):
    return float(re.search(r"threshold (\S+)", message)[1])


def assert_like_eigh(found, points, neighbourhoods):
    """`neighbourhoods` has the ids of each point's, itself among them."""
    points = points.astype(np.float64)
    sizes = np.array([len(ids) for ids in neighbourhoods])
    assert (found["neighbors"] == sizes).all()
    covariances = np.array(
        [
            np.cov((points[ids] - point).T) if len(ids) >= 3 else np.zeros((3, 3))
            for point, ids in zip(points, neighbourhoods, strict=True)
        ]
    )
    values = np.linalg.eigvalsh(covariances).clip(0)
    defined = values[:, 2] > 0
    for name in NAMES[:-1]:
        assert (np.isnan(found[name]) == ~defined).all(), name
    found = {name: column[defined] for name, column in found.items()}
    covariances, (l3, l2, l1) = covariances[defined], values[defined].T

    def near(name, expected, unit=1):
        assert (np.abs(found[name] - expected) <= 1e-12 * unit).all(), name

    for name, value in (("l1", l1), ("l2", l2), ("l3", l3)):
        near(name, value, l1)
    ratios = [l3 / (l1 + l2 + l3), (l1 - l2) / l1, (l2 - l3) / l1, l3 / l1, (l1 - l3) / l1]
    for name, value in zip(RATIOS, ratios, strict=True):
        near(name, value)
    # These two magnify the rounding of a small eigenvalue, so they start from the checked ones.
    own = np.array([found["l1"], found["l2"], found["l3"]])
    near("omnivariance", np.cbrt(own).prod(axis=0), l1 / 100)
    terms = own * np.log(np.where(own > 0, own, 1))
    near("eigenentropy", -terms.sum(axis=0), (np.abs(terms) + own).sum(axis=0) / 100)
    near("verticality", 1 - found["nz"])
    # Where eigenvalues are equal any of their eigenvectors is right, so the test is the residual.
    normals = np.column_stack([found["nx"], found["ny"], found["nz"]])
    residuals = np.einsum("nij,nj->ni", covariances, normals) - l3[:, None] * normals
    assert (np.abs(residuals).max(axis=1) <= 1e-12 * l1).all()
    assert (np.abs(np.linalg.norm(normals, axis=1) - 1) < 1e-15).all()
    assert (found["nz"] >= 0).all()


def within(points, radius):
    gaps = (points.astype(np.float64) - point for point in points)
    return [np.flatnonzero(np.sqrt(sum(gap.T**2)) <= radius) for gap in gaps]


def with_selves(ids):
    return [np.append(row[row >= 0], own) for own, row in enumerate(ids)]


def lattice(*sides):
    return np.indices(sides).reshape(3, -1).T.astype(np.float64)


TILT = np.linalg.qr(np.random.default_rng(2).normal(size=(3, 3)))[0]
# Each has a radius that takes in a few dozen points.
SHAPES = {
    "slope": (cloud(), 2),
    "float32": (cloud().astype(np.float32), 2),
    "solid": (np.random.default_rng(3).normal(size=(900, 3)), 0.6),
    "level": (cloud() * [1, 1, 0], 2),
    "wall": (cloud()[:, [2, 0, 1]] * [0, 1, 1] + 7, 2),
    "tilted": (cloud() * [1, 1, 0] @ TILT, 2),
    "line": (cloud(300)[:, :1] * [1, 2, -3], 4),
    "needle": (cloud(300) * [1, 1e-5, 1e-6] @ TILT, 1),
    "lattice": (lattice(9, 9, 9), 1.8),
    "piles": (np.repeat(cloud(40), np.arange(1, 41), axis=0), 3),
    "far": (lattice(12, 12, 5) * 1e-3 + cloud(720) * 1e-5 + 1e7, 2e-3),
    "tiny": (cloud(500) * 1e-120, 3e-120),
    "vast": (cloud(500) * 1e140, 3e140),
}


# ---- Features ----


@pytest.mark.parametrize("shape", SHAPES)
def test_features_are_those_of_eigh(features, scan, shape):
    points, radius = SHAPES[shape]
    for k in (2, 6, 26):
        assert_like_eigh(features(points, "-k", k), points, with_selves(scan(points, k=k)[0]))
    assert_like_eigh(features(points, "-r", radius), points, within(points, radius))
    both = with_selves(scan(points, k=15, max_distance=radius)[0])
    assert_like_eigh(features(points, "-k", 15, "-r", radius), points, both)


def test_degenerate_neighbourhoods_have_exactly_the_defined_values(features):
    for shape, normal in (("level", [0, 0, 1]), ("wall", [1, 0, 0])):
        found = features(SHAPES[shape][0], "-k", 10)
        assert (np.column_stack([found["nx"], found["ny"], found["nz"]]) == normal).all()
    flat = features(lattice(20, 20, 1) @ [[1, 2, 3], [-2, 1, 5], [0, 0, 0]], "-k", 10)
    assert not any(flat[name].any() for name in ("l3", "curvature", "omnivariance"))
    line = features(lattice(50, 1, 1)[:, :1] * [3, -7, 11], "-k", 10)
    assert (line["linearity"] == 1).all()
    assert not line["planarity"].any()
    middle = {name: column[13] for name, column in features(lattice(3, 3, 3), "-k", 26).items()}
    assert (middle["sphericity"], middle["anisotropy"], middle["nz"]) == (1, 0, 1)


def test_the_distance_from_the_origin_changes_no_bit(run):
    points = (cloud() * 100).round() / 1024
    for size in (["-k", 12], ["-r", 0.2]):
        near = run("features", points, *size, *EVERYTHING)
        assert near.tobytes() == run("features", points + 1e7, *size, *EVERYTHING).tobytes()


def test_a_radius_far_wider_than_the_points_costs_no_accuracy(features):
    points = cloud(7000) * 1e-9
    found = features(points, "-r", 1e6)
    assert np.allclose(found["l3"], np.linalg.eigvalsh(np.cov(points.T))[0], rtol=1e-11, atol=0)
    assert (found["neighbors"] == 7000).all()


def test_normals_face_the_viewpoint(run):
    points, viewpoint = cloud(), [15, 15, 5]
    upward = run("features", points, "-k", 9)
    facing = run("features", points, "-k", 9, "--viewpoint", "15,15,5")
    assert (np.abs(facing) == np.abs(upward)).all()
    assert ((facing[:, :3] * (viewpoint - points)).sum(axis=1) >= 0).all()
    assert 100 < (facing[:, 2] < 0).sum() < 1400


def test_rows_of_nan_are_counted(run):
    points = np.array([[0, 0, 0]] * 3 + [[9, 9, 9], [9, 9, 8]] + [[5, 5, 5], [5, 5, 4], [5, 4, 5]])
    found = run("features", points * 1.0, "-r", 2, "--features", "neighbors,l1")
    assert found[:, 0].tolist() == [3, 3, 3, 2, 2, 3, 3, 3]
    assert np.isnan(found[:, 1]).tolist() == [True] * 5 + [False] * 3
    assert "5 of 8 points are NaN" in run.stderr


def distances_in(stats):
    return int(re.search(r"distances\D*([\d,]+)", stats)[1].replace(",", ""))


@pytest.mark.parametrize("method", ["kd", "quad", "vp"])
def test_masses_of_duplicates_take_linear_work(run, method):
    places = np.array([[0, 0, 0], [1, 0, 0.5], [0, 1, 0], [0.3, 0.3, 1], [50, 0, 0]])
    few = np.random.default_rng(4).random((30, 3)) / 2
    counts = [70_000, 50_000, 40_000, 7_000, 33_000]
    points = np.concatenate([np.repeat(places, counts, axis=0), few])
    points = np.random.default_rng(4).permutation(points)
    options = ["--method", method, "--stats"]
    found = run("features", points, "-r", 2, "--features", "l3,l2,l1,neighbors", *options)
    assert distances_in(run.stderr) < 100 * len(points)
    is_apart = points[:, 0] == 50
    assert (found[:, 3] == np.where(is_apart, 33_000, len(points) - 33_000)).all()
    assert np.isnan(found[is_apart, :3]).all()
    expected = np.linalg.eigvalsh(np.cov(points[~is_apart].T))
    assert np.allclose(found[~is_apart, :3], expected, rtol=1e-10, atol=0)

    flags = run("outliers", points, "-r", 2, "--min-neighbors", 20, *options)
    assert distances_in(run.stderr) < 400 * len(points)
    assert not flags.any()


# ---- Outliers ----


@pytest.mark.parametrize("shape", ["slope", "float32", "piles", "far", "tiny", "vast"])
@pytest.mark.parametrize(("k", "sigma"), [(8, 2), (1, 0), (30, 0.5)])
def test_outliers_are_those_of_a_scan(run, scan, shape, k, sigma):
    points = SHAPES[shape][0]
    scores = scan(points, k=k)[1].mean(axis=1)
    threshold = scores.mean() + sigma * scores.std(ddof=1)
    flags = run("outliers", points, "-k", k, "--sigma", sigma)
    assert (flags == (scores > threshold)).all()
    assert f"{flags.sum()} outlier" in run.stderr
    assert threshold_in(run.stderr) == pytest.approx(threshold, rel=1e-8, abs=0)


@pytest.mark.parametrize("method", ["kd", "vp", "brute", "sweep"])
def test_outliers_with_too_few_others(run, method):
    points = np.concatenate([cloud(), lattice(4, 4, 4) * 2 + 50, cloud()[:200]])
    for radius, least in ((2, 4), (2, 20), (0, 1), (15, 700)):
        others = np.array([len(ids) - 1 for ids in within(points, radius)])
        flags = run("outliers", points, "-r", radius, "--min-neighbors", least, "--method", method)
        assert (flags == (others < least)).all()
        assert 0 < flags.sum() < len(flags)


def test_a_count_stops_at_what_it_needs(run):
    points = np.random.default_rng(5).random((100_000, 3))
    assert not run("outliers", points, "-r", 0.3, "--min-neighbors", 5, "--stats").any()
    assert distances_in(run.stderr) < 200 * len(points)


@pytest.mark.parametrize("count", [3, 49, 1001])
def test_equal_scores_have_no_outliers(run, count):
    pairs = lattice(count, 2, 1) * [1, 0.1, 0]
    assert not run("outliers", pairs, "-k", 1, "--sigma", 0).any()
    assert not run("outliers", np.ones((count, 3)), "--sigma", 0).any()


def test_outliers_in_other_metrics(run):
    ring = np.append(np.arange(-20.0, 20) % 360, 90)[:, None]
    assert np.flatnonzero(run("outliers", ring, "-k", 2, "--period", 360)).tolist() == [40]
    Path("places.csv").write_text("lat,lon\n0,179.99\n0,-179.99\n0,170\n")
    assert run("outliers", "places.csv", "-r", "5km", "--min-neighbors", 1).tolist() == [0, 0, 1]


def test_next_to_no_points(vicino):
    assert vicino("outliers", "-", stdin="x,y,z\n").stdout == "x,y,z,outlier\n"
    assert vicino("outliers", "-", stdin="x,y,z\n1,2,3\n").rows == [["1", "2", "3", "0"]]
    assert vicino("features", "-", "-k", 5, stdin="x,y,z\n").stdout == "x,y,z,nx,ny,nz,curvature\n"
    alone = vicino("features", "-", "-r", 5, "--features", "neighbors", stdin="x,y,z\n1,2,3\n")
    assert alone.rows == [["1", "2", "3", "1"]]


def test_rows_keep_their_text_and_skipped_ones_get_empty_cells(vicino):
    text = "name,x,y,z\n007,0,0,0\nb,1,0,0\nbad,,0,0\nd,0,1,0\nfar,9.0,9,9\n"
    rule = ["-", "-r", 2, "--skip-invalid", "--columns", "x,y,z"]
    marked = vicino("outliers", *rule, "--min-neighbors", 1, stdin=text).rows
    assert [",".join(row[:4]) for row in marked] == text.split()[1:]
    assert [row[4] for row in marked] == ["0", "0", "", "0", "1"]
    kept = vicino("outliers", *rule, "--min-neighbors", 1, "--drop", stdin=text).stdout
    assert kept == "name,x,y,z\n007,0,0,0\nb,1,0,0\nd,0,1,0\n"
    described = vicino("features", *rule, "--features", "nz,neighbors", stdin=text).rows
    assert [row[4:] for row in described] == [["1", "3"]] * 2 + [["", ""], ["1", "3"], ["", "1"]]


def test_an_index_with_deleted_points(vicino, run):
    points = np.concatenate([cloud(), np.repeat(cloud()[:1], 9000, axis=0)])
    np.save("all.npy", points)
    vicino("build", "all.vic", "all.npy")
    vicino("delete", "all.vic", "--ids", "-", stdin="\n".join(map(str, range(0, len(points), 3))))
    stays = np.arange(len(points)) % 3 > 0
    for job, *size in (["outliers"], ["features", "-r", 2], ["features", "-k", 7]):
        assert run(job, "all.vic", *size).tobytes() == run(job, points[stays], *size).tobytes()


# ---- The same bytes ----

VARIANTS = [
    (["--threads", 1, "--memory", "20M"], "portable"),
    (["--threads", 3, "--leaf-size", 48], "avx2"),
    (["--method", "vp"], "avx512"),
    (["--method", "quad", "--memory", "24M"], "avx512"),
    (["--method", "brute"], "avx2"),
    (["--method", "strips-equal"], "portable"),
]


@pytest.mark.parametrize(
    "job",
    [
        ["outliers"],
        ["outliers", "-r", 1, "--min-neighbors", 9],
        ["features", "-k", 13, *EVERYTHING],
        ["features", "-r", 1.5, *EVERYTHING],
    ],
    ids=lambda job: "".join(map(str, job[:2])),
)
def test_the_same_bytes_whatever_the_means(run, job):
    points = np.concatenate([cloud(3000), lattice(8, 8, 8), np.repeat(cloud()[:1], 6500, axis=0)])
    expected = run(job[0], points, *job[1:]).tobytes(), run.stderr
    for options, isa in VARIANTS:
        found = run(job[0], "data.npy", *job[1:], *options, env={"VICINO_ISA": isa})
        assert (found.tobytes(), run.stderr) == expected, options


@pytest.mark.parametrize("job", [["outliers"], ["features", "-k", 5], ["features", "-r", 0.012]])
def test_results_larger_than_the_budget(vicino, run, job):
    points = np.random.default_rng(6).random((1_000_000, 3), dtype=np.float32)
    expected = run(job[0], points, *job[1:])
    peak = vicino.peak_memory(job[0], "data.npy", *job[1:], "--memory", "20M", "-o", "small.npy")
    assert peak <= 20 << 20
    assert np.load("small.npy").tobytes() == expected.tobytes()


# ---- Scans ----


def scan_of(points, point_format=1):
    scan = laspy.create(point_format=point_format)
    scan.header.scales, scan.header.offsets = [0.01] * 3, [0, 0, 0]
    scan.x, scan.y, scan.z = points.T
    draw = np.random.default_rng(7)
    for name, end in (("classification", 7), ("synthetic", 2), ("withheld", 2), ("intensity", 999)):
        scan[name] = draw.integers(0, end, len(points))
    return scan


@pytest.mark.parametrize(
    ("point_format", "options", "number"), [(1, [], 7), (6, ["--class", 200], 200)]
)
def test_an_outlier_in_las_gets_a_class_and_keeps_all_else(
    vicino, run, point_format, options, number
):
    scan = scan_of(cloud(), point_format)
    scan.write("scan.las")
    flags = run("outliers", "scan.las") > 0
    assert flags.any()
    vicino("outliers", "scan.las", *options, "-o", "marked.las")
    scan.classification = np.where(flags, number, scan.classification)
    assert laspy.read("marked.las").points.array.tobytes() == scan.points.array.tobytes()


@pytest.mark.parametrize("suffix", ["las", "laz"])
def test_a_folder_of_tiles_is_one_cloud(vicino, run, suffix):
    points = cloud(4000)
    points = points[np.argsort(points[:, 0])]
    scan = scan_of(points)
    scan.write("whole.las")
    Path("tiles").mkdir()
    parts = np.array_split(np.arange(len(points)), 4)
    for number, rows in enumerate(parts):
        scan[rows].write(f"tiles/{number}.{suffix}")
    flags = run("outliers", "whole.las") > 0
    message = run.stderr
    values = run("features", "whole.las", "-k", 9)
    assert vicino("outliers", "tiles/", "--drop", "-o", "clean/").stderr == message
    vicino("features", *sorted(Path("tiles").iterdir()), "-k", 9, "-o", "normals/")
    for number, rows in enumerate(parts):
        clean = laspy.read(f"clean/{number}.{suffix}")
        assert clean.points.array.tobytes() == scan.points.array[rows[~flags[rows]]].tobytes()
        described = laspy.read(f"normals/{number}.{suffix}")
        assert (described.nx == values[rows, 0].astype(np.float32)).all()
        assert (described.curvature == values[rows, 3]).all()


def test_ply_gets_float_normals(vicino, points):
    vicino("features", "points.npy", "-k", 9, "-o", "normals.ply")
    header = Path("normals.ply").read_bytes().split(b"end_header")[0]
    assert b"float nx\nproperty float ny\nproperty float nz\nproperty double curvature" in header


def test_the_sample_scan_is_what_its_recipe_makes_and_its_strays_are_found(root, run):
    path = root / "datasets/strays.las"
    made = subprocess.check_output([sys.executable, "-B", root / "datasets/make_strays.py"])
    assert made == path.read_bytes()
    assert run("outliers", path)[np.asarray(laspy.read(path).classification) == 1].all()


# ---- Refusals ----


@pytest.mark.parametrize("job", [["outliers"], ["features", "-k", 3]])
def test_degrees_are_refused_unless_the_user_chooses(vicino, root, job):
    command = [job[0], root / "tests/cli/cases/degrees.las", *job[1:], "-o", "out.csv"]
    assert "are in degrees" in vicino(*command, status=2).stderr
    assert vicino.files() == []
    vicino(*command, "--metric", "euclidean")
    vicino(*command, "--columns", "x,y,z")
    on_globe = vicino(*command, "--columns", "y,x", "--metric", "haversine", status=None)
    assert on_globe.status == (0 if job[0] == "outliers" else 2)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("outliers -r 1", "give --min-neighbors"),
        ("outliers --min-neighbors 1", "give --radius"),
        ("outliers -k 3 -r 1 --min-neighbors 1", "one or the other"),
        ("outliers --sigma -1", "0 or more"),
        ("outliers --sigma 1,5", "one number"),
        ("outliers --class 1.5", "whole number"),
        ("outliers --class 3 --drop", "leave out --class"),
        ("outliers --drop -o out.npy", "--drop changes"),
        ("features", "give -k, --radius or both"),
        ("features -k 5 --features nx,slope", "no feature 'slope': choose from nx, ny"),
        ("features -k 5 --features nx,nx", "nx twice"),
        ("features -k 5 --viewpoint 1,2", "three numbers"),
        ("features -k 5 --columns 1,2", "have 2 coordinates: give --columns"),
        ("features -k 5 --metric manhattan", "the metric manhattan: give --metric euclidean"),
        ("features -k 5 --period 1", "periodic axes"),
    ],
)
def test_refusals_name_the_remedy(vicino, points, line, words):
    command, *options = line.split()
    assert words in vicino(command, "points.npy", *options, status=2).stderr
    assert vicino.files() == ["points.npy"]


# ---- Public scans, whose values NumPy, Open3D and jakteristics agree on ----


@pytest.mark.parametrize(
    ("line", "count", "ending"),
    [
        ("autzen_trim.las", 4133, "threshold 5.38716316"),
        ("fragment_002.ply -k 20 --sigma 3", 1624, "threshold 0.0169704786"),
        ("multisensor_lidar.xyz", 388, "threshold 0.377298649"),
        ("autzen_trim.las -r 3.005 --min-neighbors 4", 21779, "110000 points"),
    ],
)
def test_reference_outliers(run, data_dir, line, count, ending):
    name, *options = line.split()
    assert run("outliers", data_dir / name, *options).sum() == count
    assert run.stderr.endswith(f"{ending}\n")


def test_reference_features(features, data_dir):
    def means(found, *names):
        return [round(np.nanmean(found[name]), 6) for name in names]

    found = features(data_dir / "autzen_trim.las", "-k", 29)
    assert means(found, "nz", "curvature") == [0.914062, 0.032815]
    found = features(data_dir / "autzen_trim.las", "-r", 6.005)
    assert np.isnan(found["nz"]).sum() == 1003
    assert means(found, "planarity", "linearity", "sphericity") == [0.707822, 0.248102, 0.044076]
    assert means(found, "curvature", "verticality") == [0.024073, 0.076112]
