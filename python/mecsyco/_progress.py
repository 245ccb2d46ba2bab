"""Shows how far long work has come."""

import sys
import time
from collections.abc import Callable

# Seconds. Shorter work shows no bar, and the bar is drawn no more often than this.
_QUIET_START = 1.0
_INTERVAL = 0.1
_BAR_WIDTH = 30


def _is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, rather than a file."""
    if type(sys.stderr).__module__.startswith(("ipykernel", "google.colab")):
        return True
    return sys.stderr is not None and sys.stderr.isatty()


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


class Progress:
    """A bar on standard error, or the user's function. `total` is the number of cases, if that is known."""

    def __init__(self, choice: bool | Callable[[float], object] | None, total: int | None = 1) -> None:
        self._choice = choice
        self._total = total
        self._started = time.monotonic()
        self._next_drawing = self._started + (0 if choice else _QUIET_START)
        self._drawn_length = 0

    def show(self, done: float) -> None:
        """`done` counts the finished cases, and the finished share of those that are running."""
        now = time.monotonic()
        if now < self._next_drawing or self._choice is False:
            return
        self._next_drawing = now + _INTERVAL
        if callable(self._choice):
            self._choice(done / self._total if self._total else done)
        elif self._choice or _is_watched():
            self._draw(self._text(done, now - self._started))

    def _text(self, done: float, elapsed: float) -> str:
        if not self._total:
            return f"{int(done):,} cases in {_duration(elapsed)}"
        fraction = min(done / self._total, 1)
        bar = ("#" * round(fraction * _BAR_WIDTH)).ljust(_BAR_WIDTH, ".")
        text = f"[{bar}] {fraction:4.0%}"
        if self._total > 1:
            text += f"  {int(done):,} of {self._total:,} cases"
        if fraction > 0:
            text += f"  {_duration(elapsed / fraction - elapsed)} left"
        return text

    def _draw(self, text: str) -> None:
        print("\r" + text.ljust(self._drawn_length), end="", file=sys.stderr, flush=True)
        self._drawn_length = len(text)

    def clear(self) -> None:
        """Takes the bar away, until it is next shown."""
        if self._drawn_length:
            print("\r" + " " * self._drawn_length + "\r", end="", file=sys.stderr, flush=True)
            self._drawn_length = 0

    def complete(self, done: int) -> None:
        """Tells the user's function that all is done."""
        if callable(self._choice):
            self._choice(1.0 if self._total else done)
