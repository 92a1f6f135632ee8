"""Nonlinear functions of several arguments: products, maxima, norms and quadratic forms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from optik.arrays import Sparse, Vector
from optik.problem.functions import Function, Shape, distance_from_zero, finite_or_zero
from optik.problem.groups import Groups
from optik.problem.symmetric import SymmetricMatrix


def _swap_pairs(values: Vector) -> Vector:
    return values.reshape(-1, 2)[:, ::-1].ravel()


@dataclass(frozen=True)
class Product(Function):
    """u * v, the arguments alternating: u0, v0, u1, v1, ..."""

    name = "product"

    def value(self, argument: Vector, groups: Groups) -> Vector:
        product: Vector = argument[0::2] * argument[1::2]
        return product

    def slopes(self, argument: Vector, groups: Groups) -> Vector:
        return _swap_pairs(argument)

    def hessian(self, argument: Vector, groups: Groups, weights: Vector) -> Sparse:
        size = len(argument)
        parts = weights.repeat(2), _swap_pairs(np.arange(size)), np.arange(size + 1)
        return sparse.csr_array(parts, shape=(size, size))

    def interval(self, low: Vector, high: Vector, groups: Groups) -> tuple[Vector, Vector]:
        corners = np.array([u[0::2] * v[1::2] for u in (low, high) for v in (low, high)])
        corners[np.isnan(corners)] = 0.0  # Zero times an infinite bound.
        return corners.min(axis=0), corners.max(axis=0)

    def shape(self, low: Vector, high: Vector) -> Shape:
        return Shape(False, False, _swap_pairs(low >= 0), _swap_pairs(high <= 0))

    def argument_scale(self, results: Vector) -> Vector:
        return results**0.5


@dataclass(frozen=True)
class Maximum(Function):
    """The largest of a group."""

    name = "max"

    def value(self, argument: Vector, groups: Groups) -> Vector:
        return groups.max(argument)

    def slopes(self, argument: Vector, groups: Groups) -> Vector:
        largest = (argument == groups.spread(groups.max(argument))).astype(float)
        shares: Vector = largest / groups.spread(groups.sum(largest))
        return shares

    def shape(self, low: Vector, high: Vector) -> Shape:
        return Shape(True, False, True, False)

    def support(self, argument: Vector, groups: Groups, slopes: Vector) -> tuple[Vector, Vector]:
        slopes = np.maximum(slopes, 1e-300)
        slopes = slopes / groups.spread(groups.sum(slopes))
        return slopes, groups.sum(slopes * (groups.spread(groups.max(argument)) - argument))

    def size(self, argument: Vector, sizes: Vector, groups: Groups) -> Vector:
        # A member counts when it is the largest, or so near that rounding could make it so.
        near = groups.spread(groups.max(argument)) - argument <= 1e-6 * sizes
        return groups.max(np.where(near, sizes, 0.0))

    def slope_sizes(self, slopes: Vector, sizes: Vector) -> Vector:
        # The slopes are shares of one, so a hundredth of that is their floor.
        return slopes + 1e-2


@dataclass(frozen=True)
class Norm(Function):
    """The Euclidean length of a group."""

    name = "norm"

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
        return super().interval(*distance_from_zero(low, high), groups)

    def shape(self, low: Vector, high: Vector) -> Shape:
        return Shape(True, False, low >= 0, high <= 0)

    def support(self, argument: Vector, groups: Groups, slopes: Vector) -> tuple[Vector, Vector]:
        slopes = slopes / groups.spread(np.maximum(self.value(slopes, groups), 1.0))
        return slopes, np.abs(self.value(argument, groups) - groups.sum(slopes * argument))

    def size(self, argument: Vector, sizes: Vector, groups: Groups) -> Vector:
        return self.value(sizes, groups)

    def slope_sizes(self, slopes: Vector, sizes: Vector) -> Vector:
        # The slopes have length one at most, so a hundredth of that is their floor.
        floored: Vector = np.abs(slopes) + 1e-2
        return floored


@dataclass(frozen=True)
class QuadraticForm(Function):
    """u'Qu, with all the arguments in one group."""

    matrix: SymmetricMatrix
    name = "quadratic"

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

    def shape(self, low: Vector, high: Vector) -> Shape:
        return Shape(self.matrix.positive, self.matrix.negative, False, False)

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
