"""The table of iterations, which also shows progress and knows when a limit is reached."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from optik.extend import Answer, Settings, Vector, progress_bar

# Quick solves, of which there may be thousands, should not pay for making a progress bar.
BAR_AFTER_SECONDS = 0.5


class History:
    """A row for the start and one for each iteration. Use it in a `with` block."""

    def __init__(self, solver: str, settings: Settings, iteration_limit: float) -> None:
        self._solver, self._settings, self._limit = solver, settings, iteration_limit
        self._columns: dict[str, list[Any]] = {}
        self._began = time.monotonic()
        self._bar: Any = None
        self.iterations = -1

    def __enter__(self) -> History:
        return self

    def __exit__(self, *raised: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def add(self, **row: float | str) -> None:
        """Record one iteration."""
        self.iterations += 1
        for name, value in row.items():
            self._columns.setdefault(name, []).append(value)
        if self._settings.verbose:
            if not self.iterations:
                print("iteration", *(f"{name:>14}" for name in row))
            cells = (f"{v:>14}" if isinstance(v, str) else f"{v:14.7g}" for v in row.values())
            print(f"{self.iterations:9}", *cells)
        elif self._bar is not None:
            self._bar.update(self.iterations - self._bar.n)
        elif time.monotonic() - self._began > BAR_AFTER_SECONDS:
            self._bar = progress_bar(None, self._solver)

    def mark_last(self, name: str, word: str) -> None:
        """Add a column that is empty but for its last row."""
        self._columns[name] = [*[""] * self.iterations, word]

    def column(self, name: str) -> Vector:
        """What has been recorded under this name."""
        return np.array(self._columns[name])

    def limit_reached(self) -> str | None:
        """Why no further iteration may start, if that is so."""
        ended = self._settings.should_stop() or self.iterations >= self._limit
        return self._settings.stop_reason() if ended else None

    def attached_to(self, answer: Answer) -> Answer:
        """The answer, with this history."""
        answer.iterations, answer.history = max(self.iterations, 0), self._columns
        return answer
