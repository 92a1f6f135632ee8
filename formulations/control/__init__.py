"""Steering and observing a linear system: LQ control, the Kalman filter and smoother, and LQG."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .problem.kalman import Kalman
    from .problem.lqg import LQG
    from .problem.regulator import Regulator
    from .problem.steady import controllable, stationary
    from .result.estimates import Estimates
    from .result.feedback import Feedback
    from .result.plan import Plan, Policy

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
        "result.estimates": "Estimates",
        "problem.kalman": "Kalman",
        "problem.lqg": "LQG",
        "result.plan": "Plan Policy",
        "problem.regulator": "Regulator",
        "problem.steady": "controllable stationary",
        "result.feedback": "Feedback",
    },
)
