"""The working set: which items rest on a bound, and the equations that then fix the state.

An item on a bound has its value prescribed, and any other has its multiplier prescribed. The
unknowns are the x of the free columns and the y of the active rows: the *members* of the matrix
K = [[H, A'], [A, 0]]. Every change keeps K nonsingular, which is to say that the active rows are
independent and that H is definite on the directions that they leave open.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optik.extend import Indices, Vector

from . import loops
from .factors import Breakdown, Factors
from .loops import BETWEEN
from .system import System

# Relative misses of the equations: as good as it gets, good enough, and of no use.
EXACT, ADEQUATE, USELESS = 4e-15, 1e-12, 1e-7
MOST_REFINEMENTS = 6
# When Hx is this small against the multipliers, x is the rounding error of their cancellation.
CANCELLED = 1e-12
# Curvature couples values and multipliers, so each carries this share of the other's rounding.
COUPLING = 1e-4
TOWERING, FINEST = 100.0, 1e-6


class Response(NamedTuple):
    """A state, with its curvature x'Hx and the largest entry of Hx."""

    state: Vector
    energy: float
    force: float


class WorkingSet:
    """The status of each item, and the factors of K."""

    def __init__(self, system: System, status: Indices) -> None:
        self.system, self.status = system, status
        self._factorise()

    def _factorise(self, strict: bool = False) -> None:
        system, free = self.system, self.status == BETWEEN
        members = np.flatnonzero(free == (np.arange(system.items) < system.columns))
        self._factors = Factors(system.items, members, system.equations(members), strict)
        self.freedom = int(free.sum()) - (system.items - system.columns)
        """The number of directions that the active bounds and rows leave open."""

    def copy(self) -> WorkingSet:
        """A working set that goes its own way from here."""
        twin = copy.copy(self)
        twin.status, twin._factors = self.status.copy(), self._factors.copy()
        return twin

    def sizes(self, state: Vector) -> tuple[float, float]:
        """The sizes against which the rounding of values and of multipliers is judged."""
        return loops.magnitudes(self.status, self.system.roots, self._coupling(), state)

    def fineness(self, state: Vector, limits: Vector) -> tuple[float, float]:
        """The shares of `sizes` that tolerances should rest on: one, unless a few entries tower.

        An unused budget or a penalty of 1e9 must not blur the rest, which refinement gets right.
        """
        usual = loops.typical(self.status, self.system.roots, self._coupling(), state, limits)
        sizes = self.sizes(state)
        primal, dual = TOWERING * usual[0] / sizes[0], TOWERING * usual[1] / sizes[1]
        return min(max(primal, FINEST), 1.0), min(max(dual, FINEST), 1.0)

    def _coupling(self) -> tuple[float, float]:
        return COUPLING if self.freedom else 0.0, COUPLING if self.system.is_curved else 0.0

    def state(self, limits: Vector) -> Vector:
        """The state that these limits prescribe. Given their rates, it is the state's rate."""
        targets = np.empty(self.system.items)
        displaced = loops.prescribed(self.status, limits, targets)
        # The second pass is for the small entries, whose errors the largest miss does not show.
        return self._solved(targets, displaced, 2).state

    def response(self, item: int) -> Response:
        """How the state changes with a unit of the quantity that is prescribed for one item."""
        targets = np.zeros(self.system.items)
        targets[item] = 1.0
        return self._solved(targets, bool(self.status[item] != BETWEEN), 1)

    def change(self, items: Indices, places: Sequence[int], responses: Vector) -> Vector:
        """Free some items and put others on bounds, given the state of the response to each.

        Returns the matrix that turns misses of the newly prescribed quantities into the amounts
        of the responses that make them good.
        """
        system, status = self.system, self.status
        inverse, terms = np.empty((2, 2)), np.empty((2, len(items), system.items))
        if not loops.toggle(status, system.columns, items, responses, inverse, terms):
            raise Breakdown("a pivot was zero")
        self._factors.update(terms)
        for item, place in zip(items, places, strict=True):
            status[item] = place
            self.freedom += 1 if place == BETWEEN else -1
        if self._factors.is_full:
            self._factorise()
        return inverse

    def _solved(self, targets: Vector, displaced: bool, passes: int) -> Response:
        response, error = self._refined(targets, displaced, passes)
        for strict in (False, True) if self._factors.updates else (True,):
            if error <= ADEQUATE:
                break
            self._factorise(strict)
            response, error = self._refined(targets, displaced, passes)
        if not error <= USELESS:
            raise Breakdown("the working set became too ill-conditioned to solve")
        return response

    def _refined(self, targets: Vector, displaced: bool, passes: int) -> tuple[Response, float]:
        """Iterative refinement from nothing. `displaced` is whether any value is prescribed."""
        fixed = self.system.matrices, self.status, self._coupling(), targets
        state, misses = np.zeros((2, len(targets))), np.zeros(len(targets))
        energy, force, error = loops.sweep(*fixed, misses, -1.0, state, misses)
        # Costs alone cannot move a vertex. Keeping x at exactly zero then matters, since over an
        # endless interval even a rounding error in a rate would reach some bound.
        stillness = -1.0 if displaced else CANCELLED if self.freedom else math.inf
        for attempt in range(MOST_REFINEMENTS if error else 0):
            earlier, correction = error if attempt else math.inf, self._factors.solve(misses)
            energy, force, error = loops.sweep(*fixed, correction, stillness, state, misses)
            if attempt + 1 >= passes and not EXACT < error < earlier / 2:
                break
        return Response(state, energy, force), error
