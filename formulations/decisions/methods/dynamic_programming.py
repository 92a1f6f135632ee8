"""Running backward induction or an iteration, and handing in Bellman's equation for a ruling.

The linear programme of a large process takes several times the time and the memory of these
methods just to be built, so the conditions are taken from the process itself.
"""

from __future__ import annotations

import numpy as np

from optik.extend import (
    TOLERANCE,
    Claim,
    Ruling,
    Settings,
    Vector,
    all_pass,
    certify_conditions,
    weakened,
)

from ...common.induction import Induction, backward_induction
from ..data.process import OnDemand, Process
from .bellman_equation import bellman_residuals
from .iteration import accuracy, policy_iteration, value_iteration

BACKWARD = "backward-induction"
ITERATIONS = {"policy-iteration": policy_iteration, "value-iteration": value_iteration}


@np.errstate(over="ignore", invalid="ignore")  # The check rejects what overflows.
def by_induction(process: Process, settings: Settings) -> tuple[Ruling, Induction | None]:
    """The values and rows of a process with a horizon, checked against Bellman's equation."""
    steps = OnDemand(len(process.steps), lambda period: process.steps[period].choices)
    found = backward_induction(steps, process.terminal, settings)
    if len(found.values) < len(steps):
        return certify_conditions(BACKWARD, Claim.FAILED, message=settings.stop_reason()), None
    total, residuals = process.objective(found.values[0]), bellman_residuals(process, *found)
    return certify_conditions(BACKWARD, Claim.OPTIMAL, total, residuals), found


@np.errstate(over="ignore", invalid="ignore")
def by_iteration(process: Process, method: str, settings: Settings) -> tuple[Ruling, Induction]:
    """The same without a horizon, by one of the `ITERATIONS`."""
    choices = process.steps[0].choices
    for values, rows in ITERATIONS[method](choices, settings):
        found = Induction([values], [rows])
        residuals = bellman_residuals(process, *found)
        if settings.should_stop() or all_pass(residuals, accuracy(choices, settings.tolerance)):
            break
    if not all_pass(residuals) and (settings.should_stop() or settings.tolerance > TOLERANCE):
        return _bounded(process, values, method)
    return certify_conditions(method, Claim.OPTIMAL, process.objective(values), residuals), found


def _bounded(process: Process, values: Vector, method: str) -> tuple[Ruling, Induction]:
    """The best policy by values that are not final, with values that it is sure to achieve."""
    choices = process.steps[0].choices
    least, rows = choices.backup(values)
    recurring = (least - values) / (1 - choices.discount)
    found = Induction([values + recurring.max()], [rows])
    residuals = bellman_residuals(process, *found, bound=True)
    why = (
        "it stopped early: the policy does at least as well as the values, which are "
        f"within {np.ptp(recurring):.3g} of the best"
    )
    total = process.objective(found.values[0])
    return weakened(certify_conditions(method, Claim.LIMIT, total, residuals), why), found
