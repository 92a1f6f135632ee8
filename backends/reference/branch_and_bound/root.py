"""Strengthening the root of a MILP with rounds of cuts."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from optik.extend import Mask, Problem, Settings

from ..simplex.engine import BASIC, Status
from .cuts import separate
from .relaxations import LinearRelaxation

MOST_ROUNDS = 50
# Cutting stops after this many rounds in a row that each add under a hundredth to the total gain.
IDLE_ROUNDS = 4


def _with_rows(problem: Problem, kept: Mask) -> Problem:
    return problem.changed(
        matrix=problem.matrix[kept],
        row_lower=problem.row_lower[kept],
        row_upper=problem.row_upper[kept],
    )


def with_cuts(problem: Problem, settings: Settings, cutoff: float) -> LinearRelaxation:
    """The relaxation of a MILP, with the cuts that bind at its root."""
    relaxation = LinearRelaxation(problem, settings)
    engine, own_rows, width = relaxation.engine, problem.row_count, problem.column_count
    box, random = np.array([problem.lower, problem.upper]), np.random.default_rng(0)
    sound, objectives, idle = problem, list[float](), 0
    while True:
        relaxed = relaxation.solve(box, math.inf)
        if relaxed.status is not Status.OPTIMAL:
            # Cuts are not trusted to prove infeasibility: the tree can do that without them.
            engine.load(sound)
            return relaxation
        basis = engine.basis
        kept = (basis[width:] != BASIC) | (np.arange(problem.row_count) < own_rows)
        sound = _with_rows(problem, kept)
        objectives.append(relaxed.objective)
        gains = np.diff(objectives)
        idle = idle + 1 if len(gains) and gains[-1] <= 0.01 * gains.sum() else 0
        done = idle == IDLE_ROUNDS or len(gains) == MOST_ROUNDS or relaxed.objective > cutoff
        cuts, sides = (None, ()) if done else separate(problem, engine, own_rows, random)
        problem = sound
        if len(sides):
            problem = sound.changed(
                matrix=sparse.vstack([sound.matrix, cuts], format="csr"),
                row_lower=np.append(sound.row_lower, np.full(len(sides), -np.inf)),
                row_upper=np.append(sound.row_upper, sides),
            )
        engine.load(problem)
        added = np.full(len(sides), BASIC, basis.dtype)
        engine.basis = np.concatenate([basis[:width], basis[width:][kept], added])
        if not len(sides):
            return relaxation
