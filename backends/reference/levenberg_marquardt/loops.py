"""The compiled passes: affine arguments, and the sparse Jacobian by forward differentiation.

Step s applies a function to the affine arguments `firsts[s]` to `firsts[s + 1]`, and puts the
result times `scales[s]` in the column `targets[s]`. The last steps are the residuals. Values and
slopes come from the functions themselves, so these passes know only the chain rule.
"""

from __future__ import annotations

import math

import numpy as np

from optik.extend import Indices, Vector, kernel, lean_kernel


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
