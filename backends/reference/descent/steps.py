"""How far to go along a direction."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from optik.extend import Settings, Vector, column_scales

from .. import line_search
from ..smooth.ending import RUNAWAY
from ..smooth.landscape import Site
from ..smooth.lines import line_from

FIRST_STEP = 1e-6
# One search may multiply the size of the point by this much.
FURTHEST = 100.0
# The share of the point's size over which the slope is differenced.
NEARBY = 1e-7


def no_duals(site: Site) -> Vector:
    """Zeros for the rows, which at most guard a domain."""
    return np.zeros(site.landscape.problem.row_count)


def gradient(site: Site) -> Vector:
    """The gradient in the user's units, whatever lowering did to the objective."""
    return site.slopes / site.landscape.problem.objective_factor


def natural_size(start: Site) -> float:
    """How large the start and the data suggest that the variables may get."""
    problem = start.landscape.problem
    sizes = column_scales(problem)[start.landscape.decisions]
    if problem.hessian is not None:
        sizes = np.r_[sizes, np.abs(problem.cost / problem.hessian.diagonal())]
    return float(sizes.max(where=np.isfinite(sizes), initial=start.size))


class Search:
    """The line search that the options name."""

    def __init__(self, start: Site, settings: Settings, options: dict[str, Any]) -> None:
        self.kind, self.should_stop = options["line_search"], settings.should_stop
        self.size = natural_size(start)
        self._first_step = options["first_step"] or FIRST_STEP

    def end(self, site: Site, direction: Vector, *, wary: bool = False) -> Site:
        """Where the search ends, which is the site itself if it finds nothing lower.

        A line may miss a valley that is close by and fall for ever. A `wary` search then goes no
        further than the direction is long.
        """
        if self.kind == "none":
            return site.moved(direction)
        unit, steps = self._steps(site, direction)
        if not steps:
            return site
        missed = wary and steps[-1] >= FURTHEST * self._stride(site, unit)
        return site.moved(unit * min(steps[-1], np.linalg.norm(direction) if missed else np.inf))

    def stops(self, site: Site, direction: Vector) -> Iterator[Site]:
        """Every point that the search moves to."""
        unit, steps = self._steps(site, direction)
        return (site.moved(step * unit) for step in steps)

    def _steps(self, site: Site, direction: Vector) -> tuple[Vector, list[float]]:
        """The direction, of unit length and reversed if it climbs, and the steps along it."""
        unit = direction / np.abs(direction).max()
        unit *= -np.sign(site.slopes @ unit) / np.linalg.norm(unit)
        if not (np.isfinite(unit).all() and unit.any()):
            return unit, []
        line = line_from(site, unit, no_duals(site))
        growth = 2 * RUNAWAY if isinstance(line, line_search.Parabola) else FURTHEST
        limit = growth * self._stride(site, unit)
        if self.kind == "doubling":
            return unit, list(line_search.doubling(line, self._first_step, limit))
        step = line_search.secant(line, _first_probe(site, unit, line), limit)
        return unit, [step] if step else []

    def _stride(self, site: Site, unit: Vector) -> float:
        """The step that moves some variable by the size of the largest."""
        return max(site.size, self.size) / float(np.abs(unit).max())


def _first_probe(site: Site, unit: Vector, line: line_search.Line) -> float:
    """At most the step over which the slope changes by its own size.

    In whatever units, that is short of the ridge behind the nearest valley of a cubic.
    """
    near = NEARBY * float(np.abs(unit) @ (np.abs(site.x) + site.landscape.floors))
    turn = abs(line.slope(near) - line.slope(0.0))
    reach = near * abs(line.slope(0.0)) / turn if 0 < turn < np.inf else np.inf
    return min(reach or near, site.first_probe(unit))
