"""A backend's segments, grouped into the pieces that a user sees, and read as numbers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optik.arrays import Indices, Mask, Vector
from optik.certificates.judging import WITH_VALUES
from optik.language.nodes import Node
from optik.language.tape import Tape
from optik.paths.batches import evaluated, in_batches
from optik.paths.parametric import ParametricModel
from optik.paths.segments import Family, Line, Segment, tabulated
from optik.problem.answer import Claim
from optik.problem.function import finite_or_zero

# At a shared end the better status holds: the optimal values form a closed set, as do the feasible.
MERITS = {"optimal": 4, "feasible": 3, "unbounded": 2, "infeasible": 1, "failed": 0}
# A value this near to an end, relatively, is that end, which is known only to rounding.
NEAR = 1e-11


class Piece(NamedTuple):
    """An interval with one status, on which every variable is affine in the parameter."""

    low: float
    high: float
    status: str
    """optimal, feasible (a search stopped short), infeasible, unbounded or failed."""
    gap: float
    """For a feasible piece, how much better the optimum may be at any value in it."""


def status_of(segment: Segment) -> str:
    """A segment's claim in the user's terms."""
    if segment.claim in (Claim.OPTIMAL, Claim.INFEASIBLE, Claim.UNBOUNDED):
        return str(segment.claim.value)
    return "feasible" if segment.claim is Claim.LIMIT and segment.values else "failed"


class PiecewiseSolution:
    """Several segments make one piece where only duals or internal columns change between them."""

    def __init__(
        self, parametric: ParametricModel, family: Family, segments: Sequence[Segment]
    ) -> None:
        self.parametric, self.family, self.segments = parametric, family, list(segments)
        self.statuses = [status_of(segment) for segment in segments]
        self._lows = np.array([segment.low for segment in segments])
        self._highs = np.array([segment.high for segment in segments])
        self._merits = np.array([MERITS[status] for status in self.statuses])

    @cached_property
    def _junctions(self) -> tuple[Indices, Mask]:
        """The first segment of each piece, and whether the solution jumps where it begins."""
        # An internal column matters only if it has a cost, and so can bend the objective.
        seen = (self.family.problem.cost != 0) | (self.family.rates.cost != 0)
        seen[: self.parametric.statement.columns.count] = True
        valued, count = self._merits >= MERITS["feasible"], len(self.segments)
        jumps, starts = np.zeros(count, dtype=bool), np.ones(count, dtype=bool)
        gaps = np.array([segment.gap for segment in self.segments])
        starts[1:] = (self._merits[1:] != self._merits[:-1]) | (gaps[1:] != gaps[:-1])
        joints = np.flatnonzero(valued[1:] & valued[:-1]) + 1
        for chosen in in_batches(joints, 10 * len(seen)):
            at = self._lows[chosen]
            sides = (tabulated(self._lines(chosen + shift), at) for shift in (-1, 0))
            (before, slopes), (after, new_slopes) = (np.compress(seen, own, 2) for own in sides)
            # The breakpoint has a rounding error, which the slopes pass on to the values.
            steepest = (np.abs(slopes) + np.abs(new_slopes)).max(axis=1)
            jumps[chosen] = _differ(before, after, 0.1 * np.abs(at) * steepest)
            starts[chosen] |= jumps[chosen] | _differ(slopes, new_slopes, steepest)
        return np.flatnonzero(starts), jumps[starts]

    @property
    def jumps(self) -> Mask:
        """For each piece, whether the solution jumps where it begins."""
        return self._junctions[1]

    @cached_property
    def spans(self) -> tuple[Indices, Indices]:
        """The first and the last segment of each piece."""
        firsts = self._junctions[0]
        return firsts, np.append(firsts[1:], len(self.segments)) - 1

    @cached_property
    def pieces(self) -> tuple[Piece, ...]:
        """In rising order."""
        own = self.segments
        return tuple(
            Piece(own[first].low, own[last].high, self.statuses[first], own[first].gap)
            for first, last in zip(*self.spans, strict=True)
        )

    def locate(self, at: Vector, pieces: Indices | None = None) -> Indices:
        """The segment that holds each value: within a given piece, or else the best and last."""
        found: Indices = np.maximum(np.searchsorted(self._lows, at, side="right") - 1, 0)
        if pieces is not None:
            within: Indices = np.clip(found, self.spans[0][pieces], self.spans[1][pieces])
            return within
        best, margin = found, NEAR * np.abs(finite_or_zero(at))
        for shift in (-1, 1):
            other = np.clip(found + shift, 0, len(self.segments) - 1)
            touches = (self._lows[other] <= at + margin) & (at - margin <= self._highs[other])
            better = self._merits[other] > self._merits[best]
            if self.family.problem.is_discrete:
                # Here the objective can jump too, and then only one side is optimal.
                valued = np.minimum(self._merits[other], self._merits[best]) >= MERITS["feasible"]
                for place in np.flatnonzero(touches & valued & (other != best) & np.isfinite(at)):
                    new, old = (self._objective(own[place], at[place]) for own in (other, best))
                    if abs(new - old) > 1e-9 * max(abs(new), abs(old)):
                        better[place] = new < old
            best = np.where(touches & better, other, best)
        return best

    def _objective(self, number: int, at: float) -> float:
        """The minimised objective on a segment, up to a constant that all segments share."""
        family = self.family
        point = self._lines(np.array([number]))[0](at)
        drift = (at - family.origin) * float(family.rates.cost @ point)
        return family.problem.objective(point) + drift

    def _lines(self, numbers: Indices) -> list[Line]:
        lines = (self.segments[number].values for number in numbers)
        return [line for line in lines if line is not None]

    def _points(self, numbers: Indices, at: Vector) -> Vector:
        """The user's variables, a row for each of some segments that have values."""
        return tabulated(self._lines(numbers), at)[0][:, : self.parametric.statement.columns.count]

    def batches(
        self, tape: Tape, at: Vector, numbers: Indices
    ) -> Iterator[tuple[Indices, Vector, dict[Node, Vector]]]:
        """Positions in `at` that are finite and have values, their points, and all nodes there."""
        parametric, count = self.parametric, self.parametric.statement.columns.count
        valued = np.flatnonzero((self._merits[numbers] >= MERITS["feasible"]) & np.isfinite(at))
        for chosen in in_batches(valued, 4 * count + sum(node.size for node in tape.operations)):
            points = self._points(numbers[chosen], at[chosen]).T
            parameters = {**parametric.others, parametric.parameter: at[chosen]}
            yield chosen, points, evaluated(tape, points, parameters)

    def read(self, node: Node, at: Vector, numbers: Indices) -> Vector:
        """A row of the node's values for each entry of `at`; NaN where there are none."""
        tape, table = Tape([node]), np.full((len(at), node.size), np.nan)
        for chosen, _, values in self.batches(tape, at, numbers):
            table[chosen] = values[node].T
        for place in np.flatnonzero(np.isinf(at)):
            if self.statuses[numbers[place]] in WITH_VALUES:
                table[place] = self._limit(tape, node, numbers[place], math.copysign(1, at[place]))
        return table

    def _limit(self, tape: Tape, node: Node, number: int, sign: float) -> Vector:
        """Far out, a node either has settled or runs off in the direction that it then has."""
        segment = self.segments[number]
        start = min(max(0.0, segment.low), segment.high)
        at = start + sign * max(abs(start), 1.0) * np.array([0.0, 1e9, 2e9])
        (near, _), (far, _), (farther, sizes) = (
            tape.forward(point, self.parametric.parameters(value))
            for point, value in zip(self._points(np.full(3, number), at), at, strict=True)
        )
        noise, change = 1e-13 * sizes[node], farther[node] - far[node]
        settled = np.where(np.abs(far[node] - near[node]) <= noise, near[node], far[node])
        return np.where(np.abs(change) <= noise, settled, np.copysign(np.inf, change))


def _differ(first: Vector, second: Vector, floors: Vector) -> Mask:
    """Which rows differ by more than rounding."""
    sizes = np.abs(first) + np.abs(second)
    noise = 1e-10 * np.maximum(sizes.max(axis=1), floors)
    differ: Mask = (np.abs(first - second) - 1e-9 * sizes).max(axis=1) > noise
    return differ
