"""Progress on standard error, for work that turns out to be long."""

from __future__ import annotations

import sys
import time
from typing import Any

# Work that ends sooner shows nothing.
QUIET_SECONDS = 2.0


def progress_bar(
    total: int | None, description: str, *, shown: bool = True, unit: str = "it"
) -> Any:
    """A bar on standard error, which shows only if the work turns out to be long.

    Args:
        total: The number of steps, if known.
        description: The words before the bar.
        shown: False hides it.
        unit: What a step is called.

    Returns:
        A tqdm bar, to use in a `with` block. In a log file it is redrawn only now and then.

    Examples:
        >>> from optik.extend import progress_bar
        >>> with progress_bar(1, "Scenarios") as bar:
        ...     _ = bar.update()
    """
    from tqdm import tqdm

    interval = 0.2 if sys.stderr.isatty() else 10.0
    return tqdm(
        total=total,
        desc=description,
        unit=unit,
        disable=not shown,
        delay=QUIET_SECONDS,
        mininterval=interval,
        leave=False,
    )


class Stopwatch:
    """The time that a solver has taken so far, on a terminal or in a notebook but not in a log.

    Args:
        solver: The name to show beside the seconds.

    Examples:
        >>> from contextlib import closing
        >>> from optik.extend import Stopwatch
        >>> with closing(Stopwatch("search")) as stopwatch:
        ...     stopwatch.tick()
    """

    def __init__(self, solver: str) -> None:
        self._solver, self._began = solver, time.monotonic()
        self._shown = 0

    def tick(self) -> None:
        """Redraw, if another second has passed."""
        seconds = int(time.monotonic() - self._began)
        watched = seconds > max(self._shown, QUIET_SECONDS) and (
            sys.stderr.isatty() or "ipykernel" in sys.modules
        )
        if watched:
            self._shown = seconds
            print(f"\r{self._solver}: {seconds} s", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        """Wipe the line."""
        if self._shown:
            print("\r" + " " * (len(self._solver) + 12), end="\r", file=sys.stderr, flush=True)
