"""Opens what a function is pointed at: an FMU, a scenario, a system of another tool or an example."""

import os
import threading
from dataclasses import dataclass, field
from pathlib import Path

from . import _native
from ._classes import ClassModel
from ._errors import InputError, WrongArgument
from ._paths import FilePath, as_path

_EXAMPLE = "example:"
# The scenario of each example that has been written, by the scratch folder and its name.
_examples: dict[tuple[Path, str], Path] = {}
_lock = threading.Lock()


@dataclass
class Opened:
    scenario: _native.Scenario
    # What reports call it.
    title: str
    # The models that live in this process, by the names under which the scenario knows them.
    classes: dict[str, ClassModel] = field(default_factory=dict)

    def provide(self, name: str, model: ClassModel) -> None:
        self.classes[name] = model
        self.scenario.provide_program(name, model)

    def copy(self) -> "Opened":
        return Opened(self.scenario.copy(), self.title, dict(self.classes))


def resolve(target: FilePath, scratch: Path) -> Path:
    """The path of a target. An example is written below `scratch` first."""
    text = os.fspath(target)
    if not text.startswith(_EXAMPLE):
        return as_path("target", text)
    name = text.removeprefix(_EXAMPLE)
    with _lock:
        if (scratch, name) not in _examples:
            # Each has a folder of its own, so that no file is written again while it is in use.
            _examples[scratch, name] = _native.write_example(name, scratch / f"example{len(_examples)}")
        return _examples[scratch, name]


def open_path(target: object, scratch: Path) -> Opened:
    if not isinstance(target, str | os.PathLike):
        raise WrongArgument(f"a target is a path, `example:NAME` or a Scenario, not {target!r:.60}")
    path = resolve(target, scratch)
    if str(path) in _native.example_names() and not path.exists():
        raise InputError(f"{path}: no such file; did you mean {_EXAMPLE}{path}?")
    return Opened(_native.Scenario.open(path, scratch), path.stem)
