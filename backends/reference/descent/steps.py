"""How far to go along a direction."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from optik.extend import Settings, Vector, column_scales

from .. import line_search
from ..smooth.lines import line_from
from ..smooth.program import Iterate
from ..smooth.termination import RUNAWAY

FIRST_STEP = 1e-6
# One search may multiply the size of the point by this much.
FURTHEST = 100.0
# The share of the point's size over which the slope is differenced.
NEARBY = 1e-7


def no_duals(iterate: Iterate) -> Vector:
    """Zeros for the rows, which at most guard a domain."""
    return np.zeros(iterate.program.problem.row_count)


def gradient(iterate: Iterate) -> Vector:
    """The gradient in the user's units, whatever lowering did to the objective."""
    return iterate.slopes / iterate.program.problem.objective_factor


def natural_size(start: Iterate) -> float:
    """How large the start and the data suggest that the variables may get."""
    problem = start.program.problem
    sizes = column_scales(problem)[start.program.decisions]
    if problem.hessian is not None:
        sizes = np.r_[sizes, np.abs(problem.cost / problem.hessian.diagonal())]
    return float(sizes.max(where=np.isfinite(sizes), initial=start.size))


class LineSearch:
    """The line search that the options name."""

    def __init__(self, start: Iterate, settings: Settings, options: dict[str, Any]) -> None:
        self.kind, self.should_stop = options["line_search"], settings.should_stop
        self.size = natural_size(start)
        self._first_step = options["first_step"] or FIRST_STEP

    def end(self, iterate: Iterate, direction: Vector, *, wary: bool = False) -> Iterate:
        """Where the search ends, which is the iterate itself if it finds nothing lower.

        A line may miss a valley that is close by and fall for ever. A `wary` search then goes no
        further than the direction is long.
        """
        if self.kind == "none":
            return iterate.moved(direction)
        unit, steps = self._steps(iterate, direction)
        if not steps:
            return iterate
        missed = wary and steps[-1] >= FURTHEST * self._stride(iterate, unit)
        return iterate.moved(unit * min(steps[-1], np.linalg.norm(direction) if missed else np.inf))

    def stops(self, iterate: Iterate, direction: Vector) -> Iterator[Iterate]:
        """Every point that the search moves to."""
        unit, steps = self._steps(iterate, direction)
        return (iterate.moved(step * unit) for step in steps)

    def _steps(self, iterate: Iterate, direction: Vector) -> tuple[Vector, list[float]]:
        """The direction, of unit length and reversed if it climbs, and the steps along it."""
        unit = direction / np.abs(direction).max()
        unit *= -np.sign(iterate.slopes @ unit) / np.linalg.norm(unit)
        if not (np.isfinite(unit).all() and unit.any()):
            return unit, []
        line = line_from(iterate, unit, no_duals(iterate))
        growth = 2 * RUNAWAY if isinstance(line, line_search.Parabola) else FURTHEST
        limit = growth * self._stride(iterate, unit)
        if self.kind == "doubling":
            return unit, list(line_search.doubling(line, self._first_step, limit))
        step = line_search.secant(line, _first_probe(iterate, unit, line), limit)
        return unit, [step] if step else []

    def _stride(self, iterate: Iterate, unit: Vector) -> float:
        """The step that moves some variable by the size of the largest."""
        return max(iterate.size, self.size) / float(np.abs(unit).max())


def _first_probe(iterate: Iterate, unit: Vector, line: line_search.Line) -> float:
    """At most the step over which the slope changes by its own size.

    In whatever units, that is short of the ridge behind the nearest valley of a cubic.
    """
    near = NEARBY * float(np.abs(unit) @ (np.abs(iterate.x) + iterate.program.floors))
    turn = abs(line.slope(near) - line.slope(0.0))
    reach = near * abs(line.slope(0.0)) / turn if 0 < turn < np.inf else np.inf
    return min(reach or near, iterate.first_probe(unit))
