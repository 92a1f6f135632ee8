"""Pricing options: by replication in one period, on lattices, and with early exercise."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .problem.contingent_claim import Claim
    from .problem.lattice import Lattice
    from .problem.market import Market
    from .problem.option import Option
    from .result.one_period import PriceBounds, StatePrices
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
        "problem.contingent_claim": "Claim",
        "problem.lattice": "Lattice",
        "problem.market": "Market",
        "problem.option": "Option",
        "result.one_period": "PriceBounds StatePrices",
        "result.replication": "Replication",
        "result.valuation": "Valuation",
    },
)
