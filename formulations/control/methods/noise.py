"""What noise does to a controlled system: by the trace formula, and by simulation.

The control is K(t) times the filtered state, chosen after y(t) is seen. With P(t) the covariance of
the filter's error and Fu = R + g B'F(t+1)B, noise adds to the cost of the expected path

    tr F(1) P0  +  sum_{t<h} g^(t-1) (g tr F(t+1) V  +  tr K'Fu K P(t))
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from optik.extend import Settings, StoppedError, Vector, progress_bar

from ..data.definite import root
from ..data.systems import Steering, Tracking
from . import recursions

# Runs are simulated this many at a time, which fits the cache and lets a time limit keep some.
BATCH = 5_000


class Noise:
    """The feedback and the filter, which certainty equivalence lets us design apart."""

    def __init__(self, steering: Steering, tracking: Tracking, settings: Settings) -> None:
        self.steering, self.tracking = steering, tracking
        steps = len(tracking.times)
        self.law = recursions.riccati(steering.plant, steering.final_cost, steps, settings)
        self.sweep = recursions.Sweep(tracking, settings)

    @cached_property
    def costs(self) -> dict[str, float]:
        """The three terms of the formula."""
        plant, weights = self.steering.plant, self.steering.weights
        n, p = plant.states.size, len(self.tracking.outputs)
        B, R, V = plant.dynamics[:, :, n:], plant.costs[:, n:, n:], self.tracking.noise[:, p:, p:]
        F, K, P = self.law.to_go, self.law.gains, self.sweep.filtered_covariances
        Fu = R + plant.discount * B.swapaxes(1, 2) @ F[1:] @ B
        return {
            "uncertain start": float(np.vdot(F[0], self.tracking.covariance)),
            "process noise": float(weights[1:] @ (F[1:] * V).sum(axis=(1, 2))),
            "estimation error": float(weights[:-1] @ (Fu @ K * (K @ P)).sum(axis=(1, 2))),
        }

    def variances(self) -> tuple[Vector, Vector]:
        """Those of each state and control about its expected value."""
        dynamics, K = self.steering.plant.dynamics, self.law.gains
        before, after = self.sweep.predicted_covariances, self.sweep.filtered_covariances
        n = K.shape[2]
        closed = dynamics[:, :, :n] + dynamics[:, :, n:] @ K
        # The state is its prediction plus an independent error; an observation moves spread across.
        predicted, learnt = np.zeros_like(before), before[:-1] - after
        for t, loop in enumerate(closed):
            predicted[t + 1] = loop @ (predicted[t] + learnt[t]) @ loop.T
        of_controls = (K @ (predicted[:-1] + learnt) * K).sum(axis=2)
        return np.diagonal(predicted + before, axis1=1, axis2=2), of_controls

    def simulate(self, runs: int, seed: int, settings: Settings) -> Vector:
        """The cost of each run, for as many as there was time for."""
        random, costs = np.random.default_rng(seed), [np.empty(0)]
        with progress_bar(runs * len(self.tracking.times), "simulation", unit="step") as bar:
            for first in range(0, runs, BATCH):
                try:
                    costs.append(
                        self._batch(min(BATCH, runs - first), random, settings, bar.update)
                    )
                except StoppedError:
                    break
        return np.concatenate(costs)

    def _batch(
        self,
        runs: int,
        random: np.random.Generator,
        settings: Settings,
        report: Callable[[int], object],
    ) -> Vector:
        """The true system, the filter and the feedback, with a column for each run."""
        steering, tracking, plant = self.steering, self.tracking, self.steering.plant
        n, p = plant.states.size, len(tracking.outputs)
        estimate, cost = steering.start[:, None], np.zeros(runs)
        x = estimate + root(tracking.covariance[None])[0] @ random.standard_normal((n, runs))
        series = plant.dynamics, plant.costs, tracking.maps[:, :p], tracking.noise_root
        for t, (K, J) in enumerate(zip(self.law.gains, self.sweep.filter_gains, strict=True)):
            if settings.should_stop():
                raise StoppedError
            AB, M, C, L = (own[t % len(own)] for own in series)
            noise = L @ random.standard_normal((p + n, runs))
            estimate = estimate + J @ (C @ (x - estimate) + noise[:p])
            u = K @ estimate
            pair = np.concatenate([x, u])
            cost += steering.weights[t] * (pair * (M @ pair)).sum(axis=0)
            x, estimate = AB @ pair + noise[p:], AB @ np.concatenate([estimate, u])
            report(runs)
        return np.asarray(cost + steering.weights[-1] * (x * (steering.final_cost @ x)).sum(axis=0))
