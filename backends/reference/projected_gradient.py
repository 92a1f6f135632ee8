"""Projected gradient: move towards the projection of x - stride * gradient.

The plain method has a stride of one, which suits only a curvature near one. The spectral stride of
Barzilai and Borwein is the inverse of the curvature along the last step. It works best when the
objective may rise now and then, so a step need only beat the worst of the last few values.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from optik.extend import Vector

from .line_search import armijo
from .smooth.first_order import FirstOrderMethod, Visit, step_length
from .smooth.landscape import TINY, Site
from .smooth.lines import line_from

if TYPE_CHECKING:
    from .smooth.polytope import Polytope

REMEMBERED = 10
# A point this many times further out than x is large loses digits in the projection.
FURTHEST = 1e4


class ProjectedGradient(FirstOrderMethod):
    """Gradient projection, with spectral strides by default."""

    name = "projected-gradient"
    description = "smooth objective, linear constraints"
    fast_steps, measure_name, place = "spectral", "move", 92

    def visits(self, site: Site, polytope: Polytope, options: dict[str, Any]) -> Iterator[Visit]:
        problem, spectral = site.landscape.problem, options["steps"] == "spectral"
        # The plain stride is one in the user's units, whatever lowering did to the objective.
        stride = _longest_stride(site) / FURTHEST if spectral else 1 / problem.objective_factor
        recent: deque[float] = deque(maxlen=REMEMBERED)
        while True:
            projected = polytope.project(site.x - stride * site.slopes)
            if projected is None:
                return
            direction, duals = projected[0] - site.x, projected[1] / stride
            yield Visit(site, duals, float(np.linalg.norm(direction)))
            line = line_from(site, direction, duals * (polytope.drift(site, direction) == 0))
            recent.append(site.objective)
            if spectral:
                first = 1.0 if problem.convex else min(site.first_probe(direction), 1.0)
                allowance = max(recent) - site.objective
                step = armijo(line, first, options["sigma"], options["beta"], allowance)
            else:
                step = step_length(site, direction, line, 1.0, options)
            if not (step and direction.any()):
                return
            before, site = site, site.moved(step * direction)
            if spectral:
                stride = _spectral_stride(site, site.x - before.x, site.slopes - before.slopes)


def _longest_stride(site: Site) -> float:
    return FURTHEST * site.size / (float(np.abs(site.slopes).max()) + 1e50 * TINY)


def _spectral_stride(site: Site, moved: Vector, turned: Vector) -> float:
    curvature = float(moved @ turned)
    return min(float(moved @ moved) / curvature if curvature > 0 else np.inf, _longest_stride(site))
