"""Fits the stiffness of two springs to a noisy measurement, with SciPy."""

import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

import mecsyco

# The neighbour of the mass is pushed aside, held, and let back.
PUSH = {"time": [0, 0.5, 4, 4.5], "xOther": [0, 1, 1, 0]}
NOISE = 0.02


def fit(mass: mecsyco.System, measured: NDArray[np.float64]) -> NDArray[np.float64]:
    def residuals(stiffness: NDArray[np.float64]) -> NDArray[np.float64]:
        result = mass.simulate(start_values={"k": stiffness[0], "kc": stiffness[1]})
        place: NDArray[np.float64] = result["x"]
        return place - measured

    # The step of the differences must be well above the solver's tolerance.
    best: NDArray[np.float64] = least_squares(residuals, x0=[2.0, 4.0], bounds=(0.1, 20), diff_step=1e-4).x
    return best


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        mecsyco.examples(folder)
        mass = mecsyco.load(Path(folder, "mass.fmu"), inputs=PUSH, stop_time=8, tolerance=1e-8)
    exact = mass.simulate(start_values={"k": 3.0, "kc": 2.5})["x"]
    measured = exact + np.random.default_rng(1).normal(scale=NOISE, size=len(exact))
    k, kc = fit(mass, measured)
    print(f"k = {k:.2f} N/m, kc = {kc:.2f} N/m")


if __name__ == "__main__":
    main()
