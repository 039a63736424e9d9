"""Writes strays.las to standard output: the scan of hillside.csv, with stray returns among it."""

import random
import struct
import sys

from make_hillside import SIDE, ground, returns

STRAYS = 40
UNCLASSIFIED, GROUND, HIGH_VEGETATION = 1, 2, 5
SCALE = 0.01
HEADER = struct.Struct("<4s20xBB32s32s4xHIIBHI5I3d3d6d")
# Point format 0: coordinates, intensity, the return's numbers, and the class.
RECORD = struct.Struct("<3iHBB4x")
ONLY_RETURN = 0b001_001


def main() -> None:
    draw = random.Random(2).random
    points = [(x, y, z, HIGH_VEGETATION if in_tree else GROUND) for x, y, z, in_tree in returns()]
    for number in range(STRAYS):
        x, y = SIDE * draw(), SIDE * draw()
        # Birds and haze lie above, and returns that were reflected twice below.
        height = 24 + 20 * draw() if number % 4 else -8 - 8 * draw()
        points.insert(int(len(points) * draw()), (x, y, ground(x, y) + height, UNCLASSIFIED))
    rows = [(*(round(value / SCALE) for value in point[:3]), point[3]) for point in points]
    axes = list(zip(*rows, strict=True))[:3]
    bounds = [end(values) * SCALE for values in axes for end in (max, min)]
    names = b"LASF", 1, 2, b"simulation", b"make_strays.py"
    layout = HEADER.size, HEADER.size, 0, 0, RECORD.size
    counts = len(rows), len(rows), 0, 0, 0, 0
    output = sys.stdout.buffer
    output.write(HEADER.pack(*names, *layout, *counts, *[SCALE] * 3, 0, 0, 0, *bounds))
    output.writelines(RECORD.pack(x, y, z, 0, ONLY_RETURN, kind) for x, y, z, kind in rows)


if __name__ == "__main__":
    main()
