"""The residuals and their Jacobian, from each function's own values and slopes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from optik.extend import AffineMap, Function, Groups, Indices, Mask, Term, Vector, check_elements

from . import loops
from .structure import LeastSquares

# A variable is idle if doubling it would change the residuals by less than this share.
IDLE = 1e-8


@dataclass(eq=False, slots=True)
class Iterate:
    """A point with its residuals r and Jacobian J. The vectors have an entry for each decision."""

    x: Vector
    residuals: Vector
    squares: float
    entries: Vector
    """Those of J, at the evaluator's `rows` and `columns`."""
    gradient: Vector
    """J'r, which is half the gradient of the squares."""
    gradient_sizes: Vector
    gradient_noise: Vector
    lengths: Vector
    """The length of each column of J."""
    noise: float
    """How much of `squares` may be rounding."""

    @property
    def idle(self) -> Mask:
        """Which decisions hardly move the residuals, as where an exponential has died out."""
        idle: Mask = self.lengths * np.maximum(np.abs(self.x), 1.0) < IDLE * self.squares**0.5
        return idle


class Stage(NamedTuple):
    """One function, with views of the evaluator's arrays. None is the identity."""

    function: Function | None
    groups: Groups
    rows: tuple[Any, ...]
    """All that `affine_rows` takes."""
    arguments: Vector
    slopes: Vector
    targets: Indices | slice


class Evaluator:
    """Evaluates the residuals of one problem."""

    def __init__(self, structure: LeastSquares) -> None:
        parts, terms = structure.squares.parts, _needed_terms(structure)
        decisions = structure.decisions
        self._decisions, self._first = _as_slice(decisions), structure.problem.column_count
        self._scales = np.concatenate([part.scales for part in parts])
        self.shape = len(self._scales), len(decisions)
        self.linear = not terms and all(part.function is None for part in parts)
        width = self._first + self.shape[0]
        self._values, self._sizes = np.zeros(width), np.zeros(width)
        self._residuals = self._values[self._first :]
        maps = [term.argument for term in terms] + [part.argument for part in parts]
        groups = [term.groups for term in terms] + [Groups(len(part.scales), 1) for part in parts]
        targets = np.concatenate([*(term.columns for term in terms), np.arange(self._first, width)])
        wiring = (
            targets,
            Groups.chain(groups).starts,
            _row_starts(maps),
            np.concatenate([own.matrix.indices for own in maps], dtype=np.int64),
        )
        self._steps = (
            np.concatenate([np.ones(len(targets) - self.shape[0]), self._scales]),
            offsets := np.concatenate([own.offset for own in maps], dtype=float),
            *map(_unsigned, wiring),
            np.concatenate([own.matrix.data for own in maps], dtype=float),
            self._values,
            np.ones(len(offsets)),
        )
        functions = [term.function for term in terms] + [part.function for part in parts]
        self._stages = self._staged(functions, groups)
        begins, ends, places = _pattern(wiring, decisions, width)
        self._pattern = _unsigned(begins), _unsigned(ends), _unsigned(places)
        self._derivatives, work = np.ones(len(places)), np.zeros(self.shape[1])
        self._passes = (*self._steps, *self._pattern, self._derivatives, self._sizes, work)
        self._jacobian = slice(begins[self._first], None)
        self.rows: Indices = np.arange(self.shape[0]).repeat((ends - begins)[self._first :])
        self.columns: Indices = places[self._jacobian]

    def _staged(self, functions: list[Function | None], groups: list[Groups]) -> list[Stage]:
        _, offsets, targets, _, starts, sources, coefficients, values, slopes = self._steps
        stages, row, step = [], 0, 0
        for function, own in zip(functions, groups, strict=True):
            rows, columns = slice(row, row + own.total), _as_slice(targets[step : step + own.count])
            arguments = values[columns] if function is None else np.empty(own.total)
            least = 0.0 if function is not None and function.needs_nonnegative else -np.inf
            affine = offsets[rows], starts[row:], sources, coefficients, values, least, arguments
            stages.append(Stage(function, own, affine, arguments, slopes[rows], columns))
            row, step = rows.stop, step + own.count
        return stages

    def residuals(self, x: Vector) -> Vector:
        """The residuals at `x`, NaN outside a domain. The next evaluation overwrites them."""
        values = self._values
        values[self._decisions] = x
        for function, groups, rows, arguments, _, targets in self._stages:
            loops.affine_rows(*rows)
            if function is not None:
                values[targets] = function.value(arguments, groups)
        self._residuals *= self._scales
        return self._residuals

    def at(self, x: Vector, ceiling: float = np.inf) -> Iterate | None:
        """The iterate at `x`, unless its squares reach `ceiling` or something is not finite."""
        residuals = self.residuals(x)
        squares = float(residuals.dot(residuals))
        if not squares < ceiling:
            return None
        for function, groups, _, arguments, slopes, _ in self._stages:
            if function is not None:
                slopes[:] = function.slopes(arguments, groups)
        derivatives, sizes = self._derivatives, self._sizes
        sizes[self._decisions] = abs(x)
        loops.differentiate(*self._passes)
        sums = np.zeros((4, len(x)))
        noise = loops.summarise(*self._pattern, derivatives, self._values, sizes, self._first, sums)
        if math.isnan(noise):
            return None
        entries = derivatives[self._jacobian].copy()
        return Iterate(
            x, residuals.copy(), squares, entries, sums[0], sums[1], sums[2], sums[3], noise
        )


def _needed_terms(structure: LeastSquares) -> list[Term]:
    """The terms that the residuals rest on, which leaves out the squares themselves."""
    used, terms = np.zeros(structure.problem.column_count, dtype=bool), []
    for part in structure.squares.parts:
        used[part.argument.matrix.indices] = True
    for term in reversed(structure.problem.terms):
        if np.count_nonzero(used[term.columns]):
            used[term.argument.matrix.indices] = True
            terms.append(term)
    return terms[::-1]


def _unsigned(indices: Indices) -> Any:
    """Numba need not check whether these count from the end."""
    return indices.astype(np.int64, copy=False).view(np.uint64)


def _as_slice(columns: Indices) -> Indices | slice:
    """Increasing columns as a slice if they have no gap, since that is quicker to write to."""
    first = int(columns[0]) if len(columns) else 0
    whole = not len(columns) or int(columns[-1]) == first + len(columns) - 1
    return slice(first, first + len(columns)) if whole else columns.astype(np.intp)


def _row_starts(maps: list[AffineMap]) -> Indices:
    pieces, count = [np.zeros(1, dtype=np.int64)], np.int64(0)
    for own in maps:
        pieces.append(own.matrix.indptr[1:] + count)
        count += len(own.matrix.data)
    return np.concatenate(pieces)


def _pattern(
    wiring: tuple[Indices, Indices, Indices, Indices], decisions: Indices, width: int
) -> tuple[Indices, Indices, Indices]:
    begins, ends = np.zeros(width, dtype=np.int64), np.zeros(width, dtype=np.int64)
    room = 4 * (len(wiring[3]) + len(decisions))
    while True:
        places = np.empty(room, dtype=np.int64)
        count = loops.find_pattern(*wiring, decisions, begins, ends, places)
        if count >= 0:
            return begins, ends, places[:count]
        check_elements(room, "The Jacobian of the residuals")
        room *= 3
