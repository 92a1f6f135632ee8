"""What the three formulations have in common: a long, sparse QP, and states that may run away."""

from __future__ import annotations

from typing import TypeVar

from optik import Solution
from optik.extend import Claim, Formulation, Result, Ruling, certify_conditions

OVERFLOW = (
    "the numbers grow past the range of floating point: some growing state is not controlled, or "
    "not observed, over this many steps"
)


Outcome = TypeVar("Outcome", bound=Result)


class Dynamic(Formulation[Outcome]):
    """A QP over the steps of a linear system."""

    _many_variables = 100


def failure(method: str, reason: str) -> Ruling:
    """The outcome of a method that has nothing to show."""
    return certify_conditions(method, Claim.FAILED, message=reason)


def of_steering(solution: Solution, *, constrained: bool) -> Solution | Ruling:
    """Without rules or bounds on the states any control is feasible, whatever a solver concludes.

    A state that grows by twenty orders of magnitude gives a ray that passes for a proof.
    """
    if constrained or solution.status != "infeasible":
        return solution
    message = "it found no path, as the states grow too large for it; shorten the horizon"
    return failure(solution.solver, message)
