"""Portfolios: from prices to estimates, an exact frontier and a decision."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .covariance import FactorCovariance
    from .estimates import Estimates
    from .estimation import estimate
    from .markowitz import Markowitz
    from .reading import read_orlib, read_prices
    from .result import Portfolio

__all__ = [
    "Estimates",
    "FactorCovariance",
    "Markowitz",
    "Portfolio",
    "estimate",
    "read_orlib",
    "read_prices",
]

_HOMES = {
    "covariance": "FactorCovariance",
    "estimates": "Estimates",
    "estimation": "estimate",
    "markowitz": "Markowitz",
    "reading": "read_orlib read_prices",
    "result": "Portfolio",
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
