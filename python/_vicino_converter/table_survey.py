"""What must be known of whole columns before the output's schema can be written."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from . import table_cells
from .gather_batches import numbers_of
from .table_guess import Guess
from .table_words import Cell, Rows


def _is_guessed(part: Cell | Rows) -> bool:
    return isinstance(part, Cell) and part.type.startswith("guess")


def cell_type(part: Cell | Rows) -> Any:
    """What its cells are parsed as."""
    if isinstance(part, Rows):
        return pa.int64()
    return pa.string() if part.type == "text" or _is_guessed(part) else pa.type_for_alias(part.type)


@dataclass
class Survey:
    """Of one cell in each line."""

    guess: Guess | None = None
    lines: int = 0
    nulls: int = 0
    highest: int = -1
    """Of row numbers."""
    counts_lines: bool = True
    """They are 0, 1, 2 and so on."""

    def see(self, part: Cell | Rows, cells: Any) -> None:
        if self.guess:
            self.guess.see(cells)
        if isinstance(part, Rows):
            numbers = numbers_of(cells)
            self.highest = max(self.highest, int(numbers.max()))
            self.counts_lines &= np.array_equal(numbers, np.arange(len(cells)) + self.lines)
        self.lines += len(cells)
        self.nulls += cells.null_count


def survey(source: int, parts: Sequence[Cell | Rows]) -> list[Survey]:
    """A table of declared cells alone, such as that of knn, is not read for this."""
    found = [
        Survey(Guess(part.type[-1]) if isinstance(part, Cell) and _is_guessed(part) else None)
        for part in parts
    ]
    if not any(isinstance(part, Rows) or _is_guessed(part) for part in parts):
        return found
    types = {
        at: cell_type(part)
        for at, part in enumerate(parts)
        if _is_guessed(part) or pa.types.is_integer(cell_type(part))
    }
    for batch in table_cells.read(source, len(parts), types):
        for at in types:
            found[at].see(parts[at], batch[str(at)])
    return found
