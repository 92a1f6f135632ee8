"""Portfolios that hold options: the quadratic programme, the cubic one, and options in MDL."""

import itertools
import json

import numpy as np
import pytest
from pytest import approx

import optik as ok
from optik.backend import Answer, Claim
from optik.backends.scip import Scip
from optik.formulations import portfolio
from support import CASES, run_command, run_json
from support.portfolios import case, synthetic_prices, two_underlyings

MOMENTS = two_underlyings()
# The cases maximise eta m'x - x'Vx + alpha M3, which is -2 times the objective at t = eta / 2.
TOLERANCE = 0.25
BUDGET = "normal: sum[all] $ == 1;"
OPTIONS = CASES / "sector-options.mdl"
# The share of the case "two_expiries": a log return of 0.001 +- 0.03 a day, over 40 days.
SHARE = "er[TEL4] = exp(0.058) - 1; std[TEL4] = exp(0.058) * (exp(0.036) - 1) ^ 0.5;"


def assert_verified(result, verified):
    assert list(result.weights) == approx(verified["x"], abs=1e-5)
    assert -2 * result.objective == approx(verified["objective"], rel=1e-7)
    figures = [result.expected_return, result.variance, result.third_moment]
    assert figures == approx(verified["mean_variance_third"], abs=1e-5)


@pytest.mark.parametrize("solver", ["auto", "reference"])
def test_without_skewness_it_is_a_quadratic_programme(solver):
    result = portfolio.OptionPortfolio(MOMENTS).solve(solver, risk_tolerance=TOLERANCE)
    assert (result.status, result.verdict) == ("optimal", "optimality")
    assert_verified(result, case("mean_variance_with_options")[1])


def test_the_frontier_passes_through_that_portfolio():
    result = portfolio.OptionPortfolio(MOMENTS).frontier().at(risk_tolerance=TOLERANCE)
    assert_verified(result, case("mean_variance_with_options")[1])


@pytest.mark.parametrize("solver", ["auto", pytest.param("reference", marks=pytest.mark.slow)])
@pytest.mark.parametrize("verified", case("mean_variance_skewness")[1])
def test_the_starts_find_every_known_local_optimum(verified, solver):
    problem = portfolio.OptionPortfolio(MOMENTS, max_option_weight=verified["option_cap"])
    result = problem.solve(solver, risk_tolerance=TOLERANCE, skewness_weight=verified["alpha"])
    assert (result.status, result.verdict) == ("locally_optimal", "stationarity")
    assert_verified(result, verified)
    found = -2 * result.local_optima["objective"]
    assert list(found) == approx(verified["local_optimum_values"], abs=1e-6)


def test_a_global_solver_needs_one_start():
    result = portfolio.OptionPortfolio(MOMENTS).solve(
        "scip", risk_tolerance=TOLERANCE, skewness_weight=0.5
    )
    assert (result.status, result.local_optima["starts"].sum()) == ("optimal", 1)
    assert result.weights[3] == approx(1, abs=1e-6)


@pytest.mark.slow
def test_the_crosscheck_compares_the_best_optimum_and_the_moments():
    problem = portfolio.OptionPortfolio(MOMENTS)
    check = problem.crosscheck(["grg", "slp"], risk_tolerance=TOLERANCE, skewness_weight=0.5)
    assert check.agree
    assert list(-2 * check.table.loc["optimum", "objective"]) == approx([4.52357858] * 2)
    assert {"quadrature", "simulation"} < set(check.table.index.unique("solver"))


@pytest.mark.slow
def test_rules_and_a_target_against_a_grid():
    problem = portfolio.OptionPortfolio(MOMENTS, max_option_total=0.3)
    problem.model.require("spread", problem.weights[2] >= 0.2)
    result = problem.solve(target_return=0.06, skewness_weight=1.0)
    steps = [own for own in itertools.product(range(7), repeat=4) if sum(own) <= 6]
    options = np.repeat(steps, 17, axis=0) / 20
    second = np.tile(np.arange(4, 21) / 20, len(steps))
    grid = np.column_stack([1 - second - options.sum(axis=1), second, options])
    grid = grid[(grid[:, 0] > -1e-12) & (grid @ MOMENTS.mean >= 0.06)]
    third = MOMENTS.third.to_numpy().reshape(6, 6, 6)
    risks = ((grid @ MOMENTS.covariance.to_numpy()) * grid).sum(axis=1)
    risks -= np.einsum("ijk,ni,nj,nk->n", third, grid, grid, grid)
    assert result.objective == approx(risks.min(), rel=1e-6)
    assert list(result.weights) == approx(list(grid[risks.argmin()]), abs=1e-6)


def test_goals_can_follow_each_other_on_one_model():
    problem = portfolio.OptionPortfolio(MOMENTS)
    least = problem.solve()
    skewed = problem.solve(skewness_weight=0.2, starts=1)
    assert skewed.objective == approx(skewed.variance - 0.2 * skewed.third_moment)
    assert skewed.third_moment > least.third_moment
    assert problem.frontier().at(risk_tolerance=0).variance == approx(least.variance)
    assert problem.solve().objective == approx(least.objective)
    problem.model.require("lottery", problem.third_moment >= 0.01)
    assert problem.solve().third_moment == approx(0.01, rel=1e-5)


def test_caps_hold_for_written_options_and_moments_follow_the_exposure():
    rules = {"bounds": (-1, 2), "short": [5], "benchmark": {1: 0.5}}
    problem = portfolio.OptionPortfolio(
        MOMENTS, max_option_weight=0.02, max_option_total=0.05, **rules
    )
    result = problem.solve(risk_tolerance=5, skewness_weight=0.1, starts=2)
    assert (result.weights[2:].min(), result.option_weight) == approx((-0.02, 0.05), abs=1e-7)
    x = result.weights.to_numpy() * [1, 1, 1, 1, -1, 1] - [0.5, 0, 0, 0, 0, 0]
    third = MOMENTS.third.to_numpy().reshape(6, 6, 6) @ x @ x @ x
    assert result.third_moment == approx(third, rel=1e-5)
    assert result.objective == approx(
        (result.variance - 0.1 * third) / 2 - 5 * result.expected_return
    )


def test_a_solver_that_is_stopped_leaves_the_mean_variance_portfolio(monkeypatch):
    monkeypatch.setattr(Scip, "solve", lambda *_: Answer(Claim.LIMIT))
    problem = portfolio.OptionPortfolio(MOMENTS)
    result = problem.solve("scip", risk_tolerance=TOLERANCE, skewness_weight=0.1, starts=1)
    assert result.status == "feasible" and "mean-variance portfolio" in result.message
    assert list(result.weights) == approx(case("mean_variance_with_options")[1]["x"], abs=1e-5)
    assert result.objective == approx(-(0.00949319255 + 0.1 * result.third_moment) / 2)


def test_answers_without_a_portfolio():
    result = portfolio.OptionPortfolio(MOMENTS).solve(target_return=1, skewness_weight=1)
    assert result.status == "infeasible" and "out of reach" in result.message
    result = portfolio.OptionPortfolio(two_underlyings()).solve(skewness_weight=1, time_limit=0)
    assert result.status == "failed" and "third moments" in result.message
    unlimited = portfolio.OptionPortfolio(MOMENTS, bounds=(None, None))
    assert unlimited.solve("slp", skewness_weight=1).status == "unbounded"


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"skewness_weight": -1}, "skewness_weight must be"),
        ({"skewness_weight": 1, "starts": 0}, "starts must be"),
        ({"skewness_weight": 1, "max_variance": 0}, "max_variance leaves no place"),
        ({"skewness_weight": 1, "risk_tolerence": 1}, "Did you mean 'risk_tolerance'"),
    ],
)
def test_bad_goals(keywords, message):
    with pytest.raises(ok.DataError, match=message):
        portfolio.OptionPortfolio(MOMENTS).solve(**keywords)


def test_plots_and_files(tmp_path):
    problem = portfolio.OptionPortfolio(MOMENTS)
    result = problem.solve(risk_tolerance=TOLERANCE, skewness_weight=0.5, starts=2)
    moves, returns = result.plot("payoff").axes[0].lines[0].get_data()
    assert returns == approx(np.maximum(100 * (1 + moves) - 105, 0) / 7 - 1, abs=1e-6)
    chances = result.plot("returns").axes[0].patches[0].get_data().values
    assert chances.sum() == approx(1, abs=0.003) and chances.max() > 0.53
    result.save(tmp_path / "result.json")
    saved = json.loads((tmp_path / "result.json").read_text())
    assert saved["skewness"] == approx(16.6934708 / 3.9254865**1.5)
    assert [own["weights"]["3"] for own in saved["local_optima"]] == approx([1, 0], abs=1e-6)


@pytest.fixture
def model_file(tmp_path):
    def write(text):
        (tmp_path / "model.mdl").write_text(text, encoding="utf-8")
        return tmp_path / "model.mdl"

    return write


def test_the_options_of_the_sector_model_have_the_verified_moments(model_file):
    verified = case("two_expiries")[1]
    program = portfolio.read_mdl(OPTIONS, model_file(SHARE + BUDGET))
    order = ["TEL4", "OTP19", "OTP24", "OTC16", "OTC17"]
    moments = program.estimates
    assert list(moments.mean[order]) == approx(verified["mean"])
    assert moments.covariance.loc[order, order].to_numpy() == approx(
        np.array(verified["covariance"])
    )
    assert [moments.third[own, own, own] for own in order] == approx(verified["own_third"])
    assert list(program["er"]) == approx(list(moments.mean))
    assert list(program["std"]) == approx(list(moments.volatility))


def test_rows_see_the_means_of_options(model_file):
    text = f"{SHARE} er = er + 0; losers = er < 0; {BUDGET} none: sum[losers] $ <= 0;"
    program = portfolio.read_mdl(OPTIONS, model_file(text))
    assert list(program.assets[program["losers"] != 0]) == ["OTC17", "OTP19", "OTP24"]
    assert list(program.problem().solve().held.index) == ["TEL4"]
    with pytest.warns(ok.OptikWarning, match="follows from its terms"):
        portfolio.read_mdl(OPTIONS, model_file(SHARE + "er[OTC16] = 1;"))


SHARES = "all = {A, B}; er = {0.05@A, 0.2@B}; std = {0.1@A, 0.9@B};"
CALL = "call = {C@A}; S[C] = 10; K[C] = 10; O[C] = 1; exdays[C] = 20;"


def test_shares_keep_their_moments_beside_options(model_file):
    path = model_file(SHARES + CALL + "extrap = 60; Hurst = 0.7;")
    moments = portfolio.read_mdl(path, correlation=0.6).estimates
    assert list(moments.mean[:2]) == approx([0.05, 0.2])
    assert moments.covariance.iloc[:2, :2].to_numpy().ravel() == approx([0.01, 0.054, 0.054, 0.81])
    assert moments.instruments.loc["C", "volatility"] * 60**0.7 == approx(
        np.log1p(0.01 / 1.05**2) ** 0.5
    )
    extreme = portfolio.read_mdl(path, correlation=0.99).estimates
    assert "no lognormal returns have those correlations" in " ".join(extreme.conventions)


def test_prices_are_filtered_up_to_the_last_expiry(model_file):
    prices = synthetic_prices(3, 60, 2, "B").set_axis(["A", "B"], axis=1)
    moments = portfolio.read_mdl(model_file("all = {A, B};" + CALL), prices=prices).estimates
    logs, terms = np.log(prices["A"]).diff(), moments.instruments.loc["C"]
    assert [terms["log_mean"], terms["volatility"]] == approx([logs.mean(), logs.std(ddof=0)])
    assert moments.instruments.loc["B", "expiry"] == 20


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CALL + "extrap = 10;", "10 days ends before the exdays of 'C'"),
        (CALL + "all = all \\ {A};", "needs its underlying 'A' in 'all'"),
        (CALL + "put = {P@C}; S[P] = 1; K[P] = 1; O[P] = 1; exdays[P] = 1;", "on the option 'C'"),
        (CALL + "er[A] = -5;", "er is -1 or less for 'A'"),
        (CALL + "O[C] = 0;", "needs a O .* for 'C'"),
        ("call = {C@A}; x = er;", "nan for C.* until its O, S, K and exdays are set"),
    ],
)
def test_unsound_options_in_mdl(model_file, text, message):
    with pytest.raises(ok.DataError, match=message):
        portfolio.read_mdl(model_file(SHARES + text + BUDGET), correlation=0).problem()


def test_the_command_solves_options(model_file, capsys):
    words = "portfolio", OPTIONS, model_file(SHARE + BUDGET)
    code, output = run_json(capsys, *words)
    assert code == 0 and output["pieces"][-1]["assets"] == ["OTC16"]
    goal = "--skewness-weight 2 --starts 3 --max-option-weight 0.9 --max-option-total 0.95"
    code, output = run_json(capsys, *words, *goal.split())
    assert (code, output["status"]) == (0, "locally_optimal")
    assert output["weights"]["OTC17"] == approx(0.9) and output["option_weight"] <= 0.95 + 1e-7
    assert output["objective"] == approx(output["variance"] - 2 * output["third_moment"])
    code, _, errors = run_command(capsys, *words, "--frontier", "--skewness-weight", 1)
    assert code == 2 and "--skewness-weight does not apply" in errors


@pytest.mark.parametrize("goal", ["--frontier", "--min-variance", "--skewness-weight 1 --starts 1"])
def test_the_command_gives_its_time_limit_to_the_crosscheck(model_file, capsys, monkeypatch, goal):
    limits = []

    def recorded(name, ask, time_limit):
        limits.append(time_limit)
        return ask()

    monkeypatch.setattr("optik.crosscheck.asking.isolated", recorded)
    monkeypatch.setattr("optik.crosscheck.asking.fitting", lambda _: ["grg", "slp"])
    words = OPTIONS, model_file(SHARE + BUDGET), *goal.split(), "--check", "--time-limit", 77
    assert run_json(capsys, "portfolio", *words)[1]["agree"]
    assert set(limits) == {77}
