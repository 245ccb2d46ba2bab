"""The models that the tests of the Python package run."""

import itertools
import subprocess
import zipfile
from pathlib import Path

import pytest

import mecsyco

C_SOURCES = Path(__file__).resolve().parents[1] / "fmus"


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    mecsyco.examples(folder)
    return folder


@pytest.fixture
def mass(examples):
    """m x'' = -k x + kc (xOther - x), with m = 1, k = 1 and kc = 4, and `s` as the start of x."""
    with mecsyco.load(examples / "mass.fmu", tolerance=1e-9) as system:
        yield system


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    """Makes an FMU of one of the C files of the Rust tests."""
    folder = tmp_path_factory.mktemp("compiled")
    numbers = itertools.count()

    def compile_fmu(name, *definitions):
        library = folder / "library.so"
        options = ["-shared", "-fPIC", "-Wall", "-Werror", *(f"-D{text}" for text in definitions)]
        subprocess.run(["cc", *options, "-o", library, C_SOURCES / f"{name}.c", "-lm"], check=True)
        description = (C_SOURCES / f"{name}.xml").read_text()
        platform = "x86_64-linux" if 'fmiVersion="3' in description else "linux64"
        path = folder / str(next(numbers)) / f"{name}.fmu"
        path.parent.mkdir()
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("modelDescription.xml", description)
            archive.write(library, f"binaries/{platform}/{name}.so")
        return path

    return compile_fmu


@pytest.fixture(scope="session")
def moody(compiled):
    """x = gain * time. From 3 s on, a gain of 2 fails, 3 and 7 crash, 4 exits, 5 hangs and 6 is killed."""
    troubles = [
        "return 3",
        "*(volatile int *)0 = 1",
        "exit(0)",
        "for (;;) sleep(1)",
        "raise(SIGKILL)",
        "recurse(0)",
    ]
    cases = " ".join(f"if (gain == {gain}) {{ {trouble}; }}" for gain, trouble in enumerate(troubles, 2))
    return compiled("unruly", f"ON_STEP=if (time >= 3) {{ {cases} }}")
