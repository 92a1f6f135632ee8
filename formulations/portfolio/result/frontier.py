"""`Frontier`: every efficient portfolio of a problem, from one traced path."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from optik import CrossCheck, DataError, Path, Solution
from optik.extend import (
    DEFAULT_BUDGET,
    WITH_VALUES,
    Claim,
    Drawing,
    Opinion,
    Result,
    Vector,
    capitalised,
    solve_again,
)

from ...common.arguments import number
from ..data.goals import NO_TANGENT, RISKLESS, Goal, required_goal, targets, unreachable
from ..data.keywords import with_keywords_of
from ..methods.curve import Curve, Spot
from ..methods.dents import DentedCurve, corner_meeting
from ..methods.steering import Steering
from ..plots import draw_composition, draw_frontier, sampled
from . import pieces as listing
from .calculator import evaluated
from .capital_line import CapitalLine
from .portfolio import Portfolio

UNBOUNDED = "Some mix of assets gains without risk and without limit. Bound the weights."
CROSS_CHECKED = 3


class Frontier(Result):
    """The exact solution for every risk tolerance. Later changes to the model do not affect it.

    Each portfolio that `at` returns is certified. So are points all along the frontier, when its
    `status` or `verdict` is first read or it is printed. It has no single `objective`.

    Attributes:
        path: The model's own path in the risk tolerance, which gives duals and any expression.

    Examples:
        >>> from optik.formulations import portfolio
        >>> problem = portfolio.Markowitz({"bonds": 0.04, "shares": 0.1}, np.diag([0.01, 0.04]))
        >>> frontier = problem.frontier()
        >>> frontier.corners["expected_return"].round(3).tolist()
        [0.1, 0.052]
        >>> frontier.at(target_return=0.07).weights.round(3).tolist()
        [0.5, 0.5]
    """

    title = "Efficient frontier"

    def __init__(
        self,
        problem: Steering,
        path: Path,
        time_limit: float | None = None,
        kind: type[Portfolio] = Portfolio,
        infeasible: Solution | None = None,
    ) -> None:
        self.path, algebra = path, problem.algebra
        self._measures, self._weights, self._result = algebra.measures, algebra.weights, kind
        self._sign = 1.0 if problem.model.sense == "minimize" else -1.0
        self._discrete = path.is_discrete
        jumping = self._discrete or self._measures.other_risk is not None
        self._curve = Curve(path, algebra.expected_return, algebra.risk, may_jump=jumping)
        # No risk tolerance reaches the points inside a jump, so they need the problem again.
        self._problem = copy.deepcopy(problem) if jumping else None
        # After Ctrl-C there was no limit, but the user would wait no longer than this.
        self._time_limit = path.seconds if path.status == "feasible" else time_limit
        self._evaluated: pd.DataFrame | None = None
        super().__init__(infeasible or self._curve.ruling, problem.model)
        self.objective, self.solver = None, path.solver
        self.message = (
            UNBOUNDED if self._curve.claim == "unbounded" else (infeasible or path).message
        )

    def _require_values(self) -> None:
        """Go by the claim, so that reading corners does not wait for certificates."""
        if self._curve.claim not in WITH_VALUES:
            super()._require_values()

    def _why(self) -> str:
        rejected = (own.message for own in self._curve.samples if not own.has_values)
        return next(rejected, super()._why())

    @with_keywords_of(targets)
    def at(
        self,
        *,
        tangent_rate: float | None = None,
        corner: float | None = None,
        **target: float | None,
    ) -> Portfolio:
        """The efficient portfolio that one keyword chooses.

        Args:
            tangent_rate: The highest Sharpe ratio over this rate.
            corner: k + l lies the fraction l of the way from corner k to the next.
            **target: `risk_tolerance`, `target_return`, `max_variance`, `max_volatility` or
                `max_risk`, as in `Markowitz.solve`.

        Returns:
            The certified portfolio. A target out of reach gives an infeasible result, which says
            what can be reached.
        """
        self._require_values()
        goal = required_goal(target, tangent_rate=tangent_rate, corner=corner)
        by_variance = goal.kind == "tangent_rate" or any(
            target.get(name) is not None for name in ("max_variance", "max_volatility")
        )
        if by_variance and self._measures.other_risk is not None:
            raise DataError(f"This frontier is in {self._measures.risk_name}. Use max_risk.")
        if goal.kind == "tangent_rate":
            return self._tangent(goal)
        if goal.kind == "corner":
            return self._at_corner(goal.value)
        if goal.kind != "risk_tolerance":
            return self._at_target(goal)
        spot = self._curve.at_tolerance(goal.value)
        return self._refusal(Claim.FAILED, self.message) if spot is None else self._portfolio(spot)

    @cached_property
    def corners(self) -> pd.DataFrame:
        """A row per corner portfolio, numbered from 1 at the top return, with its figures."""
        self._require_values()
        return listing.corner_figures(self._curve, self._measures, self._weights)

    @cached_property
    def weights(self) -> pd.DataFrame:
        """The weights of the corner portfolios, a row for each."""
        self._require_values()
        values = self._curve.values(self._weights, *self._curve.corners)
        numbers = pd.RangeIndex(1, len(values) + 1, name="corner")
        return pd.DataFrame(values, numbers, self._measures.assets, copy=False)

    @cached_property
    def pieces(self) -> pd.DataFrame:
        """A row per interval of risk tolerance, with its status, held assets and weights."""
        self._require_values()
        return listing.piece_table(self._curve, self._measures, self._weights)

    @property
    def return_path(self) -> Path:
        """Under counts or floors, the model's path in the target return, traced on first use.

        It has the dents and gaps that no risk tolerance reaches.
        """
        self._require_values()
        if not self._discrete:
            raise DataError("Without max_assets or min_weight, `path` has the whole frontier.")
        return self._dented.path

    @cached_property
    def _dented(self) -> DentedCurve:
        assert self._problem is not None
        least = float(self._curve.returns[0, 0])
        return DentedCurve(self._problem, least, self.solver, self._time_limit)

    def evaluate(self, portfolios: Any) -> pd.DataFrame:
        """The problem's `evaluate`, and what the frontier offers at the same risk or return.

        Args:
            portfolios: Weights by asset, a dict of such portfolios, or a table with a column for
                each.

        Returns:
            A row per portfolio.
        """
        self._require_values()
        table = evaluated(
            portfolios, self._measures, self._curve.solution(self._curve.spread(1)[0])
        )
        risks = table["variance" if self._measures.other_risk is None else "risk"]
        shown = "volatility" if self._measures.other_risk is None else "risk"
        better = [self.at(max_risk=risk) for risk in risks]
        safer = [self.at(target_return=target) for target in table["expected_return"]]
        table["efficient_return"] = [_figure(own, "expected_return") for own in better]
        table[f"efficient_{shown}"] = [_figure(own, shown) for own in safer]
        return table

    def beside(self, portfolios: Any) -> Frontier:
        """This frontier with some portfolios evaluated in its tables and marked on its plot.

        Args:
            portfolios: As for `evaluate`.

        Returns:
            A copy, which leaves this frontier as it is.
        """
        marked = copy.copy(self)
        marked._evaluated = self.evaluate(portfolios)
        return marked

    def with_cash(self, lending_rate: float, borrowing_rate: float | None = None) -> CapitalLine:
        """The frontier when money can be lent, and borrowed at the same rate or a higher one.

        Args:
            lending_rate: What cash earns.
            borrowing_rate: By default the same. Infinity forbids borrowing.

        Returns:
            Tobin's line, or Brennan's two.
        """
        self._require_values()
        return CapitalLine(self, lending_rate, borrowing_rate)

    def crosscheck(
        self, solvers: Iterable[str] | None = None, *, time_limit: float | None = DEFAULT_BUDGET
    ) -> CrossCheck:
        """Solve afresh at a few risk tolerances, and compare with the frontier.

        Args:
            solvers: Their names, by default all that fit.
            time_limit: The seconds for each solve.

        Returns:
            The first comparison that fails, or else the last.
        """
        self._require_values()
        solvers = solvers if solvers is None or isinstance(solvers, str) else list(solvers)
        for spot in self._curve.spread(CROSS_CHECKED + 1)[1:] or self._curve.spread(1):
            solution = self._curve.solution(spot)
            fresh = solve_again(solution, solvers, time_limit)
            traced = replace(Opinion.of(solution), solver="frontier")
            traced = replace(traced, note=f"at risk tolerance {spot.tolerance:.6g}")
            check = CrossCheck([traced, *fresh], self._sign)
            if not check.agree:
                break
        return self._measures.estimates._joined(check, time_limit)

    def _read(self, solution: Solution) -> Portfolio:
        return self._result._read(self._measures, solution, None)

    def _portfolio(self, spot: Spot) -> Portfolio:
        """The certified portfolio at a spot, with the objective of its risk tolerance."""
        result = self._read(self._curve.solution(spot))
        result._algebra, result.risk_tolerance = self._algebra, spot.tolerance
        result.position, result.corner = listing.position(self._curve, spot)
        return result

    def _refusal(self, claim: Claim, message: str) -> Portfolio:
        return self._result._refusal(self._measures, claim, self.solver, message)

    def _unfinished(self, reason: str) -> Portfolio:
        return self._refusal(Claim.FAILED, f"The frontier is unfinished: {reason}")

    def _out_of_reach(self, goal: Goal) -> Portfolio:
        if self._curve.claim != "optimal":
            return self._unfinished(self.message)
        curve = self._curve
        least = float(curve.returns[0, 0]), float(curve.risks[0, 0])
        why = unreachable(goal, self._measures.risk_name, least, curve.most_return)
        result = self._refusal(Claim.INFEASIBLE, why)
        result.position = "input too low" if goal.kind == "max_risk" else "input too high"
        return result

    def _at_target(self, goal: Goal) -> Portfolio:
        """The portfolio for a target return or a cap on risk."""
        curve, by_return = self._curve, goal.kind == "target_return"
        spot = curve.at_return(goal.value) if by_return else curve.at_risk(goal.value)
        if spot is None:
            beyond = goal.value > curve.most_return if by_return else goal.value < curve.risks[0, 0]
            return self._out_of_reach(goal) if beyond else self._inside_jump(goal)
        result = self._portfolio(spot)
        if result.has_values:
            result.objective = result.risk if by_return else result.expected_return
            if by_return and goal.value < curve.returns[0, 0] - curve.noise:
                result.position = "input too low"
            if not by_return and not curve.endless and goal.value > curve.risks.max() * (1 + 1e-9):
                result.position = "input too high"
        return result

    def _inside_jump(self, goal: Goal) -> Portfolio:
        if self._problem is None:
            return self._unfinished(self.message)
        if self._discrete:
            result = self._in_dent(goal)
        else:
            self._problem.aim(goal)
            model = self._problem.model
            result = self._result._read(self._measures, model.solve(), model)
        result.position = "between"
        return result

    def _in_dent(self, goal: Goal) -> Portfolio:
        dented, by_return = self._dented, goal.kind == "target_return"
        solution = dented.solution(goal)
        found = [] if solution is None else [self._read(solution)]
        proved = dented.path.status == "optimal" or (
            by_return and bool(found) and found[0].status == "optimal"
        )
        if not proved:  # A corner beside the dent may be better than what that search reached.
            found += map(self._portfolio, corner_meeting(self._curve, goal))
        valued = [own for own in found if own.has_values]
        if not valued:
            return found[0] if found else self._unfinished(dented.path.message)
        result = min(valued, key=lambda own: own.risk if by_return else -own.expected_return)
        result.objective = result.risk if by_return else result.expected_return
        return result if proved else result._weakened(dented.path.message)

    def _at_corner(self, corner: float) -> Portfolio:
        pieces, tolerances = self._curve.corners
        whole, fraction = divmod(number(corner, "corner", least=1, most=len(pieces)) - 1, 1)
        upper = int(whole)
        if not fraction:
            return self._portfolio(Spot(int(pieces[upper]), float(tolerances[upper])))
        shares, pair = np.array([1 - fraction, fraction]), slice(upper, upper + 2)
        lower = int(pieces[upper + 1])
        if lower != pieces[upper] and self._curve.jumps[lower]:
            returns = self._curve.point(pieces[pair], tolerances[pair])[0]
            return self._at_target(Goal("target_return", float(shares @ returns)))
        return self._portfolio(Spot(lower, float(shares @ tolerances[pair])))

    def _tangent(self, goal: Goal) -> Portfolio:
        curve, found = self._curve, self._curve.tangent(goal.value)
        if curve.outruns(goal.value) and (found is None or found[1] ** 2 < curve.slopes[-1]):
            return self._refusal(Claim.UNBOUNDED, NO_TANGENT.format(rate=goal.value))
        if found is None:
            return self._out_of_reach(goal)
        spot, ratio = found
        if math.isinf(ratio):
            gain = float(curve.point(*spot)[0])
            return self._refusal(Claim.UNBOUNDED, RISKLESS.format(rate=goal.value, gain=gain))
        result = self._portfolio(spot)._as_tangent(goal.value, ratio)
        return result._weakened(self.message) if curve.claim == "feasible" else result

    def _outline(self) -> tuple[Vector, Vector]:
        """Returns and risks to draw the curve through, with NaN where it breaks."""
        dented = self._discrete and self._curve.claim == "optimal" and self._curve.jumps.any()
        if dented and self._dented.path.status == "optimal":
            return self._dented.outline(np.nanmax(sampled(self._curve, joined=True)[0]))
        return sampled(self._curve, joined=not self._discrete)

    def _headline(self) -> dict[str, Any]:
        curve, name = self._curve, self._measures.risk_name
        risks = [curve.risks[0, 0], math.inf if curve.endless else curve.risks[1, -1]]
        if name == "variance":
            name, risks = "volatility", [max(risk, 0.0) ** 0.5 for risk in risks]
        figures = {
            "Expected return": f"{curve.returns[0, 0]:.6g} to {curve.most_return:.6g}",
            capitalised(name): f"{risks[0]:.6g} to {risks[1]:.6g}",
            "Corners": len(curve.corners[0]),
            "Certified": f"at {len(self._curve.samples)} risk tolerances",
            "Conventions": "; ".join(self._measures.estimates.conventions),
        }
        if self._evaluated is not None:
            figures |= listing.verdicts(self._evaluated, name)
        return {key: value for key, value in figures.items() if value}

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"pieces": listing.readable(self.pieces)} if self._discrete else {}
        tables["corners"] = listing.with_weights(self.corners, self.weights)
        if self._evaluated is not None:
            tables["evaluated"] = listing.readable(self._evaluated)
        return tables

    def _drawings(self) -> dict[str, Drawing]:
        def frontier(figure: Any) -> None:
            corners = self._curve.point(*self._curve.corners)
            draw_frontier(figure, self._measures, self._outline(), corners, self._evaluated)

        shown = self._curve, self._weights, self._measures.assets, self._discrete
        return {"frontier": frontier, "weights": lambda figure: draw_composition(figure, *shown)}

    def _fields(self) -> dict[str, Any]:
        fields = {
            "pieces": self.pieces.to_dict("records"),
            "risk_measure": self._measures.risk_name,
            "conventions": self._measures.estimates.conventions,
        }
        if self._evaluated is not None:
            fields["evaluated"] = self._evaluated.to_dict("index")
        return fields


def _figure(result: Portfolio, name: str) -> float:
    return float(getattr(result, name)) if result.has_values else math.nan
