"""An upper bound on the profit, from a relaxation of the whole horizon or of its stretches."""

from __future__ import annotations

import copy
import math
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import Settings, proved_bound, settings_for

from ..data.river import River
from .relaxation import Relaxation, volume_limits
from .stretches import cuts, relaxed_stretches

# The relaxation itself leaves about 1e-3, and cone solvers stall on it near 1e-8.
TOLERANCE = 1e-6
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
    # With every variable in units of its usual size, the solver needs half the iterations.
    return proved_bound(
        relaxed.model, SOLVER, settings, reach=relaxed.reach, sizes=relaxed.units, attempts=ATTEMPTS
    )
