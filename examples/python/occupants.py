"""Occupants in Mesa move through the example building, whose heaters run only where somebody is."""

import math
from typing import Any

import mesa
import numpy as np

import mecsyco

ROOMS = range(1, 12)
# Seconds between two steps of the occupants.
PERIOD = 600
# Kelvin. Below this, an occupant looks for a warmer room.
TOO_COLD = 289.15


class Occupant(mesa.Agent):  # type: ignore[misc]
    def __init__(self, office: "Office") -> None:
        super().__init__(office)
        self.room = self.random.choice(ROOMS)

    def step(self) -> None:
        temperatures = self.model.temperatures
        if temperatures[self.room] < TOO_COLD:
            self.room = max(ROOMS, key=lambda room: temperatures[room])
        elif self.random.random() < 0.05:
            self.room = self.random.choice(ROOMS)


class Office(mesa.Model):  # type: ignore[misc]
    """The Mesa model. It knows nothing of mecsyco."""

    def __init__(self, people: int, seed: int) -> None:
        super().__init__(rng=seed)
        self.temperatures = dict.fromkeys(ROOMS, 293.15)
        Occupant.create_agents(self, people)

    def step(self) -> None:
        self.agents.shuffle_do("step")


class Occupants(mecsyco.Model):
    """Wraps the Mesa model: it stores the temperatures as they come, and takes one step in each period."""

    inputs = [mecsyco.Port(f"temperature{room}", unit="K") for room in ROOMS]
    outputs = [mecsyco.Port(f"empty{room}", "boolean") for room in ROOMS]
    # It acts only at its own steps, however soon an input comes.
    least_delay = math.inf

    def __init__(self, people: int, seed: int) -> None:
        self.people = people
        self.seed = seed

    def init(self, time: float, inputs: dict[str, Any]) -> dict[str, Any]:
        self.office = Office(self.people, self.seed)
        self.next = time
        return {port.name: False for port in self.outputs}

    def external(self, time: float, port: str, value: Any, slope: float) -> None:
        self.office.temperatures[int(port.removeprefix("temperature"))] = value

    def internal(self, time: float) -> None:
        self.office.step()
        occupied = {occupant.room for occupant in self.office.agents}
        for room in ROOMS:
            self.send(f"empty{room}", room not in occupied)
        self.next = time + PERIOD


def kilowatt_hours(result: mecsyco.Result) -> float:
    watts = np.sum([result[f"R{room}Pow"] for room in ROOMS], axis=0)
    return float(watts[:-1] @ np.diff(result["time"])) / 3.6e6


def main() -> None:
    scenario = mecsyco.Scenario("example:building")
    scenario.add("occupants", Occupants, people=4, seed=1)
    scenario.link("building.R{1..11}Temp", "occupants.temperature{1..11}")
    scenario.link("occupants.empty{1..11}", "building.blackout{1..11}")
    building = mecsyco.load(scenario)

    print(f"All rooms heated: {kilowatt_hours(mecsyco.simulate('example:building')):.1f} kWh")
    for people in (1, 4, 30):
        energy = kilowatt_hours(building.simulate(start_values={"people": people}))
        print(f"Only occupied rooms, with people={people}: {energy:.1f} kWh")


if __name__ == "__main__":
    main()
