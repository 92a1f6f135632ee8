"""Plane trusses of a nonlinear material, at rest where their potential energy is least."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .data.synthetic import synthetic_girder
    from .problem.truss import Truss
    from .result.comparison import Comparison
    from .result.equilibrium import Equilibrium

__all__ = ["Comparison", "Equilibrium", "Truss", "synthetic_girder"]
__getattr__, __dir__ = on_first_use(
    globals(),
    {
        "result.comparison": "Comparison",
        "result.equilibrium": "Equilibrium",
        "data.synthetic": "synthetic_girder",
        "problem.truss": "Truss",
    },
)
