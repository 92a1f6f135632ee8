"""`Staged`: solving a `Process` by its linear programme or by the classical methods."""

from __future__ import annotations

from copy import deepcopy
from typing import Any, TypeVar

import numpy as np

import optik as ok
from optik.extend import TOLERANCE, Formulation, Result, Settings, Vector, holds, settings_for

from ..common.induction import Induction, backward_induction
from . import algebra
from .checks import bellman_residuals
from .iteration import accuracy, policy_iteration, value_iteration
from .process import OnDemand, Process

Outcome = TypeVar("Outcome", bound=Result)

BACKWARD = "backward-induction"
ITERATIONS = {"policy-iteration": policy_iteration, "value-iteration": value_iteration}
BOUNDS_ONLY = "a state that the start does not lead to may have only a bound for its value"
# The share of an edited model's optimum that may be given up while the other values are found.
KEPT = 1e-10


class Staged(Formulation[Outcome]):
    """A problem that is a Markov decision process. A subclass makes its result in `_result`."""

    _methods = (BACKWARD, *ITERATIONS)
    _many_variables = 150

    def __init__(self, process: Process) -> None:
        self._process, self._sign = process, -process.sign

    def _result(self, found: Induction | None, outcome: dict[str, Any]) -> Outcome:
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
        found, outcome = self._induction(solution), Result._of(solution, model)
        if found is not None:
            outcome["objective"] = objective(process, found.values[0])
        return self._result(found, outcome)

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
        if second.status != "optimal":
            return self._read(first, BOUNDS_ONLY)
        return self._result(self._induction(second), Result._of(first, self.model))

    def _read(self, solution: ok.Solution, note: str = "") -> Outcome:
        outcome = Result._of(solution, self.model) | {"message": solution.message or note}
        return self._result(self._induction(solution), outcome)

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
            return self._result(*by_induction(self._process, settings))
        with np.errstate(over="ignore", invalid="ignore"):  # The check rejects what overflows.
            return self._iterate(method, settings)

    def _iterate(self, method: str, settings: Settings) -> Outcome:
        process = self._process
        choices = process.steps[0].choices
        for values, rows in ITERATIONS[method](choices, settings):
            found = Induction([values], [rows])
            residuals = bellman_residuals(process, *found)
            if settings.should_stop() or holds(residuals, accuracy(choices, settings.tolerance)):
                break
        if not holds(residuals) and (settings.should_stop() or settings.tolerance > TOLERANCE):
            return self._result(*_bounded(process, values, method))
        return self._result(found, Result._by(method, objective(process, values), residuals))


def objective(process: Process, first: Vector) -> float:
    """The values of the first period, weighed by the start."""
    return process.sign * float(process.start @ first) + 0.0


@np.errstate(over="ignore", invalid="ignore")
def by_induction(process: Process, settings: Settings) -> tuple[Induction | None, dict[str, Any]]:
    """The values and rows of a process with a horizon, and the arguments of its checked result."""
    steps = OnDemand(len(process.steps), lambda period: process.steps[period].choices)
    found = backward_induction(steps, process.terminal, settings)
    if len(found.values) < len(steps):
        return None, Result._failed(BACKWARD, settings.stop_reason())
    residuals = bellman_residuals(process, *found)
    return found, Result._by(BACKWARD, objective(process, found.values[0]), residuals)


def _bounded(process: Process, values: Vector, method: str) -> tuple[Induction, dict[str, Any]]:
    """The best policy by values that are not final, with values that it is sure to achieve."""
    choices = process.steps[0].choices
    least, rows = choices.backup(values)
    recurring = (least - values) / (1 - choices.discount)
    found = Induction([values + recurring.max()], [rows])
    residuals = bellman_residuals(process, *found, bound=True)
    why = (
        "it stopped early: the policy does at least as well as the values, which are "
        f"within {np.ptp(recurring):.3g} of the best"
    )
    return found, Result._short(method, objective(process, found.values[0]), residuals, why)
