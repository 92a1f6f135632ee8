"""Telling a minimum from a saddle, which Gauss-Newton cannot: its model never curves down.

The true curvature comes from differences of the gradient. It only says where to look: a point is
left when the squares really fall.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from optik.extend import Vector

from .evaluator import Evaluator, Iterate

DIFFERENCE = 1e-7
# Differences of the gradient leave about this much error in a curvature, relative to the largest.
FLAT = 1e-5
STEPS = 1e-1, 1e-2, 1e-3, 1e-4
# Every direction is examined while that takes no more arithmetic than this; beyond it, only some.
FULL_EFFORT = 1e8
SOME_DIRECTIONS = 20


def escape_saddle(
    evaluator: Evaluator, here: Iterate, lower: Vector, upper: Vector
) -> Iterate | None:
    """A lower iterate near a stationary one, if there seems to be any."""
    if here.squares <= here.noise:
        return None
    priced = np.abs(here.gradient) > 1e-6 * here.gradient_sizes + here.gradient_noise
    free = np.flatnonzero(~(priced & ((here.x == lower) | (here.x == upper))) & (lower < upper))
    if not len(free):
        return None
    units = np.maximum(np.abs(here.x), np.minimum(here.squares**0.5 / here.lengths, 1.0))
    units = np.minimum(units, upper - lower)
    ceiling = here.squares * (1 - 1e-9) - 10 * here.noise
    for direction in _falling_directions(evaluator, here, units, free):
        for step in STEPS:
            for point in here.x + step * direction, here.x - step * direction:
                found = evaluator.at(np.minimum(np.maximum(point, lower), upper), ceiling)
                if found is not None:
                    return found
    return None


def _falling_directions(
    evaluator: Evaluator, here: Iterate, units: Vector, free: Vector
) -> list[Vector]:
    """Those along which the squares do not curve up: the worst, and then all of them at once."""
    whole = len(free) * (len(evaluator.rows) + len(free) ** 2) <= FULL_EFFORT
    count = len(free) if whole else min(len(free), SOME_DIRECTIONS)
    basis, products = np.zeros((2, count, len(units)))
    if whole:
        basis[np.arange(count), free] = 1.0
    for number, vector in enumerate(basis):
        if not whole:
            vector[free] = _next_in_krylov_space(basis[:number, free], products[number - 1, free])
        products[number] = _curvature(evaluator, here, vector * units) * units
    curvature = products.dot(basis.T)
    sizes = np.sqrt(np.abs(curvature.diagonal()))
    sizes = np.maximum(sizes, 1e-3 * here.squares**0.5)
    values, vectors, _ = lapack.dsyev((curvature + curvature.T) / sizes / sizes[:, None])
    if values[0] > FLAT * values[-1]:
        return []
    falling = vectors[:, values <= FLAT * abs(values[-1])].T
    # Unequal weights break the symmetry that kept the iterates on the saddle.
    mixes = [*falling[:1], np.sqrt(np.arange(len(falling), 0, -1)) @ falling][: len(falling)]
    directions = [(mix / sizes) @ basis for mix in mixes]
    return [units * own / np.abs(own).max() for own in directions]


def _next_in_krylov_space(basis: Vector, product: Vector) -> Vector:
    """The last product, made orthogonal to the basis. A little chance keeps it from vanishing."""
    chance = np.random.default_rng(len(basis)).normal(size=len(product))
    vector = product + chance * (1e-6 * np.abs(product).max() or 1.0)
    for _ in range(2):
        vector -= (basis @ vector) @ basis
    unit: Vector = vector / np.linalg.norm(vector)
    return unit


def _curvature(evaluator: Evaluator, here: Iterate, direction: Vector) -> Vector:
    """The rate at which the gradient changes, from whichever side is within the domain."""
    for step in DIFFERENCE, -DIFFERENCE:
        there = evaluator.at(here.x + step * direction)
        if there is not None:
            rate: Vector = (there.gradient - here.gradient) / step
            return rate
    return np.zeros(len(direction))
