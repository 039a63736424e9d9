"""The converter as a process: how it is found, started and stopped, and what it takes."""

import os
import re
import resource
import signal
import sys
import time
from pathlib import Path

import h5py
import laspy
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.io import fits

from conftest import PATIENCE

HOSTILE = "open('oops', 'w')\nraise SystemExit(1)\n"


@pytest.fixture
def laz(vicino):
    las = laspy.create()
    las.X, las.Y, las.Z = np.random.default_rng(1).integers(0, 1000, (3, 100))
    las.write("a.las")
    las.write("a.laz")
    return vicino("knn", "a.las", "-k", 1).stdout


@pytest.fixture
def planted(root, tmp_path_factory):
    """Returns an environment in which a module has the given code."""

    def plant(module, code):
        folder = tmp_path_factory.mktemp("modules")
        (folder / f"{module}.py").write_text(code)
        return {"PYTHONPATH": f"{folder}:{root / 'python'}"}

    return plant


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    except (FileNotFoundError, ProcessLookupError):
        return True


def test_python_is_found_on_the_path(vicino, laz):
    env = {"VICINO_PYTHON": "", "PATH": f"/nowhere:{Path(sys.executable).parent}"}
    assert vicino("knn", "a.laz", "-k", 1, env=env).stdout == laz


def test_what_is_missing_comes_with_the_line_that_installs_it(vicino, laz, planted):
    lacking = [
        ("vicino's Python package", {"VICINO_PYTHON": "", "PATH": "/nowhere"}),
        ("vicino's Python package", planted("_vicino_converter", "import no_such_module")),
        ("the Python package lazrs", planted("lazrs", "raise ModuleNotFoundError(name='lazrs')")),
    ]
    for lack, env in lacking:
        [message] = vicino("knn", "a.laz", "-k", 1, env=env, status=1).stderr.splitlines()
        assert f"a.laz is a LAZ file, which needs {lack}" in message
        assert re.findall("`(.*?)`", message) == [
            f"pip install 'vicino[{x}]'" for x in ("all", "laz")
        ]
        assert vicino("knn", "a.las", "-k", 1, env=env).stdout == laz


def test_a_missing_package_is_blamed_on_the_output_that_needs_it(vicino, laz):
    env = {"VICINO_PYTHON": "", "PATH": "/nowhere"}
    message = vicino("outliers", "a.las", "-o", "out.parquet", env=env, status=1).stderr
    assert "out.parquet is a Parquet file, which needs" in message


def test_a_package_of_another_version_is_refused(vicino, laz, planted):
    env = planted(
        "sitecustomize", "from _vicino_converter import protocol\nprotocol.VERSION = b'0'"
    )
    message = vicino("knn", "a.laz", "-k", 1, env=env, status=1).stderr
    assert "another version of vicino: run `pip install 'vicino[all]==" in message


def test_nothing_is_run_from_the_working_directory(vicino, laz, root):
    Path("sub").mkdir()
    for folder in (".", "sub"):
        for module in ("lazrs", "_vicino_converter", "sitecustomize", "socket"):
            Path(folder, f"{module}.py").write_text(HOSTILE)
        Path(folder, "python3").write_text("#!/bin/sh\n: > oops\n")
        Path(folder, "python3").chmod(0o755)
    env = {
        "VICINO_PYTHON": "",
        "PATH": f":.:sub:{Path(sys.executable).parent}",
        "PYTHONPATH": f":.:sub:{root / 'python'}:",
    }
    assert vicino("knn", "a.laz", "-k", 1, env=env).stdout == laz
    assert not Path("oops").exists()


def test_laz_needs_no_numpy_and_prints_do_no_harm(vicino, laz, planted):
    code = "import os, sys\nsys.modules['numpy'] = None\nos.write(1, b'1\\n')\nos.write(2, b'2\\n')"
    result = vicino("knn", "a.laz", "-k", 1, env=planted("sitecustomize", code))
    assert (result.stdout, result.stderr) == (laz, "")


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ("os.kill(os.getpid(), 9)", "the converter ended while it worked on a.laz"),
        ("raise BaseException('panic\\x1b')", "cannot read a.laz: panic ;"),
    ],
)
def test_its_failure_fails_the_job(vicino, laz, planted, action, message):
    env = planted("lazrs", f"import os\ndef LazVlr(record):\n    {action}")
    assert message in vicino("knn", "a.laz", "-k", 1, "-o", "out.csv", env=env, status=1).stderr
    assert vicino.files() == ["a.las", "a.laz"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_it_ends_with_the_command(vicino, laz, planted, number):
    stall = "import os, time\ndef LazVlr(record):\n    os.symlink(str(os.getpid()), 'pid')\n"
    env = planted("lazrs", f"{stall}    time.sleep({2 * PATIENCE})")
    process = vicino.start("knn", "a.laz", "-k", 1, "-o", "out.csv", env=env, process_group=0)
    wait_for(Path("pid").is_symlink)
    # A terminal sends Ctrl-C to the whole group.
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    assert process.communicate(timeout=PATIENCE) == (b"", b"")
    assert process.returncode == -number
    wait_for(lambda: has_ended(Path("pid").readlink()))
    assert vicino.files() == ["a.las", "a.laz", "pid"]


def test_many_files_take_one_process_and_few_descriptors(vicino, planted, scan):
    points = np.random.default_rng(2).integers(0, 10**6, (200, 5, 3))
    names = [f"{number}.{'laz' if number % 2 else 'parquet'}" for number in range(len(points))]
    for name, part in zip(names, points, strict=True):
        if name.endswith("laz"):
            las = laspy.create()
            las.header.scales = np.ones(3)
            las.x, las.y, las.z = part.T
            las.write(name)
        else:
            pq.write_table(pa.table(list(part.T), list("xyz")), name)
    vicino(
        *("build", "index", *names),
        env=planted("sitecustomize", "open('starts', 'a').write('.')"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)),
    )
    assert Path("starts").read_text() == "."
    assert (vicino.knn("index", "-k", 2)[0] == scan(points.reshape(-1, 3), k=2)[0]).all()


def write_rows(name, count):
    values = np.arange(count, dtype=np.float64)
    columns = dict.fromkeys("xyz", values)
    if name == "a.laz":
        las = laspy.create(point_format=3)
        las.X = las.Y = las.Z = values
        las.write(name)
    elif name == "a.parquet":
        pq.write_table(pa.table(columns), name, row_group_size=count, compression="none")
    elif name == "a.h5":
        with h5py.File(name, "w") as file:
            file.update(columns)
    else:
        fits.BinTableHDU(np.rec.fromarrays([values] * 3, names="x,y,z")).writeto(
            name, overwrite=True
        )


@pytest.mark.skipif("VICINO_SANITIZED" in os.environ, reason="the converter is not sanitized")
@pytest.mark.parametrize("name", ["a.laz", "a.parquet", "a.h5", "a.fits"])
def test_its_memory_does_not_grow_with_the_file(vicino, name):
    peaks = []
    for count in (1_500_000, 4_500_000):
        write_rows(name, count)
        result = vicino("box", name, "--min", "*,*,*", "--count", "--stats", "--threads", 2)
        assert result.stdout.split()[-1] == str(count)
        peaks.append(float(re.search(r"converter peak memory +([\d.]+) MiB", result.stderr)[1]))
    # The further rows take 69 MiB.
    assert peaks[1] < peaks[0] + 20
