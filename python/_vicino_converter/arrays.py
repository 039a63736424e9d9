"""NumPy's arrays, as HDF5 and FITS give them, as Arrow's."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


def _text(value: object) -> str:
    """Text that is not UTF-8 is most likely Latin-1, in which any bytes are valid."""
    if not isinstance(value, bytes):
        return str(value)
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")


def _strings(values: NDArray[Any], missing: NDArray[np.bool_] | None) -> Any:
    try:
        return pa.array(values, mask=missing).cast(pa.string())
    except pa.ArrowInvalid:
        return pa.array(list(map(_text, values.tolist())), pa.string(), mask=missing)


def _flat(values: NDArray[Any], missing: NDArray[np.bool_] | None) -> Any:
    kind = values.dtype.kind
    if values.dtype.names:
        return pa.StructArray.from_arrays(
            [arrow_of(values[name]) for name in values.dtype.names], values.dtype.names
        )
    if kind == "c":
        return pa.StructArray.from_arrays(
            [arrow_of(values.real), arrow_of(values.imag)], ["real", "imag"]
        )
    if kind in "biuf" and values.itemsize <= 8:
        return pa.array(values.astype(values.dtype.newbyteorder("="), copy=False), mask=missing)
    if kind == "V":
        return pa.array(values.tolist(), pa.binary())
    item = values.dtype.metadata.get("vlen") if values.dtype.metadata else None
    if isinstance(item, np.dtype):
        return lists_of(values, item)
    if kind in "SU" or item in (str, bytes):
        return _strings(values, missing)
    # Such as a long double, whose digits no float64 holds.
    return pa.array([_text(value) for value in values], pa.string(), mask=missing)


def lists_of(rows: Any, item: np.dtype[Any]) -> Any:
    """From an array of arrays of any lengths."""
    parts = [np.empty(0, item), *map(np.ravel, rows)]
    offsets = pa.array(np.cumsum(list(map(len, parts))), pa.int64())
    return pa.LargeListArray.from_arrays(offsets, arrow_of(np.concatenate(parts).astype(item)))


def arrow_of(values: NDArray[Any], missing: NDArray[np.bool_] | None = None) -> Any:
    """Any axes beyond the first become one list."""
    if values.ndim == 1:
        return _flat(values, missing)
    if not (width := math.prod(values.shape[1:])):
        return pa.nulls(len(values))
    items = _flat(values.reshape(-1), None if missing is None else missing.reshape(-1))
    return pa.FixedSizeListArray.from_arrays(items, width)
