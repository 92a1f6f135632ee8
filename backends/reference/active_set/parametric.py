"""Parametric LP and QP: the solution for every value of a parameter in the costs and bounds.

The values with an optimum form one interval. One problem in it is solved, and the active-set walk
goes from there to both ends. A walk that stops early has a ray, which settles the rest of its
side. A ray met while looking for the first optimum settles a half-line too, so the search closes
in. Where the objective is unbounded the same walk, with a harmless cost, finds feasible points.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from optik.extend import (
    Claim,
    Family,
    Line,
    Problem,
    Rates,
    Segment,
    Settings,
    Vector,
    finite_or_zero,
    progress_bar,
)

from .events import extract
from .factors import Breakdown
from .homotopy import Homotopy
from .system import System
from .walk import NOISE, UNCONVINCING, Ray, Walk

# An irrational share of the way into a range, where round data is unlikely to have a tie.
GOLDEN = (math.sqrt(5) - 1) / 2
# A walk whose state is this far from optimal is given up, and the rest begun afresh.
LOST = 1e-8
MOST_SETBACKS = 50
# Relative to the parameter, a segment this short is a tie that rounding has split.
SHORTEST = 1e-12
# A limit or a ray's sum this small against its terms is a zero that rounding has missed.
CANCELLED = 1e-13
QUIET_STEPS = 200


class _Stretch(NamedTuple):
    """A range still to be covered, measured from the family's origin."""

    low: float
    high: float
    descent: Vector | None = None
    """A direction that makes the problem unbounded wherever in the range it is feasible."""


def trace(family: Family, settings: Settings) -> list[Segment]:
    """Segments that cover the family's range."""
    with ExitStack() as stack:
        segments = _Survey(family, settings, stack).segments()
    return _joined(segments, family)


@cache
def compile_kernels() -> None:
    """Trace the smallest problem that takes a pivot, and so calls every kernel."""
    one, zero = np.ones(1), np.zeros(1)
    problem = Problem(one, zero, 2 * one, one < 0, sparse.csr_array(one[None]), one, one)
    trace(Family(problem, Rates(one, zero, zero, zero, zero), 0.0, 0.0, 1.0), Settings())


class _Survey:
    """Covers stretches until none is left."""

    def __init__(self, family: Family, settings: Settings, stack: ExitStack) -> None:
        self._family, self._settings, self._stack = family, settings, stack
        self._system = system = System(family.problem)
        self._limits, self._rates = system.limits(family.problem), system.limits(family.rates)
        self._fixed = (self._limits[0] == self._limits[1]) & (self._rates[0] == self._rates[1])
        self._homotopy = Homotopy(system)
        self._found: list[Segment] = []
        self._open: list[_Stretch] = []
        self._setbacks = self._steps = 0
        self._bar: Any = None

    def segments(self) -> list[Segment]:
        """All the segments in no order, with ends measured from the origin."""
        family = self._family
        self._cut_crossed_bounds(family.low - family.origin, family.high - family.origin)
        while self._open:
            self._cover(self._open.pop())
        return self._found

    def _cut_crossed_bounds(self, low: float, high: float) -> None:
        widths, growth = self._limits[1] - self._limits[0], self._rates[1] - self._rates[0]
        first = float((-widths[growth > 0] / growth[growth > 0]).max(initial=low))
        last = float((-widths[growth < 0] / growth[growth < 0]).min(initial=high))
        if first - last > SHORTEST * abs(first) or (widths[growth == 0] < 0).any():
            self._found.append(Segment(low, high, Claim.INFEASIBLE))
            return
        first = min(first, high)
        last = max(first, last)
        outside = [(start, end) for start, end in ((low, first), (last, high)) if start < end]
        self._found += [Segment(start, end, Claim.INFEASIBLE) for start, end in outside]
        self._open.append(_Stretch(first, last))

    def _cover(self, stretch: _Stretch) -> None:
        anchor = self._anchor(stretch)
        limits, rates = self._limits + anchor * self._rates, self._rates.copy()
        limits[np.abs(limits) <= CANCELLED * np.abs(anchor * rates)] = 0.0
        limits[1] = np.maximum(limits[0], limits[1])
        if stretch.descent is not None:
            limits[2] = rates[2] = 0.0
        outcome = self._homotopy.solve(limits, self._fixed, lambda *_: self._should_stop())
        working = self._homotopy.working
        if outcome.ray is not None:
            self._split(stretch, Ray(outcome.claim is Claim.INFEASIBLE, outcome.ray))
        elif outcome.claim is not Claim.OPTIMAL or working is None or outcome.state is None:
            self._give_up(stretch, outcome.message)
        else:
            base, state = self._limits.copy(), outcome.state
            if stretch.descent is not None:
                margin = working.sizes(state)[1]
                base[2] = self._homotopy.agreeable_levels(working.status, state, limits[2], margin)
            for sign, own in (1.0, working.copy()), (-1.0, working):
                begin = partial(Walk, own, base, sign * rates, self._fixed, sign * anchor, state)
                self._walk(stretch, anchor, sign, begin)
            self._homotopy.suggest(None)

    def _anchor(self, stretch: _Stretch) -> float:
        """Where to solve first: inside the stretch, and within sight of the data's own scale.

        A QP whose cost alone moves is begun where that cost outweighs the curvature. Few columns
        are free there, so the first solve is short, and each later pivot is a piece of the path.
        """
        low, high = stretch.low, stretch.high
        near = min(max(0.0, low), high)
        room = high - near if high - near >= near - low else low - near
        sizes = np.abs(finite_or_zero(self._limits))
        rows = slice(0, 2) if self._rates[:2].any() else slice(2, 3)
        moving = self._rates[rows] != 0
        if not moving.any():
            return near
        natural = float(sizes[rows][moving].mean() / np.abs(self._rates[rows][moving]).mean())
        if rows.start == 2 and self._system.is_curved:
            usual = sizes[:2][sizes[:2] > 0]
            # The best of n costs leads the next by about one part in n.
            push = (10 + self._system.columns) * (usual.min() if len(usual) else 1.0)
            natural += float(push / np.abs(self._rates[2]).max())
        return near + GOLDEN * math.copysign(min(abs(room), max(natural, abs(near)) or 1.0), room)

    def _split(self, stretch: _Stretch, ray: Ray) -> None:
        """The ray holds on a half-line. Settle that, and keep the rest for another try."""
        terms, growth = ray.terms(self._limits), ray.terms(self._rates)
        slope, (low, high) = float(growth.sum()), stretch[:2]
        if low < high and abs(slope) > NOISE * np.abs(growth).sum():
            root = 0.0 if abs(terms.sum()) <= CANCELLED * np.abs(terms).sum() else -terms.sum()
            root = float(root / slope)
            doubt = UNCONVINCING * float(np.abs(terms).sum() / abs(slope) + abs(root))
            cut = min(max(root, low), high)
            rest = (low, cut) if slope > 0 else (cut, high)
            if rest == (low, high):
                self._retry(stretch, "a ray did not hold up")
                return
            if abs(cut - root) <= doubt:
                self._open.append(_Stretch(*rest, stretch.descent))
            low, high = (cut, high) if slope > 0 else (low, cut)
        self._settle(low, high, ray)

    def _settle(self, low: float, high: float, ray: Ray) -> None:
        if ray.infeasible:
            duals = self._system.row_duals(ray.entries)
            self._found.append(Segment(low, high, Claim.INFEASIBLE, ray=duals))
        else:
            self._open.append(_Stretch(low, high, self._system.column_values(ray.entries)))

    def _walk(
        self, stretch: _Stretch, anchor: float, sign: float, begin: Callable[[], Walk]
    ) -> None:
        """From the anchor to one end. Going down is going up with the rates turned round."""
        end = stretch.high if sign > 0 else -stretch.low
        covered, ray, trouble = sign * anchor, None, "the walk lost its way"
        try:
            walk = begin()
            if sign > 0:
                self._record(walk, sign, covered, covered, stretch.descent)
            for reached in walk.steps(end):
                if walk.breach > LOST or self._should_stop():
                    break
                if reached - covered > SHORTEST * abs(covered) or reached == end:
                    self._record(walk, sign, covered, reached, stretch.descent)
                    covered = reached
            ray = walk.ray
        except Breakdown as breakdown:
            trouble = str(breakdown)
        low, high = sorted((sign * covered, sign * end))
        if ray is not None:
            self._settle(low, high, ray)
        elif covered < end:
            self._retry(_Stretch(low, high, stretch.descent), trouble)

    def _record(
        self, walk: Walk, sign: float, start: float, end: float, descent: Vector | None
    ) -> None:
        low, high = sorted((sign * start, sign * end))
        # A line is kept from its point nearest to zero, where cancellation would hurt most.
        near, system = min(max(0.0, low), high), self._system
        step, origin, count = (
            sign * near - walk.parameter,
            near + self._family.origin,
            system.columns,
        )
        lines, units = [], (system.value_units, system.multiplier_units)
        noise, zero = walk.noise, walk.zero_tolerance
        for side, (first, last) in enumerate(((0, count), (count, system.items))):
            own = walk.point, walk.rate, side, first, last, units[side]
            positions, values, rates = extract(*own, step, sign, noise[side], zero[side])
            lines.append(Line(last - first, positions, values, rates, origin))
        if descent is None:
            self._found.append(Segment(low, high, Claim.OPTIMAL, lines[0], lines[1]))
        else:
            self._found.append(Segment(low, high, Claim.UNBOUNDED, lines[0], ray=descent))

    def _retry(self, stretch: _Stretch, trouble: str) -> None:
        self._setbacks += 1
        if self._setbacks > MOST_SETBACKS or self._settings.should_stop():
            self._give_up(stretch, trouble)
        else:
            self._open.append(stretch)

    def _give_up(self, stretch: _Stretch, trouble: str) -> None:
        stopped = self._settings.should_stop()
        claim, reason = (
            (Claim.LIMIT, self._settings.stop_reason()) if stopped else (Claim.FAILED, trouble)
        )
        self._found.append(Segment(stretch.low, stretch.high, claim, message=reason))

    def _should_stop(self) -> bool:
        """Called before each pivot. Short work is spared the cost of setting up a bar."""
        self._steps += 1
        if self._steps == QUIET_STEPS:
            self._bar = self._stack.enter_context(progress_bar(None, "tracing", unit=" pivots"))
        if self._bar is not None:
            self._bar.update(self._steps - self._bar.n)
        return self._settings.should_stop()


def _joined(segments: list[Segment], family: Family) -> list[Segment]:
    """In order, in the parameter's own values, and without points that a neighbour speaks for."""
    merit = {Claim.OPTIMAL: 2, Claim.UNBOUNDED: 1, Claim.INFEASIBLE: 0}
    kept: list[Segment] = []
    for segment in sorted(segments, key=lambda own: (own.low, own.high)):
        lead = merit.get(segment.claim, -1) - merit.get(kept[-1].claim, -1) if kept else 1
        if kept and kept[-1].low == kept[-1].high and lead >= 0:
            kept[-1] = segment
        elif segment.low < segment.high or lead > 0:
            kept.append(segment)
    inner = [_rounded(segment.low + family.origin) for segment in kept[1:]]
    ends = np.clip([family.low, *inner, family.high], family.low, family.high).tolist()
    return [own._replace(low=ends[n], high=ends[n + 1]) for n, own in enumerate(kept)]


def _rounded(value: float) -> float:
    """12 rather than 11.999999999999998, where the difference is within the rounding error."""
    short = float(f"{value:.11g}")
    return (short if abs(short - value) <= 1e-14 * abs(value) else value) + 0.0
