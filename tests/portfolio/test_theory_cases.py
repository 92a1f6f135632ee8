"""The worked cases of Stern and others (2007): frontiers, lines, factor models and the filter."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from optik.formulations import portfolio
from support import CASES
from support.portfolios import case


def three_assets():
    inputs, _ = case("three_asset_frontier")
    return portfolio.Markowitz(inputs["mu"], inputs["S"])


def sector_problem(*more):
    return portfolio.read_mdl(CASES / "sector-model.mdl", *more, correlation=0.4).problem()


@pytest.mark.parametrize(
    ("name", "problem"),
    [("three_asset_frontier", three_assets), ("sector_model_frontier", sector_problem)],
)
def test_corner_portfolios(name, problem):
    critical = pd.DataFrame(case(name)[1]["critical"][::-1])
    frontier = problem().frontier()
    assert list(frontier.corners["risk_tolerance"]) == approx(list(critical["eta"]))
    assert list(frontier.corners["expected_return"]) == approx(list(critical["e"]))
    assert list(frontier.corners["variance"]) == approx(list(critical["v"]))
    assert frontier.weights.to_numpy() == approx(np.array(list(critical["x"])), abs=1e-9)


def test_the_slope_is_continuous_at_a_corner_and_twice_the_risk_tolerance():
    _, verified = case("three_asset_frontier")
    frontier = three_assets().frontier()
    corner = frontier.at(corner=2)
    sides = [frontier.at(target_return=corner.expected_return + step) for step in (-1e-8, 1e-8)]
    slopes = [abs(side.variance - corner.variance) / 1e-8 for side in sides]
    assert slopes == approx(verified["dv_de_left_right_at_second_point"], rel=1e-5)


def test_the_risk_tolerance_weighs_half_the_variance():
    # The book's two corners fix the convention: a chord's slope is the sum of their tolerances.
    inputs, verified = case("eta_convention")
    assert inputs["A"]["eta"] + inputs["B"]["eta"] == approx(verified["chord_dv_de"], rel=0.01)
    first, second = (sector_problem().frontier().at(corner=number) for number in (1, 2))
    chord = (first.variance - second.variance) / (first.expected_return - second.expected_return)
    assert chord == approx(first.risk_tolerance + second.risk_tolerance)


@pytest.mark.parametrize("name", ["A", "B"])
def test_the_calculator_on_the_reported_portfolios(name):
    _, verified = case(f"report_portfolio_{name}")
    files = CASES / "sector-model.mdl", CASES / "sector-portfolios.mdl"
    program = portfolio.read_mdl(*files, correlation=0.4)
    row = program.problem().evaluate(program[f"folio_{name}"]).loc[f"folio_{name}"]
    assert row["expected_return"] == approx(verified["e"])
    assert row["broken"] == case("mdl_sector_model")[1][f"violated_by_{name}"]


def test_the_calculator_shows_up_a_typo():
    inputs, verified = case("calculator_typo")
    row = sector_problem().evaluate(inputs["x_as_printed"]).iloc[0]
    assert row["expected_return"] == approx(verified["e_as_printed"])
    assert row["invested"] == approx(verified["sum_as_printed"])
    assert "normal" in row["broken"]


def test_the_first_corner_is_the_reported_portfolio():
    inputs, verified = case("portfolio_A_reconstructed")
    problem = portfolio.Markowitz(inputs["er"], 0.04 * np.eye(8), bounds=(inputs["lower"], None))
    problem.model.require("rows", np.array(inputs["Tl"]) @ problem.weights <= inputs["tl"])
    top = problem.frontier().at(corner=1)
    assert list(top.weights) == approx(verified["max_return_x"], abs=1e-9)
    assert top.expected_return == approx(verified["max_return"])


def assert_tangent(result, verified):
    assert list(result.weights) == approx(verified["x"])
    found = result.risk_tolerance, result.expected_return, result.variance, result.sharpe_ratio
    assert found == approx(tuple(verified[key] for key in ("eta", "e", "v", "sharpe")))
    assert result.tangent_rate == approx(verified["rate"])


def test_tobin():
    inputs, verified = case("tobin")
    line = three_assets().frontier().with_cash(inputs["rate"])
    assert_tangent(line.lending, verified)
    for share in 0, 0.5, 2:
        gain = inputs["rate"] + share * (verified["e"] - inputs["rate"])
        for mix in (
            line.at(target_return=gain),
            line.at(max_volatility=share * verified["v"] ** 0.5),
            line.at(risk_tolerance=share * verified["eta"]),
        ):
            assert list(mix.weights) == approx(share * np.array(verified["x"]))
            assert (mix.expected_return, mix.cash) == approx((gain, 1 - share))


def test_brennan():
    inputs, verified = case("brennan")
    frontier = three_assets().frontier()
    line = frontier.with_cash(inputs["lend"], inputs["borrow"])
    assert_tangent(line.lending, verified["lend"])
    assert_tangent(line.borrowing, verified["borrow"])
    assert line.at(target_return=0.075).variance == frontier.at(target_return=0.075).variance
    levered = line.at(target_return=0.2)
    assert levered.volatility == approx((0.2 - inputs["borrow"]) / verified["borrow"]["sharpe"])
    assert levered.position == "borrowing"
    for dear in 0.15, math.inf:
        assert frontier.with_cash(0.02, dear).at(target_return=0.2).status == "infeasible"


def test_capm():
    inputs, verified = case("capm")
    market_return = np.dot(inputs["market"], inputs["mu"])
    means = portfolio.implied_returns(
        inputs["S"], inputs["market"], risk_free_rate=inputs["rate"], market_return=market_return
    )
    assert list(portfolio.betas(inputs["S"], inputs["market"])) == approx(verified["beta"])
    assert list(means) == approx(verified["sml_returns"])


def test_index_model():
    inputs, verified = case("index_model")
    model = portfolio.index_model(*(inputs[key] for key in ("Ea", "B", "Var_a", "Ec", "Cov_c")))
    assert list(model.mean) == approx(verified["mean"])
    assert model.covariance.to_frame().to_numpy() == approx(np.array(verified["cov"]))
    assert model.covariance.unit_loadings.to_numpy() == approx(
        np.array(verified["B_diagonal_form"])
    )


def test_apt():
    inputs, verified = case("apt")
    for kind in "fair", "mispriced":
        fit = portfolio.apt(inputs[f"mean_{kind}"], inputs["B"])
        assert [fit.risk_free_rate, *fit.premia] == approx(verified[f"premia_{kind}"])
    assert list(fit.arbitrage) == approx(verified["arbitrage_x"])
    assert fit.arbitrage @ inputs["mean_mispriced"] == approx(verified["arbitrage_mean"])


def test_redundant_constraints():
    _, verified = case("redundant_constraints")
    data = [0.05, 0.1], np.diag([0.01, 0.04])
    implied = portfolio.Markowitz(*data, max_weight=0.5, budget="at_most").frontier()
    single = portfolio.Markowitz(*data, max_weight=0.5).frontier()
    assert implied.weights.sum(axis=1).max() == approx(verified["max_sum_under_bounds"])
    assert [single.weights[0].min(), single.weights[0].max()] == approx(verified["ii_x1_range"])


def test_return_definitions():
    inputs, verified = case("return_definitions")
    prices = pd.DataFrame({"A": [inputs["v0"], 90, inputs["vt"]]})

    def mean(kind, periods):
        return portfolio.estimate(prices, mean=kind, periods_per_year=periods).mean["A"]

    assert mean("compounded", inputs["t"]) == approx(verified["simple"])
    assert mean("compounded", 1) == approx(verified["compound"])
    assert mean("continuous", 1) == approx(verified["continuous"])


def test_the_lognormal_filter():
    inputs, verified = case("filter_TEL3")
    prices = portfolio.read_prices(CASES / "prices-TEL3.ofc")
    assert list(prices["TEL3"]) == inputs["prices"]
    assert list(prices.index) == list(pd.to_datetime(inputs["dates"]))
    found = portfolio.estimate_lognormal(prices, samples=3, horizon=30, hurst=0.5)
    assert list(np.log1p(found.returns["TEL3"])) == approx(verified["log_returns"])
    assert (found.mean["TEL3"], found.volatility["TEL3"]) == approx(
        (verified["er"], verified["std"])
    )


def test_short_sales_against_collateral():
    inputs, verified = case("short_with_collateral")
    mean, rules = pd.Series(inputs["er"], inputs["assets"]), {"short": inputs["short"]}
    problem = portfolio.Markowitz(mean, 0.5 + 0.5 * np.eye(8), collateral_rate=0.01, **rules)
    alone = pd.DataFrame(np.eye(8), mean.index)
    assert list(problem.evaluate(alone)["expected_return"]) == approx(verified["effective_er"])
    with_first = problem.evaluate(alone.add(alone[0], axis=0))["variance"]
    assert list(np.sign(with_first - 2)) == verified["covariance_sign_first_row"]
    best = problem.solve(risk_tolerance=1)
    flipped = np.outer(*[verified["covariance_sign_first_row"]] * 2) * (0.5 + 0.5 * np.eye(8))
    plain = portfolio.Markowitz(verified["effective_er"], flipped).solve(risk_tolerance=1)
    assert best.objective == approx(plain.objective)


def test_tracking_by_a_benchmark_and_by_mdl():
    inputs, verified = case("tracking")
    correlation = portfolio.Estimates(
        pd.Series(inputs["mu"]), pd.DataFrame(inputs["S"])
    ).correlation
    text = portfolio.read_mdl(CASES / "tracking-model.mdl", correlation=correlation.to_numpy())
    for problem in portfolio.Markowitz(inputs["mu"], inputs["S"], benchmark=3), text.problem():
        for row in verified:
            for choose in problem.solve, problem.frontier().at:
                result = choose(risk_tolerance=row["eta"])
                assert list(result.weights)[:3] == approx(row["x"][:3], abs=1e-6)
                assert result.expected_return == approx(row["e"], abs=1e-8)
                assert result.variance == approx(row["v"])


def test_sharpes_linear_programme():
    inputs, verified = case("sharpe_lp")
    mean = np.array(inputs["a"]) + inputs["a0"] * np.array(inputs["b"])
    problem = portfolio.SharpeLinear(mean, inputs["b"], inputs["s0"], concentration=inputs["kappa"])
    for choose in problem.solve, problem.frontier().at:
        for row in verified:
            result = choose(risk_tolerance=row["eta"])
            assert list(result.weights) == approx(row["x"], abs=1e-8)
            assert result.objective == approx(row["value"])
