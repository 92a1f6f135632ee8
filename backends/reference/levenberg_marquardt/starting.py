"""A first point at which the residuals and their slopes are finite."""

from __future__ import annotations

import numpy as np

from optik.extend import Answer, Claim, Settings, Vector

from .evaluator import Evaluator, Iterate
from .structure import LeastSquares

NUDGE = 1e-2
# The sizes to try where there is no start: the first group, and the second if that is no good.
GUESSES = (0.0, 1.0), (1e-6, 1e-4, 1e1, 1e2, 1e3, 1e4)


def first_iterate(
    structure: LeastSquares, evaluator: Evaluator, settings: Settings
) -> Iterate | Answer:
    """The user's start, filled in where there is none, or the answer that no start was found."""
    problem, lower, upper = structure.problem, structure.lower, structure.upper
    given = np.full(len(lower), np.nan)
    if problem.start is not None:
        given = np.minimum(np.maximum(problem.start[structure.decisions], lower), upper)
    missing, found = np.isnan(given), []
    for sizes in GUESSES if np.count_nonzero(missing) else ():
        points = [np.where(missing, _guess(structure, size), given) for size in sizes]
        found += [own for own in map(evaluator.at, points) if own is not None]
        if any(not own.idle.any() for own in found) or (found and problem.convex):
            break
    if found:
        return min(found, key=lambda own: (own.idle.any(), own.squares))
    point = np.where(missing, 0.0, given).clip(lower, upper) if np.count_nonzero(missing) else given
    first = evaluator.at(point) or evaluator.at(nudged(structure, point))
    return first or _searched(structure, evaluator, settings)


def nudged(structure: LeastSquares, point: Vector) -> Vector:
    """A point close by, with no two elements moved alike, and off the bounds."""
    lower, upper = structure.lower, structure.upper
    sizes = np.minimum(np.where(point == 0, 1.0, np.abs(point)), upper - lower)
    moves = NUDGE * np.random.default_rng(0).uniform(0.5, 1.0, len(point)) * sizes
    moved: Vector = np.where(point + moves < upper, point + moves, point - moves)
    return moved.clip(lower, upper)


def _guess(structure: LeastSquares, size: float) -> Vector:
    """Every variable near this size, within the bounds. Equal values are often a saddle."""
    lower, upper = structure.lower, structure.upper
    inset = np.minimum(size or 1.0, (upper - lower) / 2)
    point: Vector = np.clip(size, lower + inset, upper - inset)
    return point if structure.problem.convex else nudged(structure, point)


def _searched(
    structure: LeastSquares, evaluator: Evaluator, settings: Settings
) -> Iterate | Answer:
    """Move into the domain of every function, as the other local methods do."""
    from ..smooth.program import NonlinearProgram
    from ..smooth.starting import feasible_start

    iterate = feasible_start(NonlinearProgram(structure.problem), settings, None)
    point = (
        None
        if isinstance(iterate, Answer)
        else np.clip(iterate.x, structure.lower, structure.upper)
    )
    found = None if point is None else evaluator.at(point)
    message = "it found no point where the residuals and their slopes are finite; give a start="
    return found or Answer(Claim.FAILED, message=message)
