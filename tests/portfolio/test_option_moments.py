"""The closed-form moments of options, against worked cases and against quadrature."""

import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.special import ndtr

import optik as ok
from optik.formulations import portfolio
from optik.formulations.portfolio.data.options import formulas
from optik.formulations.portfolio.data.options.normal import orthant
from support.portfolios import case, instrument_table, market_table, two_underlyings

MARKET = market_table([100, 50], [0.03, 0.02], [0.2, 0.15])


def assert_verified(moments, verified):
    assert list(moments.mean) == approx(verified["mean"], rel=1e-8)
    assert moments.covariance.to_numpy() == approx(np.array(verified["covariance"]), rel=1e-8)
    third = moments.third
    for key, expected in verified.get("third", {}).items():
        for order in itertools.permutations(map(int, key)):
            assert third[order] == approx(expected, rel=1e-8)


def tensor(moments):
    return moments.third.to_numpy().reshape([len(moments.mean)] * 3)


def test_one_underlying():
    inputs, verified = case("one_underlying")
    rows = [[kind, 1, *terms] for kind, *terms in inputs["kind_strike_premium"]]
    market = market_table(inputs["spot"], inputs["mu"], inputs["s"])
    assert_verified(portfolio.option_moments(instrument_table(*rows), market), verified)


def test_two_underlyings():
    assert_verified(two_underlyings(), case("two_underlyings")[1])


def test_parity_makes_the_covariance_singular():
    inputs, verified = case("parity_singular_covariance")
    table = instrument_table(["stock"], ["call", 1, 100], ["put", 1, 100])
    market = market_table(inputs["spot"], inputs["rate"] - inputs["vol"] ** 2 / 2, inputs["vol"])
    moments = portfolio.option_moments(table, market, horizon=inputs["t"], rate=inputs["rate"])
    assert_verified(moments, verified)
    assert list(moments.instruments["premium"][1:]) == approx(verified["premiums"])
    assert np.linalg.matrix_rank(moments.covariance, 1e-12) == verified["rank"]
    riskless = portfolio.OptionPortfolio(moments, bounds=(None, None)).solve()
    null = np.array(verified["null_vector"])
    assert list(riskless.weights) == approx(list(null / null.sum()), abs=1e-6)
    assert np.isnan(riskless.skewness)


def test_two_expiries():
    inputs, verified = case("two_expiries")
    rows = [[kind, 1, *terms] for kind, *terms in inputs["kind_strike_premium_days"]]
    market = market_table(inputs["spot"], inputs["daily_mu"], inputs["daily_s"])
    moments = portfolio.option_moments(instrument_table(*rows), market, horizon=40)
    assert_verified(moments, verified)
    assert list(np.einsum("iii->i", tensor(moments))) == approx(verified["own_third"], rel=1e-8)


def test_three_calls_with_labels_in_any_order():
    inputs, verified = case("three_calls")
    rows = zip(["call"] * 3, [1, 2, 3], inputs["strike"], inputs["premium"], strict=True)
    market = market_table(inputs["spot"], inputs["mu"], inputs["s"])
    correlation = pd.DataFrame(inputs["rho"], market.index, market.index).iloc[[2, 0, 1], ::-1]
    table = instrument_table(*rows).rename(columns=str.upper)
    moments = portfolio.option_moments(table, market.iloc[::-1], correlation)
    assert_verified(moments, verified | {"third": {"123": verified["third_123"]}})


def test_orthants_at_the_centre_follow_from_the_angles():
    random = np.random.default_rng(0)
    for rank, apart in itertools.product((2, 3), (1, 1e-3, 1e-6)):
        rows = random.normal(size=(300, 3, rank))
        rows[:, 2] = rows[:, 1] + apart * rows[:, 2]
        rows /= np.linalg.norm(rows, axis=2, keepdims=True)
        matrices = np.clip(rows @ rows.transpose(0, 2, 1), -1, 1)
        pairs = matrices[:, [0, 0, 1], [1, 2, 2]]
        expected = 1 / 8 + np.arcsin(pairs).sum(axis=1) / (4 * np.pi)
        # The correlations are rounded, and the arcsine magnifies that near 1.
        slopes = np.maximum(1 - pairs**2, 1e-15).min(axis=1) ** -0.5
        assert (np.abs(orthant(np.zeros((300, 3)), matrices) - expected) / slopes).max() < 1e-15


def by_one_factor(limits, loadings):
    """Given a common factor the coordinates are independent, which leaves one integral."""
    rest = np.sqrt((1 - loadings) * (1 + loadings))

    def integrand(factor):
        return np.exp(-(factor**2) / 2) * ndtr((limits - loadings * factor) / rest).prod()

    steps = (limits + np.outer([-8, -2, 0, 2, 8], rest)) / loadings
    edges = np.unique(np.clip([*steps.ravel(), -14, 0, 14], -14, 14))
    parts = [
        quad(integrand, *ends, epsabs=1e-30, epsrel=1e-12)[0] for ends in itertools.pairwise(edges)
    ]
    return sum(parts) / np.sqrt(2 * np.pi)


@pytest.mark.parametrize("count", [40, pytest.param(1500, marks=pytest.mark.slow)])
@pytest.mark.parametrize("dimension", [2, 3])
def test_orthants_are_accurate_beside_their_rarest_event(dimension, count):
    random = np.random.default_rng(dimension)
    limits = random.normal(size=(count, dimension)) * random.choice([0.01, 1, 3], (count, 1))
    loadings = random.choice([-1, 1], limits.shape) * (
        1 - 10 ** random.uniform(-5, 0, limits.shape)
    )
    matrices = np.where(np.eye(dimension), 1.0, loadings[:, :, None] * loadings[:, None, :])
    expected = np.array([by_one_factor(*own) for own in zip(limits, loadings, strict=True)])
    errors = np.abs(orthant(limits, matrices) - expected) / ndtr(limits.min(axis=1))
    assert errors.max() < 1e-11


def by_quadrature(moments, directions):
    """The three moments, where each underlying's score is a given mix of two normals.

    In polar coordinates, with the strikes all at the median, the payoffs kink only along rays.
    """
    table, angles = moments.instruments, np.arctan2(*directions.T[::-1])
    edges = np.sort(
        np.r_[0, 2 * np.pi, (angles + np.pi / 2) % (2 * np.pi), (angles - np.pi / 2) % (2 * np.pi)]
    )
    nodes, weights = np.polynomial.legendre.leggauss(60)
    turn = (edges[:-1, None] + np.outer(np.diff(edges), nodes + 1) / 2).ravel()
    radius = 6 * (nodes + 1)
    chances = np.outer(
        np.outer(np.diff(edges), weights) / 2, 6 * weights * radius * np.exp(-(radius**2) / 2)
    )
    scores = np.cos(turn[:, None, None] - angles) * radius[:, None]
    own = scores.reshape(-1, len(angles))[:, table["underlying"] - 1]
    spot, volatility, strike, premium = table[
        ["spot", "volatility", "strike", "premium"]
    ].T.to_numpy()
    gains = np.where(table["kind"] == "put", -1, 1) * (spot * np.exp(volatility * own) - strike)
    returns, chances = np.maximum(gains, 0) / premium - 1, chances.ravel() / (2 * np.pi)
    centred = returns - chances @ returns
    weighted = centred.T * chances
    return (
        chances @ returns,
        weighted @ centred,
        np.array([weighted * c @ centred for c in centred.T]),
    )


@pytest.mark.parametrize("angles", [(0, 1, 2.5), (0, 0, 1), (0, np.pi, 0), (0, 1e-5, 3.14)])
def test_singular_and_perfect_correlations(angles):
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    rows = [[kind, place, 100, 8] for place in (1, 2, 3) for kind in ("call", "put")]
    table, market = instrument_table(["stock", 2], *rows), market_table(100, 0, [0.2, 0.3, 0.25])
    moments = portfolio.option_moments(table, market, directions @ directions.T)
    found = moments.mean, moments.covariance, tensor(moments)
    for own, expected in zip(found, by_quadrature(moments, directions), strict=True):
        assert np.asarray(own) == approx(expected, rel=1e-8, abs=1e-9)


def test_riskless_and_hopeless_instruments():
    rows = (
        ["stock", 1],
        ["call", 1, 100, 4],
        ["stock", 2],
        ["put", 2, 1, 0.01],
        ["call", 2, 900, 0.01],
    )
    moments = portfolio.option_moments(
        instrument_table(*rows), market_table(100, 0.05, [0, 0.2]), 0.3
    )
    growth = np.expm1(0.05)
    assert list(moments.mean) == approx([growth, 25 * growth - 1, np.expm1(0.07), -1, -1])
    assert not moments.covariance.to_numpy()[:2].any() and not tensor(moments)[:2].any()
    assert moments.crosscheck().agree
    assert portfolio.OptionPortfolio(moments).solve(risk_tolerance=0.1).weights[2] == approx(1)


def test_with_a_hurst_exponent_of_one_an_early_option_follows_the_last_price():
    early = instrument_table(["stock", 1], ["call", 1, 105, 3, 0.5])
    found = portfolio.option_moments(early, MARKET, hurst=1)
    twins = market_table(100, [0.03, 0.015], [0.2, 0.1])
    expected = portfolio.option_moments(
        instrument_table(["stock", 1], ["call", 2, 105, 3]), twins, 1
    )
    assert tensor(found) == approx(tensor(expected), rel=1e-10)


def synthetic_book(seed, underlyings, count):
    random = np.random.default_rng(seed)
    market = market_table(
        100, random.normal(0.03, 0.05, underlyings), random.uniform(0.05, 0.7, underlyings)
    )
    places, expiries = (
        random.integers(underlyings, size=count),
        random.choice([0.02, 0.5, 1], count),
    )
    reach = random.uniform(-4, 4, count) * market["volatility"].to_numpy()[places] * expiries**0.5
    kinds = random.choice(["call", "put"], count)
    rows = zip(kinds, places + 1, 100 * np.exp(reach), [None] * count, expiries, strict=True)
    table = instrument_table(*(["stock", place] for place in market.index), *rows)
    loadings = random.normal(size=(underlyings, random.integers(1, underlyings + 2)))
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    return portfolio.option_moments(table, market, loadings @ loadings.T, rate=0.03)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 30, 2))]
)
def test_simulation_confirms_books_with_far_strikes_and_several_expiries(seed):
    check = synthetic_book(seed, 2 + seed % 5, 6 + seed).crosscheck()
    assert check.agree, check


def test_the_crosscheck_catches_a_wrong_joint_probability(monkeypatch):
    def faulty(limits, correlations):
        return orthant(limits, np.where(np.abs(correlations) < 1, 0.5, 1) * correlations)

    monkeypatch.setattr(formulas, "orthant", faulty)
    parts = two_underlyings().crosscheck()._parts
    assert [name for name, part in parts.items() if part.agree] == ["each alone"]


def test_rounding_is_reported_where_prices_hardly_move():
    table = instrument_table(["call", 1, 100])
    with pytest.warns(ok.OptikWarning, match="hardly move"):
        portfolio.option_moments(table, market_table(100, 0, 1e-5), rate=0)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["cal", 1, 100, 5], "kind of 2 must be one of .* Did you mean 'call'"),
        (["call", 3, 100, 5], "market lacks 3, the underlying of 2"),
        (["call", None, 100, 5], "call 2 names no underlying"),
        (["put", 1, None, 5], "instrument 2 needs a strike"),
        (["put", 1, "n/a", 5], "'n/a' for 'strike' at instrument 2"),
        (["put", 1, 100], "instrument 2 needs a premium above zero.* rate="),
        (["put", 1, 100, 0], "instrument 2 needs a premium above zero"),
        (["put", 1, 100, 5, 0], "instrument 2 needs an expiry"),
        (["put", 1, 100, 5, 30], "instrument 2 expires after the horizon of 1"),
        (["stock", 1, 100], "instrument 2 is a stock"),
        (["stock", 2], "1, 2 need a correlation"),
    ],
)
def test_a_bad_instrument_is_named(row, message):
    with pytest.raises(ok.DataError, match=message):
        portfolio.option_moments(instrument_table(["stock", 1], row), MARKET)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"market": MARKET.drop(columns="spot")}, "no column 'spot'"),
        ({"market": MARKET.assign(spot=[1, 0])}, "underlying 2 needs a spot"),
        ({"market": MARKET.assign(volatility=[20, 15])}, "as fractions"),
        ({"market": MARKET.assign(volatility=[0.1, np.nan])}, "no value for 'volatility'"),
        ({"correlation": 1.2}, "correlation must be"),
        ({"correlation": [[1, 2], [2, 1]]}, "correlation of 1 and 2 is 2"),
        ({"horizon": 0}, "horizon must be"),
        ({"instruments": pd.DataFrame({"kind": ["put"], "maturity": [1]})}, "mean 'expiry'"),
        ({"instruments": instrument_table(["put", 1, 1]), "rate": 0}, "worth nothing"),
    ],
)
def test_bad_arguments(change, message):
    table = instrument_table(["stock", 1], ["stock", 2])
    with pytest.raises(ok.DataError, match=message):
        portfolio.option_moments(
            **{"instruments": table, "market": MARKET, "correlation": 0} | change
        )


def test_impossible_correlations():
    table = instrument_table(*(["stock", place] for place in (1, 2, 3)))
    with pytest.raises(ok.DataError, match="No returns have these correlations"):
        portfolio.option_moments(table, market_table(100, 0, [0.1] * 3), -0.8)
