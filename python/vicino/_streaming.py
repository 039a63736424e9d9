"""Results that need not fit in memory: taken a chunk at a time, or saved to a file."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from ctypes import c_void_p
from functools import cache, partial
from pathlib import Path
from typing import Any, Generic, Literal, Self, TypeVar

from . import _abi, _options
from ._columns import Columns, layout_of
from ._errors import ArgumentError
from ._extras import import_extra
from ._help import documented
from ._job import Job
from ._library import describe
from ._options import StrPath
from ._query import Query, callback_sink
from ._results import Collector, Layout

T = TypeVar("T")

_CHUNK_BYTES = 2**21
# One is being filled while the user's loop holds another and is about to receive a third.
_CHUNKS_ALIVE = 3


class _Chunker(Generic[T]):
    """Cuts the library's runs of rows into chunks of one size."""

    def __init__(
        self, layout: Layout[T], data: _abi.SourceInfo, rows: int | None, emit: Callable[[T], None]
    ) -> None:
        row_bytes = sum(layout.blank(member, data, 1).nbytes for member in layout.members)
        self._rows = rows or max(1, _CHUNK_BYTES // row_bytes)
        self._begin = partial(Collector, layout, data, min(self._rows, _CHUNK_BYTES // row_bytes))
        self._emit = emit
        self._collector: Collector[T] = self._begin()

    def run(self, job: Job, query: Query, sources: tuple[c_void_p, c_void_p | None]) -> None:
        query.call(job, *sources, callback_sink(job, self.add))
        self.flush()

    def add(self, results: _abi.Results) -> None:
        first = 0
        while first < results.rows:
            count = min(results.rows - first, self._rows - self._collector.rows)
            self._collector.add(results, first, count)
            first += count
            if self._collector.rows == self._rows:
                self.flush()

    def flush(self, even_if_empty: bool = False) -> None:
        if self._collector.rows or even_if_empty:
            self._emit(self._collector.finish())
            self._collector = self._begin()


class Chunks(Iterator[T]):
    """The results of a running job, which keeps one chunk ahead of its reader.

    Closing or dropping the iterator stops the job. `close()` also waits for its cleanup.
    """

    def __init__(self, job: Job, ready: deque[T]) -> None:
        self._job = job
        self._ready = ready
        self._closed = False

    def __next__(self) -> T:
        try:
            while not (self._ready or self._closed) and self._job.serve():
                pass
        except BaseException as error:
            self.close()
            if isinstance(error, StopIteration):  # It would pass for the end of the results.
                raise RuntimeError("the progress callback raised StopIteration") from error
            raise
        if not self._ready:
            self.close()
            raise StopIteration
        return self._ready.popleft()

    def close(self) -> None:
        self._closed = True
        self._job.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        self._job.cancel()


class Stream(Generic[T]):
    """A query that has not run yet. Iterate over it, save it or collect it, once."""

    def __init__(self, query: Query, layout: Layout[T]) -> None:
        self._query: Query | None = query
        self._layout = layout

    def __iter__(self) -> Chunks[T]:
        return self.chunks()

    def chunks(self, rows: int | None = None) -> Chunks[T]:
        """The results, `rows` at a time but for the last. By default a chunk takes about 2 MiB."""
        size = None if rows is None else _options.whole("rows", rows)
        query, layout = self._claim(), self._layout
        job = query.job(0 if size else _CHUNKS_ALIVE * _CHUNK_BYTES)
        ready: deque[T] = deque()

        def hand_over(chunk: T) -> None:
            job.ask(partial(ready.append, chunk))

        def work() -> None:
            sources = query.inputs.open(job)
            _Chunker(layout, describe(sources[0]), size, hand_over).run(job, query, sources)

        chunks = Chunks(job, ready)
        job.start(work)
        return chunks

    def collect(self) -> T:
        """All of the results as one chunk."""
        return self._claim().collect(self._layout)

    @documented
    def save(
        self,
        path: StrPath,
        *,
        distances: StrPath | None = None,
        query_ids: StrPath | None = None,
        format: str | None = None,
        with_ids: bool = False,
        raw_text: bool = False,
        output_dtype: Literal["wide", "compact"] = "wide",
    ) -> None:
        """Writes a file as the command does, or as Parquet. It appears whole or not at all.

        The extension of `path` chooses the format unless `format` does, and "-" is standard output.
        Beside an array of neighbours, `distances` and `query_ids` name further arrays. With
        `output_dtype="compact"`, arrays hold int32 and float32.
        """
        if output_dtype not in ("wide", "compact"):
            raise ArgumentError(f"output_dtype must be 'wide' or 'compact', not {output_dtype!r}")
        compact = output_dtype == "compact"
        query = self._claim()
        refuse_inputs(query, path, distances, query_ids)
        if (format or Path(path).suffix[1:]).lower() == "parquet":
            if distances is not None or query_ids is not None:
                raise ArgumentError("Parquet holds every field: leave out distances and query_ids")
            if compact:
                raise ArgumentError("output_dtype='compact' goes with arrays, such as .npy")
            _save_parquet(query, self._layout, Path(path))
            return
        output = _abi.OutputOptions(
            path=_options.encode("path", path),
            format=_options.encode("format", format),
            distances_path=_options.encode("distances", distances),
            query_ids_path=_options.encode("query_ids", query_ids),
            flags=with_ids * _abi.WITH_IDS
            | raw_text * _abi.RAW_TEXT
            | compact * _abi.COMPACT_DTYPES,
        )
        job = query.job()

        def work() -> None:
            sink = job.open("sink_open", output)
            query.call(job, *query.inputs.open(job), sink)

        job.run(work)

    def _claim(self) -> Query:
        query, self._query = self._query, None
        if not query:
            raise RuntimeError("this stream has already run: make another")
        return query


def _save_parquet(query: Query, layout: Layout[Any], path: Path) -> None:
    parquet = import_extra("._parquet_output", "parquet", "writing Parquet")
    job = query.job(_CHUNK_BYTES + parquet.BUFFERS)

    def work() -> None:
        with parquet.whole_file(path) as file, closing(parquet.Writer(file)) as writer:
            sources = query.inputs.open(job)
            data = describe(sources[0])

            @cache
            def chunker() -> _Chunker[Columns]:
                """The columns are known only once the job has begun."""
                return _Chunker(layout_of(sink, layout.width), data, None, writer.write)

            sink: c_void_p = callback_sink(job, lambda results: chunker().add(results))
            query.call(job, *sources, sink)
            chunker().flush(even_if_empty=not writer.has_schema)

    job.run(work)


def refuse_inputs(query: Query, *outputs: StrPath | None) -> None:
    """The library knows only of the files that it opens itself."""
    inputs = [Path(file) for side in query.inputs.all for file in side.files]
    for output in (Path(path) for path in outputs if path is not None and os.fspath(path) != "-"):
        if output.exists() and any(file.exists() and file.samefile(output) for file in inputs):
            raise ArgumentError(f"{output} is an input of this job: write to another file")
