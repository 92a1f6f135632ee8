"""Bellman's equation, which makes a policy optimal, tested apart from the method."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from optik.extend import Indices, Residual, Vector

from ...common.induction import Choices
from ..data.process import Process


def term_sizes(choices: Choices, rows: Indices, values: Vector, ahead: Vector) -> Vector:
    """The size of the terms in each state's equation, against which its residual is measured.

    Each state has its own, so that one ruinous state cannot hide the errors of the others. The
    least cost that is paid anywhere is the floor, so that a value of zero can pass.
    """
    costs = choices.costs[rows]
    paid = np.abs(costs)
    others = paid if paid.any() else np.abs(choices.costs)
    floor = others.min(where=others > 0, initial=np.inf) if others.any() else 1e-200
    # Unless the values ahead cancel each other, the equation itself gives their size.
    onward = choices.taking(rows).worth(np.abs(ahead)) if ahead.min() < 0 < ahead.max() else values
    found: Vector = np.abs(values) + np.abs(onward - costs) + paid + floor
    return found


def bellman_residuals(
    process: Process, values: Sequence[Vector], rows: Sequence[Indices], *, bound: bool = False
) -> list[Residual]:
    """Each value is what its action costs, and no action costs less.

    Without a horizon a residual recurs for ever, so it counts 1 / (1 - g) times. With `bound`, the
    one test is that the actions cost no more than the values.
    """
    attained, beaten = [], []
    for period, step in enumerate(process.steps):
        choices, own, ahead = step.choices, values[period], process.ahead(values, period)
        worth, name = choices.worth(ahead), partial(process.name, period)
        scale = term_sizes(choices, rows[period], own, ahead)
        scale *= 1 - choices.discount if process.periods is None else 1
        scale[scale == np.inf] = np.nan  # Beside terms that overflow, any error would look small.
        excess = worth[rows[period]] - own
        excess = np.maximum(excess, 0.0) if bound else excess
        attained.append(Residual.largest("policy", excess / scale, name))
        least = np.minimum.reduceat(worth, choices.starts[:-1])
        beaten.append(Residual.largest("bellman", np.maximum(own - least, 0.0) / scale, name))
    checks = [attained] if bound else [attained, beaten]
    return [max(found, key=lambda residual: residual.value) for found in checks]
