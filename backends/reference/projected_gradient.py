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
from .smooth.first_order import FirstOrderMethod, Iteration, step_length
from .smooth.lines import line_from
from .smooth.program import TINY, Iterate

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

    def iterations(
        self, iterate: Iterate, polytope: Polytope, options: dict[str, Any]
    ) -> Iterator[Iteration]:
        problem, spectral = iterate.program.problem, options["steps"] == "spectral"
        # The plain stride is one in the user's units, whatever lowering did to the objective.
        stride = _longest_stride(iterate) / FURTHEST if spectral else 1 / problem.objective_factor
        recent: deque[float] = deque(maxlen=REMEMBERED)
        while True:
            projected = polytope.project(iterate.x - stride * iterate.slopes)
            if projected is None:
                return
            direction, duals = projected[0] - iterate.x, projected[1] / stride
            yield Iteration(iterate, duals, float(np.linalg.norm(direction)))
            line = line_from(iterate, direction, duals * (polytope.drift(iterate, direction) == 0))
            recent.append(iterate.objective)
            if spectral:
                first = 1.0 if problem.convex else min(iterate.first_probe(direction), 1.0)
                allowance = max(recent) - iterate.objective
                step = armijo(line, first, options["sigma"], options["beta"], allowance)
            else:
                step = step_length(iterate, direction, line, 1.0, options)
            if not (step and direction.any()):
                return
            before, iterate = iterate, iterate.moved(step * direction)
            if spectral:
                stride = _spectral_stride(
                    iterate, iterate.x - before.x, iterate.slopes - before.slopes
                )


def _longest_stride(iterate: Iterate) -> float:
    return FURTHEST * iterate.size / (float(np.abs(iterate.slopes).max()) + 1e50 * TINY)


def _spectral_stride(iterate: Iterate, moved: Vector, turned: Vector) -> float:
    curvature = float(moved @ turned)
    return min(
        float(moved @ moved) / curvature if curvature > 0 else np.inf, _longest_stride(iterate)
    )
