"""The library's statuses as exceptions, and its notices as warnings."""

import errno
import inspect
import logging
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

from . import _abi
from ._library import decode
from ._remedies import reworded

Listener: TypeAlias = Callable[[int, bytes], None]
"""Takes the kind and the text of a notice."""


class Error(Exception):
    """The base of the exceptions that vicino defines."""


class ArgumentError(Error, ValueError):
    """An option or argument is wrong."""


class InputError(Error, ValueError):
    """The points are malformed, ambiguous or invalid."""


class FileError(Error, OSError):
    """A file cannot be opened, read or written. `errno` has the system's reason, if it gave one."""

    def __reduce__(self) -> tuple[Any, ...]:
        """OSError pickles only an errno that is among its arguments, and so in its message."""
        return type(self), self.args, {**self.__dict__, "errno": self.errno}


class NotFoundError(FileError, FileNotFoundError):
    """A file or directory does not exist."""


class ExistsError(FileError, FileExistsError):
    """The destination exists and may not be replaced."""


class AccessError(FileError, PermissionError):
    """The permissions of a file or directory forbid what was asked."""


class IsDirectoryError(FileError, IsADirectoryError):
    """A directory stands where a file is needed."""


class NotDirectoryError(FileError, NotADirectoryError):
    """A file stands where a directory is needed."""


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
_FILE_ERRORS = {
    errno.ENOENT: NotFoundError,
    errno.EEXIST: ExistsError,
    errno.EACCES: AccessError,
    errno.EPERM: AccessError,
    errno.EISDIR: IsDirectoryError,
    errno.ENOTDIR: NotDirectoryError,
}
# For what the library finds out before a system call can fail.
_IMPLIED_ERRNOS = {
    _abi.ERROR_EXISTS: errno.EEXIST,
    _abi.ERROR_NO_SPACE: errno.ENOSPC,
    _abi.PIPE_CLOSED: errno.EPIPE,
}


def exception_for(status: int, message: bytes, number: int) -> Exception:
    """`number` is the errno behind the status, or 0."""
    kind = _FILE_ERRORS.get(number) if status == _abi.ERROR_IO else None
    error = (kind or _EXCEPTIONS.get(status, Error))(reworded(decode(message)))
    if isinstance(error, OSError):
        error.errno = number or _IMPLIED_ERRNOS.get(status)
    return error


def status_of(error: Error) -> int:
    """The one that `exception_for` would turn into such an error."""
    kinds = {kind: status for status, kind in _EXCEPTIONS.items()}
    return next((kinds[kind] for kind in type(error).__mro__ if kind in kinds), _abi.ERROR_INPUT)


def announce(kind: int, message: bytes) -> None:
    """Logs a choice that was made for the caller, or warns at the caller's own line."""
    if kind != _abi.WARNING:
        logging.getLogger("vicino").warning("%s", reworded(decode(message)))
        return
    frame, level = inspect.currentframe(), 1
    while frame and str(frame.f_globals.get("__package__")).partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(reworded(decode(message)), ResultWarning, stacklevel=level)
