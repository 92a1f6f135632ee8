"""The Frank-Wolfe method: move towards the vertex at which the tangent plane is lowest.

The plain method can only dilute a vertex that it once used, so it zigzags towards an optimum on a
face. An away step leaves the worst vertex of the present face instead, which converges linearly.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from optik.extend import Answer, Claim, Settings, implied_ranges

from .history import History
from .smooth.first_order import FirstOrderMethod, Visit, step_length
from .smooth.landscape import Site
from .smooth.lines import line_from

if TYPE_CHECKING:
    from .smooth.polytope import Polytope

# A range this many times the size of the point is taken to be no limit at all.
OPEN = 1e4


class FrankWolfe(FirstOrderMethod):
    """Conditional gradients, with away steps by default."""

    name = "frank-wolfe"
    description = "smooth objective, linear constraints"
    fast_steps, measure_name, place = "away", "gap", 96

    def visits(self, site: Site, polytope: Polytope, options: dict[str, Any]) -> Iterator[Visit]:
        landscape = site.landscape
        low, high = (side[landscape.decisions] for side in implied_ranges(landscape.problem))
        while True:
            # An open set has no lowest vertex, so a box that moves with the point closes it.
            reach = np.where(high - low > OPEN * site.size, 2 * site.size, np.inf)
            towards = polytope.vertex(site, reach, away=False)
            if towards is None:
                return
            (direction, duals), limit = towards, 1.0
            gap = -float(site.slopes @ direction)
            yield Visit(site, duals, gap / landscape.problem.objective_factor)
            worst = polytope.vertex(site, reach, away=True) if options["steps"] == "away" else None
            if worst is not None and site.slopes @ worst[0] > gap:
                direction = -worst[0]
                limit = min(
                    polytope.room(site, direction), OPEN * site.size / np.abs(direction).max()
                )
            line = line_from(site, direction, duals * (polytope.drift(site, direction) == 0))
            step = step_length(site, direction, line, limit, options)
            if not step:
                return
            site = site.moved(step * direction)

    def descend(
        self, start: Site, settings: Settings, options: dict[str, Any], history: History
    ) -> Answer:
        answer = super().descend(start, settings, options, history)
        landscape = start.landscape
        low, high = (side[landscape.decisions] for side in implied_ranges(landscape.problem))
        closed = (high - low <= OPEN).all()
        if (
            answer.claim is Claim.LIMIT
            and landscape.problem.convex
            and closed
            and history.iterations >= 0
        ):
            # A convex function lies above its tangent planes, so every gap proves a bound.
            gaps = history.column("gap") * landscape.problem.objective_factor
            answer.bound = float((history.column("objective") - gaps).max())
        return answer
