"""What each kind of table can do."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._errors import ArgumentError

Pairs = Sequence[tuple[int, Hashable]]
"""The positions of some columns, each with a name for it."""


class Frame(ABC):
    """Its methods leave the user's table as it is."""

    def __init__(self, table: Any) -> None:
        self.table = table

    @classmethod
    def of(cls, data: Any) -> Self:
        return cls(data)

    @classmethod
    @abstractmethod
    def of_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        """Flat arrays of numbers, whose masked values become missing."""

    @classmethod
    @abstractmethod
    def of_arrow(cls, table: Any) -> Self: ...

    @abstractmethod
    def to_arrow(self) -> Any: ...

    @property
    @abstractmethod
    def names(self) -> list[Hashable]: ...

    @abstractmethod
    def pick(self, pairs: Pairs) -> Self: ...

    @abstractmethod
    def take(self, rows: NDArray[np.int64]) -> Self:
        """The number -1 gives a row of missing values."""

    @abstractmethod
    def beside(self, other: Self) -> Self:
        """Its own columns and all that it says of itself, then the other's columns."""

    def flat(self) -> Self:
        """With the named levels of any index as columns."""
        return self

    def batches(self) -> tuple[Any, Iterable[Any]]:
        """Its Arrow schema and data."""
        table = self.to_arrow()
        return table.schema, table.to_batches()

    def result(self) -> Any:
        """As the kind of object that the user gave."""
        return self.table

    def only(self, rows: NDArray[np.int64]) -> Self:
        """As `take`, without a copy where the rows stay as they are."""
        is_same = len(rows) == len(self.table) and np.array_equal(rows, np.arange(len(rows)))
        return self if is_same else self.take(rows)

    def check_names(self, new: list[Hashable], suffix: str | None, overwrite: bool) -> None:
        """Refuses what `append` would, before the work."""
        if not overwrite:
            _settled(new, self.names, suffix)

    def append(self, new: Sequence["Frame"], suffix: str | None, overwrite: bool) -> Any:
        """The user's kind of table, with the columns of others of any kind after its own."""
        own = self.names
        wanted = [name for frame in new for name in frame.names]
        names = iter(wanted if overwrite else _settled(wanted, own, suffix))
        whole = self
        if overwrite and not set(own).isdisjoint(wanted):
            whole = self.pick([(at, name) for at, name in enumerate(own) if name not in wanted])
        for frame in (frame for frame in new if frame.names):
            named = frame.pick([(at, next(names)) for at in range(len(frame.names))])
            alike = named if isinstance(named, type(self)) else self.of_arrow(named.to_arrow())
            whole = whole.beside(alike)
        return whole.result()


def _settled(wanted: list[Hashable], own: list[Hashable], suffix: str | None) -> list[Hashable]:
    names = [f"{name}{suffix}" if suffix and name in own else name for name in wanted]
    for name in names:
        if name in own or names.count(name) > 1:
            remedy = "another `suffix`" if suffix else '`suffix="_new"` or `overwrite=True`'
            raise ArgumentError(f"the table has a column {name!r} already: give {remedy}")
    return names
