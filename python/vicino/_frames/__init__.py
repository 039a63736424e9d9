"""Tables in memory, which a job's new columns are appended to in their own kind."""

import importlib
from typing import Any

from .._extras import import_extra
from .._read.blocks import is_of
from .._read.containers import is_frame
from .base import Frame

__all__ = ["Frame", "arrow_frame", "frame_of"]

_SERIES = ("pandas.Series", "polars.Series")
_ARROW_SOURCES = ("pyarrow.Dataset", "pyarrow.Scanner", "pyarrow.ParquetFile")


def arrow_frame(data: Any, streams: bool = False) -> Frame:
    arrow = import_extra("._frames.arrow", "parquet", f"reading a {type(data).__name__}")
    frame: Frame = (arrow.StreamFrame if streams else arrow.ArrowFrame).of(data)
    return frame


def _is_arrow_table(data: Any) -> bool:
    """Arrays of Arrow and of xarray offer a stream too."""
    if is_of(data, *_ARROW_SOURCES, "pyarrow.Table", "pyarrow.RecordBatch"):
        return True
    is_stream = hasattr(type(data), "__arrow_c_stream__")
    return is_stream and not is_of(data, "pyarrow.ChunkedArray", "xarray.DataArray")


def _is_records(data: Any) -> bool:
    """As plain points, their integers would be rounded."""
    return is_of(data, "numpy.ndarray") and data.ndim == 1 and bool(data.dtype.names)


def frame_of(data: Any, streams: bool) -> Frame | None:
    """None for what is no table, such as a path or an array.

    A lazy table is computed, unless `streams` says that only its batches will be wanted.
    """
    if streams and is_of(data, "polars.LazyFrame"):
        return arrow_frame(data, streams)
    if is_of(data, "pandas.Series") and str(data.dtype) == "geometry":
        data = data.to_frame(data.name or "geometry")
    if is_of(data, "astropy.FITS_rec"):
        from astropy.io import fits
        from astropy.table import Table

        data = Table.read(fits.BinTableHDU(data), unit_parse_strict="silent")
    if is_of(data, "dask.DataFrame"):
        data = data.compute()
    if is_frame(data):
        module, name = "pandas", "PandasFrame"
    elif is_of(data, "polars.DataFrame", "polars.LazyFrame"):
        module, name = "polars", "PolarsFrame"
    elif is_of(data, "astropy.Table"):
        module, name = "astropy", "AstropyFrame"
    elif _is_records(data) or (_is_arrow_table(data) and not is_of(data, *_SERIES)):
        return arrow_frame(data, streams)
    else:
        return None
    frame: Frame = getattr(importlib.import_module(f".{module}", __name__), name).of(data)
    return frame
