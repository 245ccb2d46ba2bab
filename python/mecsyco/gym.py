"""A Gymnasium environment over a stepped run. It needs `pip install gymnasium`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._display import need
from ._errors import InputError
from ._functions import load
from ._native import Run
from ._options import StartValues
from ._paths import FilePath
from ._scenario import Scenario
from ._system import System
from ._variables import Variable

if TYPE_CHECKING:
    import gymnasium
else:
    gymnasium = need("gymnasium")

__all__ = ["Environment"]

# Names, or for each name its least and its greatest value.
Ranges: TypeAlias = Sequence[str] | Mapping[str, tuple[float, float]]


class Environment(gymnasium.Env[NDArray[np.float64], NDArray[Any]]):
    """A system as an environment for reinforcement learning.

        env = Environment("mass.fmu", actions={"force": (-1, 1)}, observations=["x", "v"], step_size=0.1,
                          reward=lambda values: -values["x"] ** 2, stop_time=20)

    Each step sets the inputs in `actions`, advances by `step_size` seconds, and reads the variables in
    `observations`. Both are names, or a dict with the range of each. Without one, a variable has the range
    that its FMU declares. Values beyond a range are clipped to it. The action space is a Box, or MultiBinary
    if all actions are Boolean.

    `reward` and `terminated` get a dict with `time`, the actions and the unclipped observations. It is also
    the `info` of each step. An episode is truncated at the stop time, and terminated if a model ends the run.

    `start_values` is a dict, or a function that makes one for each episode from the environment's random
    generator. `reset(options={"start_values": ...})` adds to it. The other keywords are those of `load`.
    """

    metadata: dict[str, Any] = {"render_modes": []}

    def __init__(
        self,
        target: FilePath | Scenario | System,
        *,
        actions: Ranges,
        observations: Ranges,
        step_size: float,
        reward: Callable[[dict[str, Any]], float],
        terminated: Callable[[dict[str, Any]], bool] | None = None,
        start_values: StartValues | Callable[[np.random.Generator], StartValues] | None = None,
        render_mode: None = None,
        **options: Any,
    ) -> None:
        if not 0 < step_size < math.inf:
            raise InputError(f"`step_size` must be a positive number, not {step_size}")
        self.system = target if isinstance(target, System) else load(target, **options)
        self._options = options if isinstance(target, System) else {}
        self._stop_time: float = options.get("stop_time") or self.system.info["stop_time"]
        self._step_size = step_size
        self._reward = reward
        self._terminated = terminated
        self._start_values = start_values
        self._actions = _Vector(self.system, actions)
        self._observations = _Vector(self.system, observations)
        for variable in self._actions.variables.values():
            if variable.causality not in ("input", "parameter"):
                raise InputError(
                    f"`{variable.name}` cannot be an action; its causality is {variable.causality}"
                )
        if all(variable.type == "Boolean" for variable in self._actions.variables.values()):
            self.action_space = gymnasium.spaces.MultiBinary(len(self._actions.low))
        else:
            self.action_space = self._actions.box(np.float32)
        self.observation_space = self._observations.box(np.float64)
        self.run: Run | None = None
        """The run of the present episode."""
        self._start_time = 0.0
        self._step_count = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[NDArray[np.float64], dict[str, Any]]:
        super().reset(seed=seed)
        self.close()
        given = self._start_values
        start_values = dict((given(self.np_random) if callable(given) else given) or {})
        start_values.update((options or {}).get("start_values", {}))
        self.run = self.system.start(start_values=start_values, **self._options)
        self._start_time = self.run.time
        self._step_count = 0
        values = self._read(self.run)
        return self._observations.pack(values), values

    def step(self, action: NDArray[Any]) -> tuple[NDArray[np.float64], float, bool, bool, dict[str, Any]]:
        if self.run is None or self.run.has_ended or self._is_at_stop(self.run):
            raise InputError("there is no episode under way; call `reset`")
        inputs = self._actions.unpack(action)
        self.run.set(inputs)
        self._step_count += 1
        # Counting steps keeps the rounding errors from adding up.
        self.run.advance_to(min(self._start_time + self._step_count * self._step_size, self._stop_time))
        values = inputs | self._read(self.run)
        is_terminated = self.run.has_ended or bool(self._terminated and self._terminated(values))
        observation = self._observations.pack(values)
        return observation, float(self._reward(values)), is_terminated, self._is_at_stop(self.run), values

    def close(self) -> None:
        """Ends the present episode. `reset` begins another."""
        run, self.run = self.run, None
        if run is not None:
            run.finish()

    def _is_at_stop(self, run: Run) -> bool:
        # The run rounds each time to its resolution.
        return run.time >= self._stop_time - 1e-6 * self._step_size

    def _read(self, run: Run) -> dict[str, Any]:
        return {"time": run.time} | {name: run.get(name) for name in self._observations.variables}


class _Vector:
    """Some variables as one flat array."""

    def __init__(self, system: System, ranges: Ranges) -> None:
        names = [ranges] if isinstance(ranges, str) else ranges
        self.variables = {name: system.variables[name] for name in names}
        lows: list[float] = []
        highs: list[float] = []
        for name, variable in self.variables.items():
            if variable.type in ("String", "Binary"):
                raise InputError(f"`{name}` is no number, so it cannot be an action or an observation")
            low, high = ranges[name] if isinstance(ranges, Mapping) else _declared_range(variable)
            if not low <= high:
                raise InputError(f"the range of `{name}` goes from {low} down to {high}")
            lows += [low] * math.prod(variable.shape)
            highs += [high] * math.prod(variable.shape)
        self.low = np.array(lows, dtype=float)
        self.high = np.array(highs, dtype=float)

    def box(self, dtype: type[np.floating[Any]]) -> gymnasium.spaces.Box[Any]:
        return gymnasium.spaces.Box(self.low.astype(dtype), self.high.astype(dtype), dtype=dtype)

    def pack(self, values: Mapping[str, Any]) -> NDArray[np.float64]:
        flat = np.concatenate([np.ravel(values[name]) for name in self.variables], dtype=float)
        return np.clip(flat, self.low, self.high)

    def unpack(self, vector: NDArray[Any]) -> dict[str, Any]:
        flat = np.ravel(np.asarray(vector, dtype=float))
        if flat.size != self.low.size:
            raise InputError(f"an action has {self.low.size} numbers, not {flat.size}")
        flat = np.clip(flat, self.low, self.high)
        values = {}
        for name, variable in self.variables.items():
            part, flat = np.split(flat, [math.prod(variable.shape)])
            if not variable.type.startswith(("Real", "Float")):
                part = part.round()
            values[name] = part.reshape(variable.shape) if variable.shape else float(part[0])
        return values


def _declared_range(variable: Variable) -> tuple[float, float]:
    if variable.type == "Boolean":
        return 0, 1
    # Exporters write the greatest float for "no bound", which has no place in 32 bits.
    low = -math.inf if variable.min is None or variable.min < -1e38 else variable.min
    high = math.inf if variable.max is None or variable.max > 1e38 else variable.max
    return low, high
