"""An index on disk, built once for many queries and updates."""

import os
from collections.abc import Callable, Iterable
from ctypes import c_char_p
from pathlib import Path
from typing import Any, NamedTuple, Self, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _abi, _metric, _options, _search
from ._errors import ArgumentError
from ._help import documented
from ._inputs import Data, Input, Partner, reserve
from ._job import Job
from ._matching import in_axis_order
from ._options import (
    IndexOptions,
    InputOptions,
    JobOptions,
    JoinOptions,
    KnnOptions,
    Options,
    StrPath,
)
from ._results import Matches, Neighbors, Points
from ._snapshot import Indexed, Info, Snapshot


class Deletion(NamedTuple):
    """What became of the ids or names listed."""

    deleted: int
    absent: int
    """Deleted before, or skipped as invalid."""
    unknown: int
    """Never given out."""


class Index(Indexed):
    """An index directory, from `Index.build` or `Index.open`.

    It sees its own updates, and those of others after `refresh()`. Many threads may use it at
    once. A pickled copy or a forked child opens the directory again, as it is then.
    """

    @documented
    def __init__(self, path: StrPath, **defaults: Unpack[JobOptions]) -> None:
        _options.check(defaults, JobOptions)
        self._path = Path(path).absolute()
        self._defaults = defaults
        self._closed = False
        self._snapshots: dict[int, Snapshot] = {}  # By process.
        self.refresh()

    @classmethod
    @documented
    def open(cls, path: StrPath, **defaults: Unpack[JobOptions]) -> Self:
        """Opens an index. The options become the defaults of its methods."""
        return cls(path, **defaults)

    @classmethod
    @documented
    def build(
        cls,
        path: StrPath,
        data: Data,
        *,
        replace: bool = False,
        wait: bool = True,
        **options: Unpack[IndexOptions],
    ) -> Self:
        """Makes the directory `path`, whole or not at all, and opens it.

        `replace` replaces an index, and nothing else. `memory`, `threads`, `temp_dir` and
        `progress` become the defaults of its methods.
        """
        _options.check(options, IndexOptions)
        target, settings = _options.encode("path", path), _options.index(options)
        flags = replace * _abi.REPLACE | (not wait) * _abi.NO_WAIT
        points = Input(data, "the data", options)
        job = Job(options, reserve([points], options))
        job.run(lambda: job.call("build", target, points.open(job), settings, flags))
        defaults: Any = {k: v for k, v in options.items() if k in JobOptions.__annotations__}
        return cls(path, **defaults)

    @property
    def path(self) -> Path:
        return self._path

    @property
    def info(self) -> Info:
        return self._snapshot().info

    def __len__(self) -> int:
        return self.info.points

    def __repr__(self) -> str:
        return f"<{'closed ' if self._closed else ''}vicino.Index {str(self._path)!r}>"

    @overload
    def knn(
        self,
        queries: Data | None = None,
        k: int = 1,
        *,
        since: None = None,
        **options: Unpack[KnnOptions],
    ) -> Neighbors: ...
    @overload
    def knn(
        self, queries: None = None, k: int = 1, *, since: int, **options: Unpack[KnnOptions]
    ) -> Matches: ...
    @documented
    def knn(
        self,
        queries: Data | None = None,
        k: int = 1,
        *,
        since: Any = None,
        **options: Unpack[KnnOptions],
    ) -> Neighbors | Matches:
        """As `vicino.knn`. In a self-join row i is id i, so a deleted point has an empty row."""
        found: Neighbors | Matches = _search.knn(
            self, queries, k, since=since, **self._with_defaults(options)
        )
        return found

    @documented
    def radius(
        self, queries: Data | None = None, *, r: ArrayLike, **options: Unpack[JoinOptions]
    ) -> Matches:
        """As `vicino.radius`."""
        return _search.radius(self, queries, r=r, **self._with_defaults(options))

    @documented
    def radius_count(
        self, queries: Data | None = None, *, r: ArrayLike, **options: Unpack[JoinOptions]
    ) -> NDArray[np.int64]:
        """As `vicino.radius_count`."""
        return _search.radius_count(self, queries, r=r, **self._with_defaults(options))

    @documented
    def box(
        self,
        min: ArrayLike | None = None,
        max: ArrayLike | None = None,
        **options: Unpack[JobOptions],
    ) -> Points:
        """As `vicino.box`."""
        return _search.box(self, min, max, **self._with_defaults(options))

    @documented
    def box_count(
        self,
        min: ArrayLike | None = None,
        max: ArrayLike | None = None,
        **options: Unpack[JobOptions],
    ) -> int:
        """As `vicino.box_count`."""
        return _search.box_count(self, min, max, **self._with_defaults(options))

    @documented
    def points(self, **options: Unpack[JobOptions]) -> Points:
        """The points that are not deleted, bit for bit as they were given."""
        return _search.points(self, **self._with_defaults(options))

    @documented
    def append(self, data: Data, *, wait: bool = True, **options: Unpack[InputOptions]) -> range:
        """Adds all of the points or none, and returns their ids. Columns are matched by name."""
        _options.check(options, InputOptions)
        info = self.info
        partner = Partner(info.dimensions, info.columns, _metric.describe(info.metric).coordinates)
        points = Input(data, "the data", self._with_defaults(options), partner.coordinates)
        if not points.is_index:
            points.amend(
                **{"id_column": info.id_column, "keep": ",".join(info.keep) or None, **options}
            )
        change = self._update(
            "append",
            lambda job: [points.open(job, partner)],
            wait,
            options,
            reserve([points], self._with_defaults(options)),
        )
        return range(change.first_id, change.end_id)

    @documented
    def delete(
        self, ids: ArrayLike, *, wait: bool = True, **options: Unpack[JobOptions]
    ) -> Deletion:
        """Deletes points by id. An id is never given out again."""
        _options.check(options, JobOptions)
        listed = _id_array(ids)
        return _deletion(
            self._update("delete", lambda _: [listed.ctypes.data, listed.size], wait, options)
        )

    @documented
    def delete_named(
        self, names: str | Iterable[str], *, wait: bool = True, **options: Unpack[JobOptions]
    ) -> Deletion:
        """Deletes every point whose id column holds one of the names."""
        _options.check(options, JobOptions)
        listed = [names] if isinstance(names, str) else names
        encoded = [c_char_p(_options.encode("a name", os.fspath(name))) for name in listed]
        remaining = iter(encoded)

        def read(name: Any) -> None:
            name[0] = next(remaining, None)

        return _deletion(
            self._update(
                "delete_named",
                lambda job: [job.callback(_abi.ReadNameFn, read), None],
                wait,
                options,
            )
        )

    @documented
    def delete_box(
        self,
        min: ArrayLike | None = None,
        max: ArrayLike | None = None,
        *,
        wait: bool = True,
        **options: Unpack[JobOptions],
    ) -> Deletion:
        """Deletes the points that `box` would give."""
        _options.check(options, JobOptions)
        bounds = _options.bounds(*(in_axis_order(side, self.info.columns) for side in (min, max)))
        return _deletion(self._update("delete_box", lambda _: [bounds], wait, options))

    @documented
    def compact(self, *, wait: bool = True, **options: Unpack[JobOptions]) -> None:
        """Merges the index into one tree, and gives back the space of deleted points."""
        _options.check(options, JobOptions)
        self._update("compact", lambda _: [], wait, options)

    @documented
    def verify(self, **options: Unpack[JobOptions]) -> None:
        """Checks every byte and invariant, and raises CorruptError if one is wrong."""
        _options.check(options, JobOptions)
        job = self._job(options)
        job.run(lambda: job.call("verify", os.fsencode(self._path)))

    def refresh(self) -> None:
        """Catches up with the updates of other processes and other Index objects."""
        self._snapshots = {}
        self._snapshot()

    def close(self) -> None:
        """Queries that are running keep their files until they end."""
        self._closed = True
        self._snapshots = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        """A progress callback belongs to this process, and often cannot be pickled."""
        defaults = {name: value for name, value in self._defaults.items() if not callable(value)}
        return {"_path": self._path, "_defaults": defaults, "_closed": self._closed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _snapshots={})

    def _snapshot(self) -> Snapshot:
        """One that is opened while the index changes goes into a dict that has been replaced."""
        snapshots, process = self._snapshots, os.getpid()
        if process not in snapshots:
            job = self._job({"progress": None})
            path = _options.encode("path", self._path) or b""
            snapshots[process] = job.run(lambda: Snapshot(job, path))
        return snapshots[process]

    def _with_defaults(self, options: Options) -> Any:
        return {**self._defaults, **options}

    def _job(self, options: Options, reserved: int = 0) -> Job:
        if self._closed:
            raise ArgumentError(f"the index {self._path} is closed: open it again")
        return Job(self._with_defaults(options), reserved)

    def _update(
        self,
        function: str,
        operands: Callable[[Job], list[Any]],
        wait: bool,
        options: Options,
        reserved: int = 0,
    ) -> _abi.Change:
        job = self._job(options, reserved)
        path, flags, change = os.fsencode(self._path), (not wait) * _abi.NO_WAIT, _abi.Change()
        try:
            job.run(lambda: job.call(function, path, *operands(job), flags, change))
        finally:
            self._snapshots = {}  # An interrupted update may have been made all the same.
        return change


def _deletion(change: _abi.Change) -> Deletion:
    return Deletion(change.deleted, change.absent, change.unknown)


def _id_array(ids: Any) -> NDArray[np.int64]:
    """A mask or a fraction would be converted to the ids of other points."""
    array = np.asanyarray(list(ids) if isinstance(ids, set | frozenset) else ids)
    if array.size and (array.dtype.kind not in "iu" or np.ma.is_masked(array)):
        raise ArgumentError(
            f"ids must be integers, with none masked, not {array.dtype}: "
            "numpy.flatnonzero gives those of a mask"
        )
    return np.require(array, np.int64, ("C", "A"))
