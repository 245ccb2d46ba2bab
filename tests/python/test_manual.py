"""The examples, and the Python code of the manual, work as they are written."""

import inspect
import os
import re
import shutil

import pytest
from running import PROJECT, script

import mecsyco

PAGES = [
    path for path in [PROJECT / "README.md", *PROJECT.glob("docs/*.md")] if "```python\n" in path.read_text()
]


def example(name):
    printed = script((PROJECT / "examples/python" / name).read_text())
    return [float(number) for number in re.findall(r"\d+\.\d+", printed)]


def test_the_fit_finds_the_stiffness_that_made_the_measurement():
    assert example("fit.py") == pytest.approx([3.0, 2.5], abs=0.02)


def test_the_predictive_controller_calms_the_mass_at_its_goal():
    highest, last = example("predictive_control.py")
    # With a constant push, the mass would swing up to 1 m for ever.
    assert highest < 0.6 and last == pytest.approx(0.5, abs=0.02)


def test_fewer_occupants_need_less_heat():
    all_rooms, *by_people = example("occupants.py")
    assert 0 < by_people[0] < by_people[1] < by_people[2] < 1.02 * all_rooms


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_of_a_page_runs(page, examples):
    shutil.copytree(examples, ".", dirs_exist_ok=True)
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    with open(os.devnull) as nothing:
        script("\n".join(blocks), stdin=nothing, env={**os.environ, "MPLBACKEND": "agg"})


def test_all_that_is_public_has_a_docstring():
    for name in mecsyco.__all__:
        item = getattr(mecsyco, name)
        assert item.__doc__, name
        for member, value in vars(item).items() if inspect.isclass(item) else []:
            is_code = inspect.isroutine(value) or inspect.isdatadescriptor(value)
            assert member.startswith("_") or not is_code or value.__doc__, f"{name}.{member}"
    for keyword in mecsyco.Options.__annotations__:
        assert keyword in mecsyco.Options.__doc__
