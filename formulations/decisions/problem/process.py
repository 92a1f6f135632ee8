"""Solving a `Process` by its linear programme or by the classical methods."""

from __future__ import annotations

from copy import deepcopy
from typing import Any, TypeVar

import numpy as np

import optik as ok
from optik.extend import (
    Formulation,
    Result,
    Ruling,
    Settings,
    settings_for,
)

from ...common.induction import Induction
from .. import algebra
from ..data.process import Process
from ..methods.dynamic_programming import BACKWARD, ITERATIONS, by_induction, by_iteration

Outcome = TypeVar("Outcome", bound=Result)

BOUNDS_ONLY = "a state that the start does not lead to may have only a bound for its value"
# The share of an edited model's optimum that may be given up while the other values are found.
KEPT = 1e-10


class ProcessFormulation(Formulation[Outcome]):
    """A problem that is a Markov decision process. A subclass makes its result in `_result`."""

    _methods = (BACKWARD, *ITERATIONS)
    _many_variables = 150

    def __init__(self, process: Process) -> None:
        self._process = process

    def _result(
        self, outcome: ok.Solution | Ruling, model: ok.Model | None, found: Induction | None
    ) -> Outcome:
        raise NotImplementedError

    def _formulate(self, *, everywhere: bool = False) -> ok.Model:
        process = self._process
        choices, states, rows = process.stacked()
        weights = np.ones(choices.count) if everywhere else np.zeros(choices.count)
        if not everywhere:
            weights[: len(process.start)] = process.start
        return algebra.markov(choices, states, rows, weights, process.sign)

    def _solve_model(self, solver: str, settings: dict[str, Any]) -> Outcome:
        """A weight on every state makes every value exact, and changes none that already was."""
        process = self._process
        if len(process.steps) == 1 and process.start.all():
            return super()._solve_model(solver, settings)
        if self._edited:
            return self._solve_edited(solver, settings)
        model = self._formulate(everywhere=True)
        solution = model.solve(solver, **settings)
        found = self._induction(solution)
        result = self._result(solution, model, found)
        if found is not None:
            result.objective = process.objective(found.values[0])
        return result

    def _solve_edited(self, solver: str, settings: dict[str, Any]) -> Outcome:
        """The user's optimum, and then, keeping it, the weight on every state."""
        clock = settings_for(settings["time_limit"])
        first = self.model.solve(solver, **settings)
        if first.status != "optimal" or first.objective is None or clock.should_stop():
            return self._read(first)
        model, optimum = deepcopy(self.model), first.objective
        slack = KEPT * abs(optimum)
        model.require("the optimum", ok.between(optimum - slack, model.objective, optimum + slack))
        model.maximize(self._process.sign * model["value"].sum())
        second = model.solve(solver, **{**settings, "time_limit": clock.time_limit()})
        if second.status == "optimal":
            return self._result(first, self.model, self._induction(second))
        result = self._read(first)
        result.message = first.message or BOUNDS_ONLY
        return result

    def _read(self, solution: ok.Solution) -> Outcome:
        return self._result(solution, self.model, self._induction(solution))

    def _induction(self, solution: ok.Solution) -> Induction | None:
        """The values of a solution, and the best rows by them."""
        if not solution.has_values:
            return None
        process, steps = self._process, [step.choices for step in self._process.steps]
        ends = np.cumsum([choices.count for choices in steps])
        values = np.split(process.sign * solution["value"].to_numpy(), ends[:-1])
        worths = [own.worth(process.ahead(values, period)) for period, own in enumerate(steps)]
        rows = [choices.best(worth)[1] for choices, worth in zip(steps, worths, strict=True)]
        return Induction(values, rows)

    def _obstacle(self, method: str) -> str | None:
        if self._process.periods is None:
            return "it needs a number of periods" if method == BACKWARD else None
        return None if method == BACKWARD else f"with a number of periods, use {BACKWARD}"

    def _run(self, method: str, settings: Settings) -> Outcome:
        if method == BACKWARD:
            ruling, found = by_induction(self._process, settings)
        else:
            ruling, found = by_iteration(self._process, method, settings)
        return self._result(ruling, None, found)
