"""`Regulator`: steering a linear system at the least quadratic cost."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError
from optik.extend import Claim, Settings, StoppedError, certify_conditions, check_elements, quoted

from ...common.arguments import number, whole
from .. import algebra
from ..data.arrays import Axis, in_time_order, vector
from ..data.definite import semidefinite
from ..data.systems import Bounds, Plant, Steering, named_for_time, read_costs, read_dynamics
from ..methods import conditions, recursions
from ..result.plan import Plan
from .dynamic import OVERFLOW, Dynamic, failure, of_steering


class Regulator(Dynamic[Plan]):
    """Linear-quadratic control: x(t+1) = A x + B u, at a cost of x'Qx + 2x'Nu + u'Ru a period.

    Each matrix may be labelled, and may vary with time. For Q and R a vector is the diagonal, and a
    number is that times the identity. The method "riccati" takes any problem without bounds.

    Args:
        transition: A.
        control_effect: B.
        state_cost: Q.
        control_cost: R, which must be positive definite.
        initial_state: x in the first period.
        periods: A count, or labels. The last period has no control.
        cross_cost: N.
        final_cost: The Q of the last period, if it has one of its own.
        discount: What a unit of cost is worth one period earlier.
        state_bounds: A pair (lower, upper), with None for an open side.
        control_bounds: The same for the controls.

    Examples:
        >>> from optik.formulations import control
        >>> plan = control.Regulator(1, 1, 1, 1, initial_state=2, periods=2).solve()
        >>> plan.status, plan.states[0].round(6).tolist()
        ('optimal', [2.0, 1.0])
    """

    _methods = ("riccati",)

    def __init__(
        self,
        transition: Any,
        control_effect: Any,
        state_cost: Any,
        control_cost: Any,
        *,
        initial_state: Any,
        periods: Any,
        cross_cost: Any = None,
        final_cost: Any = None,
        discount: float = 1.0,
        state_bounds: tuple[Any, Any] | None = None,
        control_bounds: tuple[Any, Any] | None = None,
    ) -> None:
        labels = _periods(periods)
        every, steps = Axis("period", labels), Axis("step", labels[:-1])
        states, controls = Axis("state"), Axis("control")
        dynamics = read_dynamics(transition, control_effect, states, controls, steps)
        Q = semidefinite(state_cost, "state_cost", states, every if final_cost is None else steps)
        if final_cost is None:
            Q, final = Q[: len(labels) - 1], Q[-1]
        else:
            final = semidefinite(final_cost, "final_cost", states)[0]
        costs = read_costs(Q, control_cost, cross_cost, states, controls, steps)
        discount = number(discount, "discount", above=0, most=1)
        self._data = Steering(
            Plant(states, controls, dynamics, costs, discount),
            labels,
            vector(initial_state, "initial_state", states)[0],
            final,
            _bounds(state_bounds, "state_bounds", states, every),
            _bounds(control_bounds, "control_bounds", controls, steps),
        )

    def _formulate(self) -> ok.Model:
        return algebra.steering(self._data)

    def _read(self, solution: ok.Solution) -> Plan:
        constrained = self._data.confined or self._edited
        outcome = of_steering(solution, constrained=constrained)
        path, no_law = Plan._path_in(solution), self._why_not("riccati")
        return Plan(outcome, self._data, path, no_law=no_law, model=self.model)

    def _obstacle(self, method: str) -> str | None:
        return "with bounds the best control is not linear" if self._data.bounded else None

    def _prepare(self, method: str) -> None:
        recursions.compile_riccati()

    @np.errstate(all="ignore")
    def _run(self, method: str, settings: Settings) -> Plan:
        data = self._data
        try:
            law = recursions.riccati(data.plant, data.final_cost, len(data.periods) - 1, settings)
            x, u = recursions.follow(data, law, settings)
        except StoppedError:
            return Plan(failure(method, settings.stop_reason()), data)
        cost = float(data.start @ law.to_go[0] @ data.start)
        if not all(np.isfinite(part).all() for part in (cost, law.to_go, x)):
            return Plan(failure(method, OVERFLOW), data)
        residuals = conditions.of_law(data.plant, law, data.periods)
        residuals += conditions.of_path(data, x, u, cost)
        return Plan(certify_conditions(method, Claim.OPTIMAL, cost, residuals), data, (x, u), law)


def _periods(periods: Any) -> pd.Index:
    if isinstance(periods, str) or not np.iterable(periods):
        count = whole(periods, "periods", least=2)
        check_elements(count, "The periods")
        return pd.RangeIndex(count, name="time")
    labels = periods if isinstance(periods, pd.Index) else pd.Index(list(periods))
    if len(labels) < 2:
        raise DataError("periods needs two labels or more: the last period has no control.")
    return named_for_time(in_time_order(labels, "periods"))


def _opened(side: Any, absent: float) -> Any:
    """One side of the bounds, with an infinity for each None."""
    if isinstance(side, dict):
        return {label: _opened(own, absent) for label, own in side.items()}
    if isinstance(side, list | tuple):
        return [_opened(own, absent) for own in side]
    return absent if side is None else side


def _bounds(pair: Any, name: str, along: Axis, times: Axis) -> Bounds:
    pair = (None, None) if pair is None else pair
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise DataError(f"{name} must be a pair (lower, upper), with None for an open side.")
    if all(isinstance(side, tuple) and len(side) == 2 for side in pair):
        raise DataError(
            f"{name} looks like a pair for each {along.noun}. Give all the lower bounds and then "
            "all the upper ones, as in ([-1, 0], [1, 2])."
        )
    lower, upper = (
        vector(_opened(side, absent), f"{name}[{n}]", along, times, infinite=True)
        for n, (side, absent) in enumerate(zip(pair, (-np.inf, np.inf), strict=True))
    )
    low, high = np.broadcast_arrays(lower, upper)
    for t, own in np.argwhere((low > high) | (low == np.inf) | (high == -np.inf))[:1]:
        when = f" at {quoted(times.index[t])}" if len(low) > 1 else ""
        raise DataError(
            f"{name} leaves no room for {along.noun} {quoted(along.index[own])}{when}: from "
            f"{low[t, own]:g} to {high[t, own]:g}. The lower bound comes first."
        )
    return lower, upper
