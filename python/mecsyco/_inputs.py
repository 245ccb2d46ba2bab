"""Gives a scenario its tables of inputs, from arrays, a DataFrame or files."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import InputError, WrongArgument
from ._paths import as_path


def apply(scenario: _native.Scenario, inputs: object) -> None:
    """`inputs` is one table or path, or a list of them, of which a later one wins a column."""
    tables = list(inputs) if isinstance(inputs, list | tuple) else [inputs]
    paths = []
    for place, table in enumerate(tables):
        if isinstance(table, str | os.PathLike):
            path = as_path("inputs", table)
            scenario.read_table(path)
        else:
            path = Path("inputs" if len(tables) == 1 else f"inputs[{place}]")
            # A dict has been written for this run, while a DataFrame may well hold other data too.
            is_strict = isinstance(table, Mapping)
            scenario.provide_table(path, _checked(path, _with_units(table)), is_strict)
        paths.append(path)
    scenario.set("input_file", paths)


def _is_time(heading: str) -> bool:
    return heading.lower().partition(" ")[0].partition("[")[0] == "time" or heading == "t"


def _with_units(table: Any) -> list[tuple[Any, Any]]:
    """The columns, with the units that a result or its DataFrame has for them in their headings."""
    units = table.attrs.get("units") if hasattr(table, "attrs") else getattr(table, "units", None)
    columns = _columns(table)
    if not isinstance(units, Mapping):
        return columns
    return [(f"{name} [{units[name]}]" if units.get(name) else name, values) for name, values in columns]


def _columns(table: Any) -> list[tuple[Any, Any]]:
    """The heading and the values of each column."""
    if isinstance(table, np.ndarray) and table.dtype.names:
        return [(name, table[name]) for name in table.dtype.names]
    if hasattr(table, "index") and hasattr(table, "items"):
        return _columns_of_pandas(table)
    if hasattr(table, "keys"):
        return [(name, table[name]) for name in table.keys()]
    raise WrongArgument(
        "`inputs` must be a dict of `time` and an array for each input, a DataFrame, a structured "
        f"array or a path, and not a {type(table).__name__}"
    )


def _columns_of_pandas(table: Any) -> list[tuple[Any, Any]]:
    is_series = table.ndim == 1
    columns = [(table.name, table)] if is_series else list(table.items())
    if any(_is_time(str(heading)) for heading, _ in columns):
        return columns
    index = table.index
    # A default index counts the rows, and to take that for seconds would hide a missing column.
    if index.name is None and type(index).__name__ == "RangeIndex":
        return columns
    heading = index.name if _is_time(str(index.name)) else "time"
    return [(heading, index), *columns]


def _checked(name: Path, columns: list[tuple[Any, Any]]) -> list[tuple[str, list[Any]]]:
    checked = []
    for heading, values in columns:
        if not isinstance(heading, str):
            raise WrongArgument(f"{name}: the name of a column must be a text, not {heading!r}")
        if hasattr(values, "mask") and isinstance(values, np.ndarray) and np.ma.is_masked(values):
            raise InputError(f"{name}: `{heading}` has masked values; every row needs a value")
        try:
            array = np.asarray(values)
        except ValueError:
            raise InputError(f"{name}: the rows of `{heading}` differ in length") from None
        if array.ndim == 0:
            raise InputError(f"{name}: `{heading}` needs a value for each time; a constant is a start value")
        if _is_time(heading):
            array = _seconds(name, values, array)
        _refuse_missing(name, heading, array)
        checked.append((heading, array.tolist()))
    return checked


def _seconds(name: Path, given: Any, times: NDArray[Any]) -> NDArray[Any]:
    # The dates of a time zone become objects in NumPy.
    if times.dtype.kind == "M" or getattr(getattr(given, "dtype", None), "kind", "") == "M":
        raise InputError(f"{name}: the times are dates; subtract the date at which the time is 0")
    if times.dtype.kind == "m":
        times = times / np.timedelta64(1, "s")
    if times.ndim != 1 or times.dtype.kind not in "iufO":
        raise InputError(f"{name}: the times must be one row of numbers")
    if times.dtype.kind != "O" and (back := np.flatnonzero(times[1:] < times[:-1])).size:
        place = back[0] + 1
        raise InputError(
            f"{name}: the time goes back from {times[place - 1]} to {times[place]} at index {place}"
        )
    return times


def _refuse_missing(name: Path, heading: str, array: NDArray[Any]) -> None:
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0])
        value = "NaN" if np.isnan(array[place]) else "infinite"
        raise InputError(
            f"{name}: `{heading}` is {value} at index {place[0]}; every row needs a finite value"
        )
