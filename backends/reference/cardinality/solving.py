"""One problem, solved as a range of no length."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from optik.extend import AffineMap, Answer, Claim, Mask, Problem, SemiContinuous, Settings, Vector

from .scaling import Scaled, scaled
from .search import Search
from .structure import Structure

# Closing the last digits of the gap costs next to nothing, so the usual request is outdone.
EXACT_GAP = 1e-11
STUCK = "rounding errors kept part of the search from being bounded"


def solve(
    structure: Structure, settings: Settings, threads: int, start: Mask | None = None
) -> Answer:
    """The optimum, or the best point and bound at a limit. `start` is a held set to try first."""
    form = scaled(structure)
    gap = EXACT_GAP if settings.gap <= Settings.gap else min(settings.gap, 0.99)
    search = Search(form.program, form.matrix, 0.0, 0.0, gap)
    if start is not None:
        search.hint(start)
    search.run(settings, threads)
    if search.runaway is not None:
        point, ray = search.runaway
        ray = structure.point(ray * form.units)
        return Answer(Claim.UNBOUNDED, completed(structure, form, point), ray=ray)
    answer = Answer(Claim.OPTIMAL if search.lines else Claim.INFEASIBLE, iterations=search.steps)
    if len(search.open_nodes):
        answer.claim, answer.message = Claim.LIMIT, why_open(settings)
    bound = search.bound * form.objective_unit
    answer.bound = bound if math.isfinite(bound) else None
    for line in search.lines.values():
        answer.values = completed(structure, form, line[0])
        answer.objective = structure.problem.objective(answer.values)
        if answer.claim is Claim.OPTIMAL and gap == EXACT_GAP:
            answer.bound = answer.objective
    return answer


def completed(structure: Structure, form: Scaled, values: Vector) -> Vector:
    """A point of a program as a point of the problem, with rounding past a bound taken back."""
    program = form.program
    values = values.clip(program.lower[: program.columns], program.upper[: program.columns])
    own = values[program.choices]
    values[program.choices] = np.where(own != 0, np.maximum(own, program.floors), 0.0)
    return structure.point(values * form.units, own != 0)


def simplex_problem(hessian: Vector, cost: Vector) -> Problem:
    """A QP over weights that sum to one, with floors of zero so that this backend takes it."""
    zeros, one = np.zeros(len(cost)), np.ones(1)
    rule = SemiContinuous(AffineMap(sparse.eye_array(len(cost), format="csr"), zeros), zeros)
    parts = cost, zeros, zeros + np.inf, zeros > 0, sparse.csr_array(zeros[None] + 1), one, one
    return Problem(*parts, hessian=sparse.csr_array((hessian + hessian.T) / 2), semicontinuous=rule)


def why_open(settings: Settings) -> str:
    """Why a search has left a gap."""
    return settings.stop_reason() if settings.should_stop() else STUCK


def compile_kernels() -> None:
    """Compile every kernel, or load it from disk, by solving the smallest problem."""
    form = scaled(Structure(simplex_problem(np.eye(1), np.ones(1))))
    Search(form.program, form.matrix, 0.0, 0.0, EXACT_GAP).take_turn()
