"""Fixtures of the Python package's tests.

They test the package that is installed. To test the checkout instead, put python/ on PYTHONPATH,
and name a build's library and program in VICINO_LIBRARY and VICINO_BINARY.
"""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
END_TO_END = runpy.run_path(str(ROOT / "tests/cli/conftest.py"))


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def data_dir():
    if not os.environ.get("VICINO_TEST_DATA"):
        pytest.skip("VICINO_TEST_DATA does not name the folder of public point files")
    return ROOT / os.environ["VICINO_TEST_DATA"]


@pytest.fixture(scope="session")
def program():
    """The `vicino` command that came with the package."""
    return ROOT / os.environ.get("VICINO_BINARY", Path(sys.executable).with_name("vicino"))


@pytest.fixture(scope="session")
def run():
    """Runs a command to a successful end, and returns its standard output."""

    def run_command(*command, **options):
        done = subprocess.run(
            list(map(str, command)),
            capture_output=True,
            text=True,
            timeout=END_TO_END["PATIENCE"],
            **options,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run_command


@pytest.fixture(scope="session")
def scan():
    """The right distances and ids, to the bit, from the scan of the end-to-end tests."""
    return lambda *sides, **rules: END_TO_END["scan_neighbors"](*sides, **rules)[::-1]


@pytest.fixture(scope="session")
def same():
    """Asserts that two results have arrays of the same types, shapes and values."""

    def check(found, right):
        for ours, theirs in zip(found, right, strict=True):
            np.testing.assert_array_equal(ours, theirs, strict=True)

    return check


@pytest.fixture
def cloud():
    return np.random.default_rng(1).random((300, 3))
