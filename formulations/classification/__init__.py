"""REAL classification trees, the discretisation that they rest on, and their use in trading."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .algebra.conviction import error_bound
    from .data.trading import label_trades
    from .problem.discretisation import Discretisation
    from .problem.tree import RealTree
    from .result import Partition, trading_measures

__all__ = [
    "Discretisation",
    "Partition",
    "RealTree",
    "error_bound",
    "label_trades",
    "trading_measures",
]
__getattr__, __dir__ = on_first_use(
    globals(),
    {
        "algebra.conviction": "error_bound",
        "problem.discretisation": "Discretisation",
        "result": "Partition trading_measures",
        "data.trading": "label_trades",
        "problem.tree": "RealTree",
    },
)
