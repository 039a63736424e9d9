"""Prints hillside.csv: a simulated laser scan of a wooded hill, in metres."""

import math
import random
from collections.abc import Iterator

POINTS = 5000
TREES = 25
SIDE = 100.0
CROWN_RADIUS = 4.0


def ground(x: float, y: float) -> float:
    hill = 18 * math.exp(-((x - 60) ** 2 + (y - 45) ** 2) / 1400)
    return 120 + hill + 0.6 * math.sin(x / 7) * math.cos(y / 9)


def returns() -> Iterator[tuple[float, float, float, bool]]:
    """Each point, and whether it is in a tree."""
    # random() is the one method whose sequence Python keeps from version to version.
    draw = random.Random(1).random
    trees = [(SIDE * draw(), SIDE * draw(), 8 + 10 * draw()) for _ in range(TREES)]
    for _ in range(POINTS):
        x, y = SIDE * draw(), SIDE * draw()
        crown = max(
            height * (1 - math.hypot(x - east, y - north) / CROWN_RADIUS)
            for east, north, height in trees
        )
        z = ground(x, y) + max(crown, 0) + 0.1 * (draw() - 0.5)
        yield x, y, z, crown > 0


def main() -> None:
    print("x,y,z")
    for x, y, z, _ in returns():
        print(f"{x:.2f},{y:.2f},{z:.2f}")


if __name__ == "__main__":
    main()
