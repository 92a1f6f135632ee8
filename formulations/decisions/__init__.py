"""Decisions over time: shortest paths, Markov decisions, buffer stocks and inventories."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .buffer import BufferStock
    from .hedge import CallHedge, Hedge
    from .inventory import Inventory, Orders
    from .lots import Lots, LotSizing
    from .market import BinomialWalk
    from .markov import MarkovDecisions
    from .policy import Policy
    from .shortest import Routes, ShortestPath

__all__ = [
    "BinomialWalk",
    "BufferStock",
    "CallHedge",
    "Hedge",
    "Inventory",
    "LotSizing",
    "Lots",
    "MarkovDecisions",
    "Orders",
    "Policy",
    "Routes",
    "ShortestPath",
]
__getattr__, __dir__ = on_first_use(
    globals(),
    {
        "buffer": "BufferStock",
        "hedge": "CallHedge Hedge",
        "inventory": "Inventory Orders",
        "lots": "LotSizing Lots",
        "market": "BinomialWalk",
        "markov": "MarkovDecisions",
        "policy": "Policy",
        "shortest": "Routes ShortestPath",
    },
)
