"""Variable projection: for given nonlinear unknowns, the best linear ones are a linear fit.

That leaves a smaller search, which SciPy's trust-region method makes. It works on the curve as
written, so it shares neither the compiler nor an algorithm with the solvers that it checks.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from optik.extend import Derivatives, Indices, Mask, Settings, Vector

from ..data import Sample
from .starts import Box

MOST_EVALUATIONS = 2000
# A short vector may hold all of a curve's unknowns. A long one holds the same one for each group.
MOST_MIXED = 30


def linear_unknowns(curve: Derivatives, spans: Iterable[slice], box: Box) -> Mask:
    """Unknowns in which the curve is linear, all together: moving them changes none's slopes."""
    lower, start, upper = box
    random, linear = np.random.default_rng(0), np.zeros(len(start), dtype=bool)
    sizes = np.where(start == 0, 1.0, np.abs(start))
    base = np.clip(start + 0.01 * sizes * random.uniform(0.5, 1.0, len(start)), lower, upper)
    moves, slopes = sizes * random.uniform(2.0, 3.0, len(start)), curve.at(base)[1]
    movable = (lower < upper) & slopes.any(axis=0)

    def admit(chosen: Indices) -> bool:
        linear[chosen] = True
        holds = all(
            np.allclose(curve.at(base + own * linear)[1][:, linear], slopes[:, linear], 1e-10, 0.0)
            for own in (moves, -moves)
        )
        linear[chosen] = holds
        return holds

    for span in spans:
        own = span.start + np.flatnonzero(movable[span])
        if not admit(own) and 1 < len(own) <= MOST_MIXED:
            for position in own[:, None]:
                admit(position)
    return linear


class Projection:
    """The weighted residuals as a function of the nonlinear unknowns alone."""

    def __init__(self, curve: Derivatives, sample: Sample, box: Box, linear: Mask) -> None:
        self._curve, self._observed = curve, sample.observations
        self._roots = np.sqrt(sample.row_weights)
        self._lower, self._start, self._upper = box
        self._linear, self._searched = linear, ~linear & (self._lower < self._upper)

    def solve(self, starts: Vector, settings: Settings) -> tuple[Vector | None, bool]:
        """The point reached from the best of some starts, and whether it converged.

        There is no point if no start is in the domain.
        """
        from scipy.optimize import least_squares

        def watch(_: Vector) -> None:
            if settings.should_stop():
                raise StopIteration

        searched = self._searched
        start = min(np.unique(starts[:, searched], axis=0), key=self._misfit)
        point, residuals = self._projected(start)
        if not np.isfinite(residuals).all():
            return None, False
        if not searched.any():
            return point, True
        with np.errstate(all="ignore"):
            found = least_squares(
                lambda own: self._projected(own)[1],
                start,
                self._jacobian,
                (self._lower[searched], self._upper[searched]),
                x_scale="jac",
                ftol=None,
                xtol=1e-14,
                gtol=None,
                max_nfev=MOST_EVALUATIONS,
                callback=watch,
            )
        return self._projected(found.x)[0], found.status > 0

    def _misfit(self, nonlinear: Vector) -> float:
        return float(np.nan_to_num(np.linalg.norm(self._projected(nonlinear)[1]), nan=np.inf))

    def _projected(self, nonlinear: Vector) -> tuple[Vector, Vector]:
        """The whole point, with the best linear unknowns within their bounds, and its residuals."""
        from scipy.optimize import lsq_linear

        point, linear = np.where(self._linear, 0.0, self._start), self._linear
        point[self._searched] = nonlinear
        values, jacobian = self._curve.at(point)
        columns, target = self._roots[:, None] * jacobian, self._roots * (self._observed - values)
        if not (np.isfinite(columns[:, linear]).all() and np.isfinite(target).all()):
            return point, np.full(len(target), np.nan)
        columns, lengths = _unit_columns(columns[:, linear])
        lower, upper, size = self._lower[linear], self._upper[linear], np.abs(target).max() or 1.0
        bounds = lower * lengths / size, upper * lengths / size
        found = lsq_linear(columns, target / size, bounds, "bvls", tol=1e-14)
        inside = found.x * size / lengths
        point[linear] = np.select(
            [found.active_mask < 0, found.active_mask > 0], [lower, upper], inside
        )
        return point, found.fun * size

    def _jacobian(self, nonlinear: Vector) -> Vector:
        """The slopes, less what the free linear unknowns take up. That gives the exact gradient."""
        point = self._projected(nonlinear)[0]
        jacobian = np.nan_to_num(
            self._roots[:, None] * self._curve.at(point)[1], posinf=0, neginf=0
        )
        free = self._linear & (point > self._lower) & (point < self._upper)
        basis, slopes = _unit_columns(jacobian[:, free])[0], jacobian[:, self._searched]
        left: Vector = slopes - basis @ np.linalg.lstsq(basis, slopes)[0]
        return left


def _unit_columns(matrix: Vector) -> tuple[Vector, Vector]:
    sizes = np.abs(matrix).max(axis=0, initial=0.0)
    sizes[sizes == 0] = 1.0
    return matrix / sizes, sizes
