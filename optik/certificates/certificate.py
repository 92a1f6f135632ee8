"""`Certificate`: what optik verified of an answer, and where the answer is weakest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from optik.arrays import Vector

TOLERANCE = 1e-6
"""The largest relative error that passes a check."""


class Residual(NamedTuple):
    """One check: its worst relative error, and a way to name the element that has it.

    Args:
        check: What was checked, in a word or two.
        value: The error as a share of its terms. It passes if its size is under 1e-6.
        namer: From a position to its name in the user's labels; None for the objective.
        position: Where the error is worst.

    Examples:
        >>> from optik.extend import Residual
        >>> Residual("balance", 2e-9, ["north", "south"].__getitem__, 1).place
        'south'
    """

    check: str
    value: float
    namer: Callable[[int], str] | None = None
    position: int = 0

    @classmethod
    def largest(cls, check: str, errors: Vector, namer: Callable[[int], str]) -> Residual:
        """The residual of some relative `errors`, of either sign. A NaN counts as infinite."""
        return worst_residual(check, np.abs(errors), namer)

    @property
    def place(self) -> str:
        """The element in the user's labels."""
        return "the objective" if self.namer is None else self.namer(self.position)

    def __reduce__(self) -> tuple[type[Residual], tuple[Any, ...]]:
        """A namer is often a local function, so the name itself is what travels."""
        return Residual, (self.check, self.value, [self.place].__getitem__)


def worst_residual(check: str, errors: Vector, namer: Callable[[int], str]) -> Residual:
    """The largest of some relative errors. One below zero is none, and a NaN is infinite."""
    if not len(errors):
        return Residual(check, 0.0)
    position = int(errors.argmax())
    value = float(errors[position])
    return Residual(check, np.inf if value != value else max(value, 0.0), namer, position)


def all_pass(residuals: Sequence[Residual], tolerance: float = TOLERANCE) -> bool:
    """Whether every check passes. A NaN does not.

    Args:
        residuals: The checks.
        tolerance: The largest relative error that passes.

    Returns:
        False if any check fails.

    Examples:
        >>> from optik.extend import Residual, all_pass
        >>> all_pass([Residual("gap", 1e-9)]), all_pass([Residual("gap", np.nan)])
        (True, False)
    """
    return all(abs(residual.value) <= tolerance for residual in residuals)


class Certificate:
    """The checks that optik made itself, from the model as written.

    Examples:
        >>> m = ok.Model()
        >>> x = m.variable("x", lower=0)
        >>> cap = m.require("cap", 2 * x <= 8)
        >>> m.maximize(3 * x)
        >>> certificate = m.solve().certificate
        >>> certificate.verdict, certificate.residuals["gap"]
        ('optimality', 0.0)
    """

    def __init__(self, verdict: str, residuals: Sequence[Residual] = ()) -> None:
        self.verdict = verdict
        """optimality, stationarity, feasibility, infeasibility, unboundedness, rejected or
        unverified."""
        self._residuals = tuple(residuals)

    @property
    def residuals(self) -> dict[str, float]:
        """The worst relative error of each check. A check passes under 1e-6."""
        return {residual.check: residual.value for residual in self._residuals}

    @property
    def worst(self) -> str | None:
        """The constraint or variable with the largest error, by name and label."""
        residual = self._worst()
        return None if residual is None else residual.place

    def _worst(self) -> Residual | None:
        # A broken constraint is the cause of whatever follows, so the first failure is named.
        failed = [residual for residual in self._residuals if not all_pass([residual])]
        return failed[0] if failed else max(self._residuals, key=lambda r: r.value, default=None)

    def __repr__(self) -> str:
        worst = self._worst()
        if worst is None:
            return self.verdict
        if worst.value == 0:
            return f"{self.verdict}: every residual is zero"
        if self.verdict == "rejected":
            return f"rejected: the {worst.check} check is off by {worst.value:.1e} at {worst.place}"
        return f"{self.verdict}: worst residual {worst.value:.1e} ({worst.check}, {worst.place})"
