"""What the three formulations have in common: a long, sparse QP, and states that may run away."""

from __future__ import annotations

from typing import Any, TypeVar

from optik.extend import Formulation, Result

OVERFLOW = (
    "the numbers grow past the range of floating point: some growing state is not controlled, or "
    "not observed, over this many steps"
)


Outcome = TypeVar("Outcome", bound=Result)


class Dynamic(Formulation[Outcome]):
    """A QP over the steps of a linear system."""

    _many_variables = 100


def of_steering(outcome: dict[str, Any], *, constrained: bool) -> dict[str, Any]:
    """Without rules or bounds on the states any control is feasible, whatever a solver concludes.

    A state that grows by twenty orders of magnitude gives a ray that passes for a proof.
    """
    if constrained or outcome["status"] != "infeasible":
        return outcome
    message = "it found no path, as the states grow too large for it; shorten the horizon"
    return Result._failed(outcome["solver"], message)
