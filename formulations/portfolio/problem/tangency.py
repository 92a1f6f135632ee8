"""The highest Sharpe ratio (e - r) / sqrt(v), under every rule of the model as it was written.

The set e - r <= S sqrt(v) is convex in (v, e) and holds all portfolios, so the best one is optimal
for the risk tolerance t = v / (e - r), even under a cardinality limit. Only t has to be found.
"""

from __future__ import annotations

from optik import UnsupportedError
from optik.extend import TOLERANCE, WITH_VALUES, Claim, Settings

from ..data.goals import MOST_RETURN, RISKLESS, Goal
from ..result.portfolio import Portfolio
from .allocation import Allocation

# Dinkelbach's steps converge superlinearly, so a handful is usual.
MOST_STEPS = 30


def max_sharpe(problem: Allocation, rate: float, solver: str, settings: Settings) -> Portfolio:
    """Find t on the exact frontier, or by steps if there is none, and solve there by `solver`."""
    try:
        frontier = problem.frontier(time_limit=settings.time_limit())
    except UnsupportedError:
        frontier = None
    if frontier is None or frontier._curve.claim not in WITH_VALUES:
        found, final = _by_steps(problem, rate, solver, settings), False
    else:
        found, final = frontier.at(tangent_rate=rate), solver == "auto"
    if not found.has_values:
        return found
    goal = Goal("risk_tolerance", found.risk_tolerance or 0.0)
    if final or found.status == "feasible":
        problem._steering.aim(goal)
        return found
    result = problem._solve(goal, solver, settings)
    return result._as_tangent(rate, found.sharpe_ratio)


def _by_steps(problem: Allocation, rate: float, solver: str, settings: Settings) -> Portfolio:
    """Dinkelbach's method: maximise e - S sqrt(v), and set S to the ratio of the answer."""

    def solved(goal: Goal) -> Portfolio:
        result = problem._solve(goal, solver, settings)
        result.risk_free_rate = rate
        return result

    def refusal(claim: Claim, message: str) -> Portfolio:
        return problem._result._refusal(problem._measures, claim, best.solver, message)

    best = step = solved(MOST_RETURN)
    if not best.has_values:
        return best
    if best.expected_return <= rate:
        why = problem._reach(Goal("tangent_rate", rate), settings) or best.message
        return refusal(Claim.FAILED if best.status == "feasible" else Claim.INFEASIBLE, why)
    scale, settled = best.volatility, False
    for _ in range(MOST_STEPS):
        if best.volatility <= TOLERANCE * scale:
            return refusal(Claim.UNBOUNDED, RISKLESS.format(rate=rate, gain=best.expected_return))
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
    why = step.message or "The search for a higher Sharpe ratio was not finished."
    return best if settled else best._weakened(why)
