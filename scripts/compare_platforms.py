"""Runs the README's main command and the examples with a build for another platform.

    compare_platforms.py MECSYCO OTHER_COMMAND...

Each example must write the same bytes with both builds. docs/platforms.md says why other runs need not.
"""

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

README = Path(__file__).resolve().parent.parent / "README.md"
# These start other programs, which the other platform does not have.
NEED_PROGRAMS = ["smart-heating-python", "smart-heating-ns3"]


def run(command: list[str], folder: Path) -> str:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def run_main_command(program: list[str], folder: Path) -> None:
    found = re.search(r"^cargo run --release -- (.*)", README.read_text(encoding="utf-8"), re.MULTILINE)
    assert found, "the README has no main command"
    arguments = shlex.split(found[1], comments=True)
    print(run([*program, *arguments], folder))
    report = folder / arguments[arguments.index("--report") + 1]
    assert report.read_text(encoding="utf-8").rstrip().endswith("</html>"), "the report is not whole"


def files_of(program: list[str], arguments: str, folder: Path) -> list[bytes]:
    """The result and the events of a run. The files are removed, so that no later run can pass on them."""
    files = [folder / "result.csv", folder / "events.csv"]
    options = ["--output-file", files[0].name, "--events-file", files[1].name]
    run([*program, "simulate", *arguments.split(), *options], folder)
    contents = [file.read_bytes() for file in files]
    for file in files:
        file.unlink()
    return contents


def main() -> None:
    # The programs run in another folder.
    words = [str(Path(word).resolve()) if Path(word).is_file() else word for word in sys.argv[1:]]
    own = words[:1]
    other = words[1:]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_main_command(other, folder)
        examples = re.findall(r"^  (\S+)", run([*own, "examples"], folder), re.MULTILINE)
        assert examples, "no example is listed"
        runs = [f"example:{example}" for example in examples if example not in NEED_PROGRAMS]
        # This takes a cube root for each step.
        runs.append("example:bouncing-ball --solver qss3")
        different = [it for it in runs if files_of(own, it, folder) != files_of(other, it, folder)]
    if different:
        sys.exit(f"these runs differ between the builds: {', '.join(different)}")
    print(f"{len(runs)} runs give the same bytes with both builds")


if __name__ == "__main__":
    main()
