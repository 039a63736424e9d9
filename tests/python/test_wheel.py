"""The manylinux wheel, as installed."""

import os
import re
import sys
from pathlib import Path

import pytest

import vicino

pytestmark = pytest.mark.skipif(
    "VICINO_LIBRARY" in os.environ, reason="the package is not from a wheel"
)

# Another package's LMDB, under the usual soname. Nothing but its version can be called.
OTHER_LMDB = """
char *mdb_version(int *major, int *minor, int *patch) {
    if (major) { *major = 1; *minor = 0; *patch = 1; }
    return "LMDB 1.0.1";
}
"""
JOIN_BESIDE = """
import ctypes, sys
ctypes.CDLL(sys.argv[1], getattr(ctypes, sys.argv[2]))
import vicino
try:
    index = vicino.Index.build("two.vic", [[0, 0], [3, 4]], replace=True)
    print(vicino.knn(index, k=1).distances.tolist())
except vicino.VersionError as error:
    print(error)
"""


def test_it_is_self_contained_and_its_libraries_have_names_of_their_own(program, run):
    package = Path(vicino.__file__).parent
    assert (package / "py.typed").exists()
    assert vicino.__version__ in run(program, "--version")
    for binary in ("vicino", "libvicino.so"):
        needed = run("ldd", package / "native" / binary)
        bundled = re.findall(rf"(\w+)-[0-9a-f]{{8}}\.so\S* => {re.escape(str(package))}", needed)
        assert sorted(bundled) == ["liblmdb", "liblzf", "libxxhash", "libzstd"]


def test_its_command_finds_the_converter_without_a_path(program, run):
    Path("a.geojson").write_text('{"type": "Point", "coordinates": [1, 2]}')
    assert run(program, "box", "a.geojson", "--min", "*,*", "--count", env={}).split()[-1] == "1"


def test_it_works_beside_an_lmdb_that_was_loaded_first(run):
    Path("other.c").write_text(OTHER_LMDB)
    run("cc", "-shared", "-fPIC", "-Wl,-soname,liblmdb.so.0", "other.c", "-o", "other.so")
    join = [sys.executable, "-c", JOIN_BESIDE]
    assert run(*join, "./other.so", "RTLD_LOCAL") == "[[5.0], [5.0]]\n"
    assert run(*join, "liblmdb.so.0", "RTLD_GLOBAL") == "[[5.0], [5.0]]\n"
    # Global symbols take the place of any library's, so all that can be done is to say so.
    assert "has loaded LMDB 1.0.1" in run(*join, "./other.so", "RTLD_GLOBAL")
