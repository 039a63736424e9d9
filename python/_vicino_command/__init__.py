"""The `vicino` command of the wheel, which replaces Python with the native program.

It stands outside the package because importing NumPy would add to the start-up time and the peak
memory of every run.
"""

import os
import signal
import sys
from importlib.util import find_spec


def main() -> None:
    package = find_spec("vicino")
    # Python ignores these, and the program would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    # The converter is in this environment, which need not be the first on the PATH.
    if not os.environ.get("VICINO_PYTHON"):
        os.environ["VICINO_PYTHON"] = sys.executable
    for folder in (package and package.submodule_search_locations) or ():
        program = f"{folder}/native/vicino"
        if os.access(program, os.X_OK):
            os.execv(program, ["vicino", *sys.argv[1:]])
    sys.exit("vicino: the package has lost its program: install it again")
