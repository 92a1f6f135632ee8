"""The points from which a fit begins: the model's own, those given, or random ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError
from optik.extend import Vector, check_elements, quoted, suggestion

from ..common.arguments import whole


def box_of(model: ok.Model, size: float = 1.0) -> tuple[Vector, Vector, Vector]:
    """The bounds of every element, and between them its start, or else a value near `size`."""
    instance = model._instance()
    count, start = instance.statement.columns.count, instance.statement.start
    lower, upper = instance.problem.lower[:count], instance.problem.upper[:count]
    inset = np.minimum(size, (upper - lower) / 2)
    usual = np.clip(size, lower + inset, upper - inset)
    # With equal rates, say, two terms of a curve would stay the same for ever.
    usual += inset * np.linspace(0.0, 0.5, count)
    first = usual if start is None else np.where(np.isnan(start), usual, start)
    return lower, np.clip(first, lower, upper), upper


def by_variable(model: ok.Model, point: Vector) -> dict[str, Vector]:
    """The part of a point that belongs to each variable."""
    return {name: point[own._node.span] for name, own in model.variables.items()}


def chosen_starts(model: ok.Model, starts: Any, seed: int) -> list[dict[str, Vector]]:
    """Those listed, or so many in all: the model's own, and then random ones."""
    if isinstance(starts, pd.DataFrame):
        starts = starts.to_dict("records")
    if isinstance(starts, Sequence) and not isinstance(starts, str):
        if not (starts and all(isinstance(own, Mapping | pd.Series) for own in starts)):
            raise DataError("starts must be a count, or a list of starts such as [{'a': 1.0}].")
        return [_checked(model, own) for own in starts]
    count, random = whole(starts, "starts"), np.random.default_rng(whole(seed, "seed", least=0))
    points = _scattered(*box_of(model), count - 1, random)
    return [{}, *(by_variable(model, point) for point in points)]


def _checked(model: ok.Model, start: Any) -> dict[str, Vector]:
    variables = model.variables
    for name, _ in start.items():
        if name not in variables:
            hint = suggestion(name, variables)
            raise DataError(f"A start names {quoted(name)}, which is not an unknown.{hint}")
    return {name: variables[name]._data(value, "start") for name, value in start.items()}


def _scattered(
    lower: Vector, centre: Vector, upper: Vector, count: int, random: np.random.Generator
) -> Vector:
    """Between two bounds, every other point is uniform. The rest lie round the centre.

    A wide bound often stands for none, so those vary by orders of magnitude, and some in sign.
    """
    check_elements(count * len(centre), "The starts")
    shape = count, len(centre)
    spreads = random.uniform(0.1, 2.5, (count, 1))
    signs = np.where(random.random(shape) < 0.1 * spreads, -1.0, 1.0)
    base = np.where(centre == 0, random.choice([-1.0, 1.0], shape), centre)
    points: Vector = base * signs * np.exp(spreads * random.normal(size=shape))
    # On a bound many curves lose a slope, so a point beyond it comes back part of the way.
    inside, shares = np.clip(points, lower, upper), random.random(shape)
    points = np.where(points == inside, points, centre + shares * (inside - centre))
    boxed = np.isfinite(upper - lower)
    points[::2, boxed] = lower[boxed] + shares[::2, boxed] * (upper - lower)[boxed]
    return points
