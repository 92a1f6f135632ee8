"""Arbitrage, state prices and the price of a claim, in one period."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import optik as ok
from optik.formulations.options import Claim, Market

PAYOFFS = pd.DataFrame({"cash": [1, 1], "stock": [80, 20]}, ["up", "down"])
PRICES = {"stock": 40, "cash": 1}
SOLVERS = ["auto", "clarabel", "simplex"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_binomial_market(solver):
    market = Market(PAYOFFS, PRICES)
    found = market.solve(solver)
    assert found.arbitrage is None
    assert found.complete
    assert found.state_prices.to_dict() == pytest.approx({"up": 1 / 3, "down": 2 / 3})
    call = Claim(market, {"down": 0, "up": 30}).solve(solver)
    assert (call.lower, call.upper) == pytest.approx((10, 10))
    assert call.hedge.to_dict() == pytest.approx({"cash": -10, "stock": 0.5})
    assert call.replicable


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("price", [9, 10, 11])
def test_a_mispriced_call_pays_today(solver, price):
    market = Market(PAYOFFS.assign(call=[30, 0]), {**PRICES, "call": price})
    found = market.solve(solver)
    assert found.income == pytest.approx(0 if price == 10 else 0.1)
    if price != 10:
        assert np.sign(found.arbitrage["call"]) == 10 - price
        with pytest.raises(ok.NoSolutionError, match=r"arbitrage: .* of call"):
            _ = found.state_prices
        with pytest.raises(ok.DataError, match="no price"):
            Claim(market, [1, 0])


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_share_that_cannot_fall_is_free_but_pays_nothing_today(solver):
    found = Market(PAYOFFS, {"cash": 1, "stock": 20}).solve(solver)
    assert found.arbitrage.to_dict() == pytest.approx({"cash": -1, "stock": 0.05})
    assert found.income == 0
    assert "gains in state up" in repr(found)


@pytest.mark.filterwarnings("ignore:The coefficients span")
@given(st.integers(0, 10_000), st.integers(1, 6), st.integers(1, 5))
def test_prices_from_state_prices_admit_no_arbitrage_in_any_units(seed, states, assets):
    random = np.random.default_rng(seed)
    payoffs = np.c_[np.ones(states), random.integers(-5, 9, (states, assets))]
    weights, claim = random.uniform(0.05, 1, states), random.integers(-9, 9, states)
    units = 10.0 ** random.integers(-4, 7, assets + 1)
    market = Market(payoffs * units, weights @ payoffs * units)
    found = market.solve().state_prices
    assert found.min() >= weights.min() - 1e-7
    assert found @ payoffs == pytest.approx(weights @ payoffs, abs=1e-6)
    ends = [s * linprog(s * claim, A_eq=payoffs.T, b_eq=weights @ payoffs).fun for s in (1, -1)]
    bounds = Claim(market, claim).solve()
    assert [bounds.lower, bounds.upper] == pytest.approx(ends, abs=1e-6)
    assert bounds.replicable == (ends[1] - ends[0] < 1e-6)


@given(st.integers(0, 10_000), st.integers(2, 5))
def test_a_negative_state_price_gives_a_true_arbitrage(seed, states):
    random = np.random.default_rng(seed)
    payoffs = np.eye(states) + random.uniform(0, 0.15, (states, states))
    prices = np.r_[-0.1, random.uniform(0.1, 1, states - 1)] @ payoffs
    found = Market(payoffs, prices).solve()
    assert (payoffs @ found.arbitrage).min() > -1e-8
    assert -prices @ found.arbitrage == pytest.approx(found.income)
    assert found.income > 0


@pytest.mark.slow
def test_a_rule_binds_the_buyer_and_the_seller():
    claim = Claim(Market(PAYOFFS, PRICES), [30, 0])
    assert claim.crosscheck().agree
    claim.model.require("long", claim.model["holdings"].sel(asset="stock") >= 0)
    bounds = claim.solve()
    assert (bounds.lower, bounds.upper) == pytest.approx((0, 10))


def test_a_claim_that_nothing_covers_has_no_price():
    assert Claim(Market([[1], [0]], [0.5]), [0, 1]).solve().status == "infeasible"


@pytest.mark.parametrize(
    ("payoffs", "prices", "message"),
    [
        (PAYOFFS, {"cash": 1}, "lacks asset 'stock'"),
        (PAYOFFS, {**PRICES, "gold": 3}, "unknown asset 'gold'"),
        (PAYOFFS, [1, 40, 3], r"shape \(3,\).*2 numbers, one for each asset"),
        (PAYOFFS.replace(20, np.nan), PRICES, "'stock' at state 'down'"),
        (PAYOFFS.set_axis(["up", "up"]), PRICES, "repeats state 'up'"),
        (PAYOFFS, [1, "forty"], "no finite number for asset 'stock'"),
        (None, PRICES, "payoffs must be a table"),
    ],
)
def test_bad_markets_are_named(payoffs, prices, message):
    with pytest.raises(ok.DataError, match=message):
        Market(payoffs, prices)
