"""The checked data of the two problems, as arrays with time first.

A constant has length one along time. The symbols are those of `algebra.py`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from optik.extend import Mask, Vector

from .arrays import Axis, matrix, side_by_side
from .definite import joint, root, semidefinite

Bounds = tuple[Vector, Vector]
DIMENSIONS = ("state", "control", "output", "shock", "term", "column")


@dataclass(frozen=True, eq=False)
class Plant:
    """What a step does and costs: `dynamics` is [A B], and `costs` is [Q N; N' R]."""

    states: Axis
    controls: Axis
    dynamics: Vector
    costs: Vector
    discount: float


@dataclass(frozen=True, eq=False)
class Steering:
    """A plant over a horizon. There is a control in every period but the last."""

    plant: Plant
    periods: pd.Index
    start: Vector
    final_cost: Vector
    state_bounds: Bounds
    control_bounds: Bounds

    @property
    def bounded(self) -> bool:
        """Whether any bound is finite."""
        return self.confined or any(np.isfinite(side).any() for side in self.control_bounds)

    @property
    def confined(self) -> bool:
        """Whether any bound on a state is finite."""
        return any(np.isfinite(side).any() for side in self.state_bounds)

    @cached_property
    def weights(self) -> Vector:
        """What a unit of cost in each period is worth in the first."""
        return self.plant.discount ** np.arange(len(self.periods), dtype=float)


@dataclass(frozen=True, eq=False)
class Tracking:
    """A system with its observations: `maps` is [C; A], and `noise` the covariance of (w, v)."""

    times: pd.Index
    states: pd.Index
    outputs: pd.Index
    observations: Vector
    maps: Vector
    drift: Vector
    """B u, a row for each time."""
    noise: Vector
    mean: Vector
    covariance: Vector
    fading: float = 1.0

    @cached_property
    def seen(self) -> Mask:
        """Which outputs were observed at each time."""
        return np.asarray(~np.isnan(self.observations))

    @cached_property
    def noise_root(self) -> Vector:
        """L, where LL' is the covariance of the noise."""
        return root(self.noise)

    @cached_property
    def weights(self) -> Vector:
        """How much the terms of each time count, the last in full."""
        return self.fading ** np.arange(len(self.times), dtype=float)[::-1]


def read_dynamics(
    transition: Any, control_effect: Any, states: Axis, controls: Axis, steps: Axis | None
) -> Vector:
    """[A B]."""
    return side_by_side(
        matrix(transition, "transition", states, states, steps),
        matrix(control_effect, "control_effect", states, controls, steps),
    )


def read_costs(
    of_states: Vector,
    control_cost: Any,
    cross_cost: Any,
    states: Axis,
    controls: Axis,
    steps: Axis | None,
) -> Vector:
    """[Q N; N' R], given Q."""
    of_controls = semidefinite(control_cost, "control_cost", controls, steps, strictly=True)
    if cross_cost is not None:
        cross_cost = matrix(cross_cost, "cross_cost", states, controls, steps)
    names = "state_cost", "cross_cost", "control_cost"
    return joint(of_states, cross_cost, of_controls, names, steps)


def read_noise(
    process_noise: Any,
    measurement_noise: Any,
    cross_covariance: Any,
    states: Axis,
    outputs: Axis,
    times: Axis,
) -> Vector:
    """[W S'; S V], where S = E v w'."""
    of_states = semidefinite(process_noise, "process_noise", states, times)
    of_outputs = semidefinite(measurement_noise, "measurement_noise", outputs, times)
    names, cross = ("measurement_noise", "cross_covariance", "process_noise"), None
    if cross_covariance is not None:
        cross = matrix(cross_covariance, names[1], states, outputs, times).swapaxes(1, 2)
    return joint(of_outputs, cross, of_states, names, times)


def named_for_time(labels: pd.Index) -> pd.Index:
    """The labels under their own name, unless they have none or a model needs it."""
    usable = isinstance(labels.name, str) and labels.name not in DIMENSIONS
    return labels if usable else labels.rename("time")
