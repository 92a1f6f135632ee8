"""The Euclidean norm. z >= |u| puts (z, u) in the second-order cone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from optik.arrays import Sparse, Vector
from optik.problem.function import Curvature, Epigraph, Function, Library, distance_from_zero
from optik.problem.groups import Groups

# A norm this small beside its terms is rounding.
TIP = 1e-13


@dataclass(frozen=True)
class Norm(Function):
    """The Euclidean length of a group."""

    name = "norm"
    euclidean = True

    def value(self, argument: Vector, groups: Groups) -> Vector:
        lengths: Vector = np.sqrt(groups.sum(argument * argument))
        return lengths

    def slopes(self, argument: Vector, groups: Groups) -> Vector:
        lengths = self.value(argument, groups)
        directions: Vector = argument / groups.spread(np.where(lengths > 0, lengths, 1.0))
        return directions

    def hessian(self, argument: Vector, groups: Groups, weights: Vector) -> Sparse:
        lengths = self.value(argument, groups)
        scale = weights / np.where(lengths > 0, lengths, np.inf)
        parts = self.slopes(argument, groups), np.arange(len(argument)), groups.starts
        directions = sparse.csr_array(parts, shape=(groups.count, len(argument)))
        along = directions.T @ sparse.diags_array(scale) @ directions
        return sparse.csr_array(sparse.diags_array(groups.spread(scale)) - along)

    def interval(self, low: Vector, high: Vector, groups: Groups) -> tuple[Vector, Vector]:
        nearest, farthest = distance_from_zero(low, high)
        return self.value(nearest, groups), self.value(farthest, groups)

    def curvature(self, low: Vector, high: Vector) -> Curvature:
        return Curvature(convex=True, increasing=low >= 0, decreasing=high <= 0)

    def support(self, argument: Vector, groups: Groups, slopes: Vector) -> tuple[Vector, Vector]:
        slopes = slopes / groups.spread(np.maximum(self.value(slopes, groups), 1.0))
        return slopes, np.abs(self.value(argument, groups) - groups.sum(slopes * argument))

    def size(self, argument: Vector, sizes: Vector, groups: Groups) -> Vector:
        return self.value(sizes, groups)

    def slope_sizes(self, slopes: Vector, sizes: Vector) -> Vector:
        # The slopes have length one at most, so a hundredth of that is their floor.
        floored: Vector = np.abs(slopes) + 1e-2
        return floored

    def rounded_slopes(self, argument: Vector, sizes: Vector, groups: Groups) -> Vector:
        # Rounding has no direction: such a norm is at its tip, where zero is a slope.
        tip = self.value(argument, groups) <= TIP * self.value(sizes, groups)
        return self.slopes(np.where(groups.spread(tip), 0.0, argument), groups)

    def conic(self, epigraph: Epigraph) -> None:
        sizes = epigraph.sizes()
        argument = epigraph.argument(epigraph.groups.spread(sizes))
        epigraph.cone("second_order", epigraph.result(sizes), argument)

    def formula(self, members: Sequence[Any], library: Library) -> Any:
        return library.sqrt(library.total([member**2 for member in members]))
