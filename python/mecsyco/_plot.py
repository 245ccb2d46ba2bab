"""Plots results with Matplotlib."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from ._display import need
from ._errors import InputError, UnknownName, hint
from ._messages import warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 8
# A panel with more lines than this has no legend.
_MOST_KEYS = 12


@dataclass
class Series:
    name: str
    values: NDArray[Any]
    unit: str
    is_continuous: bool


@dataclass
class Case:
    label: str
    # The start value that gives it its colour among many, if there is such a number.
    number: float | None
    time: NDArray[Any]
    series: list[Series]


def with_unit(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def chosen(patterns: str | Sequence[str] | None, names: list[str]) -> list[str]:
    """The names that the patterns stand for. One without a wildcard is left for the result to check."""
    if patterns is None:
        return names
    found = []
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        if "*" not in str(pattern):
            found.append(pattern)
            continue
        expression = re.compile(r"(.*\.)?" + ".*".join(map(re.escape, pattern.split("*"))))
        matches = [name for name in names if expression.fullmatch(name)]
        if not matches:
            raise UnknownName(f"the result has no variable like `{pattern}`{hint(pattern, names)}")
        found += matches
    return found


def _plain(text: str) -> str:
    """Matplotlib reads what stands between dollar signs as mathematics."""
    return text.replace("$", r"\$")


def _show_once(figure: Any) -> None:
    """A notebook shows both the value of a cell and each open figure, and so would show this one twice."""
    del figure._ipython_display_
    need("matplotlib.pyplot").close(figure)
    need("IPython.display").display(figure)


def _panels(groups: list[str], title: str, ax: Axes | None) -> tuple[Figure, dict[str, Axes]]:
    """The figure, and the axes for each of the first groups."""
    if not groups:
        raise InputError("there is no number to plot; choose what to record with `output_variables`")
    if ax is not None:
        figure: Any = ax.figure
        ax.set_xlabel("time [s]")
        return figure, dict.fromkeys(groups, ax)
    if len(groups) > _MOST_PANELS:
        warn(f"only {_MOST_PANELS} of {len(groups)} panels are drawn; name the variables to plot")
        groups = groups[:_MOST_PANELS]
    size = (9, 1.2 + 1.9 * len(groups))
    pyplot = need("matplotlib.pyplot")
    figure, grid = pyplot.subplots(
        len(groups), sharex=True, squeeze=False, figsize=size, layout="constrained"
    )
    if "inline" in pyplot.get_backend():
        figure._ipython_display_ = partial(_show_once, figure)
    figure.suptitle(_plain(title))
    grid[-1, 0].set_xlabel("time [s]")
    for axes in grid[:, 0]:
        axes.grid(alpha=0.3)
        axes.margins(x=0)
    return figure, dict(zip(groups, grid[:, 0], strict=True))


def _draw(axes: Axes, time: NDArray[Any], series: Series, **style: Any) -> Any:
    (line,) = axes.plot(
        time, series.values, drawstyle="default" if series.is_continuous else "steps-post", **style
    )
    if series.values.dtype == bool:
        axes.set_yticks([0, 1], ["false", "true"])
    return line


def _is_number(series: Series) -> bool:
    return series.values.dtype != object


def of_run(time: NDArray[Any], all_series: list[Series], title: str, ax: Axes | None) -> Figure:
    groups: dict[str, list[Series]] = {}
    for series in filter(_is_number, all_series):
        # `T1` and `T2` are alike.
        group = "" if ax else with_unit(re.sub(r"\d+", "*", series.name), series.unit)
        groups.setdefault(group, []).append(series)
    figure, panels = _panels(list(groups), title, ax)
    for group, axes in panels.items():
        members = groups[group]
        lines = []
        for place, series in enumerate(members):
            # Matplotlib has ten colours.
            dashes = "--" if place // 10 % 2 else "-"
            lines.append(_draw(axes, time, series, label=_plain(series.name), linestyle=dashes))
        units = ", ".join(dict.fromkeys(series.unit for series in members if series.unit))
        if len(members) == 1:
            axes.set_ylabel(_plain(with_unit(members[0].name, units)))
        else:
            axes.set_ylabel(_plain(group or with_unit("", units)))
            if len(members) <= _MOST_KEYS:
                labels = [line.get_label() for line in lines]
                columns = 1 + (len(lines) > 6)
                axes.legend(
                    lines, labels, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", ncols=columns
                )
    return figure


def of_sweep(cases: list[Case], coloured_by: str, title: str, ax: Axes | None) -> Figure:
    labels = {
        one.name: with_unit(one.name, one.unit) for case in cases for one in case.series if _is_number(one)
    }
    figure, panels = _panels(list(labels), title, ax)
    scale = None
    if len(cases) > 10:
        numbers = [case.number for case in cases if case.number is not None]
        norm = need("matplotlib.colors").Normalize(min(numbers), max(numbers))
        scale = need("matplotlib.cm").ScalarMappable(norm, "viridis")
    keys = {}
    for place, case in enumerate(cases):
        style = {"color": scale.to_rgba(case.number), "linewidth": 0.8} if scale else {"color": f"C{place}"}
        for series in case.series:
            if series.name in panels:
                keys[place] = _draw(panels[series.name], case.time, series, **style)
    for name, axes in panels.items():
        axes.set_ylabel(_plain(", ".join(labels.values()) if ax else labels[name]))
    all_axes = list(dict.fromkeys(panels.values()))
    if scale:
        figure.colorbar(scale, ax=all_axes, label=_plain(coloured_by))
    else:
        texts = [_plain(cases[place].label) for place in keys]
        all_axes[0].legend(
            list(keys.values()), texts, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small"
        )
    return figure
