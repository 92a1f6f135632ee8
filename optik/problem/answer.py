"""What a solver says that it found. It is a claim, which only a certificate makes a status."""

from __future__ import annotations

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from optik.arrays import Vector


class Claim(enum.Enum):
    """What a solver says that it found. The certificate decides what the user is told.

    Examples:
        >>> from optik.extend import Claim
        >>> Claim.LIMIT.value
        'limit'
    """

    OPTIMAL = "optimal"
    """A global optimum."""
    STATIONARY = "stationary"
    """A point that meets the first-order conditions, which is optimal if the problem is convex."""
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INFEASIBLE_OR_UNBOUNDED = "infeasible or unbounded"
    LIMIT = "limit"
    """Stopped by time, iterations, a stall or Ctrl-C; `values` holds the best point, if any."""
    FAILED = "failed"


SOLVED = (Claim.OPTIMAL, Claim.STATIONARY)
"""The claims that come with a point said to be the best, globally or locally."""


@dataclass
class Answer:
    """A solver's raw answer, in the columns and rows of the problem that it was given.

    A row dual is d(objective)/d(right-hand side): not negative at a lower bound, not positive at
    an upper one. Cone duals lie in the dual cones, so that `gradient - matrix' row_duals -
    sum(argument' cone_duals)` is the reduced cost. With INFEASIBLE, the duals are a Farkas ray
    with the same signs: the duals of minimising the violation. With UNBOUNDED, `ray` is a
    direction of descent. Rays are optional, since the core can find them at the cost of a solve.

    Examples:
        >>> from optik.extend import Answer, Claim
        >>> Answer(Claim.OPTIMAL, np.array([2.0]), 2.0, row_duals=np.array([0.5])).claim
        <Claim.OPTIMAL: 'optimal'>
    """

    claim: Claim
    values: Vector | None = None
    objective: float | None = None
    """Includes `Problem.offset`."""
    row_duals: Vector | None = None
    cone_duals: Sequence[Vector] = ()
    bound: float | None = None
    """A proved lower bound on the objective, from a search. Includes `Problem.offset`."""
    ray: Vector | None = None
    message: str = ""
    iterations: int | None = None
    history: Mapping[str, Sequence[Any]] | None = None
    """Columns of equal length with a row per iteration. `objective` and `bound` are unscaled
    for the user; the others are shown as they are."""
    slopes: Vector | None = None
    """Set by lifting, never by a backend: the slope at each slot of a term, NaN if unknown."""
