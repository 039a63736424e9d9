"""Progress, as a terminal would show it."""

import contextlib
import os
import pty
import re
import subprocess
import termios
import time

import pytest

ERASE = "\x1b[K"
ENDLESS = [
    "generate",
    "uniform",
    "-n",
    "1e12",
    "-d",
    1,
    "-o",
    "/dev/null",
    "--output-format",
    "npy",
]


class Terminal:
    def __init__(self, vicino, arguments, columns=80, kind="xterm", **options):
        self.master, slave = pty.openpty()
        termios.tcsetwinsize(slave, (24, columns))
        self.process = vicino.start(
            *arguments, stdout=slave, stderr=slave, env={"TERM": kind}, **options
        )
        os.close(slave)
        self.text = ""

    def read_until(self, pattern):
        while not re.search(pattern, self.text):
            self.text += os.read(self.master, 4096).decode()

    def final_screen(self):
        # Linux reports the end of a terminal's output as an error.
        with contextlib.suppress(OSError):
            while chunk := os.read(self.master, 1 << 16):
                self.text += chunk.decode()
        os.close(self.master)
        self.process.wait(60)
        return [overprint(line) for line in self.text.split("\n")]


def overprint(line):
    shown = ""
    for stroke in line.split("\r"):
        before, erased, after = stroke.partition(ERASE)
        shown = before + after if erased else stroke + shown[len(stroke) :]
    return shown


def test_the_bar_has_phase_rate_and_time_left_and_goes_away(vicino):
    terminal = Terminal(vicino, ENDLESS)
    terminal.read_until(r"\r\w+ +\[#*-+\] +0%  [\d.]+[kMG]? rows  [\d.]+[kMG]?/s  [\d:]+ left")
    terminal.process.terminate()
    assert terminal.final_screen() == [""]


@pytest.mark.parametrize("columns", [20, 64, 200])
def test_the_bar_never_wraps(vicino, columns):
    terminal = Terminal(vicino, ENDLESS, columns)
    terminal.read_until(re.escape(ERASE))
    terminal.process.terminate()
    terminal.final_screen()
    assert 0 < max(map(len, terminal.text.replace(ERASE, "").split("\r"))) < columns


@pytest.mark.parametrize(("ending", "status"), [(b"", 0), (b"oops,1\n", 1)])
def test_results_and_messages_do_not_run_into_the_bar(vicino, ending, status):
    """The input keeps coming until a bar is on the screen."""
    vicino("generate", "uniform", "-n", 1, "-d", 2, "-o", "query.npy")
    line = ["knn", "-", "query.npy", "-k", 2, "--memory", "64M"]
    terminal = Terminal(vicino, line, stdin=subprocess.PIPE, bufsize=0)
    given = b"x,y\n"
    terminal.process.stdin.write(given)
    os.set_blocking(terminal.master, False)
    while ERASE not in terminal.text:
        assert len(given) < 1 << 28
        rows = b"0.25000000000000000000,0.50000000000000000000\n" * 10_000
        terminal.process.stdin.write(rows)
        given += rows
        time.sleep(0.02)
        with contextlib.suppress(BlockingIOError):
            terminal.text += os.read(terminal.master, 4096).decode()
    os.set_blocking(terminal.master, True)
    terminal.process.stdin.write(ending)
    terminal.process.stdin.close()
    plain = vicino(*line, stdin=given + ending, status=status)
    assert terminal.final_screen() == (plain.stderr + plain.stdout).split("\n")


def test_without_a_terminal_progress_is_plain_lines_on_request(vicino, points):
    line = ["knn", "points.npy", "-k", 1, "-o", "out.csv"]
    assert vicino(*line).stderr == ""
    assert Terminal(vicino, line, kind="dumb").final_screen() == [""]
    assert re.fullmatch(r"(vicino: \w+ [ -~]*rows[ -~]*\n)+", vicino(*line, "--progress").stderr)
