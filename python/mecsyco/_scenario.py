"""A scenario that is built in code."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from . import _native, _targets
from ._classes import ClassModel, is_plain
from ._errors import WrongArgument
from ._paths import FilePath


@dataclass
class _Model:
    name: str
    keys: dict[str, Any]
    replaces: bool
    make: Callable[..., Any] | None = None
    # Those arguments of `make` that cannot be keys of a scenario.
    arguments: dict[str, Any] = field(default_factory=dict)


@dataclass
class _Link:
    source: str
    target: str
    keys: dict[str, Any]


class Scenario:
    """Models and the links between them, as a scenario file has them. Give it to `simulate` or `load`.

        scenario = mecsyco.Scenario(stop_time=10)
        scenario.add("plant", "plant.fmu", solver="bdf")
        scenario.add("controller", Controller, gain=2)
        scenario.link("plant.y", "controller.y")
        scenario.link("controller.u", "plant.u", delay=0.01)

    `extends` is a target to begin from. The other keywords are the keys at the top of a scenario file.
    Nothing is checked until it is loaded.
    """

    __module__ = "mecsyco"

    def __init__(self, extends: FilePath | None = None, **keys: Any) -> None:
        self._base = extends
        self._keys = list(keys.items())
        self._models: list[_Model] = []
        self._links: list[_Link] = []

    def add(self, name: str, model: FilePath | Callable[..., Any] | None = None, /, **keys: Any) -> Scenario:
        """Adds a model with the keys that it would have in a scenario file, and returns the scenario.

        `model` is the path of an FMU or of a sub-scenario, or a subclass of `Model`. Without it, one of
        the keys `fmu`, `builtin`, `command` and `scenario` says what the model is.

        A class, or a function that returns a model, is called with the keys for each run. Start values
        replace them.
        """
        self._models.append(_model(name, model, keys, replaces=False))
        return self

    def replace(
        self, name: str, model: FilePath | Callable[..., Any] | None = None, /, **keys: Any
    ) -> Scenario:
        """Like `add`, in the place of the model of this name. Its links and its `count` stay."""
        self._models.append(_model(name, model, keys, replaces=True))
        return self

    def link(self, source: str, target: str, **keys: Any) -> Scenario:
        """Links an output to an input, each named `model.variable`. Keys are such as `delay` and `factor`."""
        if not isinstance(source, str) or not isinstance(target, str):
            raise WrongArgument("the ends of a link are texts of the form `model.variable`")
        self._links.append(_Link(source, target, keys))
        return self

    def record(self, variables: str | Sequence[str] | None = None, **keys: Any) -> Scenario:
        """Chooses the variables to record; `*` is a wildcard. Keys are such as `output_interval`."""
        if variables is not None:
            keys["variables"] = variables
        self._keys.append(("record", keys))
        return self

    def __repr__(self) -> str:
        base = f" on {os.fspath(self._base)}" if self._base else ""
        return f"<mecsyco.Scenario{base} with {len(self._models)} models and {len(self._links)} links>"

    def _open(self, scratch: Path) -> _targets.Opened:
        if self._base is None:
            opened = _targets.Opened(_native.Scenario(), "scenario")
        else:
            opened = _targets.open_path(self._base, scratch)
        for key, value in self._keys:
            opened.scenario.set(key, value)
        for model in self._models:
            keys = {key: value for key, value in model.keys.items() if value is not None}
            if model.make is not None:
                name = _unique(getattr(model.make, "__name__", model.name), opened)
                opened.provide(name, ClassModel(model.make, model.arguments))
                keys["command"] = [name]
            if isinstance(keys.get("scenario"), str):
                keys["scenario"] = _targets.resolve(keys["scenario"], scratch)
            (opened.scenario.replace if model.replaces else opened.scenario.add)(model.name, keys)
        for link in self._links:
            opened.scenario.link(link.source, link.target, link.keys)
        return opened


def _unique(name: str, opened: _targets.Opened) -> str:
    """What messages call a class. It must be no other program's name, so it has a space in it."""
    name = f"class {name}"
    return f"{name} ({len(opened.classes) + 1})" if name in opened.classes else name


def _model(name: str, model: Any, keys: dict[str, Any], replaces: bool) -> _Model:
    if not isinstance(name, str):
        raise WrongArgument(f"a model needs a name first, not {name!r:.60}")
    if model is None:
        return _Model(name, keys, replaces)
    if isinstance(model, str | os.PathLike):
        is_system = os.fspath(model).startswith("example:") or _native.Scenario.is_system(model)
        return _Model(name, {"scenario" if is_system else "fmu": model, **keys}, replaces)
    if not callable(model):
        raise WrongArgument(
            f"the model `{name}` is a {type(model).__name__}; give its class, or a function that makes one, "
            "since each run needs its own"
        )
    # The engine gets the plain ones too, so that a start value can find them by name. It would take some
    # names for its own keys.
    its_own = (
        "command",
        "reply_timeout",
        "working_folder",
        "fmu",
        "builtin",
        "scenario",
        "publish",
        "subscribe",
    )
    plain = {key: value for key, value in keys.items() if is_plain(value) and key not in its_own}
    arguments = {key: value for key, value in keys.items() if key not in plain}
    return _Model(name, plain, replaces, model, arguments)
