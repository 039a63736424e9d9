"""The library's statuses as exceptions, and its notices as warnings."""

import inspect
import logging
import re
import warnings

from . import _abi
from ._library import decode


class Error(Exception):
    """The base of the exceptions that vicino defines."""


class ArgumentError(Error, ValueError):
    """An option or argument is wrong."""


class InputError(Error, ValueError):
    """The points are malformed, ambiguous or invalid."""


class FileError(Error, OSError):
    """A file cannot be opened, read or written."""


class NotFoundError(FileError, FileNotFoundError):
    """A file or directory does not exist."""


class ExistsError(FileError, FileExistsError):
    """The destination exists and may not be replaced."""


class NoSpaceError(FileError):
    """A disk, quota or file size limit is full."""


class BusyError(FileError):
    """Another writer holds the index."""


class BudgetError(Error, MemoryError):
    """The budget is too small, or the system refused memory."""


class CorruptError(Error):
    """An index is damaged."""


class VersionError(Error):
    """An index has a newer format than this library reads."""


class ResultWarning(UserWarning):
    """The result may not be what the caller expects."""


_EXCEPTIONS: dict[int, type[Exception]] = {
    _abi.ERROR_ARGUMENT: ArgumentError,
    _abi.ERROR_INPUT: InputError,
    _abi.ERROR_IO: FileError,
    _abi.ERROR_NO_SPACE: NoSpaceError,
    _abi.ERROR_MEMORY: BudgetError,
    _abi.ERROR_CORRUPT: CorruptError,
    _abi.ERROR_VERSION: VersionError,
    _abi.ERROR_EXISTS: ExistsError,
    _abi.ERROR_BUSY: BusyError,
    _abi.PIPE_CLOSED: BrokenPipeError,
}

# The library words its remedies for the command line. Other flags differ only in their dashes.
_KEYWORDS = {
    "dtype f32": 'dtype="float32"',
    "dtype f64": 'dtype="float64"',
    "force": "replace=True",
    "id": "id_column",
    "metric haversine": 'metric="haversine"',
    "no-header": "header=False",
    "no-wait": "wait=False",
    "order any": 'order="any"',
    "query-id": "query_id_column",
    "skip-invalid": "skip_invalid=True",
}
# Quoted values and whole commands are matched too, so that they stay as they are.
_FLAG = re.compile(
    r"(?<= )'[^']*'|`[^`]*`|(?<![^\s(])--(dtype f\d\d|metric haversine|order any|[a-z][a-z-]*)"
)


def _as_keyword(match: re.Match[str]) -> str:
    flag = match[1]
    return f"`{_KEYWORDS.get(flag, flag.replace('-', '_'))}`" if flag else match[0]


def _reworded(message: bytes) -> str:
    return _FLAG.sub(_as_keyword, decode(message))


def exception_for(status: int, message: bytes) -> Exception:
    if status == _abi.ERROR_IO and message.endswith(b"No such file or directory"):
        return NotFoundError(_reworded(message))
    return _EXCEPTIONS.get(status, Error)(_reworded(message))


def announce(kind: int, message: bytes) -> None:
    """Logs a choice that was made for the caller, or warns at the caller's own line."""
    if kind != _abi.WARNING:
        logging.getLogger("vicino").warning("%s", _reworded(message))
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(_reworded(message), ResultWarning, stacklevel=level)
