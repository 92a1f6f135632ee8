"""A large diagonal that can be taken out of the Hessian while it stays positive definite."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import linalg

from optik.extend import Vector

from .records import Program

# Newton's method costs the cube of this. Choices that the search has used less keep a safe share.
MOST_TUNED = 250
SAFE_SHARE = 0.7
BARRIER_WEIGHTS = (1.0, 0.3, 0.1, 0.03)
# On this grid, adding a square to the matrix and taking it away again leaves no drift.
GRID = 2.0**-20


def diagonal_roots(
    program: Program, matrix: Vector, usage: Vector, should_stop: Callable[[], bool]
) -> Vector:
    """The square root of the diagonal for each choice, which favours those that are much used.

    It is zero for a choice that may be negative, and for all if the Hessian is singular.
    """
    roots, curvature = np.zeros(len(usage)), matrix.diagonal()[: program.columns]
    signed = program.lower[program.choices] < 0
    able = np.flatnonzero(program.limited & ~signed & (curvature[program.choices] > 0))
    if not len(able) or program.slots < 2:
        return roots
    able = able[np.argsort(usage[able], kind="stable")]
    columns = program.choices[able]
    order = np.append(np.setdiff1d(np.flatnonzero(curvature), columns), columns)
    hessian, tuned = matrix[np.ix_(order, order)], min(len(able), MOST_TUNED)
    try:
        diagonal = SAFE_SHARE * _proportional(hessian, len(able))
        if (diagonal < 1e-6 * curvature[columns]).all():
            return roots
        fixed = np.arange(len(order) - len(able), len(order) - tuned)
        hessian[fixed, fixed] -= diagonal[:-tuned]
        factor = np.linalg.cholesky(hessian)[-tuned:, -tuned:]
        weights = np.sqrt(usage[able[-tuned:]] / (usage.max() or 1.0)) + 0.02
        diagonal[-tuned:] = _tuned(factor @ factor.T, diagonal[-tuned:], weights, should_stop)
    except np.linalg.LinAlgError:
        return roots
    roots[able] = np.floor(np.sqrt(diagonal) / GRID) * GRID
    return roots


def _inverse(matrix: Vector) -> Vector:
    """Raises `LinAlgError` unless the matrix is positive definite."""
    factor = linalg.cho_factor(matrix, check_finite=False)
    inverse: Vector = linalg.cho_solve(factor, np.eye(len(matrix)), check_finite=False)
    return inverse


def _proportional(hessian: Vector, count: int) -> Vector:
    """For the last columns, the largest multiple of the curvature that no other column shares."""
    inverse = _inverse(hessian)[-count:, -count:]
    own = 1 / inverse.diagonal()
    largest = np.linalg.eigvalsh(inverse * np.sqrt(np.outer(own, own)))[-1]
    diagonal: Vector = own / largest
    return diagonal


def _tuned(
    hessian: Vector, diagonal: Vector, weights: Vector, should_stop: Callable[[], bool]
) -> Vector:
    """Maximise weights'log(d) + barrier log det(H - d), by damped Newton steps that stay inside."""
    weights = weights / weights.mean()
    inverse = _inverse(hessian - np.diag(diagonal))
    for barrier in np.repeat(BARRIER_WEIGHTS, 4):
        if should_stop():
            break
        gradient = weights / diagonal - barrier * inverse.diagonal()
        step = np.linalg.solve(barrier * inverse**2 + np.diag(weights / diagonal**2), gradient)
        step /= max(1.0, float((-step / diagonal).max()) / 0.7)
        for length in 0.5 ** np.arange(12):
            try:
                np.linalg.cholesky(hessian - np.diag(diagonal + 1.2 * length * step))
            except np.linalg.LinAlgError:
                continue
            diagonal = diagonal + length * step
            inverse = _inverse(hessian - np.diag(diagonal))
            break
    return diagonal


def tightened(program: Program, matrix: Vector) -> Vector:
    """The matrix of the tight relaxation while nothing is held."""
    matrix, columns = matrix.copy(), program.choices
    matrix[columns, columns] -= program.roots**2
    matrix[-1, columns] = matrix[columns, -1] = program.roots
    matrix[-1, -1] = -program.slots
    return matrix
