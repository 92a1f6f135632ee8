"""The highest Sharpe ratio (e - r) / sqrt(v), under every rule of the model as it was written.

The set e - r <= S sqrt(v) is convex in (v, e) and holds all portfolios, so the best one is optimal
for the risk tolerance t = v / (e - r), even under a cardinality limit. Only t has to be found.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from optik import UnsupportedError
from optik.extend import TOLERANCE, WITH_VALUES, Settings

from ..data.goals import MOST_RETURN, Goal
from ..result.portfolio import Portfolio

if TYPE_CHECKING:
    from .markowitz import Markowitz

NO_TANGENT = (
    "At a risk-free rate of {rate:.6g} the Sharpe ratio keeps rising as positions grow, so none is "
    "best. Bound the weights, or use a rate below the return of the least-variance portfolio."
)
RISKLESS = (
    "A portfolio without risk returns {gain:.6g}, more than the risk-free rate of {rate:.6g}, so "
    "the Sharpe ratio has no limit. Raise the rate; or, if there are fewer dates than assets, "
    "shrink the covariance."
)
# Dinkelbach's steps converge superlinearly, so a handful is usual.
MOST_STEPS = 30


def as_tangent(result: Portfolio, rate: float, ratio: float) -> Portfolio:
    """The result with its Sharpe ratio as the objective, if that reaches the `ratio` expected."""
    if result.has_values:
        result.risk_free_rate = rate
        result.objective = result.sharpe_ratio
        if not result.sharpe_ratio >= ratio * (1 - TOLERANCE):
            result.status = "feasible"
            result.message = result.message or f"A Sharpe ratio of {ratio:.10g} is possible."
    return result


def max_sharpe(problem: Markowitz, rate: float, solver: str, settings: Settings) -> Portfolio:
    """Find t on the exact frontier, or by steps if there is none, and solve there by `solver`."""
    try:
        frontier = problem.frontier(time_limit=settings.time_limit())
    except UnsupportedError:
        frontier = None
    if frontier is None or frontier._claim not in WITH_VALUES:
        found, final = _by_steps(problem, rate, solver, settings), False
    else:
        found, final = frontier.at(tangent_rate=rate), solver == "auto"
    if not found.has_values:
        return found
    goal = Goal("risk_tolerance", found.risk_tolerance or 0.0)
    if final or found.status == "feasible":
        problem._aim(goal)
        return found
    result = problem._solve(goal, solver, settings)
    return as_tangent(result, rate, found.sharpe_ratio)


def _by_steps(problem: Markowitz, rate: float, solver: str, settings: Settings) -> Portfolio:
    """Dinkelbach's method: maximise e - S sqrt(v), and set S to the ratio of the answer."""

    def solved(goal: Goal) -> Portfolio:
        result = problem._solve(goal, solver, settings)
        result.risk_free_rate = rate
        return result

    best = step = solved(MOST_RETURN)
    if not best.has_values:
        return best
    if best.expected_return <= rate:
        best.message = problem._reach(Goal("tangent_rate", rate), settings) or best.message
        return _without_values(best, "failed" if best.status == "feasible" else "infeasible")
    scale, settled = best.volatility, False
    for _ in range(MOST_STEPS):
        if best.volatility <= TOLERANCE * scale:
            best.message = RISKLESS.format(rate=rate, gain=best.expected_return)
            return _without_values(best, "unbounded")
        step = solved(Goal("price_of_risk", best.sharpe_ratio))
        if not step.has_values or step.status == "feasible":
            break
        gains = step.expected_return - rate > TOLERANCE * (best.expected_return - rate)
        settled = not gains or step.sharpe_ratio <= best.sharpe_ratio * (1 + 1e-9)
        if settled:
            break
        best = step
    best.objective = best.sharpe_ratio
    best.risk_tolerance = best.variance / (best.expected_return - rate)
    if not settled:
        best.status, best.verdict = "feasible", "feasibility"
        best.message = step.message or "The search for a higher Sharpe ratio was not finished."
    return best


def _without_values(result: Portfolio, status: str) -> Portfolio:
    result.status, result.verdict, result.objective = status, "unverified", None
    return result
