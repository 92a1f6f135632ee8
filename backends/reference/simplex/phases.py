"""The course of one solve: phases, perturbation against stalling, and the final check.

The kernels pivot on working costs and bounds, which they and the perturbation may shift. No verdict
is given until the true data are back and a fresh computation confirms it. What is then still
infeasible goes to the other method, for which that basis is a feasible start.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from optik.extend import Indices, Vector

from . import state
from .basis import contradicts, recompute
from .dual import dual_pivots
from .factors import ETA_COUNT, L_COUNT, new_factors
from .markowitz import OUT_OF_ROOM, factorise, new_active
from .primal import primal_pivots
from .state import AT_LOWER, AT_UPPER, BASIC, MOST_UPDATES, Lines

PERTURBATION = 1e-6
# A stall is MOST_UPDATES pivots that gain nothing. The first few in a row perturb the data. Then
# Bland's rule takes over, which cannot cycle but for rounding; so in the end the round is given up.
PERTURBED_STALLS = 3
MOST_STALLS = 50
# A round is one run of a method to its verdict. Each from the fourth on has a wider tolerance.
MOST_ROUNDS = 12
WIDEST_TOLERANCE = 1e-6
# In dual phase 1 a free variable has this much room, so that it soon becomes basic.
FREE_ROOM = 1e3


class Status(enum.Enum):
    """How a solve ended."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    CUTOFF = "the objective is proved to be above the cutoff"
    LIMIT = "a limit was reached"
    FAILED = "rounding errors kept the basis from settling"


class Workspace:
    """A scaled LP with its true data, its basis and the factors of that basis."""

    def __init__(self, columns: Lines, rows: Lines) -> None:
        self.tableau = state.new_tableau(columns, rows)
        self.scratch = state.new_scratch(self.tableau)
        self.cost, self.lower, self.upper = np.zeros((3, len(self.tableau.x)))
        self.factored = False
        self.threshold = 0.1
        self.weights_are_dual = True
        size = len(self.tableau.basic)
        self._reserve(4 * min(len(rows.value), 10 * size) + 20 * size + 100)

    def _reserve(self, entries: int) -> None:
        size = len(self.tableau.basic)
        self.factors, self._active = new_factors(size, entries), new_active(size, entries)

    @property
    def updated(self) -> bool:
        """Whether the factors have been updated since they were computed."""
        return bool(self.factors.counts[ETA_COUNT] > self.factors.counts[L_COUNT])

    def factorise(self) -> None:
        """Compute fresh factors, repairing the basis if it is singular."""
        while True:
            repairs = factorise(self.tableau, self.factors, self._active, self.threshold)
            if repairs != OUT_OF_ROOM:
                break
            self._reserve(2 * len(self._active.value))
        self.factored = True

    def restore(self) -> None:
        """Take every shift and perturbation out of the working data."""
        tableau = self.tableau
        tableau.cost[:], tableau.lower[:], tableau.upper[:] = self.cost, self.lower, self.upper


@dataclass
class _Watch:
    """Follows the progress of one phase."""

    since: int
    """The iteration at which progress was last judged."""
    merit: float = math.inf
    advances: int = 0
    stalls: int = 0
    perturbed: bool = False

    def asks_for_perturbation(self, iteration: int, merit: float) -> bool:
        """Judge the pivots since the last time, by a merit that ought to fall."""
        if math.isinf(self.merit):
            self.merit = merit
        done = iteration - self.since
        if done < MOST_UPDATES:
            return False
        stalled = not merit < self.merit - 1e-11 * abs(merit)
        degenerate = 2 * self.advances < done and not self.perturbed
        self.stalls = self.stalls + 1 if stalled else 0
        wanted = (stalled or degenerate) and self.stalls <= PERTURBED_STALLS
        self.since, self.advances, self.perturbed = iteration, 0, self.perturbed or wanted
        self.merit = math.inf if wanted else min(merit, self.merit)
        return wanted


@dataclass
class Run:
    """One solve, in the scaled units of its workspace."""

    space: Workspace
    should_stop: Callable[[], bool]
    tolerance: float
    rule: int
    iteration_limit: float
    cutoff: float
    observer: Callable[[str, Vector], None] | None
    """Is given the name of the phase and the kernel's log, after each run of pivots."""
    iterations: int = 0
    objective: float = math.nan
    infeasibility: float = 0.0
    dual_faults: int = 0
    ray: Vector | None = None
    """Multipliers of the rows if infeasible, and a direction of the variables if unbounded."""
    _tolerances: list[float] = field(default_factory=list)
    _watch: _Watch = field(default_factory=lambda: _Watch(0))
    _perturbations: int = 0
    _feasible_basis: Indices | None = None
    """The last one before the bounds were perturbed, to fall back on at a limit."""

    def solve(self, method: str) -> Status:
        """Run the method asked for, and then whichever suits what is left."""
        self._restart(follow_duals=method == "dual")
        dual = method == "dual" or (method == "auto" and self.infeasibility > 0)
        for round_number in range(MOST_ROUNDS):
            if not (self.infeasibility or self.dual_faults):
                return Status.OPTIMAL
            if dual and self.dual_faults and (round_number or method != "dual"):
                self._refresh(follow_duals=True)
            status = self._dual() if dual else self._primal()
            if status is not None:
                return status
            if round_number >= 2:
                self.space.factored, self.space.threshold = False, 0.5
                self.tolerance = max(min(4 * self.tolerance, WIDEST_TOLERANCE), self.tolerance)
            self._restart(follow_duals=False)
            dual = not self.dual_faults if round_number < 2 else not dual
        return Status.FAILED if self.infeasibility or self.dual_faults else Status.OPTIMAL

    def _restart(self, *, follow_duals: bool) -> None:
        self.space.restore()
        self._refresh(follow_duals=follow_duals)

    def _refresh(self, *, follow_duals: bool) -> None:
        space = self.space
        if not space.factored:
            space.factorise()
        self.dual_faults, self.infeasibility, self.objective, *self._tolerances = recompute(
            space.tableau, space.factors, space.scratch, self.tolerance, follow_duals
        )

    def _pivot(self, phase: str, *, dual: bool, goal: float | bool) -> int | None:
        """A run of pivots, and why it ended; None at a limit. `goal` is the kernel's own input."""
        space = self.space
        limit = int(min(MOST_UPDATES, self.iteration_limit - self.iterations))
        if limit <= 0 or self.should_stop():
            return None
        if space.weights_are_dual != dual:
            space.tableau.weight[:], space.weights_are_dual = 1.0, dual
            space.tableau.reference[:] = space.tableau.place != BASIC
        if self._watch.stalls > MOST_STALLS + len(space.tableau.basic) // 10:
            return state.UNSTABLE
        cycling = self._watch.stalls > PERTURBED_STALLS
        kernel: Callable[..., tuple[int, int, int]] = dual_pivots if dual else primal_pivots
        (primal_tolerance, dual_tolerance), logged = self._tolerances, self.observer is not None
        rule = state.BLAND if cycling else self.rule
        orders = state.Orders(primal_tolerance, dual_tolerance, rule, limit, logged, space.cost)
        outcome, done, advances = kernel(space.tableau, space.factors, space.scratch, orders, goal)
        self.iterations += done
        self._watch.advances += advances
        if self.observer is not None and done:
            self.observer(phase, space.scratch.log[:done])
        if outcome in (state.REFACTOR, state.UNSTABLE) or done == MOST_UPDATES:
            space.factored = False
        return outcome

    def _noise(self, sizes: Vector) -> Vector:
        self._perturbations += 1
        random = np.random.default_rng(self._perturbations).uniform(1.0, 2.0, len(sizes))
        noise: Vector = PERTURBATION * random * (1.0 + np.abs(sizes))
        return noise

    def _needs_perturbing(self, merit: float) -> bool:
        wanted = self._watch.asks_for_perturbation(self.iterations, merit)
        return wanted and self.rule == state.STEEPEST

    def _dual(self) -> Status | None:
        """The dual method. None means that the true data must be looked at again."""
        if self.dual_faults:
            if self._dual_phase_one() is None:
                self._restart(follow_duals=False)
                return Status.LIMIT
            self._restart(follow_duals=True)
        # If no basis is dual feasible, shifted costs still lead to a point or to a Farkas ray.
        outcome = self._dual_phase("dual", self.cutoff)
        if outcome == state.CUT_OFF:
            self._restart(follow_duals=True)
            if not self.dual_faults and self.objective > self.cutoff:
                return Status.CUTOFF
            outcome = self._dual_phase("dual", math.inf)
        if outcome == state.NO_PIVOT:
            return Status.INFEASIBLE
        return self._stopped() if outcome is None else None

    def _dual_phase_one(self) -> int | None:
        """Minimise the dual infeasibility, which is the same LP with every variable in a box."""
        space = self.space
        no_lower, no_upper = np.isinf(space.lower), np.isinf(space.upper)
        room = np.where(no_lower & no_upper, FREE_ROOM, 1.0)
        space.tableau.lower[:], space.tableau.upper[:] = -room * no_lower, room * no_upper
        self._refresh(follow_duals=True)
        return self._dual_phase("dual phase 1", math.inf)

    def _dual_phase(self, phase: str, cutoff: float) -> int | None:
        space, tableau = self.space, self.space.tableau
        self._watch = _Watch(self.iterations)
        while True:
            if self.dual_faults:
                self._shift_costs()
            if self._needs_perturbing(-self.objective):
                away = (tableau.place == AT_LOWER) * 1.0 - (tableau.place == AT_UPPER)
                tableau.cost[:] += away * self._noise(tableau.cost)
                self._refresh(follow_duals=True)
                continue
            outcome = self._pivot(phase, dual=True, goal=cutoff - self.objective)
            if outcome == state.NO_PIVOT and not self._proves_infeasibility():
                outcome = state.REFACTOR if space.updated else state.UNSTABLE
                space.factored = False
            if outcome not in (state.PAUSED, state.REFACTOR):
                return outcome
            self._refresh(follow_duals=True)

    def _shift_costs(self) -> None:
        """Make the reduced costs feasible by changing the costs that are at fault."""
        tableau = self.space.tableau
        allowed = tableau.place == np.where(tableau.reduced > 0, AT_LOWER, AT_UPPER)
        wrong = ~allowed & (tableau.lower < tableau.upper)
        tableau.cost[wrong] -= tableau.reduced[wrong]
        tableau.reduced[wrong] = 0.0

    def _proves_infeasibility(self) -> bool:
        space = self.space
        self.ray = space.scratch.multipliers
        return contradicts(space.tableau, self.ray, space.lower, space.upper)

    def _primal(self) -> Status | None:
        """The primal method. None means that the true data must be looked at again."""
        space, tableau = self.space, self.space.tableau
        setbacks, was_phase_one = 0, None
        while setbacks < MOST_ROUNDS:
            phase_one = self.infeasibility > 0
            if phase_one != was_phase_one:
                setbacks, was_phase_one = setbacks + phase_one, phase_one
                self._watch = _Watch(self.iterations)
            if self._needs_perturbing(self.infeasibility if phase_one else self.objective):
                if self._feasible_basis is None and not phase_one:
                    self._feasible_basis = tableau.place.copy()
                loose = tableau.place == BASIC
                tableau.lower[loose] -= self._noise(tableau.x[loose])
                tableau.upper[loose] += self._noise(tableau.x[loose])
                self._refresh(follow_duals=False)
                continue
            if phase_one:
                tableau.cost[:] = tableau.reduced[:] = 0.0
            fresh, before = not space.updated, self.iterations
            phase = "primal phase 1" if phase_one else "primal"
            outcome = self._pivot(phase, dual=False, goal=phase_one)
            tableau.cost[:] = space.cost
            if outcome is None:
                return self._stopped()
            if outcome == state.NO_PIVOT:
                if phase_one and self._proves_infeasibility():
                    return Status.INFEASIBLE
                if fresh and self.iterations == before:
                    return None if phase_one else self._unbounded()
                space.factored = False
            if outcome == state.UNSTABLE or (outcome == state.FINISHED and not phase_one):
                return None
            self._refresh(follow_duals=False)
            setbacks += outcome == state.FINISHED and self.infeasibility > 0
        return None

    def _unbounded(self) -> Status | None:
        """Accept the ray if it descends beyond rounding, and starts at a truly feasible point."""
        space, tableau = self.space, self.space.tableau
        entering = space.scratch.candidates[0]
        ray = np.zeros(len(tableau.x))
        ray[tableau.basic], ray[entering] = -space.scratch.column, 1.0
        self.ray = ray * -np.sign(tableau.reduced[entering])
        if not space.cost @ self.ray < -1e-11 * (np.abs(space.cost) @ np.abs(ray)):
            return None
        self._restart(follow_duals=False)
        if not self.infeasibility:
            return Status.UNBOUNDED
        descent = self.ray
        outcome = self._dual_phase("dual", math.inf)
        if outcome == state.FINISHED:
            self.ray = descent
            return Status.UNBOUNDED
        if outcome == state.NO_PIVOT:
            return Status.INFEASIBLE
        return self._stopped() if outcome is None else None

    def _stopped(self) -> Status:
        self._restart(follow_duals=False)
        if self.infeasibility and self._feasible_basis is not None:
            self.space.tableau.place[:], self.space.factored = self._feasible_basis, False
            self._refresh(follow_duals=False)
        return Status.LIMIT if self.infeasibility or self.dual_faults else Status.OPTIMAL
