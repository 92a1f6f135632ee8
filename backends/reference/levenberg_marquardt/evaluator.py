"""The residuals and their Jacobian, from the terms laid end to end for the compiled passes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from optik.extend import AffineMap, Groups, Indices, Mask, Term, Vector, check_elements
from optik.functions.quadratic import QuadraticForm

from . import loops
from .structure import LeastSquares

CODES = {
    "power": loops.POWER,
    "exp": loops.EXP,
    "log": loops.LOG,
    "abs": loops.ABS,
    "product": loops.PRODUCTS,
    "quadratic": loops.PRODUCTS,
    "norm": loops.NORM,
    "max": loops.MAX,
}
# The relative error of a value that a few operations have rounded.
ROUNDING = 4e-16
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


class Evaluator:
    """Evaluates the residuals of one problem."""

    def __init__(self, structure: LeastSquares) -> None:
        parts, terms = structure.squares.parts, _needed_terms(structure)
        self._decisions, self._first = structure.decisions, structure.problem.column_count
        self.shape = sum(len(part.scales) for part in parts), len(self._decisions)
        self.linear = not terms and all(part.exponent == 1 for part in parts)
        width = self._first + self.shape[0]
        applied = [_arguments(term) for term in terms]
        maps = [own for own, _ in applied] + [part.argument for part in parts]
        counts = [len(term.columns) for term in terms] + [len(part.scales) for part in parts]
        codes = [CODES[term.function.name] for term in terms]
        codes += [loops.IDENTITY if part.exponent == 1 else loops.POWER for part in parts]
        numbers = [getattr(own, "exponent", 0.0) for own in [t.function for t in terms] + [*parts]]
        targets = np.concatenate([*(t.columns for t in terms), np.arange(self._first, width)])
        self._functions = np.array(codes).repeat(counts), np.array(numbers, float).repeat(counts)
        self._values, self._sizes = np.zeros(width), np.zeros(width)
        offsets = np.concatenate([own.offset for own in maps], dtype=float)
        scales = [np.ones(len(targets) - self.shape[0]), *(part.scales for part in parts)]
        wiring = (
            targets,
            Groups.chain([*(groups for _, groups in applied), Groups(self.shape[0], 1)]).starts,
            _row_starts(maps),
            np.concatenate([own.matrix.indices for own in maps], dtype=np.int64),
        )
        coefficients = np.concatenate([own.matrix.data for own in maps], dtype=float)
        self._steps = (
            *(np.concatenate(scales), offsets, *wiring, coefficients),
            *(self._values, np.empty(len(offsets))),
        )
        self._pattern = begins, ends, places = _pattern(wiring, self._decisions, width)
        self._derivatives, self._work = np.ones(len(places)), np.zeros(self.shape[1])
        self._jacobian = slice(begins[self._first], None)
        self.rows: Indices = np.arange(self.shape[0]).repeat((ends - begins)[self._first :])
        self.columns: Indices = places[self._jacobian]

    def residuals(self, x: Vector) -> Vector:
        """The residuals at `x`, which the next evaluation overwrites."""
        self._values[self._decisions] = x
        loops.evaluate(*self._functions, *self._steps)
        return self._values[self._first :]

    def at(self, x: Vector, ceiling: float = np.inf) -> Iterate | None:
        """The iterate at `x`, unless its squares reach `ceiling` or something is not finite."""
        residuals = self.residuals(x)
        squares = float(residuals.dot(residuals))
        if not squares < ceiling:
            return None
        pattern, derivatives, sizes = self._pattern, self._derivatives, self._sizes
        sizes[self._decisions] = np.abs(x)
        loops.differentiate(*self._steps, *pattern, derivatives, sizes, self._work)
        sums = np.zeros((4, len(x)))
        noise = loops.summarise(*pattern, derivatives, self._values, sizes, self._first, sums)
        lengths = np.sqrt(sums[3])
        if not lengths.dot(lengths) < np.inf:
            return None
        entries, slopes = derivatives[self._jacobian].copy(), (sums[0], sums[1], ROUNDING * sums[2])
        return Iterate(
            x, residuals.copy(), squares, entries, *slopes, lengths, 2 * ROUNDING * noise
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


def _arguments(term: Term) -> tuple[AffineMap, Groups]:
    """A term's arguments and their groups, with u'Qu as the sum of the products of u and Qu."""
    if not isinstance(term.function, QuadraticForm):
        return term.argument, term.groups
    form = term.function.matrix
    stacked = sparse.vstack([sparse.eye_array(form.size), form.compressed], format="csr")
    pairs = stacked[np.arange(2 * form.size).reshape(2, -1).T.ravel()]
    argument = AffineMap(pairs @ term.argument.matrix, pairs @ term.argument.offset)
    return argument, Groups(1, 2 * form.size)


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
