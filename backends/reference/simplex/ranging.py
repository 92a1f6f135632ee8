"""How far each cost and right-hand side can move before the optimal basis changes."""

from __future__ import annotations

import numpy as np

from optik.extend import Problem, Settings, Vector

from .engine import AT_LOWER, AT_UPPER, BASIC, Simplex

Ranges = tuple[Vector, Vector, Vector, Vector]


def _interval(rates: Vector, down: Vector, up: Vector) -> tuple[float, float]:
    """The steps t for which `-down <= t * rates <= up`."""
    moving = rates != 0.0
    ends = -down[moving] / rates[moving], up[moving] / rates[moving]
    return np.minimum(*ends).max(initial=-np.inf), np.maximum(*ends).min(initial=np.inf)


def ranges(engine: Simplex, problem: Problem, settings: Settings) -> Ranges | None:
    """The ranges of the engine's optimal basis, or None if time ran out."""
    lower = np.concatenate([problem.lower, problem.row_lower])
    upper = np.concatenate([problem.upper, problem.row_upper])
    costs = _cost_ranges(engine, problem, lower == upper, settings)
    sides = _side_ranges(engine, problem, lower, upper, settings)
    return None if costs is None or sides is None else (costs[0], costs[1], sides[0], sides[1])


def _cost_ranges(
    engine: Simplex, problem: Problem, fixed: Vector, settings: Settings
) -> Vector | None:
    place, count = engine.basis, problem.column_count
    reduced = np.concatenate([engine.reduced_costs, engine.row_duals])
    # How far each reduced cost may fall and rise and still have the sign that its place needs.
    idle = fixed | (place == BASIC)
    fall = np.where(idle | (place == AT_UPPER), np.inf, np.maximum(reduced, 0.0))
    rise = np.where(idle | (place == AT_LOWER), np.inf, np.maximum(-reduced, 0.0))
    steps = np.array([-fall[:count], rise[:count]])
    for row, variable in enumerate(engine.basic_variables):
        if settings.should_stop():
            return None
        if variable < count:
            steps[:, variable] = _interval(-engine.tableau_row(row), fall, rise)
    result: Vector = problem.cost + steps
    return result


def _side_ranges(
    engine: Simplex, problem: Problem, lower: Vector, upper: Vector, settings: Settings
) -> Vector | None:
    place, basic, count = engine.basis, engine.basic_variables, problem.column_count
    values = np.concatenate([engine.values, problem.matrix @ engine.values])
    fall, rise = np.maximum(values - lower, 0.0), np.maximum(upper - values, 0.0)
    sides = np.empty((2, problem.row_count))
    for row, variable in enumerate(range(count, len(values))):
        if settings.should_stop():
            return None
        low, high, value = lower[variable], upper[variable], values[variable]
        if np.isinf(low) and np.isinf(high):
            sides[:, row] = -np.inf, np.inf
        elif place[variable] != BASIC:
            down, up = _interval(-engine.tableau_column(variable), fall[basic], rise[basic])
            side = high if place[variable] == AT_UPPER else low
            # One side of a ranged row cannot pass the other; those of an equation move together.
            least = low if low < high == side else -np.inf
            most = high if side == low < high else np.inf
            sides[:, row] = max(side + down, least), min(side + up, most)
        elif low == high:
            sides[:, row] = low
        else:
            nearer_lower = fall[variable] <= rise[variable]
            sides[:, row] = (-np.inf, value) if nearer_lower else (value, np.inf)
    return sides
