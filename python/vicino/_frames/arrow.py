"""Tables of pyarrow, and whatever else gives Arrow's batches."""

import itertools
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .. import _arrow_rows, _arrow_schemas
from .._read.arrow import with_native_geometry
from .._read.blocks import flattened, is_of
from .base import Frame, Pairs

_BATCH_ROWS = 2**14


def column_of(values: NDArray[Any]) -> Any:
    """Further dimensions become lists, and masked values null."""
    values = values.astype(str if values.dtype.kind == "S" else values.dtype.newbyteorder("="))
    array = pa.array(np.ma.getdata(values).ravel(), mask=np.ma.getmaskarray(values).ravel())
    for size in reversed(values.shape[1:]):
        array = pa.FixedSizeListArray.from_arrays(array, size)
    return array


def _batch_of(records: NDArray[Any]) -> Any:
    return pa.record_batch({name: column_of(values) for name, values in flattened(records, "")})


def _reader_of(data: Any) -> Any:
    if isinstance(data, np.ndarray):
        runs = (data[at : at + _BATCH_ROWS] for at in range(0, len(data), _BATCH_ROWS))
        return pa.RecordBatchReader.from_batches(_batch_of(data[:1]).schema, map(_batch_of, runs))
    if is_of(data, "polars.LazyFrame"):
        parts = data.collect_batches(chunk_size=_BATCH_ROWS, maintain_order=True, lazy=True)
        batches = (batch for part in parts for batch in part.to_arrow().to_batches())
        return pa.RecordBatchReader.from_batches(data.clear().collect().to_arrow().schema, batches)
    if is_of(data, "pyarrow.ParquetFile"):
        schema = with_native_geometry(data.schema_arrow, data.metadata)
        batches = (batch.cast(schema) for batch in data.iter_batches(_BATCH_ROWS))
        return pa.RecordBatchReader.from_batches(schema, batches)
    if is_of(data, "pyarrow.Dataset"):
        data = data.scanner(batch_size=_BATCH_ROWS, batch_readahead=0, fragment_readahead=0)
    if is_of(data, "pyarrow.Scanner"):
        # Its metadata is that of its first file.
        schema = _arrow_schemas.of_other_rows(data.projected_schema)
        return pa.RecordBatchReader.from_batches(schema, data.to_reader())
    # An exception of a Python generator would not keep its type through the C interface.
    is_reader = isinstance(data, pa.RecordBatchReader)
    return data if is_reader else pa.RecordBatchReader.from_stream(data)


class ArrowFrame(Frame):
    @classmethod
    def of(cls, data: Any) -> Self:
        return cls(data if isinstance(data, pa.Table) else _reader_of(data).read_all())

    @classmethod
    def of_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        columns = {
            name: _arrow_rows.array_of(np.ma.getdata(values), np.ma.getmaskarray(values))
            for name, values in arrays.items()
        }
        table = pa.Table.from_arrays(list(columns.values()), list(columns))
        gaps = [name for name, column in columns.items() if column.null_count]
        return cls(table)._with(table.columns, _arrow_schemas.with_gaps(table.schema, gaps))

    @classmethod
    def of_arrow(cls, table: Any) -> Self:
        return cls(table)

    def to_arrow(self) -> Any:
        return self.table

    def _with(self, columns: list[Any], schema: Any) -> Self:
        return type(self)(pa.Table.from_arrays(columns, schema=schema))

    @property
    def names(self) -> list[Hashable]:
        return list(self.table.column_names)

    def flat(self) -> Self:
        pandas = _arrow_schemas.stated(self.table.schema, "pandas")
        unnamed = [n for n in pandas.get("index_columns", ()) if str(n).startswith("__index_level")]
        kept = self.pick([(at, name) for at, name in enumerate(self.names) if name not in unnamed])
        schema = _arrow_schemas.beside(pa.schema([]), kept.table.schema)
        return self._with(kept.table.columns, schema)

    def pick(self, pairs: Pairs) -> Self:
        schema = _arrow_schemas.picked(self.table.schema, [(at, str(name)) for at, name in pairs])
        return self._with([self.table.column(at) for at, _ in pairs], schema)

    def take(self, rows: NDArray[np.int64]) -> Self:
        indices = _arrow_rows.indices_of(rows)
        schema = _arrow_schemas.of_other_rows(self.table.schema)
        if indices.null_count:
            schema = _arrow_schemas.with_gaps(schema, schema.names)
        return self._with([_arrow_rows.take(each, indices) for each in self.table.columns], schema)

    def beside(self, other: Self) -> Self:
        schema = _arrow_schemas.beside(self.table.schema, other.table.schema)
        return self._with(self.table.columns + other.table.columns, schema)


class StreamFrame(ArrowFrame):
    """Holds only its first batch, and is good only for `batches`."""

    _rest: Any = ()

    @classmethod
    def of(cls, data: Any) -> Self:
        reader = data.to_reader() if isinstance(data, pa.Table) else _reader_of(data)
        first = itertools.islice(filter(len, reader), 1)
        frame = cls(pa.Table.from_batches(first, reader.schema))
        frame._rest = reader
        return frame

    def batches(self) -> tuple[Any, Iterable[Any]]:
        return self.table.schema, itertools.chain(self.table.to_batches(), self._rest)
