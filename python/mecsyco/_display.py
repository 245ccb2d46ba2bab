"""Small tables for a terminal and for a notebook. Users' text stays text in both."""

from __future__ import annotations

import html
import importlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

_T = TypeVar("_T")
_MOST_COLUMNS = 10
_LONGEST_CELL = 60


def need(module: str) -> Any:
    """Imports a package that only some functions need."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        raise ModuleNotFoundError(
            f"this needs {package}; run `pip install {package}`", name=package
        ) from error


def cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, np.ndarray):
        text = np.array2string(value.ravel(), precision=4, threshold=6)
    else:
        text = f"{value:.6g}" if isinstance(value, float) else str(value)
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 3] + "..."


@dataclass
class Table:
    # The headings, and then the rows.
    lines: list[list[str]]

    @classmethod
    def of(
        cls,
        headings: Sequence[str],
        items: Sequence[_T],
        row: Callable[[_T], Sequence[object]],
        most: int = 10,
    ) -> Table:
        """A row for each item. Of more than `most`, it has the first and the last ones."""
        rows: list[Sequence[object]] = [headings]
        if len(items) > most:
            rows += [row(item) for item in items[: most // 2]]
            rows.append(["..."] * len(headings))
            rows += [row(item) for item in items[-(most // 2) :]]
        else:
            rows += [row(item) for item in items]
        more = ["..."] if len(headings) > _MOST_COLUMNS else []
        return cls([[cell(value) for value in cells[:_MOST_COLUMNS]] + more for cells in rows])

    def text(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in self.lines)

    def html(self) -> str:
        def row(tag: str, cells: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in cells) + "</tr>"

        headings, *rows = self.lines
        body = "".join(row("td", cells) for cells in rows)
        # These classes keep a notebook from reading dollar signs as mathematics.
        classes = "tex2jax_ignore mathjax_ignore"
        return f'<table class="{classes}"><thead>{row("th", headings)}</thead><tbody>{body}</tbody></table>'


def paragraph(text: str) -> str:
    return f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</p>'


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
