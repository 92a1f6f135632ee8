"""`Options`: what was typed after `optik portfolio`, with a record of which of it was used."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import pandas as pd

from optik import DataError

from ..data.assets import require_assets, spellings

NEEDS = {
    "level": "--risk cvar",
    "concentration": "--risk market",
    "borrowing_rate": "--lending-rate",
    "collateral_rate": "assets that are sold short against collateral",
    "tau": "--view",
    "risk_aversion": "a market column in --asset-data",
    "correlation prices": "an MDL model",
    "horizon hurst samples interval final_date": "--lognormal, .ofc files or an MDL model",
    "mean covariance overlap ddof": "a history, and none of --market, --factors and --lognormal",
    "returns periods_per_year market factors": "a history, and one estimator at a time",
    "assets exclude since until lognormal": "a history of prices or returns",
    "max_variance max_volatility max_sharpe lending_rate repair": "--risk variance",
    "risk_free_rate": "--market, or one portfolio under --risk variance",
    "max_option_weight max_option_total": "an MDL model with puts or calls",
    "skewness_weight": "one portfolio, without cash, of an MDL model with puts or calls",
    "starts": "--skewness-weight",
    "risk view": "input other than an MDL model",
}


class Options:
    """Each step takes the options that it uses. One left over is an error, and is not ignored."""

    def __init__(self, arguments: Namespace) -> None:
        self._given = {name: own for name, own in vars(arguments).items() if own is not None}
        self._used: set[str] = set()

    def __contains__(self, name: str) -> bool:
        return name in self._given

    def get(self, name: str, default: Any = None) -> Any:
        """The value of one option."""
        self._used.add(name)
        return self._given.get(name, default)

    def take(self, names: str) -> dict[str, Any]:
        """Those of the named options that were given, as keyword arguments."""
        return {name: self.get(name) for name in names.split() if name in self}

    def labels(self, name: str, assets: pd.Index) -> list[Any]:
        """The assets in a comma-separated option."""
        typed = [word.strip() for word in self.get(name, "").split(",") if word.strip()]
        return as_assets(typed, assets, flag(name))

    def require_all_used(self) -> None:
        """Refuse an option that could have no effect."""
        for names, need in NEEDS.items():
            for name in names.split():
                if name in self and name not in self._used:
                    raise DataError(f"{flag(name)} does not apply here: it needs {need}.")


def flag(name: str) -> str:
    """An option as it is typed."""
    return f"--{name.replace('_', '-')}"


def as_assets(typed: list[Any], assets: pd.Index, subject: str) -> list[Any]:
    """The assets that some texts name, in any letter case where that is not ambiguous."""
    known = spellings(assets)
    found = [known.get(word, known.get(word.casefold(), word)) for word in typed]
    require_assets(found, assets, subject)
    return found
