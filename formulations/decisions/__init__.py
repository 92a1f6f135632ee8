"""Decisions over time: shortest paths, Markov decisions, buffer stocks and inventories."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .data.lattices import BinomialWalk
    from .problem.buffer_stock import BufferStock
    from .problem.hedge import CallHedge
    from .problem.inventory import Inventory
    from .problem.lot_sizing import LotSizing
    from .problem.markov import MarkovDecisions
    from .problem.shortest_path import ShortestPath
    from .result.hedge import Hedge
    from .result.orders import Lots, Orders
    from .result.policy import Policy
    from .result.routes import Routes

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
        "problem.hedge": "CallHedge",
        "problem.inventory": "Inventory",
        "problem.lot_sizing": "LotSizing",
        "problem.markov": "MarkovDecisions",
        "problem.shortest_path": "ShortestPath",
        "result.hedge": "Hedge",
        "result.orders": "Lots Orders",
        "result.policy": "Policy",
        "result.routes": "Routes",
    },
)
