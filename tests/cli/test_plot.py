"""Pictures are read back as a person reads them, by their axes, and compared with the points."""

import re
import resource
from xml.etree import ElementTree

import numpy as np
import pytest

TREES = ["kd", "quad", "vp"]
PIXEL = 2  # how far an outline may be from the truth


class Panel:
    def __init__(self, element):
        self.element = element
        self.scales = []
        for side, axis in enumerate(element.findall("g[@class='axis']")):
            labels = axis.findall("text")[:-1]
            pixels = [float(label.get("xy"[side])) for label in labels]
            self.scales.append((pixels, [float(label.text) for label in labels]))

    def pixels(self, points):
        sides = zip(np.transpose(points), self.scales, strict=True)
        return np.transpose([along(values, scale[1], scale[0]) for values, scale in sides])

    def values(self, pixels):
        sides = zip(np.transpose(pixels), self.scales, strict=True)
        return np.transpose([along(at, *scale) for at, scale in sides])

    def layer(self, name):
        shapes = self.element.findall(f"g/g[@class='{name}']//*")
        return [shape for shape in shapes if shape.tag in ("circle", "rect", "path")]

    def dots(self, name):
        return np.array([[float(dot.get(key)) for key in ("cx", "cy")] for dot in self.layer(name)])

    def found(self):
        return [int(dot.find("title").text) for dot in self.layer("found")]

    def covers(self, name, points):
        """For each shape of a layer, which of the points lie in it or on its edge."""
        pixels = self.pixels(points)
        return np.array([holds(shape, pixels) for shape in self.layer(name)])


def along(values, old, new):
    return new[0] + (values - old[0]) / (old[-1] - old[0]) * (new[-1] - new[0])


def loops(path):
    parts = path.get("d").split("Z")[:-1]
    return [np.array(re.findall(r"[-\d.]+", part), dtype=float).reshape(-1, 2) for part in parts]


def holds(shape, pixels):
    if shape.tag == "rect":
        sides = pixels.shape[1]
        x, y, width, height = (float(shape.get(key)) for key in ("x", "y", "width", "height"))
        offsets = pixels - [x, y][:sides]
        return ((offsets > -0.5) & (offsets < np.add([width, height][:sides], 0.5))).all(axis=1)
    starts = np.concatenate(loops(shape))
    edges = np.concatenate([np.roll(loop, -1, axis=0) for loop in loops(shape)]) - starts
    offsets = pixels[:, None] - starts
    with np.errstate(divide="ignore", invalid="ignore"):
        straddles = (offsets[..., 1] < 0) != (offsets[..., 1] < edges[:, 1])
        is_left = offsets[..., 0] < offsets[..., 1] / edges[:, 1] * edges[:, 0]
        share = np.nan_to_num((offsets * edges).sum(axis=2) / (edges**2).sum(axis=1)).clip(0, 1)
    gaps = np.linalg.norm(offsets - share[..., None] * edges, axis=2).min(axis=1)
    return ((straddles & is_left).sum(axis=1) % 2 == 1) | (gaps < PIXEL)


class Picture:
    def __init__(self, text):
        assert not re.search(r'="[^"]*(nan|inf)', text)
        self.size = len(text)
        self.root = ElementTree.fromstring(text.replace(' xmlns="http://www.w3.org/2000/svg"', ""))
        panels = [self.root.find(f"g[@id='{name}']") for name in ("overview", "close-up")]
        self.whole, self.close = (None if panel is None else Panel(panel) for panel in panels)
        self.words = "\n".join(text.text or "" for text in self.root.iter("text"))

    def count(self, label):
        return int(re.search(rf"{label}: (?:about )?([\d,]+)", self.words)[1].replace(",", ""))


@pytest.fixture
def plot(vicino):
    def run(points, line=""):
        if not isinstance(points, str):
            np.save("data.npy", points)
            points = "data.npy"
        return Picture(vicino("plot", points, *line.split()).stdout)

    return run


def cloud(count=600, dimensions=2):
    return np.random.default_rng(5).random((count, dimensions))


def distances(points, at, order=2, period=np.inf):
    gaps = np.abs(points - at)
    return np.linalg.norm(np.minimum(gaps, np.abs(period - gaps)), ord=order, axis=1)


def metres(places, at):
    (north, east), (at_north, at_east) = np.radians(places).T, np.radians(at)
    across = np.cos(north) * np.cos(at_north) * np.cos(east - at_east)
    return 6371008.8 * np.arccos(np.sin(north) * np.sin(at_north) + across)


def assert_shape_is_ball(panel, probes, lengths, radius):
    clear = np.abs(lengths / radius - 1) > 0.04
    inside = panel.covers("query", probes).any(axis=0)
    assert 0 < inside.sum() < len(probes)
    assert (inside == (lengths <= radius))[clear].all()


@pytest.mark.parametrize("tree", TREES)
@pytest.mark.parametrize("dimensions", [1, 2])
def test_points_lie_in_their_cells_and_results_in_visited_ones(plot, tree, dimensions):
    points = cloud(dimensions=dimensions) * 1000 + 5e5
    at = ",".join(["500400"] * dimensions)
    picture = plot(points, f"--tree {tree} --leaf-size 48 --at {at} -k 80")
    panel = picture.whole
    drawn = np.sort(panel.dots("points")[:, :dimensions], axis=0)
    assert np.abs(drawn - np.sort(panel.pixels(points), axis=0)).max() < 0.3

    in_leaves = panel.covers("leaves", points)
    assert in_leaves.any(axis=0).all()
    assert in_leaves.sum() < 1.5 * len(points)
    nearest = np.argsort(distances(points, 500400))[:80]
    assert sorted(panel.found()) == sorted(nearest)
    expected = panel.pixels(points[panel.found()])
    assert np.abs(panel.dots("found")[:, :dimensions] - expected).max() < 0.3
    for layer in ["visited", "tested"]:
        covered = panel.covers(layer, points).any(axis=0)
        assert covered[nearest].all()
        assert covered.mean() < 0.7
    assert f"{tree} tree" in picture.words


@pytest.mark.parametrize("tree", ["kd", "quad"])
@pytest.mark.parametrize("query", ["--at 0.4,0.6 -r 0.2", "--min 0.2,0.4 --max 0.6,0.8"])
def test_the_leaves_visited_are_those_that_the_query_touches(plot, tree, query):
    points = cloud()
    picture = plot(points, f"--tree {tree} --leaf-size 16 {query}")
    panel, order = picture.whole, 2 if "-r" in query else np.inf
    touched = []
    for leaf in panel.layer("leaves"):
        x, y, width, height = (float(leaf.get(key)) for key in ("x", "y", "width", "height"))
        low, high = panel.values([[x, y + height], [x + width, y]])
        if distances(np.clip([[0.4, 0.6]], low, high), [0.4, 0.6], order) <= 0.2:
            touched.append(leaf.attrib)
    visited = [leaf.attrib for leaf in panel.layer("visited")]
    assert sorted(map(str, visited)) == sorted(map(str, touched))
    assert f"Leaves visited: {len(touched)} of {len(panel.layer('leaves'))}\n" in picture.words
    lengths = distances(points, [0.4, 0.6], order)
    assert sorted(panel.found()) == list(np.flatnonzero(lengths <= 0.2))
    assert_shape_is_ball(panel, points, lengths, 0.2)


@pytest.mark.parametrize("period", [0, 1])
@pytest.mark.parametrize(
    ("metric", "order"),
    [("euclidean", 2), ("manhattan", 1), ("chebyshev", np.inf), ("minkowski:3", 3)],
)
def test_the_ball_is_that_of_the_metric(plot, metric, order, period):
    points = cloud()
    panel = plot(points, f"--metric {metric} --period {period} --at 0.1,0.85 -r 0.3").whole
    lengths = distances(points, [0.1, 0.85], order, period or np.inf)
    assert_shape_is_ball(panel, points, lengths, 0.3)
    assert len(loops(panel.layer("query")[0])) == (4 if period else 1)
    assert sorted(panel.found()) == list(np.flatnonzero(lengths <= 0.3))


def test_an_open_box_does_not_wrap_round(plot):
    points = cloud()
    panel = plot(points, "--period 1 --min *,0.7 --max 0.3,*").whole
    inside = (points[:, 0] <= 0.3) & (points[:, 1] >= 0.7)
    assert (panel.covers("query", points).any(axis=0) == inside).all()


@pytest.mark.parametrize("tree", ["kd", "vp"])
@pytest.mark.parametrize("at", [(10, 175), (75, -20)])
def test_a_map_has_balls_across_the_antimeridian_and_the_pole(plot, tree, at):
    places = cloud(300) * [170, 360] - [85, 180]
    line = f"--metric haversine --tree {tree} --leaf-size 64 --at {at[0]},{at[1]} -r 4e6"
    picture = plot(places, line)
    assert_shape_is_ball(picture.whole, places[:, ::-1], metres(places, at), 4e6)
    assert picture.whole.covers("leaves", places[:, ::-1]).any(axis=0).all()
    assert re.search("longitude\n.*latitude\n", picture.words, re.S)


def test_a_map_of_the_pacific_is_not_torn(plot):
    places = cloud() * 20 + [-30, 170]
    places[:, 1] = (places[:, 1] + 180) % 360 - 180
    labels = plot(places, "--metric haversine").whole.scales[0][1]
    assert 180 in labels
    assert 170 <= labels[0] < 180
    assert -180 < labels[-1] <= -170


@pytest.mark.parametrize("tree", TREES)
def test_axes_are_chosen_by_name_or_number(vicino, plot, tree):
    points = cloud(dimensions=3) * [1, 2, 1.5]
    np.savetxt("a.csv", points, delimiter=",", header="x,y,z", comments="")
    vicino("build", "a.vic", "a.csv", "--tree", tree, "--leaf-size", 32)
    picture = plot("a.vic", "--axes Z,1 --at 0.5,1,0.7 -r 0.3")
    assert picture.words == plot("a.vic", "--axes 3,x --at 0.5,1,0.7 -r 0.3").words
    panel, shown = picture.whole, points[:, [2, 0]]
    found = np.flatnonzero(distances(points, [0.5, 1, 0.7]) <= 0.3)
    assert sorted(panel.found()) == list(found)
    assert np.abs(panel.dots("found") - panel.pixels(shown[panel.found()])).max() < 0.3
    assert panel.covers("visited", shown[found]).any(axis=0).all()
    assert_shape_is_ball(panel, shown, distances(shown, [0.7, 0.5]), 0.3)
    assert len(plot("a.vic", "--axes y").whole.scales) == 1


def test_directions_are_drawn_as_unit_vectors(plot):
    points = cloud() - 0.5
    panel = plot(points, "--metric angular --at 3,4 -r 1").whole
    directions = points / np.linalg.norm(points, axis=1, keepdims=True)
    assert_shape_is_ball(panel, directions, np.arccos(directions @ [0.6, 0.8]), 1)
    assert np.abs(panel.dots("found") - panel.pixels(directions[panel.found()])).max() < 0.3


def test_every_segment_shows_and_no_deleted_point(vicino, plot):
    points = cloud(1000)
    np.save("first.npy", points[:950])
    np.save("more.npy", points[950:])
    vicino("build", "a.vic", "first.npy", "--leaf-size", 4)  # too many pages to be merged
    vicino("append", "a.vic", "more.npy")
    vicino("delete", "a.vic", "--max", "0.1,*")
    live = np.flatnonzero(points[:, 0] > 0.1)
    picture = plot("a.vic", "--at 0,0 -r inf")
    assert "in 2 segments" in picture.words
    assert sorted(picture.whole.found()) == list(live)
    assert len(picture.whole.dots("points")) == len(live)


@pytest.mark.parametrize("query", ["--at 0.5,0.5 -r 0.01", "--min 0.49,0.49 --max 0.51,0.51"])
def test_a_small_query_gets_a_close_up_with_every_point_near_it(plot, query):
    points = cloud(30_000)
    panel = plot(points, query).close
    lengths = distances(points, 0.5, 2 if "-r" in query else np.inf)
    assert sorted(panel.found()) == list(np.flatnonzero(lengths <= 0.01))
    size = float(panel.element.find("rect").get("width"))
    in_window = (np.abs(panel.pixels(points) - size / 2) < size / 2 + 1).all(axis=1)
    assert abs(len(panel.dots("points")) - in_window.sum()) <= 1
    assert 100 < in_window.sum() < 1000
    assert_shape_is_ball(panel, points[in_window], lengths[in_window], 0.01)


def test_a_large_index_and_result_are_sampled(vicino, plot):
    points = cloud(400_000).astype(np.float32)
    np.save("large.npy", points)
    vicino("build", "large.vic", "large.npy", "--page-size", "64K", "--leaf-size", 64)
    line = "--at 0.5,0.5 -r 0.45 --sample 1000"
    picture = plot("large.vic", line)
    lengths = distances(points, 0.5)
    assert picture.size < 1e6
    assert "Points found: about " in picture.words
    assert picture.count("Points found") == pytest.approx((lengths <= 0.45).sum(), rel=0.02)
    found = lengths[picture.whole.found()]
    assert len(found) == 4000
    assert found.max() <= 0.45
    assert np.mean(found**2) == pytest.approx(0.45**2 / 2, rel=0.05)
    quarters = np.histogram2d(*picture.whole.values(picture.whole.dots("points")).T, bins=2)[0]
    assert np.abs(quarters - 250).max() < 20

    small = ["plot", "large.vic", *line.split(), "--memory", "16M", "--threads", 1]
    assert vicino(*small).raw == vicino("plot", "large.vic", *line.split()).raw
    assert vicino.peak_memory(*small) <= 16 << 20


ODD_DATA = {
    "none": np.zeros((0, 2)),
    "one": np.array([[3.0, -4]]),
    "identical": np.full((500, 2), [1e149, 7]),
    "flat": cloud(200) * [1, 0],
    "tiny": cloud(200) * 1e-300,
    "far": cloud(200) * 1e-3 + 1e12,
    "vast": (cloud(200) - 0.5) * [1e150, 1],
}


@pytest.mark.parametrize("name", ODD_DATA)
@pytest.mark.parametrize("options", ["", "--tree vp --period 0,3", "--tree vp --metric hamming"])
def test_odd_data_gives_a_sound_picture(plot, name, options):
    points = ODD_DATA[name]
    at = ",".join(map(str, points[0] if len(points) else [0, 0]))
    picture = plot(points, f"--leaf-size 32 --at {at} -k 3 {options}")
    assert len(picture.whole.dots("points")) == len(points)
    assert len((picture.close or picture.whole).found()) == min(len(points), 3)
    for _, labels in picture.whole.scales:
        assert 2 <= len(labels) <= 14
        assert labels == sorted(set(labels))


def test_users_text_stays_text(vicino, tmp_path):
    names = ["<script>a</script>&amp;", "]]>'é\x01\uffff%s"]
    path = "<b>\udcff&.csv"
    (tmp_path / path).write_text(",".join(names) + "\n1,2\n3,4\n")
    picture = Picture(vicino("plot", path, "-q").stdout)
    for text in ["<b>\ufffd&.csv", names[0], "]]>'é\ufffd\ufffd%s"]:
        assert text in picture.words.splitlines()
    assert not picture.root.findall(".//script")
    title = Picture(vicino("plot", path, "-q", "--title", '"é' * 5000).stdout).root[0].text
    assert re.fullmatch('["é]{40,100}…', title)


def test_a_picture_appears_whole_or_not_at_all(vicino, points, tmp_path):
    vicino("plot", "points.npy", "-o", "a.svg")
    whole = (tmp_path / "a.svg").read_bytes()
    assert whole == vicino("plot", "points.npy").raw

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(whole) - 1,) * 2)

    vicino("build", "a.vic", "points.npy")
    before = vicino.files()
    vicino("plot", "a.vic", "--title", "points.npy!", "-o", "a.svg", status=1, preexec_fn=limit)
    assert "inside the index" in vicino("plot", "a.vic", "-o", "a.vic/a.svg", status=1).stderr
    assert "also an input" in vicino("plot", "points.npy", "-o", "points.npy", status=1).stderr
    assert (tmp_path / "a.svg").read_bytes() == whole
    assert vicino.files() == before


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("--at 1,2,3", 2, "either -k K or -r R"),
        ("--at 1,2,3 -k 1 -r 1", 2, "either -k K or -r R"),
        ("-k 1", 2, "give --at"),
        ("--at 1,2,3 -k 1 --min 0,0,0", 2, "one query"),
        ("--at 1,2 -k 1", 2, "the query has 2 dimensions"),
        ("--min 1,2", 2, "the box has 2 dimensions"),
        ("--axes 1,1", 2, "twice"),
        ("--axes 1-3", 2, "the most is 2"),
        ("--axes 1,4", 1, "--axes asks for column 4"),
        ("--axes x,y", 1, "give --axes by number"),
        ("--columns 1,2 --metric haversine --axes 1", 2, "both latitude and longitude"),
        ("--sample 20001", 2, "at most --sample 20000"),
        ("-o a.png", 2, "end its name in .svg"),
        ("--memory 6M", 1, "--memory"),
    ],
)
def test_a_wrong_request_is_explained(vicino, points, line, status, message):
    result = vicino("plot", "points.npy", "-o", "a.svg", *line.split(), status=status)
    assert message in result.stderr
    assert vicino.files() == ["points.npy"]


def test_the_picture_in_the_docs_is_what_its_command_draws(vicino, root, tmp_path):
    script = re.search(r"```console\n\$ (.*?)```", (root / "docs/plot.md").read_text(), re.S)[1]
    assert vicino.shell(script).status == 0
    made, kept = (Picture((at / "search.svg").read_text()) for at in (tmp_path, root / "docs"))
    assert sorted(made.close.found()) == sorted(kept.close.found())
