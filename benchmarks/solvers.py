"""What the backends add to their solvers, and the QP timings behind the order of `auto`."""

import numpy as np
from scipy import sparse

import optik as ok
from optik.backend import Problem, Settings
from optik.backends.highs import Highs

from .harness import Row, race, require_equal


def synthetic_lp(height, width, per_row):
    rng = np.random.default_rng(0)
    matrix = sparse.random_array((height, width), density=per_row / width, format="csr", rng=rng)
    return Problem(
        cost=-rng.random(width),
        lower=np.zeros(width),
        upper=np.full(width, 9.0),
        integer=np.zeros(width, dtype=bool),
        matrix=matrix,
        row_lower=np.full(height, -np.inf),
        row_upper=1 + rng.random(height),
    )


def highs_resolves(count=2000):
    import highspy

    problem, settings = synthetic_lp(6, 10, 8), Settings()
    rng = np.random.default_rng(1)
    changed = [problem.changed(row_upper=1 + rng.random(6)) for _ in range(count)]

    def ours():
        backend = Highs()
        return sum(backend.solve(own, settings).objective for own in changed)

    def raw():
        highs, matrix, total = highspy.Highs(), problem.matrix, 0.0
        highs.setOptionValue("output_flag", False)
        highs.addCols(10, problem.cost, problem.lower, problem.upper, 0, [], [], [])
        sides = problem.row_lower, problem.row_upper
        highs.addRows(6, *sides, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        rows = np.arange(6, dtype=np.int32)
        for own in changed:
            highs.changeRowsBounds(6, rows, own.row_lower, own.row_upper)
            highs.run()
            found = highs.getSolution()
            np.array(found.col_value), np.array(found.row_dual)
            total += highs.getObjectiveValue()
        return total

    times, totals = race(ours, raw)
    require_equal(*totals)
    each = [1e6 * seconds / count for seconds in times]
    return Row(
        "HiGHS backend, re-solve of a 10-variable LP", each[0], "highspy", each[1], unit="us"
    )


def scip_loading():
    import pyscipopt

    from optik.backends.scip_model import ScipModel

    problem = synthetic_lp(20_000, 20_000, 5)

    def by_expressions():
        model, matrix = pyscipopt.Model(), problem.matrix
        x = [model.addVar(ub=9.0, obj=cost) for cost in problem.cost]
        for row, side in enumerate(problem.row_upper):
            span = slice(*matrix.indptr[row : row + 2])
            entries = zip(matrix.data[span].tolist(), matrix.indices[span], strict=True)
            model.addCons(pyscipopt.quicksum(value * x[j] for value, j in entries) <= side)
        return model

    times, models = race(lambda: ScipModel(problem, pyscipopt.Model()).model, by_expressions)
    require_equal(*(model.getNConss() for model in models))
    return Row("Load 100,000 nonzeros into SCIP", times[0], "PySCIPOpt's quicksum", times[1])


def dense_portfolio(size):
    rng = np.random.default_rng(0)
    factors = rng.normal(scale=0.05, size=(size, 10))
    covariance = factors @ factors.T + np.diag(rng.uniform(0.01, 0.05, size))
    model = ok.Model()
    x = model.variable("x", size, lower=0)
    model.require("budget", x.sum() == 1)
    model.minimize(ok.quad(x, covariance) / 2 - 0.005 * (x @ rng.normal(0.05, 0.03, size)))
    return model


def sparse_tracking(size):
    model = ok.Model()
    state = model.variable("state", size)
    control = model.variable("control", size - 1, lower=-0.3, upper=0.3)
    steps = sparse.eye_array(size - 1, size, k=1) - 0.99 * sparse.eye_array(size - 1, size)
    model.require("motion", steps @ state == control)
    target = np.random.default_rng(0).normal(size=size)
    model.minimize(ok.sum_squares(state - target) + 0.1 * ok.sum_squares(control))
    return model


def quadratic_choices():
    for title, build in (
        ("Dense QP, 500 variables", lambda: dense_portfolio(500)),
        ("Sparse QP, 2,000 variables", lambda: sparse_tracking(1000)),
    ):
        names = "auto", "highs", "clarabel", "osqp"
        works = [lambda name=name, build=build: build().solve(name) for name in names]
        times, solutions = race(*works, repeats=2)
        for name, seconds, solution in list(zip(names, times, solutions, strict=True))[1:]:
            require_equal(solutions[0].objective, solution.objective)
            yield Row(f"{title}, auto ({solutions[0].solver})", times[0], name, seconds)


def run():
    yield highs_resolves()
    yield scip_loading()
    yield from quadratic_choices()
