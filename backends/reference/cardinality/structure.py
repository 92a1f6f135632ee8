"""Reading the choices of a problem, and restating it so that each of them is a column."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from optik import UnsupportedError
from optik.extend import Indices, Mask, Problem, Rates, Vector

# The matrix and the inverse of its basis are dense, and each thread has its own.
LARGEST = 6000

Argument = tuple[tuple[int, ...], tuple[float, ...], float]


@dataclass(eq=False)
class Rows:
    """Dense rows whose two sides move together."""

    matrix: Vector
    lower: Vector
    upper: Vector
    rate: Vector

    def add(self, entries: dict[int, float], lower: float, upper: float, rate: float = 0) -> None:
        """One more row, which `Structure` has left room for."""
        row = len(self.lower)
        self.matrix[row, list(entries)] = list(entries.values())
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        self.rate = np.append(self.rate, rate)


class Structure:
    """A problem in the columns u = factors * x + shifts, with any further columns after them.

    The argument of a count or a rule is then one column, whose zero is exact. Counts stay columns
    only where the relaxation has a use for them. Raises `UnsupportedError` with a clause.
    """

    def __init__(self, problem: Problem, rates: Rates | None = None) -> None:
        if not problem.has_cardinality:
            raise UnsupportedError("it takes only models with count_nonzero or zero_or_at_least")
        self.problem = problem
        still, rows = np.zeros(problem.column_count), np.zeros(problem.row_count)
        self._rates = rates or Rates(still, still, still, rows, rows)
        arguments = self._read_choices()
        _require_room(problem.column_count - len(self._counters) + problem.row_count)
        self._place_choices(arguments)
        self._read_rows()
        self._read_counts()
        self._add_links()
        self._add_capacities()
        self._restate()

    def point(self, values: Vector, held: Mask | None = None) -> Vector:
        """The problem's own columns. Without the choices that are held, it is a direction.

        Counts come from `held`, since an argument such as 3 x - 1 may round to other than zero.
        """
        whole = np.zeros(len(self._factors))
        whole[self._kept] = values
        whole = (whole if held is None else whole - self._shifts) / self._factors
        whole[self._counters] = 0.0 if held is None else held[self._counted]
        return np.asarray(whole[: self.problem.column_count])

    def _read_choices(self) -> list[Argument]:
        """The distinct arguments, their floors, and the columns that count them."""
        problem, rules = self.problem, self.problem.semicontinuous
        known: dict[Argument, int] = {}
        kinds: list[int] = []
        for own in [term.argument for term in problem.terms] + ([rules.argument] if rules else []):
            starts, columns = own.matrix.indptr.tolist(), own.matrix.indices.tolist()
            if problem.defined[own.matrix.indices].any():
                raise UnsupportedError(
                    "it takes no count inside a count or a zero-or-at-least rule"
                )
            runs = [_by_row(values, starts) for values in (columns, own.matrix.data.tolist())]
            keys = zip(*runs, own.offset.tolist(), strict=True)
            kinds += [known.setdefault(key, len(known)) for key in keys]
        self._counters = np.concatenate([np.empty(0, np.intp), *(t.columns for t in problem.terms)])
        self._counted = np.array(kinds[: len(self._counters)], dtype=np.intp)
        self.floors = np.full(len(known), -np.inf)
        if rules:
            np.maximum.at(self.floors, kinds[len(self._counters) :], rules.minimum)
        return list(known)

    def _place_choices(self, arguments: list[Argument]) -> None:
        """An argument of one variable takes over its column. Any other gets a new one."""
        count = self.problem.column_count
        factors, shifts, taken = [1.0] * count, [0.0] * count, set()
        self._defining: list[tuple[int, Argument]] = []
        places = []
        for argument in arguments:
            columns, entries, offset = argument
            if len(columns) == 1 and entries[0] and columns[0] not in taken:
                taken.add(columns[0])
                factors[columns[0]], shifts[columns[0]] = entries[0], offset
                places.append(columns[0])
            else:
                places.append(count + len(self._defining))
                self._defining.append((places[-1], argument))
        extra = len(self._defining)
        self._factors, self._shifts = (
            np.array(factors + [1] * extra),
            np.array(shifts + [0] * extra),
        )
        self._places = np.array(places, dtype=np.intp)

    def _read_rows(self) -> None:
        """Only rows move with t, so a moving bound, or a side that moves alone, becomes a row."""
        problem, rates, width = self.problem, self._rates, len(self._factors)
        lower, upper = problem.row_lower.copy(), problem.row_upper.copy()
        apart = np.isfinite(lower) & np.isfinite(upper) & (rates.row_lower != rates.row_upper)
        moving = np.flatnonzero(rates.lower), np.flatnonzero(rates.upper)
        added = int(apart.sum()) + sum(map(len, moving)) + len(self._defining)
        _require_room(len(lower) + added)
        matrix = np.zeros((len(lower) + added, width))
        matrix[: len(lower), : problem.column_count] = problem.matrix.toarray()
        upper[apart] = np.inf
        rows = Rows(
            matrix, lower, upper, np.where(lower > -np.inf, rates.row_lower, rates.row_upper)
        )
        for row in np.flatnonzero(apart):
            entries = dict(enumerate(matrix[row]))
            rows.add(entries, -np.inf, problem.row_upper[row], rates.row_upper[row])
        for column in moving[0].tolist():
            rows.add({column: 1.0}, problem.lower[column], np.inf, rates.lower[column])
        for column in moving[1].tolist():
            rows.add({column: 1.0}, -np.inf, problem.upper[column], rates.upper[column])
        for column, (columns, values, offset) in self._defining:
            rows.add({**dict(zip(columns, values, strict=True)), column: -1.0}, -offset, -offset)
        rows.matrix /= self._factors
        moved = rows.matrix @ self._shifts
        self.rows = Rows(rows.matrix, rows.lower + moved, rows.upper + moved, rows.rate)

        ends = np.array([[-np.inf], [np.inf]]).repeat(width, axis=1)
        ends[:, : problem.column_count] = problem.lower, problem.upper
        ends[0, moving[0]], ends[1, moving[1]] = -np.inf, np.inf
        ends = ends * self._factors + self._shifts
        self.lower, self.upper = np.where(self._factors > 0, ends, ends[::-1])
        ruled = self._places[self.floors >= 0]
        self.lower[ruled] = np.maximum(self.lower[ruled], 0.0)
        # A cap and a floor that are meant to be equal may have been rounded apart.
        caps = self.upper[self._places]
        self.floors = np.where(
            self.floors * (1 - 1e-14) <= caps, self.floors.clip(None, caps), self.floors
        )
        self.cost = np.pad(problem.cost, (0, len(self._defining))) / self._factors
        self.rate = np.pad(rates.cost, (0, len(self._defining))) / self._factors

    def _per_choice(self, entries: Vector) -> Vector:
        """The entries of some rows at the counts, summed for each choice."""
        total = np.zeros((len(entries), len(self.floors)))
        np.add.at(total.T, self._counted, entries[:, self._counters].T)
        return total

    def _read_counts(self) -> None:
        """Set the rows of counts alone apart, and find which counts must stay columns."""
        rows = self.rows
        weights = self._per_choice(rows.matrix)
        others = np.delete(rows.matrix, self._counters, axis=1).any(axis=1)
        pure = ~others & weights.any(axis=1) & (rows.rate == 0)
        slack = 1e-9 * np.abs(weights).max(axis=1, initial=0.0)
        self.counts = weights[pure]
        self.fewest, self.most = (rows.lower - slack)[pure], (rows.upper + slack)[pure]
        costs = self._per_choice(np.array([self.cost, self.rate]))
        self.tied: Mask = costs.any(axis=0) | weights[~pure].any(axis=0)
        floored = rows.lower > np.where(pure, np.minimum(weights, 0).sum(axis=1), -np.inf)
        capped = rows.upper < np.where(pure, np.maximum(weights, 0).sum(axis=1), np.inf)
        pushed = (floored[:, None] & (weights > 0)) | (capped[:, None] & (weights < 0))
        self._held_up = pushed.any(axis=0) | (costs < 0).any(axis=0)
        lower, upper = self.lower[self._places], self.upper[self._places]
        if (
            self._held_up & (self.floors <= 0) & (lower <= 0) & (upper >= 0) & (lower < upper)
        ).any():
            raise UnsupportedError(
                "a count is held up or fixed, which means something only if the same elements "
                "have a zero_or_at_least rule, so add one"
            )
        self.floors[self._held_up & (lower == 0) & (upper == 0)] = 1.0  # It can never be held.
        self._shown = self.tied | self._held_up
        kept = ~pure | ~weights[:, ~self._shown].any(axis=1)
        self._stand_ins: Indices = np.zeros(len(self.floors), dtype=np.intp)
        self._stand_ins[self._counted] = self._counters
        own = self._stand_ins[self._shown]
        rows.matrix[:, own] = weights[:, self._shown]
        self.cost[own], self.rate[own] = costs[:, self._shown]
        self.lower[own], self.upper[own] = 0.0, 1.0
        self.rows = Rows(rows.matrix[kept], rows.lower[kept], rows.upper[kept], rows.rate[kept])

    def _add_links(self) -> None:
        """Rows floor z <= u <= cap z, without which a count z in the relaxation would be idle."""
        lower, upper = np.maximum(self.lower[self._places], self.floors), self.upper[self._places]
        below = self._shown & np.isfinite(lower) & np.where(lower > 0, self._held_up, self.tied)
        below &= lower != 0
        above = self.tied & np.isfinite(upper)
        links = [(own, lower[own], 0.0, np.inf) for own in np.flatnonzero(below)]
        links += [(own, upper[own], -np.inf, 0.0) for own in np.flatnonzero(above)]
        _require_room(len(self.rows.lower) + len(links))
        if links:
            self.rows.matrix = np.pad(self.rows.matrix, ((0, len(links)), (0, 0)))
        for choice, bound, least, most in links:
            self.rows.add({self._places[choice]: 1.0, self._stand_ins[choice]: -bound}, least, most)

    def _add_capacities(self) -> None:
        """A held choice is at most its cap, so a limit on counts also limits sum u / cap.

        Without this, caps too low to fill a budget would be found out one held set at a time.
        """
        caps = self.upper[self._places]
        capped = (self.lower[self._places] >= 0) & (caps > 0) & np.isfinite(caps)
        for weights, most in zip(self.counts, self.most, strict=True):
            own = capped & (weights > 0)
            # A limit on a few choices is settled by a few branches, and is not worth a row.
            if (weights >= 0).all() and weights[own].sum() > most and own.sum() > 2:
                self.rows.matrix = np.pad(self.rows.matrix, ((0, 1), (0, 0)))
                entries = zip(self._places[own], weights[own] / caps[own], strict=True)
                # The room keeps this row from tying with the bounds and rows that imply it.
                self.rows.add(dict(entries), -np.inf, most * (1 + 1e-6))

    def _restate(self) -> None:
        """Drop the counts that are not needed, and state the objective in the new columns."""
        kept = np.ones(len(self._factors), dtype=bool)
        kept[self._counters], kept[self._stand_ins[self._shown]] = False, True
        self._kept, numbers = np.flatnonzero(kept), np.cumsum(kept) - 1
        _require_room(len(self._kept) + len(self.rows.lower))
        self.choices = numbers[self._places]
        self.indicators = np.where(self._shown, numbers[self._stand_ins], -1)
        self.rows.matrix = self.rows.matrix[:, kept]
        self.lower, self.upper = self.lower[kept], self.upper[kept]
        self._numbers, shifts = numbers, self._shifts[kept]
        pull = self.hessian @ shifts if shifts.any() else np.zeros(len(shifts))
        self.offset = self.problem.offset + float(shifts @ (pull / 2 - self.cost[kept]))
        self.cost, self.rate = self.cost[kept] - pull, self.rate[kept]

    @cached_property
    def hessian(self) -> Vector:
        """Dense, so it is made only for a problem that is solved, and not to see if one fits."""
        hessian, given = np.zeros((len(self._kept), len(self._kept))), self.problem.hessian
        if given is not None:
            first = self._numbers[: given.shape[0]].repeat(np.diff(given.indptr))
            hessian[first, self._numbers[given.indices]] = given.data
            if ((factors := self._factors[self._kept]) != 1).any():
                hessian /= np.outer(factors, factors)
        return hessian


def _by_row(values: list[Any], starts: list[int]) -> Iterator[tuple[Any, ...]]:
    if starts == list(range(len(starts))):  # The usual case: each argument is one variable.
        return zip(values)
    return (tuple(values[start:stop]) for start, stop in pairwise(starts))


def _require_room(size: int) -> None:
    if size > LARGEST:
        raise UnsupportedError(f"it takes at most {LARGEST:,} variables and constraints together")
