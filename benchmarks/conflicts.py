"""The cost of a conflict of 10 rows hidden in 100,000, against the failed solve. Synthetic data."""

import time

import numpy as np
from scipy import sparse

import optik as ok
from benchmarks.harness import Row

ROWS, HIDDEN, TARGET = 100_000, 10, 20


def differences(rng, integer=False):
    """Limits on x[i] - x[j], ten of which form a cycle that asks for less than zero."""
    model, count = ok.Model(), ROWS // 2
    x = model.variable("x", count, lower=-50, upper=50, integer=integer)
    first, second, gaps = *rng.integers(0, count, (2, ROWS)), rng.uniform(20, 30, ROWS)
    cycle, rows = (rng.choice(size, HIDDEN, replace=False) for size in (count, ROWS))
    first[rows], second[rows] = cycle, np.roll(cycle, 1)
    # In whole numbers the cycle fails only through rounding, so no ray points to it.
    gaps[rows] = np.tile([0.5, -0.4], HIDDEN // 2) if integer else -0.1
    model.require("row", x[first] - x[second] <= gaps)
    model.minimize(x @ rng.normal(size=count))
    return model, rows


def floors(rng):
    """A floor under each variable, and a cap on nine of them. Presolve sees this at once."""
    model = ok.Model()
    x = model.variable("x", ROWS, lower=0)
    capped = np.sort(rng.choice(ROWS - 1, HIDDEN - 1, replace=False))
    cap = sparse.csr_array((-np.ones(HIDDEN - 1), (0 * capped, capped)), shape=(1, ROWS))
    matrix = sparse.vstack([sparse.eye_array(ROWS - 1, ROWS), cap])
    model.require("row", matrix @ x >= np.append(np.ones(ROWS - 1), 1.5 - HIDDEN))
    model.minimize(x.sum())
    return model, np.append(capped, ROWS - 1)


def scattered(rng):
    """Random rows of three entries, one of which contradicts the sum of nine others."""
    model, count = ok.Model(), ROWS // 5
    places = np.arange(ROWS).repeat(3), rng.integers(0, count, 3 * ROWS)
    matrix = sparse.csr_array((rng.uniform(0.5, 2, 3 * ROWS), places), shape=(ROWS, count))
    sides = matrix @ np.ones(count) + rng.uniform(1, 2, ROWS)
    others = rng.choice(ROWS - 1, HIDDEN - 1, replace=False)
    matrix = sparse.vstack([matrix[:-1], sparse.csr_array(-matrix[others].sum(axis=0)[None])])
    sides[-1] = -sides[others].sum() - 1
    x = model.variable("x", count, lower=0)
    model.require("row", matrix @ x <= sides)
    model.minimize(x.sum())
    return model, None  # The bounds and the other rows may make further conflicts.


def run():
    """A row per model. The conflict's time includes the repair that its sentence gives."""
    models = {
        "a cycle of differences": differences,
        "a cap on floors": floors,
        "random sparse rows": scattered,
        "a cycle that fails only in whole numbers": lambda rng: differences(rng, integer=True),
    }
    for title, build in models.items():
        floors(np.random.default_rng(1))[0].solve()  # Loads the solver.
        model, planted = build(np.random.default_rng(0))
        began = time.process_time()
        solution = model.solve()
        solved = time.process_time()
        conflict = solution.conflict
        str(conflict)
        explained = time.process_time()
        expected = None if planted is None else {f"row[{row}]" for row in planted}
        if not conflict.irreducible or expected not in (None, set(conflict.members)):
            raise SystemExit(f"The wrong conflict was found in {title}: {conflict}")
        work = f"Conflict among {ROWS:,} rows: {title} ({len(conflict.members)} members)"
        yield Row(work, explained - solved, "the failed solve", solved - began, TARGET)
