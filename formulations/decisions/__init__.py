"""Decisions over time: shortest paths, Markov decisions, buffer stocks and inventories."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .data.lattices import BinomialWalk
    from .problem.buffer_stock import BufferStock
    from .problem.hedge import CallHedge, Hedge
    from .problem.inventory import Inventory, Orders
    from .problem.lot_sizing import Lots, LotSizing
    from .problem.markov import MarkovDecisions
    from .problem.shortest_path import Routes, ShortestPath
    from .result.policy import Policy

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
        "data.lattices": "BinomialWalk",
        "problem.buffer_stock": "BufferStock",
        "problem.hedge": "CallHedge Hedge",
        "problem.inventory": "Inventory Orders",
        "problem.lot_sizing": "LotSizing Lots",
        "problem.markov": "MarkovDecisions",
        "problem.shortest_path": "Routes ShortestPath",
        "result.policy": "Policy",
    },
)
