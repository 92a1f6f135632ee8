"""Leaving a plateau, where a variable has so little effect that no slope shows the way.

The usual one is a rate so large that exp(-rate t) has died out at every t.
"""

from __future__ import annotations

import numpy as np

from optik.extend import Indices, Mask

from ..history import History
from .evaluator import Evaluator, Iterate
from .starting import nudged
from .structure import LeastSquares

# The sizes to try, two to a decade. An exponential is alive over about two decades of its rate.
SIZES = np.logspace(-12, 12, 49)
MOST_ALONE = 8
# The square of a smaller number is zero.
UNDERFLOW = 1e-160


def escape_plateau(
    structure: LeastSquares, evaluator: Evaluator, here: Iterate, history: History
) -> Iterate | None:
    """The lowest iterate that another size of the idle variables gives, if it is lower."""
    idle = _among_used(evaluator, here.idle)
    if here.squares <= here.noise or not len(idle):
        return None
    best, ceiling = None, here.squares * (1 - 1e-9) - 10 * here.noise
    for group in [idle, *idle[:MOST_ALONE, None]] if len(idle) > 1 else [idle]:
        for size in SIZES:
            point = here.x.copy()
            point[group] = np.copysign(size, point[group])
            if found := evaluator.at(point.clip(structure.lower, structure.upper), ceiling):
                best, ceiling = found, found.squares
        if history.limit_reached():
            break
    return best


def is_on_plateau(structure: LeastSquares, evaluator: Evaluator, here: Iterate) -> bool:
    """Whether a slope is zero, here and close by, only because an exponential has underflowed."""
    if here.squares <= here.noise or here.lengths.all():
        return False
    aside = evaluator.at(nudged(structure, here.x))
    if aside is None or not len(_among_used(evaluator, here.lengths + aside.lengths == 0)):
        return False
    values = structure.completed(aside.x)
    return any(
        (np.abs(term.function.slopes(term.argument(values), term.groups)) < UNDERFLOW).any()
        for term in structure.problem.terms
        if term.function.transcendental
    )


def _among_used(evaluator: Evaluator, chosen: Mask) -> Indices:
    """The chosen variables that appear in some residual."""
    positions = np.flatnonzero(chosen)
    return positions[np.isin(positions, evaluator.columns)] if len(positions) else positions
