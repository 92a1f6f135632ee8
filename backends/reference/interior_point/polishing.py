"""Newton's method on the rows that an interior point shows to be active.

An interior point never reaches a bound, and where a bound and its multiplier vanish together it
has only half the digits of its gap. This step gives exact zeros and all the digits.
"""

from __future__ import annotations

import numpy as np

from optik.extend import Mask

from .iterate import Iterate
from .newton import NewtonSystem

GUESSES = 4
NEWTON_STEPS = 3
# As an entry of H this frees a row, and its inverse holds one.
SLACK = 1e40


def polished(start: Iterate, newton: NewtonSystem, tolerance: float) -> Iterate | None:
    """A point of a polyhedral program that is within the tolerance, or None."""
    program, unequal = start.program, start.program.inequalities
    active = start.z > start.s
    active[: unequal.start] = True
    for _ in range(GUESSES):
        found = _on_active_set(start, newton, active)
        slack, z = program.sides - program.matrix @ found.x, found.z.copy()
        guess = np.where(active, z >= 0, slack < 0)
        guess[: unequal.start] = True
        z[unequal] = np.maximum(z[unequal], 0.0)
        found = Iterate(
            program, found.x, np.where(active, 0.0, np.maximum(slack, 0.0)), z, 1.0, 0.0
        )
        if found.error <= tolerance:
            return found
        if (guess == active).all():
            break
        active = guess
    return None


def _on_active_set(start: Iterate, newton: NewtonSystem, active: Mask) -> Iterate:
    """The nearest stationary point with these rows as equalities and the others left out."""
    program = start.program
    held, x = active[program.bounds], start.point.copy()
    columns = program.bounded[held]
    bounds = (program.signs * program.sides[program.bounds])[held]
    x[columns] = bounds
    zeros = np.zeros(len(active))
    found = Iterate(program, x, zeros, active * start.z / start.tau, 1.0, 0.0)
    scaling = np.where(active, 1 / SLACK, SLACK)[program.inequalities]
    for _ in range(NEWTON_STEPS if program.curves else 1):
        newton.factor(scaling, np.minimum(found.curvature, SLACK))
        dx, dz = newton.solve(-found.dual, -found.primal * active)
        x = found.x + dx
        x[columns] = bounds
        found = Iterate(program, x, zeros, found.z + active * dz, 1.0, 0.0)
    return found
