"""Control without a horizon: the stationary gain, controllability and stability."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Claim, certify_conditions

from ...common.arguments import number
from ..data.arrays import Axis
from ..data.definite import semidefinite
from ..data.systems import Plant, read_costs, read_dynamics
from ..methods import conditions, recursions
from ..methods.steady_state import by_doubling, polished, reaches_all
from ..result.feedback import Feedback


def stationary(
    transition: Any,
    control_effect: Any,
    state_cost: Any,
    control_cost: Any,
    *,
    cross_cost: Any = None,
    discount: float = 1.0,
) -> Feedback:
    """The limit of a `Regulator`'s feedback as its horizon grows, for constant data.

    Args:
        transition: A, in x(t+1) = A x + B u.
        control_effect: B.
        state_cost: Q, in a cost of x'Qx + 2x'Nu + u'Ru a period.
        control_cost: R, which must be positive definite.
        cross_cost: N.
        discount: What a unit of cost is worth one period earlier.

    Returns:
        The gain and the cost to go, checked against the algebraic Riccati equation.

    Examples:
        >>> from optik.formulations import control
        >>> control.stationary(1, 1, 1, 1).gain.to_numpy().round(6)
        array([[-0.618034]])
    """
    states, controls = Axis("state"), Axis("control")
    dynamics = read_dynamics(transition, control_effect, states, controls, None)
    Q = semidefinite(state_cost, "state_cost", states)
    costs = read_costs(Q, control_cost, cross_cost, states, controls, None)
    discount = number(discount, "discount", above=0, most=1)
    plant = Plant(states, controls, dynamics, costs, discount)
    limit = by_doubling(plant)
    if limit is None:
        raise DataError(
            "No feedback keeps the cost finite for ever: control_effect cannot reach a mode of "
            "transition that has a cost and does not decay. Add a control, lower the discount, or "
            "give a Regulator a horizon."
        )
    gain, to_go = polished(plant, limit)
    fixed = recursions.Law(gain[None], np.array([to_go, to_go]))
    residuals = conditions.of_law(plant, fixed, pd.Index(["any time"]))
    ruling = certify_conditions("doubling", Claim.OPTIMAL, np.trace(to_go).item(), residuals)
    return Feedback(ruling, plant, gain, to_go)


def controllable(transition: Any, control_effect: Any) -> bool:
    """Whether the controls can take any state to any other.

    Args:
        transition: A, in x(t+1) = A x + B u.
        control_effect: B.

    Returns:
        Whether [B, AB, A²B, ...] has full rank.

    Examples:
        >>> from optik.formulations import control
        >>> cart = [[1, 1], [0, 1]]
        >>> control.controllable(cart, [0, 1]), control.controllable(cart, [1, 0])
        (True, False)
    """
    states = Axis("state")
    dynamics = read_dynamics(transition, control_effect, states, Axis("control"), None)
    return reaches_all(*np.split(dynamics[0], [states.size], axis=1))
