"""The third-party solvers and `auto` against published optima."""

import numpy as np
import pandas as pd
import pytest

import optik as ok
from support import public_data
from support.solvers import BRIDGES, THIRD_PARTY, require_solver


def port1():
    """OR-Library's 31 Hang Seng assets: means, deviations, then each pair's correlation."""
    numbers = np.array(public_data("orlib", "port1.txt").read_text().split(), dtype=float)
    count = int(numbers[0])
    mean, deviation = numbers[1 : 1 + 2 * count].reshape(count, 2).T
    first, second, values = numbers[1 + 2 * count :].reshape(-1, 3).T
    correlation = np.zeros((count, count))
    correlation[first.astype(int) - 1, second.astype(int) - 1] = values
    correlation[second.astype(int) - 1, first.astype(int) - 1] = values
    return mean, correlation * np.outer(deviation, deviation)


def least_variance(solver, factor):
    mean, covariance = port1()
    model = ok.Model()
    weights = model.variable("weights", len(mean), lower=0)
    model.require("budget", weights.sum() == 1)
    model.require("return", weights @ mean >= 0.0048054550)
    model.minimize(ok.quad(weights, factor * covariance))
    return model.solve(solver)


@pytest.mark.parametrize("factor", [1, 1e-4])
@pytest.mark.parametrize("solver", THIRD_PARTY + BRIDGES)
def test_every_solver_gives_the_same_portfolio(solver, factor):
    require_solver(solver)
    solution, other = least_variance(solver, factor), least_variance("active-set", 1)
    assert solution.certificate.verdict == "optimality"
    assert solution.objective / factor == pytest.approx(0.000715842099, rel=1e-8)
    np.testing.assert_allclose(solution["weights"], other["weights"], rtol=0, atol=1e-10)
    assert solution.dual("return") / factor == pytest.approx(other.dual("return"), rel=1e-8)


@pytest.mark.parametrize("factor", [1, 1e-4])
def test_scip_closes_the_gap_under_a_small_variance_cap(factor):
    (mean, covariance), model = port1(), ok.Model()
    weights = model.variable("weights", len(mean), lower=0, upper=1)
    model.require("budget", weights.sum() == 1)
    model.require("few", ok.count_nonzero(weights) <= 5)
    model.require("risk", ok.quad(weights, factor * covariance) <= factor * 0.002)
    model.maximize(weights @ mean)
    solution = model.solve("scip")
    assert solution.status == "optimal"
    assert solution.slack("risk") < 1e-12 * factor


def check_collection(folder, solver):
    optima = pd.read_csv(public_data(folder, "optima.csv"), index_col="name")["recomputed"]
    files = [path for path in public_data(folder).iterdir() if path.stem in optima.index]
    assert len(files) == len(optima)
    for path in files:
        solution, expected = ok.read(path).solve(solver), optima[path.stem]
        if expected == "infeasible":
            assert solution.certificate.verdict == "infeasibility", path.name
        else:
            assert solution.status == "optimal", (path.name, solution)
            assert solution.objective == pytest.approx(float(expected), rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("folder", ["netlib", "maros"])
def test_auto_solves_every_continuous_file(folder):
    check_collection(folder, "auto")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "solver"),
    [
        ("netlib", "clarabel"),
        ("netlib", "scip"),
        ("maros", "clarabel"),
        ("miplib", "highs"),
        ("miplib", "scip"),
    ],
)
def test_a_named_solver_solves_every_file(folder, solver):
    check_collection(folder, solver)
