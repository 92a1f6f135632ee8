"""The damped linear problem of one step: minimise |r + J d|**2 + damping |d / units|**2.

A variable whose unit is zero does not move.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import lapack

from optik.extend import Vector

from ...common.kkt import KKTSystem
from . import loops
from .evaluator import Evaluator, Iterate

# Up to this much arithmetic in a factorisation, dense algebra wins however sparse the Jacobian is.
ALWAYS_DENSE = 5e6
DENSE_SHARE = 0.1


class DenseSystem:
    """QR of the Jacobian stacked on the damping, which does not square the condition number."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._height, width = evaluator.shape
        self._stacked = np.zeros((self._height + width, width), order="F")
        self._jacobian = np.zeros(evaluator.shape, order="F")
        self._places = evaluator.columns * self._height + evaluator.rows
        self._flat = self._jacobian.reshape(-1, order="F")
        self._diagonal = self._stacked.reshape(-1, order="F")[
            self._height :: sum(evaluator.shape) + 1
        ]
        self._side, self._work = np.zeros(self._height + width), 64 * width
        self._step = self._side[:width]

    def move_to(self, iterate: Iterate) -> None:
        """Take the Jacobian of this iterate."""
        self._flat[self._places] = iterate.entries

    def times(self, step: Vector) -> Vector:
        """J d."""
        change: Vector = self._jacobian.dot(step)
        return change

    def factor(self, units: Vector, damping: float) -> None:
        """Get ready to solve."""
        self._units = units
        np.multiply(self._jacobian, units, out=self._stacked[: self._height])
        self._diagonal[:] = math.sqrt(damping)
        factors, self._reflectors = lapack.dgeqrf(self._stacked, self._work)[:2]
        self._factors = factors.T

    def solve(self, residuals: Vector) -> Vector:
        """The step that these residuals call for."""
        loops.solve_qr(self._factors, self._reflectors, residuals, self._side)
        step: Vector = self._step * self._units
        return step


class SparseSystem:
    """The symmetric system [[s I, J], [J', -s I]], with s the root of the damping.

    Unlike J'J, it stays sparse when one residual depends on every variable.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._rows, self._columns = evaluator.rows, evaluator.columns
        self._height, width = evaluator.shape
        each, self._signs = np.arange(self._height + width), np.repeat([1.0, -1.0], evaluator.shape)
        places = np.r_[self._rows, each], np.r_[self._columns + self._height, each]
        self._system = KKTSystem(*places, self._signs)

    def move_to(self, iterate: Iterate) -> None:
        """Take the Jacobian of this iterate."""
        self._entries = iterate.entries

    def times(self, step: Vector) -> Vector:
        """J d."""
        return np.bincount(self._rows, self._entries * step[self._columns], self._height)

    def factor(self, units: Vector, damping: float) -> None:
        """Get ready to solve."""
        self._units = units
        scaled = self._entries * units[self._columns]
        self._system.factor(np.r_[scaled, math.sqrt(damping) * self._signs])

    def solve(self, residuals: Vector) -> Vector:
        """The step that these residuals call for."""
        side = np.r_[-residuals, np.zeros(len(self._units))]
        step: Vector = self._system.solve(side)[self._height :] * self._units
        return step


def system_for(evaluator: Evaluator) -> DenseSystem | SparseSystem:
    """The quicker of the two for this Jacobian."""
    height, width = evaluator.shape
    cells = (height + width) * width
    dense = cells * width <= ALWAYS_DENSE or len(evaluator.rows) >= DENSE_SHARE * cells
    return DenseSystem(evaluator) if dense else SparseSystem(evaluator)
