"""Simulate FMUs and coupled systems, with every event at its own time.

    import mecsyco

    result = mecsyco.simulate("example:bouncing-ball", stop_time=5)
    result["time"], result["ball.y"]

`load` reads a system once, for many runs, stepped runs and sweeps. `Scenario` builds one in code.
"""

# The command starts through this package, and must not wait for NumPy. So each name is imported when it
# is first used. Even `typing` takes longer to import than a short run.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._errors import InputError, SimulationError, SimulationWarning
    from ._functions import examples, load, simulate, sweep
    from ._native import Run, State
    from ._options import Options
    from ._result import Result
    from ._results import Results
    from ._scenario import Scenario
    from ._system import System
    from ._variables import Variable, Variables
    from .model import Model, Port

    __version__: str

_HOMES = {
    "InputError": "_errors",
    "Model": "model",
    "Options": "_options",
    "Port": "model",
    "Result": "_result",
    "Results": "_results",
    "Run": "_native",
    "Scenario": "_scenario",
    "SimulationError": "_errors",
    "SimulationWarning": "_errors",
    "State": "_native",
    "System": "_system",
    "Variable": "_variables",
    "Variables": "_variables",
    "__version__": "_native",
    "examples": "_functions",
    "load": "_functions",
    "simulate": "_functions",
    "sweep": "_functions",
}

__all__ = [
    "InputError",
    "Model",
    "Options",
    "Port",
    "Result",
    "Results",
    "Run",
    "Scenario",
    "SimulationError",
    "SimulationWarning",
    "State",
    "System",
    "Variable",
    "Variables",
    "examples",
    "load",
    "simulate",
    "sweep",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'mecsyco' has no attribute {name!r}")
        from importlib import import_module

        globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES})
