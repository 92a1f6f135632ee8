"""Plane trusses of a nonlinear material, at rest where their potential energy is least."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .comparison import Comparison
    from .result import Equilibrium
    from .synthetic import synthetic_girder
    from .truss import Truss

__all__ = ["Comparison", "Equilibrium", "Truss", "synthetic_girder"]
__getattr__, __dir__ = on_first_use(
    globals(),
    {
        "comparison": "Comparison",
        "result": "Equilibrium",
        "synthetic": "synthetic_girder",
        "truss": "Truss",
    },
)
