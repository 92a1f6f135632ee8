"""From a `Structure` to a `Program` whose numbers are near one. All factors are powers of two."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optik.extend import Mask, Vector, lower_median

from ...common.scaling import nearest_power_of_two
from .records import Program
from .structure import Structure


class Scaled(NamedTuple):
    """A program, its matrix, and the sizes of its units in those of the structure."""

    program: Program
    matrix: Vector
    units: Vector
    objective_unit: float
    parameter_unit: float
    """Negative if the program runs towards lower values of the parameter."""


def scaled(structure: Structure, direction: float = 1.0) -> Scaled:
    """The last row of the matrix is left empty for the tight relaxation."""
    rows, count = structure.rows, len(structure.cost)
    units, row_units = _units(structure)
    matrix = np.zeros((count + len(row_units) + 1,) * 2)
    hessian = matrix[:count, :count]
    np.multiply(structure.hessian, units, out=hessian)
    hessian *= units[:, None]
    costs = np.abs(np.array([structure.cost, structure.rate]) * units).max(axis=1)
    worth = float(nearest_power_of_two(hessian.diagonal().max() or costs[0] or costs[1]))
    hessian /= worth
    matrix[count:-1, :count] = rows.matrix * units / row_units[:, None]
    matrix[:count, count:-1], matrix[-1, -1] = matrix[count:-1, :count].T, -1.0

    def joined(for_columns: Vector, for_rows: Vector) -> Vector:
        return np.concatenate([for_columns, for_rows / row_units, [0.0]])

    rate = joined(structure.rate * units / worth, -rows.rate)
    pace = direction / float(nearest_power_of_two(np.abs(rate).max()))
    limited, slots = _widest_limit(structure)
    tightens = np.where(np.isfinite(rows.lower), rows.rate, 0.0)
    tightens = np.append(tightens, np.where(np.isfinite(rows.upper), -rows.rate, 0.0))
    program = Program(
        columns=count,
        offset=float(structure.offset / worth),
        linear=joined(structure.cost * units / worth, np.zeros(len(row_units))),
        rate=rate * pace,
        lower=joined(structure.lower / units, rows.lower),
        upper=joined(structure.upper / units, rows.upper),
        choices=structure.choices.astype(np.intp),
        floors=structure.floors / units[structure.choices],
        indicators=structure.indicators.astype(np.intp),
        tied=structure.tied,
        counts=np.ascontiguousarray(structure.counts),
        fewest=structure.fewest,
        most=structure.most,
        limited=limited,
        slots=slots,
        roots=np.zeros(len(limited)),
        pinches=bool((tightens > 0).any() and (tightens < 0).any()),
    )
    return Scaled(program, matrix, units, worth, pace)


def _typical(*candidates: Vector) -> float:
    """The median size in the first of some arrays that has any to offer."""
    for own in candidates:
        if size := lower_median(np.abs(own), 0.0):
            return size
    return 1.0


def _units(structure: Structure) -> tuple[Vector, Vector]:
    """Columns of like curvature share a unit, and the rest follow the rows that they are in."""
    rows, curvature = structure.rows, structure.hessian.diagonal()
    relative = np.sqrt(np.maximum(curvature, 0.0) / _typical(curvature))
    unusual = (relative > 16) | ((relative < 1 / 16) & (relative > 0) & ~rows.matrix.any(axis=0))
    units = 1 / nearest_power_of_two(np.where(unusual, relative, 1.0))
    counts = structure.indicators[structure.indicators >= 0]
    entries = np.abs(rows.matrix)
    entries[:, counts] = 0.0
    leading = (entries * (units * (curvature > 0))).max(axis=1)
    if leading.any():
        reach = (entries[leading > 0] / leading[leading > 0, None]).max(axis=0)
        units = np.where(curvature > 0, units, 1 / nearest_power_of_two(reach))
    with np.errstate(all="ignore"):
        sides = np.array([rows.lower, rows.upper]) / (entries * units).max(axis=1)
        free = structure.cost / curvature / units
    floors = structure.floors / units[structure.choices]
    bounds = np.array([structure.lower, structure.upper]) / units
    bounds[:, counts] = 0.0
    units = units * nearest_power_of_two(_typical(sides, floors, np.append(free, bounds)))
    units[counts] = 1.0
    return units, nearest_power_of_two((np.abs(rows.matrix) * units).max(axis=1))


def _widest_limit(structure: Structure) -> tuple[Mask, int]:
    """Of the rules "at most so many of these", the one that leaves the most out."""
    limited, slots, excluded = np.zeros(len(structure.choices), dtype=bool), 0, 0.0
    for row, fewest, most in zip(structure.counts, structure.fewest, structure.most, strict=True):
        weight = row[row != 0][0]
        allowed = (most if weight > 0 else fewest) / weight
        if (row[row != 0] == weight).all() and np.count_nonzero(row) - allowed > excluded:
            limited, slots, excluded = row != 0, int(allowed), np.count_nonzero(row) - allowed
    return limited, slots
