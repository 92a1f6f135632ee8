"""Solving one problem, by walking to it from a problem that the present working set solves.

Any working set is optimal once the bounds that it breaks are widened and the levels that it
breaks are moved. Phase 1 takes back the widening, and ends feasible or with a Farkas ray. Phase 2
takes back the levels through feasible points, and ends optimal or with a direction of descent.
The amounts are random, so that ties occur only at the very end, where they need no pivot.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optik.extend import Claim, Indices, Mask, Vector

from .factors import Breakdown
from .loops import BETWEEN, HELD, LOWER, UPPER
from .system import System
from .walk import Walk
from .working_set import WorkingSet

# The relative breach that is accepted before each walk, and whether towering entries are left out
# of the size. Two walks are the rule. More follow when rounding leaves something over, and on an
# ill-conditioned problem some of it always remains.
TOLERANCES = [(2e-12, True)] * 4 + [
    (tolerance, fine)
    for fine in (True, False)
    for tolerance in (1e-11, 1e-10, 1e-9, 1e-9, 1e-8, 1e-8)
]
MOST_RESTARTS = 3
# A bound this much larger than most is a stand-in for none, and a poor place to start.
DISTANT = 1e3
INWARD = np.array([0.0, 1.0, -1.0, 0.0])
"""By status, the sign that an optimal multiplier may have against its level."""

Observer = Callable[[int, Walk], bool]
"""Sees the phase and the walk before each step, and returns whether to stop."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A claim, with the last feasible state and the entries of a ray where there are such."""

    claim: Claim
    state: Vector | None = None
    ray: Vector | None = None
    message: str = ""


class _Standing(NamedTuple):
    """A state, and the worst relative breach by its values and by its multipliers."""

    state: Vector
    primal: float
    dual: float
    dual_size: float


class Homotopy:
    """Solves for one set of limits after another, each from the working set of the last."""

    def __init__(self, system: System, status: Indices | None = None) -> None:
        self.system, self._suggested = system, status
        self.working: WorkingSet | None = None
        self._random = np.random.default_rng(0)

    def suggest(self, status: Indices | None) -> None:
        """Begin the next solve from this working set, or with None from scratch."""
        if status is None or self.working is None or (status != self.working.status).any():
            self.working, self._suggested = None, status

    def solve(self, limits: Vector, fixed: Mask, observer: Observer) -> Outcome:
        """`fixed` marks the items whose two bounds are one."""
        if (limits[0] > limits[1]).any():
            return Outcome(Claim.INFEASIBLE, message="a lower bound is above its upper bound")
        for _ in range(MOST_RESTARTS + 1):
            try:
                return self._solved(self._started(limits), limits, fixed, observer)
            except Breakdown as breakdown:
                message = str(breakdown)
                self.suggest(None)
        return Outcome(Claim.FAILED, message=message)

    def agreeable_levels(
        self, status: Indices, state: Vector, levels: Vector, margin: float
    ) -> Vector:
        """Levels moved by more than a margin, to where the state is optimal and has no ties."""
        # Nearly equal margins keep the costs in their order, so the best columns enter first.
        margins = 1.5 + 1e-2 * self._random.random(len(status)) ** 0.25
        margins *= margin if margin > 1e-100 else 1.0
        moved: Vector = np.where(status == HELD, state[1], levels - INWARD[status] * margins)
        return moved

    def _started(self, limits: Vector) -> WorkingSet:
        if self.working is None:
            cold = self._suggested is None
            status = _first_status(self.system, limits) if cold else self._suggested
            assert status is not None
            self.working, self._suggested = WorkingSet(self.system, status.copy()), None
        # Bounds may have changed under the working set. These moves leave its equations alone.
        status, (lower, upper) = self.working.status, limits[:2]
        status[((status == LOWER) & np.isinf(lower)) | ((status == UPPER) & np.isinf(upper))] = HELD
        held = status == HELD
        status[held & (lower >= 0)], status[held & (upper <= 0)] = LOWER, UPPER
        return self.working

    def _solved(self, working: WorkingSet, limits: Vector, fixed: Mask, seen: Observer) -> Outcome:
        feasible, moved, count = None, None, self.system.columns
        for tolerance, fine in TOLERANCES:
            standing = _standing(working, limits, fixed, fine)
            if standing.primal <= tolerance and standing.dual <= tolerance:
                return Outcome(Claim.OPTIMAL, standing.state)
            if moved is not None:
                # With curvature, the point that phase 1 made feasible belongs to its own levels.
                standing = _standing(working, moved, fixed, fine)
            state, phase = standing.state, 1 if standing.primal > tolerance else 2
            # The margins must outweigh the breach, and with none they need only break ties.
            margin = max(standing.dual, 1e-6) * standing.dual_size
            if phase == 1 and self.system.is_curved and (working.status != BETWEEN)[:count].all():
                # From scratch, margins that outweigh the curvature lead to a feasible point soon.
                margin = max(margin, 10 * float(_outside(state, limits).max()))
            levels = (limits if moved is None else moved)[2]
            levels = self.agreeable_levels(working.status, state, levels, margin)
            target, rates = limits.copy(), np.zeros_like(limits)
            if phase == 1:
                moved, target[2] = target, levels
                rates[:2] = self._narrowing(working.status, _outside(state, limits))
            else:
                moved, feasible, rates[2] = None, state, limits[2] - levels
            walk, shift = Walk(working, target, rates, fixed, -1.0, state), np.abs(rates[2]).max()
            for _ in walk.steps(0.0):
                if seen(phase, walk):
                    return Outcome(Claim.LIMIT, walk.point if phase == 2 else feasible)
                # With little curvature the last digits of the costs can still move x a long way.
                arrived = -walk.parameter * shift <= walk.zero_tolerance[1]
                if phase == 2 and arrived and walk.breach <= tolerance:
                    return Outcome(Claim.OPTIMAL, walk.point)
            if walk.ray is not None:
                claim = Claim.INFEASIBLE if walk.ray.infeasible else Claim.UNBOUNDED
                return Outcome(claim, None if walk.ray.infeasible else feasible, walk.ray.entries)
        raise Breakdown("rounding errors kept the optimality conditions from holding")

    def _narrowing(self, status: Indices, breaches: Vector) -> Vector:
        """The rates at which widened bounds close in. Those that are in use do not move."""
        widths = np.maximum(breaches, 0.0) + 1e-2 * breaches.max()
        widths *= self._random.uniform(1.0, 2.0, len(status))
        return np.array([widths * (status != LOWER), -widths * (status != UPPER)])


def _first_status(system: System, limits: Vector) -> Indices:
    """Every column on its bound nearest to zero and no row active, so that K is empty."""
    sizes = np.abs(limits[:2])
    usual = sizes[(sizes > 0) & (sizes < np.inf)]
    far = DISTANT * min(float(usual.min(initial=1.0)), 1.0)
    status = np.where(sizes[0] <= sizes[1], LOWER, UPPER).astype(np.int8)
    status[(sizes.min(axis=0) > far) & (limits[0] < 0) & (limits[1] > 0)] = HELD
    status[system.columns :] = BETWEEN
    return status


def _outside(state: Vector, limits: Vector) -> Vector:
    outside: Vector = np.maximum(limits[0] - state[0], state[0] - limits[1])
    return outside


def _standing(working: WorkingSet, limits: Vector, fixed: Mask, fine: bool) -> _Standing:
    state, status = working.state(limits), working.status
    excess, (primal, dual) = np.where(fixed, 0.0, state[1] - limits[2]), working.sizes(state)
    shares = working.fineness(state, limits) if fine else (1.0, 1.0)
    primal, dual = shares[0] * primal, shares[1] * dual
    wrong = np.maximum(excess * (status != LOWER), -excess * (status != UPPER))
    return _Standing(
        state, float(_outside(state, limits).max()) / primal, float(wrong.max()) / dual, dual
    )
