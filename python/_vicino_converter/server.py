"""Answers the library's requests, one at a time.

| Verb | Its words | The reply |
|---|---|---|
| hello | The protocol, the library's version, threads | |
| check | | Fails unless the format's library is installed |
| write | A directory for temporary files, the columns; two descriptors | Comes when it is written |
| describe | A path, a data set | See `tables.describe` |
| rows | A reading, a path, a data set, numbers | The first of `tables.rows` |
| records | A reading, where the file begins, a count; two descriptors | The first of `laz.decode` |
| next | A reading | Its next, which is empty at the end |
| end | A reading | None is sent |
"""

import errno
import importlib
import os
import select
import signal
import socket
import sys
import threading
import warnings
from collections.abc import Callable, Generator
from contextlib import suppress
from functools import partial
from types import ModuleType

from . import protocol
from .formats import module_for
from .protocol import RefusalError, Reply, Request

_SOCKET_BUFFER = 2**21
# HDF5 and Arrow give a damaged file an errno too, such as EINVAL.
_SYSTEM_ERRORS = (
    *(errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOMEM, errno.EIO),
    *(errno.EACCES, errno.ENOENT, errno.EMFILE, errno.ENFILE, errno.EROFS),
)


class _Unwanted:
    """Hides packages that pyarrow and pyogrio import if they can, for half a second and 40 MB."""

    def find_spec(self, name: str, _path: object, _target: object = None, /) -> None:
        if name in ("geopandas", "pandas", "shapely"):
            raise ModuleNotFoundError(f"the converter does without {name}", name=name)


def _sibling(name: str) -> ModuleType:
    """Those for tables import NumPy and pyarrow, which LAZ does without."""
    return importlib.import_module(f".{name}", __package__)


def _refusal(error: BaseException, request: Request) -> RefusalError:
    if isinstance(error, RefusalError):
        return error
    writes = request.verb == "write"
    failure = f"cannot {'write' if writes else 'read'} {request.name}"
    if isinstance(error, OSError) and error.errno in _SYSTEM_ERRORS:
        return RefusalError(failure, protocol.ERROR_IO, error.errno)
    text = str(error) or type(error).__name__
    if request.verb in ("describe", "rows"):
        text = text.replace(os.fsdecode(request.words[request.verb == "rows"]), request.name)
    errors = sys.modules.get("vicino._errors")
    if errors and isinstance(error, errors.Error):
        return RefusalError(text, errors.status_of(error))
    if isinstance(error, MemoryError):
        return RefusalError(failure, protocol.ERROR_MEMORY, errno.ENOMEM)
    if writes:
        return RefusalError(f"{failure}: {text}", protocol.ERROR_IO)
    remedy = "if it is truncated or damaged, copy or download it again"
    return RefusalError(f"{failure}: {text.rstrip().rstrip('.')[:600]}; {remedy}")


def _attempt(action: Callable[[], Reply], request: Request) -> Reply | RefusalError:
    try:
        return action()
    except BaseException as error:  # A panic in Rust is no Exception.
        return _refusal(error, request)


def _close(fds: list[int]) -> None:
    while fds:
        os.close(fds.pop())


class _Reading:
    def __init__(self, request: Request, replies: Generator[Reply, None, None]) -> None:
        """It takes over the request's descriptors."""
        self._request = request
        self._replies = replies
        self.ahead: Reply | RefusalError = ()
        self.advance()

    def advance(self) -> None:
        if not isinstance(self.ahead, RefusalError):
            self.ahead = _attempt(partial(next, self._replies, ()), self._request)

    def close(self) -> None:
        with suppress(Exception):
            self._replies.close()
        _close(self._request.fds)


class _Server:
    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._threads = 1
        self._readings: dict[bytes, _Reading] = {}

    def serve(self, request: Request) -> None:
        if request.verb == "end":
            if ended := self._readings.pop(request.words[0], None):
                ended.close()
            return
        if request.verb in ("rows", "records"):
            self._readings[request.words[0]] = _Reading(request, self._replies(request))
        elif request.verb != "next" or request.words[0] not in self._readings:
            reply = _attempt(partial(self._answer, request), request)
            _close(request.fds)
            protocol.send(self._connection, reply)
            return
        reading = self._readings[request.words[0]]
        protocol.send(self._connection, reading.ahead)
        reading.advance()

    def _replies(self, request: Request) -> Generator[Reply, None, None]:
        _, *words = request.words
        if request.verb == "records":
            yield from module_for("laz").decode(*request.fds, *map(int, words), self._threads)
        else:
            path, dataset = map(os.fsdecode, words[:2])
            yield from _sibling("tables").rows(
                request.format, path, dataset, [*map(int, words[2:])]
            )

    def _answer(self, request: Request) -> Reply:
        if request.verb == "hello":
            self._greet(*request.words)
            return ()
        module = module_for(request.format)
        if request.verb == "describe":
            return [_sibling("tables").describe(request.format, *map(os.fsdecode, request.words))]
        if request.verb == "write" and request.format == "laz":
            module.encode(*request.fds, self._threads)
        elif request.verb == "write":
            directory, *words = request.words
            _sibling("table_output").write(
                request.format,
                words,
                *request.fds,
                request.name,
                os.fsdecode(directory),
                self._threads,
            )
        elif request.verb != "check":
            message = f"the reading of {request.name} was abandoned: open it again"
            raise RefusalError(message, protocol.ERROR_ARGUMENT)
        return ()

    def _greet(self, version: bytes, release: bytes, threads: bytes, *_: bytes) -> None:
        if version != protocol.VERSION:
            raise RefusalError(
                f"the Python package of {sys.executable} is of another version of vicino: "
                f"run `pip install 'vicino[all]=={release.decode()}'`"
            )
        self._threads = int(threads)
        # The libraries read these when they are imported. Arrow's allocator keeps what is freed.
        os.environ["RAYON_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = threads.decode()
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def _end_with(connection: socket.socket) -> None:
    """Ends even a long request once the library has hung up, or its process has died."""
    watch = select.poll()
    watch.register(connection, select.POLLRDHUP)
    watch.poll()
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    warnings.simplefilter("ignore")
    sys.meta_path.insert(0, _Unwanted())
    try:
        connection = socket.socket(fileno=os.dup(0))
    except OSError:
        sys.exit("vicino starts its converter itself: give it the file")
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BUFFER)
    # No library may read a request, or print among the results of the program that started this.
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    os.close(nothing)
    threading.Thread(target=_end_with, args=(connection,), daemon=True).start()
    server = _Server(connection)
    with suppress(EOFError, ConnectionError):
        while True:
            server.serve(protocol.receive(connection))
    os._exit(0)
