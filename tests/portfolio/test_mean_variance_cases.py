"""The worked cases of Tarsia (2017), after Cornuejols and Tütüncü, and seven Brazilian shares."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import optik as ok
from optik.formulations import portfolio
from support import CASES
from support.portfolios import CASE, case, index_estimates, seven_stocks


def markowitz(inputs, **rules):
    estimates = index_estimates()
    mean = estimates.mean.to_numpy() if isinstance(inputs["mu"], str) else inputs["mu"]
    own = inputs["Sigma"]
    covariance = estimates.covariance.to_numpy() if isinstance(own, str) else own
    return portfolio.Markowitz(mean, covariance, **rules)


@pytest.mark.parametrize("name", ["lp_duality", "lp_two_bonds"])
def test_linear_programmes(name):
    inputs, verified = case(name)
    model = ok.Model()
    x = model.variable("x", 2, lower=0)
    rows = model.require("rows", np.array(inputs["A_ub"]) @ x <= inputs["b_ub"])
    (model.minimize if inputs["sense"] == "min" else model.maximize)(x @ inputs["c"])
    solution = model.solve()
    assert solution.objective == approx(verified["objective"])
    assert list(solution[x]) == approx(verified["x"])
    assert list(solution.dual(rows)) == approx(verified["duals"])
    assert list(solution.slack(rows)) == approx(verified.get("slacks", [0, 0]), abs=1e-7)


@pytest.mark.parametrize("name", ["interior_point_lp", "interior_point_mvo"])
def test_standard_forms_by_interior_point(name):
    inputs, verified = case(name)
    model = ok.Model()
    x = model.variable("x", 4, lower=0)
    rows = model.require("rows", np.array(inputs["A"]) @ x == inputs["b"])
    model.minimize(0.5 * ok.quad(x, np.array(inputs["Q"])) + x @ inputs["c"])
    solution = model.solve("interior-point")
    assert list(solution[x]) == approx(verified["x"], abs=1e-7)
    assert list(solution.dual(rows)) == approx(verified["y"], abs=1e-7)
    assert list(solution.reduced_cost(x)) == approx(verified["s"], abs=1e-7)


def test_a_call_is_replicated_by_shares_and_cash():
    inputs, verified = case("binomial_call")
    finals = np.array([inputs["up_price"], inputs["down_price"]])
    model = ok.Model()
    shares, cash = model.variable("shares"), model.variable("cash")
    cover = model.require(
        "cover", finals * shares + cash >= np.maximum(finals - inputs["strike"], 0)
    )
    model.minimize(inputs["spot"] * shares + cash)
    solution = model.solve()
    found = solution[shares], solution[cash], solution.objective, solution.dual(cover)[0]
    assert found == approx(tuple(verified.values()))


def printed_returns():
    return pd.read_csv(CASES / "stocks-bonds-money-market-printed-returns.csv", index_col=0) / 100


def test_returns_from_the_index_differ_from_the_printed_ones_in_two_typos():
    _, verified = case("returns_from_index")
    returns = index_estimates().returns
    assert returns.loc[1979, "bonds_index"] == approx(verified["bonds_1979"])
    assert returns.loc[1985, "stocks_index"] == approx(verified["stocks_1985"])
    gaps = np.sort(np.abs(returns.to_numpy() - printed_returns().to_numpy()).ravel())
    assert gaps[-3] == approx(verified["largest_gap_among_other_127"])


@pytest.mark.parametrize("name", ["statistics_index", "statistics_printed_returns"])
def test_statistics(name):
    _, verified = case(name)
    from_index = name == "statistics_index"
    given = {"returns": index_estimates().returns if from_index else printed_returns()}
    found = portfolio.estimate(**given, ddof=0 if from_index else 1)
    assert list(found.mean) == approx(verified["geometric_mean"])
    assert list(portfolio.estimate(**given, mean="arithmetic").mean) == approx(
        verified["arithmetic_mean"]
    )
    assert found.covariance.to_numpy() == approx(np.array(verified["covariance"]))
    assert list(found.volatility) == approx(verified["volatility"])
    pairs = found.correlation.to_numpy()[np.triu_indices(3, 1)]
    assert pairs == approx(verified["correlation_SB_SM_BM"])


def test_two_asset_sample_statistics():
    inputs, verified = case("two_asset_sample_statistics")
    returns = pd.DataFrame({"i": inputs["returns_i"], "j": inputs["returns_j"]})
    found = portfolio.estimate(returns=returns, mean="arithmetic")
    assert list(found.mean) == approx(verified["means"])
    assert list(found.volatility) == approx(verified["standard_deviations"])
    assert found.correlation.loc["i", "j"] == approx(verified["correlation"])


@pytest.mark.parametrize("inputs", ["index", "printed_inputs"])
@pytest.mark.parametrize("name", ["mvo_frontier", "black_litterman_frontier"])
def test_frontier_tables_by_solving_and_by_tracing(name, inputs):
    inputs, verified = case(f"{name}_{inputs}")
    problem = markowitz(inputs)
    frontier = problem.frontier()
    for row in verified:
        solved, traced = problem.solve(target_return=row["R"]), frontier.at(target_return=row["R"])
        for result in solved, traced:
            assert list(result.weights) == approx(row["x"], abs=1e-6)
            assert (result.objective, result.variance) == approx((row["variance"],) * 2)
        assert solved.solution.dual("target") == approx(row["return_dual"], rel=1e-5)
        assert 2 * traced.risk_tolerance == approx(row["return_dual"])


@pytest.mark.parametrize("inputs", ["index", "printed_inputs"])
def test_minimum_variance_and_the_reachable_range(inputs):
    inputs, verified = case(f"minimum_variance_{inputs}")
    problem = markowitz(inputs)
    frontier = problem.frontier()
    for result in problem.solve(), problem.solve(target_return=0), frontier.at(target_return=0):
        assert list(result.weights) == approx(verified["x"], abs=1e-6)
        assert result.variance == approx(verified["variance"])
    for result in problem.solve(target_return=0.11), frontier.at(target_return=0.11):
        assert result.status == "infeasible"
        low, high = result.message.rstrip(".").split("from ")[1].split(" to ")
        assert (float(low), float(high)) == approx((verified["R_min"], verified["R_max"]))
        with pytest.raises(ok.NoSolutionError, match="out of reach"):
            _ = result.weights


def test_the_three_forms_agree():
    inputs, verified = case("three_formulations_agree")
    problem = markowitz(inputs)
    by_return = problem.solve(target_return=inputs["R"])
    by_cap = problem.solve(max_variance=inputs["variance_cap"])
    by_tolerance = problem.solve(risk_tolerance=1 / inputs["delta"])
    assert list(by_return.weights) == approx(verified["x_a"], abs=1e-6)
    assert list(by_cap.weights) == approx(verified["x_b"], abs=1e-5)
    assert list(by_tolerance.weights) == approx(verified["x_c"], abs=1e-6)
    assert by_cap.objective == approx(inputs["R"])
    assert by_return.solution.dual("budget") == approx(verified["budget_dual"], rel=1e-5)


@pytest.mark.parametrize("source", ["index", "printed_inputs"])
def test_black_litterman_mean(source):
    inputs, verified = case(f"black_litterman_mean_{source}")
    prior = (index_estimates(),) if source == "index" else (inputs["pi"], inputs["Sigma"])
    views = list(zip(inputs["P"], inputs["q"], strict=True))
    if source == "index":
        views = {"money_market_index": 0.02, "stocks_index - bonds_index": 0.05}
    doubt = np.diag(inputs["Omega"])
    found = portfolio.black_litterman(*prior, views=views, tau=inputs["tau"], uncertainty=doubt)
    assert list(found.mean) == approx(verified)


def test_mean_absolute_deviation():
    _, verified = case("mad_frontier_index")
    problem = portfolio.MeanAbsoluteDeviation(index_estimates())
    frontier = problem.frontier()
    for row in verified:
        for result in problem.solve(target_return=row["R"]), frontier.at(target_return=row["R"]):
            assert list(result.weights) == approx(row["x"], abs=1e-6)
            assert (result.objective, result.risk) == approx((row["mean_absolute_deviation"],) * 2)
            assert result.variance == approx(row["variance"])


@pytest.mark.parametrize("solver", ["auto", "clarabel"])
@pytest.mark.parametrize("name", ["max_sharpe_rf_0.03", "max_sharpe_rf_0.07"])
def test_maximum_sharpe_ratio(name, solver):
    inputs, verified = case(name)
    rate = inputs["risk_free_rate"]
    result = markowitz(inputs).solve(solver, max_sharpe=True, risk_free_rate=rate)
    assert result.status == "optimal"
    assert list(result.weights) == approx(verified["x"], abs=1e-6)
    assert result.objective == approx(verified["sharpe_ratio"])
    assert 1 / (result.expected_return - rate) == approx(verified["k"])


def test_position_cap():
    inputs, verified = case("position_cap")
    result = markowitz(inputs, max_weight=inputs["cap"]).solve(target_return=inputs["R"])
    assert list(result.weights) == approx(verified["x"], abs=1e-6)
    assert result.expected_return == approx(verified["expected_return"])


def test_turnover_and_costs():
    inputs, verified = case("turnover_and_costs")
    costs = inputs["buy_cost"], inputs["sell_cost"]
    problem = markowitz(inputs, holdings=inputs["x0"], max_turnover=0.2, costs=costs)
    for result in problem.solve(target_return=0.085), problem.frontier().at(target_return=0.085):
        assert list(result.weights) == approx(verified["x"], abs=1e-6)
        found = result.variance, result.turnover, result.expected_return
        assert found == approx((verified["variance"], verified["turnover"], verified["net_return"]))


def test_the_seven_shares_data():
    _, verified = case("seven_stocks_data_checks")
    estimates = portfolio.Estimates(*seven_stocks())
    assert list(estimates.volatility) == approx(verified["volatilities"])
    assert np.linalg.eigvalsh(estimates.covariance) == approx(verified["eigenvalues"])


@pytest.mark.parametrize("name", [name for name in CASE if name.startswith("seven_stocks_kappa")])
def test_the_seven_shares_by_risk_aversion(name):
    inputs, verified = case(name)
    problem, tolerance = portfolio.Markowitz(*seven_stocks()), 1 / inputs["kappa"]
    traced = problem.frontier().at(risk_tolerance=tolerance)
    for result in problem.solve(risk_tolerance=tolerance), traced:
        assert list(result.weights) == approx(verified["x"], abs=1e-6)
        assert result.objective * inputs["kappa"] == approx(verified["objective"])


def test_the_seven_shares_at_least_variance():
    _, verified = case("seven_stocks_minimum_variance")
    result = portfolio.Markowitz(*seven_stocks()).solve()
    assert list(result.weights) == approx(verified["x"], abs=1e-6)
    assert result.objective == approx(verified["variance"])


def test_the_seven_shares_lie_on_the_frontier_from_both_sides():
    problem = portfolio.Markowitz(*seven_stocks())
    for choose in problem.solve, problem.frontier().at:
        for row in case("seven_stocks_frontier_equivalence")[1]:
            least = choose(target_return=row["target_return"]).objective
            most = choose(max_variance=2 * row["half_variance_cap"]).objective
            assert least / 2 == approx(row["minimum_half_variance"])
            assert most == approx(row["maximum_return"], abs=1e-6)


@pytest.mark.parametrize("solver", ["projected-gradient", "frank-wolfe"])
def test_the_seven_shares_by_first_order_methods(solver):
    inputs, stopped = case("seven_stocks_method_comparison")
    result = portfolio.Markowitz(*seven_stocks()).solve(solver, risk_tolerance=1 / inputs["kappa"])
    assert result.objective * inputs["kappa"] <= min(run["objective"] for run in stopped.values())
    assert result.objective * 5 == approx(case("seven_stocks_kappa_5")[1]["objective"])
