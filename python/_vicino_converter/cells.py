"""Arrow values as the text of cells."""

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_TEXT = pa.large_string()
_BYTES = pa.large_binary()
# Arrow gives an exponent to numbers from here on.
_LONG = 1e10
_HEX_DIGITS = np.frombuffer(bytes(range(256)).hex().encode(), np.uint16)


def offsets_and_bytes(cells: Any) -> tuple[Any, Any]:
    """Of large strings or bytes. The offsets begin at 0."""
    _, offsets, data = cells.buffers()
    ends = np.frombuffer(offsets, np.int64)[cells.offset :][: len(cells) + 1]
    return ends - ends[0], np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]]


def _floats(array: Any) -> Any:
    values = np.asarray(array)
    if pa.types.is_float16(array.type):
        # Its shortest text, read as a float64, has that shortest text too.
        values = values.astype(str).astype(np.float64)
        array = pa.array(values, mask=np.asarray(array.is_null()))
    text = array.cast(_TEXT)
    with np.errstate(invalid="ignore"):
        is_long = (np.abs(values) >= _LONG) & (np.abs(values) < 2.0**63) & (values % 1 == 0)
    if not is_long.any():
        return text
    return pc.if_else(
        is_long, pa.array(np.where(is_long, values, 0).astype(np.int64)).cast(_TEXT), text
    )


def _times(array: Any) -> Any:
    """A fraction of a second has no zeros at its end, so that the unit does not show."""
    if pa.types.is_timestamp(array.type):
        # An instant is given in UTC, which needs no table of time zones.
        text = array.cast(pa.timestamp(array.type.unit)).cast(_TEXT)
        text = pc.replace_substring(text, " ", "T")
    else:
        text = array.cast(_TEXT)
    if array.type.unit != "s":
        text = pc.ascii_rtrim(pc.ascii_rtrim(text, "0"), ".")
    if getattr(array.type, "tz", None):
        text = pc.binary_join_element_wise(text, pa.scalar("Z", _TEXT), pa.scalar("", _TEXT))
    return text


def _durations(array: Any) -> Any:
    digits = {"s": 0, "ms": 3, "us": 6, "ns": 9}[array.type.unit]
    counts = array.cast(pa.int64())
    text = pc.ascii_lpad(pc.ascii_ltrim(counts.cast(_TEXT), "-"), digits + 1, "0")
    if digits:
        text = pc.utf8_replace_slice(text, -digits, -digits, ".")
        text = pc.ascii_rtrim(pc.ascii_rtrim(text, "0"), ".")
    start = pc.if_else(pc.less(counts, 0), "-PT", "PT").cast(_TEXT)
    return pc.binary_join_element_wise(start, text, pa.scalar("S", _TEXT), pa.scalar("", _TEXT))


def _hex(array: Any) -> Any:
    offsets, data = offsets_and_bytes(array.cast(_BYTES).fill_null(b""))
    buffers = [None, pa.py_buffer(2 * offsets), pa.py_buffer(_HEX_DIGITS[data])]
    return pa.Array.from_buffers(_TEXT, len(array), buffers)


def _plain(value: Any) -> object:
    """An Arrow scalar as something that JSON can hold. Others have the text of a cell."""
    if not value.is_valid:
        return None
    if isinstance(value, pa.StructScalar):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, pa.ListScalar):
        return list(map(_plain, value.values))
    if isinstance(value, pa.ExtensionScalar | pa.DictionaryScalar | pa.UnionScalar):
        return _plain(value.value)
    if pa.types.is_interval(value.type):
        return list(value.as_py())
    plain = None if pa.types.is_temporal(value.type) else value.as_py()
    if isinstance(plain, int | str) or (isinstance(plain, float) and math.isfinite(plain)):
        return plain
    return text_of(pa.repeat(value, 1))[0].as_py()


def _json(array: Any) -> Any:
    encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode
    return pa.array([encode(_plain(value)) if value.is_valid else None for value in array], _TEXT)


def _cast(array: Any) -> Any:
    return array.cast(_TEXT)


def _converter(kind: Any) -> Callable[[Any], Any]:
    types = pa.types
    table: list[tuple[Callable[[Any], Any], list[Callable[[Any], bool]]]] = [
        (_cast, [types.is_string, types.is_large_string, types.is_string_view, types.is_null]),
        (_cast, [types.is_integer, types.is_decimal, types.is_date]),
        (_floats, [types.is_floating]),
        (lambda array: _cast(array.cast(pa.uint8())), [types.is_boolean]),
        (_times, [types.is_timestamp, types.is_time]),
        (_durations, [types.is_duration]),
        (_hex, [types.is_binary, types.is_large_binary, types.is_binary_view]),
        (_hex, [types.is_fixed_size_binary]),
        (lambda array: text_of(array.dictionary).take(array.indices), [types.is_dictionary]),
        (lambda array: text_of(pc.run_end_decode(array)), [types.is_run_end_encoded]),
    ]
    return next((convert for convert, tests in table if any(test(kind) for test in tests)), _json)


def text_of(array: Any) -> Any:
    """Large strings, in which a null is empty."""
    if isinstance(array, pa.ExtensionArray):
        return text_of(array.storage)
    text = _converter(array.type)(array) if len(array) else pa.array([], _TEXT)
    return text.fill_null("") if text.null_count else text
