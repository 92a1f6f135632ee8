"""The inverse of the matrix on the basis: solving with it, and updating it."""

from __future__ import annotations

from optik.extend import Vector, inner

from .records import BASIS_SIZE, REFINEMENTS, Relaxation

RESIDUAL = 2e-13
MOST_PASSES = 5


@inner
def spill(multipliers: float) -> float:
    """What large multipliers add to the size of the values, as they leave their rounding there.

    It is capped, or a nearly singular basis would excuse any violation.
    """
    return min(1e-4 * multipliers, 10.0)


@inner
def respond(qp: Relaxation, linear: Vector, pinned: Vector, watched: Vector) -> bool:
    """Find the watched values, and say whether they are accurate.

    The residual is taken from the matrix itself, so drift in the inverse costs time, not digits.
    """
    size, count = len(linear), qp.tally[BASIS_SIZE]
    matrix, basis, residual, step, unknowns = qp.matrix, qp.basis, qp.residual, qp.step, qp.unknowns
    inverse, scale, primal, accurate = qp.inverse, 0.0, 0.0, False
    for index in range(size):
        watched[index] = linear[index]
    for index in range(size):
        value = pinned[index]
        if value != 0.0 and qp.places[index] < 0:
            scale = primal = max(scale, abs(value))
            for other in range(size):
                watched[other] += value * matrix[index, other]
    for place in range(count):
        unknowns[place] = 0.0
    for number in range(MOST_PASSES):
        accurate, for_rows = True, primal + spill(scale)
        for place in range(count):
            index, step[place] = basis[place], 0.0
            residual[place] = pinned[index] - watched[index]
            own = scale if index < qp.columns else for_rows + abs(linear[index])
            accurate &= abs(residual[place]) <= RESIDUAL * own
        if accurate:
            break
        qp.tally[REFINEMENTS] += number
        for place in range(count):
            value = residual[place]
            if value != 0.0:
                for other in range(count):
                    step[other] += value * inverse[place, other]
        for place in range(count):
            value, index = step[place], basis[place]
            unknowns[place] += value
            scale = max(scale, abs(value))
            primal = max(primal, abs(value)) if index < qp.columns else primal
            for other in range(size):
                watched[other] += value * matrix[index, other]
    for place in range(count):
        watched[basis[place]] = unknowns[place]
    return accurate and scale < 1e100


@inner
def _add_outer(inverse: Vector, count: int, vector: Vector, weight: float) -> None:
    for place in range(count):
        value = weight * vector[place]
        for other in range(count):
            inverse[place, other] += value * vector[other]


@inner
def probe(qp: Relaxation, index: int) -> bool:
    """Set `motion` to the response to a unit change in what is pinned at one index."""
    qp.unit[index] = 1.0
    accurate = respond(qp, qp.zeros, qp.unit, qp.motion)
    qp.unit[index] = 0.0
    return accurate


@inner
def toggle(qp: Relaxation, index: int) -> None:
    """Move an index into the basis or out of it, just after probing it."""
    count, inverse, place = qp.tally[BASIS_SIZE], qp.inverse, qp.places[index]
    if place < 0:
        for other in range(count + 1):
            inverse[count, other] = inverse[other, count] = 0.0
        qp.unknowns[count], qp.basis[count], qp.places[index] = 1.0, index, count
        qp.tally[BASIS_SIZE] = count + 1
        _add_outer(inverse, count + 1, qp.unknowns, 1.0 / qp.motion[index])
        return
    _add_outer(inverse, count, qp.unknowns, -1.0 / qp.motion[index])
    last = count - 1
    for other in range(count):
        inverse[place, other] = inverse[last, other]
    for other in range(count):
        inverse[other, place] = inverse[other, last]
    qp.basis[place] = qp.basis[last]
    qp.places[qp.basis[last]] = place
    qp.places[index], qp.tally[BASIS_SIZE] = -1, last


@inner
def add_square(qp: Relaxation, first: int, share: float, second: int, weight: float) -> None:
    """Add weight v v' to the matrix, where v is `share` at `first` and minus one at `second`."""
    matrix, count, step = qp.matrix, qp.tally[BASIS_SIZE], qp.step
    matrix[first, first] += weight * share * share
    matrix[first, second] -= weight * share
    matrix[second, first] -= weight * share
    matrix[second, second] += weight
    one, two = qp.places[first], qp.places[second]
    for place in range(count):
        step[place] = share * qp.inverse[one, place] if one >= 0 else 0.0
        step[place] -= qp.inverse[two, place] if two >= 0 else 0.0
    square = (share * step[one] if one >= 0 else 0.0) - (step[two] if two >= 0 else 0.0)
    _add_outer(qp.inverse, count, step, -weight / (1.0 + weight * square))


@inner
def exchange(qp: Relaxation, index: int, partner: int) -> None:
    """Toggle two indexes, of which the first alone would make the basis singular.

    The partner is lent some curvature meanwhile, so that each single step has a pivot.
    """
    diagonal, enters = qp.matrix[partner, partner], qp.places[partner] < 0
    lent = 1.0 if partner < qp.columns else -1.0
    add_square(qp, partner, 0.0, partner, lent)
    for own in (partner, index) if enters else (index, partner):
        probe(qp, own)
        toggle(qp, own)
    add_square(qp, partner, 0.0, partner, -lent)
    qp.matrix[partner, partner] = diagonal
