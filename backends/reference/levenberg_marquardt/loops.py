"""The compiled passes: affine arguments, the sparse Jacobian by the chain rule, and a step.

Step s applies a function to the affine arguments `firsts[s]` to `firsts[s + 1]`, and puts the
result times `scales[s]` in the column `targets[s]`. The last steps are the residuals. Values and
slopes come from the functions themselves, so no pass knows which function it serves.
"""

from __future__ import annotations

import math

import numpy as np

from optik.extend import Indices, Vector, kernel, lean_kernel

# The relative error of a value that a few operations have rounded.
ROUNDING = 4e-16


@lean_kernel
def affine_rows(
    offsets: Vector,
    starts: Indices,
    sources: Indices,
    coefficients: Vector,
    values: Vector,
    least: float,
    arguments: Vector,
) -> None:
    """Fill in the `arguments` of one function, with NaN for any that is below `least`."""
    for row in range(len(arguments)):
        argument = offsets[row]
        for entry in range(starts[row], starts[row + 1]):
            argument += coefficients[entry] * values[sources[entry]]
        arguments[row] = argument if argument >= least else math.nan


@kernel
def find_pattern(
    targets: Indices,
    firsts: Indices,
    starts: Indices,
    sources: Indices,
    decisions: Indices,
    begins: Indices,
    ends: Indices,
    places: Indices,
) -> int:
    """Put the decisions that column c depends on in `places[begins[c]:ends[c]]`.

    Returns how many places that takes, or -1 if there are too few.
    """
    count = len(decisions)
    seen = np.empty(count, np.int64)
    for own in range(count):
        begins[decisions[own]], ends[decisions[own]], places[own], seen[own] = own, own + 1, own, -1
    for step in range(len(targets)):
        if count + len(decisions) > len(places):
            return -1
        begins[targets[step]] = count
        for entry in range(starts[firsts[step]], starts[firsts[step + 1]]):
            for place in range(begins[sources[entry]], ends[sources[entry]]):
                if seen[places[place]] != step:
                    seen[places[place]], places[count] = step, places[place]
                    count += 1
        ends[targets[step]] = count
    return count


@lean_kernel
def differentiate(
    scales: Vector,
    offsets: Vector,
    targets: Indices,
    firsts: Indices,
    starts: Indices,
    sources: Indices,
    coefficients: Vector,
    values: Vector,
    slopes: Vector,
    begins: Indices,
    ends: Indices,
    places: Indices,
    derivatives: Vector,
    sizes: Vector,
    work: Vector,
) -> None:
    """Fill in each column's `derivatives`, and the size of all that is rounded on the way to it.

    `work` holds a zero for each decision, before and after.
    """
    for step in range(len(targets)):
        target = targets[step]
        size = abs(values[target])
        for row in range(firsts[step], firsts[step + 1]):
            slope = scales[step] * slopes[row]
            if slope == 0:
                continue  # Even if the argument's own slope is infinite, as in exp(b log 0).
            carried = abs(offsets[row])
            for entry in range(starts[row], starts[row + 1]):
                source, factor = sources[entry], slope * coefficients[entry]
                carried += abs(coefficients[entry]) * sizes[source]
                for place in range(begins[source], ends[source]):
                    if derivatives[place] != 0:
                        work[places[place]] += factor * derivatives[place]
            if carried > 0:
                size += abs(slope) * carried
        sizes[target] = size if size < math.inf else 0.0
        for place in range(begins[target], ends[target]):
            derivatives[place], work[places[place]] = work[places[place]], 0.0


@lean_kernel
def summarise(
    begins: Indices,
    ends: Indices,
    places: Indices,
    derivatives: Vector,
    values: Vector,
    sizes: Vector,
    first: int,
    sums: Vector,
) -> float:
    """Add up, for each decision, J'r, |J|'|r|, the noise in J'r and the length of its column.

    The residuals are the columns from `first` on. Returns the noise in their squares, or NaN if a
    slope is not finite.
    """
    noise = 0.0
    for column in range(first, len(values)):
        residual, size = values[column], ROUNDING * sizes[column]
        noise += 2 * abs(residual) * size
        for place in range(begins[column], ends[column]):
            own, slope = places[place], derivatives[place]
            sums[0, own] += slope * residual
            sums[1, own] += abs(slope * residual)
            sums[2, own] += abs(slope) * size
            sums[3, own] += slope * slope
    total = 0.0
    for own in range(sums.shape[1]):
        total, sums[3, own] = total + sums[3, own], math.sqrt(sums[3, own])
    return noise if total < math.inf else math.nan


@lean_kernel
def stationarity(gradient: Vector, sizes: Vector, noise: Vector, units: Vector) -> float:
    """The largest slope beyond its `noise`, as a share of its size, among the moving variables."""
    error = 0.0
    for own in range(len(gradient)):
        if units[own] > 0:
            error = max(error, (abs(gradient[own]) - noise[own]) / (sizes[own] + 1e-300))
    return error


@lean_kernel
def is_lost(step: Vector, x: Vector, reach: Vector) -> bool:
    """Whether a step is lost in rounding. At zero, a share of `reach` stands in for the size."""
    moving = 0
    for own in range(len(x)):
        moving += abs(step[own]) > 2e-16 * (abs(x[own]) + 1e-8 * reach[own])
    return moving == 0


@lean_kernel
def second_difference(probed: Vector, residuals: Vector, change: Vector, share: float) -> None:
    """Turn the residuals `probed` at a share of a step into the second-order term of the step."""
    for row in range(len(probed)):
        probed[row] = (probed[row] - residuals[row] - share * change[row]) / share**2


@lean_kernel
def fill_units(lengths: Vector, x: Vector, gradient: Vector, box: Vector, units: Vector) -> None:
    """1 / `lengths`, and zero for a variable that has no slope or that presses on a bound."""
    for own in range(len(x)):
        free = lengths[own] > 0 and x[own] != box[0 if gradient[own] > 0 else 1, own]
        units[own] = 1 / lengths[own] if free else 0.0


@lean_kernel
def weighted_squares(step: Vector, lengths: Vector) -> float:
    """|D d|**2, where D holds the `lengths`."""
    total = 0.0
    for own in range(len(step)):
        total += (step[own] * lengths[own]) ** 2
    return total


@lean_kernel
def solve_qr(factors: Vector, reflectors: Vector, residuals: Vector, side: Vector) -> None:
    """Minimise |QR d + (residuals, 0)|, given LAPACK's QR transposed. d is the start of `side`.

    On a small fit, two calls of LAPACK take several times as long as this arithmetic.
    """
    width, height = factors.shape
    for row in range(height):
        side[row] = -residuals[row] if row < len(residuals) else 0.0
    for column in range(width):
        reflector, rest = factors[column, column + 1 :], side[column + 1 :]
        along = side[column]
        for row in range(len(rest)):
            along += reflector[row] * rest[row]
        along *= reflectors[column]
        side[column] -= along
        for row in range(len(rest)):
            rest[row] -= along * reflector[row]
    for column in range(width - 1, -1, -1):
        side[column] /= factors[column, column]
        for row in range(column):
            side[row] -= side[column] * factors[column, row]
