"""The exceptions and the warning of the package."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

if TYPE_CHECKING:
    from ._result import Result


class InputError(ValueError):
    """A file, a name, a value or a call is wrong. The command exits with status 2 for these.

    `file` and `line` are the place to look at, and `model` is the model concerned. Each may be None.
    """

    __module__ = "mecsyco"

    file: Path | None = None
    line: int | None = None
    model: str | None = None


class SimulationError(RuntimeError):
    """A run has failed. The command exits with status 1 for these.

    `model` is the model that has failed and `time` the simulated time, where those are known. `result`
    has the rows that were finished. In a sweep, `case` is the number of the case, from 1 on.
    """

    __module__ = "mecsyco"

    model: str | None = None
    time: float | None = None
    case: int | None = None
    result: Result

    @property
    def start_values(self) -> dict[str, Any]:
        """In a sweep, the start values of its case."""
        return self.result.start_values

    def __getitem__(self, name: str) -> NoReturn:
        """Code that takes a failed case for a result is told why it has failed."""
        raise self


class SimulationWarning(UserWarning):
    """Something is doubtful, but no reason to refuse or to end the run."""

    __module__ = "mecsyco"


class UnknownName(InputError, KeyError):
    """A result or a system has no variable of this name."""

    def __str__(self) -> str:
        # A KeyError would put its whole message in quotes.
        return str(self.args[0])


class WrongArgument(InputError, TypeError):
    """A function has no such keyword, or an argument has the wrong type."""


# The engine's messages name the command's options.
_KEYWORDS = {
    "start-value": "start_values",
    "output-variable": "output_variables",
    "input-file": "inputs",
    "parameter-file": "parameter_files",
}
_OPTION = re.compile(r"(?<= )--([a-z]+(?:-[a-z]+)*)|^--([a-z]+(?:-[a-z]+)*)")


def in_python_words(message: str) -> str:
    """The message with each option, such as `--stop-time`, replaced by its keyword."""
    if "--" not in message:
        return message
    from ._options import KEYWORDS

    def keyword(found: re.Match[str]) -> str:
        option = found[1] or found[2]
        name = _KEYWORDS.get(option, option.replace("-", "_"))
        return f"`{name}`" if name in KEYWORDS else found[0]

    return _OPTION.sub(keyword, message)


def from_native(
    is_input: bool, message: str, model: str | None, time: float | None, file: Path | None, line: int | None
) -> InputError | SimulationError:
    """The exception for an error of the engine."""
    error: InputError | SimulationError
    if is_input:
        error = InputError(in_python_words(message))
        error.file = file
        error.line = line
    else:
        error = SimulationError(in_python_words(message))
        error.time = time
    error.model = model
    return error


def hint(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the near one, or else some of those that there are."""
    names = list(known)
    if near := difflib.get_close_matches(name, names, n=1):
        return f"; did you mean `{near[0]}`?"
    if not names:
        return ""
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return f"; there are {', '.join(f'`{other}`' for other in names[:8])}{more}"
