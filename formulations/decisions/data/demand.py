"""A user's demand, known or random, and the periods that it spans."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import quoted

from ...common.frames import indexed_by, with_columns, with_headers
from ...common.labels import array_of, flat
from .columns import distribution, numbers_in, periods_in
from .process import horizon


def random_demands(given: Any, periods: Any) -> tuple[pd.Index, list[pd.Series]]:
    """The periods, and the probabilities of the possible demands in each."""
    labels, dated = horizon(periods, 1), _dated(given)
    if dated is not None:
        if labels is not None and len(labels) != len(dated[0]):
            raise DataError(f"periods is {periods}, but demand has {len(dated[0])}.")
        labels = dated[0]
        demands = [
            distribution(own, "demand", f" in period {quoted(label)}")
            for label, own in zip(*dated, strict=True)
        ]
    elif labels is None:
        raise DataError("Give periods, or a demand for each period.")
    else:
        demands = [distribution(given, "demand")] * len(labels)
    least = min(own.index[0] for own in demands)
    if least < 0:
        raise DataError(f"A demand of {least:g} is negative.")
    return labels, [own[own > 0] for own in demands]


def _dated(given: Any) -> tuple[pd.Index, list[Any]] | None:
    """The periods and the demand of each, if it varies."""
    if isinstance(given, list | tuple) and given:
        return pd.RangeIndex(1, len(given) + 1, name="period"), list(given)
    if not isinstance(given, pd.DataFrame):
        return None
    if "period" not in [*with_headers(given, ["period"], "demand"), *given.index.names]:
        return None
    table = with_columns(given, ["period", "demand", "probability"], [], "table of demands")
    numbers_in(table, "demand", ["period"], "table of demands")
    labels = periods_in(table["period"])
    return labels, [own for _, own in table.groupby(labels.get_indexer(table["period"]))]


def periods_of(demand: Any, periods: Any) -> pd.Index:
    """Numbers and dates are put in order, and other labels are taken as they come."""
    if isinstance(demand, pd.DataFrame):
        raise DataError("demand is a table. Give one column of it, indexed by period.")
    if isinstance(demand, Mapping | pd.Series):
        labels = flat(demand.index if isinstance(demand, pd.Series) else list(demand))
        labels = indexed_by(pd.DataFrame(index=labels), "period", "demand").index
        if not (pd.api.types.is_string_dtype(labels) or labels.dtype == object):
            labels = labels.sort_values()
        if periods is not None and periods != len(labels):
            raise DataError(f"periods is {periods}, but demand has {len(labels)}.")
        return labels
    if periods is None and not np.isscalar(demand):
        periods = array_of(demand, "demand").size or None
    labels = horizon(periods, 1)
    if labels is None:
        raise DataError("Give a demand for each period, or one demand and the number of periods.")
    return labels


def with_net_demand(data: pd.DataFrame, initial_stock: float) -> pd.DataFrame:
    """The initial stock goes first, of which some is `spare`, and orders meet the `net` demand.

    The `most` that an order needs to be is all the net demand from its period on.
    """
    short = data["demand"].cumsum() - initial_stock
    short = short.mask(short.abs() <= 1e-13 * initial_stock, 0.0)
    net = short.clip(0, data["demand"])
    return data.assign(net=net, spare=(-short).clip(lower=0), most=net.iloc[::-1].cumsum())
