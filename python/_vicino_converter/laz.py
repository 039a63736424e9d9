"""LAZ and COPC, through lazrs. Only the point records are coded: the rest is as in LAS."""

import io
import mmap
import os
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import lazrs

from .protocol import Reply

# Offsets in the header.
_AT_MINOR_VERSION, _AT_LAYOUT, _AT_WAVEFORMS, _AT_EXTENDED_RECORDS, _AT_COUNT = (
    25,
    94,
    227,
    235,
    247,
)
_LAYOUT = struct.Struct("<HIIBHI")
_OFFSET = struct.Struct("<Q")
_RECORD_HEAD = struct.Struct("<H16sHH32s")
_LASZIP_USER, _LASZIP_ID = b"laszip encoded", 22204
_COMPRESSED = 0x80
_UNCHUNKED = b"\1\0"
_STANDARD_SIZES = (20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67)

_PART = struct.Struct("=QQ")
_CHUNKS_A_THREAD = 2
_LARGEST_BATCH = 2**26
_SMALL_BATCH = 2**22


class _Layout(NamedTuple):
    header_size: int
    points_offset: int
    record_count: int
    point_format: int
    point_size: int
    legacy_count: int


class _File(io.RawIOBase):
    """A descriptor from `origin` on, without moving the offset that it shares with the library."""

    def __init__(self, fd: int, origin: int = 0) -> None:
        self._fd, self._origin, self._at = fd, origin, 0
        self.failure: OSError | None = None
        """Of a write. lazrs keeps only its text."""

    def size(self) -> int:
        return os.fstat(self._fd).st_size - self._origin

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = offset + (self.size() if whence == os.SEEK_END else self._at if whence else 0)
        return self._at

    def readinto(self, buffer: Any) -> int:
        size = os.preadv(self._fd, [buffer], self._origin + self._at)
        self._at += size
        return size

    def take(self, size: int) -> bytes:
        data = self.read(size) or b""
        if len(data) < size:
            raise EOFError("it ends too soon")
        return data

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest:
                written = os.pwrite(self._fd, rest, self._origin + self._at)
                self._at, rest = self._at + written, rest[written:]
        except OSError as error:
            self.failure = error
            raise
        return size


def _layout_of(file: _File) -> _Layout:
    file.seek(_AT_LAYOUT)
    return _Layout(*_LAYOUT.unpack(file.take(_LAYOUT.size)))


def _records(file: _File, layout: _Layout) -> Iterator[tuple[bytes, int, int, int]]:
    """The user and the id of each variable-length record, and where its content begins and ends."""
    end = layout.header_size
    for _ in range(layout.record_count):
        file.seek(end)
        begin = end + _RECORD_HEAD.size
        if begin > layout.points_offset:
            return
        _, user, number, size, _ = _RECORD_HEAD.unpack(file.take(_RECORD_HEAD.size))
        if (end := begin + size) > layout.points_offset:
            return
        yield user.partition(b"\0")[0], number, begin, end


def _batch_points(chunk_points: int, point_size: int, threads: int) -> int:
    """Whole chunks, since a thread takes one at a time."""
    chunk_size = chunk_points * point_size
    wanted = max(_CHUNKS_A_THREAD * threads, _SMALL_BATCH // chunk_size)
    return chunk_points * min(wanted, _LARGEST_BATCH // chunk_size)


# ---- Decoding ----


def _laszip_record(file: _File, layout: _Layout) -> bytes:
    for user, number, begin, end in _records(file, layout):
        if (user, number) == (_LASZIP_USER, _LASZIP_ID):
            file.seek(begin)
            return file.take(end - begin)
    raise ValueError("it lacks the record that says how it is compressed")


def _largest_chunk(file: _File, layout: _Layout, vlr: Any, count: int) -> int:
    file.seek(layout.points_offset)
    try:
        chunks = lazrs.read_chunk_table(file, vlr)
    except lazrs.LazrsError:
        raise ValueError("the table of chunks at its end cannot be read") from None
    if sum(size for _, size in chunks) > file.size():
        raise ValueError("its chunks are longer than the file")
    if sum(points for points, _ in chunks) < count:
        raise ValueError(f"its chunks hold fewer than the {count} points that its header counts")
    return int(max(points for points, _ in chunks))


def decode(source: int, shared: int, origin: int, count: int, threads: int) -> Iterator[Reply]:
    """Fills the halves of the file `shared` in turn, and gives each batch's offset and size."""
    file = _File(source, origin)
    layout = _layout_of(file)
    record = _laszip_record(file, layout)
    vlr, size = lazrs.LazVlr(record), layout.point_size
    if vlr.item_size() != size:
        raise ValueError(f"its points have {vlr.item_size()} bytes, and its header says {size}")
    is_chunked = not record.startswith(_UNCHUNKED)
    batch = is_chunked and _batch_points(_largest_chunk(file, layout, vlr, count), size, threads)
    file.seek(layout.points_offset)
    # The parallel decoder holds whole chunks, however large.
    decoder = (lazrs.ParLasZipDecompressor if batch else lazrs.LasZipDecompressor)(file, record)
    batch = min(batch or _SMALL_BATCH // size, count)
    os.ftruncate(shared, 2 * batch * size)
    halves = memoryview(mmap.mmap(shared, 2 * batch * size))
    for number, first in enumerate(range(0, count, batch)):
        offset, length = number % 2 * batch * size, min(batch, count - first) * size
        decoder.decompress_many(halves[offset : offset + length])
        yield [_PART.pack(offset, length)]


# ---- Encoding ----


def _copy(source: _File, target: _File, begin: int, end: int) -> None:
    source.seek(begin)
    for at in range(begin, end, _SMALL_BATCH):
        target.write(source.take(min(_SMALL_BATCH, end - at)))


def _compress(source: _File, target: _File, vlr: Any, count: int, threads: int) -> None:
    size = vlr.item_size()
    batch = _batch_points(vlr.chunk_size(), size, threads)
    try:
        encoder = (lazrs.ParLasZipCompressor if batch else lazrs.LasZipCompressor)(target, vlr)
        encoder.reserve_offset_to_chunk_table()
        batch = batch or _SMALL_BATCH // size
        buffer = memoryview(bytearray(min(batch, count) * size))
        for first in range(0, count, batch):
            points = buffer[: min(batch, count - first) * size]
            if source.readinto(points) < len(points):
                raise EOFError("its points end too soon")
            encoder.compress_many(points)
        encoder.done()
    finally:
        if target.failure:
            raise target.failure


def encode(source_fd: int, target_fd: int, threads: int) -> None:
    """Compresses a whole LAS file. Chunks have one size, so the threads do not change a byte."""
    source, target = _File(source_fd), _File(target_fd)
    layout = _layout_of(source)
    source.seek(0)
    header = bytearray(source.take(layout.header_size))
    minor, count = header[_AT_MINOR_VERSION], layout.legacy_count
    if minor >= 4 and not count:
        (count,) = _OFFSET.unpack_from(header, _AT_COUNT)
    extra_bytes = layout.point_size - _STANDARD_SIZES[layout.point_format]
    vlr = lazrs.LazVlr.new_for_compression(layout.point_format, extra_bytes)
    content = bytes(vlr.record_data())
    record = _RECORD_HEAD.pack(0, _LASZIP_USER, _LASZIP_ID, len(content), b"lazrs") + content

    ends = [layout.header_size, *(end for *_, end in _records(source, layout))]
    target.seek(layout.header_size)
    _copy(source, target, layout.header_size, ends[-1])
    target.write(record)
    _copy(source, target, ends[-1], layout.points_offset)
    _compress(source, target, vlr, count, threads)
    points_end = layout.points_offset + count * layout.point_size
    shift = target.seek(0, os.SEEK_END) - points_end
    _copy(source, target, points_end, source.size())

    compressed = layout._replace(
        points_offset=layout.points_offset + len(record),
        record_count=len(ends),
        point_format=layout.point_format | _COMPRESSED,
    )
    _LAYOUT.pack_into(header, _AT_LAYOUT, *compressed)
    for at, since in ((_AT_WAVEFORMS, 3), (_AT_EXTENDED_RECORDS, 4)):
        is_there = minor >= since and at + _OFFSET.size <= len(header)
        if is_there and (offset := _OFFSET.unpack_from(header, at)[0]) >= points_end:
            _OFFSET.pack_into(header, at, offset + shift)
    target.seek(0)
    target.write(header)
