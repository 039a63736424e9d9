"""The benchmark sets. Each is made on demand, at any size, from a seed."""

import math
import os
import struct
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np

# A benchmark may move to a folder of its own, and VICINO_TEST_DATA may be relative.
CALLER = Path.cwd()


@dataclass(frozen=True)
class Recipe:
    """Points from `vicino generate`, which come in random order."""

    distribution: str
    dimensions: int
    dtype: str
    seed: int = 1

    @property
    def value_type(self) -> type[np.float32 | np.float64]:
        return np.float32 if self.dtype == "f32" else np.float64

    @property
    def bytes_per_point(self) -> int:
        return self.dimensions * np.dtype(self.value_type).itemsize

    @property
    def obstacle(self) -> str | None:
        """Why the set cannot be made here."""
        return None

    def make(self, vicino: Path, count: int, path: Path) -> None:
        shape = ["-n", str(count), "-d", str(self.dimensions), "--dtype", self.dtype]
        command = [str(vicino), "generate", self.distribution, *shape, "--seed", str(self.seed)]
        subprocess.run([*command, "--quiet", "-o", str(path)], check=True)


@dataclass(frozen=True)
class Globe(Recipe):
    """Latitudes and longitudes in degrees, spread evenly over the sphere."""

    def make(self, vicino: Path, count: int, path: Path) -> None:
        super().make(vicino, count, path)
        height, turn = 2 * np.load(path).T - 1
        np.save(path, np.column_stack([np.degrees(np.arcsin(height)), 180 * turn]))


@dataclass(frozen=True)
class Surface(Recipe):
    """A curved sheet of two dimensions: each coordinate is a wave over the unit square."""

    def make(self, vicino: Path, count: int, path: Path) -> None:
        Recipe(self.distribution, 2, self.dtype, self.seed).make(vicino, count, path)
        square = np.load(path)
        waves = np.random.default_rng(0).uniform(-np.pi, np.pi, (3, self.dimensions))
        np.save(path, np.sin(square @ waves[:2] + waves[2]).astype(square.dtype))


@dataclass(frozen=True)
class Ordered(Recipe):
    """Points of the unit cube in the order of a Morton curve, so neighbours are near in memory."""

    def make(self, vicino: Path, count: int, path: Path) -> None:
        super().make(vicino, count, path)
        points = np.load(path)
        bits = 30 // self.dimensions
        cells = np.arange(1 << bits)
        spread = np.zeros_like(cells)
        for bit in range(bits):
            spread |= (cells >> bit & 1) << (bit * self.dimensions)
        keys = np.zeros(count, np.int64)
        for axis, values in enumerate(points.T):
            keys |= spread.take((values * len(cells)).astype(np.int64), mode="clip") << axis
        np.save(path, points[np.sort(keys << 32 | np.arange(count)) & 0xFFFFFFFF])


@dataclass(frozen=True)
class Lattice(Recipe):
    """The whole numbers of a cube, row by row. Nearly every distance is tied."""

    def make(self, vicino: Path, count: int, path: Path) -> None:
        shape = (math.ceil(count ** (1 / self.dimensions)),) * self.dimensions
        points = np.column_stack(np.unravel_index(np.arange(count), shape))
        np.save(path, points.astype(self.value_type))


@dataclass(frozen=True)
class LogNormal(Recipe):
    """Skewed on every axis: each coordinate is e to the power of a normal value of deviation 2."""

    def make(self, vicino: Path, count: int, path: Path) -> None:
        points = np.random.default_rng(self.seed).lognormal(0, 2, (count, self.dimensions))
        np.save(path, points.astype(self.value_type))


@dataclass(frozen=True)
class Twins(Recipe):
    """Every point twice, shuffled, so half the rows repeat an earlier one."""

    def make(self, vicino: Path, count: int, path: Path) -> None:
        super().make(vicino, (count + 1) // 2, path)
        np.save(path, np.load(path)[np.random.default_rng(self.seed).permutation(count) // 2])


@dataclass(frozen=True)
class TiledScan(Recipe):
    """Copies of a LAS file from the test data, side by side, each in the order of the scan."""

    @property
    def source(self) -> Path:
        return CALLER / os.environ["VICINO_TEST_DATA"] / self.distribution

    @property
    def obstacle(self) -> str | None:
        if os.environ.get("VICINO_TEST_DATA") and self.source.is_file():
            return None
        return f"VICINO_TEST_DATA does not name a folder that holds {self.distribution}"

    def make(self, vicino: Path, count: int, path: Path) -> None:
        content = self.source.read_bytes()
        start, record_size, records = struct.unpack_from("<I5xHI", content, 96)
        scale, offset = np.frombuffer(content, "<f8", 6, 131).reshape(2, 3)
        scan = np.ndarray((records, 3), "<i4", content, start, (record_size, 4)) * scale + offset
        tiles = np.arange(math.ceil(count / records))
        row, column = np.divmod(tiles, math.ceil(math.sqrt(len(tiles))))
        shifts = np.column_stack([column, row, np.zeros_like(row)]) * np.ptp(scan, axis=0)
        np.save(path, (shifts[:, None] + scan).reshape(-1, 3)[:count])


UNIFORM_2D_FLOAT64 = Recipe("uniform", 2, "f64")
UNIFORM_3D = Recipe("uniform", 3, "f32")
UNIFORM_3D_QUERIES = Recipe("uniform", 3, "f32", seed=2)
UNIFORM_3D_FLOAT64 = Recipe("uniform", 3, "f64")
CLUSTERS_3D = Recipe("clusters", 3, "f32")
UNIFORM_8D = Recipe("uniform", 8, "f32")
CLUSTERS_8D = Recipe("clusters", 8, "f32")
UNIFORM_128D = Recipe("uniform", 128, "f32")
UNIFORM_128D_QUERIES = Recipe("uniform", 128, "f32", seed=2)
ORDERED_3D_FLOAT64 = Ordered("uniform", 3, "f64")
LATTICE_3D = Lattice("lattice", 3, "f32")
LOG_NORMAL_3D = LogNormal("log-normal", 3, "f32")
TWINS_3D = Twins("uniform", 3, "f32")
LIDAR = TiledScan("autzen_trim.las", 3, "f64")
GLOBE = Globe("uniform", 2, "f64")
