"""`Truss`: tables of joints, bars and loads as a model, with every solver's answer judged."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import NoSolutionError
from optik.extend import (
    CHOOSERS,
    DEFAULT_BUDGET,
    Formulation,
    Opinion,
    Settings,
    backend_named,
    gather_opinions,
    settings_for,
    solvers_to_compare,
)

from ..algebra import SHORT_OF_PEAK, formulate
from ..data.structure import Structure
from ..data.tables import read_bars, read_joints, read_vectors
from ..methods import load_path
from ..methods.stability import Mechanism, mechanism_of
from ..result.comparison import Comparison, compare
from ..result.equilibrium import Equilibrium
from . import outcomes
from .solutions import displacements_of, gave_way, judged, under_rules

UNCONSTRAINED = "descent"
# A global search cannot see that the energy is convex where the model looks, so it would never
# close its gap. Nor need it: a truss has one stable equilibrium at most, and that is checked.
SEARCH_SECONDS = 1.0


class Truss(Formulation[Equilibrium]):
    """A plane truss with small displacements, whose stress is e1 strain + e2 strain^2.

    The default method, "newton-raphson", always begins unloaded.

    Args:
        joints: A table with `joint`, `x`, `y` and `support`: pin, roller, wall-roller or empty. An
            `angle` tilts a roller's track.
        bars: A table with `from` and `to`, that may have `bar`, `area`, `e1` and `e2`.
        loads: A table with `joint`, `fx` and `fy`.
        area: The cross-section of any bar for which the table has none.
        e1: The same for the modulus.
        e2: The same for the quadratic term. Without it anywhere, the bars are linear.
        start: A table with `joint`, `ux` and `uy`, where solvers begin.

    Examples:
        >>> from optik.formulations.truss import Truss, synthetic_girder
        >>> found = Truss(*synthetic_girder(2), area=1, e1=1000, e2=-5000).solve()
        >>> found.status, found.outcome
        ('locally_optimal', 'equilibrium')
    """

    _methods = (load_path.NAME,)
    _path: load_path.LoadPath | None = None
    """The load path that diagnoses solvers. It rests on the data alone, so it is followed once."""

    def __init__(
        self,
        joints: pd.DataFrame,
        bars: pd.DataFrame,
        loads: pd.DataFrame,
        *,
        area: float | None = None,
        e1: float | None = None,
        e2: float | None = None,
        start: pd.DataFrame | None = None,
    ) -> None:
        joints = read_joints(joints)
        bars = read_bars(bars, joints, {"area": area, "e1": e1, "e2": e2})
        forces = read_vectors(loads, joints, ["fx", "fy"], "table of loads")
        self._structure = Structure(joints, bars, forces)
        moves = np.zeros_like(forces)
        if start is not None:
            moves = read_vectors(start, joints, ["ux", "uy"], "start")
        self._start = self._structure.along_freedoms(moves)

    def compare(
        self,
        methods: Iterable[str] | None = None,
        *,
        line_search: str = "exact",
        stop: float | None = None,
        time_limit: float | None = DEFAULT_BUDGET,
    ) -> Comparison:
        """Run the nine classical methods of `descent`, or those named, on the bare energy.

        Args:
            methods: Their names, or None for all nine.
            line_search: "exact" or "doubling". The two methods of Newton take full steps.
            stop: A method ends early once the gradient is no longer than this.
            time_limit: The seconds for each method.

        Returns:
            How each fared.
        """
        if self._mechanism is not None:
            reason = outcomes.loose(self._structure, self._mechanism, UNCONSTRAINED).message
            raise NoSolutionError(f"There is nothing to compare. {reason}.")
        return compare(self._structure, self._solve_model, methods, line_search, stop, time_limit)

    @cached_property
    def _mechanism(self) -> Mechanism | None:
        return mechanism_of(self._structure)

    def _formulate(self) -> ok.Model:
        return formulate(self._structure, self._start, confined=True)

    def _model_for(self, solver: str) -> ok.Model:
        """`descent` takes no constraints, and needs none to keep to the nearest valley."""
        if solver.partition(":")[0].strip().lower() == UNCONSTRAINED and not self._edited:
            return formulate(self._structure, self._start, confined=False)
        return self.model

    def _run(self, method: str, settings: Settings) -> Equilibrium:
        structure = self._structure
        if self._mechanism is not None:
            return outcomes.loose(structure, self._mechanism, method)
        path = load_path.LoadPath(structure, settings)
        if path.share == 1:
            return outcomes.checked(structure, path.u, method, history=path.history)
        reason = settings.stop_reason() if path.stopped else "rounding keeps it from going on"
        return outcomes.overloaded(path, method, history=path.history) or outcomes.failed(
            structure,
            "limit" if path.stopped else "stall",
            method,
            f"{method} reached {path.share:.1%} of the load, and then {reason}",
            history=path.history,
        )

    def _solve_model(self, solver: str, settings: dict[str, Any]) -> Equilibrium:
        structure, clock = self._structure, settings_for(settings["time_limit"])
        if self._mechanism is not None:
            return outcomes.loose(structure, self._mechanism, solver)
        model = self._model_for(solver)
        if self._edited:
            return under_rules(structure, model.solve(solver, **settings), model)
        return self._diagnosed(model, solver, settings, clock)

    def _diagnosed(
        self, model: ok.Model, solver: str, settings: dict[str, Any], clock: Settings
    ) -> Equilibrium:
        """The solver's equilibrium, or else whether the truss or the solver is at fault."""
        structure = self._structure
        # A solver cannot tell an overload from its own failure, but the load path can. It goes
        # first, as a solver with nothing to find may use up the time.
        if self._path is None or self._path.stopped:
            self._path = load_path.LoadPath(structure, clock)
        path, found = self._path, self._attempt(model, solver, settings, clock)
        if found.has_values:
            return found
        solution, past = found.solution, outcomes.softened(structure, path.u, 0.0)
        assert solution is not None
        if path.share < 1:
            extras = {"solution": solution, "history": found.history}
            return outcomes.overloaded(path, found.solver, **extras) or found
        if len(past) and SHORT_OF_PEAK in model and solution.has_values:
            # Other bars make up for one that softens, so go on from the convex region's edge.
            model = formulate(structure, displacements_of(solution), confined=False)
            found = self._attempt(model, found.solver, settings, clock)
        if not found.has_values:
            found.message += f". There is a stable equilibrium, which '{load_path.NAME}' finds"
        return found

    def _attempt(
        self, model: ok.Model, solver: str, settings: dict[str, Any], clock: Settings
    ) -> Equilibrium:
        limit = clock.time_limit()
        if limit is None and _searches_globally(solver) and not self._structure.is_linear:
            limit = SEARCH_SECONDS
        settings = {**settings, "time_limit": limit}
        return judged(self._structure, model.solve(solver, **settings), model)

    def _model_opinions(self, solvers: list[str] | None, time_limit: float | None) -> list[Opinion]:
        names = solvers_to_compare(self.model, solvers) if solvers != [] else []
        if solvers is None:
            names = [name for name in names if not _searches_globally(name)] or names
            names = names if self._edited else list(dict.fromkeys([UNCONSTRAINED, *names]))
        askers = {name: partial(self._solver_opinion, name, time_limit) for name in names}
        return gather_opinions(askers, time_limit)

    def _solver_opinion(self, solver: str, time_limit: float | None) -> Opinion:
        """A solver that only repeats our own diagnosis gives no second opinion."""
        began = time.monotonic()
        found = self._solve_model(solver, {"time_limit": time_limit})
        opinion = found._opinion(time.monotonic() - began)
        repeated = found.status == "unbounded" and not gave_way(self._structure, found.solution)
        return replace(opinion, status="failed") if repeated else opinion


def _searches_globally(solver: str) -> bool:
    return solver not in CHOOSERS and backend_named(solver).searches_globally
