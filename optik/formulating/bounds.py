"""Proving a bound on a model's optimum from the duals that some solver suggests."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from optik.arrays import Vector
from optik.certificates.bounds import dual_bound, is_surely_convex
from optik.errors import UnsupportedError
from optik.language.statement import Statement
from optik.lowering.chain import lower
from optik.model import Model
from optik.problem.answer import Claim
from optik.problem.features import Feature, Obstacle
from optik.solving.runner import Runner
from optik.solving.settings import Settings


def proved_bound(
    model: Model,
    solver: str,
    settings: Settings,
    *,
    reach: Mapping[str, Any] | None = None,
    sizes: Mapping[str, Any] | None = None,
    attempts: Sequence[Mapping[str, Any]] = ({},),
) -> float:
    """An objective that no point of a convex model can beat, by weak duality on it as written.

    The solver only suggests duals. If it stalls or is stopped, the bound is looser but still true.
    Integer variables are relaxed.

    Args:
        model: The model.
        solver: The name of a backend that gives duals.
        settings: For all the attempts together.
        reach: By the name of a variable that lacks a bound, a size that it cannot exceed. The
            result holds only within these. Without one, any noise in that variable's reduced cost
            makes the bound infinite.
        sizes: By the name of a variable, its usual size, in units of which the solver works. Here
            and in `reach`, numbers are repeated to fill the variable.
        attempts: The solver's options for each try, until one reaches an optimum.

    Returns:
        A lower bound if the model minimises, and an upper bound if it maximises. It is infinite if
        none was proved, as for a model that is not convex.

    Examples:
        >>> from optik.extend import Settings, proved_bound
        >>> m = ok.Model()
        >>> x = m.variable("x")
        >>> disc = m.require("disc", x**2 <= 4)
        >>> m.maximize(x)
        >>> 2 <= proved_bound(m, "clarabel", Settings(), reach={"x": 10}) < 2.0001
        True
    """
    instance, best = model._instance(), -math.inf
    problem, statement, runner = instance.problem, instance.statement, Runner(solver)
    if not is_surely_convex(instance):
        return statement.sign * best
    units = _by_column(statement, sizes or {}, problem.column_count, 1.0)
    limits = _by_column(statement, reach or {}, statement.columns.count, np.inf)
    continuous = problem.changed(integer=np.zeros_like(problem.integer))
    try:
        scaled = lower(continuous, Feature.SMOOTH, guess=units)
        lowered = runner.lower(scaled.problem)
    except Obstacle as obstacle:
        reason = instance.described(obstacle)
        raise UnsupportedError(f"{solver} cannot take this model: {reason}.") from None
    for options in attempts:
        answer = scaled.lift(runner.run(lowered, replace(settings, options=options)))
        best = max(best, dual_bound(instance, answer, limits))
        if answer.claim is Claim.OPTIMAL or settings.should_stop():
            break
    return statement.sign * best


def _by_column(statement: Statement, sizes: Mapping[str, Any], count: int, other: float) -> Vector:
    found = np.full(count, other)
    for name, size in sizes.items():
        variable = statement.parts[name]
        found[statement.columns.spans[variable]] = np.resize(size, variable.size)
    return found
