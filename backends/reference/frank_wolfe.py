"""The Frank-Wolfe method: move towards the vertex at which the tangent plane is lowest.

The plain method can only dilute a vertex that it once used, so it zigzags towards an optimum on a
face. An away step leaves the worst vertex of the present face instead, which converges linearly.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from optik.extend import Answer, Claim, Settings

from .history import History
from .smooth.first_order import FirstOrderMethod, Iteration, step_length
from .smooth.lines import line_from
from .smooth.program import Iterate

if TYPE_CHECKING:
    from .smooth.polytope import Polytope

# A range this many times the size of the point is taken to be no limit at all.
OPEN = 1e4


class FrankWolfe(FirstOrderMethod):
    """Conditional gradients, with away steps by default."""

    name = "frank-wolfe"
    description = "smooth objective, linear constraints"
    fast_steps, measure_name, place = "away", "gap", 96

    def iterations(
        self, iterate: Iterate, polytope: Polytope, options: dict[str, Any]
    ) -> Iterator[Iteration]:
        program = iterate.program
        while True:
            # An open set has no lowest vertex, so a box that moves with the point closes it.
            reach = np.where(program.ranges > OPEN * iterate.size, 2 * iterate.size, np.inf)
            towards = polytope.vertex(iterate, reach, away=False)
            if towards is None:
                return
            (direction, duals), limit = towards, 1.0
            gap = -float(iterate.slopes @ direction)
            yield Iteration(iterate, duals, gap / program.problem.objective_factor)
            worst = (
                polytope.vertex(iterate, reach, away=True) if options["steps"] == "away" else None
            )
            if worst is not None and iterate.slopes @ worst[0] > gap:
                direction = -worst[0]
                limit = min(
                    polytope.room(iterate, direction), OPEN * iterate.size / np.abs(direction).max()
                )
            line = line_from(iterate, direction, duals * (polytope.drift(iterate, direction) == 0))
            step = step_length(iterate, direction, line, limit, options)
            if not step:
                return
            iterate = iterate.moved(step * direction)

    def descend(
        self, start: Iterate, settings: Settings, options: dict[str, Any], history: History
    ) -> Answer:
        answer = super().descend(start, settings, options, history)
        program = start.program
        closed = (program.ranges <= OPEN).all()
        if (
            answer.claim is Claim.LIMIT
            and program.problem.convex
            and closed
            and history.iterations >= 0
        ):
            # A convex function lies above its tangent planes, so every gap proves a bound.
            gaps = history.column("gap") * program.problem.objective_factor
            answer.bound = float((history.column("objective") - gaps).max())
        return answer
