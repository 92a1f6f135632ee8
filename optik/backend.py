"""Everything that the author of a solver backend needs. See docs/architecture.md."""

from optik.problem.derivatives import SmoothPoint, SmoothProblem
from optik.problem.problem import AffineMap, Cones, Problem, SemiContinuous, Term
from optik.solving.interface import Answer, Backend, Claim, Feature, Settings
from optik.solving.registry import register

__all__ = [
    "AffineMap",
    "Answer",
    "Backend",
    "Claim",
    "Cones",
    "Feature",
    "Problem",
    "SemiContinuous",
    "Settings",
    "SmoothPoint",
    "SmoothProblem",
    "Term",
    "register",
]
