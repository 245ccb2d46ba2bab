"""Compares solvers at equal measured error."""

import json
import math
import subprocess
from collections.abc import Sequence
from typing import Any

from measuring import MECSYCO

# The error and the seconds of one solver's runs, from its loosest setting to its tightest.
Curve = list[tuple[float, float]]


def mecsyco(*arguments: object) -> str:
    command = [str(word) for word in [MECSYCO, *arguments]]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def statistics(*arguments: object) -> Any:
    return json.loads(mecsyco("simulate", *arguments, "--stats-file", "-"))


def each(option: str, values: Sequence[object]) -> list[object]:
    return [word for value in values for word in [option, value]]


def curves(target: object, *options: object, measure: str = "error") -> dict[str, Curve]:
    found: dict[str, Curve] = {}
    for run in json.loads(mecsyco("compare", target, "--json", *options))["runs"]:
        points = found.setdefault(run["solver"], [])
        if run.get(measure) is not None:
            points.append((max(run[measure], 1e-300), run["wall_seconds"]))
    return found


def seconds_at(curve: Curve, level: float) -> float:
    """The time for an error of `level`, or infinity. A lucky setting does not count: all tighter ones
    must do as well. Between two settings it is interpolated on logarithmic scales."""
    misses = [place for place, (error, _) in enumerate(curve) if error > level]
    if not curve or (misses and misses[-1] == len(curve) - 1):
        return math.inf
    if not misses:
        return min(seconds for _, seconds in curve)
    (above, faster), (below, slower) = curve[misses[-1] : misses[-1] + 2]
    # A run that has blown up says nothing of where the curve goes.
    share = math.log(above / level) / math.log(above / below) if above < 100 * level else 1
    return float(faster * (slower / faster) ** share)


def best(found: dict[str, Curve], level: float, solvers: Sequence[str]) -> tuple[float, str]:
    return min((seconds_at(found[solver], level), solver) for solver in solvers)
