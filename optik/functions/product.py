"""The product of two expressions that both hold variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from optik.arrays import Sparse, Vector
from optik.problem.function import Curvature, Function, Library
from optik.problem.groups import Groups


def _swap_pairs(values: Vector) -> Vector:
    return values.reshape(-1, 2)[:, ::-1].ravel()


@dataclass(frozen=True)
class Product(Function):
    """u * v, the arguments alternating: u0, v0, u1, v1, ..."""

    name = "product"
    arity = 2

    @property
    def quadratic(self) -> bool:
        return True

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

    def curvature(self, low: Vector, high: Vector) -> Curvature:
        return Curvature(increasing=_swap_pairs(low >= 0), decreasing=_swap_pairs(high <= 0))

    def argument_scale(self, results: Vector) -> Vector:
        return results**0.5

    def fault(self, pushed_down: bool) -> str | None:
        return "multiplies variables"

    def formula(self, members: Sequence[Any], library: Library) -> Any:
        return members[0] * members[1]
