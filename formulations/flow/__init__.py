"""Routing several commodities through one network, at a convex cost."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .data.synthetic import synthetic_grid
    from .data.tntp import read_tntp
    from .problem import Multicommodity
    from .result.routing import Routing

__all__ = ["Multicommodity", "Routing", "read_tntp", "synthetic_grid"]
__getattr__, __dir__ = on_first_use(
    globals(),
    {
        "problem": "Multicommodity",
        "result.routing": "Routing",
        "data.synthetic": "synthetic_grid",
        "data.tntp": "read_tntp",
    },
)
