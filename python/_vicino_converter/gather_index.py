"""The index of a frame that pandas has saved."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from vicino._arrow_rows import array_of
from vicino._arrow_schemas import stated, stating

from .sources import Source
from .table_words import Rows

_UNNAMED = "__index_level_"
_FIELD = f"{_UNNAMED}0__"


class _Labelled:
    """Has a column for an index that was saved as a range, which holds only for all its rows."""

    def __init__(self, source: Source, level: dict[str, Any]) -> None:
        self._source = source
        self._start, self._step = level["start"], level["step"]
        self.rows = source.rows
        pandas = stated(source.schema, "pandas")
        names = {"name": level["name"], "field_name": _FIELD}
        entry = names | {"pandas_type": "int64", "numpy_type": "int64", "metadata": None}
        pandas |= {"index_columns": [_FIELD], "columns": [*pandas["columns"], entry]}
        self.schema = stating(source.schema.append(pa.field(_FIELD, pa.int64())), "pandas", pandas)

    def batches(self, fields: list[str]) -> Iterator[Any]:
        first = self._start
        for batch in self._source.batches([field for field in fields if field != _FIELD]):
            labels = first + self._step * np.arange(len(batch))
            first += self._step * len(batch)
            yield batch.append_column(_FIELD, array_of(labels))


def _levels(source: Source) -> list[Any]:
    return list(stated(source.schema, "pandas").get("index_columns", ()))


def with_labels(source: Source) -> Source:
    """A range that only counts the rows is not worth a column."""
    for level in _levels(source):
        if isinstance(level, str) or (level["name"], level["start"], level["step"]) == (None, 0, 1):
            continue
        rows = source.rows or sum(map(len, source.batches(source.schema.names[:1])))
        if len(range(level["start"], level["stop"], level["step"])) == rows:
            return _Labelled(source, level)
    return source


def fields_of(given: Rows, source: Source) -> list[tuple[str, str]]:
    """An index with no name labels the rows of the queries, and means nothing beside others."""
    unnamed = [n for n in _levels(source) if n in source.schema.names and n.startswith(_UNNAMED)]
    if given.is_ascending:
        return given.fields + [(name, name) for name in unnamed if name not in dict(given.fields)]
    return [pair for pair in given.fields if pair[0] not in unnamed] or given.fields
