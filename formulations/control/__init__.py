"""Steering and observing a linear system: LQ control, the Kalman filter and smoother, and LQG."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .estimates import Estimates
    from .kalman import Kalman
    from .lqg import LQG
    from .plan import Plan, Policy
    from .regulator import Regulator
    from .steady import Feedback, controllable, stationary

__all__ = [
    "LQG",
    "Estimates",
    "Feedback",
    "Kalman",
    "Plan",
    "Policy",
    "Regulator",
    "controllable",
    "stationary",
]
__getattr__, __dir__ = on_first_use(
    globals(),
    {
        "estimates": "Estimates",
        "kalman": "Kalman",
        "lqg": "LQG",
        "plan": "Plan Policy",
        "regulator": "Regulator",
        "steady": "Feedback controllable stationary",
    },
)
