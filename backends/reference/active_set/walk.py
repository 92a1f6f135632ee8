"""Following the optimal state while the limits move along a line.

With a fixed working set the state is affine in the parameter. It stays optimal until a value
meets a bound or a multiplier meets its level, and then that item changes its status. Two cases
would make the equations singular, and in both a second item changes with the first:

- the item leaves its bound along a direction with no curvature. The values then jump along it
  until another item meets a bound; if none does, the problem is unbounded from here on;
- the item meets a bound that depends on those already active. The multipliers then jump until
  one meets its level; if none does, the problem is infeasible from here on.

In an LP these are the primal and the dual simplex pivot.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optik.extend import Mask, Vector, finite_or_zero

from .events import adjust, first_event
from .factors import Breakdown
from .loops import BETWEEN, HELD, LOWER, TINY, UPPER
from .working_set import Response, WorkingSet

# Relative to the largest of their kind: a limit may be overstepped by SLACK to get a better
# pivot, a rate under NOISE is rounding, and so is an entry of a jump under SMALLEST_PIVOT.
SLACK, NOISE, SMALLEST_PIVOT = 1e-12, 1e-11, 1e-10
# Relative to the usual size of its kind, a value or a multiplier this small is zero.
ZERO_TOLERANCE = 1e-14
# A ray whose contradiction is this small against its own terms proves nothing.
UNCONVINCING = 1e-9
# The state is updated, and solved for afresh after this many pivots or this much shrinkage.
STALE_PIVOTS, STALE_SHRINKAGE = 30, 100.0


class Event(NamedTuple):
    """What `first_event` returns."""

    item: int
    limit: int
    step: float
    breach: float


@dataclass(frozen=True, eq=False)
class Ray:
    """Multipliers that prove infeasibility, or values along which the objective falls for ever."""

    infeasible: bool
    entries: Vector

    def terms(self, limits: Vector) -> Vector:
        """The ray is a proof wherever these sum to more than zero."""
        lower, upper, levels = limits
        sides = np.where(self.entries > 0, lower, upper) if self.infeasible else levels
        products: Vector = self.entries * finite_or_zero(sides)
        return products


class Walk:
    """The optimal state for `limits + parameter * limit_rates`, as the parameter rises.

    The working set must be optimal at `start`, where its state is `point`. Items that are `fixed`
    never leave a bound.
    """

    def __init__(
        self,
        working: WorkingSet,
        limits: Vector,
        limit_rates: Vector,
        fixed: Mask,
        start: float,
        point: Vector,
    ) -> None:
        self.working, self._origin, self._limit_rates = working, limits, limit_rates
        self._fixed, self.parameter = fixed, start
        self._weights = np.ones(len(fixed))
        self._visited: set[int] = set()
        self._excused: list[int] = []
        self._stalls = 0
        self._limits = limits + start * limit_rates
        self.ray: Ray | None = None
        """Why the walk ended early, if it did."""
        self.breach = 0.0
        """How far the state is from optimal, relative to its size."""
        self._refresh(point.copy())

    def steps(self, end: float) -> Iterator[float]:
        """Yield how far each working set holds, while `point` and `rate` describe it."""
        while True:
            event = self._next_event(end)
            reached = end if event.item < 0 else min(self.parameter + event.step, end)
            # What is left after so much cancellation is rounding, and zero is often special.
            reached = 0.0 if abs(reached) < 1e-13 * -self.parameter and end >= 0 else reached
            yield reached
            if math.isinf(reached):
                return
            self._advance(reached)
            if event.item < 0:
                return
            ray = self._pivot(event)
            if ray is not None and self._convinces(ray, end):
                self.ray = ray
                return
            if ray is not None:
                self._weights[event.item] = 0.0
                self._excused.append(event.item)

    @property
    def noise(self) -> tuple[float, float]:
        """The size under which the rate of a value, and of a multiplier, is rounding."""
        return NOISE * self._sizes[2], NOISE * self._sizes[3]

    @property
    def zero_tolerance(self) -> tuple[float, float]:
        """The size under which a value, and a multiplier, is rounding."""
        primal, dual = self._fine_sizes()
        return ZERO_TOLERANCE * primal, ZERO_TOLERANCE * dual

    def _refresh(self, point: Vector | None = None) -> None:
        working = self.working
        self.point = working.state(self._limits) if point is None else point
        self.rate = working.state(self._limit_rates)
        self._sizes = working.sizes(self.point) + working.sizes(self.rate)
        self._peaks, self._fineness = list(self._sizes), working.fineness(self.point, self._limits)
        self._age = 0

    def _measure(self, rate_sizes: tuple[float, float]) -> None:
        """An updated state keeps the rounding errors of its largest past, so watch for that."""
        self._sizes = self.working.sizes(self.point) + rate_sizes
        stale, peaks = self._age >= STALE_PIVOTS, self._peaks
        for number, size in enumerate(self._sizes):
            if size > peaks[number]:
                peaks[number] = size
            elif STALE_SHRINKAGE * size < peaks[number]:
                stale = True
        if stale:
            self._refresh()

    def _fine_sizes(self) -> tuple[float, float]:
        return self._fineness[0] * self._sizes[0], self._fineness[1] * self._sizes[1]

    def _slack(self) -> tuple[float, float]:
        """The parameter has a rounding error too, which the rates pass on to the state."""
        (primal, dual), (primal_rate, dual_rate) = self._fine_sizes(), self._sizes[2:]
        blur = 1e-2 * abs(self.parameter)
        return SLACK * (primal + blur * primal_rate), SLACK * (dual + blur * dual_rate)

    def _next_event(self, end: float) -> Event:
        motion = self.rate, self._limit_rates, self._slack(), self.noise, end - self.parameter
        event = self._first_event(*motion)
        self.breach = SLACK * event.breach * min(self._fineness)
        return event

    def _first_event(
        self,
        rate: Vector,
        limit_rates: Vector,
        slack: tuple[float, float],
        noise: tuple[float, float],
        longest: float,
    ) -> Event:
        present = self.working.status, self._fixed, self._weights, self.point, self._limits
        return Event(*first_event(*present, rate, limit_rates, slack, noise, longest))

    def _advance(self, reached: float) -> None:
        step, self.parameter = reached - self.parameter, reached
        if step > 1e-13 * abs(reached):
            self._visited.clear()
            self._stalls = 0
        else:
            self._watch_for_cycles()
        if step:
            self._limits = self._origin + reached * self._limit_rates
            self.point += step * self.rate
            self._measure(self._sizes[2:])

    def _watch_for_cycles(self) -> None:
        """On meeting a working set again at one parameter, break ties at random.

        The least-index rule leads out from every working set, so random choices do too, and they
        can still favour large pivots.
        """
        self._stalls += 1
        if self._stalls > 1000 + 50 * len(self._weights):
            raise Breakdown("the pivots stalled at a degenerate point")
        key = hash(self.working.status.tobytes())
        if key in self._visited:
            draws = np.random.default_rng(self._stalls).normal(0.0, 2.0, len(self._weights))
            self._weights = np.exp(draws) * (self._weights > 0)
        self._visited.add(key)

    def _pivot(self, event: Event) -> Ray | None:
        """Change the working set, or return the ray that shows that no change will do."""
        item, status = event.item, self.working.status
        blocked = event.limit < 2
        place = LOWER + event.limit if blocked else BETWEEN
        if blocked and status[item] == HELD:
            self._move_to_bound(item, place)
            return None
        response = self.working.response(item)
        doubtful, singular = self._singularity(response, blocked)
        if doubtful:
            side = int(blocked)
            jump = np.zeros_like(response.state)
            jump[side] = -response.state[side] if event.limit & 1 else response.state[side]
            partner = self._end_of_jump(item, jump, side)
            if partner.item < 0 and singular:
                return Ray(blocked, _without_noise(jump[side]))
            # A jump stands in for a very steep piece, unless the other half of the state moves
            # with it, or a working set has recurred, which skipping such pieces can cause.
            drift = partner.step * float(np.abs(response.state[1 - side]).max())
            harmless = (
                drift <= 1e-9 * self._fine_sizes()[1 - side] and len(self._visited) == self._stalls
            )
            if partner.item >= 0 and (singular or harmless):
                self._exchange(item, place, response, partner)
                return None
        self._change([item], [place], response.state[None])
        return None

    def _singularity(self, response: Response, blocked: bool) -> tuple[bool, bool]:
        """Whether changing this item alone would make the equations nearly singular, and quite."""
        if blocked:
            dual = float(np.abs(response.state[1]).max())
            return response.force <= 1e-6 * dual, response.force <= 1e-10 * dual
        roots, primal = self.working.system.roots, self.working.sizes(response.state)[0]
        weighted = roots * response.state[0, : len(roots)]
        flatness = response.energy / (float(weighted.dot(weighted)) + TINY)
        return (
            flatness <= 1e-9 or response.force <= 1e-9 * primal,
            flatness <= 1e-13 or response.force <= 1e-12 * primal,
        )

    def _end_of_jump(self, item: int, jump: Vector, side: int) -> Event:
        status, length = self.working.status, float(np.abs(jump[side]).max())
        place, status[item] = status[item], BETWEEN
        noise = SMALLEST_PIVOT * length
        still = np.zeros_like(self._limits)
        partner = self._first_event(jump, still, self._slack(), (noise, noise), math.inf)
        status[item] = place
        return partner

    def _exchange(self, item: int, place: int, response: Response, partner: Event) -> None:
        other = BETWEEN if partner.limit >= 2 else (LOWER, UPPER)[partner.limit]
        if partner.item == item:
            self._move_to_bound(item, other)
        else:
            responses = np.array([response.state, self.working.response(partner.item).state])
            self._change([item, partner.item], [place, other], responses)

    def _move_to_bound(self, item: int, place: int) -> None:
        """The item's value stays prescribed, so the equations are as they were."""
        self.working.status[item] = place
        self._forgive_nothing()
        self._refresh()

    def _change(self, items: list[int], places: list[int], responses: Vector) -> None:
        changing = np.array(items)
        change = self.working.status, changing, responses
        inverse = self.working.change(changing, places, responses)
        adjust(*change, inverse, self._limits, self.point)
        adjust(*change, inverse, self._limit_rates, self.rate)
        self._age += 1
        self._forgive_nothing()
        self._measure(self.working.sizes(self.rate))

    def _forgive_nothing(self) -> None:
        """An item was excused for the last working set only."""
        while self._excused:
            self._weights[self._excused.pop()] = 1.0

    def _convinces(self, ray: Ray, end: float) -> bool:
        """Whether the ray holds at the far end by more than rounding could explain."""
        side = 0 if ray.infeasible else 1
        if math.isinf(end):
            terms, size = ray.terms(self._limit_rates), self._sizes[2 + side]
        else:
            terms, size = (
                ray.terms(self._origin + end * self._limit_rates),
                self._fine_sizes()[side],
            )
        floor = 1e-2 * size * float(np.abs(ray.entries).max())
        return bool(terms.sum() > UNCONVINCING * (np.abs(terms).sum() + floor))


def _without_noise(entries: Vector) -> Vector:
    return np.where(np.abs(entries) > SMALLEST_PIVOT * np.abs(entries).max(), entries, 0.0)
