"""LAZ files, through laspy."""

from collections.abc import Iterator
from typing import Any

import laspy
import lazrs
import numpy as np
from numpy.typing import NDArray

from . import _abi
from ._blocks import Block, Column
from ._tables import BLOCK_BYTES, Table, reading

# A compressed chunk, the decoder's models, and two blocks.
_BUFFERS = 8 * 2**20
_FAULTS = (laspy.LaspyException, lazrs.LazrsError, OSError, ValueError)
_AXES = ("X", "Y", "Z")


class _LasBlock(Block):
    evident = len(_AXES)

    def __init__(self, header: Any, records: Any = ()) -> None:
        scalars = (d.name for d in header.point_format.dimensions if d.num_elements == 1)
        names = [name.lower() if name in _AXES else name for name in scalars]
        self.columns = [Column(name, _abi.COLUMN_FLOAT64) for name in names]
        self.rows = len(records)
        self._header = header
        self._records = records

    def values(self, position: int, rows: slice) -> NDArray[Any]:
        if position >= len(_AXES):
            return np.asarray(self._records[self.columns[position].name])[rows]
        # The arithmetic of the library's LAS reader, so that both forms give the same bits.
        stored = self._records.array[_AXES[position]][rows]
        return np.asarray(stored * self._header.scales[position] + self._header.offsets[position])


def _open(path: str) -> Any:
    """The parallel decoder has a pool of threads, on which a forked child would wait for ever."""
    return laspy.open(path, laz_backend=laspy.LazBackend.Lazrs, read_evlrs=False)


def laz_table(path: str) -> Table:
    def read(_: object) -> Iterator[Block]:
        with reading(path, _FAULTS), _open(path) as file:
            for records in file.chunk_iterator(BLOCK_BYTES // file.header.point_format.size):
                yield _LasBlock(file.header, records)

    with reading(path, _FAULTS), _open(path) as file:
        return Table(path, _LasBlock(file.header), read, file.header.point_count, buffers=_BUFFERS)
