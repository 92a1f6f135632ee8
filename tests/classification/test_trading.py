"""Labelling trades and judging signals, on synthetic prices."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optik as ok
from optik.formulations.classification import label_trades, trading_measures

DAYS = pd.date_range("2020-01-01", periods=14)
PRICES = pd.Series([9, 100, 101, 103, 50, 49, 70, 70.1, 70.2, 70.7, 80, 80, 80, 80.0], DAYS)
KNOWN = pd.DataFrame({"day": np.arange(14.0)}, DAYS)
TERMS = {"take_profit": 3, "stop_loss": 2, "days": 3, "success": 1}


def test_each_exit_and_limits_that_are_met_exactly():
    X, trades = label_trades(PRICES, KNOWN, **TERMS)
    assert trades.index.equals(DAYS[[1, 4, 6, 10]])
    assert trades["sold"].tolist() == DAYS[[3, 5, 9, 13]].tolist()
    assert trades["exit"].tolist() == ["profit", "loss", "time", "time"]
    assert trades["return"].tolist() == pytest.approx([3, -2, 1, 0])
    assert trades["success"].tolist() == [True, False, True, False]
    assert X["day"].tolist() == [0, 3, 5, 9]
    assert X.index.equals(trades.index)


def test_an_open_trade_is_left_out():
    assert len(label_trades(PRICES[:-1], KNOWN[:-1], **TERMS)[1]) == 3


def test_any_order_of_days_and_plain_arrays_give_the_same_trades():
    texts = DAYS.astype(str)
    for prices, known in [
        (PRICES[::-1], KNOWN.sample(frac=1, random_state=0)),
        (PRICES[::-1], KNOWN.to_numpy()[::-1]),
        (PRICES.set_axis(texts), KNOWN["day"].set_axis(texts)),
        (PRICES.tolist(), KNOWN.to_numpy()),
    ]:
        assert label_trades(prices, known, **TERMS)[0].iloc[:, 0].tolist() == [0, 3, 5, 9]


def test_trading_begins_once_the_attributes_do():
    for known in KNOWN[3:], KNOWN.where(KNOWN >= 3):
        assert label_trades(PRICES, known, **TERMS)[1].index[0] == DAYS[4]


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(1, 8))
def test_windows_do_not_overlap_and_no_attribute_sees_its_trade(seed, days):
    prices = pd.Series(np.exp(np.random.default_rng(seed).normal(0, 0.015, 60).cumsum()))
    X, trades = label_trades(prices, prices.to_frame("price"), **{**TERMS, "days": days})
    assert (trades.index[1:] == trades["sold"][:-1] + 1).all()
    assert X["price"].tolist() == prices[trades.index - 1].tolist()
    for bought, sold in trades["sold"].items():
        *held, last = prices.loc[bought:sold] / prices[bought]
        assert all(0.98 < ratio < 1.03 for ratio in held)
        assert len(held) == days or (len(held) < days and not 0.98 < last < 1.03)


def test_measures():
    actual, signals = pd.Series([1, 1, 1, 1, 0, 0]) == 1, pd.Series([1, 1, 1, 0, 1, 0])
    for own in signals[::-1], signals.tolist():
        found = trading_measures(actual, own, success=3, stop_loss=2)
        assert found.to_dict() == {
            **{"caught": 3, "missed": 1, "false signals": 1},
            **{"yield": 0.75, "failure rate": 0.25, "merit": 7},
        }
    idle = trading_measures([False], [False], success=3, stop_loss=2)
    assert idle.isna().tolist() == [False, False, False, True, True, False]


@pytest.mark.parametrize(
    ("prices", "known", "message"),
    [
        (PRICES.replace(49, 0), KNOWN, "2020-01-06 is 0"),
        (PRICES.replace(49, np.nan), KNOWN, "no value for 'price' at day 2020-01-06"),
        (PRICES, KNOWN.drop(DAYS[5]), "no value for 'day' at day 2020-01-06"),
        (PRICES[1:], KNOWN, "unknown day 2020-01-01. It has no price"),
        (PRICES.iloc[[0, 0]], KNOWN, "repeats day"),
        (PRICES.set_axis(DAYS.strftime("%d/%m/%Y")), KNOWN, "to_datetime"),
        (PRICES, np.ones(3), "each of 14 days"),
        (np.ones((14, 2)), KNOWN, "one column"),
        (PRICES[:2], KNOWN[:2], "No trade ends"),
    ],
)
def test_bad_tables_are_refused(prices, known, message):
    with pytest.raises(ok.DataError, match=message):
        label_trades(prices, known, **TERMS)


def test_signals_must_be_true_or_false():
    with pytest.raises(ok.DataError, match="true or false, not 'buy'"):
        trading_measures([True], ["buy"], success=1, stop_loss=1)
