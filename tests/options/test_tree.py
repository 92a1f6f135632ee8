"""The default method: prices against published figures and independent oracles, and thresholds."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optik as ok
from optik.formulations.options import Option
from optik.formulations.options.methods import tree
from support.option_prices import (
    AT_THE_MONEY,
    CONTRACTS,
    PRINTED,
    PUTS,
    by_integral_equation,
    by_quadrature,
    perpetual_put,
)

TERMS = st.fixed_dictionaries(
    {
        "spot": st.floats(25, 60),
        "strike": st.just(40),
        "rate": st.floats(0.005, 0.15),
        "volatility": st.floats(0.08, 0.8),
        "maturity": st.floats(0.02, 3),
        "dividend": st.sampled_from([0, 0.02, 0.1]),
    }
)


def prices(**more):
    return np.array([Option("put", **terms, **more).solve().price for terms in CONTRACTS])


def test_the_twelve_american_puts():
    verified = PUTS["american_benchmarks"]["verified"]
    results = [Option("put", **terms).solve() for terms in CONTRACTS]
    assert {(own.status, own.solver) for own in results} == {("optimal", "tree")}
    assert [own.price for own in results] == pytest.approx(verified["tree"], abs=2e-4)
    assert [own.european for own in results] == pytest.approx(verified["european"], abs=1e-5)


@pytest.mark.parametrize("dates", [5, 25])
def test_the_twelve_bermudan_puts_and_their_distance_from_the_american_ones(dates):
    found = prices(dates=dates)
    exact = PUTS[f"bermudan_{dates}_dates"]["verified"]["quadrature"]
    assert found == pytest.approx(exact, abs=2e-4)
    misses = found - PRINTED["american"]
    measures = 100 * np.mean(np.abs(misses) / PRINTED["american"]), 100 * np.mean(misses**2) ** 0.5
    # The cheapest put costs 0.0062, so its fifth decimal moves the first measure by 0.01.
    expected = PUTS["error_measures"]["verified"][f"exact_bermudan{dates}"]
    assert measures == pytest.approx(expected, abs=0.01)


def test_more_dates_approach_the_american_price():
    case = PUTS["dates_convergence"]
    found = [Option("put", **AT_THE_MONEY, dates=n).solve().price for n in case["inputs"]["N"]]
    assert found == pytest.approx(case["verified"]["price"], abs=2e-4)


@pytest.mark.parametrize("dates", [5, 25])
def test_the_threshold_curve(dates):
    found = Option("put", **AT_THE_MONEY, dates=dates).solve().thresholds
    expected = PUTS["threshold_curve"]["verified"][f"B_{dates}"]
    assert found.to_numpy() == pytest.approx(expected, abs=1e-3)
    assert found.index.to_numpy() == pytest.approx(np.linspace(0, 0.5833, dates + 1))


@pytest.mark.slow
@settings(max_examples=10)
@given(TERMS)
def test_an_american_put_solves_the_integral_equation(terms):
    result = Option("put", **terms).solve()
    price, threshold = by_integral_equation(**terms)
    assert abs(result.price - price) <= result.error + 2e-5 < 1e-3
    early = result.thresholds.iloc[:-20]
    assert early.to_numpy() == pytest.approx(threshold(terms["maturity"] - early.index), rel=5e-3)


@settings(max_examples=20)
@given(
    st.sampled_from(["put", "call"]),
    TERMS,
    st.sampled_from([1, 2, 7, 30]),
    st.sampled_from([-0.03, 0, 0.05]),
    st.sampled_from([-0.08, 0, 0.08]),
)
def test_a_bermudan_option_matches_quadrature(kind, terms, dates, rate, dividend):
    terms |= {"rate": rate, "dividend": dividend, "dates": dates}
    result = Option(kind, **terms).solve()
    assert result.price == pytest.approx(by_quadrature(kind, **terms)[0], abs=result.error + 1e-4)


@pytest.mark.parametrize("volatility", [0.01, 0.05, pytest.param(0.3, marks=pytest.mark.slow)])
def test_a_long_put_is_the_perpetual_one(volatility):
    terms = {"spot": 40, "strike": 40, "rate": 0.2, "volatility": volatility}
    result = Option("put", **terms, maturity=60).solve()
    price, threshold = perpetual_put(**terms)
    assert result.price == pytest.approx(price, abs=1e-3)
    assert result.thresholds.iloc[0] == pytest.approx(threshold, rel=2e-3)


def test_a_call_without_dividends_is_european():
    result = Option("call", spot=42, strike=40, rate=0.1, volatility=0.2, maturity=0.5).solve()
    assert (result.price, result.delta) == pytest.approx((4.7594, 0.7791), abs=1e-4)
    assert result.thresholds.iloc[:-1].isna().all()
    assert "never pays" in repr(result)


@pytest.mark.parametrize("kind", ["put", "call"])
def test_delta_is_the_slope_of_the_price(kind):
    terms = {**AT_THE_MONEY, "dividend": 0.07, "dates": 6}
    low, high = (by_quadrature(kind, **{**terms, "spot": spot})[0] for spot in (39.9, 40.1))
    assert Option(kind, **terms).solve().delta == pytest.approx((high - low) / 0.2, abs=1e-3)


def test_negative_rates_give_a_region_with_two_ends():
    terms = {**AT_THE_MONEY, "rate": -0.01, "dividend": -0.06, "dates": 4}
    terms["spot"] = 15  # The oracle's grid lies round the spot, and must reach both ends.
    result, (_, regions) = Option("put", **terms).solve(), by_quadrature("put", **terms)
    assert result.far_thresholds.to_numpy()[:-1] == pytest.approx(regions[:, 0], rel=2e-3)
    assert result.thresholds.to_numpy()[:-1] == pytest.approx(regions[:, 1], rel=2e-3)
    with pytest.raises(ok.UnsupportedError, match="there are two"):
        Option("put", **terms).solve("two-sweep")


def test_a_time_limit_leaves_a_coarser_price_with_its_error():
    result = Option("put", **AT_THE_MONEY).solve(time_limit=1e-6, options={"accuracy": 1e-8})
    assert result.status == "feasible"
    assert "time" in result.message
    assert abs(result.price - by_integral_equation(**AT_THE_MONEY)[0]) < result.error


def test_a_tree_that_is_wrong_is_not_called_optimal(monkeypatch):
    walk = tree.Tree.walk
    monkeypatch.setattr(tree.Tree, "walk", lambda self: ((t, 1.001 * v) for t, v in walk(self)))
    result = Option("put", **AT_THE_MONEY).solve("tree")
    assert (result.status, result.objective) == ("inaccurate", None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"spot": -1}, "spot must be"),
        ({"strike": "40"}, "strike must be"),
        ({"rate": 4.88}, "rate must be.*0.05 for 5%"),
        ({"volatility": 0}, "volatility must be"),
        ({"volatility": 20}, "volatility must be.*fraction"),
        ({"maturity": np.nan}, "maturity must be"),
        ({"dates": 0}, "dates must be"),
        ({"dates": 2.5}, "dates must be"),
        ({"dates": 10**7}, "American"),
        ({"dates": 7, "steps": 20}, "multiple of the 7 dates"),
        ({"grid": [50, 60, 70]}, "surround the spot 40"),
        ({"grid": [60, 40, 20]}, "ascend"),
    ],
)
def test_bad_terms_are_named(change, message):
    with pytest.raises(ok.DataError, match=message):
        Option("put", **{**AT_THE_MONEY, **change})


def test_a_misspelt_method_or_option_gets_a_hint():
    option = Option("put", **AT_THE_MONEY)
    with pytest.raises(ok.SolverError, match="Did you mean 'two-sweep'"):
        option.solve("twosweep")
    with pytest.raises(ok.SolverError, match=r"tree has no option 'seed'.*'accuracy'"):
        option.solve(options={"seed": 1})
    with pytest.raises(ok.SolverError, match="options must be a dict"):
        option.solve(options=["seed"])
    assert (
        Option("put", **AT_THE_MONEY, grid=8, steps=2)
        .model.solve("highs", options=[("presolve", "off")])
        .status
        == "optimal"
    )
