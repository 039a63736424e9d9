"""A file of any table format, as Arrow data in bounded memory."""

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

from vicino._errors import InputError

from .formats import module_for

BATCH_BYTES = 2**22
"""About what a batch of numbers takes."""
SAMPLE_ROWS = 1024
"""The first rows, which tell what the types of the fields leave open."""


class Source(Protocol):
    """It keeps no file open but while its batches are read."""

    schema: Any
    """pyarrow's, with what the file says of its geometry."""
    rows: int | None

    def batches(self, fields: list[str]) -> Iterator[Any]:
        """Record batches from the first row on. Their columns are to be taken by name."""


def open_source(format: str, path: str, dataset: str | None) -> Source:
    source: Source = module_for(format).open_source(format, path, dataset or None)
    return source


def choose(path: str, kind: str, candidates: Sequence[str], dataset: str | None) -> str:
    """The part of a file that `dataset` names, or the only one. `kind` is what parts are called."""
    if dataset is not None and dataset in candidates:
        return dataset
    if not candidates:
        raise InputError(f"{path} has no {kind} that could hold points: give another file")
    if dataset is None and len(candidates) == 1:
        return candidates[0]
    listed = ", ".join(map(repr, candidates[:20])) + (" and others" if candidates[20:] else "")
    fault = f"more than one {kind}" if dataset is None else f"no {kind} {dataset!r}"
    raise InputError(
        f"{path} has {fault} that could hold points: choose among {listed} with --dataset"
    )
