"""Turns Parquet, Arrow or LAZ into CSV that the `vicino` command reads, in bounded memory.

python3 -m vicino.convert scan.laz | vicino knn - -k 10
"""

import argparse
import signal
import sys

from . import Error, stream


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python3 -m vicino.convert",
        description="Write the points of Parquet, GeoParquet, Arrow or LAZ files as CSV.",
    )
    parser.add_argument("files", nargs="+", metavar="FILE")
    parser.add_argument("-o", "--output", default="-", help="default: standard output")
    parser.add_argument("--columns", metavar="LIST", help="the coordinates, as for vicino")
    parser.add_argument("--id", metavar="COL", help="a column of names to carry along")
    parser.add_argument("--keep", metavar="COLS", help="further columns to carry along")
    given = parser.parse_args()
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    try:
        # The shortest text of a float32 would be read back as another float64.
        points = stream.points(
            given.files, columns=given.columns, id_column=given.id, keep=given.keep, dtype="float64"
        )
        points.save(given.output, raw_text=True)
    except (Error, OSError, ImportError) as error:
        sys.exit(f"vicino.convert: {error}")
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


if __name__ == "__main__":
    main()
