"""A predictive controller that tries each plan on the model itself, by saving and restoring the run."""

import itertools
import tempfile
from pathlib import Path

import mecsyco

GOAL = 0.5
STEP = 0.25
# A plan has a push for the next step, and one for the rest of the horizon.
PUSHES = [step / 16 for step in range(17)]
HORIZON = 4


def cost(run: mecsyco.Run, first: float, later: float) -> float:
    total = 0.0
    for push in [first] + [later] * (HORIZON - 1):
        run.set({"xOther": push})
        run.advance_to(run.time + STEP)
        place, speed = run.get(["x", "v"])
        total += (place - GOAL) ** 2 + 0.05 * speed**2
    return total


def best_push(run: mecsyco.Run) -> float:
    now = run.save()
    costs = {}
    for plan in itertools.product(PUSHES, repeat=2):
        costs[plan] = cost(run, *plan)
        run.restore(now)
    first, _ = min(costs, key=lambda plan: costs[plan])
    return first


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        mecsyco.examples(folder)
        mass = mecsyco.load(Path(folder, "mass.fmu"))
    # Restoring also takes back the rows, so the result has none of the trials.
    with mass.start(record=True) as run:
        for step in range(1, 25):
            run.set({"xOther": best_push(run)})
            run.advance_to(step * STEP)
    place = run.result["x"]
    print(f"The mass overshoots to {place.max():.2f} m, and settles at {place[-1]:.2f} m.")


if __name__ == "__main__":
    main()
