"""`Curve`: return and risk along a path in the risk tolerance t, and the t of a given point.

On a piece the weights are affine in t, so the return is e = a + b t. Optimality makes dv = 2 t de,
so the variance is v = c + b t^2. Under a linear measure of risk b is zero: the portfolio rests on
each piece, and jumps between them.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from optik import Expression, Path, Solution
from optik.extend import WITH_VALUES, Indices, Mask, Ruling, Vector, certify_path

# Figures closer than this, relative to the largest on the curve, differ by rounding.
ROUNDING = 1e-11
CERTIFIED = 40
CURVE_POINTS = 600


class Spot(NamedTuple):
    """A risk tolerance on a piece of the curve."""

    piece: int
    tolerance: float


class Curve:
    """The pieces of a path that have a portfolio. `starts` and `ends` are values of t.

    A last piece without end is given one, and `endless` says whether it moves on beyond that.
    """

    def __init__(
        self, path: Path, expected_return: Expression, risk: Expression, *, may_jump: bool
    ) -> None:
        self.path, self._return, self._risk = path, expected_return, risk
        self._may_jump = may_jump
        self.claim = certify_path(path, []).status
        """The status that the path has unless a point on it fails its certificate."""
        solved = [piece.status in WITH_VALUES for piece in path.pieces]
        self.numbers: Indices = np.flatnonzero(solved)
        """Where each piece is among the path's."""
        self.pieces = [path.pieces[number] for number in self.numbers]
        self.starts = np.array([piece.low for piece in self.pieces])
        self.highs = np.array([piece.high for piece in self.pieces])
        far = np.where(self.starts > 0, 2 * self.starts, 1.0)
        self.ends: Vector = np.where(np.isfinite(self.highs), self.highs, far)

    def spread(self, count: int) -> list[Spot]:
        """The start, and the middles of some pieces up to the last."""
        pieces = np.unique(np.linspace(0, len(self.pieces) - 1, count).round()[1:].astype(int))
        middles = [Spot(own, (self.starts[own] + self.ends[own]) / 2) for own in pieces]
        return [Spot(0, self.starts[0]), *middles]

    def solution(self, spot: Spot) -> Solution:
        """The certified solution at a spot."""
        return self.path.at(float(spot.tolerance), piece=int(self.numbers[spot.piece]))

    @cached_property
    def samples(self) -> list[Solution]:
        """Certified solutions all along the curve."""
        spots = self.spread(CERTIFIED) if self.claim in WITH_VALUES else []
        return [self.solution(spot) for spot in spots]

    def ruling(self) -> Ruling:
        """The status of the whole curve."""
        return certify_path(self.path, self.samples)

    def values(self, expression: Any, pieces: Indices, tolerances: Vector) -> Vector:
        """An expression at some spots, a row for each."""
        return np.asarray(self.path.values(expression, tolerances, piece=self.numbers[pieces]))

    def _at_both_ends(self, expression: Expression) -> Vector:
        pieces = np.tile(np.arange(len(self.pieces)), 2)
        return self.values(expression, pieces, np.append(self.starts, self.ends)).reshape(2, -1)

    @cached_property
    def returns(self) -> Vector:
        """A row for the start of each piece, and a row for its end."""
        return self._at_both_ends(self._return)

    @cached_property
    def risks(self) -> Vector:
        """A row for the start of each piece, and a row for its end."""
        return self._at_both_ends(self._risk)

    @cached_property
    def noise(self) -> float:
        """The least difference in return that means anything."""
        return ROUNDING * float(np.abs(self.returns).max())

    @cached_property
    def moving(self) -> Mask:
        """On which pieces the return rises."""
        return np.asarray(self.returns[1] - self.returns[0] > self.noise)

    @cached_property
    def jumps(self) -> Mask:
        """After which pieces the return jumps. Under a convex variance it cannot."""
        if not self._may_jump:
            return np.zeros(len(self.pieces), dtype=bool)
        return np.append(
            np.abs(self.returns[0, 1:] - self.returns[1, :-1]) > 100 * self.noise, False
        )

    @property
    def endless(self) -> bool:
        """Whether the return grows without limit."""
        return bool(np.isinf(self.highs[-1]) and self.moving[-1])

    @property
    def most_return(self) -> float:
        """The top of the curve."""
        return math.inf if self.endless else float(self.returns[1].max())

    @cached_property
    def slopes(self) -> Vector:
        """b, the rise in return for a unit of t."""
        rise, run = self.returns[1] - self.returns[0], self.ends - self.starts
        return np.where(self.moving, rise / np.where(run > 0, run, np.inf), 0.0)

    def point(self, pieces: Any, tolerances: Any) -> tuple[Vector, Vector]:
        """The return and the risk at some spots."""
        start = self.starts[pieces]
        rise = self.slopes[pieces] * (tolerances - start)
        return self.returns[0, pieces] + rise, self.risks[0, pieces] + rise * (tolerances + start)

    @cached_property
    def corners(self) -> tuple[Indices, Vector]:
        """The pieces and tolerances at which the curve bends or jumps, from the top return down."""
        unfinished = np.append(self.highs[:-1] < self.starts[1:], np.isfinite(self.highs[-1]))
        ended = self.jumps | unfinished
        ended = ended & self.moving if ended.any() else ended
        kept = np.column_stack([np.ones_like(ended), ended]).ravel()
        pieces = np.arange(len(self.pieces)).repeat(2)[kept]
        return pieces[::-1], np.column_stack([self.starts, self.ends]).ravel()[kept][::-1]

    def at_tolerance(self, tolerance: float) -> Spot | None:
        """The spot of a risk tolerance, unless a limit stopped the path short of it."""
        piece = int(np.searchsorted(self.starts, tolerance, side="right")) - 1
        return Spot(piece, tolerance) if piece >= 0 and tolerance <= self.highs[piece] else None

    def at_return(self, target: float) -> Spot | None:
        """The first spot with at least this return; None if the curve jumps over it or ends."""
        reaching = np.flatnonzero(self.returns[1] >= target - self.noise)
        if not len(reaching) and not self.endless:
            return None
        piece = int(reaching[0]) if len(reaching) else len(self.pieces) - 1
        start, lack = float(self.starts[piece]), target - self.returns[0, piece]
        if lack < -100 * self.noise and start > 0:
            return None
        step = max(lack, 0.0) / self.slopes[piece] if self.slopes[piece] else 0.0
        return Spot(piece, float(min(start + step, self.highs[piece])))

    def at_risk(self, cap: float) -> Spot | None:
        """The spot of most return within this risk; None if the curve jumps over it or lacks it."""
        noise = ROUNDING * abs(cap) + 1e-15 * float(np.abs(self.risks).max())
        within = np.flatnonzero(self.risks[0] <= cap + noise)
        if not len(within):
            return None
        piece = int(within[-1])
        if cap > self.risks[1, piece] + noise and np.isfinite(self.highs[piece]):
            last = piece == len(self.pieces) - 1
            if last or self.jumps[piece] or self.highs[piece] < self.starts[piece + 1]:
                return None
        room = max(cap - self.risks[0, piece], 0.0)
        squared = self.starts[piece] ** 2 + (room / self.slopes[piece] if self.slopes[piece] else 0)
        return Spot(
            piece, float(np.clip(math.sqrt(squared), self.starts[piece], self.highs[piece]))
        )

    def tangent(self, rate: float) -> tuple[Spot, float] | None:
        """The spot with the highest Sharpe ratio, and that ratio; None if none beats the rate.

        The ratio is stationary where t (e - rate) = v, which on a piece is t (a - rate) = c.
        """
        excess = self.returns[0] - self.slopes * self.starts - rate
        base = np.maximum(self.risks[0] - self.slopes * self.starts**2, 0.0)
        roots = np.divide(base, excess, out=self.ends.copy(), where=excess > self.noise)
        tolerances = np.clip(roots, self.starts, self.highs)
        returns, variances = self.point(np.arange(len(roots)), tolerances)
        beating = returns - rate > self.noise
        if not beating.any():
            return None
        riskless = variances <= 1e-14 * self.risks.max()
        ratios = (returns - rate) / np.sqrt(np.where(riskless, 1.0, variances))
        ratios = np.where(beating, np.where(riskless, np.inf, ratios), -np.inf)
        piece = int(np.argmax(ratios))
        return Spot(piece, float(tolerances[piece])), float(ratios[piece])

    def outruns(self, rate: float) -> bool:
        """Whether the Sharpe ratio keeps rising along an endless last piece."""
        return self.endless and self.returns[0, -1] - self.slopes[-1] * self.starts[-1] < rate
