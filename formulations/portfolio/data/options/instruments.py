"""`Instruments`: stocks, calls and puts with the law of their underlyings, as checked data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Indices, Mask, Vector, listed, quoted, suggestion

from ....common.arguments import number, one_of
from ....common.black_scholes import SIGNS, price
from ....common.frames import as_numbers, indexed_by, with_columns
from ..covariance import correlation_table, is_semidefinite

KINDS = ("stock", *SIGNS)
TERMS = ("strike", "premium", "expiry")
MARKET = ("spot", "log_mean", "volatility")
LIKE_EXPIRY = ("maturity", "days", "exdays")
TABLE = "table of instruments"
# A third moment holds exp(3 mu + 4.5 s^2), which must stay far from overflow.
LARGEST_EXPONENT = 200.0


@dataclass(frozen=True, eq=False)
class Instruments:
    """Each instrument pays max(sign (P - strike), 0) for its premium, P being its underlying then.

    So a stock is a call of strike zero that costs its spot and expires at the horizon.
    """

    table: pd.DataFrame
    """A row per instrument: kind, underlying, the columns `TERMS`, and those of `MARKET`."""
    correlation: pd.DataFrame
    """Of the underlyings' log returns."""
    hurst: float = 0.5

    def __post_init__(self) -> None:
        wild = 3 * np.abs(self.centre) + 4.5 * self.spread**2 > LARGEST_EXPONENT
        if wild.any():
            raise DataError(
                f"The returns of {listed(list(self.labels[wild]))} overflow. Give means and "
                "volatilities as fractions (0.2 for 20%), in the unit of time of the expiries."
            )

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, column: str) -> Vector:
        return np.asarray(self.table[column], dtype=float)

    def only(self, places: Indices) -> Instruments:
        """Some of the instruments."""
        return replace(self, table=self.table.iloc[places])

    @property
    def labels(self) -> pd.Index:
        """The names of the instruments."""
        return self.table.index

    @property
    def is_option(self) -> Mask:
        """Which are calls or puts."""
        return np.asarray(self.table["kind"] != "stock")

    @property
    def signs(self) -> Vector:
        """One for what gains as its underlying rises, and minus one for a put."""
        return np.where(self.table["kind"] == "put", -1.0, 1.0)

    @property
    def centre(self) -> Vector:
        """The mean of the underlying's log return, up to each expiry."""
        return self["log_mean"] * self["expiry"]

    @property
    def spread(self) -> Vector:
        """The standard deviation of that log return."""
        return np.asarray(self["volatility"] * self["expiry"] ** self.hurst)

    @property
    def strike_scores(self) -> Vector:
        """The strikes in standard deviations from the centre: infinite if exercise is settled."""
        with np.errstate(divide="ignore", invalid="ignore"):
            beyond = np.log(self["strike"] / self["spot"]) - self.centre
            return np.where(beyond == 0, 0.0, beyond / self.spread)

    @property
    def correlations(self) -> Vector:
        """Between those log returns. For a random walk, times t < t' multiply it by sqrt(t/t')."""
        places = self.correlation.index.get_indexer(self.table["underlying"])
        expiry, power = self["expiry"], 2 * self.hurst
        ratio = np.minimum.outer(expiry, expiry) / np.maximum.outer(expiry, expiry)
        in_time = (1 - (1 - ratio) ** power + ratio**power) / (2 * ratio**self.hurst)
        across = self.correlation.to_numpy()[np.ix_(places, places)]
        return np.asarray(across * np.minimum(in_time, 1.0))

    def returns(self, logs: Vector) -> Vector:
        """The net returns, given rows of the underlying's log return for each instrument."""
        gain = self.signs * (self["spot"] * np.exp(logs) - self["strike"])
        return np.asarray(np.maximum(gain, 0.0) / self["premium"] - 1)


def checked(
    instruments: Any, market: Any, correlation: Any, horizon: Any, rate: Any, hurst: Any
) -> Instruments:
    """The arguments of `option_moments`, with blanks filled in."""
    horizon = number(horizon, "horizon", above=0)
    hurst = number(hurst, "hurst", least=0.5, most=1)
    market = _market(market)
    table = _table(instruments, market.index)
    table[list(MARKET)] = market.loc[table["underlying"]].to_numpy()
    table["expiry"] = table["expiry"].fillna(horizon)
    _require_terms(table, horizon)
    stocks = table["kind"] == "stock"
    table.loc[stocks, "strike"], table.loc[stocks, "premium"] = 0.0, table.loc[stocks, "spot"]
    if rate is not None:
        _fill_premiums(table, number(rate, "rate"), hurst)
    advice = "Give it, or a rate= to have a blank priced by Black-Scholes."
    _refuse(table, ~(table["premium"] > 0), f"needs a premium above zero. {advice}")
    used = market.index[market.index.isin(table["underlying"])]
    return Instruments(table, _correlation(correlation, used, market.index), hurst)


def _columns(given: Any, subject: str, row: str, needed: Any, optional: Any = ()) -> pd.DataFrame:
    table = indexed_by(with_columns(given, needed, [row, *optional], subject), row, subject)
    known = [*needed, *optional]
    # A misspelt optional column would otherwise pass as a blank one.
    absent = [name for name in optional if name not in table.columns]
    for header in table.columns.difference(known, sort=False):
        hint = suggestion("expiry" if header.casefold() in LIKE_EXPIRY else header, absent)
        if hint:
            raise DataError(f"The {subject} has a column {quoted(header)}.{hint}")
    return table.reindex(columns=known)


def _market(given: Any) -> pd.DataFrame:
    market = as_numbers(_columns(given, "market", "underlying", MARKET), "market")
    _refuse(market, market["spot"] <= 0, "needs a spot above zero.")
    _refuse(market, market["volatility"] < 0, "has a negative volatility.")
    return market


def _table(given: Any, underlyings: pd.Index) -> pd.DataFrame:
    given = _columns(given, TABLE, "instrument", ["kind"], ["underlying", *TERMS])
    kinds = [
        one_of(str(kind).strip(), KINDS, f"The kind of {quoted(name)}")
        for name, kind in given["kind"].items()
    ]
    places = [
        _underlying(name, own, kind, underlyings)
        for (name, own), kind in zip(given["underlying"].items(), kinds, strict=True)
    ]
    table = pd.DataFrame({"kind": kinds, "underlying": underlyings[places]}, given.index)
    return table.join(as_numbers(given[list(TERMS)], TABLE, TERMS))


def _underlying(name: Any, given: Any, kind: str, underlyings: pd.Index) -> int:
    """Where it is in the market. A blank means the only one there, or for a stock its own name."""
    if pd.isna(given) and len(underlyings) == 1:
        return 0
    if pd.isna(given) and kind != "stock":
        raise DataError(f"The {kind} {quoted(name)} names no underlying. Fill it in.")
    label = name if pd.isna(given) else given
    if label not in underlyings:
        hint = suggestion(label, underlyings) or f" It has {listed(list(underlyings))}."
        raise DataError(
            f"The market lacks {quoted(label)}, the underlying of {quoted(name)}.{hint}"
        )
    return int(underlyings.get_loc(label))


def _require_terms(table: pd.DataFrame, horizon: float) -> None:
    stocks, late = table["kind"] == "stock", table["expiry"] / horizon - 1
    priced = table["premium"].notna() & (table["premium"] != table["spot"])
    with_terms = (table["strike"].abs() > 0) | priced | (late.abs() > 1e-12)
    advice = "Leave its strike, premium and expiry blank."
    _refuse(table, stocks & with_terms, f"is a stock, held from its spot to the horizon. {advice}")
    _refuse(table, ~stocks & ~(table["strike"] > 0), "needs a strike above zero.")
    _refuse(table, table["expiry"] <= 0, "needs an expiry above zero.")
    advice = "An option is held to its expiry, so lengthen the horizon or leave it out."
    _refuse(table, late > 1e-12, f"expires after the horizon of {horizon:g}. {advice}")


def _fill_premiums(table: pd.DataFrame, rate: float, hurst: float) -> None:
    for kind in SIGNS:
        own = table[table["premium"].isna() & (table["kind"] == kind)]
        volatility = own["volatility"] * own["expiry"] ** (hurst - 0.5)
        value = price(kind, own["spot"], own["strike"], rate, volatility, own["expiry"])
        worthless = value < 1e-12 * own["spot"]
        _refuse(own, worthless, "is worth nothing by Black-Scholes. Give it a premium.")
        table.loc[own.index, "premium"] = value


def _refuse(table: pd.DataFrame, wrong: pd.Series, fault: str) -> None:
    if wrong.any():
        first, *others = table.index[wrong]
        more = f" The same goes for {listed(others)}." if others else ""
        raise DataError(f"The {table.index.name} {quoted(first)} {fault}{more}")


def _correlation(given: Any, used: pd.Index, market: pd.Index) -> pd.DataFrame:
    if given is None and len(used) > 1:
        raise DataError(
            f"The underlyings {listed(list(used))} need a correlation: a table, or one number for "
            "all pairs."
        )
    table = correlation_table(0.0 if given is None else given, used, market, perfect=True)
    if not is_semidefinite(table):
        raise DataError(
            f"No returns have these correlations of {listed(list(used))}: the least eigenvalue is "
            f"{np.linalg.eigvalsh(table)[0]:.3g}. Move them towards zero."
        )
    return table
