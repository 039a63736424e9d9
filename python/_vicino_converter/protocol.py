"""The bytes that pass between the library and the converter, on a Unix socket.

A request is its size, and then words that each end with a zero: a verb, a format, the file's name
for messages, and the verb's own. Descriptors come with the size. A reply is a status, an errno and
the sizes of three parts, and then those parts. That of a failure has one part, its message.
"""

import socket
import struct
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

VERSION = b"1"

# As in vicino.h, but for the last.
OK, ERROR_ARGUMENT, ERROR_INPUT, ERROR_IO, ERROR_MEMORY, LIBRARY_MISSING = 0, 1, 2, 3, 5, 100

Reply: TypeAlias = Sequence[bytes | memoryview]
"""Its parts, each a run of bytes."""

_SIZE = struct.Struct("=Q")
_REPLY_HEAD = struct.Struct("=Ii3Q")
_MOST_FDS = 2
_LONGEST_MESSAGE = 1900


class RefusalError(Exception):
    """A failure whose message is complete, but for the text of its errno."""

    def __init__(self, message: str, status: int = ERROR_INPUT, number: int = 0) -> None:
        super().__init__(message)
        self.status = status
        self.number = number


class Request(NamedTuple):
    verb: str
    format: str
    name: str
    words: list[bytes]
    fds: list[int]


def _receive_rest(connection: socket.socket, start: bytes, size: int) -> bytes:
    whole = bytearray(start)
    while len(whole) < size:
        if not (more := connection.recv(size - len(whole), socket.MSG_WAITALL)):
            raise EOFError
        whole += more
    return bytes(whole)


def receive(connection: socket.socket) -> Request:
    start, fds, _, _ = socket.recv_fds(connection, _SIZE.size, _MOST_FDS)
    (size,) = _SIZE.unpack(_receive_rest(connection, start, _SIZE.size))
    verb, format, name, *words = _receive_rest(connection, b"", size).split(b"\0")[:-1]
    return Request(verb.decode(), format.decode(), name.decode(errors="replace"), words, fds)


def send(connection: socket.socket, reply: Reply | RefusalError) -> None:
    status, number = OK, 0
    if isinstance(reply, RefusalError):
        # A library's message may quote the file, whose bytes must not reach a terminal.
        text = "".join(each if each.isprintable() else " " for each in str(reply))
        status, number = reply.status, reply.number
        reply = [text.encode()[:_LONGEST_MESSAGE].decode(errors="ignore").encode()]
    sizes = [*map(len, reply), 0, 0, 0]
    connection.sendall(_REPLY_HEAD.pack(status, number, *sizes[:3]))
    for part in filter(len, reply):
        connection.sendall(part)
