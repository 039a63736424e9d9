"""The table of benchmark cases. Each is a join from .npy files to two .npy arrays."""

from dataclasses import dataclass, replace

import recipes
from recipes import Recipe

MIB = 1 << 20


@dataclass(frozen=True)
class Case:
    name: str
    title: str
    data: Recipe
    points: int = 10_000_000
    # As many queries as points. None makes it a self-join.
    queries: Recipe | None = None
    k: int = 10
    memory: int = 256 * MIB
    # Further options of `vicino knn`.
    options: tuple[str, ...] = ()
    peers: tuple[str, ...] = ("pykdtree", "scipy")
    # Targets: the least speed-up over the fastest peer; the most time per point, as a multiple of
    # that of the case named; and the most bytes of index per point.
    speedup: float | None = None
    slowdown: tuple[float, str] | None = None
    index_bytes: float | None = None
    runs_by_default: bool = False

    def scaled(self, factor: float) -> "Case":
        return replace(self, points=max(self.k + 1, round(self.points * factor)))


CASES = {
    case.name: case
    for case in [
        Case(
            "headline",
            "3-D float32, uniform",
            recipes.UNIFORM_3D,
            speedup=10,
            index_bytes=21,
            runs_by_default=True,
        ),
        Case(
            "out-of-core",
            "3-D float32, uniform",
            recipes.UNIFORM_3D,
            points=100_000_000,
            memory=64 * MIB,
            peers=(),
            slowdown=(1.5, "headline"),
            index_bytes=21,
            runs_by_default=True,
        ),
        Case("clusters", "3-D float32, clustered", recipes.CLUSTERS_3D),
        Case("float64", "3-D float64, uniform", recipes.UNIFORM_3D_FLOAT64),
        Case(
            "two-set",
            "3-D float32, uniform, as many queries",
            recipes.UNIFORM_3D,
            queries=recipes.UNIFORM_3D_QUERIES,
        ),
    ]
}
