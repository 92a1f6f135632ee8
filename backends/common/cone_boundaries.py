"""Each kind of cone as a concave row g(s) >= 0. The refinement takes the kinds in `BOUNDARIES`."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optik.extend import Cones, Groups, Sparse, Vector


class Boundary(NamedTuple):
    """g and its derivatives. Minus its Hessian is diag(diagonal) + bend * normal normal'."""

    values: Vector
    slopes: Vector
    diagonal: Vector
    normal: Vector
    bend: Vector

    def curvature(self, groups: Groups, weights: Vector) -> Sparse:
        """Minus the Hessian of the weighted sum of the rows."""
        normals = by_group(self.normal, groups)
        rank_one = normals.T @ sparse.diags_array(weights * self.bend) @ normals
        if not self.diagonal.any():
            return rank_one
        return rank_one + sparse.diags_array(groups.spread(weights) * self.diagonal)


def by_group(entries: Vector, groups: Groups) -> Sparse:
    """A row for each group, which holds its entries in their own places."""
    parts = entries, np.arange(len(entries)), groups.starts
    return sparse.csr_array(parts, shape=(groups.count, len(entries)))


def _second_order(argument: Vector, cones: Cones) -> Boundary:
    """t - |u|."""
    groups, heads, tails = cones.groups, cones.groups.starts[:-1], argument.copy()
    tails[heads] = 0.0
    lengths = np.sqrt(groups.sum(tails * tails))
    divisors = np.where(lengths > 0, lengths, np.inf)
    normal, diagonal = tails / groups.spread(divisors), groups.spread(1 / divisors)
    slopes = -normal
    slopes[heads], diagonal[heads] = 1.0, 0.0
    return Boundary(argument[heads] - lengths, slopes, diagonal, normal, -1 / divisors)


def _exponential(argument: Vector, cones: Cones) -> Boundary:
    """v log(w / v) - u."""
    u, v, w = argument.reshape(-1, 3).T
    logarithm, zero = np.log(w / v), np.zeros(len(u))
    slopes, normal = _interleaved(zero - 1, logarithm - 1, v / w), _interleaved(zero, 1 / v, -1 / w)
    return Boundary(v * logarithm - u, slopes, np.zeros(len(argument)), normal, v)


def _power(argument: Vector, cones: Cones) -> Boundary:
    """u**a v**(1 - a) - |w|."""
    (u, v, w), share = argument.reshape(-1, 3).T, cones.exponent
    mean = u**share * v ** (1 - share)
    slopes = _interleaved(share * mean / u, (1 - share) * mean / v, -np.sign(w))
    normal, bend = _interleaved(1 / u, -1 / v, np.zeros(len(u))), share * (1 - share) * mean
    return Boundary(mean - np.abs(w), slopes, np.zeros(len(argument)), normal, bend)


def _interleaved(*columns: Vector) -> Vector:
    return np.column_stack(columns).ravel()


BOUNDARIES: dict[str, Callable[[Vector, Cones], Boundary]] = {
    "second_order": _second_order,
    "exponential": _exponential,
    "power": _power,
}
