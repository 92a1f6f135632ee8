"""REAL classification trees, the discretisation that they rest on, and their use in trading."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .conviction import error_bound
    from .discretisation import Discretisation
    from .result import Partition
    from .trading import label_trades, trading_measures
    from .tree import RealTree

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
        "conviction": "error_bound",
        "discretisation": "Discretisation",
        "result": "Partition",
        "trading": "label_trades trading_measures",
        "tree": "RealTree",
    },
)
