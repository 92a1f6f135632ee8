"""The part of `optik.extend` that the simplest backend needs, under its first name."""

from optik.problem.answer import Answer, Claim
from optik.problem.derivatives import SmoothPoint, SmoothProblem
from optik.problem.features import Feature
from optik.problem.maps import AffineMap
from optik.problem.problem import Cones, Problem, SemiContinuous, Term
from optik.solving.backend import Backend
from optik.solving.registry import register
from optik.solving.settings import Settings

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
