"""Writes down the interface of a release. Usage: freeze.py FOLDER COMMAND; see README.md."""

import csv
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import rust_items

# Of each kind of event in each model, this many are stored. The rest would show nothing new.
STORED_EVENTS = 3

# A value that an option takes, by the name that the help gives it. Any other takes a word.
SAMPLE_VALUES = {"SECONDS": "0.5", "SCALE": "0.5", "R": "0.5", "A": "0.5", "N": "2", "NAME=VALUE": "k=1"}


def output(*words: str | Path, folder: Path | None = None) -> str:
    return subprocess.run(words, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def possible_values(entry: str) -> list[str]:
    listed = re.search(r"\[possible values: (.*?)\]", entry)
    return listed[1].split(", ") if listed else []


def usages(command: Path) -> list[str]:
    """A command line for each subcommand, each of its flags and each value that those list."""
    lines = ["-h", "-V", "--version"]
    subcommands = output(command, "--help").split("Commands:")[1].split("Options:")[0]
    for name in re.findall(r"^  (\S+)", subcommands, re.MULTILINE):
        if name == "help":
            continue
        # An entry starts with a flag or an argument, and its text may take several lines.
        pieces = re.split(r"^(?=  [-<\[]|      --)", output(command, name, "--help"), flags=re.MULTILINE)
        entries = [" ".join(piece.split()) for piece in pieces[1:]]
        starts = [name]
        for entry in entries:
            if entry[0] in "<[":
                starts = [f"{starts[0]} {value}" for value in possible_values(entry) or ["word"]]
        lines += starts
        for entry in entries:
            option = re.match(r"(?:(-\w), )?(--[\w-]+)(?: <(.*?)>)?", entry)
            if option is None:
                continue
            short, flag, value_name = option.groups()
            if value_name is None:
                lines += [f"{starts[0]} {spelling}" for spelling in (short, flag) if spelling]
                continue
            for value in possible_values(entry) or [SAMPLE_VALUES.get(value_name, "word")]:
                lines.append(f"{starts[0]} {flag} {value}")
    return lines


def store_results(release: Path, command: Path) -> None:
    results = release / "results"
    results.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        output(command, "examples", folder)
        for run in csv.DictReader((release / "runs.csv").read_text().splitlines()):
            scenario = run["scenario"]
            files = ["--output-file", "out.csv", "--events-file", "events.csv", "--stats-file", "stats.json"]
            output(command, "simulate", f"{scenario}.toml", *run["options"].split(), *files, folder=folder)
            shutil.copyfile(folder / "out.csv", results / f"{scenario}.csv")
            statistics = json.loads((folder / "stats.json").read_text())
            (results / f"{scenario}.json").write_text(json.dumps(statistics) + "\n")
            (results / f"{scenario}-events.csv").write_text(first_events(folder / "events.csv"))


def first_events(path: Path) -> str:
    counts: Counter[tuple[str, ...]] = Counter()
    kept = ""
    for line in path.read_text().splitlines(keepends=True):
        model_and_kind = tuple(line.split(",")[1:3])
        counts[model_and_kind] += 1
        if counts[model_and_kind] <= STORED_EVENTS:
            kept += line
    return kept


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    release = Path(sys.argv[1])
    command = Path(sys.argv[2]).resolve()
    (release / "command.txt").write_text("".join(f"{line}\n" for line in usages(command)))
    store_results(release, command)
    (release / "api.rs").write_text(rust_items.of_workspace())


if __name__ == "__main__":
    main()
