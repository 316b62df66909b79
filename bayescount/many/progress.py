"""A progress bar that needs no thread and no widget, so it suits a terminal, a notebook and a log alike."""

import sys
import time
from datetime import timedelta

_WIDTH = 24


class Progress:
    """Counts series on standard error, of which some were `done` before this run."""

    def __init__(self, total: int, done: int, shown: bool) -> None:
        self.total, self.before, self.done, self.failed = total, done, done, 0
        self.shown, self.began, self.drawn = shown and sys.stderr is not None, time.monotonic(), 0.0
        self.width = 0
        self._draw()

    def advance(self, failed: bool) -> None:
        """Count one more."""
        self.done, self.failed = self.done + 1, self.failed + failed
        if time.monotonic() > self.drawn + 0.5:
            self._draw()

    def close(self) -> None:
        """Show the last state, and end the line."""
        self._draw("\n")

    def _draw(self, end: str = "") -> None:
        self.drawn = time.monotonic()
        spent, fitted = self.drawn - self.began, self.done - self.before
        parts = [f"[{'#' * (_WIDTH * self.done // self.total):{_WIDTH}}] {self.done}/{self.total} series"]
        parts += [f"{count} {what}" for what, count in [("resumed", self.before), ("failed", self.failed)] if count]
        if fitted:
            seconds = spent if end else spent / fitted * (self.total - self.done)
            parts.append(f"{timedelta(seconds=round(seconds))} {'in all' if end else 'left'}")
        if self.shown:
            line = ", ".join(parts).ljust(self.width)  # covers a longer one before it
            self.width = len(line)
            print("\r" + line, end=end, file=sys.stderr, flush=True)
