"""The return and risk of portfolios that the user brings, and the rules that they break."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from optik import Model, Solution
from optik.extend import Vector, broken_rules

from ..algebra import implied_values
from ..data.assets import per_asset
from ..data.measures import Measures, is_held


def evaluated(portfolios: Any, measures: Measures, rules: Model | Solution) -> pd.DataFrame:
    """A row for one portfolio, or for each in a dict or in the columns of a table."""
    named = {
        name: per_asset(own, measures.assets, f"The portfolio '{name}'", 0.0)
        for name, own in _by_name(portfolios).items()
    }
    weights = np.array(list(named.values()))
    table = figures(measures, weights).set_axis(pd.Index(list(named), name="portfolio"))
    table["invested"] = weights.sum(axis=1)
    points = (implied_values(own * is_held(own), measures.mandate) for own in weights)
    table["broken"] = [broken_rules(rules, point) for point in points]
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
