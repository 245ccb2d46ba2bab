"""Runs the command and whole scripts in other processes, and compares results."""

import csv
import os
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np

PROJECT = Path(__file__).resolve().parents[2]
# The command as Cargo builds it, and not the one in the package.
COMMAND = os.environ.get("MECSYCO", PROJECT / "target/debug/mecsyco")


def command(*arguments, program=(COMMAND,)):
    run = subprocess.run([*program, *map(str, arguments)], capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stderr
    return run.stdout


def columns_of(path):
    with open(path, newline="") as file:
        header, *rows = csv.reader(file)
    return {name: [row[place] for row in rows] for place, name in enumerate(header)}


def assert_same_bits(result, other):
    assert result.keys() == other.keys()
    for name in result:
        assert result[name].tobytes() == other[name].tobytes(), name
    assert result.events.tolist() == other.events.tolist()


def swing(times, k=1.0, start=1.0):
    """The example mass, let go at `start` with its neighbour at rest."""
    return start * np.cos(np.sqrt(k + 4) * np.asarray(times))


def start_script(text, *arguments, **options):
    Path("script.py").write_text(textwrap.dedent(text))
    words = [sys.executable, "script.py", *map(str, arguments)]
    return subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def script(text, *arguments, **options):
    """What a script prints. It must succeed."""
    process = start_script(text, *arguments, **options)
    output, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    return output


def interrupted_script(text, *arguments):
    """What a script prints after the line `ready`, at which it gets Ctrl-C."""
    # A shell has its background jobs ignore Ctrl-C, and Python would keep to that.
    handling = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    process = start_script(handling + text, *arguments)
    try:
        assert process.stdout.readline() == "ready\n", process.communicate()
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=30)
    finally:
        process.kill()
    assert process.returncode == 0, errors
    return output


def eventually(has_happened):
    deadline = time.monotonic() + 60
    while not has_happened():
        assert time.monotonic() < deadline, "it has not happened"
        time.sleep(0.01)
