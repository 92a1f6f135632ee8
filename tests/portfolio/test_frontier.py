"""The exact frontier against published frontiers, optimality bounds and closed forms."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import optik as ok
from optik.formulations import portfolio
from support import public_data
from support.portfolios import (
    best_sharpe_by_enumeration,
    seven_stocks,
    simplex_gap,
    synthetic_returns,
)


@pytest.mark.parametrize("step", [100, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("market", range(1, 6))
def test_the_published_frontiers_of_the_or_library(market, step):
    estimates = portfolio.read_orlib(public_data("orlib", f"port{market}.txt"))
    published = np.loadtxt(public_data("orlib", f"portef{market}.txt"))[::step]
    frontier = portfolio.Markowitz(estimates).frontier()
    found = [frontier.at(target_return=target).variance for target in published[:, 0]]
    assert found == approx(published[:, 1], rel=1e-6, abs=0)


def degenerate_problem(seed):
    """Equal means, duplicate assets, tight caps and too few observations, in every mix."""
    random = np.random.default_rng(seed)
    equal, duplicate, tight, short = ((seed + 1) >> bit & 1 for bit in range(4))
    count = int(random.integers(3, 30))
    returns = synthetic_returns(seed, random.integers(2, count) if short else 3 * count, count)
    returns, mean = returns.to_numpy(), random.uniform(0.0, 0.01, count)
    if equal:
        mean = random.choice(mean[: random.integers(1, 4)], count)
    if duplicate:
        twins = random.integers(0, count, count)
        returns, mean = returns[:, twins], mean[twins] if random.random() < 0.7 else mean
    cap = 1 / (count - random.choice([0, 0.5, 1, count // 2])) if tight else 1.0
    return mean, np.cov(returns.T), cap


@pytest.mark.parametrize(
    "seeds", [range(16), pytest.param(range(16, 300), marks=pytest.mark.slow)], ids=["some", "rest"]
)
def test_degenerate_frontiers_are_optimal_at_and_between_all_corners(seeds):
    for seed in seeds:
        mean, covariance, cap = degenerate_problem(seed)
        frontier = portfolio.Markowitz(mean, covariance, max_weight=cap).frontier()
        assert frontier.status == "optimal", seed
        corners = frontier.corners["risk_tolerance"].to_numpy()
        for tolerance in *corners, *(corners[1:] + corners[:-1]) / 2, 10 * corners[0] + 1:
            weights = frontier.at(risk_tolerance=tolerance).weights.to_numpy()
            scale = covariance.max() + tolerance * mean.max()
            assert weights.sum() == approx(1, abs=1e-9), seed
            assert -1e-9 <= weights.min() <= weights.max() <= cap + 1e-9, seed
            gradient = covariance @ weights - tolerance * mean
            assert simplex_gap(weights, gradient, cap) <= 1e-9 * scale, seed
        top = frontier.weights.loc[1].to_numpy()
        assert simplex_gap(top, -mean, cap) <= 1e-11, seed
        # Of several portfolios of least variance, only the one of most return is efficient.
        least, next_to_it = frontier.at(risk_tolerance=0), frontier.at(risk_tolerance=1e-14)
        assert least.expected_return == approx(next_to_it.expected_return, abs=1e-8), seed


def test_every_way_of_choosing_gives_the_same_point():
    frontier = portfolio.Markowitz(*seven_stocks()).frontier()
    point = frontier.at(risk_tolerance=0.3)
    assert point.position == "between"
    for choice in (
        {"target_return": point.expected_return},
        {"max_variance": point.variance},
        {"max_volatility": point.volatility},
        {"tangent_rate": point.tangent_rate},
        {"corner": point.corner},
    ):
        assert list(frontier.at(**choice).weights) == approx(list(point.weights), abs=1e-10)
    whole, fraction = divmod(point.corner, 1)
    between = [1 - fraction, fraction] @ frontier.weights.loc[[whole, whole + 1]].to_numpy()
    assert list(point.weights) == approx(between)


def test_targets_beyond_the_ends():
    problem = portfolio.Markowitz(*seven_stocks())
    frontier = problem.frontier()
    assert frontier.at(target_return=0).position == "input too low"
    assert frontier.at(max_variance=1).position == "input too high"
    assert frontier.at(max_variance=1).held.to_dict() == approx({"DIRR3": 1})
    assert frontier.at(target_return=0.295909).position == "corner"
    for choose in problem.solve, frontier.at:
        assert "at least 0.03837017" in choose(max_volatility=0.1).message
    for result in frontier.at(tangent_rate=0.3), problem.solve(max_sharpe=True, risk_free_rate=0.3):
        assert result.status == "infeasible"
        assert "risk-free rate of 0.3" in result.message
    with pytest.raises(ok.DataError, match="only one of them"):
        frontier.at(risk_tolerance=1, target_return=0.2)
    with pytest.raises(ok.DataError, match="Did you mean 'max_volatility'"):
        frontier.at(volatility=0.2)


def test_unlimited_short_sales_give_mertons_hyperbola():
    mean, covariance = seven_stocks()
    frontier = portfolio.Markowitz(mean, covariance, bounds=(None, None)).frontier()
    basis = np.column_stack([mean, np.ones(7)])
    form = np.linalg.inv(basis.T @ np.linalg.solve(covariance, basis))
    for target in 0.2, 5.0:
        variance = [target, 1] @ form @ [target, 1]
        assert frontier.at(target_return=target).variance == approx(variance)
        assert frontier.at(max_variance=variance).expected_return == approx(target)
    direction = np.linalg.solve(covariance, mean - 0.05)
    assert list(frontier.at(tangent_rate=0.05).weights) == approx(direction / direction.sum())
    assert frontier.at(tangent_rate=0.2).status == "unbounded"
    assert sum(frontier.pieces["weights_slope"].iloc[-1].values()) == approx(0, abs=1e-9)


def test_a_riskless_gain_is_reported_and_not_ranked():
    covariance = np.diag([0.0, 0.04])
    problem = portfolio.Markowitz([0.02, 0.1], covariance)
    assert problem.solve(max_sharpe=True).status == "unbounded"
    assert problem.solve(max_sharpe=True, risk_free_rate=0.02).objective == approx(0.4)
    twins = portfolio.Markowitz([0.05, 0.1], np.full((2, 2), 0.04), bounds=(None, None))
    assert twins.frontier().status == "unbounded"


def test_the_factor_form_has_the_frontier_of_its_dense_matrix():
    estimates = portfolio.estimate_factors(returns=synthetic_returns(0, 200, 150), factors=3)
    dense = portfolio.Markowitz(estimates.mean, estimates.covariance.to_frame(), max_weight=0.05)
    factored = portfolio.Markowitz(estimates, max_weight=0.05)
    found, expected = factored.frontier().weights, dense.frontier().weights
    assert found.to_numpy() == approx(expected.to_numpy(), abs=1e-8)
    point = dense.frontier().at(corner=5.5)
    assert factored.solve(max_variance=point.variance).objective == approx(point.expected_return)


def test_a_solution_and_a_frontier_ignore_later_edits():
    mean, covariance = seven_stocks()
    mean, covariance = mean.copy(), covariance.copy()
    problem = portfolio.Markowitz(mean, covariance)
    result, frontier = problem.solve(target_return=0.2), problem.frontier()
    mean[:], covariance.iloc[:] = 0.0, 1.0
    problem.model.require("none", problem.weights["DIRR3"] == 0)
    assert problem.solve(target_return=0.2).variance > 1.5 * result.variance
    assert frontier.at(target_return=0.2).variance == approx(result.variance)
    assert pickle.loads(pickle.dumps(frontier)).at(target_return=0.2).risk == approx(result.risk)


def test_points_between_the_corners_of_a_linear_frontier_ignore_later_edits():
    problem = portfolio.MeanAbsoluteDeviation(synthetic_returns(5, 30, 4))
    frontier = problem.frontier()
    problem.model.require("equal", problem.weights == 0.25)
    point = frontier.at(corner=1.25)
    assert list(point.weights) == approx([0.75, 0.25] @ frontier.weights[:2].to_numpy(), abs=1e-7)
    assert point.risk == approx([0.75, 0.25] @ frontier.corners["risk"][:2].to_numpy())


def test_a_wrong_path_is_not_called_optimal(monkeypatch):
    from optik.backends.reference.active_set import ActiveSet

    honest = ActiveSet.trace

    def skipping_a_corner(self, family, settings):
        first, second, *rest = honest(self, family, settings)
        return [first._replace(high=second.high), *rest]

    monkeypatch.setattr(ActiveSet, "trace", skipping_a_corner)
    frontier = portfolio.Markowitz([0.05, 0.08, 0.12], np.diag([0.01, 0.04, 0.09])).frontier()
    assert (frontier.status, frontier.verdict) == ("inaccurate", "rejected")


@pytest.mark.parametrize("rules", [{}, {"max_assets": 2}])
def test_a_miscompiled_frontier_shows_no_figures(monkeypatch, rules):
    from optik.compiling.compiler import Compiler

    honest = Compiler._cost
    monkeypatch.setattr(Compiler, "_cost", lambda self: 1.1 * honest(self))
    problem = portfolio.Markowitz([0.05, 0.08, 0.12], np.diag([0.01, 0.04, 0.09]), **rules)
    frontier = problem.frontier()
    for table in "corners", "weights", "pieces":
        with pytest.raises(ok.NoSolutionError):
            getattr(frontier, table)
    assert frontier.status == "failed"


def test_a_time_limit_is_not_mistaken_for_an_answer():
    problem = portfolio.Markowitz(*seven_stocks())
    assert problem.frontier(time_limit=0).status in ("failed", "feasible")


def test_conflicting_rules_leave_no_frontier():
    frontier = portfolio.Markowitz(*seven_stocks(), max_weight=0.1).frontier()
    assert frontier.status == "infeasible"
    with pytest.raises(ok.NoSolutionError, match="budget"):
        frontier.at(risk_tolerance=1)


def test_the_calculator_compares_with_the_frontier():
    mean, covariance = seven_stocks()
    problem = portfolio.Markowitz(mean, covariance, max_weight=0.5)
    mine = {"equal": np.full(7, 1 / 7), "bet": {"DIRR3": 0.8, "VIVT3": 0.3}}
    table = problem.frontier().evaluate(mine)
    assert table.loc["equal", "variance"] == approx(covariance.to_numpy().mean())
    best = problem.solve(max_variance=table.loc["equal", "variance"]).expected_return
    assert table.loc["equal", "efficient_return"] == approx(best)
    assert list(table["broken"]) == [[], ["budget", "bounds of weights[DIRR3]"]]
    assert np.isnan(table.loc["bet", "efficient_volatility"])


@pytest.mark.parametrize("most", [1, *(pytest.param(k, marks=pytest.mark.slow) for k in (2, 3))])
def test_the_best_sharpe_ratio_under_a_cardinality_limit(most):
    mean, covariance = seven_stocks()
    expected = best_sharpe_by_enumeration(mean.to_numpy(), covariance.to_numpy(), 0.02, most)
    problem = portfolio.Markowitz(mean, covariance, max_assets=most)
    result = problem.solve(max_sharpe=True, risk_free_rate=0.02)
    assert (result.status, result.objective) == ("optimal", approx(expected))


@pytest.mark.parametrize("factored", [False, True])
def test_the_best_sharpe_ratio_under_a_rule_that_has_no_traced_frontier(factored):
    from scipy.optimize import minimize

    estimates = portfolio.estimate_factors(returns=synthetic_returns(3, 150, 6), factors=1)
    mean, covariance = estimates.mean.to_numpy(), estimates.covariance.to_frame().to_numpy()
    problem = portfolio.Markowitz(estimates) if factored else portfolio.Markowitz(mean, covariance)
    problem.model.require("spread", ok.sum_squares(problem.weights) <= 0.2)
    result = problem.solve(max_sharpe=True, risk_free_rate=0.01)
    rules = [
        {"type": "eq", "fun": lambda x: x.sum() - 1},
        {"type": "ineq", "fun": lambda x: 0.2 - x @ x},
    ]
    peer = minimize(
        lambda x: (0.01 - mean @ x) / np.sqrt(x @ covariance @ x),
        np.full(6, 1 / 6),
        bounds=[(0, 1)] * 6,
        constraints=rules,
        tol=1e-12,
    )
    assert (result.status, result.objective) == ("optimal", approx(-peer.fun))
    assert (result.weights**2).sum() == approx(0.2)


def test_the_frontier_agrees_with_fresh_solves():
    check = portfolio.Markowitz(*seven_stocks()).frontier().crosscheck(["clarabel"])
    assert check.agree
    assert list(check.table.index[:2]) == ["frontier", "clarabel"]


def test_plots_and_tables(tmp_path):
    frontier = portfolio.Markowitz(*seven_stocks(), bounds=(-0.1, 0.6)).frontier()
    line = frontier.beside({"DIRR3": 1}).with_cash(0.03, 0.08)
    volatility, gain = line.plot().axes[0].lines[0].get_data()
    middle = len(gain) // 2
    assert frontier.at(target_return=gain[middle]).volatility == approx(volatility[middle])
    legend = frontier.plot("weights").legends[0]
    assert {text.get_text() for text in legend.get_texts()} == set(frontier.weights.columns)
    frontier.save(tmp_path / "corners.csv")
    saved = pd.read_csv(tmp_path / "corners.csv", index_col="corner")
    assert saved[frontier.weights.columns].to_numpy() == approx(frontier.weights.to_numpy())


def test_solvers_given_as_a_generator_serve_at_every_point_of_a_crosscheck():
    frontier = portfolio.Markowitz(*seven_stocks()).frontier()
    check = frontier.crosscheck(name for name in ["highs", "lemke"])
    assert list(check.table.index) == ["frontier", "highs", "lemke"]
