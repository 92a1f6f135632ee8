"""From the files and options of `optik portfolio` to estimates and rules."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from optik import DataError
from optik.extend import listed, read_table, suggestion

from ..data.assets import require_unique
from ..data.equilibrium import black_litterman, implied_returns
from ..data.estimates import Estimates
from ..data.estimation import estimate
from ..data.factors import estimate_capm, estimate_factors
from ..data.history import label_span
from ..data.lognormal import estimate_lognormal
from ..data.ofc import read_ofc
from ..data.reading import history_table, is_orlib, moments_table, read_orlib, read_prices
from .flags import Options, as_assets, flag

FILTER = "horizon hurst samples interval final_date"
ASSET_NUMBERS = ("lower", "upper", "min_weight", "holding", "buy_cost", "sell_cost")
ASSET_COLUMNS = (*ASSET_NUMBERS, "benchmark", "market", "group")


def load_estimates(options: Options) -> Estimates:
    """The estimates in the files, or those that the options make from a history."""
    paths = [Path(name) for name in options.get("files")]
    if all(path.suffix.lower() == ".ofc" for path in paths):
        return _estimated(read_ofc(paths), options, filtered=True)
    if len(paths) > 1:
        raise DataError("Give one file. Only .mdl files, or .ofc files, can be read together.")
    if paths[0].is_dir():
        return _estimated(read_prices(paths[0]), options, filtered=True)
    if is_orlib(paths[0]):
        return read_orlib(paths[0])
    table = read_table(paths[0], options.get("dialect"))
    moments = moments_table(table)
    if moments is not None:
        return moments
    # An excluded column is not read, so it may hold remarks.
    skipped = [name.strip().casefold() for name in options.get("exclude", "").split(",")]
    return _estimated(history_table(table, skipped), options, filtered=False)


def _estimated(table: pd.DataFrame, options: Options, *, filtered: bool) -> Estimates:
    if options.get("lognormal") or filtered:
        return estimate_lognormal(_chosen(table, options, []), **options.take(FILTER))
    kind = "returns" if options.get("returns") else "prices"
    period = options.take("periods_per_year")
    if "market" in options:
        market = as_assets([options.get("market")], table.columns, "--market")
        data = {kind: _chosen(table, options, market), **period}
        return estimate_capm(**data, market=market[0], risk_free=options.get("risk_free_rate", 0.0))
    if "factors" in options:
        typed = options.get("factors")
        counted = typed.isdecimal() and typed not in table.columns
        factors = [] if counted else options.labels("factors", table.columns)
        data = {kind: _chosen(table, options, factors), **period}
        return estimate_factors(**data, factors=int(typed) if counted else factors)
    how = options.take("mean covariance overlap ddof repair")
    return estimate(**{kind: _chosen(table, options, [])}, **period, **how)


def _chosen(table: pd.DataFrame, options: Options, needed: list[Any]) -> pd.DataFrame:
    """The rows and columns that the options keep."""
    columns = table.columns
    wanted = options.labels("assets", columns) or list(columns)
    wanted = [*wanted, *needed, *options.labels("benchmark", columns)]
    table = table.loc[:, columns.isin(wanted) & ~columns.isin(options.labels("exclude", columns))]
    if "since" in options:
        table = table[table.index >= label_span(options.get("since"), table.index, "--since")[0]]
    if "until" in options:
        table = table[table.index <= label_span(options.get("until"), table.index, "--until")[1]]
    if table.empty:
        raise DataError("--assets, --exclude, --since and --until leave nothing of the table.")
    return table


def by_asset(path: str, assets: pd.Index, options: Options) -> pd.DataFrame:
    """A table of numbers with the assets in its first column, such as a column per portfolio."""
    table = read_table(path, options.get("dialect"))
    if len(table.columns) < 2:
        raise DataError(f"'{path}' needs a column of assets, and then a column of weights.")
    index = _asset_index(table.labels(table.columns[0]), assets, path)
    return table.numbers(table.columns[1:], optional=True).set_axis(index)


def _asset_index(typed: list[Any], assets: pd.Index, path: str) -> pd.Index:
    index = pd.Index(as_assets(typed, assets, f"'{path}'"))
    require_unique(index, f"'{path}'")
    return index


def load_asset_data(options: Options, assets: pd.Index) -> dict[str, pd.Series]:
    """The columns of --asset-data, each without its blank cells."""
    if "asset_data" not in options:
        return {}
    path = options.get("asset_data")
    table = read_table(path, options.get("dialect"))
    index = _asset_index(table.labels(table.columns[0]), assets, path)
    found = {}
    for header in table.columns[1:]:
        name = header.casefold().replace(" ", "_")
        if name not in ASSET_COLUMNS:
            raise DataError(
                f"'{path}' has a column '{header}'.{suggestion(name, ASSET_COLUMNS)} After the "
                f"assets, the columns may be {listed(ASSET_COLUMNS, 9)}."
            )
        if name == "group":
            cells = pd.Series(table.labels(header, optional=True))
        else:
            cells = table.numbers([header], optional=True)[header]
        found[name] = cells.set_axis(index).dropna()
    return found


def load_rules(options: Options, assets: pd.Index, data: dict[str, pd.Series]) -> dict[str, Any]:
    """The keyword arguments of a problem. An asset's own figure replaces the common one."""

    def merged(column: str, common: float) -> Any:
        return data[column].reindex(assets, fill_value=common) if column in data else common

    rules = options.take("budget max_assets min_assets max_leverage max_turnover")
    if not options.get("max_short", 0.0) >= 0:
        raise DataError("--max-short is the size of a short sale, so it must be zero or more.")
    lower, upper = 0.0 - options.get("max_short", 0.0), options.get("max_weight", math.inf)
    rules["bounds"] = merged("lower", lower), merged("upper", upper)
    rules["min_weight"] = merged("min_weight", options.get("min_weight", 0.0))
    rules["costs"] = tuple(merged(side, options.get("cost", 0.0)) for side in ASSET_NUMBERS[-2:])
    if "short" in options:
        rules |= {"short": options.labels("short", assets), **options.take("collateral_rate")}
    if "benchmark" in options and "benchmark" in data:
        raise DataError("There is both a --benchmark and a benchmark column. Keep one.")
    if "benchmark" in options:
        rules["benchmark"] = as_assets([options.get("benchmark")], assets, "--benchmark")[0]
    for column, rule in ("holding", "holdings"), ("group", "groups"), ("benchmark", "benchmark"):
        if column in data:
            rules[rule] = data[column]
    for name, column in ("group", "group"), ("max_turnover", "holding"), ("cost", "holding"):
        if name in options and column not in data:
            raise DataError(f"{flag(name)} needs an --asset-data file with a '{column}' column.")
    if "group" in options:
        rules["group_bounds"] = dict(map(_group_limits, options.get("group")))
    return rules


def _group_limits(typed: str) -> tuple[str, tuple[float | None, float | None]]:
    name, _, limits = typed.rpartition("=")
    try:
        low, high = (float(side) if side.strip() else None for side in limits.split(":"))
    except ValueError:
        raise DataError(f"--group takes 'tech=0.1:0.4' or 'tech=:0.4', not '{typed}'.") from None
    return name.strip(), (low, high)


def with_views(estimates: Estimates, options: Options, market: pd.Series | None) -> Estimates:
    """The estimates after Black-Litterman. A market column alone gives the implied means."""
    prior = {} if market is None else options.take("risk_aversion risk_free_rate")
    if "view" not in options:
        if market is None:
            return estimates
        conventions = (*estimates.conventions, "mean replaced by that implied by the market")
        mean = implied_returns(estimates, market, **prior)
        return replace(estimates, mean=mean, conventions=conventions)
    views, confidence = [], []
    for typed in options.get("view"):
        mix, _, rest = typed.rpartition("=")
        value, _, trust = rest.partition("@")
        try:
            views.append((mix.strip(), float(value)))
            confidence.append(float(trust or 0.5))
        except ValueError:
            raise DataError(f"--view takes 'A=0.1' or 'A - B=0.02@0.8', not '{typed}'.") from None
    prior |= options.take("tau")
    return black_litterman(estimates, views=views, confidence=confidence, market=market, **prior)
