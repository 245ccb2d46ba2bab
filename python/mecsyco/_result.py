"""The result of one run."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _display, _native, _plot
from ._errors import WrongArgument, in_python_words
from ._messages import warn_all
from ._options import RunSettings
from ._paths import FilePath, as_path
from ._variables import full_name

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_EVENT = np.dtype([("time", float), ("model", object), ("kind", object), ("detail", object)])


@dataclass
class _Column:
    # Its first cell in each row.
    place: int
    unit: str = "s"
    description: str = ""
    kind: str = "real"
    shape: Sequence[int] = ()
    is_continuous: bool = True


class Result:
    """The rows, the events and the statistics of a run.

    `result["time"]` and `result["x"]` are NumPy arrays with a value for each row. An array variable has
    further axes. In a scenario a name is `model.variable`, or the variable alone if only one model has it.
    As with a DataFrame, `len` counts the rows, and iterating gives the names.
    """

    __module__ = "mecsyco"

    def __init__(
        self,
        data: _native.CaseResult,
        title: str,
        case: int | None = None,
        start_values: Mapping[str, Any] | None = None,
    ) -> None:
        self._data = data
        self._arrays: dict[str, NDArray[Any]] = {}
        self.title = title
        """What reports call the system."""
        self.case = case
        """In a sweep, the number of its case, from 1 on."""
        self.start_values = dict(start_values or {})
        """In a sweep, the start values of its case."""

    def __getstate__(self) -> dict[str, Any]:
        # Users keep pickles, so every later release must read these keys.
        return {
            "data": self._data.stored(),
            "title": self.title,
            "case": self.case,
            "values": self.start_values,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        Result.__init__(
            self, _native.CaseResult(*state["data"]), state["title"], state["case"], state["values"]
        )

    @cached_property
    def _columns(self) -> dict[str, _Column]:
        columns = {"time": _Column(0)}
        place = 1
        for name, unit, description, kind, shape, is_continuous in self._data.columns():
            columns[name] = _Column(place, unit, description, kind, shape, is_continuous)
            place += math.prod(shape)
        return columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        if not isinstance(name, str):
            raise WrongArgument(
                f"a result is indexed by a name, not by {name!r:.60}; `to_numpy()` has its rows"
            )
        name = full_name(name, self._columns, "the result")
        if name not in self._arrays:
            self._arrays[name] = self._array_of(self._columns[name])
        return self._arrays[name]

    def _array_of(self, column: _Column) -> NDArray[Any]:
        cells = self._data.cells(column.place, column.place + math.prod(column.shape))
        array: NDArray[Any]
        if isinstance(cells, list):
            # Whole numbers come this way only if one is too large for 64 bits with a sign.
            types = {"real": float, "integer": np.uint64, "boolean": bool, "object": object}
            array = np.array(cells, dtype=types[column.kind])
        else:
            array = np.frombuffer(cells, dtype="<f8" if column.kind == "real" else "<i8")
            if column.kind in ("boolean", "object"):
                array = array.astype(bool if column.kind == "boolean" else object)
        return array.reshape(len(self), *column.shape) if column.shape else array

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return self._data.row_count()

    def keys(self) -> list[str]:
        """`time`, and the names of the recorded variables."""
        return list(self._columns)

    @property
    def units(self) -> dict[str, str]:
        """The unit of each name. It is empty where none is declared."""
        return {name: column.unit for name, column in self._columns.items()}

    @property
    def descriptions(self) -> dict[str, str]:
        """What the FMU says of each name."""
        return {name: column.description for name, column in self._columns.items()}

    @cached_property
    def events(self) -> np.recarray[Any, Any]:
        """A record array of the events, each with `time`, `model`, `kind` and `detail`."""
        return np.array(self._data.events(), dtype=_EVENT).view(np.recarray)

    @cached_property
    def statistics(self) -> dict[str, Any]:
        """What the statistics file has: `outcome`, `wall_seconds`, `steps`, `models` and more."""
        statistics: dict[str, Any] = json.loads(self._data.statistics())
        return statistics

    @property
    def warnings(self) -> list[str]:
        """All warnings of the run."""
        return [in_python_words(warning) for warning in self._data.warnings()]

    def _scalars(self, names: Sequence[str]) -> Iterator[_plot.Series]:
        """These variables, with each element of an array by itself, under a name such as `x[1,2]`."""
        for name in names:
            values = self[name]
            name = full_name(name, self._columns, "the result")
            column = self._columns[name]
            for index in np.ndindex(*column.shape):
                suffix = f"[{','.join(str(place + 1) for place in index)}]" if index else ""
                yield _plot.Series(name + suffix, values[(..., *index)], column.unit, column.is_continuous)

    def to_numpy(self) -> NDArray[np.void]:
        """A structured array with a field for each name, as FMPy returns."""
        rows = np.empty(len(self), dtype=[(name, self[name].dtype, self[name].shape[1:]) for name in self])
        for name in self:
            rows[name] = self[name]
        return rows

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.to_numpy(), dtype)

    def to_pandas(self) -> pandas.DataFrame:
        """A DataFrame with the column `time` first, and one for each element of an array.

        `attrs["units"]` has the units.
        """
        series = list(self._scalars(self.keys()))
        table: pandas.DataFrame = _display.need("pandas").DataFrame({one.name: one.values for one in series})
        table.attrs["units"] = {one.name: one.unit for one in series}
        return table

    def plot(self, variables: str | Sequence[str] | None = None, *, ax: Axes | None = None) -> Figure:
        """Plots variables over time with Matplotlib, and returns the figure. `*` is a wildcard.

        Like variables share a panel, unless all are to go into the axes `ax`.
        """
        series = list(self._scalars(_plot.chosen(variables, self.keys()[1:])))
        return _plot.of_run(self["time"], series, self.title, ax)

    def report(self, path: FilePath) -> None:
        """Writes one HTML page with plots, events and statistics, which needs no network."""
        self._write(RunSettings(report=as_path("path", path)))

    def save(self, path: FilePath) -> None:
        """Writes the rows as CSV, or for a name that ends in `.mat` as Dymola and OpenModelica do."""
        self._write(RunSettings(output_file=as_path("path", path)))

    def _write(self, files: RunSettings) -> None:
        warn_all(_native.RunFiles(files, []).write(self.title, self._data))

    def _heading(self) -> str:
        case = "" if self.case is None else f", case {self.case}"
        counts = [
            _display.count(len(self), "row"),
            _display.count(len(self._columns) - 1, "variable"),
            _display.count(len(self.events), "event"),
        ]
        return f"Result of {self.title}{case}: {', '.join(counts)}; {self.statistics['outcome']}"

    def _table(self) -> _display.Table:
        # One more than a table shows, so that it says that there are more.
        names = self.keys()[:11]
        headings = [_plot.with_unit(name, self._columns[name].unit) for name in names]
        return _display.Table.of(headings, range(len(self)), lambda row: [self[name][row] for name in names])

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self._table().text()}"

    def _repr_html_(self) -> str:
        return _display.paragraph(self._heading()) + self._table().html()
