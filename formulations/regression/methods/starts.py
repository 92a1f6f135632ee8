"""The points from which a fit begins: the model's own, those given, or random ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError
from optik.extend import Vector, check_elements, quoted, suggestion

from ...common.arguments import whole


class Box(NamedTuple):
    """The bounds of every element of every variable, and a start between them."""

    lower: Vector
    start: Vector
    upper: Vector


def box_of(model: ok.Model, size: float | Vector = 1.0) -> Box:
    """An element with no start of its own gets one near `size`. A column of sizes gives many."""
    lower, start, upper = (_end_to_end(model, role) for role in Box._fields)
    inset = np.minimum(size, (upper - lower) / 2)
    usual = np.clip(size, lower + inset, upper - inset)
    # With equal rates, say, two terms of a curve would stay the same for ever.
    usual += inset * np.linspace(0.0, 0.5, len(start))
    return Box(lower, np.clip(np.where(np.isnan(start), usual, start), lower, upper), upper)


def _end_to_end(model: ok.Model, role: str) -> Vector:
    parts = (np.asarray(getattr(own, role), float).ravel() for own in model.variables.values())
    return np.concatenate(list(map(np.resize, parts, _sizes(model))))


def _sizes(model: ok.Model) -> list[int]:
    return [own.size for own in model.variables.values()]


def spans_of(model: ok.Model) -> dict[str, slice]:
    """Where each variable lies in a point."""
    ends = pairwise(accumulate(_sizes(model), initial=0))
    return {name: slice(*own) for name, own in zip(model.variables, ends, strict=True)}


def by_variable(model: ok.Model, point: Vector) -> dict[str, Vector]:
    """The part of a point that belongs to each variable."""
    return {name: point[span] for name, span in spans_of(model).items()}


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
    """Variables of a scratch model match each start to their labels, so `model` is not edited."""
    variables, scratch, checked = model.variables, ok.Model(), {}
    for name, value in start.items():
        if name not in variables:
            hint = suggestion(name, variables)
            raise DataError(f"A start names {quoted(name)}, which is not an unknown.{hint}")
        twin = scratch.variable(name, *variables[name].indexes, start=value)
        checked[name] = np.asarray(twin.start, float).ravel()
    return checked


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
