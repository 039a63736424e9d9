"""What scripts rely on, as released: each command's flags, and the exact output of a session.

Lines may be added to flags.txt and transcript.txt. A failing test leaves what the program does now
in its folder, to be compared with them and copied from.
"""

import re
from pathlib import Path

HERE = Path(__file__).parent


def assert_as_recorded(name, actual):
    Path(name).write_text(actual)
    assert actual == (HERE / name).read_text(), f"compare {HERE / name} with {Path(name).resolve()}"


def replay(vicino, line):
    """Standard output, then standard error behind "! ", then any status but 0."""
    run = vicino.shell(line)
    errors = re.sub(r"^(?=.)", "! ", run.stderr, flags=re.M)
    return run.stdout + errors + (f"[exit {run.status}]\n" if run.status else "")


def test_every_command_keeps_its_flags(vicino, commands):
    lines = []
    for command in sorted(commands):
        text = vicino("help", command).stdout
        flags = re.findall(r"^ {2,6}((?:-\w, )?--?\w[\w-]*(?: \S+)?)", text, re.M)
        lines += [text.splitlines()[0], *(f"  {flag}" for flag in sorted(flags))]
    assert_as_recorded("flags.txt", "\n".join(lines) + "\n")


def test_the_transcript_replays(vicino, commands):
    recorded = (HERE / "transcript.txt").read_text()
    assert set(re.findall(r"^\$ .*?vicino (\S+)", recorded, re.M)) >= set(commands)
    lines = re.findall(r"^\$ (.*)", recorded, re.M)
    assert_as_recorded("transcript.txt", "".join(f"$ {x}\n{replay(vicino, x)}" for x in lines))
