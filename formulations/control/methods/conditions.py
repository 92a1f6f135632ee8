"""The optimality conditions of each problem, on the user's matrices and apart from the recursions.

Gains and covariances are no variables of a model. Paths are, but evaluating the model's expressions
over a long horizon takes several times as long as these sums do, and longer than the recursions.
Each residual is measured against the size of its own terms.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from optik.extend import Residual, Vector, plain

from ..data.arrays import side_by_side, times_vectors
from ..data.systems import Plant, Steering, Tracking
from .recursions import Law, Sweep

# Above what the recursions round to zero.
FLOOR = 1e-280
# A smoothed value is a difference of larger ones, so it counts as at least this part of the largest
# in its series.
LEAST_SHARE = 1e-6
# Matrices are checked this many entries at a time, which keeps the products in the cache.
BLOCK = 100_000


def of_law(plant: Plant, law: Law, periods: pd.Index) -> list[Residual]:
    """Bellman's equation: each gain is the best, and each cost to go is what it achieves."""
    later = plant.discount * law.to_go[1:]
    errors = _bellman(plant.costs, plant.dynamics, later, law.to_go[:-1], law.gains)
    labels = [*plant.states.index, *plant.controls.index]
    return [_worst("Bellman equation", errors, periods, labels)]


def of_path(data: Steering, x: Vector, u: Vector, cost: float) -> list[Residual]:
    """The path obeys the dynamics, and has the cost that is claimed to be the least."""
    plant, pairs = data.plant, np.hstack([x[:-1], u])
    moved, sizes = _with_sizes(plant.dynamics, pairs)
    errors = np.abs(x - np.vstack([data.start, moved]))
    errors /= np.abs(x) + np.vstack([np.abs(data.start), sizes]) + FLOOR
    stages = _form(plant.costs, pairs, data.weights[:-1])
    spent, size = stages + _form(data.final_cost[None], x[-1:], data.weights[-1:])
    return [
        _worst("dynamics", errors, data.periods, plant.states.index),
        Residual("gap", abs(spent - cost) / (size + FLOOR)),
    ]


def of_estimates(data: Tracking, x: Vector, prices: Vector, objective: float) -> list[Residual]:
    """Each residual is its covariance times its multiplier, and no state gains by moving."""
    p, n = len(data.outputs), len(data.states)
    prices = prices * np.hstack([data.seen, np.ones_like(data.drift)])
    x_sizes, price_sizes = (np.abs(v) + LEAST_SHARE * np.abs(v).max(axis=0) for v in (x, prices))
    pull = times_vectors(data.maps.swapaxes(1, 2), prices)
    pull_sizes = times_vectors(np.abs(data.maps).swapaxes(1, 2), price_sizes)
    onward, onward_sizes = (np.vstack([v[1:], np.zeros(n)]) for v in (pull, pull_sizes))
    slopes = np.abs(data.fading * prices[:, p:] - onward) / (onward_sizes + FLOOR)

    reached = np.hstack([data.observations, x[1:] - data.drift])
    missed = reached - times_vectors(data.maps, x[:-1]) - times_vectors(data.noise, prices)
    sizes = np.hstack([np.abs(data.observations), x_sizes[1:]]) + FLOOR
    sizes += times_vectors(np.abs(data.maps), x_sizes[:-1])
    sizes += times_vectors(np.abs(data.noise), np.hstack([price_sizes[:, :p], onward_sizes]))
    errors = np.abs(missed) / sizes
    errors[:, :p][~data.seen] = 0.0

    start = np.abs(x[0] - data.mean - data.covariance @ pull[0])
    start /= x_sizes[0] + np.abs(data.mean) + np.abs(data.covariance) @ pull_sizes[0] + FLOOR
    prior = _form(data.covariance[None], pull[:1], data.weights[:1])
    total, size = prior + _form(data.noise, prices, data.weights)
    return [
        _worst("measurement", errors[:, :p], data.times, data.outputs),
        _worst("dynamics", errors[:, p:], data.times, data.states),
        _worst("start", start[None], data.times, data.states),
        _worst("stationarity", slopes, data.times, data.states),
        Residual("objective", abs(total - objective) / (size + FLOOR)),
    ]


def of_filter(data: Tracking, sweep: Sweep) -> list[Residual]:
    """Each gain leaves the least error, and the covariances are those that the gains lead to.

    These are Bellman's equations again, for the transposed system. Every output must be observed.
    """
    p, n = len(data.outputs), len(data.states)
    C, A = np.split(data.maps.swapaxes(1, 2), [p], axis=2)
    before, after = sweep.predicted_covariances, sweep.filtered_covariances
    W = np.pad(data.noise[:, :p, :p], ((0, 0), (n, 0), (n, 0)))
    gains = -sweep.filter_gains.swapaxes(1, 2)
    update = _bellman(W, side_by_side(np.eye(n)[None], C), before[:-1], after, gains)
    advance = _bellman(data.noise[:, p:, p:], A, after, before[1:], gains[:, :0])
    return [
        _worst("filter gain", update, data.times, [*data.states, *data.outputs]),
        _worst("error covariance", advance, data.times, data.states),
    ]


def _bellman(costs: Vector, dynamics: Vector, later: Vector, now: Vector, gains: Vector) -> Vector:
    """The errors in (M + D' later D) [I; K] = [now; 0], the worst of each row at each time."""
    series, length = (costs, dynamics, later, now, gains), BLOCK // costs[0].size + 1
    blocks = [
        _bellman_block(*(own if len(own) == 1 else own[first : first + length] for own in series))
        for first in range(0, len(now), length)
    ]
    return np.concatenate(blocks)


def _bellman_block(
    costs: Vector, dynamics: Vector, later: Vector, now: Vector, gains: Vector
) -> Vector:
    n = now.shape[1]
    policy = side_by_side(np.eye(n)[None], gains, axis=1)
    transposed = np.ascontiguousarray(dynamics.swapaxes(1, 2))
    errors = costs @ policy + transposed @ (later @ (dynamics @ policy))
    errors[:, :n] -= now
    # No entry of a semidefinite matrix exceeds the product of the roots of its two diagonals.
    scales = _spread(costs) + times_vectors(np.abs(transposed), _spread(later))
    across = times_vectors(np.abs(policy).swapaxes(1, 2), scales)
    return np.asarray((np.abs(errors) / (scales[:, :, None] * across[:, None] + FLOOR)).max(axis=2))


def _spread(matrices: Vector) -> Vector:
    return np.asarray(np.sqrt(np.abs(np.diagonal(matrices, axis1=1, axis2=2))))


def _with_sizes(matrices: Vector, vectors: Vector) -> tuple[Vector, Vector]:
    return times_vectors(matrices, vectors), times_vectors(np.abs(matrices), np.abs(vectors))


def _form(matrices: Vector, vectors: Vector, weights: Vector) -> Vector:
    """The weighted sum of v'Mv over time, and the size of its terms."""
    vectors = vectors * np.sqrt(weights)[:, None]
    product, sizes = _with_sizes(matrices, vectors)
    return np.array([np.vdot(vectors, product), np.vdot(np.abs(vectors), sizes)])


def _worst(check: str, errors: Vector, times: pd.Index, labels: Sequence[object]) -> Residual:
    def name(position: int) -> str:
        t, own = divmod(position, len(labels))
        return f"[{plain((times[t], labels[own]))}]"

    return Residual.largest(check, errors.ravel(), name)
