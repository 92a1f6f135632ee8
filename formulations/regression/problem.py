"""`Regression`: a curve of the user's own, fitted to the columns of a table."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError, ModelError, OptikWarning, SolverError, UnsupportedError
from optik.extend import (
    CHOOSERS,
    SETTLED,
    Claim,
    Derivatives,
    Formulation,
    Mask,
    Opinion,
    Ruling,
    Settings,
    SolvedPoint,
    Vector,
    certify,
    certify_conditions,
    settings_for,
    solve_from,
    solvers_that_fit,
    weakened,
)

from .algebra import least_squares
from .data import Sample
from .methods.projection import Projection, linear_unknowns
from .methods.starts import box_of, by_variable, chosen_starts, spans_of
from .result.fit import Fit
from .result.inference import Inference

FIRST_CHOICE = "levenberg-marquardt"
CHECKERS = FIRST_CHOICE, "ipopt", "grg", "slp"
# What variable projection tries for the unknowns that have no start.
SIZES = 10.0 ** np.arange(-6, 5)


class Regression(Formulation[Fit]):
    """Fit a curve of your own to a column of a table, with the least weighted sum of squares.

    Args:
        data: A row per observation, as a DataFrame or a dict of columns.
        response: The column to explain.
        curve: A function that returns an expression, such as `lambda x, a, b: a * x**b`. Its
            arguments are the unknowns, which `start` or `bounds` names, and columns of `data`.
        start: For each unknown a number, None, or a Series for one unknown per label.
        bounds: For each unknown a pair (lower, upper), with None for no bound.
        weights: A column's name, a Series or an array, proportional to one over the variance.

    Examples:
        >>> from optik.formulations.regression import Regression
        >>> data = {"x": [0, 1, 2, 3], "y": [1.1, 2.9, 4.9, 7.1]}
        >>> line = Regression(data, "y", lambda x, a, b: a + b * x, start={"a": 0, "b": 1})
        >>> line.solve().parameters.round(6).to_dict()
        {'a': 1.0, 'b': 2.0}
    """

    _methods = ("variable-projection",)

    def __init__(
        self,
        data: pd.DataFrame | Mapping[Hashable, Any],
        response: Hashable,
        curve: Callable[..., Any],
        *,
        start: Mapping[str, Any] | pd.Series | None = None,
        bounds: Mapping[str, tuple[Any, Any]] | None = None,
        weights: Any = None,
    ) -> None:
        self._sample = Sample(data, response, curve, start, bounds, weights)
        for name, variable in self.model.variables.items():
            if name not in self._curve.variables:
                raise ModelError(f"The curve does not use the unknown '{name}'. Leave it out.")
            if name in (bounds or {}) and np.any(variable.lower > variable.upper):
                raise DataError(f"The lower bound of '{name}' is above its upper bound.")

    @property
    def fitted(self) -> ok.Expression:
        """The curve at each row, as an expression for rules of your own."""
        return self._fitted

    def solve(
        self,
        solver: str = "auto",
        *,
        starts: int | Sequence[Mapping[str, Any]] | pd.DataFrame | None = None,
        seed: int = 0,
        time_limit: float | None = None,
        tolerance: float | None = None,
        gap: float | None = None,
        verbose: bool = False,
        options: Mapping[str, Any] | None = None,
    ) -> Fit:
        """Fit the curve, and warn if the estimates deserve a second look.

        Args:
            solver: Any solver of smooth models, or "variable-projection".
            starts: A list or a table of starts, or their count: the model's own, then random ones.
            seed: For the random starts.
            time_limit: The seconds for all the starts together.
            tolerance, gap, verbose, options: As for `Model.solve`.

        Returns:
            The best fit among the starts.
        """
        limits = {"time_limit": time_limit, "tolerance": tolerance, "gap": gap}
        settings: dict[str, Any] = {**limits, "verbose": verbose, "options": options}
        if starts is None:
            fit = super().solve(solver, **settings)
        else:
            points = chosen_starts(self.model, starts, seed)
            fit = self._best_of(points, solver, settings_for(**settings))
        for caution in fit.warnings:
            warnings.warn(caution, OptikWarning, stacklevel=2)
        return fit

    def _formulate(self) -> ok.Model:
        model, self._fitted = least_squares(self._sample)
        self._curve, self._squares = Derivatives(self._fitted), model.objective
        return model

    def _read(self, solution: ok.Solution) -> Fit:
        return self._fit(solution, [solution])

    def _fit(self, solution: ok.Solution, tried: Sequence[ok.Solution] = ()) -> Fit:
        """The fit, which is only `feasible` if a Gauss-Newton step still improves it."""
        model, sample = self.model, self._sample
        if not solution.has_values:
            return Fit(solution, model, sample, None, tried)
        inference = Inference(SolvedPoint(solution), self._curve, sample)
        least_squares = model.objective is self._squares
        # That step knows nothing of a user's rules, or of another objective.
        plain = least_squares and not (model.constraints or inference.solved.discrete)
        outcome: ok.Solution | Ruling = solution
        if plain and inference.shortfall and solution.status != "feasible":
            outcome = weakened(
                solution,
                f"one more step takes a share of {inference.shortfall:.1e} off the sum of squares; "
                "centre the data, or try another solver or start",
            )
        return Fit(outcome, model, sample, inference, tried, least_squares=least_squares)

    def _automatic(self, chooser: str) -> None:
        return None

    def _solve_model(self, solver: str, settings: dict[str, Any]) -> Fit:
        clock = settings_for(**settings)
        if self._is_usual(solver, clock) and self._needs_guess:
            # Only the nonlinear unknowns need guessing for a projection, which often does better.
            point = self._projected(clock)[0]
            if point is not None:
                return self._best_of([by_variable(self.model, point), {}], solver, clock)
        if self._is_usual(solver, clock):
            with suppress(UnsupportedError):
                solution = self.model.solve(FIRST_CHOICE, **settings)
                if solution.status in SETTLED or clock.should_stop():
                    return self._read(solution)
        return super()._solve_model(solver, settings | {"time_limit": clock.time_limit()})

    def _best_of(self, starts: list[Any], solver: str, clock: Settings) -> Fit:
        self._check_names([solver])
        if solver in self._methods:
            raise SolverError(f"{solver} takes one start. For several, name a solver.")
        tried: list[ok.Solution] = []
        if self._is_usual(solver, clock):
            with suppress(UnsupportedError):
                tried = list(solve_from(self.model, starts, FIRST_CHOICE, clock))
        tried = tried or list(solve_from(self.model, starts, solver, clock))
        return self._fit(min(tried, key=partial(_merit, self._sign)), tried)

    def _is_usual(self, solver: str, clock: Settings) -> bool:
        """Whether to go straight to the first choice: ranking takes as long as a small fit."""
        return solver in CHOOSERS and not (self._edited or clock.options)

    def _model_opinions(self, solvers: list[str] | None, time_limit: float | None) -> list[Opinion]:
        """The global and the first-order solvers would each use up their time on a flat valley."""
        if solvers is None:
            fits = solvers_that_fit(self.model)
            solvers = [name for name in CHECKERS if name in fits] or None
        return super()._model_opinions(solvers, time_limit)

    @cached_property
    def _linear(self) -> Mask:
        return linear_unknowns(self._curve, spans_of(self.model).values(), box_of(self.model))

    def _obstacle(self, method: str) -> str | None:
        if self._edited or self._linear.any():
            return None
        return "the curve is linear in none of its unknowns, or is not defined at the start"

    @property
    def _needs_guess(self) -> bool:
        lacking = any(own.start is None for own in self._sample.unknowns.values())
        return lacking and 0 < self._linear.sum() < len(self._linear)

    def _projected(self, settings: Settings) -> tuple[Vector | None, bool]:
        projection = Projection(self._curve, self._sample, box_of(self.model), self._linear)
        return projection.solve(box_of(self.model, SIZES[:, None]).start, settings)

    def _run(self, method: str, settings: Settings) -> Fit:
        model, (point, converged) = self.model, self._projected(settings)
        if point is None:
            message = "the curve is not defined at the start"
            return Fit(
                certify_conditions(method, Claim.FAILED, message=message), model, self._sample
            )
        values = by_variable(model, point)
        if converged:
            return self._fit(certify(model, method, values, {}))
        message = settings.stop_reason()
        return self._fit(certify(model, method, values, claim=Claim.LIMIT, message=message))


def _merit(sign: float, solution: ok.Solution) -> float:
    """Lower is better. A run that stopped short wins only if it is well below every optimum."""
    if solution.objective is None:
        return np.inf
    value = sign * solution.objective
    return value + 1e-6 * abs(value) * (solution.status == "feasible")
