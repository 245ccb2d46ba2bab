"""Sends the messages of FMUs to `logging`, and our own warnings to `warnings`."""

import logging
import os
import sys
import warnings
from collections.abc import Iterable

from ._errors import SimulationWarning, in_python_words

# The number of its case, its level in `logging` unless it is a warning of ours, its model, and its text.
Notice = tuple[int, int | None, str, str]

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep


def warn(message: str) -> None:
    """Warns on behalf of the line of the user's that has called the package."""
    level = 1
    frame = sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame = frame.f_back
        level += 1
    warnings.warn(in_python_words(message), SimulationWarning, stacklevel=level)


def warn_all(messages: Iterable[str]) -> None:
    for message in messages:
        warn(message)


def tell(notices: Iterable[Notice], names_cases: bool = False) -> None:
    for case, level, model, text in notices:
        prefix = f"case {case}: " if names_cases else ""
        if level is None:
            warn(prefix + text)
        elif not model:
            logging.getLogger("mecsyco").log(level, "%s%s", prefix, text)
        else:
            logging.getLogger(f"mecsyco.{model}").log(level, "%smodel `%s` says: %s", prefix, model, text)
