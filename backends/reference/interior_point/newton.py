"""The Newton system of a program, with the bounds eliminated into the diagonal.

[ P + curvature   A' ] [dx]   [first ]
[ A              -H  ] [dz] = [second]
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from optik.extend import Vector

from ...common.kkt import KKTSystem
from .program import Program


class NewtonSystem:
    """One pattern for the whole solve, so that it is ordered once."""

    def __init__(self, program: Program) -> None:
        self.program, size, cones = program, program.size, program.cones
        count, bounds = len(program.sides), program.bounds
        self.rows = np.r_[: bounds.start, bounds.stop : count]
        order = size + len(self.rows) + cones.extra
        place = np.zeros(count + cones.extra, dtype=np.int64)
        place[np.r_[self.rows, count : len(place)]] = np.arange(size, order)
        self.bound_count = bounds.stop - bounds.start
        scaling = [place[part[self.bound_count :]] for part in cones.pattern()]
        hessian, matrix = (
            sparse.triu(program.hessian, format="coo"),
            program.matrix[self.rows].tocoo(),
        )
        signs = np.where(np.arange(order) < size, 1.0, -1.0)
        signs[size + len(self.rows) :] = 0.0  # The extra rows of a cone have unit pivots.
        self.system = KKTSystem(
            np.concatenate([hessian.row, matrix.col, np.arange(size), scaling[0]]),
            np.concatenate([hessian.col, size + matrix.row, np.arange(size), scaling[1]]),
            signs,
        )
        self.constant, self.padding = np.r_[hessian.data, matrix.data], np.zeros(cones.extra)

    def factor(self, scaling: Vector, curvature: Vector) -> None:
        """Take the entries of H, and the curvature that is not in P."""
        program = self.program
        self.stiffness = 1 / scaling[: self.bound_count]
        diagonal = curvature + np.bincount(program.bounded, self.stiffness, program.size)
        self.system.factor(np.concatenate([self.constant, diagonal, -scaling[self.bound_count :]]))

    def solve(self, first: Vector, second: Vector) -> tuple[Vector, Vector]:
        """dx and dz."""
        program, size = self.program, self.program.size
        pull = self.stiffness * second[program.bounds]
        first = first + np.bincount(program.bounded, program.signs * pull, size)
        solution = self.system.solve(np.concatenate([first, second[self.rows], self.padding]))
        dx, dz = solution[:size], np.empty(len(second))
        dz[self.rows] = solution[size : size + len(self.rows)]
        dz[program.bounds] = self.stiffness * program.signs * dx[program.bounded] - pull
        return dx, dz
