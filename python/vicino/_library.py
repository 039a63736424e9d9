"""Loads the C library, and reads what it hands back."""

import ctypes
import os
import sys
from ctypes import c_void_p
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _abi


def _library_path() -> str:
    if chosen := os.environ.get("VICINO_LIBRARY"):
        return chosen
    # An editable installation spreads the package over two folders.
    for folder in sys.modules["vicino"].__path__:
        if (path := Path(folder, "native", "libvicino.so")).exists():
            return str(path)
    raise ImportError(
        "vicino's C library is not beside the package: install it with pip, "
        "or set VICINO_LIBRARY to the path of a built libvicino.so"
    )


def _load() -> ctypes.CDLL:
    """Calls into a CDLL release the GIL."""
    library = ctypes.CDLL(_library_path())
    for name, (result, *parameters) in _abi.prototypes.items():
        function = getattr(library, f"vicino_{name}")
        function.restype, function.argtypes = result, parameters
    return library


lib = _load()

_AllMemory: Any = ctypes.c_char * sys.maxsize


def view(address: int, dtype: DTypeLike, rows: int, width: int) -> NDArray[Any]:
    """The library's own memory as an array, which must not outlive the callback that made it."""
    return np.frombuffer(_AllMemory.from_address(address), dtype, rows * width).reshape(rows, width)


def decode(text: bytes) -> str:
    return text.decode(errors="replace")


def decode_all(strings: Any, count: int) -> tuple[str, ...] | None:
    return tuple(map(decode, strings[:count])) if strings else None


def describe(source: c_void_p) -> _abi.SourceInfo:
    info = _abi.SourceInfo()
    lib.vicino_source_describe(source, info)
    return info


def axis_names(info: _abi.SourceInfo | _abi.Info) -> tuple[str, ...] | None:
    """Its source or index must still be open."""
    return decode_all(info.column_names, info.dimensions)
