"""Statuses for outcomes that are not one solution of one model.

A method with no claim to make in terms of a model hands in the residuals of conditions that the
manual states. Many outcomes make one that is as weak as the weakest. Nothing here can raise a
status, so a formulation can say less than the certificate found, but never more.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from optik.certificates.certificate import Certificate, Residual, all_pass
from optik.certificates.judging import WITH_VALUES
from optik.problem.answer import Claim

STATUSES = ("inaccurate", "failed", "infeasible", "unbounded", *WITH_VALUES[::-1])
VERDICTS = (
    "rejected",
    "unverified",
    "infeasibility",
    "unboundedness",
    "feasibility",
    "stationarity",
    "optimality",
)
"""Both from the weakest to the strongest."""
EARNED = {
    Claim.OPTIMAL: ("optimal", "optimality"),
    Claim.STATIONARY: ("locally_optimal", "stationarity"),
    Claim.LIMIT: ("feasible", "feasibility"),
    Claim.INFEASIBLE: ("infeasible", "infeasibility"),
    Claim.UNBOUNDED: ("unbounded", "unboundedness"),
}
"""What each claim earns when its conditions hold."""


class Judged(Protocol):
    """A `Solution`, a `Ruling` or a `Result`."""

    @property
    def status(self) -> str: ...
    @property
    def objective(self) -> float | None: ...
    @property
    def solver(self) -> str: ...
    @property
    def certificate(self) -> Certificate | None: ...
    @property
    def message(self) -> str: ...


@dataclass(frozen=True)
class Ruling:
    """What the core made of a claim, for a `Result` to wrap. Only the core makes one.

    Attributes:
        status: As for a `Solution`.
        objective: None unless the status has values.
        solver: The method or the solvers.
        certificate: What was verified, or None for nothing.
        message: Why the status is not better.
        weakens: The outcome that `weakened` made it from, if any.

    Examples:
        >>> from optik.extend import Claim, certify_conditions
        >>> certify_conditions("search", Claim.FAILED, message="it found nothing").status
        'failed'
    """

    status: str
    objective: float | None
    solver: str
    certificate: Certificate | None
    message: str = ""
    weakens: Any = field(default=None, repr=False, compare=False)


def verdict_of(outcome: Judged) -> str:
    """The verdict of an outcome's certificate, if it has one."""
    return "unverified" if outcome.certificate is None else outcome.certificate.verdict


def certify_conditions(
    method: str,
    claim: Claim,
    objective: float | None = None,
    residuals: Sequence[Residual] = (),
    *,
    sufficient: bool = True,
    message: str = "",
) -> Ruling:
    """Judge a method that has no claim to make in terms of a model. Any other uses `certify`.

    Args:
        method: The name that the result gives as its solver.
        claim: What the method says that it found.
        objective: Its figure, if it has one.
        residuals: Of conditions on the user's own data, each relative to the size of its terms.
            With none, a figure is `feasible` and `unverified` at best, as a sampled one is.
        sufficient: Whether the conditions prove an optimum. If not, the verdict is `feasibility`.
        message: Why the method stopped short or failed.

    Returns:
        The ruling, which is `inaccurate` if a residual is above 1e-6 in size.

    Examples:
        >>> from optik.extend import Claim, Residual, certify_conditions
        >>> root = 2**0.5
        >>> checks = [Residual("square", abs(root**2 - 2) / 2)]
        >>> certify_conditions("bisection", Claim.OPTIMAL, root, checks).status
        'optimal'
    """
    residuals = [own._replace(value=abs(own.value)) for own in residuals]
    if objective is not None and math.isnan(objective):
        residuals.append(Residual("objective", math.inf))
    if not all_pass(residuals):
        certificate = Certificate("rejected", residuals)
        reason = message or f"its answer was {certificate}"
        return Ruling("inaccurate", None, method, certificate, reason)
    status, verdict = EARNED.get(claim, ("failed", "unverified"))
    if status == "failed" or (status in WITH_VALUES and objective is None):
        return Ruling("failed", None, method, None, message)
    if status not in WITH_VALUES:
        objective = None
    elif not residuals:
        status = "feasible"
    elif not sufficient:
        verdict = "feasibility"
    return Ruling(
        status, objective, method, Certificate(verdict, residuals) if residuals else None, message
    )


def weakened(outcome: Judged, reason: str) -> Ruling:
    """An outcome whose point is feasible, but is not the optimum that the user asked for.

    Args:
        outcome: A solution or a ruling. One without values stays as it is.
        reason: The message, as a clause.

    Returns:
        A ruling that is `feasible` at best. A `Result` that wraps it still has the `solution`.

    Examples:
        >>> from optik.extend import weakened
        >>> m = ok.Model()
        >>> m.minimize(m.variable("x", lower=2))
        >>> weakened(m.solve(), "the search over models was cut short").status
        'feasible'
    """
    certificate = outcome.certificate
    if outcome.status not in WITH_VALUES:
        return Ruling(outcome.status, None, outcome.solver, certificate, outcome.message, outcome)
    if certificate is not None and certificate.verdict != "unverified":
        certificate = Certificate("feasibility", certificate._residuals)
    return Ruling("feasible", outcome.objective, outcome.solver, certificate, reason, outcome)


def weakest(outcomes: Sequence[Judged], objective: float | None = None) -> Ruling:
    """One ruling for a result that needs each of several outcomes.

    Args:
        outcomes: At least one solution or ruling.
        objective: The figure that they make together.

    Returns:
        The weakest status with its message, and the weakest certificate.

    Examples:
        >>> from optik.extend import weakened, weakest
        >>> m = ok.Model()
        >>> m.minimize(m.variable("x", lower=2))
        >>> weakest([m.solve(), weakened(m.solve(), "cut short")], 4.0).message
        'cut short'
    """
    worst = min(outcomes, key=lambda own: STATUSES.index(own.status))
    valued = worst.status in WITH_VALUES
    least = min(outcomes, key=lambda own: VERDICTS.index(verdict_of(own))) if valued else worst
    solvers = " + ".join(dict.fromkeys(own.solver for own in outcomes))
    return Ruling(
        worst.status, objective if valued else None, solvers, least.certificate, worst.message
    )
