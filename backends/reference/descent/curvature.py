"""The Hessian made definite, and what kind of point a level one is."""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from optik.extend import Sparse, SymmetricMatrix, Vector, definite_solver, row_maxima

from ..smooth.program import Iterate
from .steps import no_duals

# Added to a unit diagonal. The least is just above rounding, for a matrix that is singular.
SHIFTS = 1e-14 * 3.0 ** np.arange(70)
INVERSE_ITERATIONS, SOFT_DIRECTIONS = 30, 4
# The steps of a probe, as shares of the point's size.
PROBES = 1e-12 * 3.0 ** np.arange(35)
ALONG_FLAT = 1e-3
NOISE = 1e-14
# The shift that leaves the flat directions alone while a point returns to its valley's floor.
DAMPING = 1e-4


class Curvature:
    """The Hessian with a unit diagonal, plus the least of the shifts that makes it definite."""

    def __init__(self, iterate: Iterate) -> None:
        self.hessian = hessian = iterate.curvature(no_duals(iterate))
        diagonal, largest = np.abs(hessian.diagonal()), row_maxima(hessian)
        self._scales = np.where(diagonal > 1e-16 * largest, diagonal, largest) ** -0.5
        unit = hessian.copy()
        unit.data *= np.repeat(self._scales, np.diff(unit.indptr)) * self._scales[unit.indices]
        self._solver = cache(partial(definite_solver, unit))
        self._shift = SHIFTS[0]
        self.is_convex = self._solver(self._shift) is not None
        if not self.is_convex:
            place = bisect.bisect(SHIFTS[:-1], False, key=lambda shift: bool(self._solver(shift)))
            self._shift = SHIFTS[place]

    def solve(self, side: Vector, damping: float = 0.0) -> Vector:
        """The shifted Hessian's inverse times a vector. `damping` adds to the shift."""
        solution: Vector = self._scales * self._solve(self._scales * side, damping)
        return solution

    def softest(self) -> Iterator[Vector]:
        """Directions of least curvature, by inverse iteration. They differ if several tie."""
        block = np.random.default_rng(0).normal(size=(len(self._scales), SOFT_DIRECTIONS))
        for _ in range(INVERSE_ITERATIONS):
            block = self._solve(block)
            block /= np.abs(block).max(axis=0)
        return iter(block.T * self._scales)

    def _solve(self, side: Vector, damping: float = 0.0) -> Vector:
        solver = self._solver(self._shift + damping)
        return side if solver is None else solver(side)


class StationaryPoint(NamedTuple):
    """`name` is minimum, saddle, maximum or asymptote. `lower` is a lower point close by."""

    name: str
    lower: Iterate | None = None


def classify(iterate: Iterate, start: Iterate) -> StationaryPoint:
    """What a point with no slope is, from the values along the directions most likely to fall.

    Eigenvalues alone would not do. At an inflection, such as that of x^3, the iterates arrive from
    the convex side, and beside a curved valley of minima rounding makes one of them negative.
    """
    problem = iterate.program.problem
    if problem.convex and not problem.terms:
        return StationaryPoint("minimum")
    curvature, name = Curvature(iterate), "minimum"
    hessian = curvature.hessian
    for direction in (*curvature.softest(), curvature.solve(iterate.slopes), iterate.x - start.x):
        if not (np.isfinite(direction).all() and direction.any()):
            continue
        unit = direction / np.abs(direction).max()
        ray = iterate.size * np.where(np.abs(unit) > 1e-9, unit, 0.0)
        ends = [end for sign in (1, -1) if (end := _first_change(iterate, sign * ray, hessian))]
        moves = [10 * (end.x - iterate.x) for end in ends] or [ALONG_FLAT * ray, -ALONG_FLAT * ray]
        bends = [_valley_floor(iterate.moved(move), curvature) for move in moves]
        for found in ends, bends:
            if lower := [end for end in found if _change(iterate, end) < 0]:
                return StationaryPoint(
                    _unstable(hessian), min(lower, key=lambda end: end.objective)
                )
        # A flat valley is level both ways, and a slope that fades for ever is level one way only.
        if len(ends) == 1 and np.abs(ends[0].x - iterate.x).max() <= 10 * iterate.size:
            name = "asymptote"
    return StationaryPoint(name)


def _unstable(hessian: Sparse) -> str:
    peak = (hessian.diagonal() < 0).all() and SymmetricMatrix(hessian).negative
    return "maximum" if peak else "saddle"


def _change(iterate: Iterate, probe: Iterate) -> float:
    """The change in value, or zero if rounding and the slope that is left could explain it."""
    if not probe.in_domain:
        return math.inf
    change = probe.objective - iterate.objective
    excess = abs(change) - 10 * abs(float(iterate.slopes @ (probe.x - iterate.x)))
    clear = excess > NOISE * iterate.objective_size and excess > NOISE * probe.objective_size
    return change if clear else 0.0


def _first_change(iterate: Iterate, ray: Vector, hessian: Sparse) -> Iterate | None:
    """The nearest probe along a ray whose value clearly differs, if any does.

    The bound on rounding can exceed the depth of a valley, but a rise that the Hessian foretells
    to two digits is real however small.
    """
    bend = float(ray @ (hessian @ ray)) / 2
    for step in PROBES:
        probe, rise = iterate.moved(step * ray), bend * step**2
        if abs(probe.objective - iterate.objective - rise) < rise / 100 or _change(iterate, probe):
            return probe
    return None


def _valley_floor(probe: Iterate, curvature: Curvature) -> Iterate:
    """The valley's floor beside a probe: x^2 + x y^2 falls along a parabola, but along no line."""
    return probe.moved(-curvature.solve(probe.slopes, DAMPING))
