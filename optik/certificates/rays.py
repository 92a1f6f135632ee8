"""Checking the proofs that a model has no feasible point, or no best one."""

from __future__ import annotations

import math

import numpy as np

from optik.arrays import Vector
from optik.certificates.certificate import TOLERANCE, Residual, all_pass, worst_residual
from optik.certificates.evaluation import TINY, Evaluation
from optik.certificates.floors import ROUNDING
from optik.language.instance import Instance
from optik.problem.derivatives import SmoothProblem
from optik.problem.function import finite_or_zero
from optik.problem.scales import row_maxima

# How many times the size of the feasible point a ray is followed.
FAR = 1e9


def check_infeasibility(
    instance: Instance, duals: Vector, slopes: Vector | None, point: Vector | None = None
) -> list[Residual]:
    """Farkas: the rows, weighted by the duals, ask for more than any point in the bounds gives.

    Nonlinear rows enter through their tangent planes, so they count only in a convex model.
    """
    statement, problem = instance.statement, instance.problem
    count, smooth = statement.columns.count, SmoothProblem(problem)
    if not problem.convex or problem.has_cardinality:
        duals, slopes = np.where(smooth.nonlinear_rows, 0.0, duals), None
    if point is None:
        point = smooth.start() if problem.terms else np.zeros(count)
    point = np.clip(point[:count], problem.lower[:count], problem.upper[:count])
    with np.errstate(all="ignore"):
        evaluation = Evaluation(instance, point)
        duals, largest = evaluation.priced_rows(duals)[0], row_maxima(problem.matrix)
        noise = float((np.abs(duals) * largest).max(initial=0.0)) / largest
        # An interior-point ray has a little weight on every row; a clean one is tried first.
        cleaned = np.where(np.abs(duals) > 1e-7 * noise, duals, 0.0)
        trials = [
            _farkas(evaluation, own, 1e3 * ROUNDING * noise, slopes) for own in (cleaned, duals)
        ]
    return min(trials, key=lambda residuals: max(residual.value for residual in residuals))


def _farkas(
    evaluation: Evaluation, duals: Vector, floors: Vector, slopes: Vector | None
) -> list[Residual]:
    statement = evaluation.statement
    used = duals != 0
    gradient, sizes, slack = evaluation.lagrangian(
        0.0, duals, np.abs(duals) + used * floors, slopes
    )
    errors, room = np.abs(gradient) / (sizes + TINY), evaluation.room(gradient)
    priced = np.isfinite(room) & (errors > 1e-11)
    movement = float(np.abs(gradient[priced]) @ room[priced])
    excess = -float(np.abs(duals) @ evaluation.priced_rows(duals)[1]) - slack - movement
    sides = finite_or_zero(np.where(duals > 0, statement.row_lower, statement.row_upper))
    size = float(np.abs(duals[used]) @ (evaluation.sizes[statement.body] + np.abs(sides))[used])
    direction = worst_residual("ray", np.where(priced, 0.0, errors), statement.columns.name)
    # The contradiction must stand clear of the ray's own error, and of rounding.
    clear = excess > (size + movement) * max(1e-11, min(direction.value, TOLERANCE))
    heaviest = int(np.argmax(np.abs(duals * sides))) if len(duals) else 0
    namer = statement.rows.name if len(duals) else None
    return [direction, Residual("contradiction", 0.0 if clear else math.inf, namer, heaviest)]


def check_unboundedness(instance: Instance, point: Vector, ray: Vector) -> list[Residual]:
    """From a feasible point the objective falls along the ray, and nothing stands in the way."""
    ray = ray[: len(point)]
    length = float(np.abs(ray).max())
    if not 0 < length < math.inf:
        return [Residual("descent", math.inf)]
    with np.errstate(all="ignore"):
        near = Evaluation(instance, point)
        # A ray cannot run into a bound, so a component that would is noise or else fails below.
        ray = np.where(np.isfinite(near.room(-ray)), 0.0, ray / length)
        step = FAR * max(float(np.abs(point).max()), 1.0)
        # Tiny components are noise, unless the units of the variables lie far apart.
        for own in np.where(np.abs(ray) > 1e-9, ray, 0.0), ray:
            far = Evaluation(instance, point + step * own)
            residuals = [*_stays_feasible(near, far), _keeps_falling(near, own, step)]
            if all_pass(residuals):
                break
    return residuals


def _stays_feasible(near: Evaluation, far: Evaluation) -> list[Residual]:
    """No row drifts towards one of its sides, however distant that side is."""
    statement = near.statement
    drift = far.values[statement.body] - near.values[statement.body]
    towards = np.where(np.isfinite(np.where(drift > 0, near.below, near.above)), np.abs(drift), 0.0)
    errors = towards / (far.sizes[statement.body] + TINY)
    nonlinear = SmoothProblem(near.instance.problem).nonlinear_rows
    # A function may level off, as exp(-x) does, so there it is enough to stay within the sides,
    # or as near to them as the verified start is.
    missed = [np.maximum(-np.minimum(own.above, own.below), 0.0) for own in (near, far)]
    errors = np.where(
        nonlinear, (missed[1] - missed[0]) / (far.sizes[statement.body] + TINY), errors
    )
    residuals = [worst_residual("ray", errors, statement.rows.name), *far.feasibility()[1:]]
    return [max(residuals, key=lambda residual: residual.value)._replace(check="ray")]


def _keeps_falling(near: Evaluation, ray: Vector, step: float) -> Residual:
    """The second half of the way gains as much as the first, which a parabola would not."""
    instance, statement = near.instance, near.statement
    for _ in range(8):
        middle, far = (Evaluation(instance, near.point + share * step * ray) for share in (0.5, 1))
        first = statement.sign * (near.objective - middle.objective)
        second = statement.sign * (middle.objective - far.objective)
        # Too far out, the rounding in a quadratic that is flat along the ray swamps the test.
        if not 1e-15 * far.sizes[statement.objective][0] > 1e-6 * abs(first):
            break
        step /= 30
    linear = step * float(np.abs(instance.problem.cost[: len(ray)]) @ np.abs(ray))
    falls = first > 1e-9 * linear and first > 0 and second >= first * (1 - 1e-5)
    return Residual("descent", 0.0 if falls else math.inf)
