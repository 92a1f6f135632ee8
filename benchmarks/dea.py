"""BCC scores of synthetic units, with 3 inputs and 3 outputs uniform on 1 to 100."""

import numpy as np
import pandas as pd

from benchmarks.harness import Row, peak_megabytes, race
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


def highs_loop(table):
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
    found = np.empty(count)
    for unit in range(count):
        for row in range(3):
            highs.changeCoeff(row, count, -X[unit, row])
            highs.changeRowBounds(3 + row, Y[unit, row], infinity)
        highs.run()
        found[unit] = highs.getObjectiveValue()
    return found


def run():
    small, large = synthetic(3_000), synthetic(30_000)
    (loop,), (expected,) = race(lambda: highs_loop(small), repeats=1)
    solvers = "auto", "highs", "dual-simplex"
    works = [
        lambda table=table, solver=solver: scores(table, solver)
        for solver in solvers
        for table in (small, large)
    ]
    times, results = race(*works, repeats=2)
    for number, solver in enumerate(solvers):
        few, many = times[2 * number : 2 * number + 2]
        error = max(
            np.abs(results[2 * number] - expected).max(),
            np.abs(results[2 * number + 1] - results[1]).max(),
        )
        if not error <= 1e-6:
            raise SystemExit(f"The scores of {solver} differ by up to {error:.1e}.")
        yield Row(f"DEA, 3,000 units, {solver}", few, "HiGHS loop", loop, target=0.25)
        yield Row(f"DEA, 30,000 units, {solver}", many, "3,000 units", few, target=20)
    (tables,), _ = race(lambda: every_table(30_000), repeats=1)
    yield Row("DEA, 30,000 units, all eight tables", tables, "scores only", times[1])
    peak = peak_megabytes("benchmarks.dea", "every_table", 30_000)
    yield Row("DEA, 30,000 units, all eight tables, memory", peak, "limit", 500, 1, unit="MB")
