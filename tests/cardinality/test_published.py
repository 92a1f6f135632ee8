"""The worked cases of Villela (2014), and the OR-Library markets."""

import itertools

import numpy as np
import pandas as pd
import pytest

from optik.formulations import portfolio
from support import CASES, public_data, run_json

COVARIANCE = np.array([[0.1876, 0.2910, 0.0685], [0.2910, 1.2346, 0.5953], [0.0685, 0.5953, 0.427]])
MEAN = np.array([0.1343, 0.0986, 0.1420])
BY_TOLERANCE = pd.read_csv(CASES / "cardinality-orlib.csv").groupby(
    ["market", "budget", "max_assets", "min_weight"]
)
BY_RETURN = pd.read_csv(CASES / "cardinality-target-return.csv").groupby(
    ["market", "max_assets", "min_weight"]
)


def three_assets(**rules):
    return portfolio.Markowitz(MEAN, COVARIANCE, min_weight=0.2, budget="at_most", **rules)


def market(name, **rules):
    return portfolio.Markowitz(portfolio.read_orlib(public_data("orlib", f"{name}.txt")), **rules)


def held(result):
    assert (result.status, result.solver) == ("optimal", "cardinality")
    return " ".join(map(str, np.flatnonzero(result.weights) + 1))


def test_the_path_with_all_three_held():
    path = three_assets(min_assets=3).frontier().path
    np.testing.assert_allclose(path.breakpoints, [0.8147, 1.3735, 7.9351, 32.7455], atol=1e-4)
    weights = path.values("weights", [0.5, 4, 40])
    np.testing.assert_allclose(weights, [[0.2, 0.2, 0.2], [0.6, 0.2, 0.2], [0.2, 0.2, 0.6]])


def test_two_of_three():
    problem = three_assets(max_assets=2)
    for solve in problem.solve, problem.frontier().at:
        result = solve(risk_tolerance=3.007)
        np.testing.assert_allclose(result.weights, [0.70214845, 0, 0.29785155], rtol=2e-8)
        assert result.objective == pytest.approx(-0.33122537, abs=5e-9)
        assert solve(risk_tolerance=40.3558).objective == pytest.approx(-5.5170237, abs=5e-8)


def test_a_floor_for_each_asset():
    covariance = np.ones((3, 3)) + np.diag([0.1, 0.25, 0.3])
    rules = {"min_weight": np.array([0.3, 0.5, 0.85]), "max_assets": 2, "budget": "at_most"}
    problem = portfolio.Markowitz(np.array([0.935, 1.075, 1.17]), covariance, **rules)
    result = problem.solve(risk_tolerance=1)
    np.testing.assert_allclose(result.weights, [0, 0, 0.9])
    assert result.objective == pytest.approx(-0.5265, rel=1e-12)


def test_the_hull_gives_the_printed_bound_and_its_rounding_the_optimum():
    problem, options = three_assets(max_assets=2), {"method": "hull"}
    result = problem.solve("cardinality", risk_tolerance=40.3558, options=options)
    assert result.status == "feasible"
    assert result.solution.bound == pytest.approx(-5.5194, abs=5e-5)
    assert result.objective == pytest.approx(-5.5170237, abs=5e-8)
    assert problem.solve("cardinality", risk_tolerance=3.007, options=options).status == "optimal"


@pytest.mark.slow
@pytest.mark.parametrize(("rules", "rows"), list(BY_TOLERANCE), ids=map(str, BY_TOLERANCE.groups))
def test_risk_tolerances(rules, rows):
    problem = market(rules[0], budget=rules[1], max_assets=rules[2], min_weight=rules[3])
    frontier = problem.frontier()
    assert frontier.status == "optimal"
    for row, solve in itertools.product(rows.itertuples(), [problem.solve, frontier.at]):
        result = solve(risk_tolerance=row.risk_tolerance)
        assert result.objective == pytest.approx(row.objective, rel=1e-8, abs=0)
        assert held(result) == row.assets


@pytest.mark.parametrize(("rules", "rows"), list(BY_RETURN), ids=map(str, BY_RETURN.groups))
def test_target_returns(rules, rows):
    problem = market(rules[0], max_assets=rules[1], min_weight=rules[2])
    frontier = problem.frontier()
    for row in rows.itertuples():
        traced = frontier.return_path.at(row.target_return).objective
        assert traced == pytest.approx(row.variance, rel=1e-8, abs=0)
        for solve in problem.solve, frontier.at:
            result = solve(target_return=row.target_return)
            assert result.objective == pytest.approx(row.variance, rel=1e-8, abs=0)
            assert held(result) == row.assets


def test_the_command_lists_every_piece(capsys):
    words = "--frontier", "--max-assets", 10, "--min-weight", 0.05, "--budget", "at-most"
    code, printed = run_json(capsys, "portfolio", public_data("orlib", "port1.txt"), *words)
    assert (code, printed["status"], printed["solver"]) == (0, "optimal", "cardinality")
    piece = next(own for own in printed["pieces"] if own["high"] > 0.03)
    assert list(map(str, piece["assets"])) == list(piece["weights_low"]) == ["5", "26", "29"]
