"""Makes and takes apart LAS files byte by byte, from the specification alone."""

import struct
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

RECORD_SIZES = [20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67]
HEADER_SIZES = [227, 227, 227, 235, 375]
TYPES = [None, "u1", "i1", "<u2", "<i2", "<u4", "<i4", "<u8", "<i8", "<f4", "<f8"]
EXTRA_BYTES, WAVEFORMS = (b"LASF_Spec", 4), (b"LASF_Spec", 65535)
SCALES, OFFSETS = np.array([0.25, 0.5, 0.125]), np.array([1000.0, -2000, 0])


def descriptor(name, kind, options=0):
    return struct.pack("<2xBB32s156x", kind, options, name.encode())


@dataclass
class Las:
    """A VLR or EVLR is (user, number, content). The version is 1.`minor`."""

    minor: int
    point_format: int
    records: np.ndarray
    vlrs: list = field(default_factory=list)
    evlrs: list = field(default_factory=list)
    header_padding: bytes = b""
    padding: bytes = b""
    scales: tuple = tuple(SCALES)
    offsets: tuple = tuple(OFFSETS)

    @property
    def points(self):
        return self.records[:, :12].copy().view("<i4") * self.scales + self.offsets

    def header(self, vlr_bytes):
        count, size = self.records.shape
        header_size = HEADER_SIZES[self.minor] + len(self.header_padding)
        start = header_size + vlr_bytes + len(self.padding)
        returns = self.records[:, 14] & (7 if self.point_format < 6 else 15)
        by_return = np.bincount(returns, minlength=16)[1:]
        legacy = [count, *by_return[:5]] if self.point_format < 6 else [0] * 6
        points = self.points if count else np.zeros((1, 3))
        bounds = np.column_stack([points.max(0), points.min(0)]).ravel()
        ends = np.cumsum([start + count * size, *(60 + len(evlr[2]) for evlr in self.evlrs)])
        places = {evlr[:2]: place for evlr, place in zip(self.evlrs, ends, strict=False)}
        encoding = 2 * (WAVEFORMS in places) + 16 * (self.point_format > 5)
        head = struct.pack("<4sHH16sBB", b"LASF", 77, encoding, bytes(range(16)), 1, self.minor)
        head += struct.pack("<32s32sHH", b"a scanner", b"a test", 200, 2020)
        head += struct.pack("<HIIBH", header_size, start, len(self.vlrs), self.point_format, size)
        head += struct.pack("<6I12d", *legacy, *self.scales, *self.offsets, *bounds)
        head += struct.pack("<QQI", places.get(WAVEFORMS, 0), ends[0] * bool(places), len(places))
        head += struct.pack("<16Q", count, *by_return)
        return head[: HEADER_SIZES[self.minor]] + self.header_padding

    def save(self, path):
        def packed(records, size):
            layout = f"<2x16sH{size}32s"
            return b"".join(struct.pack(layout, u, n, len(c), b"about") + c for u, n, c in records)

        vlrs = packed(self.vlrs, "H")
        body = self.padding + self.records.tobytes() + packed(self.evlrs, "Q")
        Path(path).write_bytes(self.header(len(vlrs)) + vlrs + body)

    @property
    def extras(self):
        """The described extra bytes, by name. They must fill the record."""
        (content,) = (c for u, n, c in self.vlrs + self.evlrs if (u, n) == EXTRA_BYTES)
        at, columns = RECORD_SIZES[self.point_format], {}
        for kind, options, name in struct.iter_unpack("<2xBB32s156x", content):
            dtype = np.dtype(TYPES[kind] or f"V{options}")
            values = self.records[:, at : at + dtype.itemsize].copy().view(dtype).ravel()
            assert name.rstrip(b"\0").decode() not in columns
            columns[name.rstrip(b"\0").decode()] = values
            at += dtype.itemsize
        assert at == self.records.shape[1]
        return columns


def random_las(seed, minor=4, point_format=6, count=120, extra_size=0, **others):
    """Every byte of a record is random, but for the range of its coordinates."""
    random = np.random.default_rng(seed)
    records = random.integers(0, 256, (count, RECORD_SIZES[point_format] + extra_size), np.uint8)
    records[:, :12] = random.integers(-200, 200, (count, 3), np.int32).view(np.uint8)
    records[:, 14] = records[:, 14] & 0xF0 | random.integers(1, 6, count, np.uint8)
    return Las(minor, point_format, records, **others)


def load_las(path):
    """Also checks that the header has the counts, bounds and offsets of what follows it."""
    content = Path(path).read_bytes()
    minor = content[25]
    header_size, start, vlr_count, point_format, size, count = struct.unpack_from(
        "<HIIBHI", content, 94
    )
    count = struct.unpack_from("<Q", content, 247)[0] if minor == 4 else count
    end = start + count * size

    def unpacked(at, most, size):
        layout, records = struct.Struct(f"<2x16sH{size}32x"), []
        while len(records) < most and at < len(content):
            user, number, length = layout.unpack_from(content, at)
            at += layout.size + length
            records.append((user.rstrip(b"\0"), number, content[at - length : at]))
        return records, at

    vlrs, vlr_end = unpacked(header_size, vlr_count, "H")
    evlrs, file_end = unpacked(end, len(content), "Q")
    assert file_end == len(content)
    records = np.frombuffer(content[start:end], np.uint8).reshape(count, size)
    paddings = content[HEADER_SIZES[minor] : header_size], content[vlr_end:start]
    grid = struct.unpack_from("<3d", content, 131), struct.unpack_from("<3d", content, 155)
    las = Las(minor, point_format, records, vlrs, evlrs, *paddings, *grid)
    assert content[94:header_size] == las.header(vlr_end - header_size)[94:]
    return las
