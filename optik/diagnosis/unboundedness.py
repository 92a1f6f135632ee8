"""The variables that run away in an unbounded model."""

from __future__ import annotations

import itertools
import time

import numpy as np

from optik.arrays import Vector
from optik.language.instance import Instance
from optik.problem.answer import SOLVED
from optik.problem.problem import Problem
from optik.problem.scales import typical_size
from optik.solving.runner import Subsolver
from optik.solving.settings import Settings
from optik.wording import joined_up

MOST_NAMED = 6
# Where there is no ray: the two boxes that are compared, in units of the data, and the time for it.
BOXES, SECONDS = (1e2, 1e4), 5.0


def running_away(instance: Instance, ray: Vector | None, subsolver: Subsolver) -> str:
    """A sentence, without its full stop, that names the variables and the way that each goes."""
    statement, problem = instance.statement, instance.problem
    ray = (_drift(problem, subsolver) if ray is None else ray)[: statement.columns.count]
    # As in the certificate, a part of the ray that would run into a bound is noise.
    ray = np.where(
        np.isinf(np.where(ray > 0, problem.upper[: len(ray)], problem.lower[: len(ray)])), ray, 0.0
    )
    moving = np.flatnonzero(np.abs(ray) > 1e-9 * np.abs(ray).max())
    opening = f"The objective {'falls' if statement.sign > 0 else 'rises'} without limit"
    if not len(moving):
        return f"{opening}, along no direction that could be found. Give the variables bounds"
    moving = moving[np.argsort(-np.abs(ray[moving]), kind="stable")]
    clauses = []
    for verb, own in ("rise", moving[ray[moving] > 0]), ("fall", moving[ray[moving] < 0]):
        if len(own):
            names = [f"`{statement.columns.name(column)}`" for column in own[:MOST_NAMED]]
            clauses.append(f"{joined_up(names, len(own))} {verb}{'s' * (len(own) == 1)}")
    which = "it" if len(moving) == 1 else "them"
    return f"{opening} as {' while '.join(clauses)}. Add a bound or a constraint that stops {which}"


def _drift(problem: Problem, subsolver: Subsolver) -> Vector:
    """How the optimum moves when a box round it grows, for an objective such as log(x)."""
    settings, points = Settings(deadline=time.monotonic() + SECONDS), []
    for size in BOXES:
        reach = np.where(problem.defined, np.inf, size * typical_size(problem))
        centre = np.clip(0.0, problem.lower, problem.upper)
        boxed = problem.changed(
            lower=np.maximum(problem.lower, centre - reach),
            upper=np.minimum(problem.upper, centre + reach),
        )
        solved = (a.values for a in subsolver.answers(boxed, settings) if a.claim in SOLVED)
        points += [values for values in itertools.islice(solved, 1) if values is not None]
    if len(points) < 2:
        return np.zeros(problem.column_count)
    near, far = points
    return np.where(np.abs(far) > 2 * np.abs(near) + typical_size(problem), far - near, 0.0)
