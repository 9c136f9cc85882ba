"""Output that cannot be written: one line, a failing exit status, and the work still done."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


def run(words, folder, unbuffered="", **streams):
    command = ["sh", "-c", f'exec "$0" -m hertzbank {words}', sys.executable]
    env = {**os.environ, "PYTHONUNBUFFERED": unbuffered}
    done = subprocess.run(
        command, cwd=folder, env=env, stderr=subprocess.PIPE, text=True, **streams
    )
    return done.returncode, done.stderr.splitlines()


@pytest.mark.parametrize(
    ("words", "unbuffered", "cause"),
    [
        ("init --json >/dev/full", "", "No space left on device"),
        ("init >/dev/full", "1", "No space left on device"),
        ("--version >&-", "", "Bad file descriptor"),
        ("--version", "1", "Broken pipe"),
        ("--help", "", "Broken pipe"),
    ],
)
def test_lost_output_is_one_line(tmp_path, words, unbuffered, cause):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as closed_pipe:
        status, [line] = run(words, tmp_path, unbuffered, stdout=closed_pipe)
    assert status == 2
    assert line.startswith(f"error: standard output: it cannot be written ({cause}). ")
    assert (tmp_path / "scenario.toml").exists() == words.startswith("init")


def test_the_status_tells_when_the_message_is_lost_too(tmp_path):
    assert run("--version >/dev/full 2>&1", tmp_path) == (2, [])
