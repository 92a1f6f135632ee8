"""Solving (I - g P) f = c for the values of a policy."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from optik.extend import Settings, Vector

from ...common.induction import Choices

# Up to this many states, the equations are factorised at once.
FEW_STATES = 1000
# BiCGSTAB is given up when an attempt leaves more than this share of the residual.
SLOW = 0.5
# A pace is how far the logarithm of the residual falls for the work of one sweep. BiCGSTAB is tried
# when that of sweeps is under the first of these, and factorising when it is under the second.
PROMISE, CRAWL = 0.1, 0.02
# The work, in sweeps, of setting BiCGSTAB up and of each of its products.
SET_UP, PRODUCT = 8, 2
SHORT_JOB = 4 * SET_UP
# An attempt is this many pairs of sweeps, or this many steps of BiCGSTAB.
PAIRS, KRYLOV_STEPS = 3, 200
# BiCGSTAB is asked to leave a share of the residual between these two.
FINEST, ROUGHEST = 1e-10, 0.05


class Attempt(NamedTuple):
    """Better values, and the excess of their residual before and after the work."""

    values: Vector
    before: float
    after: float
    work: int


class Evaluator:
    """Solves the equations of one policy after another, by the means that has done best so far.

    Sweeps suit a chain that mixes fast, and BiCGSTAB most others. Factorising comes last, as the
    factors of a well-connected chain fill in; those of a chain that defeats both stay sparse.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._paces = {_by_sweeps: math.inf, _by_krylov: PROMISE}

    def evaluate(self, chain: Choices, values: Vector, allowed: Vector) -> Vector:
        """The values of a chain, from a guess, with residuals within `allowed`."""
        if chain.transitions.nnz == chain.count > FEW_STATES:
            return _by_doubling(chain, values, allowed)
        paces = self._paces
        while chain.count > FEW_STATES and (_by_krylov in paces or paces[_by_sweeps] > CRAWL):
            means = self._means(chain, values, allowed)
            values, before, after, work = means(chain, values, allowed)
            if work and after:
                paces[means] = math.log(before / after) / work if after < before else 0.0
            if after <= 1 or self._settings.should_stop():
                return values
            if means is _by_krylov and not after < SLOW * before:
                del paces[means]
            elif means is _by_sweeps and not paces[means] > CRAWL:
                paces[means] = 0.0
        system = sparse.eye_array(chain.count) - chain.discount * chain.transitions
        factors = splu(sparse.csc_array(system))
        values = factors.solve(chain.costs)
        # One refinement keeps the rounding of the large values out of the small ones.
        return np.asarray(values + factors.solve(chain.worth(values) - values))

    def _means(self, chain: Choices, values: Vector, allowed: Vector) -> Callable[..., Attempt]:
        """The one with the better pace. A short job would not repay BiCGSTAB, or show its pace."""
        means = max(self._paces, key=self._paces.__getitem__)
        if means is _by_krylov:
            excess = _excess(chain.worth(values) - values, allowed)
            if 1 < excess < math.exp(SHORT_JOB * min(self._paces[_by_sweeps], 1.0)):
                return _by_sweeps
        return means


def macqueen_shift(residual: Vector, discount: float) -> float:
    """What every value is sure to move yet, after a step of `residual` (MacQueen's bounds)."""
    return min(max(0.0, float(residual.min())), float(residual.max())) * discount / (1 - discount)


def _excess(residual: Vector, allowed: Vector) -> float:
    return float(np.max(np.abs(residual) / allowed))


def _by_doubling(chain: Choices, values: Vector, allowed: Vector) -> Vector:
    """Where each state has one successor: the residuals of 1, 2, 4, ... steps, summed.

    After k steps, what is left is g^k times the residual of the state where they end.
    """
    step, ends = chain.worth(values) - values, chain.transitions.indices.astype(np.intp)
    factor, largest, least = float(chain.discount), np.abs(step).max(), allowed.min()
    while factor * largest > least:
        step += factor * step.take(ends)
        ends, factor = ends.take(ends), factor * factor
    return np.asarray(values + step)


def _by_sweeps(chain: Choices, values: Vector, allowed: Vector) -> Attempt:
    discount, errors = float(chain.discount), []
    for _ in range(PAIRS):
        halfway = chain.worth(values)
        values = chain.worth(halfway)
        residual = values - halfway
        shift = macqueen_shift(residual, discount)
        values += shift
        # The shift takes the part that all residuals share out of the next one.
        errors.append(_excess(discount * residual - (1 - discount) * shift, allowed))
        if errors[-1] <= 1:
            break
    return Attempt(values, errors[0], errors[-1], 2 * (len(errors) - 1))


def _by_krylov(chain: Choices, values: Vector, allowed: Vector) -> Attempt:
    residual = chain.worth(values) - values
    before, work = _excess(residual, allowed), 0
    if before <= 1:
        return Attempt(values, before, before, work)
    residual[np.abs(residual) < allowed / 100] = 0.0  # The rounding of large values stays out.
    size, share = np.abs(residual).max(), min(SLOW / before, ROUGHEST)
    # BiCGSTAB stops by a norm of its own, so a miss is tried again with more accuracy.
    for asked in np.unique(np.maximum([share, share / 100, 0.0], FINEST))[::-1]:
        with np.errstate(all="ignore"):
            step, products = _krylov_step(chain, residual / size, asked)
            moved, work = values + size * step, work + SET_UP + PRODUCT * products
            after = _excess(chain.worth(moved) - moved, allowed)
        if after <= 1 or after < SLOW * before:
            return Attempt(moved, before, after, work)
    return Attempt(values, before, before, work)


def _krylov_step(chain: Choices, residual: Vector, share: float) -> tuple[Vector, int]:
    """Solve (I - g P) z = residual by BiCGSTAB between Gauss-Seidel sweeps, counting products.

    With its diagonal scaled to one the matrix is I - L - U. By Eisenstat's trick the sweeps give
    the product with (I - L)^-1 (I - L - U) (I - U)^-1, at the cost of one product with P.
    """
    from .kernels import triangle, triangular_solve

    moves = chain.transitions
    pivots = 1 / (1 - chain.discount * moves.diagonal())
    parts = moves.indptr.astype(np.uint64), moves.indices.astype(np.uint32), moves.data
    lower, upper = (triangle(*parts, chain.discount * pivots, side) for side in (1, -1))
    products = 0

    def product(vector: Vector) -> Vector:
        nonlocal products
        products += 1
        back = triangular_solve(*upper, vector, -1)
        return back + triangular_solve(*lower, vector - back, 1)

    system = LinearOperator(moves.shape, product, dtype=float)
    right = triangular_solve(*lower, pivots * residual, 1)
    found = bicgstab(system, right, rtol=share, maxiter=KRYLOV_STEPS)[0]
    return triangular_solve(*upper, found, -1), products
