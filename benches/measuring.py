"""Runs a command and measures its wall time and peak memory."""

import os
import re
import subprocess
import time
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MECSYCO = ROOT / "target/release/mecsyco"

Command = Sequence[object]


@dataclass(frozen=True)
class Cost:
    seconds: float
    mebibytes: float


def build() -> None:
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)


def peak_memory(pid: int) -> float:
    """The peak of a running process. That in its resource usage would include this interpreter's."""
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return 0.0
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), 0.0)


def measure(command: Command) -> Cost:
    started, peak = time.perf_counter(), 0.0
    with subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, peak_memory(process.pid))
            time.sleep(0.002)
    if process.returncode != os.EX_OK:
        raise RuntimeError(f"{command} failed")
    return Cost(time.perf_counter() - started, peak)


def repack(source: Path, target: Path, pattern: bytes, replacement: bytes) -> Path:
    """Copies an FMU with a change to its description."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, re.sub(pattern, replacement, content) if name.endswith(".xml") else content)
    return target
