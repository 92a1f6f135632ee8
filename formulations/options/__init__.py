"""Pricing options: by replication in one period, on lattices, and with early exercise."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .claim import Claim, PriceBounds
    from .hedging import Replication
    from .lattice import Lattice
    from .market import Market, StatePrices
    from .option import Option
    from .valuation import Valuation

__all__ = [
    "Claim",
    "Lattice",
    "Market",
    "Option",
    "PriceBounds",
    "Replication",
    "StatePrices",
    "Valuation",
]
__getattr__, __dir__ = on_first_use(
    globals(),
    {
        "claim": "Claim PriceBounds",
        "hedging": "Replication",
        "lattice": "Lattice",
        "market": "Market StatePrices",
        "option": "Option",
        "valuation": "Valuation",
    },
)
