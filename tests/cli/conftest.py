"""Fixtures of the end-to-end tests.

VICINO_BINARY names the program under test (default: build/vicino), VICINO_TEST_DATA the folder of
public point files, and VICINO_SANITIZED says that the program was built with sanitizers. The
converter is the one in this tree, with the library in VICINO_LIBRARY, or else beside the program.
"""

import os
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
# Only there to end a hang: no test depends on speed.
PATIENCE = 120

# A shell starts background jobs with Ctrl-C ignored, and the tool would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@dataclass
class Result:
    status: int
    raw: bytes
    stderr: str

    @property
    def stdout(self):
        return self.raw.decode()

    @property
    def rows(self):
        """The fields of each line of plain CSV on standard output, below the header."""
        return [line.split(",") for line in self.stdout.splitlines()[1:]]


class Vicino:
    """Runs the program in one test's own folder."""

    def __init__(self, binary, folder):
        self.binary = binary
        self.folder = folder
        self.started = []

    def __call__(self, *arguments, status=0, stdin=b"", **options):
        """Runs to the end, and checks the exit status unless `status` is None."""
        process = self.start(*arguments, stdin=subprocess.PIPE, **options)
        given = stdin.encode() if isinstance(stdin, str) else stdin
        stdout, stderr = process.communicate(given, timeout=PATIENCE)
        result = Result(process.returncode, stdout or b"", (stderr or b"").decode())
        assert status is None or result.status == status, result.stderr
        return result

    def start(self, *arguments, env=None, wrapper=(), **options):
        """Returns the running process. `options` go to Popen, and `env` adds variables."""
        streams = {
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
        }
        process = subprocess.Popen(
            [*wrapper, self.binary, *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | (env or {}),
            **streams | options,
        )
        self.started.append(process)
        return process

    def shell(self, script, stderr=subprocess.PIPE):
        """Runs bash with the program on its PATH. A pipeline fails if any part of it does."""
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", script],
            cwd=self.folder,
            env=os.environ | {"PATH": f"{self.binary.parent}:{os.environ['PATH']}"},
            input=b"",
            stdout=subprocess.PIPE,
            stderr=stderr,
            timeout=PATIENCE,
        )
        return Result(done.returncode, done.stdout, (done.stderr or b"").decode())

    def knn(self, *arguments, **options):
        """Returns the arrays of ids and distances that `vicino knn` writes."""
        ids, distances = self.folder / "knn-ids.npy", self.folder / "knn-distances.npy"
        self("knn", *arguments, "-o", ids, "--distances", distances, **options)
        return np.load(ids), np.load(distances)

    def peak_memory(self, *arguments, **options):
        """Returns the peak resident bytes of a successful run."""
        if os.environ.get("VICINO_SANITIZED"):
            pytest.skip("sanitizers take memory of their own")
        # A child of this process would report this process's peak, when that is higher.
        result = self(*arguments, wrapper=["/usr/bin/time", "--format=%M"], **options)
        return int(result.stderr.split()[-1]) * 1024

    def files(self):
        """Everything in the folder, hidden or nested."""
        return sorted(str(path.relative_to(self.folder)) for path in self.folder.rglob("*"))


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture
def vicino(tmp_path, monkeypatch):
    """The program. The test and the program both work in `tmp_path`."""
    binary = ROOT / os.environ.get("VICINO_BINARY", "build/vicino")
    assert binary.is_file(), f"{binary} is not built; run tools/test, or set VICINO_BINARY"
    monkeypatch.chdir(tmp_path)
    library = os.environ.get("VICINO_LIBRARY", binary.with_name("libvicino.so"))
    monkeypatch.setenv("VICINO_LIBRARY", str(ROOT / library))
    monkeypatch.setenv("VICINO_PYTHON", sys.executable)
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "python"))
    runner = Vicino(binary, tmp_path)
    yield runner
    for process in runner.started:
        with process:
            process.kill()


@pytest.fixture
def commands(vicino):
    """The names that the overview lists."""
    return [line.split()[0] for line in vicino("--help").stdout.splitlines() if line[:1] == " "]


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("VICINO_TEST_DATA")
    if not folder:
        pytest.skip("VICINO_TEST_DATA does not name the folder of public point files")
    return ROOT / folder


def scan_neighbors(
    data, queries=None, *, k, include_self=False, exclude_coincident=False, max_distance=np.inf
):
    data = np.asarray(data, dtype=np.float64)
    skips_self = queries is None and not include_self
    queries = data if queries is None else np.asarray(queries, dtype=np.float64)
    axes = np.ascontiguousarray(data.T)
    ids = np.full((len(queries), k), -1, dtype=np.int64)
    distances = np.full((len(queries), k), np.inf)
    for row, query in enumerate(queries):
        # One axis at a time: numpy's own sum adds in another order, and so rounds differently.
        squares = np.zeros(len(data))
        for axis, coordinate in zip(axes, query, strict=True):
            squares += (axis - coordinate) ** 2
        lengths = np.sqrt(squares)
        allowed = lengths <= max_distance
        if skips_self:
            allowed[row] = False
        if exclude_coincident:
            allowed &= lengths > 0
        if np.count_nonzero(allowed) > k:
            allowed &= lengths <= np.partition(lengths[allowed], k - 1)[k - 1]
        candidates = np.flatnonzero(allowed)
        nearest = candidates[np.argsort(lengths[candidates], kind="stable")[:k]]
        ids[row, : len(nearest)] = nearest
        distances[row, : len(nearest)] = lengths[nearest]
    return ids, distances


@pytest.fixture(scope="session")
def scan():
    """The right ids and distances, to the bit, from code that shares nothing with the library."""
    return scan_neighbors


@pytest.fixture
def points(vicino):
    """Saves 2,000 float32 points in 3-D as points.npy, and returns them."""
    coordinates = np.random.default_rng(1).random((2000, 3), dtype=np.float32)
    np.save(vicino.folder / "points.npy", coordinates)
    return coordinates
