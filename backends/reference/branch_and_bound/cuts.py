"""Cutting planes by mixed-integer rounding (Marchand and Wolsey, 2001).

Take any equation `a'z = b` in variables z >= 0, divide it by some d > 0, and let f be the fraction
of b. Every solution then has

    sum over integers of (floor(a) + max(frac(a) - f, 0) / (1 - f)) z
        + sum over the others of min(a, 0) / (1 - f) z  <=  floor(b).

From a row of the simplex tableau this is Gomory's mixed-integer cut. From a row of the problem, or
a short sum of rows, it gives cuts like knapsack and flow covers. All equations of a kind are
rounded at once, as the rows of one sparse matrix.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from optik.extend import Indices, Mask, Problem, Sparse, Vector, row_groups, row_maxima

from ..simplex.engine import BASIC, Simplex
from .propagation import WHOLE

# A side that is nearly whole would blow up the coefficients and their rounding errors.
LEAST_FRACTION = 0.01
DIVISORS_TRIED = 6
MOST_SUMMED = 5
MOST_EQUATIONS = 500
MOST_TABLEAU_ROWS = 100
# The largest coefficient of a cut is at most this many times the least.
WIDEST_SPREAD = 1e6
LEAST_DEPTH = 1e-5
# The cosine above which two cuts count as the same.
PARALLEL = 0.9


@dataclass(frozen=True)
class Distances:
    """The columns and row activities v, restated as distances z >= 0 from their bounds.

    `v = forward @ z + shift`, and `z = backward @ (v - shift)`.
    """

    forward: Sparse
    backward: Sparse
    shift: Vector
    point: Vector
    integer: Mask
    free: Mask
    """Variables with no bound, which an equation must not hold."""
    fixed: Mask


def _variable_bounds(problem: Problem, values: Vector) -> tuple[Indices, Indices, Vector, Vector]:
    """Rows `x <= u y` or `x >= u y` with y integer, as x, y, u and the sign of `x - u y`.

    Each x gets the one that is nearest to binding, if that is no farther than its own bounds.
    """
    matrix = problem.matrix
    rows = np.flatnonzero(np.diff(matrix.indptr) == 2)
    starts = matrix.indptr[rows]
    own = starts + problem.integer[matrix.indices[starts]]
    other = 2 * starts + 1 - own
    x, y = matrix.indices[own], matrix.indices[other]
    capped = problem.row_upper[rows] == 0
    factor = -matrix.data[other] / matrix.data[own]
    sign = np.sign(matrix.data[own]) * np.where(capped, -1.0, 1.0)
    distance = sign * (values[x] - factor * values[y])
    simple = np.minimum(values - problem.lower, problem.upper - values)[x]
    usable = (capped | (problem.row_lower[rows] == 0)) & ~problem.integer[x] & problem.integer[y]
    order = np.flatnonzero(usable & (distance <= simple + 1e-9))
    order = order[np.argsort(distance[order], kind="stable")]
    chosen = order[np.unique(x[order], return_index=True)[1]]
    return x[chosen], y[chosen], factor[chosen], sign[chosen]


def _distances(problem: Problem, values: Vector, *, linked: bool, covering: bool) -> Distances:
    """Measure each variable from its nearest bound.

    With `linked` that may be a variable bound. With `covering`, a fractional integer is measured
    from above, as the members of a cover are.
    """
    matrix = problem.matrix
    lower = np.concatenate([problem.lower, problem.row_lower])
    upper = np.concatenate([problem.upper, problem.row_upper])
    point = np.concatenate([values, matrix @ values])
    broken = ~problem.integer[matrix.indices] | (matrix.data != np.round(matrix.data))
    integer = np.concatenate([problem.integer, row_groups(matrix).sum(1.0 * broken) == 0])
    above = upper - point < point - lower
    if covering:
        above[: len(values)] |= problem.integer & (values > problem.lower + WHOLE)
        above &= np.isfinite(upper)
    sign, free = np.where(above, -1.0, 1.0), np.isinf(lower) & np.isinf(upper)
    shift = np.where(free, 0.0, np.where(above, upper, lower))
    integer &= shift == np.round(shift)
    fixed, links = lower == upper, sparse.csr_array((len(point), len(point)))
    if linked:
        x, y, factor, sign_of_x = _variable_bounds(problem, values)
        sign[x], shift[x], free[x], fixed[x] = sign_of_x, factor * shift[y], False, False
        links = sparse.csr_array((factor, (x, y)), shape=links.shape)
    signs, identity = sparse.diags_array(sign), sparse.eye_array(len(point))
    forward, backward = (identity + links) @ signs, signs @ (identity - links)
    distance = np.maximum(backward @ (point - shift), 0.0)
    return Distances(forward.tocsr(), backward.tocsr(), shift, distance, integer, free, fixed)


def _round(equations: Sparse, sides: Vector, divisors: Vector, z: Distances) -> tuple[Vector, ...]:
    """The coefficients and sides of the cuts, and how far each passes from the point."""
    rows, columns = row_groups(equations), equations.indices
    sides, values = sides / divisors, equations.data / rows.spread(divisors)
    fraction = sides - np.floor(sides)
    usable = (np.abs(fraction - 0.5) < 0.5 - LEAST_FRACTION) & (np.abs(sides) < 1e8)
    spread, whole = rows.spread(np.where(usable, fraction, 0.5)), np.floor(values)
    rounded = np.where(
        z.integer[columns],
        whole + np.maximum(values - whole - spread, 0.0) / (1 - spread),
        np.minimum(values, 0.0) / (1 - spread),
    )
    excess = rows.sum(rounded * z.point[columns]) - np.floor(sides)
    length = np.sqrt(rows.sum(rounded * rounded)) + 1e-9
    return rounded, np.floor(sides), np.where(usable, excess / length, 0.0)


def _divisors(equations: Sparse, z: Distances) -> Iterator[Vector]:
    """One, and the coefficients of the integers that are farthest from their bounds."""
    rows, columns, sizes = row_groups(equations), equations.indices, np.abs(equations.data)
    yield np.ones(equations.shape[0])
    merit = np.where(z.integer[columns] & (sizes > 1e-6), z.point[columns], 0.0)
    for _ in range(DIVISORS_TRIED):
        best = (merit > WHOLE) & (merit == rows.spread(rows.max(merit, 0.0)))
        if not best.any():
            return
        divisors = rows.max(np.where(best, sizes, 0.0), 0.0)
        merit[sizes == rows.spread(divisors)] = 0.0
        yield np.where(divisors > 0, divisors, 1.0)


def _rounded(given: Sparse, z: Distances) -> tuple[Sparse, Vector]:
    """The deepest cut `matrix @ v <= sides` from each equation `given @ v = 0` that has one."""
    equations, sides = sparse.csr_array(given @ z.forward), -(given @ z.shift)
    equations.sort_indices()  # Or SciPy would do so later, under arrays that follow this order.
    equations.data[z.fixed[equations.indices]] = 0.0
    equations.eliminate_zeros()
    best, depth = np.ones(len(sides)), np.zeros(len(sides))

    def consider(divisors: Vector) -> None:
        found = _round(equations, sides, divisors, z)[2]
        best[found > depth] = divisors[found > depth]
        np.maximum(depth, found, out=depth)

    for divisors in _divisors(equations, z):
        consider(divisors)
        consider(-divisors)
    for divisors in (best / 2, best / 4, best / 8):
        consider(divisors)
    values, sides, _ = _round(equations, sides, best, z)
    kept = (depth > LEAST_DEPTH) & (abs(equations) @ z.free == 0)
    cuts = sparse.csr_array((values, equations.indices, equations.indptr), shape=equations.shape)
    matrix = cuts[kept] @ z.backward
    return matrix, sides[kept] + matrix @ z.shift


def _tableau_rows(problem: Problem, engine: Simplex) -> Sparse:
    """The rows of the tableau whose basic variables are the most fractional integers."""
    basic, values, settled = engine.basic_variables, engine.values, engine.basis == BASIC
    fractions = np.where(problem.integer, np.abs(values - np.rint(values)), 0.0)
    merit = np.concatenate([fractions, np.zeros(problem.row_count)])[basic]
    rows = [sparse.csr_array((0, len(settled)))]
    for row in np.argsort(-merit, kind="stable")[:MOST_TABLEAU_ROWS]:
        if merit[row] > LEAST_FRACTION:
            equation = np.where(settled, 0.0, engine.tableau_row(row))
            equation[basic[row]] = 1.0
            rows.append(sparse.csr_array(equation[None, :]))
    return sparse.vstack(rows, format="csr")


def _summed_rows(problem: Problem, count: int, z: Distances, random: np.random.Generator) -> Sparse:
    """The first `count` rows, and sums of them that cancel continuous columns off their bounds."""
    width = problem.column_count
    rows = sparse.hstack([problem.matrix, -sparse.eye_array(problem.row_count)], format="csr")
    slack = z.point[width:] / row_maxima(problem.matrix)
    starts = np.argsort(slack[:count] + 1e-9 * random.random(count))[:MOST_EQUATIONS]
    tight = rows[np.flatnonzero(slack[:count] < 1e-6)]
    by_column = tight.tocsc()
    by_column_lengths = np.diff(by_column.indptr)
    loose = np.where(z.integer | (by_column_lengths < 2), 0.0, z.point + z.free)
    sums = [rows[starts]]
    for _ in range(MOST_SUMMED - 1):
        last, groups = sums[-1], row_groups(sums[-1])
        merit = loose[last.indices] * random.uniform(0.5, 1.0, last.nnz)
        entries = np.flatnonzero((merit > WHOLE) & (merit == groups.spread(groups.max(merit, 0.0))))
        if not len(entries):
            break
        owners = np.searchsorted(last.indptr, entries, side="right") - 1
        columns = last.indices[entries]
        partners = by_column.indptr[columns] + random.integers(by_column_lengths[columns])
        factors = sparse.diags_array(last.data[entries] / by_column.data[partners])
        total = sparse.csr_array(last[owners] - factors @ tight[by_column.indices[partners]])
        sizes = row_groups(total).spread(row_maxima(last)[owners])
        total.data[np.abs(total.data) < 1e-14 * sizes] = 0.0
        total.eliminate_zeros()
        sums.append(total)
    return sparse.vstack(sums, format="csr")


def _cleaned(matrix: Sparse, sides: Vector, problem: Problem) -> tuple[Sparse, Vector]:
    """Scale the cuts, move tiny coefficients into the side, and allow for rounding."""
    rows, columns, largest = row_groups(matrix), matrix.indices, row_maxima(matrix)
    values, sides = matrix.data / rows.spread(largest), sides / largest
    bounds = np.where(values > 0, problem.lower[columns], problem.upper[columns])
    tiny = (np.abs(values) < 1 / WIDEST_SPREAD) | (problem.lower == problem.upper)[columns]
    # What is left of a cancellation is no coefficient at all, even on an unbounded column.
    real = tiny & ((np.abs(values) > 1e-14) | np.isfinite(bounds))
    sides = sides - rows.sum(values * np.where(real, bounds, 0.0))
    cuts = sparse.csr_array((np.where(tiny, 0.0, values), columns, matrix.indptr), matrix.shape)
    cuts.eliminate_zeros()
    return cuts, sides + 1e-10 * (1.0 + np.abs(sides))


def _selected(cuts: Sparse, sides: Vector, values: Vector, most: int) -> Indices:
    """The deepest cuts that are sparse enough and differ in direction."""
    lengths, counts = np.sqrt(row_groups(cuts).sum(cuts.data**2)) + 1e-12, np.diff(cuts.indptr)
    depth = (cuts @ values - sides) / lengths
    usable = np.flatnonzero(
        (depth > LEAST_DEPTH) & (counts > 0) & (counts < 200 + len(values) / 10)
    )
    order = usable[np.argsort(-depth[usable] / counts[usable] ** 0.25, kind="stable")][: 10 * most]
    directions = sparse.diags_array(1 / lengths[order]) @ cuts[order]
    cosines = (directions @ directions.T).toarray()
    alive, chosen = np.ones(len(order), bool), list[int]()
    while alive.any() and len(chosen) < most:
        chosen.append(int(alive.argmax()))
        alive &= cosines[chosen[-1]] < PARALLEL
        alive[chosen[-1]] = False
    return order[chosen]


def separate(
    problem: Problem, engine: Simplex, own_rows: int, random: np.random.Generator
) -> tuple[Sparse, Vector]:
    """Cuts `matrix @ x <= sides` that the engine's optimum breaks.

    The problem's first `own_rows` rows are its own, and the rest are earlier cuts.
    """
    values = engine.values
    nearest = _distances(problem, values, linked=False, covering=False)
    linked = _distances(problem, values, linked=True, covering=False)
    covering = _distances(problem, values, linked=True, covering=True)
    sums = _summed_rows(problem, own_rows, linked, random)
    found = [
        _rounded(_tableau_rows(problem, engine), nearest),
        _rounded(sums, linked),
        _rounded(sums, covering),
    ]
    in_columns = sparse.vstack([sparse.eye_array(len(values)), problem.matrix], format="csr")
    matrix = sparse.vstack([own for own, _ in found], format="csr") @ in_columns
    matrix.sort_indices()
    cuts, sides = _cleaned(matrix, np.concatenate([own for _, own in found]), problem)
    chosen = _selected(cuts, sides, values, most=min(50 + own_rows // 4, 200))
    return cuts[chosen], sides[chosen]
