"""Checking a point, and with duals its optimality."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from optik.arrays import Vector
from optik.certificates.certificate import TOLERANCE, Residual, all_pass, worst_residual
from optik.certificates.edges import edge_prices
from optik.certificates.evaluation import TINY, Evaluation
from optik.certificates.floors import dual_floors
from optik.language.instance import Instance
from optik.language.statement import Statement

# Floors cost more than all the other checks, and an answer this exact has no need of them.
EXACT = 1e-8


@dataclass(eq=False)
class Findings:
    """A point as it will be delivered, and the residuals of each check on it."""

    evaluation: Evaluation
    feasibility: list[Residual]
    optimality: list[Residual]
    duals: Vector | None = None
    reduced_costs: Vector | None = None
    slopes: Vector | None = None

    @property
    def residuals(self) -> list[Residual]:
        """All the residuals, those of feasibility first."""
        return self.feasibility + self.optimality


def examine(
    instance: Instance,
    values: Vector,
    *,
    objective: float | None = None,
    duals: Vector | None = None,
    slopes: Vector | None = None,
    bound: float | None = None,
) -> Findings:
    """Check a point, and whichever claims come with it, all in the minimised problem's signs.

    The point is moved onto its bounds and its integers are rounded, and what is then verified is
    exactly what the user gets.
    """
    statement = instance.statement
    given = values[: statement.columns.count]
    with np.errstate(all="ignore"):
        lower, upper = instance.bounds
        point = np.minimum(np.maximum(given, lower), upper) + 0.0  # The sum turns -0.0 into 0.0.
        if statement.has_integers:
            point = np.where(statement.integer, np.round(point) + 0.0, point)
        if not math.isfinite(point.dot(point)):
            point = np.where(np.isfinite(point), point, 0.0)
        for floored in (False, True):
            evaluation = Evaluation(instance, point, floored=floored)
            findings = _findings(evaluation, given, objective, duals, slopes, bound)
            # Floors only lower the residuals, so they are not worth compiling for.
            if all_pass(findings.residuals, EXACT if instance.compiled else TOLERANCE):
                return findings
        if findings.reduced_costs is not None and not all_pass(findings.optimality):
            evaluation.edge_prices = edge_prices(evaluation, findings.reduced_costs)
            if evaluation.edge_prices:
                findings = _findings(evaluation, given, objective, duals, slopes, bound)
    return findings


def _findings(
    evaluation: Evaluation,
    given: Vector,
    objective: float | None,
    duals: Vector | None,
    slopes: Vector | None,
    bound: float | None,
) -> Findings:
    feasibility = _bounds(evaluation, given) + evaluation.feasibility()
    reached = evaluation.statement.sign * evaluation.objective
    if not math.isfinite(reached):
        feasibility.append(Residual("objective", math.inf))
    optimality = evaluation.precision() + [
        Residual(check, abs(claimed - reached) / evaluation.objective_size)
        for check, claimed in (("objective", objective), ("bound", bound))
        if claimed is not None
    ]
    if duals is None:
        return Findings(evaluation, feasibility, optimality)
    if not _has_objective(evaluation.instance):
        duals = np.zeros(len(duals))  # Any feasible point is optimal, whatever noise came back.
    duals, distances = evaluation.priced_rows(duals)
    first_order, reduced_costs = _first_order(evaluation, duals, distances, slopes)
    return Findings(evaluation, feasibility, optimality + first_order, duals, reduced_costs, slopes)


def _has_objective(instance: Instance) -> bool:
    if instance.compiled:
        return bool(np.count_nonzero(instance.problem.cost))
    return instance.statement.objective.has_variables


def _bounds(evaluation: Evaluation, given: Vector) -> list[Residual]:
    """How far the solver's point was from the bounds, and the delivered one is."""
    statement, point = evaluation.statement, evaluation.point
    inside = np.minimum(evaluation.over, evaluation.under)
    residuals = [Residual("bounds", 0.0)]
    if np.count_nonzero(given != point) or inside[inside.argmin()] < 0:
        outside = np.maximum(evaluation.lower - given, given - evaluation.upper)
        # Noise was clipped away, so it only matters here that the solver was not plainly wrong.
        scale = np.abs(point).max() + (evaluation.floors if evaluation.floored else TINY)
        errors = np.maximum(outside / scale, -inside / (np.abs(point) + TINY))
        errors = np.where(np.isfinite(given), errors, np.inf)
        residuals = [worst_residual("bounds", errors, statement.columns.name)]
    if statement.has_integers:
        errors = np.where(statement.integer, np.abs(given - point), 0.0)
        residuals.append(worst_residual("integrality", errors, statement.columns.name))
    return residuals


def _first_order(
    evaluation: Evaluation, duals: Vector, distances: Vector, slopes: Vector | None
) -> tuple[list[Residual], Vector]:
    """Dual feasibility, and the gap between the objective and the bound that the duals prove."""
    statement, size = evaluation.statement, evaluation.gap_size()
    dual_sizes = weights = np.abs(duals)
    if evaluation.floored:
        problem = evaluation.instance.problem
        dual_sizes = dual_sizes + dual_floors(problem, evaluation.objective_gradient_sizes, duals)
    gradient, sizes, slack = evaluation.lagrangian(statement.sign, duals, dual_sizes, slopes)
    slope = np.abs(gradient)
    errors = slope / (_without_cancelling_duals(evaluation, sizes) + TINY)
    # A reduced cost is either noise against its own terms, or a bound's multiplier, and then it
    # adds its distance from that bound to the gap. Each takes the reading that is kinder to it.
    gaps = slope * evaluation.room(gradient)
    priced = (errors > EXACT) & (gaps < errors * size)
    errors[priced] = 0.0
    gaps = np.where(priced, gaps, 0.0)
    gap = abs(float(weights.dot(distances) + gaps.dot(priced)) + slack) / size
    if statement.tape.nonlinear and evaluation.instance.convex:
        gap += _descent_along_point(evaluation, duals, np.where(priced, 0.0, gradient))
    culprit = partial(_widest_gap, statement, weights, distances, gaps, slack)
    stationarity = worst_residual("stationarity", errors, statement.columns.name)
    return [stationarity, Residual("gap", gap if gap == gap else math.inf, culprit)], gradient


def _without_cancelling_duals(evaluation: Evaluation, sizes: Vector) -> Vector:
    """Dependent rows allow huge duals that cancel, which must not excuse a cost left unpaid."""
    instance, statement = evaluation.instance, evaluation.statement
    if not statement.rows.count:
        return sizes
    at_hand = instance.compiled and not statement.tape.nonlinear
    own = np.abs(instance.problem.cost) if at_hand else evaluation.objective_gradient_sizes
    ceiling = 1e3 * own[own.argmax()]
    if sizes[sizes.argmax()] <= ceiling:
        return sizes
    capped: Vector = np.minimum(sizes, ceiling + 1e-6 * sizes)
    return capped


def _descent_along_point(evaluation: Evaluation, duals: Vector, noise: Vector) -> float:
    """How far the Lagrangian falls when the point is stretched a little, relative to its value.

    Far out along a flat valley the terms of a square are so large that a real slope passes for
    noise beside them. Following that slope tells the two apart: noise meets curvature at once.
    """
    statement, instance, point = evaluation.statement, evaluation.instance, evaluation.point
    slope = float(noise @ point)
    if abs(slope) <= EXACT * abs(statement.sign * evaluation.objective - instance.offset):
        return 0.0
    stretched = np.where(noise == 0, point, point * (1 - math.copysign(1e-3, slope)))
    moved = Evaluation(instance, np.clip(stretched, evaluation.lower, evaluation.upper))
    change = statement.sign * (moved.objective - evaluation.objective)
    change -= float(duals @ (moved.values[statement.body] - evaluation.values[statement.body]))
    if not change < 0:
        return 0.0
    size = np.abs(duals) @ evaluation.sizes[statement.body]
    if instance.compiled:  # Without the objective's terms, the check is only the stricter.
        problem = instance.problem
        results = problem.completed(np.pad(point, (0, problem.column_count - len(point))))
        size += np.abs(problem.cost) @ np.abs(results)
    # The last term is the rounding in the difference, over the tolerance.
    size += evaluation.objective_floor + 1e-8 * evaluation.sizes[statement.objective][0]
    return float(-change / size)


def _widest_gap(
    statement: Statement, weights: Vector, distances: Vector, gaps: Vector, slack: float, _: int
) -> str:
    """The row or variable that adds most to the gap."""
    shares = [
        Residual("gap", slack),
        worst_residual("gap", weights * np.abs(distances), statement.rows.name),
        worst_residual("gap", gaps, statement.columns.name),
    ]
    return max(shares, key=lambda share: share.value).place
