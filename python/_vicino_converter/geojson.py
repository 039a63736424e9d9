"""Counts the members of a GeoJSON collection. GDAL passes over any that it takes for no feature."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

BLOCK_BYTES = 2**20
_KEY = re.compile(rb'"features"\s*:\s*\Z', re.IGNORECASE)
_LOOK_BACK = 4096
_BRACKETS = np.zeros(256, np.int8)
_BRACKETS[list(b"[{")], _BRACKETS[list(b"]}")] = 1, -1


def _blocks(path: Path) -> Iterator[bytes]:
    """With blanks for the escapes that could hide or fake a quotation mark."""
    with path.open("rb") as file:
        while block := file.read(BLOCK_BYTES):
            while block.endswith(b"\\") and (more := file.read(1)):
                block += more
            yield block.replace(b"\\\\", b"  ").replace(b'\\"', b"  ")


def count_members(path: Path, is_bare_list: bool) -> int | None:
    """None unless the file has a list of features that ends."""
    level = 1 if is_bare_list else 2
    quotes = depth = commas = 0
    is_within = is_filled = False
    before = b""
    for block in _blocks(path):
        text = np.frombuffer(block, np.uint8)
        is_quote = text == ord('"')
        is_syntax = (np.cumsum(is_quote, dtype=np.uint8) + quotes) % 2 == 0
        steps = _BRACKETS[text] * is_syntax
        depths = np.cumsum(steps, dtype=np.int32) + depth
        begin = 0
        for at in () if is_within else np.flatnonzero((steps == 1) & (depths == level)).tolist():
            key = (before + block[max(at - _LOOK_BACK, 0) : at])[-_LOOK_BACK:]
            if block[at] == ord("[") and (is_bare_list or _KEY.search(key)):
                is_within, begin = True, at + 1
                break
        if is_within:
            closed = np.flatnonzero(depths[begin:] < level)
            part = slice(begin, begin + int(closed[0]) if len(closed) else None)
            is_comma = (text[part] == ord(",")) & is_syntax[part] & (depths[part] == level)
            commas += int(np.count_nonzero(is_comma))
            is_filled = is_filled or bool(block[part].strip())
            if len(closed):
                return commas + is_filled
        quotes, depth = int(not is_syntax[-1]), int(depths[-1])
        before = (before + block)[-_LOOK_BACK:]
    return None
