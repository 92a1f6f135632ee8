"""An upper bound on the profit that holds however well the relaxation was solved.

Weak duality needs no optimum. For any duals of the right signs, the Lagrangian of a convex model
lies above its tangent plane, and that plane's least value over the variables' ranges is a bound. So
the solver only suggests the duals, and the bound is computed from the relaxation as written.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik.certificates.evaluation import Evaluation
from optik.extend import Answer, Claim, Feature, Settings, Vector, settings_for
from optik.language.instance import Instance
from optik.lowering.chain import lower
from optik.solving.runner import Runner

from ..data.river import River
from .relaxation import Relaxation, volume_limits
from .stretches import cuts, relaxed_stretches

# The relaxation itself leaves about 1e-3, and cone solvers stall on it near 1e-8.
TOLERANCE = 1e-6
# Covers rounding here, and a schedule that oversteps its limits by a solver's tolerance.
MARGIN = 1e-8
SOLVER = "clarabel"
# Refining each Newton step takes most of the time, and is needed only if the solver stalls.
ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"iterative_refinement_enable": False},
    {"max_step_fraction": 0.9},
)


def upper_bound(
    river: River,
    model: ok.Model,
    rules: Collection[str],
    water_values: pd.DataFrame | None,
    time_limit: float | None,
) -> float | None:
    """The most that any schedule can earn, or None if no bound was found in time.

    The user's `rules` tighten the bound if they are convex. Otherwise it holds without them.
    """
    if not np.isfinite([model["volume"].lower, model["volume"].upper]).all():
        return None
    settings = settings_for(time_limit, TOLERANCE)
    rows = [] if rules or water_values is None else cuts(river, model)
    if rows:
        bound = _summed(
            relaxed_stretches(river, model, rows, water_values), len(rows) + 1, settings
        )
    else:
        bound = _whole(river, copy.deepcopy(model), rules, settings)
    return bound if math.isfinite(bound) else None


def _whole(river: River, model: ok.Model, rules: Collection[str], settings: Settings) -> float:
    relaxed = Relaxation(river, model, volume_limits(river, model), model["inflow"].value)
    bound = _proved(relaxed, settings)
    if math.isinf(bound) and rules and not settings.should_stop():
        for name in rules:
            model.remove(name)
        bound = _proved(relaxed, settings)
    return bound


def _summed(stretches: Iterator[Relaxation], count: int, settings: Settings) -> float:
    """Every stretch is needed, so each gets an equal share of the time that is left."""
    total = 0.0
    for left in range(count, 0, -1):
        if settings.should_stop():
            return math.inf
        total += _proved(next(stretches), settings_for(settings.remaining() / left, TOLERANCE))
    return total


def _proved(relaxed: Relaxation, settings: Settings) -> float:
    instance = relaxed.model._instance()
    problem = instance.problem
    if not problem.convex or problem.has_cardinality:
        return math.inf
    # With every variable in units of its usual size, the solver needs half the iterations.
    units = _by_column(instance, relaxed, relaxed.units, problem.column_count, 1.0)
    continuous = problem.changed(integer=np.zeros_like(problem.integer))
    scaled = lower(continuous, Feature.SMOOTH, guess=units)
    reach = _by_column(instance, relaxed, relaxed.reach, instance.statement.columns.count, np.inf)
    runner, best = Runner(SOLVER), math.inf
    lowered = runner.lower(scaled.problem)
    for options in ATTEMPTS:
        answer = scaled.lift(runner.run(lowered, replace(settings, options=options)))
        best = min(best, dual_bound(instance, answer, reach))
        if answer.claim is Claim.OPTIMAL or settings.should_stop():
            break
    return best


def _by_column(
    instance: Instance, relaxed: Relaxation, sizes: Mapping[str, Any], count: int, other: float
) -> Vector:
    """A size for each column, from one for each variable or for each of its plants."""
    found = np.full(count, other)
    for name, size in sizes.items():
        variable = relaxed.model[name]
        found[instance.statement.columns.spans[variable]] = np.resize(size, variable.size)
    return found


def dual_bound(instance: Instance, answer: Answer, reach: Vector) -> float:
    """What any duals prove of a convex maximisation, where no variable is beyond its `reach`."""
    if answer.values is None or answer.row_duals is None:
        return math.inf
    point = answer.values[: len(reach)]
    with np.errstate(all="ignore"):
        evaluation = Evaluation(instance, point)
        duals, distances = evaluation.priced_rows(answer.row_duals)
        gradient, _, slack = evaluation.lagrangian(-1.0, duals, np.abs(duals), answer.slopes)
        room = np.minimum(evaluation.room(gradient), reach + np.sign(gradient) * point)
        descent = np.where(gradient == 0, 0.0, np.abs(gradient) * room).sum()
        bound = evaluation.objective + np.abs(duals) @ distances + slack + descent
    return float(bound + MARGIN * evaluation.objective_size) if np.isfinite(bound) else math.inf
