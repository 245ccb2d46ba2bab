"""The paths that users give."""

import os
from pathlib import Path
from typing import TypeAlias

from ._errors import InputError, WrongArgument

FilePath: TypeAlias = str | os.PathLike[str]


def as_path(keyword: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise WrongArgument(f"`{keyword}` must be a path, not {value!r:.60}")
    try:
        os.fsencode(value)
    except UnicodeEncodeError:
        raise InputError(f"`{keyword}` is no name that a file can have: {value!r:.60}") from None
    return Path(os.path.expanduser(value))
