"""Makes a Python class a model of a mecsyco scenario.

Subclass `Model`. The keys of the model in the scenario arrive as the arguments of `__init__`. With the
package `mecsyco`, give the class to `Scenario.add`. To run it as a program instead, copy this file beside
your own as `mecsyco_model.py`, which needs nothing else, and end your script with `run(YourModel)`. There
`print` goes to standard error.
"""

from __future__ import annotations

import json
import math
import os
import sys
import traceback
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

PROTOCOL = 1


@dataclass(frozen=True)
class Port:
    """An input or an output of a `Model`."""

    name: str
    type: Literal["real", "integer", "boolean", "string"] = "real"
    unit: str | None = None
    # It changes between events, along the slope of the latest one.
    continuous: bool = False
    # The initial value of this output depends on the initial inputs.
    feedthrough: bool = False


class Model:
    """A DEVS model. Each method may set `next`, the time of the next call of `internal`."""

    inputs: Sequence[Port] = ()
    outputs: Sequence[Port] = ()
    # The seconds in one unit of its time.
    time_unit: float = 1
    # The least time from an input to an output that it causes; infinite if it keeps to its own steps.
    least_delay: float = 0
    next: float = math.inf
    # In `internal`: no input comes up to this time unless the model sends. Results must not depend on it.
    horizon: float = 0
    _reply: dict[str, Any]

    def init(self, time: float, inputs: dict[str, Any]) -> dict[str, Any]:
        """Sets the state at the start, and returns the initial outputs. It may be called again."""
        return {}

    def external(self, time: float, port: str, value: Any, slope: float) -> None:
        """Takes an input. To answer at once, set `next` to `time`."""

    def internal(self, time: float) -> None:
        """Handles the event that is due. `next` is infinite until this sets it."""

    def send(self, port: str, value: Any, slope: float | None = None, *, jump: bool | None = None) -> None:
        """Sends an output, from `internal`. With a slope it is a point on a curve, which may `jump` there."""
        output = {"port": port, "value": _plain(value), "slope": _plain(slope), "jump": _plain(jump)}
        self._reply.setdefault("outputs", []).append(output)

    def log(self, detail: str) -> None:
        """Lists an event in the events file, from `internal`."""
        self._reply.setdefault("events", []).append(detail)

    def warn(self, message: str) -> None:
        """Shows the user a warning, from `internal`."""
        self._reply.setdefault("warnings", []).append(message)

    def end_run(self) -> None:
        """Ends the whole run at this time, from `internal`."""
        self._reply["end"] = True


def _plain(value: Any) -> Any:
    """JSON has no numbers that are not finite, and knows none of NumPy's types."""
    value = value.item() if hasattr(value, "item") else value
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _finite(time: float) -> Any:
    return None if time == math.inf else _plain(time)


def _describe(model: Model) -> dict[str, Any]:
    return {
        "protocol": PROTOCOL,
        "inputs": [asdict(port) for port in model.inputs],
        "outputs": [asdict(port) for port in model.outputs],
        "time_unit": model.time_unit,
        "least_delay": _finite(model.least_delay),
    }


def _answer(model: Model, request: dict[str, Any], reals: set[str]) -> dict[str, Any]:
    def typed(port: str, value: Any) -> Any:
        return float(value) if port in reals else value

    model._reply = {}
    time = request["time"]
    if request["call"] == "init":
        values = model.init(time, {port: typed(port, value) for port, value in request["inputs"].items()})
        model._reply["values"] = {port: _plain(value) for port, value in (values or {}).items()}
    elif request["call"] == "external":
        port = request["port"]
        model.external(time, port, typed(port, request["value"]), float(request["slope"]))
    else:
        model.next = math.inf
        model.horizon = math.inf if request["horizon"] is None else request["horizon"]
        model.internal(time)
    return {"next": _finite(model.next), **model._reply}


def error_text(error: BaseException) -> str:
    """An exception of a model, and the place where it was raised."""
    text = f"{type(error).__name__}: {error}"
    place = traceback.extract_tb(error.__traceback__)[-1]
    if place.filename != __file__:
        text += f" ({os.path.basename(place.filename)}:{place.lineno})"
    return text


class Dialogue:
    """The answers of one model to the calls of mecsyco, each a line of JSON."""

    def __init__(self, make: Callable[..., Model]) -> None:
        self._make = make
        self._model = Model()
        self._reals: set[str] = set()

    def answer(self, line: str | bytes) -> str:
        request = json.loads(line)
        if request["call"] != "describe":
            return json.dumps(_answer(self._model, request, self._reals))
        self._model = self._make(**request["parameters"])
        self._reals = {port.name for port in self._model.inputs if port.type == "real"}
        return json.dumps(_describe(self._model))

    def refusal(self, error: BaseException) -> str:
        """The answer when `answer` has raised."""
        return json.dumps({"error": error_text(error)})


def run(make: Callable[..., Model]) -> None:
    """Answers the calls of mecsyco until the run ends."""
    # Whatever else prints, also in a C library, must not get among the answers.
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    dialogue = Dialogue(make)
    for line in sys.stdin.buffer:
        try:
            text = dialogue.answer(line)
        except Exception as error:
            text = dialogue.refusal(error)
        print(text, file=answers, flush=True)
