"""Pricing options: by replication in one period, on lattices, and with early exercise."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .problem.contingent_claim import Claim, PriceBounds
    from .problem.lattice import Lattice
    from .problem.market import Market, StatePrices
    from .problem.option import Option
    from .result.replication import Replication
    from .result.valuation import Valuation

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
        "problem.contingent_claim": "Claim PriceBounds",
        "problem.lattice": "Lattice",
        "problem.market": "Market StatePrices",
        "problem.option": "Option",
        "result.replication": "Replication",
        "result.valuation": "Valuation",
    },
)
