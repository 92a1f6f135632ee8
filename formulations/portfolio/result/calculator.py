"""The return and risk of portfolios that the user brings, and the rules that they break."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from optik.certificates.evaluation import Evaluation
from optik.extend import TOLERANCE, Vector
from optik.language.instance import Instance

from ..algebra import implied_values
from ..data.assets import per_asset
from ..data.measures import Measures, is_held


def evaluated(portfolios: Any, measures: Measures, instance: Instance) -> pd.DataFrame:
    """A row for one portfolio, or for each in a dict or in the columns of a table."""
    named = {
        name: per_asset(own, measures.assets, f"The portfolio '{name}'", 0.0)
        for name, own in _by_name(portfolios).items()
    }
    weights = np.array(list(named.values()))
    table = figures(measures, weights).set_axis(pd.Index(list(named), name="portfolio"))
    table["invested"] = weights.sum(axis=1)
    table["broken"] = [_broken(own * is_held(own), measures, instance) for own in weights]
    return table


def figures(measures: Measures, weights: Vector) -> pd.DataFrame:
    """The return, variance, volatility and any other measure of risk of each row of weights."""
    variance = measures.variance(weights)
    columns = {"variance": variance, "volatility": np.sqrt(variance)}
    other = {} if measures.other_risk is None else {"risk": measures.risk(weights)}
    return pd.DataFrame({"expected_return": measures.expected_return(weights), **other, **columns})


def _by_name(portfolios: Any) -> Mapping[Any, Any]:
    if isinstance(portfolios, pd.DataFrame) and not portfolios.empty:
        return {name: own.dropna() for name, own in portfolios.items()}
    several = isinstance(portfolios, Mapping) and len(portfolios) > 0
    if several and all(map(pd.api.types.is_list_like, portfolios.values())):
        return dict(portfolios)
    name = getattr(portfolios, "name", None)
    return {"holdings" if name is None else name: portfolios}


def _broken(weights: Vector, measures: Measures, instance: Instance) -> list[str]:
    """The rows and bounds that the weights break.

    A variable of the user's own has no value here. It is NaN, so its rows are passed over.
    """
    statement, known = instance.statement, implied_values(weights, measures.mandate)
    point = statement.columns.filled(
        [known.get(own.name, np.nan) for own in statement.columns.parts]
    )
    with np.errstate(invalid="ignore"):
        at = Evaluation(instance, point)
    excess = -np.minimum(at.above, at.below)
    rows = np.flatnonzero(excess > TOLERANCE * (at.sizes[statement.body] + excess))
    value, least = at.values[statement.rule_body], at.values[statement.rule_minimum]
    rules = np.flatnonzero((value != 0) & (value < least * (1 - TOLERANCE)))
    outside = np.maximum(at.lower - point, point - at.upper) > TOLERANCE * np.abs(weights).sum()
    return [
        *(statement.rows.name(int(row)) for row in rows),
        *(statement.rules.name(int(rule)) for rule in rules),
        *(f"bounds of {statement.columns.name(int(column))}" for column in np.flatnonzero(outside)),
    ]
