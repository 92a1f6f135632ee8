"""A problem near a solution, as smooth rows over its decisions, for the refinement to work on."""

from __future__ import annotations

from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from optik.extend import Answer, Cones, Indices, Problem, SmoothProblem, Sparse, Vector

from .cone_boundaries import BOUNDARIES, Boundary, by_group

# Below this many entries NumPy's dense products beat the fixed cost of SciPy's sparse ones.
SMALL = 40_000


class Derivatives(NamedTuple):
    """The first derivatives at a point, and the Hessian of the Lagrangian."""

    gradient: Vector
    rows: Vector
    jacobian: Any
    hessian: Any


class Lagrangian:
    """An LP or a QP."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.lower, self.upper = problem.lower, problem.upper
        self.row_lower, self.row_upper = problem.row_lower, problem.row_upper
        width = problem.column_count
        self._matrix, self._hessian = problem.matrix, problem.hessian
        if not problem.cones and width * (width + problem.row_count) <= SMALL:
            self._matrix = problem.matrix.toarray()
            given = problem.hessian
            self._hessian = np.zeros((width, width)) if given is None else given.toarray()
        elif problem.hessian is None:
            self._hessian = sparse.csr_array((width, width))

    def start(self, answer: Answer) -> tuple[Vector, Vector | None]:
        """The decisions and the duals that an answer holds."""
        assert answer.values is not None
        return answer.values, answer.row_duals

    def at(self, point: Vector, duals: Vector) -> Derivatives:
        """The derivatives at a point."""
        gradient = self.problem.cost + self._hessian @ point
        return Derivatives(gradient, self._matrix @ point, self._matrix, self._hessian)

    def restated(self, answer: Answer, point: Vector, duals: Vector) -> Answer | None:
        """The answer with this point and these duals, or None if they cannot be stated."""
        objective = self.problem.objective(point)
        return replace(answer, values=point, objective=objective, row_duals=duals)


class SmoothLagrangian(Lagrangian):
    """A problem with smooth terms."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._smooth = problem, SmoothProblem(problem)
        self.lower, self.upper = self._smooth.lower, self._smooth.upper
        self.row_lower, self.row_upper = problem.row_lower, problem.row_upper

    def start(self, answer: Answer) -> tuple[Vector, Vector | None]:
        values, duals = super().start(answer)
        return values[self._smooth.decisions], duals

    def at(self, point: Vector, duals: Vector) -> Derivatives:
        here = self._smooth.at(point)
        gradient = here.gradient if here.in_domain else np.full(len(point), np.nan)
        return Derivatives(
            gradient, here.rows, sparse.csr_array(here.jacobian), here.hessian(duals)
        )

    def restated(self, answer: Answer, point: Vector, duals: Vector) -> Answer | None:
        return super().restated(answer, self._smooth.at(point).values, duals)


class ConicLagrangian(Lagrangian):
    """A conic problem. Each cone is a concave row g(s) >= 0 with the dual y g'(s).

    A second-order cone at its tip, where g has no slope, is the rows s = 0 instead.
    """

    def __init__(self, problem: Problem, answer: Answer) -> None:
        super().__init__(problem)
        assert answer.values is not None
        pairs = zip_longest(problem.cones, answer.cone_duals)
        self._blocks = [_ConeRows(cones, answer.values, duals) for cones, duals in pairs]
        sides = [block.upper for block in self._blocks]
        self._ends = np.cumsum([problem.row_count, *map(len, sides)])[:-1]
        self.row_upper = np.concatenate([problem.row_upper, *sides])
        self.row_lower = np.pad(problem.row_lower, (0, sum(map(len, sides))))

    def start(self, answer: Answer) -> tuple[Vector, Vector | None]:
        values, duals = super().start(answer)
        if duals is None:
            return values, None
        return values, np.concatenate([duals, *(block.first_duals for block in self._blocks)])

    def at(self, point: Vector, duals: Vector) -> Derivatives:
        linear = super().at(point, duals)
        pairs = zip(self._blocks, np.split(duals, self._ends)[1:], strict=True)
        rows, jacobians, hessians = zip(
            *(block.at(point, own) for block, own in pairs), strict=True
        )
        return Derivatives(
            linear.gradient,
            np.concatenate([linear.rows, *rows]),
            sparse.vstack([linear.jacobian, *jacobians], format="csr"),
            sparse.csr_array(sum(hessians, linear.hessian)),
        )

    def restated(self, answer: Answer, point: Vector, duals: Vector) -> Answer | None:
        linear, *others = np.split(duals, self._ends)
        found = [block.duals(point, own) for block, own in zip(self._blocks, others, strict=True)]
        cone_duals = [own for own in found if own is not None]
        if len(cone_duals) < len(found):
            return None
        return super().restated(replace(answer, cone_duals=cone_duals), point, linear)


class _ConeRows:
    """The cones of one `Cones`: first a row for each smooth one, then the rows of the tips."""

    def __init__(self, cones: Cones, point: Vector, duals: Vector | None) -> None:
        self.cones, groups = cones, cones.groups
        self._boundary_at = BOUNDARIES[cones.kind]
        self.tips = np.zeros(groups.count, dtype=bool)
        if cones.kind == "second_order":
            # Only at the tip can the dual lie strictly inside its cone.
            depth = 1e-6 if duals is None else self._depths(duals)
            self.tips = depth > cones.argument(point)[groups.starts[:-1]]
        duals = np.zeros(groups.total) if duals is None else duals
        smooth_groups, self.members = groups.take(~self.tips)
        self.tip_members: Indices = groups.take(self.tips)[1]
        self.smooth = replace(
            cones, argument=cones.argument.take(self.members), groups=smooth_groups
        )
        self.tip_rows = cones.argument.take(self.tip_members)
        self.upper = np.repeat([np.inf, 0.0], [smooth_groups.count, len(self.tip_members)])
        slopes = self._boundary(point).slopes
        along = smooth_groups.sum(slopes * duals[self.members]) / smooth_groups.sum(slopes**2)
        self.first_duals = np.concatenate([along, duals[self.tip_members]])

    def _depths(self, duals: Vector) -> Vector:
        """How far inside their cones the duals lie, if those are their own duals."""
        return self._boundary_at(duals, self.cones).values

    def _boundary(self, point: Vector) -> Boundary:
        return self._boundary_at(self.smooth.argument(point), self.smooth)

    def at(self, point: Vector, duals: Vector) -> tuple[Vector, Sparse, Sparse]:
        matrix, groups = self.smooth.argument.matrix, self.smooth.groups
        boundary = self._boundary(point)
        jacobian = by_group(boundary.slopes, groups) @ matrix
        curvature = boundary.curvature(groups, np.maximum(duals[: groups.count], 0.0))
        return (
            np.concatenate([boundary.values, self.tip_rows(point)]),
            sparse.vstack([jacobian, self.tip_rows.matrix], format="csr"),
            matrix.T @ curvature @ matrix,
        )

    def duals(self, point: Vector, duals: Vector) -> Vector | None:
        groups, found = self.smooth.groups, np.zeros(self.cones.groups.total)
        found[self.members] = groups.spread(duals[: groups.count]) * self._boundary(point).slopes
        found[self.tip_members] = duals[groups.count :]
        inside = not self.tips.any() or (self._depths(found)[self.tips] >= 0).all()
        return found if inside else None
