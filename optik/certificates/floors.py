"""The least sizes against which residuals are measured, so that an optimum of zero can pass.

A residual is judged against its own terms. Where those all vanish, a solver's noise would look
like a large error, so each variable, dual and the objective count as at least a hundredth of the
size that the data suggests for them. Every such size is taken from the small end of the data: a
large penalty or bound somewhere must not excuse an error elsewhere.
"""

from __future__ import annotations

import numpy as np

from optik.arrays import Vector
from optik.problem.groups import row_groups
from optik.problem.problem import Problem
from optik.problem.scales import column_scales, lower_median, row_maxima

SHARE = 1e-2
# Against the largest value of a vector: times the tolerance, this is the rounding of a solve.
ROUNDING = 1e-8
# Against the largest datum of its kind, a number this small is left over from a cancellation.
JUNK = 1e-13


def variable_floors(problem: Problem, point: Vector) -> Vector:
    """The floor of each variable."""
    own = column_scales(problem)[: len(point)]
    usual, largest = lower_median(own, 1.0), float(np.abs(point).max())
    scales = np.maximum(np.where(np.isinf(own), usual, own), 1e-6 * usual)
    floors: Vector = SHARE * np.minimum(scales, max(largest, 1.0)) + ROUNDING * largest
    return floors


def largest_scale(problem: Problem) -> float:
    """The largest size that the data suggests for any variable, and at least one."""
    scales = column_scales(problem)
    return float(scales.max(where=np.isfinite(scales), initial=1.0))


def least_real(sizes: Vector) -> float:
    """The smallest size that is not junk, or zero if there is none."""
    real = sizes[sizes > JUNK * sizes.max(initial=0.0)]
    return float(real.min()) if len(real) else 0.0


def dual_floors(problem: Problem, gradient_sizes: Vector, duals: Vector) -> Vector:
    """The floor of each dual: the size at which it would balance the cheapest column of its row."""
    matrix, largest = problem.matrix, row_maxima(problem.matrix)
    least = least_real(gradient_sizes)
    sizes = np.full(problem.column_count, np.inf)
    sizes[: len(gradient_sizes)] = np.where(
        gradient_sizes >= (least or np.inf), gradient_sizes, np.inf
    )
    own = -row_groups(matrix).max(-sizes[matrix.indices] / np.abs(matrix.data))
    rounding = ROUNDING * float((np.abs(duals) * largest).max(initial=0.0))
    floors: Vector = SHARE * np.where(np.isinf(own), least / largest, own) + rounding / largest
    return floors
