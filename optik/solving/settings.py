"""What the user asked of one solve, and the clock that it runs on."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from optik.errors import SolverError
from optik.interrupts import interrupted


@dataclass(frozen=True)
class Settings:
    """What the user asked of one solve.

    Examples:
        >>> from optik.extend import Settings
        >>> Settings().should_stop(), Settings(deadline=0.0).should_stop()
        (False, True)
    """

    deadline: float = math.inf
    """On the clock of `time.monotonic`."""
    tolerance: float = 1e-9
    """The relative accuracy to aim for, well below the certificate's 1e-6."""
    gap: float = 1e-7
    """The relative gap at which a search may stop."""
    verbose: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    """The solver's own options, which override ours. An unknown one is a `SolverError`."""
    heartbeat: Callable[[], None] | None = None
    """Called by `should_stop`, so that a long solve shows that it is alive."""

    def remaining(self) -> float:
        """The seconds left, infinite when there is no limit."""
        return max(self.deadline - time.monotonic(), 0.0)

    def time_limit(self) -> float | None:
        """The seconds left, as `Model.solve` takes them."""
        return None if self.deadline == math.inf else self.remaining()

    def extended(self, seconds: float) -> Settings:
        """The same settings with a later deadline."""
        return replace(self, deadline=self.deadline + seconds) if seconds else self

    def keywords(self) -> dict[str, Any]:
        """All the settings as `Model.solve` takes them, with the time that is left."""
        limits = {"time_limit": self.time_limit(), "tolerance": self.tolerance, "gap": self.gap}
        return {**limits, "verbose": self.verbose, "options": self.options}

    def should_stop(self) -> bool:
        """Whether time is up or Ctrl-C was pressed. Cheap enough to ask at every iteration."""
        if self.heartbeat is not None:
            self.heartbeat()
        return interrupted() or time.monotonic() >= self.deadline

    def stop_reason(self) -> str:
        """Which limit ended a solve: Ctrl-C, the clock, or else the method's count of steps."""
        if interrupted():
            return "it was interrupted"
        return f"the {'iteration' if self.remaining() else 'time'} limit was reached"


DEFAULTS = Settings()


def settings_for(
    time_limit: float | None,
    tolerance: float | None = None,
    gap: float | None = None,
    verbose: bool = False,
    options: Mapping[str, Any] | None = None,
) -> Settings:
    """Check what the user asked for, and start the clock.

    Args:
        time_limit: As for `Model.solve`.
        tolerance: Likewise.
        gap: Likewise.
        verbose: Likewise.
        options: Likewise.

    Returns:
        The settings, whose deadline counts from now.

    Examples:
        >>> from optik.extend import settings_for
        >>> settings_for(60).remaining() <= 60
        True
    """
    if time_limit is None and tolerance is None and gap is None and not (verbose or options):
        return DEFAULTS
    for name, value in ("time_limit", time_limit), ("tolerance", tolerance), ("gap", gap):
        number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
        if value is not None and not (
            number and (value > 0 or (value == 0 and name != "tolerance"))
        ):
            raise SolverError(f"{name} must be a positive number, not {value!r}.")
    try:
        options = dict(options or {})
    except (TypeError, ValueError):
        raise SolverError(f"options must be a dict of names and values, not {options!r}.") from None
    return Settings(
        deadline=math.inf if time_limit is None else time.monotonic() + time_limit,
        tolerance=Settings.tolerance if tolerance is None else tolerance,
        gap=Settings.gap if gap is None else gap,
        verbose=verbose,
        options=options,
    )
