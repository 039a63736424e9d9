"""Rows of Arrow data by their numbers, whatever the types of its columns."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


def array_of(values: NDArray[Any], missing: NDArray[np.bool_] | None = None) -> Any:
    """Numbers. They are taken from a buffer, because pyarrow.array() imports pandas."""
    has_nulls = missing is not None and missing.any()
    valid = (
        pa.py_buffer(np.packbits(~np.asarray(missing), bitorder="little")) if has_nulls else None
    )
    buffers = [valid, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def indices_of(rows: NDArray[np.int64]) -> Any:
    """For `take`. The number -1 gives a row of nulls."""
    return array_of(rows, rows < 0)


def with_children(kind: Any, change: Callable[[Any], Any]) -> Any:
    """A nested type, with `change` applied to each field that is directly in it."""
    if pa.types.is_struct(kind):
        return pa.struct(map(change, kind))
    if pa.types.is_map(kind):
        key = change(kind.key_field).with_nullable(False)
        return pa.map_(key, change(kind.item_field), kind.keys_sorted)
    if pa.types.is_fixed_size_list(kind):
        return pa.list_(change(kind.value_field), kind.list_size)
    if pa.types.is_list(kind):
        return pa.list_(change(kind.value_field))
    return pa.large_list(change(kind.value_field)) if pa.types.is_large_list(kind) else kind


def without_views(kind: Any) -> Any:
    """pyarrow takes no rows from string views, which are polars' text."""
    if pa.types.is_string_view(kind):
        return pa.large_string()
    if pa.types.is_binary_view(kind):
        return pa.large_binary()
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, without_views(kind.value_type), kind.ordered)
    return with_children(kind, lambda field: field.with_type(without_views(field.type)))


def take(column: Any, indices: Any) -> Any:
    """From an array or a chunked one."""
    if pa.types.is_run_end_encoded(column.type):
        import pyarrow.compute as pc

        taken = take(pc.run_end_decode(column), indices)
        return pc.run_end_encode(taken, run_end_type=column.type.run_end_type)
    plain = without_views(column.type)
    if plain == column.type:
        return column.take(indices)
    return column.cast(plain).take(indices).cast(column.type)
