"""One use of the library, on a thread of its own.

The calling thread only waits, so Ctrl-C reaches it at once. It also runs all of the user's code
(iterators, progress callbacks, warning filters) at the job's request, so an exception there is an
ordinary one. The job's thread owns the sources and the sink, and closes them however it ends.
"""

import atexit
import os
import threading
import weakref
from collections.abc import Callable
from contextlib import ExitStack, suppress
from ctypes import byref, c_void_p
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from . import _abi, _options
from ._converter import Converter
from ._errors import Listener, announce, exception_for
from ._library import decode, lib
from ._progress import Progress, ProgressLine

T = TypeVar("T")

# Waiting in short steps lets a thread see a stop, or a signal that another thread received.
_POLL_SECONDS = 0.02


class _StoppedError(Exception):
    """Unwinds the job's thread once nobody waits for it."""


class Job:
    def __init__(
        self,
        options: _options.Options,
        reserved: int = 0,
        listener: Listener = announce,
    ) -> None:
        """`reserved` is the part of the budget that buffers in Python take."""
        self._listener = listener
        self._requests: SimpleQueue[tuple[Callable[[], Any], SimpleQueue[Any]] | None]
        self._requests = SimpleQueue()
        self._stopped = False
        self._finished = False
        self._error: BaseException | None = None
        self._thread: threading.Thread | None = None
        self._process = os.getpid()
        self._borrowed: list[object] = []  # What the library may hold pointers to.
        self._handles = ExitStack()
        self._line = ProgressLine()
        self._context = c_void_p()
        status = lib.vicino_context_create(self._settings(options, reserved), byref(self._context))
        weakref.finalize(self, lib.vicino_context_destroy, self._context).atexit = False
        self._check(status)
        converter = Converter()
        self._start_converter = _abi.StartConverterFn(converter.start)
        lib.vicino_context_set_converter(self._context, self._start_converter, None)
        self._handles.callback(converter.stop)

    def _settings(self, options: _options.Options, reserved: int) -> _abi.ContextOptions:
        settings = _abi.ContextOptions(
            memory=_options.memory(options),
            memory_reserved=reserved,
            threads=_options.threads(options),
            temp_dir=_options.text(options, "temp_dir"),
            on_notice=self.callback(_abi.NoticeFn, self.notify),
        )
        progress = options.get("progress")
        if callable(progress) or progress:
            show = progress if callable(progress) else self._line
            settings.on_progress = self.callback(_abi.ProgressFn, partial(self._on_progress, show))
        return settings

    # ---- On the calling thread ----

    def run(self, work: Callable[[], T]) -> T:
        results: list[T] = []
        try:
            self.start(lambda: results.append(work()))
            while self.serve():
                pass
        finally:
            self.stop()
        return results.pop()

    def start(self, work: Callable[[], object]) -> None:
        _running.add(self)
        self._thread = threading.Thread(target=self._main, args=(work,), name="vicino", daemon=True)
        self._thread.start()

    def serve(self) -> bool:
        """Answers the next request. Returns False, or raises the job's error, once it has ended."""
        if self._process != os.getpid():
            raise RuntimeError("a running job does not survive a fork: start it again in the child")
        request = None
        while not (request or self._finished):
            with suppress(Empty):
                request = self._requests.get(timeout=_POLL_SECONDS)
        if request:
            action, reply = request
            reply.put(action())
            return True
        if self._error:
            raise self._error
        return False

    def cancel(self) -> None:
        """Takes no lock and does not wait, so that a finalizer may call it on any thread."""
        self._stopped = True
        lib.vicino_context_cancel(self._context)

    def stop(self) -> None:
        """Cancels the job, and waits until it has cleaned up."""
        self.cancel()
        if self._thread and self._thread.is_alive():
            self._thread.join()
        self._error = None  # Its traceback leads back here, and would hold on to the results.
        self._line.erase()

    # ---- On the job's threads ----

    def _main(self, work: Callable[[], object]) -> None:
        try:
            with self._handles:
                work()
        except BaseException as error:
            self._error = self._error or error
        self._borrowed.clear()
        self._finished = True
        self._requests.put(None)

    def ask(self, action: Callable[[], T]) -> T:
        """Has the calling thread run `action`, which must not touch the library's memory."""
        reply: SimpleQueue[T] = SimpleQueue()
        self._requests.put((action, reply))
        while not self._stopped:
            with suppress(Empty):
                return reply.get(timeout=_POLL_SECONDS)
        raise _StoppedError

    def call(self, function: str, *arguments: Any) -> None:
        """One that is quick and gives no notice may also be called with no thread started."""
        self._check(getattr(lib, f"vicino_{function}")(self._context, *arguments))

    def open(self, function: str, *arguments: Any) -> c_void_p:
        """Calls a function that makes a source or a sink, which lasts until the job ends.

        So do the arguments, since vicino.h lets a handle borrow from them, as a table's name.
        """
        handle = c_void_p()
        self._borrowed.append(arguments)
        self.call(function, *arguments, byref(handle))
        self._handles.callback(getattr(lib, f"vicino_{function.split('_')[0]}_close"), handle)
        return handle

    def defer(self, action: Callable[[], object]) -> None:
        """Runs `action` when the job ends, however it does."""
        self._handles.callback(action)

    def callback(self, prototype: Any, function: Callable[..., object]) -> Any:
        """A C function that cancels the job if `function` raises. It drops the `user` argument."""

        def guarded(_user: object, *arguments: Any) -> int:
            try:
                function(*arguments)
            except BaseException as error:
                self._error = self._error or error
                lib.vicino_context_cancel(self._context)
                return 1
            return 0

        self._borrowed.append(prototype(guarded))
        return self._borrowed[-1]

    def _check(self, status: int) -> None:
        if status != _abi.OK:
            message = lib.vicino_context_message(self._context)
            raise exception_for(status, message, lib.vicino_context_errno(self._context))

    def _on_progress(self, show: Callable[[Progress], object], report: Any) -> None:
        now = report.contents
        progress = Progress(decode(now.phase), now.done, now.total or None, now.seconds)
        self.ask(partial(show, progress))

    def notify(self, kind: int, message: bytes) -> None:
        self.ask(self._line.erase)
        self.ask(partial(self._listener, kind, message))


_running: weakref.WeakSet[Job] = weakref.WeakSet()


@atexit.register
def _stop_all() -> None:
    """A thread of the library must not call back into an interpreter that is shutting down."""
    for job in list(_running):
        job.stop()
