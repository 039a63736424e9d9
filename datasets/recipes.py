"""The benchmark sets. Each is made on demand, at any size, and is the same on every machine."""

import subprocess
from dataclasses import dataclass
from pathlib import Path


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


UNIFORM_3D = Recipe("uniform", 3, "f32")
UNIFORM_3D_QUERIES = Recipe("uniform", 3, "f32", seed=2)
UNIFORM_3D_FLOAT64 = Recipe("uniform", 3, "f64")
CLUSTERS_3D = Recipe("clusters", 3, "f32")
