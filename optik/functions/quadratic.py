"""A quadratic form. z >= u'F'Fu puts (z + 1, z - 1, 2Fu) in the second-order cone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from optik.arrays import Sparse, Vector
from optik.problem.function import Curvature, Epigraph, Function, Library, finite_or_zero
from optik.problem.groups import Groups
from optik.problem.maps import AffineMap
from optik.problem.symmetric import SymmetricMatrix, monomials


@dataclass(frozen=True)
class QuadraticForm(Function):
    """u'Qu, with all the arguments in one group."""

    matrix: SymmetricMatrix
    name = "quadratic"
    solitary = True

    @property
    def quadratic(self) -> bool:
        return True

    def value(self, argument: Vector, groups: Groups) -> Vector:
        return np.array([argument @ (self.matrix.entries @ argument)])

    def slopes(self, argument: Vector, groups: Groups) -> Vector:
        gradient: Vector = 2 * (self.matrix.entries @ argument)
        return gradient

    def hessian(self, argument: Vector, groups: Groups, weights: Vector) -> Sparse:
        return self.matrix.compressed * (2 * weights[0])

    def interval(self, low: Vector, high: Vector, groups: Groups) -> tuple[Vector, Vector]:
        reach = np.maximum(-low, high)
        bounded = np.isfinite(reach).all()
        largest = self.size(reach, finite_or_zero(reach), groups)[0] if bounded else np.inf
        least = 0.0 if self.matrix.positive else -largest
        return np.array([least]), np.array([0.0 if self.matrix.negative else largest])

    def curvature(self, low: Vector, high: Vector) -> Curvature:
        return Curvature(convex=self.matrix.positive, concave=self.matrix.negative)

    def support(self, argument: Vector, groups: Groups, slopes: Vector) -> tuple[Vector, Vector]:
        point = self.matrix.preimage(slopes / 2)
        return self.slopes(point, groups), np.abs(self.value(argument - point, groups))

    def size(self, argument: Vector, sizes: Vector, groups: Groups) -> Vector:
        reach = np.abs(argument) + 1e-4 * sizes
        return np.array([sizes @ (self.matrix.absolute @ reach)])

    def slope_sizes(self, slopes: Vector, sizes: Vector) -> Vector:
        expanded: Vector = 2 * (self.matrix.absolute @ sizes)
        return expanded

    def argument_scale(self, results: Vector) -> Vector:
        with np.errstate(divide="ignore"):
            scales: Vector = np.sqrt(results / np.abs(self.matrix.entries.diagonal()))
        return scales

    def values(self, arguments: Vector, groups: Groups) -> Vector:
        """Along a path most elements stay at zero, and their part of the matrix is skipped."""
        used, matrix = np.flatnonzero(arguments.any(axis=1)), self.matrix.entries
        if len(used) < len(arguments) / 2:
            matrix = (
                matrix[used][:, used] if sparse.issparse(matrix) else matrix[np.ix_(used, used)]
            )
            arguments = arguments[used]
        return np.asarray((arguments * (matrix @ arguments)).sum(axis=0, keepdims=True))

    def fault(self, pushed_down: bool) -> str | None:
        matrix = self.matrix
        if pushed_down and not matrix.positive:
            least = matrix.extreme_eigenvalue(least=True)
            return f"has a matrix that is not positive semidefinite (least eigenvalue {least:.6g})"
        if not (matrix.positive or matrix.negative):
            ends = (f"{matrix.extreme_eigenvalue(least=least):.6g}" for least in (True, False))
            return "has an indefinite matrix (least eigenvalue {}, greatest {})".format(*ends)
        return None

    def identity(self, groups: Groups) -> list[Any]:
        return [self.name, self.matrix.entries]

    def root(self, groups: Groups) -> tuple[Sparse | None, Groups] | None:
        if not self.matrix.positive:
            return None
        return self.matrix.root, Groups(1, self.matrix.root.shape[0])

    def conic(self, epigraph: Epigraph) -> None:
        root, size = self.matrix.root, epigraph.sizes(self.matrix.root)
        rows = AffineMap(root @ epigraph.argument(size).matrix, np.zeros(root.shape[0]))
        epigraph.square(epigraph.result(size**2 if self.matrix.positive else -(size**2)), rows)

    def formula(self, members: Sequence[Any], library: Library) -> Any:
        parts = monomials(self.matrix.compressed, 1.0)
        return library.total([value * members[i] * members[j] for i, j, value in parts])
