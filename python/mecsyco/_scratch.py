"""The folder for the temporary files of this process. It is removed at the end, whatever is still in use."""

import multiprocessing
import os
import shutil
import tempfile
import threading
from multiprocessing.util import Finalize
from pathlib import Path

from ._errors import InputError

# By the process and the folder above it.
_folders: dict[tuple[int, Path | None], Path] = {}
_lock = threading.Lock()


def folder(parent: Path | None = None) -> Path:
    """The folder below `parent`, or else below the system's temporary one."""
    key = (os.getpid(), parent)
    if key not in _folders:
        with _lock:
            if key not in _folders:
                _folders[key] = _make(_of_pool_owner(parent) or parent)
    return _folders[key]


def _of_pool_owner(parent: Path | None) -> Path | None:
    """A pool kills its forked workers, so their folders go below that of the process that it belongs to."""
    owner = multiprocessing.parent_process()
    return _folders.get((owner.pid or 0, parent)) if owner else None


def _make(parent: Path | None) -> Path:
    try:
        made = Path(tempfile.mkdtemp(prefix="mecsyco", dir=parent)).absolute()
    except OSError as error:
        above = parent or tempfile.gettempdir()
        raise InputError(f"cannot make a folder in {above}: {error.strerror}") from None
    # Unlike `atexit`, this also runs at the end of a worker of `multiprocessing`, and never in a fork.
    Finalize(None, shutil.rmtree, args=(made, True), exitpriority=-10)
    return made
