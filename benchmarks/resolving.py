"""Small models, where the layer is all of the cost: one solve, many re-solves, and sweeps."""

import time

import cvxpy as cp
import numpy as np
import pandas as pd

import optik as ok
from benchmarks.harness import Row, race, require_equal


def packing(rows, columns):
    """A synthetic LP: maximise `profit @ x` with `use @ x <= stock` and x >= 0."""
    generator = np.random.default_rng(0)
    use, profit = generator.uniform(0.5, 2, (rows, columns)), generator.uniform(1, 2, columns)
    return use, generator.uniform(5, 10, rows), profit


def in_optik(use, stock, profit, varying):
    model = ok.Model()
    x = model.variable("x", len(profit), lower=0)
    stock = model.parameter("stock", stock) if varying else stock
    model.require("use", use @ x <= stock)
    model.maximize(x @ profit)

    def solve(new_stock=None):
        if varying:
            stock.value = new_stock
        solution = model.solve()
        assert solution.certificate.verdict == "optimality"
        return solution.objective, None if varying else solution[x]

    return solve, model


def in_cvxpy(use, stock, profit, varying):
    x = cp.Variable(len(profit), nonneg=True)
    stock = cp.Parameter(len(stock)) if varying else stock
    problem = cp.Problem(cp.Maximize(profit @ x), [use @ x <= stock])

    def solve(new_stock=None):
        if varying:
            stock.value = new_stock
        return problem.solve("HIGHS"), None if varying else x.value

    return solve, problem


def one_solve(layer, repeats=200):
    data = packing(5, 10)
    return [layer(*data, varying=False)[0]()[0] for _ in range(repeats)]


def many_solves(layer, rows, columns):
    use, stock, profit = packing(rows, columns)
    solve = layer(use, stock, profit, varying=True)[0]
    factors = np.random.default_rng(1).uniform(0.9, 1.1, (1000, rows))
    return [solve(stock * own)[0] for own in factors]


def beside_cvxpy(work, target, function, *arguments):
    layers = in_optik, in_cvxpy
    times, answers = race(*(lambda layer=layer: function(layer, *arguments) for layer in layers))
    for pair in zip(*answers, strict=True):
        require_equal(*pair)
    return Row(work, times[0], "CVXPY", times[1], target)


def two_workers():
    """Cold solves, so that each takes about as long as the first."""
    use, stock, profit = packing(130, 260)
    model = in_optik(use, stock, profit, varying=True)[1]
    factors = np.random.default_rng(1).uniform(0.9, 1.1, (150, len(stock)))
    scenarios = pd.DataFrame({"stock": list(stock * factors)})

    def sweep(workers):
        table = ok.sweep(model, scenarios, "clarabel", workers=workers, progress=False)
        return table["objective"].sum()

    times, answers = race(lambda: sweep(2), lambda: sweep(None), repeats=1, clock=time.perf_counter)
    require_equal(*answers)
    work = f"Sweep of 150 solves of {times[1] / 150:.2f} s on two workers, elapsed"
    return Row(work, times[0], "one process", times[1], 1 / 1.7)


def run():
    yield beside_cvxpy("200 times build, solve, certify and read a 10-variable LP", 0.5, one_solve)
    yield beside_cvxpy("1,000 certified re-solves of it", 0.2, many_solves, 5, 10)
    yield beside_cvxpy("The same with 100 variables and 50 rows", 0.2, many_solves, 50, 100)
    yield two_workers()
