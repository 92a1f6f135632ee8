"""The compiled passes over a program: values, and the sparse Jacobian by forward differentiation.

A program is a list of steps. Step s applies the function `codes[s]`, which may have a number
`numbers[s]`, to the affine arguments `firsts[s]` to `firsts[s + 1]`, and puts the result times
`scales[s]` in the column `targets[s]`. The last steps are the residuals.
"""

from __future__ import annotations

import math

import numpy as np

from optik.extend import Indices, Vector, kernel, lean_kernel

IDENTITY, POWER, EXP, LOG, ABS, PRODUCTS, NORM, MAX = range(8)


@lean_kernel
def evaluate(
    codes: Indices,
    numbers: Vector,
    scales: Vector,
    offsets: Vector,
    targets: Indices,
    firsts: Indices,
    starts: Indices,
    sources: Indices,
    coefficients: Vector,
    values: Vector,
    slopes: Vector,
) -> None:
    """Fill in the defined `values`, NaN outside a domain, and the slope by each argument."""
    for step in range(len(codes)):
        code, first, last = codes[step], firsts[step], firsts[step + 1]
        for row in range(first, last):
            u = offsets[row]
            for entry in range(starts[row], starts[row + 1]):
                u += coefficients[entry] * values[sources[entry]]
            slopes[row] = u  # The arguments wait here until their slopes replace them.
        value = 0.0
        if code == PRODUCTS:
            for row in range(first, last, 2):
                value += slopes[row] * slopes[row + 1]
                slopes[row], slopes[row + 1] = slopes[row + 1], slopes[row]
        elif code == NORM:
            for row in range(first, last):
                value += slopes[row] * slopes[row]
            value = math.sqrt(value)
            for row in range(first, last):
                slopes[row] = slopes[row] / value if value > 0 else 0.0
        elif code == MAX:
            value, largest = slopes[first], first
            for row in range(first, last):
                if slopes[row] > value or math.isnan(slopes[row]):
                    value, largest = slopes[row], row
                slopes[row] = 0.0
            slopes[largest] = 1.0
        else:
            u, power = slopes[first], numbers[step]
            if code == IDENTITY:
                value, slope = u, 1.0
            elif code == EXP:
                value = slope = math.exp(u)
            elif code == LOG:
                value, slope = math.log(u), 1 / u
            elif code == ABS:
                value, slope = abs(u), math.copysign(1.0, u)
            elif power == 2:
                value, slope = u * u, 2 * u
            elif power == -1:
                value, slope = 1 / u, -1 / (u * u)
            else:
                value, slope = u**power, power * u ** (power - 1)
            slopes[first] = slope
        values[targets[step]] = scales[step] * value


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
    """Add up, for each decision, J'r, |J|'|r|, |J|'sizes and the squares of its column.

    The residuals are the columns from `first` on. Returns |r|'sizes.
    """
    noise = 0.0
    for column in range(first, len(values)):
        residual, size = values[column], sizes[column]
        noise += abs(residual) * size
        for place in range(begins[column], ends[column]):
            own, slope = places[place], derivatives[place]
            sums[0, own] += slope * residual
            sums[1, own] += abs(slope * residual)
            sums[2, own] += abs(slope) * size
            sums[3, own] += slope * slope
    return noise
