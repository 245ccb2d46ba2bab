"""Python classes as models in this process. They speak the protocol for programs, without the pipes."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from .model import Dialogue, error_text

# A sweep may fail in several cases before their exceptions are made.
_KEPT_EXCEPTIONS = 64


def is_plain(value: object) -> bool:
    """Whether the protocol passes it on unchanged."""
    if type(value) is int:
        return -(2**63) <= value < 2**63
    return type(value) in (bool, str) or (type(value) is float and math.isfinite(value))


class ClassModel:
    """Starts a model for each run. `make` gets `arguments`, and then the keys that the engine sends."""

    def __init__(self, make: Callable[..., Any], arguments: Mapping[str, Any]) -> None:
        self._make = make
        self._arguments = dict(arguments)
        self.raised: deque[BaseException] = deque(maxlen=_KEPT_EXCEPTIONS)

    def __reduce__(self) -> tuple[Any, ...]:
        return ClassModel, (self._make, self._arguments)

    def __call__(self) -> Callable[[str], str]:
        dialogue = Dialogue(lambda **keys: self._make(**{**self._arguments, **keys}))

        def answer(line: str) -> str:
            try:
                return dialogue.answer(line)
            except BaseException as error:
                self.raised.append(error)
                return dialogue.refusal(error)

        return answer


def add_cause(error: Exception, models: Iterable[ClassModel]) -> None:
    """If a model's exception has led to `error`, chains it, so that its traceback is shown."""
    for model in models:
        for raised in reversed(list(model.raised)):
            if error_text(raised)[:200] in str(error):
                if isinstance(raised, KeyboardInterrupt):
                    model.raised.clear()
                    raise raised
                error.__cause__ = raised
                return
