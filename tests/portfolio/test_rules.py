"""Rules, alone and together, under every objective."""

import inspect
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog

import optik as ok
from optik.formulations import portfolio
from support.portfolios import polyhedron_gap, seven_stocks, synthetic_returns

RETURNS = synthetic_returns(11, 40, 6)
HOLDINGS = pd.Series([0.3, 0.2, 0.2, 0.1, 0.1, 0.1], RETURNS.columns)
RULES = {
    "bounds": {"bounds": {"A0": (0.05, 0.35), "A1": (-0.2, 0.6), "A2": (-0.2, 0.6)}},
    "cap": {"max_weight": 0.45},
    "groups": {"groups": {"x": ["A0", "A1", "A5"]}, "group_bounds": {"x": (0.4, 0.6)}},
    "turnover": {"holdings": HOLDINGS, "max_turnover": 0.7},
    "costs": {"holdings": HOLDINGS, "costs": (0.001, 0.002)},
    "leverage": {"max_leverage": 1.1},
    "collateral": {"short": ["A4"], "collateral_rate": 0.001},
    "benchmark": {"benchmark": HOLDINGS},
}
DISCRETE = {"max_assets": 4, "min_weight": 0.1}
PROBLEMS = {
    "variance": lambda **rules: portfolio.Markowitz(RETURNS.mean(), RETURNS.cov(), **rules),
    "deviation": lambda **rules: portfolio.MeanAbsoluteDeviation(RETURNS, **rules),
    "cvar": lambda **rules: portfolio.ConditionalValueAtRisk(RETURNS, level=0.9, **rules),
    "market": lambda **rules: portfolio.SharpeLinear(
        RETURNS.mean(), np.linspace(0.6, 1.4, 6), 0.02, **rules
    ),
}


def assert_obeys(weights, names):
    """Each rule, in plain pandas."""
    slack = 1e-6
    holds = {
        "bounds": 0.05 - slack <= weights["A0"] <= 0.35 + slack and weights.min() >= -0.2 - slack,
        "cap": weights.max() <= 0.45 + slack,
        "groups": 0.4 - slack <= weights[["A0", "A1", "A5"]].sum() <= 0.6 + slack,
        "turnover": (weights - HOLDINGS).abs().sum() <= 0.7 + slack,
        "leverage": weights.abs().sum() <= 1.1 + slack,
    }
    assert weights.sum() == approx(1)
    assert weights["A3"] + weights["A5"] >= 0.25 - slack
    assert [name for name in names if not holds.get(name, True)] == []


def ruled(kind, names, **more):
    problem = PROBLEMS[kind](**{k: v for name in names for k, v in RULES[name].items()}, **more)
    problem.model.require("own", problem.model["weights"][["A3", "A5"]].sum() >= 0.25)
    return problem


@pytest.mark.parametrize("kind", PROBLEMS)
@settings(max_examples=6, phases=[Phase.generate])
@given(names=st.sets(st.sampled_from(list(RULES)), min_size=2), share=st.floats(0.1, 0.9))
def test_any_rules_hold_together_and_the_frontier_matches_a_solve(kind, names, share):
    problem = ruled(kind, sorted(names))
    frontier = problem.frontier()
    returns = frontier.corners["expected_return"]
    target = returns.min() + share * (returns.max() - returns.min())
    traced, solved = (
        frontier.at(target_return=target),
        problem.solve("clarabel", target_return=target),
    )
    assert_obeys(traced.weights, names)
    assert_obeys(solved.weights, names)
    assert traced.risk == approx(solved.objective, rel=1e-5, abs=1e-9)
    assert traced.expected_return == approx(target, abs=1e-9)
    assert frontier.at(max_risk=traced.risk).expected_return == approx(target, abs=1e-8)


@pytest.mark.parametrize("kind", PROBLEMS)
def test_all_rules_at_once_with_cardinality(kind):
    result = ruled(kind, list(RULES), **DISCRETE).solve(risk_tolerance=0.5)
    assert_obeys(result.weights, RULES)
    assert len(result.held) <= 4
    assert result.held.abs().min() >= 0.1 - 1e-6


def test_the_best_sharpe_ratio_obeys_all_rules_and_beats_the_whole_frontier():
    problem = ruled("variance", list(RULES))
    best = problem.solve(max_sharpe=True)
    assert_obeys(best.weights, RULES)
    others = [problem.solve("clarabel", risk_tolerance=t) for t in np.geomspace(1e-3, 10, 12)]
    assert max(own.sharpe_ratio for own in others) <= best.objective * (1 + 1e-6)


def test_groups_by_asset_are_optimal_by_a_linear_programme():
    mean, covariance = seven_stocks()
    sectors = pd.Series(list("xyzyzxx"), mean.index)
    problem = portfolio.Markowitz(mean, covariance, groups=sectors[::-1], group_bounds=(0.2, 0.4))
    result = problem.solve(risk_tolerance=0.4)
    member = pd.get_dummies(sectors).T.to_numpy(float)
    weights, rows, sides = result.weights.to_numpy(), [*member, *-member], [0.4] * 3 + [-0.2] * 3
    gradient = (covariance @ weights - 0.4 * mean).to_numpy()
    assert abs(polyhedron_gap(weights, gradient, rows, sides, (0, None))) < 1e-8
    assert result.tables["groups"]["weight"].to_dict() == approx(
        result.weights.groupby(sectors).sum().to_dict()
    )


def test_minimum_positions_of_either_sign_equal_enumeration():
    mean, covariance = (own.to_numpy() for own in seven_stocks())
    mean, covariance = mean[3:], covariance[3:, 3:]
    rules = {"bounds": (-0.5, 1), "min_weight": 0.3, "min_assets": 3}
    found = portfolio.Markowitz(mean, covariance, **rules).solve(risk_tolerance=1)
    values = []
    for ranges in itertools.product([(-0.5, -0.3), (0, 0), (0.3, 1)], repeat=4):
        low, high = np.array(ranges, dtype=float).T
        if np.count_nonzero(low) >= 3 and low.sum() <= 1 <= high.sum():
            fixed = portfolio.Markowitz(mean, covariance, bounds=(low, high))
            values.append(fixed.solve("clarabel", risk_tolerance=1).objective)
    assert found.objective == approx(min(values))
    assert found.weights.min() <= -0.3 + 1e-9


@pytest.mark.parametrize("level", [0.0, 0.8, 0.93])
def test_cvar_equals_its_textbook_linear_programme(level):
    scenarios, (periods, count) = RETURNS.to_numpy(), RETURNS.shape
    cost = np.r_[np.zeros(count), 1, np.full(periods, 1 / (periods * (1 - level)))]
    rows = np.c_[-scenarios, -np.ones(periods), -np.eye(periods)]
    bounds = [(0, None)] * count + [(None, None)] + [(0, None)] * periods
    budget = [np.r_[np.ones(count), np.zeros(periods + 1)]]
    peer = linprog(cost, rows, np.zeros(periods), budget, [1], bounds)
    result = portfolio.ConditionalValueAtRisk(RETURNS, level=level).solve()
    assert (result.objective, result.risk) == approx((peer.fun, peer.fun))


def test_goals_can_follow_each_other_and_the_last_one_is_cross_checked():
    problem = portfolio.Markowitz(*seven_stocks())
    least = problem.solve().objective
    assert problem.crosscheck(["clarabel"]).table["objective"].iloc[0] == approx(least)
    assert problem.solve(target_return=0.5).status == "infeasible"
    high = problem.solve(target_return=0.25).objective
    problem.frontier()
    check = problem.crosscheck(["clarabel"])
    assert check.agree
    assert check.table["objective"].iloc[0] == approx(high)
    assert problem.solve().objective == approx(least)


def test_an_objective_of_the_users_own_is_kept():
    problem = portfolio.Markowitz(*seven_stocks())
    problem.model.maximize(problem.weights.min())
    problem.evaluate({"VIVT3": 1})
    assert list(problem.solve().weights) == approx([1 / 7] * 7)
    assert problem.solve(risk_tolerance=100).held.to_dict() == approx({"DIRR3": 1})


def test_labels_align_in_any_order():
    mean, covariance = seven_stocks()
    shuffled = portfolio.Markowitz(mean[::-1], covariance.sort_index().sort_index(axis=1)[::-1])
    expected = portfolio.Markowitz(mean, covariance).solve(risk_tolerance=0.2).weights
    assert shuffled.solve(risk_tolerance=0.2).weights.to_dict() == approx(
        expected.to_dict(), abs=1e-7
    )


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"max_asset": 3}, "Did you mean 'max_assets'"),
        ({"max_assets": 0}, "1 or more"),
        ({"max_assets": 2.5}, "whole number"),
        ({"min_assets": 3}, "needs a min_weight"),
        ({"min_weight": -0.1}, "min_weight is negative"),
        ({"max_weight": float("nan")}, "max_weight is nan"),
        ({"max_weight": {"VIVT4": 0.1}}, "Did you mean 'VIVT3'"),
        ({"bounds": {"VIVT3": (0.5, 0.2)}}, "above the upper one for 'VIVT3'"),
        ({"bounds": 0.5}, "takes a pair"),
        ({"budget": "half"}, "budget must be one of"),
        ({"costs": 0.01}, "Give holdings"),
        ({"group_bounds": (0, 0.5)}, "needs groups"),
        (
            {"groups": {"VIVT3": "phone"}, "group_bounds": {"phones": (0, 1)}},
            "Did you mean 'phone'",
        ),
        ({"short": ["X"]}, "unknown asset 'X'"),
    ],
)
def test_bad_rules_are_refused(rules, message):
    with pytest.raises(ok.DataError, match=message):
        portfolio.Markowitz(*seven_stocks(), **rules)


def test_bad_moments_are_refused():
    mean, covariance = seven_stocks()
    lopsided = covariance.copy()
    lopsided.iloc[0, 1] = 0.0
    for arguments, message in (
        ((mean[1:], covariance), "unknown asset 'VIVT3'"),
        ((mean, covariance.iloc[1:, 1:]), "lacks asset 'VIVT3'"),
        ((mean.where(mean < 0.29), covariance), "mean is nan for 'DIRR3'"),
        ((mean, covariance.where(covariance < 0.2)), "nan at 'QUAL3', 'QUAL3'"),
        ((mean, lopsided), "not symmetric"),
        ((mean, np.eye(3)), "must have shape"),
        ((pd.concat([mean, mean[:1]]), covariance), "repeats label 'VIVT3'"),
        ((mean,), "needs a covariance"),
    ):
        with pytest.raises(ok.DataError, match=message):
            portfolio.Markowitz(*arguments)


@pytest.mark.parametrize(
    "kind",
    [
        "Markowitz",
        "MeanAbsoluteDeviation",
        "ConditionalValueAtRisk",
        "SharpeLinear",
        "OptionPortfolio",
    ],
)
def test_a_signature_shows_the_rules_and_settings(kind):
    problem = getattr(portfolio, kind)
    rules = inspect.signature(problem).parameters
    assert rules["budget"].default == "full" and {"max_assets", "benchmark"} <= {*rules}
    assert all(own.kind is not own.VAR_KEYWORD for own in rules.values())
    assert {"target_return", "time_limit", "gap"} <= {*inspect.signature(problem.solve).parameters}
