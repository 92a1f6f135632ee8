"""`Goal`: which portfolio is asked for, and why there may be none."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from optik import DataError
from optik.extend import Settings, listed, settings_for, suggestion

from ...common.arguments import number

SETTINGS = ("time_limit", "tolerance", "gap", "verbose", "options")
NOT_NEGATIVE = ("risk_tolerance", "max_variance", "max_volatility")
NO_TANGENT = (
    "At a risk-free rate of {rate:.6g} the Sharpe ratio keeps rising as positions grow, so none is "
    "best. Bound the weights, or use a rate below the return of the least-variance portfolio."
)
RISKLESS = (
    "A portfolio without risk returns {gain:.6g}, more than the risk-free rate of {rate:.6g}, so "
    "the Sharpe ratio has no limit. Raise the rate; or, if there are fewer dates than assets, "
    "shrink the covariance."
)


class Goal(NamedTuple):
    """A keyword of `solve` or `at` with its number, or one of the constants below."""

    kind: str
    value: float = 0.0
    skewness: float = 0.0
    """The reward for the third moment, in a problem that knows it."""


def targets(
    *,
    risk_tolerance: float | None = None,
    target_return: float | None = None,
    max_variance: float | None = None,
    max_volatility: float | None = None,
    max_risk: float | None = None,
) -> None:
    """The keywords that choose a point of a frontier."""


TARGETS = tuple(targets.__kwdefaults__ or ())
LEAST_RISK = Goal("least_risk")
MOST_RETURN = Goal("most_return")
OWN_OBJECTIVE = Goal("own")


def settings_from(keywords: Mapping[str, Any]) -> Settings:
    """The keywords of `Model.solve`, as one deadline for all the solves behind an answer."""
    for name in keywords.keys() - {*SETTINGS}:
        hint = suggestion(name, [*TARGETS, *SETTINGS])
        raise DataError(f"This problem's solve takes no '{name}'.{hint}")
    given: dict[str, Any] = {"time_limit": None, **keywords}
    return settings_for(**given)


def goal_from(**given: float | None) -> Goal | None:
    """The goal that at most one keyword argument sets."""
    chosen = {name: value for name, value in given.items() if value is not None}
    if len(chosen) > 1:
        raise DataError(f"{' and '.join(chosen)} each choose a portfolio. Give only one of them.")
    for name, value in chosen.items():
        value = number(value, name, least=0 if name in NOT_NEGATIVE else None)
        if name in ("max_variance", "max_volatility"):
            return Goal("max_risk", value if name == "max_variance" else value**2)
        return Goal(name, value)
    return None


def required_goal(target: Mapping[str, Any], **others: float | None) -> Goal:
    """The goal that exactly one keyword sets: one of `TARGETS`, or one of the `others`."""
    known = [*TARGETS, *others]
    unknown = [name for name in target if name not in known]
    goal = None if unknown else goal_from(**target, **others)
    if goal is None:
        hint = suggestion(unknown[0], known) if unknown else ""
        raise DataError(f"Choose the portfolio by one of {listed(known, len(known))}.{hint}")
    return goal


def unreachable(goal: Goal, risk: str, least: tuple[float, float], most_return: float) -> str:
    """Why a target cannot be met, given the return and risk of the least risky portfolio."""
    if goal.kind == "max_risk":
        also = f" (volatility {least[1] ** 0.5:.10g})" if risk == "variance" else ""
        return (
            f"A {risk} of {goal.value:.10g} is out of reach: under these rules it is at least "
            f"{least[1]:.10g}{also}."
        )
    reach = f"efficient portfolios return from {least[0]:.10g} to {most_return:.10g}"
    if goal.kind == "tangent_rate":
        return f"No portfolio returns more than the risk-free rate of {goal.value:.10g}: {reach}."
    return f"A return of {goal.value:.10g} is out of reach: {reach}."
