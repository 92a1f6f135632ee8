"""Looking for a way down from a stationary point, which a saddle or a maximum has.

The Lagrangian's Hessian, along the constraints that bind, says where to look. Only a real fall of
the Lagrangian counts, so a matrix that is badly scaled can hide a saddle but not invent one.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.linalg import null_space

from optik.arrays import Mask, Sparse, Vector
from optik.certificates.certificate import TOLERANCE
from optik.certificates.optimality import Findings
from optik.problem.derivatives import SmoothProblem
from optik.problem.scales import typical_size

# The eigenvalues are those of a dense matrix, which past this order take longer than the solve.
MOST_FREE = 500
FLAT = 1e-8
ROUNDING = 1e-13
STEPS = 10.0 ** -np.arange(1, 7)


def way_down(findings: Findings) -> Vector | None:
    """Values for every column, near the point and lower, or None if there seem to be none.

    A row that binds and is curved is met only to first order there.
    """
    problem = findings.evaluation.instance.problem
    if any(term.function.kinked for term in problem.terms):
        return None
    with np.errstate(all="ignore"):
        return _Surroundings(findings).lower_point()


class _Surroundings:
    def __init__(self, findings: Findings) -> None:
        assert findings.duals is not None and findings.reduced_costs is not None
        evaluation, self.duals, self.slopes = (
            findings.evaluation,
            findings.duals,
            findings.reduced_costs,
        )
        self.problem, self.point = evaluation.instance.problem, evaluation.point
        self.smooth, self.size = SmoothProblem(self.problem), evaluation.objective_size
        self.rounding = ROUNDING * evaluation.sizes[evaluation.statement.objective][0]
        widths = evaluation.upper - evaluation.lower
        self.units = np.minimum(np.maximum(np.abs(self.point), typical_size(self.problem)), widths)
        self.here = self.smooth.at(self.point)
        self.resting = np.minimum(evaluation.over, evaluation.under) <= TOLERANCE * self.units
        self.row_room = np.minimum(evaluation.above, evaluation.below)

    def lower_point(self) -> Vector | None:
        if np.count_nonzero(~self.resting) > MOST_FREE:
            return None
        hessian, jacobian = self.here.hessian(self.duals), self.here.jacobian
        self.row_units = abs(jacobian) @ self.units
        binding = self.row_room <= TOLERANCE * self.row_units
        # What binds at no price may be left, but only inwards, so it is first tried as held.
        price = TOLERANCE * (self.size + self.units @ (abs(hessian) @ self.units) / len(self.units))
        priced_rows = np.abs(self.duals) * self.row_units > price
        held_rows = binding & (priced_rows | (self.problem.row_lower == self.problem.row_upper))
        held = self.resting & ((np.abs(self.slopes) * self.units > price) | (self.units == 0))
        faces = [(binding, self.resting)]
        if (held != self.resting).any() or (held_rows != binding).any():
            faces.append((held_rows, held))
        for rows, columns in faces:
            for direction in self._directions(hessian, jacobian[rows], ~columns):
                for sign in (1.0, -1.0):
                    found = self._fall_along(sign * direction, rows)
                    if found is not None:
                        return found
        return None

    def _directions(self, hessian: Sparse, jacobian: Sparse, free: Mask) -> Iterator[Vector]:
        """Those that keep to the face and do not curve up: all of them at once, then the worst."""
        if not 0 < np.count_nonzero(free) <= MOST_FREE:
            return
        units, rows = self.units[free], jacobian[:, free]
        rows = rows[np.diff(rows.indptr) > 0].toarray() * units
        curvature = hessian[free][:, free].toarray() * units * units[:, None]
        if not (np.isfinite(rows).all() and np.isfinite(curvature).all()):
            return
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        basis = null_space(rows / np.where(lengths > 0, lengths, 1.0), rcond=1e-10)
        values, vectors = np.linalg.eigh(basis.T @ curvature @ basis)
        falling = basis @ vectors[:, values <= FLAT * np.abs(values).max(initial=0.0)]
        count = falling.shape[1]
        # Unequal weights break the symmetry that kept the solver on the saddle.
        mixes = [np.sqrt(np.arange(count, 0, -1)), np.arange(count) == 0][: min(count, 2)]
        for mix in mixes:
            direction = np.zeros(len(free))
            direction[free] = units * (falling @ mix) / np.abs(falling @ mix).max()
            yield direction

    def _fall_along(self, direction: Vector, held: Mask) -> Vector | None:
        """The first step that falls by more than the tolerance, and still falls at a tenth."""
        tried = (self._step(step * direction, held) for step in STEPS)
        for (values, fall), (_, lesser) in pairwise(tried):
            if fall > max(TOLERANCE * self.size, lesser) and lesser > self.rounding:
                return values
        return None

    def _step(self, move: Vector, held: Mask) -> tuple[Vector, float]:
        """The values after a move, and the Lagrangian's fall beyond what its slope explains."""
        problem, here = self.problem, self.here
        point = np.clip(self.point + move, self.smooth.lower, self.smooth.upper)
        there, move = self.smooth.at(point), point - self.point
        rows = np.where(held, here.rows + here.jacobian @ move, there.rows)
        missed = np.maximum(problem.row_lower - rows, rows - problem.row_upper)
        allowed = np.maximum(-self.row_room, 0.0) + 1e-10 * self.row_units
        if not there.in_domain or (missed > allowed).any():
            return there.values, 0.0
        fall = here.objective - there.objective + self.duals @ (there.rows - here.rows)
        return there.values, float(fall - abs(self.slopes @ move))
