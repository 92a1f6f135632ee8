"""Routing several commodities through one network, at a convex cost."""

from typing import TYPE_CHECKING

from ..exports import on_first_use

if TYPE_CHECKING:
    from .multicommodity import Multicommodity
    from .result import Routing
    from .synthetic import synthetic_grid
    from .tntp import read_tntp

__all__ = ["Multicommodity", "Routing", "read_tntp", "synthetic_grid"]
__getattr__ = on_first_use(
    __name__,
    Multicommodity="multicommodity",
    Routing="result",
    read_tntp="tntp",
    synthetic_grid="synthetic",
)
