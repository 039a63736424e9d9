"""The colours of a picture are read back through its legend."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest


class Picture:
    """Its points lie on a diagonal, so that their order from the left is that of their rows."""

    def __init__(self, text):
        self.root = ElementTree.fromstring(text.replace(' xmlns="http://www.w3.org/2000/svg"', ""))
        key = self.root.find(".//g[@id='colors']")
        self.name, *self.ends = (text.text for text in key.findall("text"))
        self.scale = [step.get("fill") for step in key.findall("g[@fill]")]
        entries = key.findall("g[@transform]")
        self.labels = {each.find("g").get("fill"): each.find("text").text for each in entries}

    def fills(self, panel="overview"):
        shades = self.root.findall(f"g[@id='{panel}']/g/g[@class='points']/g")
        dots = sorted(
            (float(dot.get("cx")), shade.get("fill")) for shade in shades for dot in shade
        )
        return [fill for _, fill in dots]

    def categories(self):
        return [self.labels[fill] for fill in self.fills()]


@pytest.fixture
def plot(vicino):
    def run(values, *options, color="v"):
        rows = (f"{row},{row},{value}\n" for row, value in enumerate(values))
        Path("data.csv").write_text("x,y,v\n" + "".join(rows))
        return Picture(vicino("plot", "data.csv", "--color", color, *options).stdout)

    return run


@pytest.mark.parametrize("options", [[], ["--columns", "x,y"], ["--columns", "x,y,v"]])
def test_a_few_whole_numbers_are_categories(plot, options):
    values = [str(value) for value in np.random.default_rng(1).choice([-1, 2, 7, 18], 200)]
    picture = plot(values, *options)
    assert picture.name == "v"
    assert list(picture.labels.values()) == ["-1", "2", "7", "18"]
    assert picture.categories() == values


def test_text_stays_text(plot):
    values = ["<script>alert(1)</script>"[:20], "a&b", "", "]]>é", "a&b"]
    picture = plot(values)
    assert picture.categories() == [value or "No value" for value in values]
    assert picture.root.find(".//script") is None


def test_rare_categories_share_a_colour(plot):
    values = [f"kind {number}" for number in range(14) for _ in range(number + 1)]
    assert plot(values).categories() == ["Others"] * 10 + values[10:]


def test_other_numbers_lie_on_a_scale_that_ignores_extremes(plot):
    values = np.linspace(1000.5, 1003.5, 301).tolist()
    picture = plot([-1e9, *values, 1e9, "nan"], "--columns", "x,y")
    assert picture.ends == ["≤ 1000.55", "≥ 1003.45"]
    *fills, missing = picture.fills()
    assert picture.labels == {missing: "No value"}
    expected = ((np.array([0, *values, 2000]) - 1000.55) / 2.9 * 32).clip(0, 31)
    assert np.abs(np.array([picture.scale.index(fill) for fill in fills]) - expected).max() <= 1


def test_a_coordinate_a_number_and_a_close_up(plot):
    picture = plot(range(3000), "--columns", "x,y", "--at", "2900,2900", "-k", 3, color="1")
    assert picture.name == "x"
    assert (picture.fills()[0], picture.fills()[-1]) == (picture.scale[0], picture.scale[-1])
    assert set(picture.fills("close-up")) <= set(picture.scale[-4:])
    assert len(picture.fills("close-up")) > 100


def test_an_index_shows_what_it_kept(vicino, plot):
    values = ["oak", "ash", "oak", "elm"]
    plot(values)
    vicino("build", "kept.vic", "data.csv", "--keep", "v")
    assert Picture(vicino("plot", "kept.vic", "--color", "v").stdout).categories() == values
    assert Picture(vicino("plot", "kept.vic", "--color", "y").stdout).categories() == list("0123")
    for data in ("kept.vic", "data.csv"):
        refusal = vicino("plot", data, "--color", "w", status=None)
        assert refusal.status != 0
        assert "--color" in refusal.stderr


def test_no_points(vicino):
    assert Picture(vicino("plot", "-", "--color", "v", stdin="x,y,v\n").stdout).fills() == []
    assert "--color" in vicino("plot", "-", "--color", "v", status=1).stderr


def test_the_classes_of_a_scan(vicino, root):
    vicino("outliers", root / "datasets/strays.las", "-o", "marked.las")
    picture = Picture(vicino("plot", "marked.las", "--color", "classification").stdout)
    assert list(picture.labels.values()) == ["2", "5", "7"]
