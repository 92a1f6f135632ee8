"""`LQG`: steering a noisy system that is seen only through noisy measurements."""

from __future__ import annotations

import math
from copy import copy
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

import optik as ok
from optik import DataError
from optik.extend import (
    Claim,
    Ruling,
    Settings,
    StoppedError,
    Vector,
    certify_conditions,
    check_elements,
    counted,
)

from ...common.arguments import whole
from .. import algebra
from ..data.arrays import Axis, matrix, side_by_side
from ..data.definite import semidefinite
from ..data.systems import Tracking, read_noise
from ..methods import conditions, recursions
from ..methods.noise import Noise
from ..result.plan import Policy
from .dynamic import OVERFLOW, Dynamic, failure, of_steering
from .regulator import Regulator

# Unless told, a simulation takes about this many steps over all its runs, within these limits.
STEPS, FEWEST_RUNS, MOST_RUNS = 2_000_000, 100, 100_000


class LQG(Dynamic[Policy]):
    """A `Regulator` whose dynamics gain noise v, and whose state is seen as y = C x + w.

    Each control is chosen after its period's measurement. The model is the QP of the expected path,
    plus what noise costs. The methods are "riccati", and "simulation" with the options `runs` and
    `seed`.

    Args:
        regulator: The system and its costs, without bounds. Its initial state is now a mean.
        measurement: C.
        process_noise: The covariance of v.
        measurement_noise: The covariance of w.
        initial_covariance: The covariance of the initial state.

    Examples:
        >>> from optik.formulations import control
        >>> regulator = control.Regulator(1, 1, 1, 1, initial_state=2, periods=2)
        >>> round(control.LQG(regulator, 1, 1, 1, initial_covariance=1).solve().objective, 6)
        8.75
    """

    _methods = ("riccati", "simulation")
    _options = MappingProxyType({"simulation": ("runs", "seed")})

    def __init__(
        self,
        regulator: Regulator,
        measurement: Any,
        process_noise: Any,
        measurement_noise: Any,
        *,
        initial_covariance: Any,
    ) -> None:
        if not isinstance(regulator, Regulator):
            raise DataError(f"regulator must be a Regulator, not a {type(regulator).__name__}.")
        if regulator._data.bounded or regulator._edited:
            raise DataError(
                "regulator has bounds or rules of its own, and under noise no linear feedback can "
                "keep to them. Leave them out, or put them on the expected path in LQG's .model."
            )
        self._data = data = regulator._data
        times, n = data.periods[:-1], data.plant.states.size
        steps, states, outputs = Axis("step", times), copy(data.plant.states), Axis("output")
        C = matrix(measurement, "measurement", outputs, states, steps)
        noise = read_noise(process_noise, measurement_noise, None, states, outputs, steps)
        covariance = semidefinite(initial_covariance, "initial_covariance", states)[0]
        # The filter's gains and errors do not depend on what is observed, so zeros will do.
        self._tracking = Tracking(
            times,
            data.plant.states.index,
            outputs.index,
            observations=np.zeros((len(times), outputs.size)),
            maps=side_by_side(C, data.plant.dynamics[:, :, :n], axis=1),
            drift=np.zeros((len(times), n)),
            noise=noise,
            mean=np.zeros(n),
            covariance=covariance,
        )

    @cached_property
    def _noise(self) -> Noise:
        return Noise(self._data, self._tracking, recursions.UNLIMITED)

    def _formulate(self) -> ok.Model:
        with np.errstate(all="ignore"):
            cost = sum(self._noise.costs.values())
        if not math.isfinite(cost):
            raise DataError(f"There is no model, since {OVERFLOW}.")
        return algebra.steering(self._data, cost)

    def _read(self, solution: ok.Solution) -> Policy:
        outcome = of_steering(solution, constrained=self._edited)
        return Policy(outcome, self._data, Policy._path_in(solution), self._noise, model=self.model)

    def _prepare(self, method: str) -> None:
        recursions.compile_riccati()
        recursions.compile_filter()

    @np.errstate(all="ignore")
    def _run(self, method: str, settings: Settings) -> Policy:
        data, sampling = self._data, self._sampling(settings)
        try:
            noise = Noise(data, self._tracking, settings)
            path = recursions.follow(data, noise.law, settings)
        except StoppedError:
            return Policy(failure(method, settings.stop_reason()), data)
        least = float(data.start @ noise.law.to_go[0] @ data.start)
        cost = least + sum(noise.costs.values())
        if not (math.isfinite(cost) and np.isfinite(path[0]).all()):
            return Policy(failure(method, OVERFLOW), data)
        if method == "simulation":
            costs = noise.simulate(*sampling, settings)
            if not len(costs):
                return Policy(failure(method, settings.stop_reason()), data)
            error = float(costs.std(ddof=1)) / math.sqrt(len(costs))
            return Policy(_sampled(costs, sampling[0]), data, path, noise, error)
        residuals = conditions.of_law(data.plant, noise.law, data.periods)
        residuals += conditions.of_path(data, *path, least)
        residuals += conditions.of_filter(self._tracking, noise.sweep)
        return Policy(certify_conditions(method, Claim.OPTIMAL, cost, residuals), data, path, noise)

    def _sampling(self, settings: Settings) -> tuple[int, int]:
        """The number of runs and the seed."""
        options = settings.options
        usual = min(max(STEPS // len(self._tracking.times), FEWEST_RUNS), MOST_RUNS)
        runs = whole(options.get("runs", usual), "runs", least=2)
        check_elements(runs, "The costs of the runs")
        return runs, whole(options.get("seed", 0), "seed", least=0)


def _sampled(costs: Vector, runs: int) -> Ruling:
    """A simulation shows what the feedback costs, and not that none is cheaper."""
    count = counted(len(costs), "run") + (f" of the {runs:,} asked for" * (len(costs) < runs))
    mean = float(costs.mean())
    return certify_conditions("simulation", Claim.LIMIT, mean, message=f"the mean of {count}")
