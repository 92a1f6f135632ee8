"""`lemke`: a convex QP's optimality conditions as a linear complementarity problem.

With x shifted and split into p >= 0, and every row written as Gp >= h with a dual y >= 0, they are

    w = Mz + q >= 0,   z >= 0,   w'z = 0,   where z = (p, y), M = [[H, -G'], [G, 0]], q = (c, -h).

Lemke's method adds an artificial z0 times a positive covering vector to q, large enough for z = 0
to be a solution. Then the complement of whichever variable has just left the basis enters it,
until z0 leaves. M is semidefinite even when H is singular, so if nothing blocks the entering
variable, its ray proves the QP infeasible or unbounded.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from optik.extend import Answer, Backend, Claim, Feature, Problem, Settings, Sparse, Vector

from .options import read_options
from .pivoting import balanced, pivoting_rank

__all__ = ["Lemke"]

# The basis inverse is dense, and has up to two rows for each of the problem's columns and rows.
LARGEST_OFFERED, LARGEST = 600, 6000
# Relative to the largest of their kind: how far a basic variable may go below zero for the sake
# of a better pivot, and the smallest pivot.
SLACK, SMALLEST_PIVOT = 1e-14, 1e-11
# A ray whose gain is this small against its own terms proves nothing.
UNCONVINCING = 1e-9
# A shift by a bound much larger than the others would wipe out digits, so it becomes a row.
DISTANT = 1e4
HISTORY = ("artificial", "objective", "entering", "leaving")


class Lemke(Backend):
    """Complementary pivoting on the optimality conditions."""

    features = Feature.QUADRATIC
    description = "Lemke's complementary pivoting for convex QP and LP"
    reference = True

    def rank(self, problem: Problem) -> float | None:
        return pivoting_rank(problem, LARGEST_OFFERED, linear=92, quadratic=80)

    def prepare(self) -> None:
        import scipy.linalg  # noqa: F401

    def refusal(self, problem: Problem) -> str | None:
        size = problem.column_count + problem.row_count
        if size <= LARGEST:
            return None
        return f"its dense basis takes up to {LARGEST:,} variables and constraints, not {size:,}"

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        options = read_options("lemke", settings.options, iteration_limit=sys.maxsize)
        most, rows = options["iteration_limit"], list[tuple[Any, ...]]()
        form = _StandardForm(problem)

        def record(basis: _Basis, entering: int, leaving: int) -> bool:
            objective = problem.objective(form.values(basis.solution()))
            rows.append((basis.artificial, objective, basis.name(entering), basis.name(leaving)))
            if settings.verbose:
                print(f"{len(rows):6d}  artificial {basis.artificial:.6g}")
            return len(rows) >= most or settings.should_stop()

        stopped = not most or settings.should_stop()
        answer = Answer(Claim.LIMIT) if stopped else _solved(form, record)
        if answer.values is not None:
            answer.objective = problem.objective(answer.values)
        if answer.claim is Claim.LIMIT:
            answer.message = settings.stop_reason()
        answer.iterations = len(rows)
        answer.history = dict(zip(HISTORY, zip(*rows, strict=True), strict=False))
        return answer


class _StandardForm:
    """M and q of a problem, and the way back from z."""

    def __init__(self, problem: Problem) -> None:
        units = balanced(problem)
        lower, upper = problem.lower / units.columns, problem.upper / units.columns
        shift, split = _shifted_and_split(lower, upper)
        # A bound needs a row unless the shift and the sign of p already enforce it.
        signs = split @ np.ones(split.shape[1])
        lower = np.where((signs > 0) | (lower == upper), -np.inf, lower)
        upper = np.where((signs < 0) | (problem.lower == problem.upper), np.inf, upper)
        matrix = problem.matrix.copy()
        matrix.data = units.entries
        lines = sparse.vstack([matrix, sparse.eye_array(len(shift))], format="csr")
        lower = np.concatenate([problem.row_lower / units.rows, lower])
        upper = np.concatenate([problem.row_upper / units.rows, upper])
        sides = _signed_choice(np.isfinite(lower), np.isfinite(upper)).T.tocsr()
        needs = np.concatenate([lower[np.isfinite(lower)], -upper[np.isfinite(upper)]])
        rows, terms = sides @ lines, np.abs(needs) + abs(sides @ lines) @ np.abs(shift)
        needs = needs - rows @ shift
        needs[np.abs(needs) <= 1e-14 * terms] = 0.0
        self._shift, self._split = shift * units.columns, sparse.diags_array(units.columns) @ split
        self.count = split.shape[1]
        hessian = problem.hessian
        if hessian is None:
            hessian = sparse.csr_array((len(shift), len(shift)))
        cost = self._split.T @ (problem.cost + hessian @ self._shift)
        # Without curvature the objective's unit is free, and is chosen to bring y to p's size.
        unit = units.objective
        if problem.hessian is None and cost.any() and needs.any():
            unit = float(np.median(np.abs(cost[cost != 0])) / np.median(np.abs(needs[needs != 0])))
        curvature, rows = self._split.T @ hessian @ self._split / unit, rows @ split
        self.matrix = sparse.block_array([[curvature, -rows.T], [rows, None]], format="csc")
        self.constants = np.concatenate([cost / unit, -needs])
        self._duals = sparse.diags_array(unit / units.rows) @ sides.T.tocsr()[: problem.row_count]

    def direction(self, solution: Vector) -> Vector:
        """The change in x that goes with a change in z."""
        change: Vector = self._split @ solution[: self.count]
        return change

    def values(self, solution: Vector) -> Vector:
        """The x of a z."""
        values: Vector = self._shift + self.direction(solution)
        return values

    def row_duals(self, solution: Vector) -> Vector:
        """The duals of the problem's own rows."""
        duals: Vector = self._duals @ solution[self.count :]
        return duals


def _shifted_and_split(lower: Vector, upper: Vector) -> tuple[Vector, Sparse]:
    """x = shift + split @ p. A free column has two entries of p, and a fixed one has none."""
    sizes = np.abs([lower, upper])
    far = DISTANT * float(sizes[sizes > 0].min(initial=1.0))
    free = (sizes.min(axis=0) > far) & (lower < 0) & (upper > 0)
    rises, moves = sizes[0] <= sizes[1], lower != upper
    shift = np.where(free, 0.0, np.where(rises, lower, upper))
    return shift, _signed_choice(free | (rises & moves), free | (~rises & moves))


def _signed_choice(plus: Vector, minus: Vector) -> Sparse:
    """Some columns of the identity, and then some of minus the identity."""
    identity = sparse.eye_array(len(plus), format="csc")
    return sparse.hstack([identity[:, plus], -identity[:, minus]], format="csr")


class _Basis:
    """A basis of w - Mz - d z0 = q. The variables are numbered w, then z, then z0."""

    def __init__(self, matrix: Sparse, constants: Vector) -> None:
        self.size = size = len(constants)
        # With a random covering vector no two ratios tie before z0 is zero, so nothing can cycle.
        self.covering = np.random.default_rng(0).uniform(1.0, 2.0, size)
        parts = [sparse.eye_array(size), -matrix, sparse.csc_array(-self.covering[:, None])]
        self._columns, self._constants = sparse.hstack(parts, format="csc"), constants
        self.members = np.arange(size)
        self._inverse = np.eye(size, order="F")
        self.values = constants.copy()

    @property
    def artificial(self) -> float:
        """The value of z0."""
        return float(self.values[self.members == 2 * self.size].sum())

    def name(self, variable: int) -> str:
        """w1, z1, ... as in a textbook, and z0."""
        kind, number = divmod(variable, self.size)
        return "z0" if kind == 2 else f"{'wz'[kind]}{number + 1}"

    def solution(self) -> Vector:
        """The present z."""
        solution = self._spread(self.values)[self.size : -1]
        return np.where(solution > 1e-16 * solution.max(), solution, 0.0)

    def ray(self, entering: int, column: Vector) -> Vector:
        """The change in z as an unblocked variable rises."""
        change = self._spread(-column)
        change[entering] = 1.0
        return np.where(change > SMALLEST_PIVOT * change.max(), change, 0.0)[self.size : -1]

    def column(self, variable: int) -> Vector:
        """How fast each basic variable falls as this one rises."""
        columns, side = self._columns, np.zeros(self.size)
        span = slice(*columns.indptr[variable : variable + 2])
        side[columns.indices[span]] = columns.data[span]
        return self._solve(side)

    def blocking(self, column: Vector) -> int | None:
        """Harris's ratio test, in which z0 wins any tie."""
        rows = np.flatnonzero(column > SMALLEST_PIVOT * max(np.abs(column).max(), 1.0))
        if not len(rows):
            return None
        # A w may be the room under a bound of any size, so only the z set the scale.
        room, slack = self.values[rows], SLACK * self.values[self.members >= self.size].max()
        reach = (np.maximum(room + slack, 0.0) / column[rows]).min()
        tied = rows[room / column[rows] <= reach]
        last = tied[self.members[tied] == 2 * self.size]
        return int(last[0] if len(last) else tied[column[tied].argmax()])

    def exchange(self, row: int, entering: int, column: Vector) -> int:
        """Pivot, with a rank-one update of the inverse, and return the variable that leaves."""
        from scipy.linalg.blas import dger

        scaled = self._inverse[row] / column[row]
        self._inverse = dger(-1.0, column, scaled, a=self._inverse, overwrite_a=1)
        self._inverse[row] = scaled
        leaving, self.members[row] = int(self.members[row]), entering
        self.values = self._solve(self._constants)
        return leaving

    def _spread(self, basic: Vector) -> Vector:
        whole = np.zeros(2 * self.size + 1)
        whole[self.members] = basic
        return whole

    def _solve(self, side: Vector) -> Vector:
        """With one refinement. If that has much to correct, the updates have gone stale."""
        for fresh in (False, True):
            if fresh:
                basis = self._columns[:, self.members].toarray()
                self._inverse = np.asfortranarray(np.linalg.inv(basis))
            first = self._inverse @ side
            correction = self._inverse @ (side - self._columns @ self._spread(first))
            if np.abs(correction).max() <= 1e-8 * np.abs(first).max():
                break
        refined: Vector = first + correction
        return refined


Observer = Callable[[_Basis, int, int], bool]
"""Sees the basis and the entering and leaving variable of each pivot; returns whether to stop."""


def _pivoted(matrix: Sparse, constants: Vector, seen: Observer) -> tuple[Claim, Vector]:
    """OPTIMAL with a solution z, INFEASIBLE_OR_UNBOUNDED with a ray of z, LIMIT or FAILED."""
    size = len(constants)
    if (constants >= 0).all():
        return Claim.OPTIMAL, np.zeros(size)
    basis, entering = _Basis(matrix, constants), 2 * size
    row: int | None = int((constants / basis.covering).argmin())
    column = basis.column(entering)
    for _ in range(1000 + 100 * size):
        if row is None:
            ray = basis.ray(entering, column)
            # The gain is z0 times the ray's length, so without one z0 is zero up to rounding.
            if -constants @ ray > UNCONVINCING * (np.abs(constants) @ ray):
                return Claim.INFEASIBLE_OR_UNBOUNDED, ray
            return Claim.OPTIMAL, basis.solution()
        leaving = basis.exchange(row, entering, column)
        stop = seen(basis, entering, leaving)
        if leaving == 2 * size or basis.artificial <= SLACK * np.abs(basis.solution()).max() / 10:
            return Claim.OPTIMAL, basis.solution()
        if stop:
            return Claim.LIMIT, basis.solution()
        entering = (leaving + size) % (2 * size)
        column = basis.column(entering)
        row = basis.blocking(column)
    return Claim.FAILED, basis.solution()


def _solved(form: _StandardForm, seen: Observer) -> Answer:
    try:
        claim, found = _pivoted(form.matrix, form.constants, seen)
        if claim is Claim.OPTIMAL:
            return Answer(claim, form.values(found), row_duals=form.row_duals(found))
        if claim is Claim.INFEASIBLE_OR_UNBOUNDED:
            # Without the cost nothing is unbounded, so a second run tells the two apart.
            descent, constants = form.direction(found), form.constants.copy()
            constants[: form.count] = 0.0
            claim, found = _pivoted(form.matrix, constants, seen)
            if claim is Claim.OPTIMAL:
                return Answer(Claim.UNBOUNDED, form.values(found), ray=descent)
    except np.linalg.LinAlgError:
        return Answer(Claim.FAILED, message="the basis became singular")
    if claim is Claim.INFEASIBLE_OR_UNBOUNDED:
        return Answer(Claim.INFEASIBLE, row_duals=form.row_duals(found))
    if claim is Claim.LIMIT:
        return Answer(claim, form.values(found))
    return Answer(claim, message="rounding errors made the pivots go round in circles")
