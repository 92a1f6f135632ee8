"""The loop: when to stop, and what to claim."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optik.extend import Answer, Claim, Settings, Sparse, Vector

from ..history import History
from .factors import elimination_order
from .iterate import Iterate
from .normal import NormalEquations, Route
from .program import Program, Separable
from .structure import Blocks

# A point this good is handed to the certificate when rounding allows no better.
ACCEPTABLE = 3e-7
PATIENCE, PATIENCE_WHEN_ACCEPTABLE = 20, 3
DIVERGED = 1e13
# Several steps this short, far from the rows, suggest that there is no feasible point.
SHORT_STEP, SHORT_STEPS, ELASTIC_STEPS = 0.1, 4, 100
# Small problems go on to this share of the tolerance, which costs them nothing.
SMALL_COLUMNS, SMALL_SHARE = 5_000, 1e-3


class Errors(NamedTuple):
    """The relative residuals and gap."""

    primal: float
    dual: float
    gap: float


def solve(
    program: Program, blocks: Blocks, route: Route, settings: Settings, history: History
) -> Answer:
    """The answer in the program's own rows and columns."""
    order = elimination_order(program.matrix, blocks)
    program = replace(program, matrix=program.matrix[order], side=program.side[order])
    with ThreadPoolExecutor(route.threads) as pool, np.errstate(all="ignore"):

        def started(own: Program) -> Iterate:
            matrix = _narrowed(own.matrix)
            equations = NormalEquations(matrix, own.side, blocks, route, pool, settings.should_stop)
            return Iterate(own, matrix, own.side, equations)

        @cache
        def ray() -> Vector | None:
            return _farkas_ray(program, started(_elastic(program)), history)

        answer = _follow_path(started(program), settings, history, ray)
    if answer.row_duals is not None:
        answer.row_duals = answer.row_duals[np.argsort(order)]
    return answer


def _narrowed(matrix: Sparse) -> Sparse:
    """Products are limited by memory, so they are quicker with 32-bit indices."""
    kind = np.int32 if matrix.nnz < 2**31 else np.int64
    parts = matrix.data, matrix.indices.astype(kind), matrix.indptr.astype(kind)
    return sparse.csr_array(parts, matrix.shape)


def _farkas_ray(program: Program, point: Iterate, history: History) -> Vector | None:
    """The first duals of the elastic program that prove the program itself infeasible."""
    width, first_value = program.matrix.shape[1], point.value
    for _ in range(ELASTIC_STEPS):
        asked, size = float(point.side @ point.y), float(np.abs(point.x).max())
        if _separates(program, asked, point.pull[:width], size, 1e-8):
            return point.y
        if history.limit_reached() or not min(point.value, point.gap) > 1e-12 * first_value:
            break
        point.advance(1e-3 * min(point.gap / first_value, 0.1) * point.unit)
    return None


def _follow_path(
    point: Iterate, settings: Settings, history: History, ray: Callable[[], Vector | None]
) -> Answer:
    tolerance = settings.tolerance * (SMALL_SHARE if len(point.x) < SMALL_COLUMNS else 1.0)
    best, least, waited, length = Answer(Claim.FAILED), np.inf, 0, 0.0
    start, magnitudes, first_gap = float(np.abs(point.x).max()), abs(point.matrix), point.gap
    record = np.inf
    while True:
        sizes = magnitudes @ np.abs(point.x) + np.abs(point.side) + 0.1 * point.unit
        errors = _errors(point, sizes, first_gap)
        steps = point.equations.steps
        history.add(objective=point.value, **errors._asdict(), step=length, cg_steps=steps)
        error = float(np.max(errors))
        progress = error + point.gap / (first_gap or 1.0)
        waited, record = (0, progress) if progress < 0.9 * record else (waited + 1, record)
        if error < least:
            best, least = Answer(Claim.OPTIMAL, point.x, row_duals=point.y), error
        if least <= tolerance or (least <= ACCEPTABLE and waited >= PATIENCE_WHEN_ACCEPTABLE):
            return best
        asked = float(point.side @ point.y)
        if length < 0.5 and _separates(point.program, asked, point.pull, start, 1e-9):
            return Answer(Claim.INFEASIBLE, row_duals=point.y)
        if np.abs(point.x).max() > DIVERGED * start:
            return Answer(Claim.INFEASIBLE_OR_UNBOUNDED)
        reason = history.limit_reached()
        if reason is not None:
            return replace(best, claim=Claim.LIMIT, message=reason)
        stuck = waited >= PATIENCE or not np.isfinite(error)
        crawls = history.iterations >= SHORT_STEPS and (
            history.column("step")[-SHORT_STEPS:].max() < SHORT_STEP and errors.primal > 1e-3
        )
        if (stuck or crawls) and least > ACCEPTABLE and ray() is not None:
            return Answer(Claim.INFEASIBLE, row_duals=ray())
        if stuck:
            stalled = Answer(Claim.FAILED, message=f"it stalled at a relative error of {least:.1e}")
            return best if least <= ACCEPTABLE else stalled
        # The rows need only keep pace with the gap, which spares conjugate gradients many steps.
        aim = max(0.03 * min(max(errors.primal, errors.gap), 1e-2), 0.1 * tolerance)
        length = point.advance(aim * point.unit)


def _errors(point: Iterate, row_sizes: Vector, first_gap: float) -> Errors:
    slopes = np.abs(point.gradient)
    # The last terms are floors: the gradient may vanish, and without an interior the duals grow.
    price = float(slopes.max()) + 1e-6 * point.price + 1e-4 * float(np.abs(point.y).max())
    size = max(abs(point.value), 0.1 * float(slopes @ np.abs(point.x)), 1e-9 * first_gap, 1e-300)
    return Errors(
        primal=float((np.abs(point.primal_residual) / row_sizes).max()),
        dual=float(np.abs(point.dual_residual).max()) / price,
        gap=point.gap / size,
    )


def _separates(program: Program, asked: float, pull: Vector, size: float, leak: float) -> bool:
    """Farkas: whether rows that sum to `pull @ x = asked` ask more than the bounds can give."""
    ends = np.where(pull > 0, program.upper, program.lower)
    endless = np.isinf(ends)
    ends[endless] = 0.0
    excess = asked - float(pull @ ends)
    leaked = size * float(np.abs(pull) @ endless)
    return excess > 1e-8 * (abs(asked) + float(np.abs(pull) @ np.abs(ends))) + leaked / leak


def _elastic(program: Program) -> Program:
    """The program of missing the rows by the least. It has the same blocks."""
    height, width = program.matrix.shape
    identity, costs = sparse.eye_array(height), np.repeat([0.0, 1.0], [width, 2 * height])
    return replace(
        program,
        objective=Separable(0.0, costs, np.zeros(len(costs))),
        matrix=sparse.hstack([program.matrix, identity, -identity], format="csr"),
        lower=np.pad(program.lower, (0, 2 * height)),
        upper=np.pad(program.upper, (0, 2 * height), constant_values=np.inf),
    )
