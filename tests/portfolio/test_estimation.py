"""Estimators against pandas, closed forms and their own definitions written out as loops."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import optik as ok
from optik.formulations import portfolio
from support.portfolios import seven_stocks, synthetic_prices, synthetic_returns


def ragged_prices():
    prices = synthetic_prices(0, 200, 4)
    prices.iloc[:50, 1] = prices.iloc[120:124, 2] = prices.iloc[190:, 3] = np.nan
    return prices


def test_late_listings_and_gaps_are_not_filled():
    prices = ragged_prices()
    returns = prices / prices.shift() - 1
    found = portfolio.estimate(prices)
    assert list(found.mean) == approx(list((1 + returns).prod() ** (52 / returns.count()) - 1))
    assert found.covariance.to_numpy() == approx(52 * returns.cov().to_numpy())
    assert "gaps in 3 assets" in repr(found)
    common = portfolio.estimate(prices, overlap="common", mean="arithmetic")
    assert list(common.mean) == approx(list(52 * returns.dropna().mean()))
    assert common.covariance.to_numpy() == approx(52 * returns.dropna().cov().to_numpy())


@pytest.mark.parametrize(
    "changed",
    [
        lambda prices: prices[::-1],
        lambda prices: prices.sample(frac=1, random_state=0),
        lambda prices: prices.set_axis(prices.index.strftime("%Y-%m-%d"))[::-1],
        lambda prices: prices.set_axis(prices.index.date)[::-1],
        lambda prices: prices.to_period()[::-1],
        lambda prices: prices.tz_localize("America/New_York"),
        lambda prices: prices.asfreq("D"),
        lambda prices: prices.astype("Float64"),
    ],
)
def test_the_order_and_kind_of_dates_do_not_matter(changed):
    expected, found = (
        portfolio.estimate(own) for own in (ragged_prices(), changed(ragged_prices()))
    )
    assert list(found.mean) == approx(list(expected.mean))


@pytest.mark.parametrize(
    ("frequency", "periods"),
    [("B", 252), ("D", 365), ("W", 52), ("2W", 26), ("BME", 12), ("QE", 4), ("YE", 1), ("h", 8766)],
)
def test_the_dates_give_the_frequency(frequency, periods):
    returns = synthetic_returns(1, 80, 2, frequency)
    found = portfolio.estimate(returns=returns, mean="arithmetic")
    assert list(found.mean) == approx(list(periods * returns.mean()))
    assert f"annualised at {periods}" in found.conventions[0]


def test_without_dates_nothing_is_annualised():
    returns = synthetic_returns(1, 30, 2).to_numpy()
    found = portfolio.estimate(returns=returns, mean="arithmetic")
    assert list(found.mean) == approx(returns.mean(axis=0))
    assert "not annualised" in found.conventions[0]


def test_a_return_across_a_missing_year_is_not_one_period():
    prices = synthetic_prices(3, 150, 2)
    found = portfolio.estimate(prices.drop(prices.index[40:92]))
    assert found.periods_per_year == 52
    assert list(found.returns.index) == [*prices.index[1:40], *prices.index[93:]]


@pytest.mark.parametrize(("periods", "count"), [(60, 5), (8, 12)])
def test_ledoit_wolf_is_the_estimator_of_their_paper(periods, count):
    returns = synthetic_returns(4, periods, count)
    rows = (returns - returns.mean()).to_numpy()
    sample = sum(np.outer(row, row) for row in rows) / periods
    target = np.trace(sample) / count * np.eye(count)
    noise = sum(((np.outer(row, row) - sample) ** 2).sum() for row in rows) / periods**2
    share = min(noise / ((sample - target) ** 2).sum(), 1)
    found = portfolio.estimate(returns=returns, covariance="ledoit-wolf").covariance
    assert found.to_numpy() == approx(52 * (share * target + (1 - share) * sample))


def contradictory_returns():
    """A follows B, and B follows C, while on yet other dates A opposes C."""
    wave, blank = 0.01 * np.sin(np.arange(10)), np.full(10, np.nan)
    parts = {"A": [wave, blank, wave], "B": [wave, wave, blank], "C": [blank, wave, -wave]}
    return pd.DataFrame({name: np.concatenate(own) for name, own in parts.items()})


def test_an_indefinite_estimate_is_refused_with_its_cause_and_repaired_on_request():
    returns = contradictory_returns()
    least = np.linalg.eigvalsh(returns.cov())[0]
    with pytest.raises(ok.DataError, match=f"eigenvalue is {least:.3g}.*different dates.*repair"):
        portfolio.estimate(returns=returns)
    with pytest.raises(ok.DataError, match="indefinite"):
        portfolio.Markowitz(returns.mean(), returns.cov())
    found = portfolio.estimate(returns=returns, repair=True)
    assert np.linalg.eigvalsh(found.covariance)[0] > -1e-18
    assert list(found.volatility) == approx(list(returns.std()))
    result = portfolio.Markowitz(returns.mean(), returns.cov(), repair=True).solve()
    assert "repaired" in repr(result)


def changed(table, row, column, value):
    table = table.astype(object) if isinstance(value, str) else table.copy()
    table.iloc[row, column] = value
    return table


PRICES = synthetic_prices(5, 20, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prices": changed(PRICES, 2, 1, 0.0)}, "price of 'A1' at 2015-01-16 is 0"),
        ({"prices": changed(PRICES, 2, 1, np.inf)}, "price of 'A1' at 2015-01-16 is inf"),
        ({"prices": changed(PRICES, 2, 1, "n/a")}, "numbers only"),
        ({"prices": PRICES.reset_index()}, "column 'date' does not"),
        ({"prices": changed(PRICES, slice(2, None), 1, np.nan)}, "fewer than 2 returns for 'A1'"),
        ({"prices": pd.concat([PRICES, PRICES[:1]])}, "repeats label 2015-01-02"),
        ({"prices": PRICES.set_axis(PRICES.index.strftime("%d/%m/%Y"))}, "dates are text"),
        ({"prices": PRICES[:1]}, "fewer than 2 returns"),
        ({"prices": PRICES[:0]}, "a row per date"),
        ({"returns": PRICES}, "If they are prices"),
        ({"returns": 100 * PRICES.pct_change()}, "as fractions"),
        ({"prices": PRICES, "returns": PRICES}, "either prices"),
        ({"prices": PRICES, "mean": "median"}, "mean must be one of"),
        ({"returns": contradictory_returns()[:20]}, "'A' and 'C' have returns on 0 common dates"),
    ],
)
def test_bad_histories_are_refused(arguments, message):
    with pytest.raises(ok.DataError, match=message):
        portfolio.estimate(**arguments)


def test_capm_regresses_excess_returns_without_an_intercept():
    returns = synthetic_returns(6, 100, 4)
    returns.iloc[:30, 1] = np.nan
    found = portfolio.estimate_capm(returns=returns, market="A3", risk_free=0.026)
    excess = returns - 0.026 / 52
    for asset in "A0", "A1":
        own, market = excess[[asset, "A3"]].dropna().to_numpy().T
        beta = own @ market / (market @ market)
        variance = beta**2 * returns["A3"].var() + np.var(own - beta * market, ddof=1)
        assert found.covariance.loadings.loc[asset, "market"] == approx(beta)
        assert found.mean[asset] == approx(0.026 + beta * 52 * excess["A3"].mean())
        assert found.volatility[asset] ** 2 == approx(52 * variance)
    bills = pd.Series(0.026 / 52, returns.index)
    same = portfolio.estimate_capm(
        returns=returns.iloc[:, :3], market=returns["A3"], risk_free=bills
    )
    assert same.mean.to_dict() == approx(found.mean.to_dict())


def test_an_index_model_keeps_each_assets_mean_and_variance():
    prices = synthetic_prices(7, 120, 6)
    returns = prices.pct_change().dropna()
    for factors in ["A4", "A5"], prices[["A4", "A5"]][::-1], 2:
        found = portfolio.estimate_factors(prices, factors=factors)
        own = returns[found.mean.index]
        assert list(found.mean) == approx(list(52 * own.mean()))
        assert list(found.volatility**2) == approx(list(52 * own.var()), rel=1e-6)
    common = found.covariance.unit_loadings.to_numpy()
    leading = np.linalg.eigvalsh(52 * returns.cov())[-2:]
    assert np.linalg.eigvalsh(common.T @ common) == approx(leading)
    fit = stats.linregress(returns["A5"], returns["A0"])
    single = portfolio.estimate_factors(prices, factors="A5")
    assert single.covariance.loadings.loc["A0", "A5"] == approx(fit.slope)
    assert portfolio.apt(single).arbitrage.sum() == approx(0, abs=1e-12)


def test_the_filter_gives_lognormal_moments_for_any_interval_and_final_date():
    prices = synthetic_prices(8, 60, 2, "B")
    settings = {"samples": 9, "interval": 5, "horizon": 4, "hurst": 0.7}
    found = portfolio.estimate_lognormal(prices[::-1], final_date=prices.index[50], **settings)
    logs = np.log(prices["A1"].iloc[5:51:5]).diff().dropna()
    law = stats.lognorm(4**0.7 * logs.std(ddof=0), scale=np.exp(4 * logs.mean()))
    assert (found.mean["A1"], found.volatility["A1"]) == approx((law.mean() - 1, law.std()))
    with pytest.raises(ok.DataError, match="99 samples need 100 prices"):
        portfolio.estimate_lognormal(prices, samples=99)
    with pytest.raises(ok.DataError, match="'A0' never vary"):
        portfolio.estimate_lognormal(prices.assign(A0=1.001 ** np.arange(60)))
    with pytest.raises(ok.DataError, match=r"hurst must be .* at least 0\.5 and at most 1"):
        portfolio.estimate_lognormal(prices, hurst=0.3)


def test_a_market_implied_prior_makes_the_market_the_tangent_portfolio():
    _, covariance = seven_stocks()
    sizes = pd.Series(np.arange(1.0, 8), covariance.index)
    implied = portfolio.implied_returns(covariance, sizes[::-1], risk_free_rate=0.03)
    best = portfolio.Markowitz(implied, covariance).solve(max_sharpe=True, risk_free_rate=0.03)
    assert list(best.weights) == approx(list(sizes / 28))
    agreeing = {"VIVT3": implied["VIVT3"]}
    found = portfolio.black_litterman(covariance, views=agreeing, market=sizes, risk_free_rate=0.03)
    assert list(found.mean) == approx(list(implied))


@pytest.mark.parametrize("confidence", [0.2, 0.5, 1])
def test_a_lone_view_moves_its_mean_by_its_confidence(confidence):
    mean, covariance = seven_stocks()
    mix = pd.Series({"VIVT3": 0.5, "QUAL3": 0.5, "ODPV3": -1}).reindex(mean.index, fill_value=0)
    for views in {"0.5*VIVT3 + 0.5 QUAL3 - ODPV3": 0.3}, [(mix, 0.3)]:
        found = portfolio.black_litterman(mean, covariance, views=views, confidence=confidence)
        assert found.mean @ mix == approx(mean @ mix + confidence * (0.3 - mean @ mix))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"views": {"VIVT4": 0.1}}, "Did you mean 'VIVT3'"),
        ({"views": {"VIVT3 - VIVT3": 0.1}}, "about no asset"),
        ({"views": {}}, "views takes a dict"),
        ({"views": {"VIVT3": 0.1, "2*VIVT3": 0.1}, "confidence": 1}, "contradict"),
        ({"views": {"VIVT3": 0.1}, "confidence": 50}, "at most 1"),
    ],
)
def test_bad_views_are_refused(arguments, message):
    with pytest.raises(ok.DataError, match=message):
        portfolio.black_litterman(*seven_stocks(), **arguments)
