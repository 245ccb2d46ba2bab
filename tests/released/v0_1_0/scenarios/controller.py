"""The controller of the smart-heating use case (Camus et al. 2016, section 9.2), as an external model."""

import math
from dataclasses import dataclass
from typing import Any

from mecsyco_model import Model, Port, run


@dataclass
class Controller(Model):
    """Switches heaters off while the building draws too much, and on again when their rooms are cold."""

    rooms: int = 11
    time: float = 30
    period: float = 60
    min_temperature: float = 288.15
    max_power: float = 735
    heater_power: float = 230 * 230 / 72

    def __post_init__(self) -> None:
        self.numbers = range(1, self.rooms + 1)
        self.inputs = [Port(f"temp{room}", unit="K") for room in self.numbers]
        self.inputs += [Port(f"pow{room}", unit="W") for room in self.numbers]
        self.outputs = [Port(f"blackout{room}", "boolean") for room in self.numbers]
        # It acts only at its own steps, however soon an input comes.
        self.least_delay = math.inf

    def init(self, time: float, inputs: dict[str, Any]) -> dict[str, Any]:
        self.latest = {port.name: 293.15 if port.unit == "K" else 0.0 for port in self.inputs} | inputs
        self.disabled: set[int] = set()
        self.step = max(0, math.ceil((time - self.time) / self.period))
        self.next, self.has_started = time, False
        return {port.name: False for port in self.outputs}

    def external(self, time: float, port: str, value: Any, slope: float) -> None:
        self.latest[port] = value

    def internal(self, time: float) -> None:
        if not self.has_started:
            self.has_started = True
            for port in self.outputs:
                self.send(port.name, False)
        if time >= self.time + self.step * self.period:
            self.decide()
            self.step += 1
        self.next = self.time + self.step * self.period

    def order(self, room: int, disable: bool) -> None:
        (self.disabled.add if disable else self.disabled.discard)(room)
        self.send(f"blackout{room}", disable)
        self.log(f"{'disable' if disable else 'enable'} room {room}")

    def decide(self) -> None:
        total = 0.0
        for room in self.numbers:
            total += self.latest[f"pow{room}"]
        for room in sorted(self.disabled):
            if self.latest[f"temp{room}"] <= self.min_temperature:
                self.order(room, False)
                total += self.heater_power
        if total >= self.max_power:
            drawing = [room for room in self.numbers if self.latest[f"pow{room}"] > 0]
            # Rounding makes a tie of mirror rooms, whose temperatures differ by noise alone.
            drawing.sort(key=lambda room: -math.floor(self.latest[f"temp{room}"] * 100 + 0.5))
            for room in drawing[: int((total - self.max_power) / self.heater_power) + 1]:
                self.order(room, True)


if __name__ == "__main__":
    run(Controller)
