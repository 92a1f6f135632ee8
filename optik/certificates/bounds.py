"""A bound on the optimum of a convex model, which holds however well the model was solved.

Weak duality needs no optimum. For any duals of the right signs, the Lagrangian of a convex model
lies above its tangent plane, and that plane's least value over the variables' ranges is a bound. So
a solver only suggests the duals, and the bound is computed from the model as written.
"""

from __future__ import annotations

import math

import numpy as np

from optik.arrays import Vector
from optik.certificates.evaluation import Evaluation
from optik.certificates.translation import mistranslation
from optik.language.instance import Instance
from optik.language.tape import current_value
from optik.problem.answer import Answer
from optik.problem.convexity import convexity_of

# Covers rounding here, and a point that oversteps its limits by a solver's tolerance.
MARGIN = 1e-8


def is_surely_convex(instance: Instance) -> bool:
    """Whether the model is convex but for its integers, without taking the compiler's word.

    Curvature is analysed on the compiled problem, which must therefore be a true translation.
    """
    problem = instance.problem
    if problem.has_cardinality or mistranslation(instance) is not None:
        return False
    return not (problem.terms and convexity_of(problem).bent.any())


def dual_bound(instance: Instance, answer: Answer, reach: Vector) -> float:
    """The least minimised objective that any duals allow, where no variable is beyond its `reach`.

    The model must be surely convex.
    """
    if answer.values is None or answer.row_duals is None:
        return -math.inf
    statement = instance.statement
    # A function may be convex only within the bounds, so its tangent is taken there.
    ends = (current_value(end, instance.parameters) for end in (statement.lower, statement.upper))
    point = np.clip(answer.values[: len(reach)], *ends)
    with np.errstate(all="ignore"):
        evaluation, sign = Evaluation(instance, point), statement.sign
        duals, distances = evaluation.priced_rows(answer.row_duals)
        gradient, _, slack = evaluation.lagrangian(sign, duals, np.abs(duals), answer.slopes)
        room = np.minimum(evaluation.room(gradient), reach + np.sign(gradient) * point)
        descent = np.where(gradient == 0, 0.0, np.abs(gradient) * room).sum()
        bound = sign * evaluation.objective - np.abs(duals) @ distances - slack - descent
    return float(bound - MARGIN * evaluation.objective_size) if np.isfinite(bound) else -math.inf
