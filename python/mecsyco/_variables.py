"""The variables of a system."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, overload

from . import _display
from ._errors import UnknownName, hint

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Variable:
    """A variable of an FMU, or a port of another model. What is not declared is None."""

    __module__ = "mecsyco"

    # As start values, inputs and results name it: `model.variable`, or the variable alone for one FMU.
    name: str
    # Such as "parameter", "input", "output" or "local".
    causality: str
    type: str
    variability: str | None = None
    start: Any = None
    unit: str | None = None
    description: str = ""
    min: float | None = None
    max: float | None = None
    # That of an array. A scalar has ().
    shape: tuple[int, ...] = ()


class Variables(Sequence[Variable]):
    """The variables of a system, in order. A name serves as an index too, and with `in`."""

    __module__ = "mecsyco"

    def __init__(self, variables: Sequence[Variable]) -> None:
        self._list = list(variables)
        self._by_name = {variable.name: variable for variable in variables}

    @overload
    def __getitem__(self, index: int | str) -> Variable: ...
    @overload
    def __getitem__(self, index: slice) -> Variables: ...
    def __getitem__(self, index: int | str | slice) -> Variable | Variables:
        if isinstance(index, str):
            return self._by_name[full_name(index, self._by_name, "the system")]
        return Variables(self._list[index]) if isinstance(index, slice) else self._list[index]

    def __len__(self) -> int:
        return len(self._list)

    def __iter__(self) -> Iterator[Variable]:
        return iter(self._list)

    def __contains__(self, item: object) -> bool:
        return item in self._by_name if isinstance(item, str) else item in self._list

    def keys(self) -> list[str]:
        """Their names."""
        return list(self._by_name)

    def to_pandas(self) -> pandas.DataFrame:
        """A table with a row for each, indexed by name."""
        rows = [asdict(variable) for variable in self]
        table: pandas.DataFrame = _display.need("pandas").DataFrame(
            rows, columns=list(Variable.__annotations__)
        )
        return table.set_index("name")

    def _table(self) -> _display.Table:
        headings = ["name", "causality", "type", "start", "unit", "description"]
        return _display.Table.of(headings, self, lambda one: [getattr(one, key) for key in headings], most=60)

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()


def full_name(name: str, known: Mapping[str, object], owner: str) -> str:
    """`name`, with its model in front if only one model has such a variable."""
    if name in known:
        return name
    matches = [other for other in known if other.endswith(f".{name}")]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise UnknownName(f"`{name}` may be `{matches[0]}` or `{matches[1]}`")
    raise UnknownName(f"{owner} has no variable `{name}`{hint(name, known)}")


def from_info(info: Mapping[str, Any], is_lone_fmu: bool) -> Variables:
    """`info` is what `mecsyco info --json` prints for a scenario."""
    variables = []
    for model in info["models"]:
        prefix = "" if is_lone_fmu else model["name"] + "."
        for entry in model["variables"]:
            facts = {key: entry[key] for key in Variable.__annotations__ if key in entry}
            facts["name"] = prefix + entry["name"]
            variables.append(Variable(**facts, shape=tuple(entry.get("dimensions", ()))))
    return Variables(variables)
