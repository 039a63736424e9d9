"""The forms of a column: as files have it, while its rows are gathered, and in the output."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from vicino._arrow_rows import with_children, without_views

DICTIONARY_BYTES = 4 * 2**20


def _decoded(kind: Any) -> Any:
    if pa.types.is_dictionary(kind) or pa.types.is_run_end_encoded(kind):
        return _decoded(kind.value_type)
    return with_children(kind, lambda field: field.with_type(_decoded(field.type)))


def _relaxed(kind: Any) -> Any:
    """The parts of a missing struct are null too, which Parquet refuses unless they may be."""
    if not (pa.types.is_struct(kind) or pa.types.is_fixed_size_list(kind)):
        return kind
    return with_children(kind, lambda part: part.with_type(_relaxed(part.type)).with_nullable(True))


def _cast(array: Any, kind: Any) -> Any:
    if array.type == kind:
        return array
    if pa.types.is_null(array.type):
        return pa.nulls(len(array), kind)
    if pa.types.is_dictionary(array.type) and not pa.types.is_dictionary(kind):
        return _cast(array.dictionary, kind).take(array.indices)
    if pa.types.is_dictionary(kind) and not pa.types.is_dictionary(array.type):
        array = array.dictionary_encode()
    is_runs = pa.types.is_run_end_encoded(array.type)
    return (pc.run_end_decode(array) if is_runs else array).cast(kind)


class Column:
    """It travels in a form that any batches can be joined in: without views or dictionaries."""

    def __init__(self, kind: Any, has_gaps: bool, format: str) -> None:
        kind = _relaxed(kind) if has_gaps else kind
        self.carried = without_views(_decoded(kind))
        # An Arrow file cannot change a dictionary from one batch to the next.
        is_free = format == "parquet" and not pa.types.is_run_end_encoded(kind)
        self.type = kind if is_free else _decoded(kind)
        if pa.types.is_dictionary(self.type):
            is_text = self.carried in (pa.string(), pa.large_string())
            self.type = pa.dictionary(pa.int32(), self.carried) if is_text else self.carried

    def pack(self, array: Any) -> Any:
        return _cast(array, self.carried)

    def unpack(self, array: Any) -> Any:
        return _cast(array, self.type)


class Categories:
    """A column of dictionaries. It travels as indices into one that has the values of all."""

    def __init__(self, kind: Any) -> None:
        self._kind = kind
        self._values = pa.nulls(0, without_views(kind.value_type))
        self._last = self._values
        self._codes: Any = None
        self.carried = pa.int32()

    def see(self, array: Any) -> bool:
        """Returns whether the column can still travel so."""
        if not pa.types.is_dictionary(array.type):
            return bool(array.null_count == len(array))
        own = _cast(array.dictionary, self._values.type)
        if not len(self._values):
            self._values = own
        elif not own.equals(self._last):
            try:
                new = own.filter(pc.invert(pc.is_in(own, self._values)))
            except pa.ArrowNotImplementedError:
                return False
            self._values = pa.concat_arrays([self._values, new])
        self._last = own
        return bool(self._values.nbytes <= DICTIONARY_BYTES)

    @property
    def type(self) -> Any:
        index = self._kind.index_type
        fits = len(self._values) <= 2 ** (index.bit_width - pa.types.is_signed_integer(index))
        return pa.dictionary(index if fits else pa.int32(), self._values.type, self._kind.ordered)

    def pack(self, array: Any) -> Any:
        if array.null_count == len(array):
            return pa.nulls(len(array), self.carried)
        own = _cast(array.dictionary, self._values.type)
        if own.equals(self._values[: len(own)]):
            return array.indices.cast(self.carried)
        if self._codes is None or not own.equals(self._last):
            self._last, self._codes = own, pc.index_in(own, self._values)
        return self._codes.take(array.indices)

    def unpack(self, array: Any) -> Any:
        indices = array.cast(self.type.index_type)
        return pa.DictionaryArray.from_arrays(indices, self._values, ordered=self._kind.ordered)
