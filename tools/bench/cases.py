"""The table of benchmark cases. Each is a join from .npy files to .npy arrays."""

import math
from dataclasses import dataclass, replace

import recipes
from recipes import Recipe
from space import Space

MIB = 1 << 20


@dataclass(frozen=True)
class Case:
    name: str
    title: str
    data: Recipe
    points: int = 10_000_000
    # None makes it a self-join.
    queries: Recipe | None = None
    queries_per_point: float = 1
    k: int = 10
    # Makes it a radius join, in which a point has about k matches. For uniform points in 3-D.
    by_radius: bool = False
    space: Space = Space()  # noqa: RUF009 - it is frozen
    memory: int = 256 * MIB
    # Further options, of both the join and `vicino build`.
    options: tuple[str, ...] = ()
    peers: tuple[str, ...] = ("pykdtree", "scipy")
    # Values of --method that run beside vicino's own choice.
    methods: tuple[str, ...] = ()
    # Targets: the least speed-up over the fastest peer; the most time per point, as a multiple of
    # that of the case named; the most bytes of index per point; the most time, as a multiple of the
    # best method's; and the most megabytes that one query reads from a cold index.
    speedup: float | None = None
    slowdown: tuple[float, str] | None = None
    index_bytes: float | None = None
    regret: float | None = None
    cold_megabytes: float | None = None
    runs_by_default: bool = False

    @property
    def query_count(self) -> int:
        return max(1, round(self.points * self.queries_per_point))

    @property
    def radius(self) -> float:
        return math.cbrt(self.k / self.points / (4 / 3 * math.pi))

    @property
    def question(self) -> list[str]:
        """The options that vicino and the peers share."""
        reach = ["-r", repr(self.radius)] if self.by_radius else ["-k", str(self.k)]
        return [*reach, *self.space.options]

    def scaled(self, factor: float) -> "Case":
        return replace(self, points=max(self.k + 1, round(self.points * factor)))


def method_case(shape: str, dimensions: int) -> Case:
    data = (recipes.Surface if shape == "surface" else Recipe)("uniform", dimensions, "f32")
    return Case(
        f"auto-{shape}-{dimensions}",
        f"{dimensions}-D float32, {shape}",
        data,
        points=200_000,
        queries=replace(data, seed=2),
        # Where the trees do no better than a scan, fewer queries keep the slowest run short.
        queries_per_point=0.05 if shape == "uniform" and dimensions > 8 else 0.5,
        peers=(),
        methods=("kd", "vp", "brute"),
        regret=1.25,
    )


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
        Case(
            "cold-query",
            "3-D float32, uniform, one query",
            recipes.UNIFORM_3D,
            points=100_000_000,
            queries=recipes.UNIFORM_3D_QUERIES,
            queries_per_point=0,
            peers=(),
            cold_megabytes=1,
        ),
        Case(
            "periodic",
            "3-D float32, uniform",
            recipes.UNIFORM_3D,
            space=Space(period=1),
            peers=("scipy",),
            speedup=10,
        ),
        Case(
            "periodic-8d",
            "8-D float32, uniform",
            recipes.UNIFORM_8D,
            points=500_000,
            space=Space(period=1),
            peers=("scipy",),
            speedup=3,
        ),
        Case(
            "haversine",
            "even over the globe",
            recipes.GLOBE,
            points=2_000_000,
            space=Space(on_globe=True),
            peers=("balltree",),
            speedup=20,
        ),
        Case(
            "vp",
            "8-D float32, clustered",
            recipes.CLUSTERS_8D,
            points=1_000_000,
            options=("--tree", "vp"),
            peers=("balltree",),
            speedup=5,
        ),
        Case(
            "128d",
            "128-D float32, uniform, a hundredth as many queries",
            recipes.UNIFORM_128D,
            points=1_000_000,
            queries=recipes.UNIFORM_128D_QUERIES,
            queries_per_point=0.01,
            peers=("faiss",),
            speedup=1,
        ),
        Case(
            "radius",
            "3-D float32, uniform, about 30 matches each",
            recipes.UNIFORM_3D,
            points=5_000_000,
            k=30,
            by_radius=True,
            peers=("scipy",),
            speedup=5,
        ),
        *(
            method_case(shape, 2**power)
            for shape in ("uniform", "surface")
            for power in range(1, 8)
        ),
    ]
}
