"""The benchmark sets. Each is made on demand, at any size, from a seed."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class Recipe:
    """Points from `vicino generate`, which come in random order."""

    distribution: str
    dimensions: int
    dtype: str
    seed: int = 1

    @property
    def bytes_per_point(self) -> int:
        return self.dimensions * (4 if self.dtype == "f32" else 8)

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


UNIFORM_3D = Recipe("uniform", 3, "f32")
UNIFORM_3D_QUERIES = Recipe("uniform", 3, "f32", seed=2)
UNIFORM_3D_FLOAT64 = Recipe("uniform", 3, "f64")
CLUSTERS_3D = Recipe("clusters", 3, "f32")
UNIFORM_8D = Recipe("uniform", 8, "f32")
CLUSTERS_8D = Recipe("clusters", 8, "f32")
UNIFORM_128D = Recipe("uniform", 128, "f32")
UNIFORM_128D_QUERIES = Recipe("uniform", 128, "f32", seed=2)
GLOBE = Globe("uniform", 2, "f64")
