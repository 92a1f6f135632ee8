"""A family of problems, solved for every value of its parameter."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from optik import UnsupportedError
from optik.extend import Claim, Family, Line, Segment, Settings, Vector

from .records import ANCHOR, BEND, HIGH, LOW, SLOPE, TAG, VALUE
from .scaling import scaled
from .search import Search, leads
from .solving import EXACT_GAP, why_open
from .structure import Structure


def trace(family: Family, settings: Settings, threads: int) -> list[Segment]:
    """The search runs away from the origin, so a range on both sides of it takes two."""
    structure = Structure(family.problem, family.rates)
    rising = family.high > family.origin or family.low == family.high
    segments = []
    if family.low < family.origin:
        early = settings.deadline - settings.remaining() / 2
        own = replace(settings, deadline=early) if rising and math.isfinite(early) else settings
        segments += Side(structure, family.origin, family.low).segments(own, threads)[::-1]
    if rising:
        segments += Side(structure, family.origin, family.high).segments(settings, threads)
    return segments


class Side:
    """The range from the origin to one end."""

    def __init__(self, structure: Structure, origin: float, end: float) -> None:
        self.structure, self.origin, self.end = structure, origin, end
        self.form = scaled(structure, -1.0 if end < origin else 1.0)
        self.length = abs((end - origin) / self.form.parameter_unit)

    def segments(self, settings: Settings, threads: int) -> list[Segment]:
        """In order of their distance from the origin."""
        search = self._searched(0.0, self.length, settings, threads)
        message = why_open(settings)
        rows = _with_gaps(search)
        found = [
            (own[LOW], own[HIGH], self._segment(search, own, gap, message)) for own, gap in rows
        ]
        for at in self._lone_values(search):
            point = self._searched(at, at, settings, threads)
            if point.lines and _improves(point.envelope[0, VALUE], search.envelope, at):
                own, gap = _with_gaps(point)[0]
                found = _with_point(found, at, self._segment(point, own, gap, why_open(settings)))
        return [self._placed(*own) for own in found]

    def _searched(self, low: float, high: float, settings: Settings, threads: int) -> Search:
        search = Search(self.form.program, self.form.matrix, low, high, EXACT_GAP)
        search.run(settings, threads)
        if search.runaway is not None:
            raise UnsupportedError("the objective has no limit in part of the range; add bounds")
        return search

    def _lone_values(self, search: Search) -> list[float]:
        """Where a held set may be feasible at one t alone: at a pinch, or at a tightest end."""
        program = self.form.program
        rate = program.rate[program.columns :]
        lower, upper = program.lower[program.columns :], program.upper[program.columns :]
        loosens = ((rate > 0) & (lower > -np.inf)) | ((rate < 0) & (upper < np.inf))
        tightens = ((rate < 0) & (lower > -np.inf)) | ((rate > 0) & (upper < np.inf))
        ends = [0.0] * int(loosens.any()) + [self.length] * int(tightens.any())
        values = np.unique([*ends, *search.suspects])
        values = values[np.isfinite(values) & (self.length > 0)].clip(0.0, self.length)
        return list(values[np.diff(values, prepend=-1.0) > 1e-11 * (values + 1e-2)])

    def _parameter(self, at: float) -> float:
        return float(self.end if at == self.length else self.origin + at * self.form.parameter_unit)

    def _placed(self, low: float, high: float, segment: Segment) -> Segment:
        low, high = sorted([self._parameter(low), self._parameter(high)])
        return segment._replace(low=low, high=high)

    def _segment(self, search: Search, row: Vector, gap: float, message: str) -> Segment:
        """What is known on a row of an envelope. The caller fills in the interval."""
        if row[TAG] < 0:
            unknown = Segment(0.0, 0.0, Claim.LIMIT, message=message)
            return unknown if gap else Segment(0.0, 0.0, Claim.INFEASIBLE)
        structure, form = self.structure, self.form
        values, slopes = search.lines[int(row[TAG])] * form.units
        line = Line.through(
            structure.point(values, ((values != 0) | (slopes != 0))[structure.choices]),
            structure.point(slopes) / form.parameter_unit,
            self.origin + row[ANCHOR] * form.parameter_unit,
        )
        if not gap:
            return Segment(0.0, 0.0, Claim.OPTIMAL, line)
        return Segment(0.0, 0.0, Claim.LIMIT, line, gap=gap * form.objective_unit, message=message)


def _with_gaps(search: Search) -> list[tuple[Vector, float]]:
    """Each row of the envelope, and how far below it the bound of an open node reaches there."""
    nodes, rows = search.open_nodes, []
    for row in search.envelope:
        parts = [row]
        if len(nodes) and row[LOW] < nodes[:, HIGH].max() < row[HIGH]:
            parts = [row.copy(), row.copy()]  # All that lies beyond the open nodes is proved.
            parts[0][HIGH] = parts[1][LOW] = nodes[:, HIGH].max()
        for part in parts:
            own = nodes
            if part[LOW] < part[HIGH]:
                own = nodes[(nodes[:, LOW] < part[HIGH]) & (nodes[:, HIGH] > part[LOW])]
                own[:, :2] = own[:, :2].clip(part[LOW], part[HIGH])
            rows.append((part, float(leads(part[None], own, EXACT_GAP).max(initial=0.0))))
    return rows


def _improves(value: float, envelope: Vector, at: float) -> bool:
    """Whether a value is below the pieces on both sides of a t."""
    margin = 1e-11 * (at + 1e-2)
    near = envelope[(envelope[:, LOW] <= at + margin) & (at - margin <= envelope[:, HIGH])]
    run = at - near[:, ANCHOR]
    best = (near[:, VALUE] + run * (near[:, SLOPE] + run * near[:, BEND])).min()
    return bool(value + 1e-9 * abs(value) + 1e-13 < best)


def _with_point(
    found: list[tuple[float, float, Segment]], at: float, point: Segment
) -> list[tuple[float, float, Segment]]:
    """The segments with one of no length put in among them."""
    before = [(low, min(high, at), own) for low, high, own in found if low < at]
    after = [(max(low, at), high, own) for low, high, own in found if high > at]
    return [*before, (at, at, point), *after]
