"""Seeded synthetic LPs, QPs and MILPs whose status is known by construction.

A continuous problem is built around a point and duals that meet the optimality conditions, so its
optimum is known too. Integer ones are small enough for any search.
"""

from dataclasses import dataclass

import numpy as np

import optik as ok

KINDS = ("lp", "qp", "milp")
FLAWS = ("plain", "degenerate", "rank-deficient", "badly scaled", "infeasible", "unbounded")


@dataclass
class Generated:
    title: str
    model: ok.Model
    status: str
    objective: float | None
    size: float
    """The scale on which objectives are compared."""


def _sides(rng, values, degenerate):
    """Sides around the values, and multipliers that only the binding ones have."""
    count = len(values)
    state = rng.choice(["low", "high", "equal", "slack"], count, p=[0.35, 0.2, 0.1, 0.35])
    room = rng.integers(1, 6, (2, count)) * np.where(rng.random((2, count)) < 0.5, np.inf, 1.0)
    low = values - np.where(np.isin(state, ["low", "equal"]), 0.0, room[0])
    high = values + np.where(np.isin(state, ["high", "equal"]), 0.0, room[1])
    signs = np.select([state == "slack", state == "high"], [0.0, -1.0], 1.0)
    forces = rng.integers(1, 6, count) * (rng.random(count) < (0.5 if degenerate else 1.0))
    return low, high, signs * forces


def generated(seed):
    rng = np.random.default_rng(seed)
    kind, flaw = KINDS[seed % 3], FLAWS[seed // 3 % len(FLAWS)]
    width = int(rng.integers(2, 9 if kind == "milp" else 16))
    height = int(rng.integers(2, (3 if flaw == "degenerate" else 1) * width + 2))
    matrix = rng.integers(-5, 6, (height, width)) * (rng.random((height, width)) < 0.6) * 1.0
    root = rng.integers(-3, 4, (int(rng.integers(1, width + 1)), width)) * 1.0
    if flaw == "rank-deficient":
        matrix = np.vstack([matrix, rng.integers(-1, 2, (3, height)) @ matrix])
        matrix[:, -1] = matrix[:, 0]
    ray = rng.integers(-2, 3, width) * 1.0
    ray[0] = 1.0
    if flaw == "unbounded":
        root[:, 0] -= root @ ray
    hessian = root.T @ root * (kind == "qp")
    point = rng.integers(-4, 5, width) * 1.0
    lower, upper, reduced = _sides(rng, point, flaw == "degenerate")
    row_lower, row_upper, duals = _sides(rng, matrix @ point, flaw == "degenerate")
    cost = duals @ matrix + reduced - hessian @ point
    objective = cost @ point + point @ hessian @ point / 2
    integer = (kind == "milp") & (rng.random(width) < 0.7)
    if kind == "milp":
        lower, upper = np.maximum(lower, point - 6), np.minimum(upper, point + 6)
        cost, objective = rng.integers(-9, 10, width) * 1.0, None
    if flaw == "infeasible":
        weights = np.where(np.isfinite(row_lower), rng.integers(0, 3, len(matrix)), 0)
        matrix = np.vstack([matrix, weights @ matrix])
        row_upper = np.append(row_upper, weights @ np.where(weights > 0, row_lower, 0.0) - 0.5)
        row_lower = np.append(row_lower, -np.inf)
    if flaw == "unbounded":
        cost[0] -= cost @ ray + 1
        lower[ray < 0], upper[ray > 0] = -np.inf, np.inf
        row_lower[matrix @ ray < 0], row_upper[matrix @ ray > 0] = -np.inf, np.inf

    spread = 3.0 * (flaw == "badly scaled")
    rows = 10 ** rng.uniform(-spread, spread, len(matrix))
    columns = np.where(integer, 1.0, 10 ** rng.uniform(-spread / 2, spread / 2, width))
    factor = rng.choice([-1, 1]) * 10 ** rng.uniform(-spread, spread)
    model = ok.Model()
    x = model.variable("x", width, lower=lower * columns, upper=upper * columns, integer=integer)
    body = (rows[:, None] * matrix / columns) @ x
    model.require("rows", ok.between(rows * row_lower, body, rows * row_upper))
    total = x @ (cost / columns)
    if kind == "qp":
        total = total + ok.quad(x, hessian / np.outer(columns, columns)) / 2
    (model.minimize if factor > 0 else model.maximize)(factor * total)
    status = flaw if flaw in ("infeasible", "unbounded") else "optimal"
    known = factor * objective if status == "optimal" and objective is not None else None
    size = abs(factor) * (1 + np.abs(cost) @ np.abs(point))
    return Generated(f"seed {seed}, {flaw} {kind}", model, status, known, size)
