"""The library's description of the cells in its CSV: see src/io/write/column_words.h."""

import os
from collections.abc import Iterator
from typing import NamedTuple


class Cell(NamedTuple):
    """One column."""

    name: str
    type: str


class Rows(NamedTuple):
    """The number of a row in some files, which stands for fields of that row."""

    is_ascending: bool
    dataset: str | None
    files: list[tuple[str, str]]
    """The format and the path of each."""
    fields: list[tuple[str, str]]
    """Each one's name in the files, and in the output."""


def _text(word: bytes) -> str:
    return word.decode(errors="replace")


def _pairs(words: Iterator[bytes]) -> list[tuple[bytes, bytes]]:
    return [(next(words), next(words)) for _ in range(int(next(words)))]


def _rows(words: Iterator[bytes]) -> Rows:
    order, dataset = next(words), next(words)
    files = [(_text(format), os.fsdecode(path)) for format, path in _pairs(words)]
    fields = [(_text(field), _text(name)) for field, name in _pairs(words)]
    return Rows(order == b"ascending", _text(dataset) or None, files, fields)


def parse(words: list[bytes]) -> list[Cell | Rows]:
    rest = iter(words)
    return [
        Cell(_text(next(rest)), _text(next(rest))) if kind == b"cell" else _rows(rest)
        for kind in rest
    ]
