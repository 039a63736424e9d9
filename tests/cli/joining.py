"""What the tests of whole rows share: tables as text, and the right matches from a scan."""

import csv
import io
import re
import resource
from pathlib import Path

import numpy as np

MIB = 1 << 20
csv.field_size_limit(64 * MIB)


def parse(text, delimiter=","):
    """The rows of cells, the header among them."""
    text = text.read_bytes().decode() if isinstance(text, Path) else text
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True))


def save(path, points, prefix="p", first=0):
    """A table in which each point has a name that ends in its row number."""
    header = ",".join(["name", *"xyz"[: np.shape(points)[1]]])
    rows = enumerate(np.asarray(points).tolist(), first)
    lines = (",".join([f"{prefix}{row}", *map(repr, point)]) for row, point in rows)
    Path(path).write_text("\n".join([header, *lines, ""]))


def euclidean(gaps):
    return np.sqrt(sum(axis * axis for axis in gaps.T))


def matches(data, queries=None, *, k=1, limit=np.inf, how="left", ties="first", **rules):
    """(query, rank, neighbour, distance) for each row of a join; the last three may be None.

    A point with a NaN is one that was skipped. `rules` may give a `norm` of the gaps on the axes,
    `include_self` and `exclude_coincident`.
    """
    rows = []
    for row, query in enumerate(data if queries is None else queries):
        lengths = rules.get("norm", euclidean)(np.abs(np.asarray(data, float) - query))
        allowed = lengths <= limit
        if queries is None and not rules.get("include_self"):
            allowed[row] = False
        if rules.get("exclude_coincident"):
            allowed &= lengths > 0
        ids = np.flatnonzero(allowed)
        ids = ids[np.argsort(lengths[ids], kind="stable")]
        takes_ties = ties == "all" and len(ids) > k
        ids = ids[lengths[ids] <= lengths[ids[k - 1]]] if takes_ties else ids[:k]
        if len(ids) == 0 and how != "inner":
            rows.append((row, None, None, None))
        elif how != "anti":
            rows += [(row, rank, int(i), float(lengths[i])) for rank, i in enumerate(ids, 1)]
    return rows


def flags_of(options):
    """The command's spelling of the keyword arguments of `matches`."""
    names = {"k": "-k", "limit": "--max-distance"}
    flags = []
    for key, value in options.items():
        flags += [names.get(key, "--" + key.replace("_", "-")), *[value] * (value is not True)]
    return flags


def least_budget(vicino, *line):
    """Follows the refusals from 1M upwards. Only reading can show how long the rows are."""
    megabytes, before = 1, vicino.files()
    for _ in range(4):
        result = vicino(*line, "--memory", f"{megabytes}M", status=None)
        if result.status == 0:
            return megabytes
        assert vicino.files() == before
        named = int(re.search(r"at least --memory (\d+)M", result.stderr)[1])
        assert named > megabytes
        megabytes = named
    raise AssertionError(f"none of the budgets that were named works: {result.stderr}")


def temporary_bytes(result):
    """As --stats gave them."""
    number, unit = re.search(r"temporary bytes +([\d.]+) (\w)", result.stderr).groups()
    return float(number) * 1024 ** "BKMG".index(unit.upper())


def few_descriptors():
    resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
