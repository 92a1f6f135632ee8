"""The true frontier under counts and floors: least risk for every target return R.

A risk tolerance reaches only the points on the convex hull of the frontier. The rest are found by
tracing `minimise risk with return >= R` over R. That risk never falls as R rises, and may jump.
"""

from __future__ import annotations

import math

import numpy as np

from optik import Solution
from optik.extend import WITH_VALUES, Vector

from ..data.goals import Goal
from .curve import CURVE_POINTS, ROUNDING, Curve, Spot
from .steering import Steering


class DentedCurve:
    """The pieces that have a portfolio, on each of which the risk is a parabola in R."""

    def __init__(
        self, steering: Steering, least: float, solver: str, time_limit: float | None
    ) -> None:
        self._algebra, goal = steering.algebra, Goal("target_return", least)
        with steering.aiming(goal) as model:
            self.path = model.trace(
                goal.kind, least, math.inf, solver=solver, time_limit=time_limit
            )
        pieces = self.path.pieces
        self._numbers = np.flatnonzero([piece.status in WITH_VALUES for piece in pieces])
        self._lows = np.array([pieces[number].low for number in self._numbers])
        self._highs = np.array([pieces[number].high for number in self._numbers])

    def solution(self, goal: Goal) -> Solution | None:
        """The certified solution for a target return or a cap on risk, if one is known."""
        if goal.kind == "target_return":
            return self.path.at(goal.value) if goal.value >= self.path.low else None
        ends = np.where(np.isfinite(self._highs), self._highs, 2 * np.abs(self._lows) + 1)
        start, middle, end = self._figures(np.linspace(self._lows, ends, 3).T)[1].T
        within = np.flatnonzero(start <= goal.value * (1 + ROUNDING))
        if not len(within):
            return None
        last = within[-1]
        target, room = ends[last], max(goal.value - start[last], 0.0)
        if end[last] > goal.value * (1 + ROUNDING) or np.isinf(self._highs[last]):
            bend = 2 * (start[last] + end[last]) - 4 * middle[last]
            slope = end[last] - start[last] - bend
            share = room and 2 * room / (slope + math.sqrt(max(slope**2 + 4 * bend * room, 0.0)))
            target = self._lows[last] + share * (ends[last] - self._lows[last])
        return self.path.at(float(min(target, self._highs[last])), piece=int(self._numbers[last]))

    def outline(self, top: float) -> tuple[Vector, Vector]:
        """Returns and risks to draw, with NaN at each gap. An endless piece ends at `top`."""
        ends = np.where(np.isfinite(self._highs), self._highs, np.maximum(top, self._lows))
        count = max(3, CURVE_POINTS // max(len(ends), 1))
        starts = self._lows + 1e-8 * (ends - self._lows)  # At a jump, the piece before is better.
        points = np.array(self._figures(np.linspace(starts, ends, count).T))
        noise = 1e-7 * np.abs(points).max(axis=(1, 2), initial=0.0)[:, None]
        parts = [np.empty((2, 0))]
        for piece in points.transpose(1, 0, 2):
            if parts[-1].size and (np.abs(piece[:, :1] - parts[-1][:, -1:]) > noise).any():
                parts.append(np.full((2, 1), np.nan))
            resting = (np.abs(piece - piece[:, :1]) <= noise).all()
            parts.append(piece[:, :1] if resting else piece)
        returns, risks = np.hstack(parts)
        return returns, risks

    def _figures(self, targets: Vector) -> tuple[Vector, Vector]:
        """The returns and risks at some targets, given with a row for each piece."""
        pieces = self._numbers.repeat(targets.shape[1])
        returns, risks = (
            self.path.values(own, targets.ravel(), piece=pieces).to_numpy().reshape(targets.shape)
            for own in (self._algebra.expected_return, self._algebra.risk)
        )
        return returns, risks


def corner_meeting(curve: Curve, goal: Goal) -> list[Spot]:
    """The best corner that meets a target return or a cap on risk, if any does."""
    pieces, tolerances = curve.corners
    returns, risks = curve.point(pieces, tolerances)
    by_return = goal.kind == "target_return"
    meeting = np.flatnonzero(returns >= goal.value if by_return else risks <= goal.value)
    best = meeting[np.argsort((risks if by_return else -returns)[meeting])[:1]]
    return [Spot(int(pieces[own]), float(tolerances[own])) for own in best]
