"""The cases of a sweep, in the forms in which users have them."""

from __future__ import annotations

import copy
import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from . import _native
from ._errors import InputError, WrongArgument
from ._messages import warn_all

Case = dict[str, Any]

# Of cases that come one by one, this many are checked before the first runs.
_CHECKED_AHEAD = 100


@dataclass
class Cases:
    # Those that are checked before any runs.
    first: list[Case]
    rest: Iterator[Case]
    # Their number, if that is known.
    count: int | None
    # The file that they were read from.
    files: Sequence[Path] = ()

    def __iter__(self) -> Iterator[Case]:
        return itertools.chain(self.first, self.rest)


def read(cases: Any, vary: Any, is_streamed: bool) -> Cases:
    if (cases is None) == (vary is None):
        raise WrongArgument("a sweep needs either a list of cases, or `vary`")
    files = []
    count: int | None
    if vary is not None:
        count, cases = _combinations(vary)
    else:
        if isinstance(cases, str | os.PathLike):
            files.append(Path(cases))
        cases = _rows(cases)
        count = len(cases) if isinstance(cases, Sized) else None
    rest = map(_copy, itertools.count(1), cases)
    if is_streamed and not isinstance(cases, Sequence):
        return Cases(list(itertools.islice(rest, _CHECKED_AHEAD)), rest, count, files)
    first = list(rest)
    return Cases(first, iter(()), len(first), files)


def _rows(cases: Any) -> Iterable[Any]:
    if isinstance(cases, str | os.PathLike):
        table, warnings = _native.read_cases(cases)
        warn_all(warnings)
        return [{name: _number_or_text(text) for name, text in case.items()} for case in table]
    if hasattr(cases, "to_dict") and hasattr(cases, "columns"):
        records: list[Case] = cases.to_dict("records")
        return records
    if getattr(getattr(cases, "dtype", None), "names", None):
        return [dict(zip(cases.dtype.names, row, strict=True)) for row in cases.tolist()]
    if isinstance(cases, Mapping) or not isinstance(cases, Iterable):
        raise WrongArgument(
            "the cases must be a list with a dict of start values for each; for all combinations of some "
            "values, give those as `vary`"
        )
    return cases


def _number_or_text(text: str) -> int | float | str:
    """A text that would not come back from its number, such as `007`, stays one. The engine reads either."""
    for convert in (int, float):
        try:
            number = convert(text)
        except ValueError:
            continue
        if str(number) == text:
            return number
    return text


def _combinations(vary: object) -> tuple[int, Iterator[Case]]:
    """The last name changes fastest."""
    if not isinstance(vary, Mapping):
        raise WrongArgument("`vary` must be a dict with a list of values for each name")
    axes = []
    for name, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise WrongArgument(f"`vary` needs a list of values for `{name}`, not {values!r:.60}")
        axes.append(values.tolist() if hasattr(values, "tolist") else list(values))
        if not axes[-1]:
            raise InputError(f"`vary` has no value for `{name}`")
    cases = (dict(zip(vary, values, strict=True)) for values in itertools.product(*axes))
    return math.prod(map(len, axes)), cases


def _copy(number: int, case: Any) -> Case:
    """A generator may give the same dict or array again and again, with other values in it."""
    if not hasattr(case, "items"):
        raise WrongArgument(f"case {number} must be a dict of start values, not {case!r:.60}")
    return {name: _own(value) for name, value in case.items()}


def _own(value: Any) -> Any:
    return copy.deepcopy(value) if isinstance(value, list | np.ndarray) else value
