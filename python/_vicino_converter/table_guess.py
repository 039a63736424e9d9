"""Whether a column of delimited text can become numbers, with nothing lost in any cell."""

import math
import re
from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

_NUMBER = re.compile(r"-?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d{1,4})?", re.ASCII)
_EXACT_INTEGERS = 2**53


def _usual_numbers(mark: str) -> str:
    """What programs print for a float64: up to 17 digits, or NumPy's 19 with an exponent."""
    point = re.escape(mark)
    forms = [rf"[1-9]\d{{{n - 1}}}(?:{point}\d{{1,{17 - n}}}0*)?" for n in range(1, 16)]
    forms += [rf"0(?:{point}0{{0,30}}\d{{1,17}}0*)?", rf"\d(?:{point}\d{{1,18}})?[eE][-+]?\d\d?"]
    return f"^-?(?:{'|'.join(forms)}|nan|NaN|inf|Inf|Infinity)$"


def _is_float(cell: str, mark: str) -> bool:
    """Whether the nearest float64 gives the cell's digits back."""
    text = cell.replace(mark, ".")
    if (mark != "." and "." in cell) or not _NUMBER.fullmatch(text):
        return False
    value, exact = float(text), Decimal(text)
    if text.lstrip("-").isdigit():
        return exact.copy_abs() <= _EXACT_INTEGERS
    digits = len("".join(map(str, exact.as_tuple().digits)).rstrip("0"))
    printed = (repr(value), f"{value:.{max(digits - 1, 0)}e}")
    return math.isfinite(value) and exact in map(Decimal, printed)


def _integers(cells: Any) -> Any:
    """None unless each is written as it would be printed, which 007 and 0x10 are not."""
    try:
        values = cells.cast(pa.int64())
    except pa.ArrowInvalid:
        return None
    return values if values.cast(pa.string()).equals(cells) else None


class Guess:
    def __init__(self, mark: str) -> None:
        self._mark = mark
        self._usual = _usual_numbers(mark)
        self._is_empty = True
        self._fits_integers = True
        self._fits_floats = True

    def see(self, cells: Any) -> None:
        if cells.null_count == len(cells):
            return
        self._is_empty = False
        values = _integers(cells) if self._fits_integers else None
        if values is not None:
            extremes = pc.min_max(values).as_py().values()
            self._fits_floats &= max(map(abs, extremes)) <= _EXACT_INTEGERS
            return
        self._fits_integers = False
        if self._fits_floats:
            unusual = cells.filter(pc.invert(pc.match_substring_regex(cells, self._usual)))
            self._fits_floats = all(_is_float(c.as_py(), self._mark) for c in unusual.unique())

    @property
    def type(self) -> Any:
        """For all the cells seen."""
        if self._is_empty or not (self._fits_integers or self._fits_floats):
            return pa.string()
        return pa.int64() if self._fits_integers else pa.float64()

    def convert(self, cells: Any) -> Any:
        if self._mark != "." and self.type == pa.float64():
            cells = pc.replace_substring(cells, self._mark, ".")
        return cells.cast(self.type)
