"""The `mecsyco` command, which is compiled into the package."""

import os
import sys

from . import _native

_ABOVE_PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
# This takes the place of the working folder on the search path, so that the new process finds this very
# package, and no file of the user's that is named like a module.
_STARTER = "import sys; sys.path[0:1] = [sys.argv.pop(1)]; from mecsyco._command import main; main()"


def words() -> list[str]:
    """The words that start the command in another process. They never run the user's own script."""
    # In a frozen application, the executable is that script.
    if getattr(sys, "frozen", False) or not sys.executable:
        return ["mecsyco"]
    return [sys.executable, "-c", _STARTER, _ABOVE_PACKAGE]


def main() -> None:
    """Runs the command with the arguments of this process, and ends the process."""
    _native.main(words(), sys.argv[1:])
