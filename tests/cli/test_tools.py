"""The sample's recipe, and the check of the layers."""

import subprocess
import sys


def run_python(script, *arguments):
    command = [sys.executable, script, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_the_sample_is_what_its_recipe_makes(root):
    made = run_python(root / "datasets/make_hillside.py").stdout
    assert made == (root / "datasets/hillside.csv").read_text()


def test_the_layer_check_names_each_violation(root, tmp_path):
    for name, text in {
        "src/io/fine.c": '#include "base/util.h"\n#include <sys/mman.h>',
        "src/base/up.h": '\n#include "query/join.h"',
        "src/io/round.c": '#include "../index/tree.h"',
        "src/extra/new.c": "",
        "tools/cli/main.c": '#include "vicino.h"\n#include <base/util.h>',
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    result = run_python(root / "tools/check_layers.py", tmp_path)
    assert result.returncode == 1
    places = [line.split(": ")[0] for line in result.stderr.splitlines()]
    assert places == ["src/extra", "src/base/up.h:2", "src/io/round.c:1", "tools/cli/main.c:2"]
