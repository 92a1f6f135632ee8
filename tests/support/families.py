"""Seeded LPs and QPs in one parameter, built to be degenerate, and a check of their paths."""

import math
from dataclasses import dataclass

import numpy as np

import optik as ok

SETTLED = "optimality", "infeasibility", "unboundedness"


@dataclass
class Family:
    """A model, its parameter and variable, and the range to trace."""

    model: ok.Model
    t: ok.Parameter
    x: ok.Variable
    low: float
    high: float


def awkward_family(seed, largest=9, spread=0.0):
    """Small integers make ties. Columns are duplicated, rows are redundant, and Q is singular.

    `spread` is the number of decades either way over which rows and columns are rescaled.
    """
    random = np.random.default_rng(seed)
    width, height = random.integers(1, largest + 1), random.integers(0, largest)

    def whole(*shape, density=0.7):
        return random.integers(-3, 4, shape) * (random.random(shape) < density) * 1.0

    matrix, root = whole(height, width), whole(random.integers(0, width + 2), width)
    cost, cost_rate = whole(width), whole(width) * (random.random() < 0.7)
    root *= random.random() < 0.65
    for _ in range(random.integers(0, 3)):
        twin, of = random.integers(0, width, 2)
        matrix[:, twin], root[:, twin] = matrix[:, of], root[:, of]
        cost[twin], cost_rate[twin] = cost[of], cost_rate[of] * random.integers(0, 2)
    point = np.abs(whole(width))
    drift = whole(width, density=0.3) * (random.random() < 0.6)
    sides = matrix @ point
    side_rates = matrix @ drift + whole(height, density=0.2) * drift.any()
    for _ in range(random.integers(0, 3) if height > 1 else 0):
        row, first, second = random.integers(0, height, 3)
        for part in matrix, sides, side_rates:
            part[row] = part[first] + part[second] * (seed % 2)
    senses = random.choice([-1, 0, 1], height, p=[0.4, 0.2, 0.4])
    sides -= senses * np.abs(whole(height, density=0.4))
    lower = np.where(random.random(width) < 0.8, 0.0, -np.inf)
    upper = np.where(random.random(width) < 0.5, point + np.abs(whole(width)), np.inf)
    bound_rates = whole(2, width, density=0.3) * (random.random() < 0.25)
    columns, rows = (10.0 ** random.uniform(-spread, spread, size) for size in (width, height))

    model = ok.Model(f"awkward {seed}")
    t = model.parameter("t", 0.0)
    x = model.variable("x", int(width), lower=lower * columns, upper=upper * columns)
    if bound_rates.any():
        x.lower = model.parameter("floor", np.maximum(lower, -9) * columns) + t * (
            bound_rates[0] * columns
        )
        x.upper = np.minimum(upper, 9) * columns + t * (bound_rates[1] * columns)
    for sense, name in (-1, "at most"), (0, "equal"), (1, "at least"):
        own = senses == sense
        if own.any():
            left = (rows[own, None] * matrix[own] / columns) @ x
            right = (rows * sides)[own] + t * (rows * side_rates)[own]
            model.require(name, [left == right, left >= right, left <= right][sense])
    objective = x @ (cost / columns) + t * (x @ (cost_rate / columns))
    if root.any():
        objective += 0.5 * ok.quad(x, (root / columns).T @ (root / columns))
    if seed % 3:
        model.minimize(objective)
    else:
        model.maximize(-objective)
    low, high = random.choice([-math.inf, -4.0, 0.0]), random.choice([math.inf, 5.0, 0.5])
    return Family(model, t, x, float(low), float(high))


def probes(path):
    """The ends, every breakpoint, and two values inside each piece."""
    values = set()
    for low, high, *_ in path.pieces:
        start = low if math.isfinite(low) else min(high, 0.0) - 20
        end = high if math.isfinite(high) else max(start, 0.0) + 20
        values |= {start, end, start + 0.5 * (end - start), start + 0.91 * (end - start)}
    return sorted(values)


def direct(model):
    """The first certified answer of solvers that share no pivoting code with the tracer."""
    for solver in "clarabel", "highs", "lemke":
        solution = model.solve(solver, time_limit=20)
        if solution.certificate.verdict in SETTLED:
            return solution
    raise AssertionError(f"no solver settled {model.name}: {solution}")


def assert_equals_direct_solves(model, t, path):
    """At and between all breakpoints the path is certified and agrees with another solver."""
    assert path.status in ("optimal", "infeasible", "unbounded"), path
    for value in probes(path):
        found, t.value = path.at(value), value
        where = f"{model.name} at {value!r}: {found}"
        assert found.certificate.verdict in SETTLED, where
        expected = direct(model)
        # Where the status changes, the last digit of the breakpoint decides a direct solve's.
        edge = any(
            before.status != after.status and after.low == value
            for before, after in zip(path.pieces, path.pieces[1:], strict=False)
        )
        assert found.status == expected.status or edge, f"{where}, not {expected}"
        if found.status == expected.status == "optimal":
            error = abs(found.objective - expected.objective)
            assert error <= 1e-6 * max(abs(expected.objective), 1.0), f"{where}, not {expected}"
