"""Tries a built command and the installed Python package, on any platform and with no compiler.

smoke_test.py MECSYCO
"""

import csv
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import mecsyco

BALL = "example:bouncing-ball"
# The ball's drag is 0.1 per second, and nothing else acts on its horizontal speed.
SHARE_LEFT_AFTER_10_S = math.exp(-1)


def check_speed(final: float, start: float) -> None:
    assert math.isclose(final, start * SHARE_LEFT_AFTER_10_S, rel_tol=1e-5), final


def try_command(program: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:

        def rows(arguments: str) -> list[dict[str, str]]:
            command = [*program, *arguments.split(), "--output-file", "-"]
            printed = subprocess.check_output(command, cwd=folder, text=True, timeout=120)
            return list(csv.DictReader(printed.splitlines()))

        assert rows("simulate example:smart-heating --report heating.html")[-1]["time"] == "86400"
        assert Path(folder, "heating.html").is_file()
        check_speed(float(rows(f"simulate {BALL}")[-1]["ball.vx"]), 0.5)
        # These two start further processes.
        check_speed(float(rows(f"sweep {BALL} --vary vx=0.3,0.4")[-1]["ball.vx"]), 0.4)
        masses = "simulate example:two-masses"
        assert rows(f"{masses} --processes 2") == rows(masses)


def try_package() -> None:
    ball = mecsyco.load(BALL)
    check_speed(ball.simulate()["ball.vx"][-1], 0.5)
    result = ball.sweep([{"vx": 0.3}, {"vx": 0.4}])[1]
    assert isinstance(result, mecsyco.Result), result
    check_speed(result["ball.vx"][-1], 0.4)


if __name__ == "__main__":
    try_command([str(Path(sys.argv[1]).resolve())])
    try_package()
    try_command([sys.executable, "-m", "mecsyco"])
    print("the command and the package work")
