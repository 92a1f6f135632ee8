"""The classical methods: Riccati's recursion, and the square-root filter and smoother.

The filter writes the state as x(t) = m + S z(t), where m is its prediction and z is standard normal
given the earlier observations. Reflections from the right then bring a table of shocks to a
triangle:

    y(t)     [ CS  Lw ]      [ E   0   0 ]
    x(t+1)   [ AS  Lv ]  ->  [ G   S+  0 ]
    z(t)     [ I   0  ]      [ H   X   Y ]

Its first columns stand for the innovations, which are now known, and the next for z(t+1). So
z(t) = H e + X z(t+1) + Y r, with r independent of every observation, and that is the smoother.
Only E is inverted, so the transition and every covariance may be singular.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from optik.extend import Settings, StoppedError, Vector, check_elements, progress_bar

from ..data.arrays import times_vectors
from ..data.definite import root
from ..data.systems import Plant, Steering, Tracking

# About this many multiplications are done between two looks at the clock.
STRETCH = 20_000_000
UNLIMITED = Settings()


def _run(
    step: Callable[[int, int], None], count: int, size: int, settings: Settings, *, back: bool
) -> None:
    length = max(STRETCH // size**3, 1)
    starts = range(0, count, length)
    with progress_bar(count, "recursion", shown=len(starts) > 1, unit="step") as bar:
        for first in reversed(starts) if back else starts:
            if settings is not UNLIMITED and settings.should_stop():
                raise StoppedError
            last = min(first + length, count)
            step(first, last)
            bar.update(last - first)


@dataclass(frozen=True, eq=False)
class Law:
    """The best control is `gains[t] @ x`, and the cost from there on is `x @ to_go[t] @ x`."""

    gains: Vector
    to_go: Vector


def riccati(plant: Plant, final: Vector, steps: int, settings: Settings = UNLIMITED) -> Law:
    """The optimal feedback at each step."""
    from . import kernels

    n, m = plant.states.size, plant.controls.size
    check_elements(steps * (n + m) ** 2, "Riccati's recursion")
    law = Law(np.empty((steps, m, n)), np.empty((steps + 1, n, n)))
    law.to_go[-1] = final
    step = partial(
        kernels.riccati, plant.dynamics, plant.costs, plant.discount, law.to_go, law.gains
    )
    _run(step, steps, n + m, settings, back=True)
    return law


def follow(data: Steering, law: Law, settings: Settings) -> tuple[Vector, Vector]:
    """The states and controls that the feedback leads to."""
    from . import kernels

    steps, m, n = law.gains.shape
    path = np.zeros((steps + 1, n + m))
    path[0, :n] = data.start
    step = partial(kernels.follow, data.plant.dynamics, law.gains, path)
    _run(step, steps, n + m, settings, back=False)
    return path[:, :n], path[:-1, n:]


class Sweep:
    """One pass of the filter, and what follows from it."""

    def __init__(self, data: Tracking, settings: Settings = UNLIMITED) -> None:
        from . import kernels

        (count, p), n = data.observations.shape, len(data.states)
        check_elements(count * (2 * n + 1) * (2 * n + p), "The square-root filter")
        self._data, self._size = data, 2 * n + p
        self.predicted, self._roots = np.empty((count + 1, n)), np.empty((count + 1, n, n))
        """m and S."""
        self._shifts, self._links = np.empty((count, n)), np.empty((count, n, 2 * n))
        """H e, and [X Y]."""
        self._gains = np.zeros((count, 2 * n + 1, p))
        """[G; H; e'] times the inverse of E, with zeros for an output that tells nothing."""
        self._scores = np.zeros((count, 3))
        """e'e, log det(2 pi EE'), and how many outputs were known before they were seen."""
        self.predicted[0], self._roots[0] = data.mean, root(data.covariance[None])[0]
        given = data.maps, data.noise_root, data.drift, data.observations, data.fading
        found = self.predicted, self._roots, self._shifts, self._links, self._gains, self._scores
        _run(partial(kernels.forwards, *given, *found), count, self._size, settings, back=False)

    def smooth(self, settings: Settings) -> tuple[Vector, Vector]:
        """The states up to the prediction, and multipliers for each time's outputs and dynamics."""
        from . import kernels

        data, count = self._data, len(self._shifts)
        standard, prices = np.zeros_like(self.predicted), np.zeros((count, data.maps.shape[1]))
        given = data.maps, data.fading, self._shifts, self._links, self._gains
        step = partial(kernels.backwards, *given, standard, prices)
        _run(step, count, self._size, settings, back=True)
        return self.predicted + times_vectors(self._roots, standard), prices

    @property
    def objective(self) -> float:
        """The optimum of the QP, which is the sum of the squared standardised innovations."""
        return float(self._data.weights @ self._scores[:, 0])

    @property
    def log_likelihood(self) -> float:
        """The log density of each observation given those before it, summed."""
        return -0.5 * float(self._scores[:, :2].sum())

    @property
    def overdetermined(self) -> bool:
        """Whether some output was known exactly before it was observed."""
        return bool(self._scores[:, 2].any())

    @property
    def filtered(self) -> Vector:
        """The mean of each state, given the observations up to its own time."""
        return np.asarray(self.predicted[:-1] + times_vectors(self._roots[:-1], self._shifts))

    @cached_property
    def filter_gains(self) -> Vector:
        """J, by which an innovation moves the estimate."""
        return np.asarray(self._roots[:-1] @ self._gains[:, self._shifts.shape[1] : -1])

    @cached_property
    def predicted_covariances(self) -> Vector:
        """Before each time's observation, and for the prediction, which has not faded yet."""
        covariances = _squared(self._roots)
        covariances[-1] *= self._data.fading
        return covariances

    @cached_property
    def filtered_covariances(self) -> Vector:
        """After each time's observation."""
        return _squared(self._roots[:-1] @ self._links)

    @cached_property
    def smoothed_covariances(self) -> Vector:
        """The blocks on the diagonal of the inverse of half the QP's Hessian."""
        from . import kernels

        roots = np.empty_like(self._roots)
        roots[-1] = np.eye(roots.shape[1])
        step = partial(kernels.narrow, self._links, roots)
        _run(step, len(self._links), self._size, UNLIMITED, back=True)
        own = _squared(self._roots[:-1] @ roots[:-1])
        with np.errstate(all="ignore"):  # Of a time that has faded away, nothing is known.
            return np.where(own == 0, 0.0, own / self._data.weights[:, None, None])


def _squared(roots: Vector) -> Vector:
    return np.asarray(roots @ np.ascontiguousarray(roots.swapaxes(1, 2)))


def compile_riccati() -> None:
    """Compile or load the kernels of control, by running them over no time at all."""
    from . import kernels

    cube = np.ones((1, 1, 1))
    kernels.riccati(cube, cube, 1.0, cube, cube, 0, 0)
    kernels.follow(cube, cube, cube[0], 0, 0)


def compile_filter() -> None:
    """The same for the kernels of estimation."""
    from . import kernels

    cube, flat = np.ones((1, 1, 1)), np.ones((1, 1))
    kernels.forwards(cube, cube, flat, flat, 1.0, flat, cube, flat, cube, cube, flat, 0, 0)
    kernels.backwards(cube, 1.0, flat, cube, cube, flat, flat, 0, 0)
