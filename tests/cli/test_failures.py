"""Bad input, full disks, signals and closed pipes: a clear end, and nothing left behind."""

import io
import os
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

JOBS = {
    "build": "build out.vic {}",
    "knn-csv": "knn {} -k 3 -o out.csv",
    "knn-npy": "knn {} -k 3 -o out.npy --distances distances.npy",
}
every_job = pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def wait_until_blocked(process):
    """Until the process handles signals, which it does from the start of a job, and sleeps."""

    def is_blocked():
        assert process.poll() is None, process.stderr.read()
        lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
        status = dict(line.split(":", 1) for line in lines)
        return (
            "sleeping" in status["State"] and int(status["SigCgt"], 16) >> (signal.SIGTERM - 1) & 1
        )

    wait_until(is_blocked)


def start(vicino, *arguments, **options):
    """Undoes the ignoring of signals that the test run may have inherited."""
    return vicino.start(*arguments, wrapper=["env", "--default-signal"], **options)


def assert_dies_quietly(process, number):
    process.send_signal(number)
    assert process.wait(60) == -number
    assert process.stderr.read() == b""


@every_job
@pytest.mark.parametrize("fault", ["missing", "truncated", "nan", "text", "link-loop"])
def test_unreadable_input_is_named(vicino, points, tmp_path, job, fault):
    path = tmp_path / ("bad.csv" if fault == "text" else "bad.npy")
    if fault == "truncated":
        path.write_bytes((tmp_path / "points.npy").read_bytes()[:-5])
    elif fault == "nan":
        np.save(path, np.vstack([points, [[0, np.nan, 0]]]))
    elif fault == "text":
        path.write_text("x,y\n1,2\n3,4\n5,oops\n")
    elif fault == "link-loop":
        path.symlink_to(path)
    before = vicino.files()
    result = vicino(*job.format(path.name).split(), status=1)
    assert path.name in result.stderr.splitlines()[-1]
    assert vicino.files() == before


@every_job
@pytest.mark.parametrize("limit", [0, 10_000, 40_000])
def test_a_full_disk_is_a_clear_error(vicino, job, limit):
    np.save("points.npy", np.random.default_rng(1).random((5000, 3)))
    result = vicino(
        *job.format("points.npy").split(),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        status=1,
    )
    assert "File too large" in result.stderr
    assert vicino.files() == ["points.npy"]


@pytest.mark.parametrize("line", ["knn points.npy -k 1", "info a.vic", "--help"])
def test_standard_output_that_is_full_or_closed_is_an_error(vicino, points, line):
    vicino("build", "a.vic", "points.npy")
    with Path("/dev/full").open("wb") as full:
        assert "No space left" in vicino(*line.split(), stdout=full, status=1).stderr
    closed = vicino(*line.split(), preexec_fn=lambda: os.close(1), status=1)
    assert "standard output" in closed.stderr


def test_a_missing_temporary_directory_is_named(vicino, points):
    result = vicino("knn", "points.npy", "-k", 1, "--temp-dir", "nowhere", status=1)
    assert "nowhere" in result.stderr


def test_a_closed_pipe_ends_quietly(vicino, points):
    process = vicino.start("knn", "points.npy", "-k", 100)
    assert process.stdout.readline() == b"query,rank,neighbor,distance\n"
    process.stdout.close()
    assert process.wait(60) == -signal.SIGPIPE
    assert process.stderr.read() == b""


@pytest.mark.parametrize(
    "line",
    [
        "radius a.vic -r 0.1",
        "box a.vic --min 0,0,0",
        "pairs a.vic -n 5",
        "classify points.npy --target 3 -k 1",
        "regress points.npy --target 3 -k 1",
        "entropy a.vic",
        "mi a.vic --x 1 --y 2",
        "transfer-entropy a.vic --source 1 --target 2 --json",
        "append a.vic points.npy --json",
        "delete a.vic --min 0.5,0,0 --json",
        "compact a.vic --json",
        "info a.vic",
        "export a.vic",
        "generate normal -n 1e12 -d 2",
        "plot a.vic",
        "knn --help",
        "--version",
    ],
)
def test_every_command_ends_quietly_when_nobody_reads(vicino, points, line):
    vicino("build", "a.vic", "points.npy")
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        result = vicino(*line.split(), "--quiet", stdout=pipe, status=-signal.SIGPIPE)
    assert result.stderr == ""


@every_job
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_signal_while_waiting_for_input_leaves_nothing(vicino, job, number):
    process = start(vicino, *job.format("-").split(), stdin=subprocess.PIPE)
    process.stdin.write(b"x,y\n" + b"0.25,0.5\n" * 200_000)
    process.stdin.flush()
    wait_until_blocked(process)
    assert_dies_quietly(process, number)
    assert vicino.files() == []


def test_a_signal_while_waiting_to_write_ends_the_process(vicino, points):
    process = start(vicino, "knn", "points.npy", "-k", 100)
    process.stdout.readline()
    wait_until_blocked(process)
    assert_dies_quietly(process, signal.SIGINT)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.parametrize(
    ("job", "phase"), [("build", "building"), ("knn-npy", "building"), ("knn-npy", "searching")]
)
def test_a_signal_in_mid_work_leaves_nothing(vicino, tmp_path, job, phase, number):
    vicino("generate", "uniform", "-n", "1e6", "-d", 3, "-o", "points.npy")
    (tmp_path / "out.npy").write_text("the previous result")
    (tmp_path / "scratch").mkdir()
    before = vicino.files()
    options = ["--memory", "32M", "--threads", 1, "--temp-dir", "scratch", "--progress"]
    process = start(vicino, *JOBS[job].format("points.npy").split(), *options)
    assert any(phase.encode() in line for line in process.stderr)
    process.send_signal(number)
    assert process.wait(60) == -number
    assert vicino.files() == before
    assert (tmp_path / "out.npy").read_text() == "the previous result"


def test_a_hangup_is_ignored_under_nohup(vicino):
    process = vicino.start("knn", "-", "-k", 1, wrapper=["nohup"], stdin=subprocess.PIPE)
    wait_until_blocked(process)
    process.send_signal(signal.SIGHUP)
    results, _ = process.communicate(b"x,y\n0,0\n0,0.5\n", timeout=60)
    assert process.returncode == 0
    assert results.endswith(b"1,1,0,0.5\n")


@pytest.mark.parametrize(
    ("command", "bytes_a_point"), [("build a.vic -", 16), ("knn - -k 3 -o a.npy", 40)]
)
def test_a_job_too_large_for_any_disk_says_so_before_reading(vicino, command, bytes_a_point):
    header = io.BytesIO()
    shape = {"descr": "<f4", "fortran_order": False, "shape": (2**50, 2)}
    np.lib.format.write_array_header_1_0(header, shape)
    result = vicino(*command.split(), "--temp-dir=.", stdin=header.getvalue() + bytes(80), status=1)
    assert f"needs at least {bytes_a_point} PiB of disk space in ./" in result.stderr
    assert not vicino.files()
