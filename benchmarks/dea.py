"""BCC scores of synthetic units, with 3 inputs and 3 outputs uniform on 1 to 100."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.harness import Row, peak_megabytes, race, require_equal
from optik.formulations import dea

INPUTS, OUTPUTS = ["x1", "x2", "x3"], ["y1", "y2", "y3"]


def synthetic(count):
    values = np.random.default_rng(0).uniform(1, 100, (count, 6))
    return pd.DataFrame(values, columns=INPUTS + OUTPUTS)


def scores(table, solver="auto"):
    """From the DataFrame to certified scores."""
    problem = dea.Efficiency(table, INPUTS, OUTPUTS, "bcc")
    return problem.solve(solver, progress=False).scores.to_numpy()


def every_table(count):
    return dea.Efficiency(synthetic(count), INPUTS, OUTPUTS).solve(progress=False).tables


def highs_loop(table, first=None):
    """One envelopment LP, edited in place for each unit so that HiGHS starts warm."""
    import highspy

    X, Y, count = table[INPUTS].to_numpy(), table[OUTPUTS].to_numpy(), len(table)
    highs, infinity = highspy.Highs(), highspy.kHighsInf
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.addVars(count + 1, np.zeros(count + 1), np.full(count + 1, infinity))
    highs.changeColCost(count, 1.0)
    peers = np.arange(count, dtype=np.int32)
    for column in X.T:
        highs.addRow(-infinity, 0.0, count, peers, column.copy())
    for column in Y.T:
        highs.addRow(0.0, infinity, count, peers, column.copy())
    highs.addRow(1.0, 1.0, count, peers, np.ones(count))
    found = np.empty(first or count)
    for unit in range(len(found)):
        for row in range(3):
            highs.changeCoeff(row, count, -X[unit, row])
            highs.changeRowBounds(3 + row, Y[unit, row], infinity)
        highs.run()
        found[unit] = highs.getObjectiveValue()
    return found


def require_same(ours, theirs):
    worst = np.abs(ours - theirs).argmax()
    require_equal(1 + ours[worst], 1 + theirs[worst], 5e-7)


def run():
    small, large = synthetic(3_000), synthetic(30_000)
    (loop,), (expected,) = race(lambda: highs_loop(small), repeats=1)
    for solver, repeats in ("dual-simplex", 2), ("highs", 2), ("auto", 3):
        (few,), (found,) = race(partial(scores, small, solver), repeats=repeats)
        require_same(found, expected)
        yield Row(f"DEA, 3,000 units, {solver}", few, "HiGHS loop", loop, target=0.25)
    (many,), (found,) = race(partial(scores, large), repeats=2)
    require_same(found[:100], highs_loop(large, 100))
    yield Row("DEA, 30,000 units, auto", many, "3,000 units", few, target=20)
    (tables,), _ = race(lambda: every_table(30_000), repeats=1)
    yield Row("DEA, 30,000 units, all eight tables", tables, "scores only", many)
    peak = peak_megabytes("benchmarks.dea", "every_table", 30_000)
    yield Row("DEA, 30,000 units, all eight tables, memory", peak, "limit", 500, 1, unit="MB")
