"""The results of a sweep."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, SupportsIndex, overload

from . import _display, _native, _plot
from ._errors import SimulationError
from ._messages import warn_all
from ._options import RunSettings
from ._paths import FilePath, as_path
from ._result import Result

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def varied_names(cases: Iterable[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(name for case in cases for name in case.keys()))


def case_label(start_values: Mapping[str, Any]) -> str:
    """Such as `k = 2, m = 5`."""
    items = [f"{name} = {_display.cell(value)}" for name, value in start_values.items()]
    return ", ".join(items if len(items) <= 8 else [*items[:6], "..."])


def result_of(outcome: Result | SimulationError) -> Result:
    return outcome.result if isinstance(outcome, SimulationError) else outcome


class Results(list[Result | SimulationError]):
    """A list with the result of each case of a sweep, in order. A failed case has its SimulationError.

    The methods take the finished rows of failed cases too.
    """

    __module__ = "mecsyco"

    wall_seconds: float = 0.0
    """How long the sweep has taken."""

    @overload
    def __getitem__(self, index: SupportsIndex) -> Result | SimulationError: ...
    @overload
    def __getitem__(self, index: slice) -> Results: ...
    def __getitem__(self, index: SupportsIndex | slice) -> Result | SimulationError | Results:
        if isinstance(index, slice):
            return Results(super().__getitem__(index))
        return super().__getitem__(index)

    @property
    def failures(self) -> list[SimulationError]:
        """The errors of the cases that have failed."""
        return [outcome for outcome in self if isinstance(outcome, SimulationError)]

    def _results(self) -> list[Result]:
        return [result_of(outcome) for outcome in self]

    def _title(self) -> str:
        return result_of(self[0]).title if self else "sweep"

    def to_pandas(self) -> pandas.DataFrame:
        """The rows of all cases, with `case`, the varied start values, `time` and the variables.

        A start value with the name of a recorded variable gets ` (start)` after its name.
        """
        pandas_module = _display.need("pandas")
        results = self._results()
        varied = varied_names(result.start_values for result in results)
        taken = {"case", *(name for result in results for name in result)}
        tables = []
        units = {}
        for result in results:
            table = result.to_pandas()
            units.update(table.attrs["units"])
            first = {"case": [result.case] * len(table)}
            for name in varied:
                first[f"{name} (start)" if name in taken else name] = [result.start_values.get(name)] * len(
                    table
                )
            if len(table):
                tables.append(pandas_module.concat([pandas_module.DataFrame(first), table], axis=1))
        if not tables:
            tables.append(pandas_module.DataFrame(columns=["case", *varied, "time"]))
        whole: pandas.DataFrame = pandas_module.concat(tables, ignore_index=True)
        whole.attrs["units"] = units
        return whole

    def plot(self, variables: str | Sequence[str] | None = None, *, ax: Axes | None = None) -> Figure:
        """Overlays the cases with Matplotlib, in a panel for each variable, and returns the figure."""
        results = [result for result in self._results() if len(result)]
        coloured_by = _first_number(results)
        cases = []
        for result in results:
            number = result.start_values[coloured_by] if coloured_by else result.case
            label = case_label(result.start_values) or f"case {result.case}"
            series = list(result._scalars(_plot.chosen(variables, result.keys()[1:])))
            cases.append(_plot.Case(label, number, result["time"], series))
        return _plot.of_sweep(cases, coloured_by or "case", self._title(), ax)

    def report(self, path: FilePath) -> None:
        """Writes one HTML page that overlays the cases, and needs no network."""
        self._write(RunSettings(report=as_path("path", path)))

    def save(self, path: FilePath) -> None:
        """Writes the rows of all cases as `mecsyco sweep` does: one CSV file, or a `.mat` file for each."""
        self._write(RunSettings(output_file=as_path("path", path)))

    def _write(self, names: RunSettings) -> None:
        results = self._results()
        varied = varied_names(result.start_values for result in results)
        files = _native.SweepFiles(names, [], self._title(), varied)
        for number, result in enumerate(results, 1):
            files.add(result.case or number, result.start_values, result._data)
        warn_all(files.close(self.wall_seconds, None))

    def _heading(self) -> str:
        return f"Sweep of {self._title()}: {_display.count(len(self), 'case')}, {len(self.failures):,} failed"

    def _table(self) -> _display.Table:
        varied = varied_names(result.start_values for result in self._results())[:6]

        def row(outcome: Result | SimulationError) -> list[object]:
            result = result_of(outcome)
            values = [result.start_values.get(name) for name in varied]
            text = result._data.failure() or result.statistics["outcome"]
            return [result.case, *values, len(result), text]

        return _display.Table.of(["case", *varied, "rows", "outcome"], self, row)

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self._table().text()}"

    def _repr_html_(self) -> str:
        return _display.paragraph(self._heading()) + self._table().html()


def _first_number(results: list[Result]) -> str | None:
    """The first start value that is a number in every case, and not the same in all."""
    for name in varied_names(result.start_values for result in results):
        values = [result.start_values.get(name) for result in results]
        if all(isinstance(value, numbers.Real) for value in values) and len(set(values)) > 1:
            return name
    return None
