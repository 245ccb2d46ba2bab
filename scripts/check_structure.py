"""Checks two rules of CONTRIBUTING.md that clippy cannot hold.

1. The top-level modules of each crate use each other one way, with no cycle.
2. No `let` binds unrelated values through a tuple, as `let (a, b) = (x, y)` does.

Run it with no arguments for the whole project, or name the folders of some crates.
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
CRATE_ROOT = "the crate root"

COMMENT_OR_LITERAL = re.compile(
    r"""//[^\n]* | /\*.*?\*/ | r(\#+)".*?"\1 | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])'""",
    re.DOTALL | re.VERBOSE,
)
TUPLE_LET = re.compile(r"\blet\s*\([^=;]*?\)\s*(?::[^=;]*)?=\s*\(")


def code_of(file: Path) -> str:
    """The text without its comments and literals. Line numbers stay as they are."""
    text = file.read_text(encoding="utf-8")
    return COMMENT_OR_LITERAL.sub(lambda found: "\n" * found[0].count("\n"), text)


def top_level_pieces(code: str, start: int) -> tuple[list[str], int]:
    """The comma-separated pieces in the bracket that opens at `start`, and the place after it."""
    pieces = [""]
    depth = 0
    for place in range(start, len(code)):
        character = code[place]
        if character in "([{":
            depth += 1
        elif character in ")]}":
            depth -= 1
        if depth == 0:
            return [piece.strip() for piece in pieces if piece.strip()], place + 1
        if depth == 1 and character == ",":
            pieces.append("")
        elif place > start:
            pieces[-1] += character
    return [], len(code)


def names_after(prefix: str, code: str) -> Iterator[str]:
    """The first name after each `prefix`: `a` and `b` for `crate::{a::X, b}`."""
    for found in re.finditer(rf"(?<![\w:]){prefix}(\w+|\{{)", code):
        if found[1] != "{":
            yield found[1]
            continue
        pieces, _ = top_level_pieces(code, found.start(1))
        for piece in pieces:
            yield re.split(r"\W", piece)[0]


def dependencies(source: Path) -> dict[str, dict[str, str]]:
    """For each top-level module, those that it uses, each with one place where it does."""
    root = source / "lib.rs" if (source / "lib.rs").exists() else source / "main.rs"
    root_code = code_of(root)
    modules = set(re.findall(r"^(?:pub(?:\(crate\))? )?mod (\w+);", root_code, re.MULTILINE))

    # A name in the crate root is a module, is imported there, or is defined there.
    home = {module: module for module in modules}
    for path, names in re.findall(r"\buse\s+(?:crate::)?(\w+)([^;]*);", root_code):
        for name in re.findall(r"(\w+)\s*(?:[,}]|$)", path + names):
            home.setdefault(name, path)

    uses: dict[str, dict[str, str]] = {module: {} for module in modules}
    uses[CRATE_ROOT] = {module: f"{root.name} declares it" for module in modules}
    for file in sorted(source.rglob("*.rs")):
        parts = file.relative_to(source).with_suffix("").parts
        module = parts[0]
        if module not in modules:
            continue
        # Unit tests may use anything.
        code = code_of(file).split("#[cfg(test)]\nmod tests {")[0]
        depth = len(parts) - 1 if parts[-1] == "mod" else len(parts)
        for name in [*names_after("crate::", code), *names_after("super::" * depth, code)]:
            used = home.get(name, CRATE_ROOT)
            if used != module and used in uses:
                uses[module].setdefault(used, f"{file.relative_to(source)} uses `{name}`")
    return uses


def cycle_in(source: Path) -> Iterator[str]:
    uses = dependencies(source)
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        places = [uses[user][used] for user, used in zip(cycle, cycle[1:], strict=False)]
        yield f"{source}: the modules {' -> '.join(cycle)} form a cycle: {'; '.join(places)}"


def tuple_lets_in(source: Path) -> Iterator[str]:
    for file in sorted(source.rglob("*.rs")):
        code = code_of(file)
        for found in TUPLE_LET.finditer(code):
            pieces, end = top_level_pieces(code, found.end() - 1)
            if len(pieces) > 1 and code[end:].lstrip().startswith(";"):
                line = code.count("\n", 0, found.start()) + 1
                yield f"{file}:{line}: give each value a `let` of its own"


def main(arguments: list[str]) -> int:
    crates = [Path(argument) for argument in arguments]
    if not crates:
        crates = [PROJECT, *(manifest.parent for manifest in sorted(PROJECT.glob("*/Cargo.toml")))]
    faults: list[str] = []
    for crate in crates:
        faults.extend(cycle_in(crate / "src"))
        faults.extend(tuple_lets_in(crate / "src"))
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
