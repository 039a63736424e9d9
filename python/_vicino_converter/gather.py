"""The rows that a stream of numbers asks for, from a table that is read once and in order.

The number -1 asks for a row of nulls.
"""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from vicino._arrow_rows import array_of

from .gather_batches import Held, Numbers, at_least, joined, numbers_of, side_by_side
from .gather_sort import sort

T = TypeVar("T")

HELD_BYTES = 24 * 2**20
"""A table up to this size is held in memory."""


def copies(items: Iterator[T], count: int) -> list[Iterator[T]]:
    """As `itertools.tee`, which frees its items only dozens at a time."""
    queues: list[deque[T]] = [deque() for _ in range(count)]

    def follow(own: deque[T]) -> Iterator[T]:
        while True:
            for item in itertools.islice(items, 0 if own else 1):
                for queue in queues:
                    queue.append(item)
            if not own:
                return
            yield own.popleft()

    return [follow(queue) for queue in queues]


def ascending(batches: Iterator[Any], schema: Any, numbers: Iterable[Numbers]) -> Iterator[Any]:
    """The numbers may repeat and skip. `batches` must reach as far as they do."""
    batch, first, held = joined([], schema), 0, None
    for wanted in numbers:
        reached = np.maximum.accumulate(wanted)
        while len(wanted):
            count = int(np.searchsorted(reached, first + len(batch)))
            if not count:
                first, batch, held = first + len(batch), next(batches), None
                continue
            rows = np.maximum(wanted[:count] - first, -1)
            wanted, reached = wanted[count:], reached[count:]
            # A slice keeps its whole batch in memory.
            if 8 * count >= len(batch) and rows[0] >= 0 and (np.diff(rows) == 1).all():
                yield batch.slice(rows[0], count)
            else:
                held = held or Held(batch)
                yield from held.take(rows)


def _requests(numbers: Iterable[Numbers]) -> Iterator[Any]:
    """Each number but -1, with its place among those."""
    done = 0
    for wanted in numbers:
        rows = wanted[wanted >= 0]
        places = np.arange(done, done + len(rows))
        done += len(rows)
        if len(rows):
            yield pa.RecordBatch.from_arrays([array_of(rows), array_of(places)], ["row", "place"])


def _places(numbers: Iterable[Numbers]) -> Iterator[Numbers]:
    done = 0
    for wanted in numbers:
        yield np.where(wanted >= 0, done + np.cumsum(wanted >= 0) - 1, -1)
        done += int(np.count_nonzero(wanted >= 0))


def _answers(batches: Iterator[Any], schema: Any, requests: Iterator[Any]) -> Iterator[Any]:
    """For sorted requests, each one's place and then its row."""
    asking, asked = copies(requests, 2)
    found = ascending(batches, schema, (numbers_of(each["row"]) for each in asking))
    for request, rows in side_by_side([asked, found]):
        yield pa.RecordBatch.from_arrays(
            [request["place"], *rows.columns], ["place", *schema.names]
        )


def in_any_order(
    read: Callable[[], Iterator[Any]],
    schema: Any,
    numbers: Iterable[Numbers],
    preview: Iterable[Numbers],
    rows: range,
    count: int,
    directory: str,
) -> Iterator[Any]:
    """There are `count` numbers, among `rows`. `preview` has them too, and may be read first.

    For a large table the numbers are sorted, merged with its rows, and those sorted back.
    """
    start, is_all = at_least(HELD_BYTES, read())
    if is_all:
        held = Held(joined(start, schema))
        start.clear()
        for wanted in numbers:
            yield from held.take(wanted)
        return
    start.clear()
    answers = _answers(read(), schema, sort(_requests(preview), rows, directory))
    found = (
        pa.RecordBatch.from_arrays(batch.columns[1:], schema=schema)
        for batch in sort(answers, range(count), directory)
    )
    yield from ascending(found, schema, _places(numbers))
