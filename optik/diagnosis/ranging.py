"""How far the costs and right-hand sides of an LP may move, for the very solution in hand.

At a degenerate optimum a basis gives too narrow a range, and a backend's basis need not even belong
to this solution. There two LPs per element find the widest range. Where that would take too long,
the backend ranges a smaller LP in which every optimal basis does belong to this solution.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from optik.arrays import Indices, Mask, Sparse, Vector
from optik.diagnosis.farkas import has_independent_rows
from optik.errors import NoSolutionError
from optik.problem.answer import SOLVED, Claim
from optik.problem.problem import Problem
from optik.problem.scales import row_maxima
from optik.progress import progress_bar
from optik.solving.runner import Subsolver
from optik.solving.settings import Settings

# A slack or a dual this small, against the sizes round it, is zero.
ZERO = 1e-9
# Ranges are widened while the elements asked for, times the size of the LP, stay below this.
MOST_WIDENING = 5_000_000


class Optimum:
    """A minimised LP with one solution. Rows and then columns are its lines, each with limits."""

    def __init__(
        self, problem: Problem, point: Vector, duals: Vector, subsolver: Subsolver
    ) -> None:
        self._subsolver = subsolver
        self.problem, self.height = problem, problem.row_count
        matrix, sizes = problem.matrix, abs(problem.matrix)
        self.lower = np.concatenate([problem.row_lower, problem.lower])
        self.upper = np.concatenate([problem.row_upper, problem.upper])
        self.levels = np.concatenate([matrix @ point, point])
        prices = np.concatenate([duals, problem.cost - duals @ matrix])
        self.fixed = self.lower == self.upper
        self.nearer_lower = self.levels - self.lower < self.upper - self.levels
        nearest = np.where(self.nearer_lower, self.lower, self.upper)
        self.sides = nearest[: self.height]
        reach = _floored(np.abs(point))
        slack = np.abs(self.levels - nearest) / (np.concatenate([sizes @ reach, reach]) + 1e-300)
        terms = _floored(np.abs(problem.cost) + np.abs(duals) @ sizes)
        shares = row_maxima(sizes @ sparse.diags_array(1 / terms))
        weight = np.abs(prices) * np.concatenate([shares, 1 / terms])
        # An interior-point solver leaves neither at zero exactly, so the smaller counts as zero.
        self.priced: Mask = self.fixed | (weight > np.maximum(slack, ZERO))
        self.active: Mask = self.priced | (slack <= ZERO)
        basis = matrix[self.active[: self.height]][:, ~self.active[self.height :]]
        square = self.priced.sum() == self.active.sum() == problem.column_count
        self.degenerate = not (square and has_independent_rows(basis))

    def cost_ranges(self, span: slice) -> tuple[Vector, Vector, bool]:
        """The costs for which the point stays optimal, and whether no wider range is true."""
        at_lower = self.active & (self.nearer_lower | self.fixed)
        at_upper = self.active & (~self.nearer_lower | self.fixed)
        if self._widens(span):
            face = self._dual_face(at_lower, at_upper)
            return (*_room(face, np.arange(span.start, span.stop), self._subsolver), True)
        # The directions that keep the point feasible form a cone, whose one vertex is the point.
        cone = self._limited(np.where(at_lower, 0.0, -np.inf), np.where(at_upper, 0.0, np.inf))
        low, high = self._of_bases(cone, self.problem.cost, slice(0, 2))
        return low[span], high[span], not self.degenerate

    def side_ranges(self, span: slice) -> tuple[Vector, Vector, bool]:
        """The sides for which the duals stay optimal, and whether no wider range is true."""
        # The duals are optimal for as long as some point keeps every priced line at its limit.
        face = self._limited(
            np.where(self.priced & ~self.nearer_lower, self.upper, self.lower),
            np.where(self.priced & self.nearer_lower, self.lower, self.upper),
        )
        priced, from_below, widest = self.priced[span], self.nearer_lower[span], self._widens(span)
        if widest:
            low, high = _room(face, np.arange(span.start, span.stop), self._subsolver)
        else:
            ends = self._of_bases(face, self.sides, slice(2, 4))
            low, high = (np.where(priced, end[span], self.levels[span]) for end in ends)
        low = np.where(from_below & ~priced, -np.inf, low)
        high = np.where(~from_below & ~priced, np.inf, high)
        # One side of a range cannot pass the other.
        low = np.where(from_below | self.fixed[span], low, np.maximum(low, self.lower[span]))
        high = np.where(from_below & ~self.fixed[span], np.minimum(high, self.upper[span]), high)
        return low, high, widest or not self.degenerate

    def _of_bases(self, smaller: Problem, now: Vector, pair: slice) -> tuple[Vector, Vector]:
        """Ranges from a basis of the whole LP where they surely hold, and of the smaller one."""
        low, high = self._basis_ranges(self.problem)[pair]
        if not self.degenerate:
            return low, high
        # The optimum has no kink strictly inside a range, so all solutions agree on its slope.
        inside = np.minimum(now - low, high - now) > 1e-7 * _floored(np.abs(now))
        own_low, own_high = self._basis_ranges(smaller)[pair]
        return np.minimum(own_low, np.where(inside, low, now)), np.maximum(
            own_high, np.where(inside, high, now)
        )

    def _basis_ranges(self, problem: Problem) -> tuple[Vector, Vector, Vector, Vector]:
        ranges = self._subsolver.ranges(problem)
        if ranges is None:
            raise _too_delicate()
        return ranges

    def _widens(self, span: slice) -> bool:
        size = self.problem.matrix.nnz + len(self.levels)
        return bool(self.degenerate and (span.stop - span.start) * size <= MOST_WIDENING)

    def _limited(self, lower: Vector, upper: Vector) -> Problem:
        rows, columns = slice(self.height), slice(self.height, None)
        return self.problem.changed(
            row_lower=lower[rows], row_upper=upper[rows], lower=lower[columns], upper=upper[columns]
        )

    def _dual_face(self, at_lower: Mask, at_upper: Mask) -> Problem:
        """The duals that prove the point optimal: row j is A'y plus column j's reduced cost."""
        problem, lines = self.problem, np.flatnonzero(self.active)
        every = sparse.vstack(
            [problem.matrix, sparse.eye_array(problem.column_count)], format="csr"
        )
        # One more dual, fixed at zero, keeps the LP from having no columns.
        matrix: Sparse = sparse.hstack(
            [every[lines].T, sparse.csr_array((problem.column_count, 1))], format="csr"
        )
        return Problem(
            cost=np.zeros(len(lines) + 1),
            lower=np.append(np.where(at_upper[lines], -np.inf, 0.0), 0.0),
            upper=np.append(np.where(at_lower[lines], np.inf, 0.0), 0.0),
            integer=np.zeros(len(lines) + 1, dtype=bool),
            matrix=matrix,
            row_lower=problem.cost,
            row_upper=problem.cost,
        )


def _floored(sizes: Vector) -> Vector:
    """Sizes, with a share of the typical one added, so that a zero has a scale too."""
    real = sizes[sizes > ZERO * sizes.max(initial=0.0)]
    return sizes + (1e-2 * float(np.median(real)) if len(real) else 1.0)


def _room(face: Problem, rows: Indices, subsolver: Subsolver) -> tuple[Vector, Vector]:
    """The least and the greatest value that each row can take while all the others hold."""
    ends = np.empty((2, len(rows)))
    with progress_bar(len(rows), "Ranging", unit="element") as bar:
        for place, row in enumerate(rows):
            lower, upper = face.row_lower.copy(), face.row_upper.copy()
            lower[row], upper[row] = -np.inf, np.inf
            freed, line = (
                face.changed(row_lower=lower, row_upper=upper, offset=0.0),
                face.matrix[[row]].toarray()[0],
            )
            for end, sign in enumerate((1.0, -1.0)):
                ends[end, place] = sign * _least(freed.changed(cost=sign * line), subsolver)
            bar.update()
    return ends[0], ends[1]


def _least(problem: Problem, subsolver: Subsolver) -> float:
    """The optimum of an LP that is known to be feasible."""
    for answer in subsolver.answers(problem, Settings()):
        if answer.claim in SOLVED and answer.values is not None:
            return problem.objective(answer.values)
        if answer.claim in (Claim.UNBOUNDED, Claim.INFEASIBLE_OR_UNBOUNDED):
            return -np.inf
    raise _too_delicate()


def _too_delicate() -> NoSolutionError:
    return NoSolutionError(
        "The ranges could not be computed, as this solution does not show clearly which "
        "constraints bind. Solve with a simplex method, such as 'simplex', and ask again."
    )
