"""Checks that includes follow the layers one way, and that the CLI uses only the public header."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

# Each layer may include itself and those before it.
LAYERS = ["base", "metric", "storage", "io", "index", "query", "analysis"]
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')


def includes(folder: Path) -> Iterator[tuple[Path, int, Path]]:
    for path in sorted(folder.rglob("*")):
        if path.suffix in {".c", ".h", ".cpp"}:
            for number, line in enumerate(path.read_text().splitlines(), start=1):
                if match := INCLUDE.match(line):
                    yield path, number, Path(match[1])


def violations(root: Path) -> Iterator[str]:
    allowed = {root / "src" / name: LAYERS[: rank + 1] for rank, name in enumerate(LAYERS)}
    for entry in sorted((root / "src").iterdir()):
        if entry not in allowed:
            yield f"{entry.relative_to(root)}: not one of the layers in tools/check_layers.py"
    allowed[root / "tools/cli"] = allowed[root / "include"] = []
    for folder, layers in allowed.items():
        for path, number, header in includes(folder):
            top = header.parts[0]
            if ".." in header.parts or (top in LAYERS and top not in layers):
                yield f"{path.relative_to(root)}:{number}: may not include {header}"


def main() -> int:
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[1]
    found = list(violations(root))
    for violation in found:
        print(violation, file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
