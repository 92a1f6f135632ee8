"""`Mandate`: the rules of a portfolio as checked data. The algebra turns them into constraints."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Vector, listed, quoted, suggestion

from ...common.arguments import number, whole
from .assets import keyword, members, not_negative, per_asset

BUDGETS = ("full", "at_most")


class Mandate:
    """The keyword arguments that every portfolio problem takes, in the order of its assets."""

    def __init__(
        self,
        assets: pd.Index,
        *,
        budget: str | float | None = "full",
        bounds: Any = (0.0, None),
        max_weight: Any = None,
        min_weight: Any = None,
        max_assets: int | None = None,
        min_assets: int | None = None,
        groups: Any = None,
        group_bounds: Any = None,
        holdings: Any = None,
        max_turnover: float | None = None,
        costs: Any = None,
        max_leverage: float | None = None,
        short: Any = (),
        collateral_rate: float = 0.0,
        benchmark: Any = None,
    ) -> None:
        self.assets = assets
        self.partial = isinstance(budget, str) and keyword(budget, BUDGETS, "budget") == "at_most"
        self.budget = 1.0 if isinstance(budget, str) else _optional(budget, "budget", None)
        self.lower, self.upper = _ranges(bounds, assets, "bounds", 0.0)
        caps = per_asset(max_weight, assets, "max_weight", np.inf, infinite=True)
        self.upper = np.minimum(self.upper, caps)
        self.floors = not_negative(
            per_asset(min_weight, assets, "min_weight", 0.0), assets, "min_weight"
        )
        self.max_assets = None if max_assets is None else whole(max_assets, "max_assets")
        self.min_assets = None if min_assets is None else whole(min_assets, "min_assets")
        self.membership = None if groups is None else _membership(groups, assets)
        self.group_ranges = _group_ranges(self.membership, group_bounds)
        self.holdings = None if holdings is None else per_asset(holdings, assets, "holdings", 0.0)
        self.max_turnover = _optional(max_turnover, "max_turnover")
        self.buy_cost, self.sell_cost = (
            not_negative(per_asset(cost, assets, "costs", 0.0), assets, "costs")
            for cost in (costs if _is_pair(costs) else (costs, costs))
        )
        self.max_leverage = _optional(max_leverage, "max_leverage")
        self.shorted = members(short, assets, "short")
        self.collateral_rate = number(collateral_rate, "collateral_rate")
        self.benchmark = None if benchmark is None else self._benchmark(benchmark)
        self._require_consistent()

    @classmethod
    def of(cls, assets: pd.Index, rules: Mapping[str, Any]) -> Mandate:
        """The mandate for these keyword arguments, with a hint for one that is misspelt."""
        known = list(cls.__init__.__kwdefaults__ or ())
        for name in rules:
            if name not in known:
                raise DataError(
                    f"There is no rule '{name}'.{suggestion(name, known)} The rules are "
                    f"{listed(known, len(known))}."
                )
        return cls(assets, **rules)

    @property
    def has_costs(self) -> bool:
        """Whether trading costs anything."""
        return bool(self.buy_cost.any() or self.sell_cost.any())

    @property
    def signs(self) -> Vector:
        """Minus one for an asset whose weight is a collateralised short sale, else one."""
        return np.where(self.shorted, -1.0, 1.0)

    def exposure(self, weights: Vector) -> Vector:
        """What the weights, or each row of them, gain from a unit return of each asset."""
        return np.asarray(weights * self.signs - (0 if self.benchmark is None else self.benchmark))

    def adjustment(self, weights: Vector) -> Vector:
        """The interest on collateral, less the cost of trading to the weights."""
        trades = weights - (0.0 if self.holdings is None else self.holdings)
        cost = np.maximum(trades, 0) @ self.buy_cost + np.maximum(-trades, 0) @ self.sell_cost
        return np.asarray(self.collateral_rate * (weights @ self.shorted) - cost)

    def _benchmark(self, benchmark: Any) -> Vector:
        """Weights of the assets, or one of them: an index, which is followed and not bought."""
        if not isinstance(benchmark, Hashable):
            return per_asset(benchmark, self.assets, "benchmark", 0.0)
        index = members(benchmark, self.assets, "benchmark")
        self.lower[index] = self.upper[index] = 0.0
        return index.astype(float)

    def _require_consistent(self) -> None:
        if self.holdings is None and (self.has_costs or self.max_turnover is not None):
            raise DataError(
                "Turnover and costs are measured from what is held now. Give holdings, or "
                "holdings=0 to start from cash."
            )
        if self.min_assets is not None and not self.floors[self.upper > 0].all():
            raise DataError(
                "min_assets needs a min_weight above zero, or a speck would count as a holding."
            )
        crossed = list(self.assets[self.lower > self.upper])
        if crossed:
            raise DataError(f"The lower bound is above the upper one for {listed(crossed)}.")
        self.lower[self.shorted] = np.maximum(self.lower[self.shorted], 0.0)


def capped(rules: Mapping[str, Any], assets: pd.Index, caps: Any) -> dict[str, Any]:
    """The rules, with `max_weight` lowered to some further caps."""
    own = per_asset(rules.get("max_weight"), assets, "max_weight", np.inf, infinite=True)
    return {**rules, "max_weight": np.minimum(own, caps)}


def _optional(value: Any, name: str, least: float | None = 0.0) -> float | None:
    return None if value is None else number(value, name, least=least)


def _is_pair(value: Any) -> bool:
    return isinstance(value, tuple) and len(value) == 2


def _ranges(given: Any, labels: pd.Index, name: str, floor: float) -> tuple[Vector, Vector]:
    """Lower and upper limits from a pair, or from a dict of pairs. In a pair, None is no limit.

    A label that is left out gets `floor` and no upper limit.
    """
    pairs = list(given.values()) if isinstance(given, Mapping) else [given]
    for pair in pairs:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise DataError(
                f"{name} takes a pair (lower, upper) or a dict of such pairs, not {quoted(pair)}."
            )
    if isinstance(given, Mapping):
        lower = {key: -np.inf if low is None else low for key, (low, _) in given.items()}
        given = lower, {key: high for key, (_, high) in given.items()}
    low, high = given
    return (
        per_asset(-np.inf if low is None else low, labels, name, floor, infinite=True),
        per_asset(high, labels, name, np.inf, infinite=True),
    )


def _membership(groups: Any, assets: pd.Index) -> pd.DataFrame:
    """A column of zeros and ones per group, from each asset's group or each group's assets."""
    if not isinstance(groups, Mapping | pd.Series):
        raise DataError("groups takes a dict or a Series: asset to group, or group to its assets.")
    lists: dict[Any, Any] = {}
    for key, value in groups.items():
        if pd.api.types.is_list_like(value):
            lists[key] = list(value)
        elif not pd.isna(value):
            lists.setdefault(value, []).append(key)
    columns = {group: members(own, assets, "groups") for group, own in lists.items()}
    return pd.DataFrame(columns, assets, dtype=float).rename_axis(columns="group")


def _group_ranges(membership: pd.DataFrame | None, given: Any) -> tuple[Vector, Vector] | None:
    if given is None:
        return None
    if membership is None:
        raise DataError("group_bounds needs groups, to say which assets are in each.")
    names = membership.columns
    for name in given if isinstance(given, Mapping) else ():
        if name not in names:
            raise DataError(
                f"group_bounds names {quoted(name)}, which is not a group."
                f"{suggestion(name, names)} The groups are {listed(list(names))}."
            )
    return _ranges(given, names, "group_bounds", -np.inf)
