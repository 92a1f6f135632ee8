"""Routing several commodities through one network, at a convex cost."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .multicommodity import Multicommodity
    from .result import Routing
    from .synthetic import synthetic_grid
    from .tntp import read_tntp

__all__ = ["Multicommodity", "Routing", "read_tntp", "synthetic_grid"]
__getattr__, __dir__ = on_first_use(
    globals(),
    {
        "multicommodity": "Multicommodity",
        "result": "Routing",
        "synthetic": "synthetic_grid",
        "tntp": "read_tntp",
    },
)
