"""Running MDL statements in order, to get values and rows."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from lark import Token

from optik import DataError, OptikWarning
from optik.extend import Mask, Vector, suggestion

from ....common.arguments import number, whole
from ..estimates import Estimates
from ..lognormal import USUAL_HORIZON
from ..options.formulas import ClosedForm
from .evaluating import evaluate, spread
from .options import OPTION_TERMS, Period, instruments
from .parsing import Source, parse

MOMENTS = ("er", "std")
FILTER_SETTINGS = {"Hurst": "hurst", "extrap": "horizon", "sample": "samples"}
OPTION_KINDS = ("put", "call")

Filter = Callable[[list[str], Mapping[str, Any]], Estimates | None]
"""Estimates for some assets under some settings, or None if there are no prices."""


class Row(NamedTuple):
    """One constraint, `coefficients @ holdings  sense  side`."""

    name: str
    coefficients: Vector
    sense: str
    side: float


class Interpreter:
    """The state that statements build up. Several files may be run in turn."""

    def __init__(self, price_filter: Filter, overrides: Mapping[str, Any]) -> None:
        self.source = Source("", "")
        self.assets: dict[str, int] = {}
        self.declared: list[str] = []
        """The universe as first given, before any asset was dropped."""
        self.values: dict[str, Vector] = {}
        self.rows: dict[str, Row] = {}
        self.budget: Row | None = None
        self.options: dict[str, tuple[str, str]] = {}
        """The kind and the underlying of each option."""
        self.printed: list[str] = []
        self.filtered: Estimates | None = None
        self._labels: dict[str, list[Row]] = {}
        self._filter, self._overrides = price_filter, overrides
        self._filter_settings: dict[str, Any] = {}

    def run(self, source: Source) -> None:
        """Carry out every statement of a text."""
        self.source = source
        for statement in parse(source):
            if not self.assets:
                self._declare(statement)
            elif statement.data == "assignment":
                self._assign(*statement.children)
            elif statement.data == "constraint":
                self._constrain(*statement.children)
            else:
                self._print(*statement.children)

    def value(self, name: Token) -> Vector:
        """The current value of a name. An asset stands for the set of itself."""
        if name in MOMENTS:
            self.update_moments(name)
        if name in self.values:
            return self.values[name]
        if name in self.assets:
            return np.array([asset == name for asset in self.assets], dtype=float)
        if name in self._labels:
            raise self.source.error(name, f"'{name}' is a constraint, which has no value.")
        hint = suggestion(name, [*self.values, *self.assets])
        raise self.source.error(name, f"'{name}' has no value yet.{hint}")

    def position(self, asset: Token) -> int:
        """Where an asset is in the universe."""
        if asset in self.assets:
            return self.assets[asset]
        if asset in self.declared:
            raise self.source.error(asset, f"'{asset}' was dropped from 'all'.")
        hint = suggestion(asset, self.assets)
        raise self.source.error(asset, f"'{asset}' is not an asset in 'all'.{hint}")

    def filter_prices(self) -> None:
        """Take whichever of er and std is not yet set from the prices, if there are any."""
        if self.filtered is None:
            self._filter_settings = self._settings()
            self.filtered = self._filter(self.shares, self._filter_settings)
        if self.filtered is not None:
            for name, own in ("er", self.filtered.mean), ("std", self.filtered.volatility):
                self.values.setdefault(name, own.reindex(self.assets, fill_value=0.0).to_numpy())

    @property
    def shares(self) -> list[str]:
        """The assets that are not options."""
        return [asset for asset in self.assets if asset not in self.options]

    def series(self, name: str) -> pd.Series:
        """A value for each asset, zero if the name has none."""
        return pd.Series(spread(self.values.get(name, np.zeros(())), self), list(self.assets))

    def option_table(self) -> pd.DataFrame:
        """A row per option, with zero for a term that is not set."""
        table = pd.DataFrame(self.options.values(), list(self.options), ["kind", "underlying"])
        terms = {term: self.series(name)[table.index] for name, term in OPTION_TERMS.items()}
        return table.assign(**terms)

    def _settings(self) -> dict[str, Any]:
        """The filter's settings so far. Unless set, the horizon is that of the last option."""
        given = FILTER_SETTINGS.keys() & self.values.keys()
        settings = {FILTER_SETTINGS[name]: float(self.values[name]) for name in given}
        settings |= self._overrides
        last = self.option_table()["days"].max()
        if last > 0:
            settings.setdefault("horizon", last / whole(settings.get("interval", 1), "interval"))
        return settings

    def period(self) -> Period:
        """The holding period, which the first use of the prices fixes."""
        settings = self._settings() if self.filtered is None else self._filter_settings
        horizon = number(settings.get("horizon", USUAL_HORIZON), "extrap", above=0)
        hurst = number(settings.get("hurst", 0.5), "Hurst", least=0.5, most=1)
        return Period(horizon * whole(settings.get("interval", 1), "interval"), hurst)

    def update_moments(self, name: str) -> None:
        """Bring er or std up to date. An option's is NaN until all that it rests on is set."""
        if name not in self.values:
            self.filter_prices()
        if name not in self.values or not self.options:
            return
        values, options = self.series(name).copy(), self.option_table()
        values[options.index] = np.nan
        options = options[(options[list(OPTION_TERMS.values())] > 0).all(axis=1)]
        if len(options) and not self.values.keys() >= {*MOMENTS}:
            self.filter_prices()
        if len(options) and self.values.keys() >= {*MOMENTS}:
            values[options.index] = self._option_moments(options)[MOMENTS.index(name)]
        self.values[name] = values.to_numpy()

    def _option_moments(self, options: pd.DataFrame) -> tuple[Vector, Vector]:
        """The means and deviations of some options, which no correlation affects."""
        shares = [own for own in self.shares if own in {*options["underlying"]}]
        mean, deviation = (self.series(name)[shares] for name in MOMENTS)
        apart = pd.DataFrame(np.eye(len(shares)), shares, shares)
        form = ClosedForm(instruments(options, mean, deviation, apart, self.period()))
        return form.gross[len(shares) :] - 1, np.sqrt(form.covariance.diagonal()[len(shares) :])

    def _declare(self, statement: Any) -> None:
        parts = statement.children
        listed = statement.data == "assignment" and parts[2].data == "listing"
        if not listed or parts[0] != "all" or parts[1] is not None or not parts[2].children:
            raise self.source.error(statement, "the first statement must be all = {A, B, ...}.")
        self.values["all"] = np.ones(0)
        for item in parts[2].children:
            if len(item.children) > 1:
                raise self.source.error(item, "'all' lists the assets by name, without '@'.")
            self._add_asset(item.children[0])
        self.declared = list(self.assets)
        self.values["all"] = np.ones(len(self.assets))

    def _add_asset(self, name: Token) -> None:
        if name in self.assets:
            raise self.source.error(name, f"'{name}' is listed twice.")
        self._require_new(name, (*self.values, *MOMENTS))
        self.assets[str(name)] = len(self.assets)

    def _require_new(self, name: Token, values: Any = ()) -> None:
        """Refuse a name that denotes an asset, a constraint or one of `values`."""
        kinds = {"an asset": self.assets, "a constraint": self._labels, "a value": values}
        for kind, names in kinds.items():
            if name in names:
                raise self.source.error(name, f"'{name}' already names {kind}. Choose another.")

    def _assign(self, name: Token, domain: Any, expression: Any) -> None:
        self._require_new(name)
        if self._labels and name in ("all", "short", *OPTION_KINDS):
            raise self.source.error(name, f"'{name}' must be set before the first constraint.")
        if name in OPTION_KINDS:
            self._add_options(name, domain, expression)
            return
        value = evaluate(expression, self)
        if name in FILTER_SETTINGS:
            self._require_setting(name, domain, value)
        if name in MOMENTS and domain is not None and name not in self.values:
            self.filter_prices()
        before = self.values.get(name, np.zeros(()))
        if domain is None and not value.ndim and not before.ndim and name not in MOMENTS:
            self.values[str(name)] = np.asarray(self._scalar(expression))
            return
        inside = self._domain(domain)
        if name in MOMENTS:
            inside = self._only_shares(name, inside, expression)
        self.values[str(name)] = np.where(inside, self._finite(value, inside, expression), before)
        if name == "all":
            self._shrink(name)

    def _only_shares(self, name: Token, inside: Mask, expression: Any) -> Mask:
        """The shares in a domain, with a warning if the statement was aimed at an option."""
        shares = inside & np.isin(list(self.assets), self.shares)
        items = expression.children if expression.data == "listing" else []
        if any(own.children[-1] in self.options for own in items) or inside.any() > shares.any():
            self._warn(name, f"an option's {name} follows from its terms, and cannot be set.")
        return np.asarray(shares)

    def _require_setting(self, name: Token, domain: Any, value: Vector) -> None:
        if domain is not None or value.ndim:
            raise self.source.error(name, f"'{name}' is one number for all assets.")
        if self.filtered is not None:
            raise self.source.error(name, f"'{name}' must be set before er or std is first used.")

    def _shrink(self, name: Token) -> None:
        kept = self.values["all"] != 0
        if not kept.any():
            raise self.source.error(name, "this leaves no asset in 'all'.")
        left = [asset for asset, place in self.assets.items() if kept[place]]
        self.assets = {asset: place for place, asset in enumerate(left)}
        self.options = {key: own for key, own in self.options.items() if key in self.assets}
        self.values = {key: own[kept] if own.ndim else own for key, own in self.values.items()}
        self.values["all"] = np.ones(len(left))

    def _add_options(self, kind: Token, domain: Any, listing: Any) -> None:
        advice = f"'{kind}' takes a list such as {{OPTION@UNDERLYING}}."
        if domain is not None or listing.data != "listing":
            raise self.source.error(kind, advice)
        for item in listing.children:
            if [token.type for token in item.children] != ["NAME", "NAME"]:
                raise self.source.error(item, advice)
            option, underlying = item.children
            self.position(underlying)
            self._add_asset(option)
            self.options[str(option)] = str(kind), str(underlying)
        for name, own in self.values.items():
            self.values[name] = np.pad(own, (0, len(listing.children))) if own.ndim else own
        self.values["all"] = np.ones(len(self.assets))
        kinds = [self.options.get(asset, ("",))[0] for asset in self.assets]
        self.values.update({own: np.equal(kinds, own).astype(float) for own in OPTION_KINDS})

    def _constrain(self, label: Token, left: Any, sense: Token, right: Any) -> None:
        self._require_new(label, self.values)
        head, *rest = left.children
        if head.type == "NAME":
            inside = np.arange(len(self.assets)) == self.position(head)
        else:
            inside = self._domain(rest[0])
        weights = inside.astype(float)
        for factor in rest[1:]:
            weights *= np.where(inside, self._finite(evaluate(factor, self), inside, factor), 0.0)
        if head.type == "FOR":
            sides = self._finite(evaluate(right, self), inside, right)
            places = np.arange(len(inside))
            rows = [
                Row(f"{label}_{asset}", weights * (places == own), str(sense), float(sides[own]))
                for asset, own in self.assets.items()
                if inside[own]
            ]
        else:
            rows = [Row(str(label), weights, str(sense), self._scalar(right))]
        self._add_rows(label, rows)

    def _add_rows(self, label: Token, rows: list[Row]) -> None:
        after_inequality = any(row.sense != "==" for row in self.rows.values())
        for row in rows:
            if row.name in self.rows:
                raise self.source.error(label, f"there is already a row named '{row.name}'.")
            self.rows[row.name] = row
        first = rows[0] if rows else None
        if (
            first
            and self.budget is None
            and first.sense != ">="
            and (first.coefficients == 1).all()
        ):
            self.budget = first
            if self._labels:
                self._warn(label, "the budget is usually the first constraint.")
        elif first and first.sense == "==" and after_inequality:
            self._warn(label, "equalities usually come before inequalities.")
        self._labels[str(label)] = rows

    def _warn(self, where: Token, message: str) -> None:
        warnings.warn(f"{self.source.place(where)}: {message}", OptikWarning, stacklevel=2)

    def _print(self, name: Token) -> None:
        if name in self._labels:
            for row in self._labels[name]:
                left = self._text(row.coefficients)
                self.printed.append(f"{row.name}: {left} {row.sense} {row.side:.10g}")
        else:
            self.printed.append(f"{name} = {self._text(self.value(name))}")

    def _text(self, value: Vector) -> str:
        if not value.ndim:
            return f"{float(value):.10g}"
        plain = np.isin(value, (0, 1)).all()
        entries = {asset: value[place] for asset, place in self.assets.items() if value[place]}
        items = (asset if plain else f"{own:.10g}@{asset}" for asset, own in entries.items())
        return f"{{{', '.join(items)}}}"

    def _domain(self, domain: Any) -> Mask:
        everything = np.ones(len(self.assets), dtype=bool)
        if domain is None:
            return everything
        return np.asarray(self._finite(evaluate(domain, self), everything, domain) != 0)

    def _finite(self, value: Vector, inside: Mask, where: Any) -> Vector:
        """A value for each asset, which must be finite for those inside the domain."""
        values = spread(value, self)
        bad = np.flatnonzero(inside & ~np.isfinite(values))
        if len(bad):
            raise self._not_finite(where, f"{values[bad[0]]} for {list(self.assets)[bad[0]]}")
        return values

    def _scalar(self, expression: Any) -> float:
        value = evaluate(expression, self)
        if value.ndim:
            message = "one number is needed here, not a vector. Use v[ASSET], sum, maxe or mine."
            raise self.source.error(expression, message)
        if not np.isfinite(value):
            raise self._not_finite(expression, str(value))
        return float(value)

    def _not_finite(self, where: Any, what: str) -> DataError:
        advice = "Look for a division by zero, or the logarithm of a number that is not positive."
        if self.options and "nan" in what:
            advice += " An option has no er or std until its O, S, K and exdays are set."
        return self.source.error(where, f"this is {what}. {advice}")
