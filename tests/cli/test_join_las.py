"""`vicino join` from LAS to LAS, and from LAZ to LAZ: the records come back byte for byte."""

import filecmp
import gzip
import struct
from dataclasses import replace
from pathlib import Path

import laspy
import numpy as np
import pytest

from joining import MIB, flags_of, least_budget, matches, parse
from las_files import EXTRA_BYTES, WAVEFORMS, descriptor, load_las, random_las

VERSIONS = [(minor, form) for minor, forms in enumerate([2, 2, 4, 6, 11]) for form in range(forms)]
WKT = b'LOCAL_CS["a site",LOCAL_DATUM["none",0],UNIT["metre",1]]\0'
VLRS = [(b"LASF_Projection", 2112, WKT), (b"someone", 1, bytes(range(256))), (b"empty", 2, b"")]
DESCRIBED = descriptor("height", 9) + descriptor("blob", 0, 3) + descriptor("flag", 1)
# The bytes after the standard fields, and their description.
EXTRAS = {
    "none": (0, []),
    "described": (8, [(*EXTRA_BYTES, DESCRIBED)]),
    "undescribed": (5, []),
    "partly": (300, [(*EXTRA_BYTES, DESCRIBED)]),
}


def furnished(seed, minor, point_format, extras):
    size, described = EXTRAS[extras]
    has_waveforms = point_format in {4, 5, 9, 10}
    evlrs = [(b"large", 9, b"\x07" * 70_000)] * (minor == 4)
    evlrs += [(*WAVEFORMS, b"echoes" * 9)] * has_waveforms
    return random_las(
        seed,
        minor,
        point_format,
        extra_size=size,
        vlrs=[VLRS[0], *described, *VLRS[1:]],
        evlrs=evlrs,
        header_padding=b"own" * (seed % 2),
        padding=b"\xdd\xcc" * (seed % 3),
    )


def without_description(records):
    return [record for record in records if record[:2] != EXTRA_BYTES]


def assert_keeps(given, output, rows=slice(None)):
    assert (output.minor, output.point_format) == (given.minor, given.point_format)
    np.testing.assert_array_equal(output.records[:, : given.records.shape[1]], given.records[rows])
    assert without_description(output.vlrs) == without_description(given.vlrs)
    assert without_description(output.evlrs) == without_description(given.evlrs)
    assert (output.header_padding, output.padding) == (given.header_padding, given.padding)
    assert (output.scales, output.offsets) == (given.scales, given.offsets)


def distances_of(rows):
    return np.array([row[3] for row in rows], float)


@pytest.fixture
def old(vicino):
    las = random_las(99, count=200)
    las.save("old.las")
    return las


@pytest.mark.parametrize(("minor", "point_format"), VERSIONS)
def test_every_version_and_format_keeps_its_records(vicino, old, minor, point_format):
    for seed, extras in enumerate(EXTRAS, point_format):
        new = furnished(seed, minor, point_format, extras)
        new.save("new.las")
        vicino("join", "old.las", "new.las", "-o", "out.las")
        output, right = load_las("out.las"), distances_of(matches(old.points, new.points))
        assert_keeps(new, output)
        assert Path("out.las").read_bytes()[:58] == Path("new.las").read_bytes()[:58]
        assert output.records.shape[1] == new.records.shape[1] + 8
        assert [*output.extras][-1] == "distance"
        np.testing.assert_array_equal(output.extras["distance"], right, strict=True)
        if EXTRAS[extras][1]:
            assert {vlr[:2]: vlr[2] for vlr in output.vlrs}[EXTRA_BYTES].startswith(DESCRIBED)
        np.testing.assert_array_equal(laspy.read("out.las")["distance"], right)


def test_a_description_counts_whatever_follows_the_name_of_its_user(vicino, old):
    for name, user in [("clean", b"LASF_Spec"), ("littered", b"LASF_Spec\0\xcd\xcdjunk")]:
        random_las(3, extra_size=8, vlrs=[(user, 4, DESCRIBED)]).save(f"{name}.las")
        vicino("join", "old.las", f"{name}.las", "-o", f"{name}_out.las")
    clean, littered = load_las("clean_out.las"), load_las("littered_out.las")
    assert [*clean.extras] == ["height", "blob", "flag", "distance"]
    assert [vlr[1:] for vlr in littered.vlrs] == [vlr[1:] for vlr in clean.vlrs]
    np.testing.assert_array_equal(littered.records, clean.records)


@pytest.mark.parametrize(("minor", "point_format"), [(2, 3), (3, 4), (4, 1), (4, 10)])
@pytest.mark.parametrize(
    "options",
    [
        {"limit": 9, "how": "inner"},
        {"limit": 9, "how": "anti"},
        {"limit": 0, "how": "inner"},
        {"limit": 14, "k": 3},
    ],
    ids=str,
)
def test_the_header_counts_and_bounds_the_rows_written(vicino, old, minor, point_format, options):
    new = furnished(5, minor, point_format, "described")
    new.save("new.las")
    vicino("join", "old.las", "new.las", *flags_of(options), "-o", "out.las")
    output, right = load_las("out.las"), matches(old.points, new.points, **options)
    assert_keeps(new, output, [row[0] for row in right])
    assert len(laspy.read("out.las").points) == len(right) != len(new.records)
    if options.get("how") == "anti":
        assert output.vlrs == new.vlrs
    else:
        np.testing.assert_array_equal(output.extras["distance"], distances_of(right))
    if "k" in options:
        assert output.extras["rank"].tolist() == [row[1] or -1 for row in right]


def test_wrong_bounds_and_returns_in_the_input_are_put_right(vicino, old):
    content = bytearray(Path("old.las").read_bytes())
    content[179:227], content[255:375] = bytes(48), bytes(120)
    Path("wrong.las").write_bytes(content)
    vicino("join", "wrong.las", "-o", "out.las")
    assert_keeps(old, load_las("out.las"))


def test_a_description_among_the_evlrs_is_extended(vicino):
    new = random_las(1, extra_size=8, evlrs=[(*EXTRA_BYTES, DESCRIBED), (b"later", 1, b"abc")])
    new.save("new.las")
    vicino("join", "new.las", "-o", "out.las")
    assert_keeps(new, load_las("out.las"))
    assert [*load_las("out.las").extras] == ["height", "blob", "flag", "distance"]


@pytest.mark.parametrize("flags", ["", "--how inner --max-distance 9"])
def test_pipes_give_the_same_bytes_as_files(vicino, old, flags):
    furnished(1, 4, 9, "described").save("new.las")
    content = Path("new.las").read_bytes()
    Path("new.las.gz").write_bytes(gzip.compress(content))
    vicino("join", "old.las", "new.las", *flags.split(), "-o", "out.las")
    for source in ["new.las", "-", "new.las.gz"]:
        line = ["join", "old.las", source, *flags.split(), "--output-format", "las"]
        assert vicino(*line, stdin=content).raw == Path("out.las").read_bytes(), source


@pytest.mark.parametrize("limit", [1000, 9])
def test_kept_attributes_have_their_types_or_room_for_no_match(vicino, old, limit):
    new = random_las(2, 2, 0)
    new.save("new.las")
    keep = ["--keep", "classification,intensity,z"]
    vicino("join", "old.las", "new.las", *keep, "--max-distance", limit, "-o", "out.las")
    output, right = load_las("out.las"), matches(old.points, new.points, limit=limit)
    assert_keeps(new, output)
    intensities = old.records[:, 12:14].copy().view("<u2").ravel()
    sources = [(old.records[:, 16], -1), (intensities, -1), (old.points[:, 2], np.nan)]
    *kept, _ = output.extras.values()
    assert [*output.extras] == ["classification_right", "intensity_right", "z_right", "distance"]
    types = ["u1", "u2", "f8"] if limit == 1000 else ["i2", "i4", "f8"]
    for column, dtype, (values, missing) in zip(kept, types, sources, strict=True):
        wanted = [missing if row[2] is None else values[row[2]] for row in right]
        np.testing.assert_array_equal(column, np.array(wanted, dtype), strict=True)


def test_numbers_from_a_table_become_extra_bytes_and_text_is_refused(vicino, old):
    long = "n" * 33
    Path("a.csv").write_text(f"x,y,z,plot,owner,{long},{long[1:]}\n0,0,0,17,Ann,1,2.5\n")
    line = ["join", "a.csv", "old.las", "-o", "out.las", "--keep"]
    assert "--keep" in vicino(*line, "owner", status=2).stderr
    assert "rename" in vicino(*line, long, status=2).stderr
    assert not Path("out.las").exists()
    vicino(*line, f"plot,{long[1:]}")
    extras = load_las("out.las").extras
    assert ({*extras["plot"]}, {*extras[long[1:]]}) == ({17}, {2.5})


def test_an_extra_of_the_same_name_is_refused_suffixed_or_overwritten(vicino, old):
    described = descriptor("before", 3) + descriptor("distance", 9) + descriptor("after", 1)
    new = random_las(3, extra_size=7, vlrs=[(*EXTRA_BYTES, described)])
    new.save("new.las")
    line = ["join", "old.las", "new.las", "-o", "out.las"]
    assert "--overwrite" in vicino(*line, status=2).stderr
    right = distances_of(matches(old.points, new.points))
    vicino(*line, "--suffix", "_2")
    assert_keeps(new, load_las("out.las"))
    np.testing.assert_array_equal(load_las("out.las").extras["distance_2"], right)
    vicino(*line, "--overwrite")
    output = load_las("out.las")
    assert_keeps(replace(new, records=np.delete(new.records, np.s_[32:36], axis=1)), output)
    assert [*output.extras] == ["before", "after", "distance"]
    np.testing.assert_array_equal(output.extras["distance"], right)


def test_the_records_of_copc_are_dropped(vicino):
    plain = random_las(4, vlrs=VLRS, evlrs=[(b"kept", 1, b"abc")])
    vlrs, evlrs = [(b"copc", 1, bytes(160)), *VLRS], [(b"copc", 1000, bytes(32)), *plain.evlrs]
    replace(plain, vlrs=vlrs, evlrs=evlrs).save("new.las")
    vicino("join", "new.las", "-o", "out.las")
    assert_keeps(plain, load_las("out.las"))


def test_a_spatial_index_stays_only_while_the_points_keep_their_numbers(vicino):
    index = (b"LAStools", 30, b"LASX")
    random_las(4, evlrs=[index]).save("new.las")
    vicino("join", "new.las", "-o", "out.las")
    assert load_las("out.las").evlrs == [index]
    vicino("join", "new.las", "-k", 2, "-o", "out.las")
    assert load_las("out.las").evlrs == []


def test_more_columns_than_las_can_describe_are_refused(vicino, old):
    """One VLR has room for 341 descriptors, and the distance takes one."""
    names = [f"c{column}" for column in range(341)]
    Path("a.csv").write_text(f"{','.join(names)},x,y,z\n{'7,' * 341}0,0,0\n")
    line = ["join", "a.csv", "old.las", "--columns", "x,y,z", "-o", "out.las", "--keep"]
    assert "fewer columns" in vicino(*line, "1-341", status=1).stderr
    assert not Path("out.las").exists()
    vicino(*line, "1-340")
    assert [*load_las("out.las").extras] == [*names[:-1], "distance"]


def test_a_file_without_points_gets_the_new_column(vicino, old):
    empty = random_las(4, count=0, vlrs=VLRS, evlrs=[(b"kept", 1, b"abc")])
    empty.save("new.las")
    vicino("join", "old.las", "new.las", "-o", "out.las")
    assert_keeps(empty, load_las("out.las"))
    assert [*load_las("out.las").extras] == ["distance"]


def test_a_truncated_file_leaves_no_output(vicino):
    furnished(1, 4, 6, "none").save("new.las")
    content = Path("new.las").read_bytes()
    for size in (2000, len(content) - 10):
        Path("new.las").write_bytes(content[:size])
        assert "new.las" in vicino("join", "new.las", "-o", "out.las", status=1).stderr
        assert vicino.files() == ["new.las"]


def test_text_gets_every_field_of_a_record(vicino):
    random_las(6, 2, 2, extra_size=2, vlrs=[(*EXTRA_BYTES, descriptor("own", 4))]).save("new.las")
    header, *rows = parse(vicino("join", "new.las", "--keep-none").stdout)
    columns, cloud = dict(zip(header, np.array(rows, float).T, strict=True)), laspy.read("new.las")
    for name in ["x", "y", "z", "intensity", "return_number", "classification", "blue", "own"]:
        np.testing.assert_array_equal(columns[name], np.array(cloud[name]), name)
    assert len(header) == len([*cloud.point_format.dimension_names]) + 1


@pytest.mark.parametrize(("minor", "point_format"), [(2, 3), (4, 7)])
def test_laz_to_laz_is_las_to_las_compressed(vicino, old, minor, point_format):
    evlrs = [(b"kept", 1, b"abc")] * (minor == 4)
    vlrs = [*VLRS, (*EXTRA_BYTES, DESCRIBED)]
    random_las(7, minor, point_format, 110_000, 8, vlrs=vlrs, evlrs=evlrs).save("new.las")
    laspy.read("new.las").write("new.laz")
    line = ["--how", "inner", "--max-distance", 15, "--keep", "intensity"]
    vicino("join", "old.las", "new.las", *line, "-o", "out.las")
    vicino("join", "old.las", "new.laz", *line, "-o", "out.laz")
    plain, packed = laspy.read("out.las"), laspy.read("out.laz")
    assert packed.header.are_points_compressed
    assert 50_000 < len(packed.points) < 110_000
    assert packed.points.array.tobytes() == plain.points.array.tobytes()
    assert packed.points.array.dtype == plain.points.array.dtype
    for name in ["mins", "maxs", "number_of_points_by_return"]:
        np.testing.assert_array_equal(getattr(packed.header, name), getattr(plain.header, name))
    assert [vlr.user_id for vlr in packed.vlrs] == [vlr.user_id for vlr in plain.vlrs]
    assert [evlr.record_data for evlr in packed.evlrs or []] == [evlr[2] for evlr in evlrs]


def test_a_folder_of_laz_gets_a_folder_of_laz(vicino, old):
    Path("tiles").mkdir()
    tiles = {"a.laz": random_las(1), "b.laz": random_las(2, 2, 1), "c.las": random_las(3)}
    for name, tile in tiles.items():
        tile.save("tile.las")
        laspy.read("tile.las").write(f"tiles/{name}")
    vicino("join", "tiles", "-o", "out/")
    right = distances_of(matches(np.vstack([tile.points for tile in tiles.values()])))
    assert sorted(path.name for path in Path("out").iterdir()) == [*tiles]
    for (name, tile), own in zip(tiles.items(), np.split(right, 3), strict=True):
        cloud = laspy.read(f"out/{name}")
        assert cloud.header.are_points_compressed == name.endswith("z")
        records = cloud.points.array.view(np.uint8).reshape(len(own), -1)
        np.testing.assert_array_equal(records[:, :-8], tile.records)
        np.testing.assert_array_equal(cloud["distance"], own)


def test_tiles_become_one_file_only_if_their_records_mean_the_same(vicino):
    Path("tiles").mkdir()
    first, second = random_las(1, vlrs=VLRS), random_las(2, vlrs=VLRS)
    first.save("tiles/a.las")
    second.save("tiles/b.las")
    vicino("join", "tiles", "-o", "out.las")
    both = replace(first, records=np.vstack([first.records, second.records]))
    assert_keeps(both, load_las("out.las"))
    for number, other in enumerate([replace(second, offsets=(0, 0, 0)), random_las(2, 4, 7)]):
        other.save("tiles/b.las")
        assert "directory" in vicino("join", "tiles", "-o", "never.las", status=1).stderr
        assert not Path("never.las").exists()
        vicino("join", "tiles", "-o", f"out{number}/")
        assert_keeps(other, load_las(f"out{number}/b.las"))


def test_a_cloud_beyond_the_budget_stays_within_it(vicino):
    cloud = random_las(8, count=600_000, evlrs=[(b"large", 1, bytes(30 * MIB))])
    cloud.save("new.las")
    line = ["join", "new.las", "--keep", "x,y,z,intensity", "-o", "out.las"]
    least = least_budget(vicino, *line)
    output = load_las("out.las")
    assert_keeps(cloud, output)
    nearest = np.column_stack([output.extras[f"{axis}_right"] for axis in "xyz"])
    distances = np.sqrt(((nearest - cloud.points) ** 2).sum(1))
    np.testing.assert_array_equal(output.extras["distance"], distances)
    Path("out.las").rename("least.las")
    vicino(*line, "--threads", 3)
    assert filecmp.cmp("out.las", "least.las", shallow=False)
    assert vicino.peak_memory(*line, "--memory", f"{least}M") <= least * MIB <= 24 * MIB


@pytest.mark.parametrize("name", ["autzen_trim", "1_4_w_evlr", "4_6_crop", "extrabytes"])
def test_public_files_keep_their_records(vicino, data_dir, name):
    source = data_dir / f"{name}.las"
    vicino("join", source, "-o", "out.las")
    given, output = laspy.read(source), laspy.read("out.las")
    records = output.points.array.view(np.uint8).reshape(len(given.points), -1)
    assert records[:, :-8].tobytes() == given.points.array.tobytes()
    np.testing.assert_array_equal(output["distance"], vicino.knn(source, "-k", 1)[1].ravel())
    assert output.header.parse_crs() == given.header.parse_crs()
    assert len(output.evlrs or []) == len(given.evlrs or [])
    start = struct.unpack_from("<I", Path("out.las").read_bytes(), 96)[0]
    assert Path("out.las").read_bytes()[start:].startswith(records.tobytes())
