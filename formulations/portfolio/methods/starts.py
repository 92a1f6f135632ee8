"""The search from several starts, which a cubic objective needs as it has several optima."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import optik as ok
from optik.extend import TOLERANCE, WITH_VALUES, Opinion, Settings, Vector, solve_from

from ..algebra import implied_values
from ..data.mandate import Mandate

MOST_VERTICES, RANDOM_STARTS = 40, 8


class Optimum(NamedTuple):
    """The best solution at one value of the objective, and how many starts came to that value."""

    solution: ok.Solution
    starts: int


def starting_points(base: Vector, most: Vector, appeal: Vector, count: int | None) -> list[Vector]:
    """`base`; then `most` of each instrument, in the order of `appeal`; then random mixes.

    Skewness pays for concentration, so the random mixes lean on a few instruments.
    """
    total, random = base.sum(), np.random.default_rng(0)
    vertices = np.argsort(-appeal, kind="stable")[: min(int((most > 0).sum()), MOST_VERTICES)]
    count = 1 + len(vertices) + RANDOM_STARTS if count is None else count
    leans = [np.where(np.arange(len(base)) == own, most, 0.0) for own in vertices][: count - 1]
    mixes = random.dirichlet(np.full(len(base), min(3 / len(base), 1)), count - 1 - len(leans))
    leans += list(np.minimum(total * mixes, most))
    return [base, *(lean + base * (1 - lean.sum() / total if total else 1) for lean in leans)]


def search(
    model: ok.Model, mandate: Mandate, points: Sequence[Vector], solver: str, settings: Settings
) -> list[ok.Solution]:
    """A solution from each point, until the time is up or a solver proves its answer."""
    solutions = []
    starts = [implied_values(point, mandate) for point in points]
    for solution in solve_from(model, starts, solver, settings):
        solutions.append(solution)
        if solution.status in ("optimal", "infeasible", "unbounded"):
            break
    return solutions


def distinct(solutions: Sequence[ok.Solution]) -> list[Optimum]:
    """The solutions with values, one for each value of the objective, the best first.

    Weights cannot tell optima apart, since parity lets different ones have the same payoff.
    """
    groups: list[list[ok.Solution]] = []
    for solution in sorted((own for own in solutions if own.has_values), key=_value):
        room = TOLERANCE * Opinion.of(solution).size
        if not groups or _value(solution) > _value(groups[-1][0]) + room:
            groups.append([])
        groups[-1].append(solution)
    strength = WITH_VALUES.index
    return [Optimum(min(own, key=lambda one: strength(one.status)), len(own)) for own in groups]


def best(solutions: Sequence[ok.Solution]) -> ok.Solution:
    """The best solution; or the last, if it shows that there is no best or none has values."""
    optima = distinct(solutions)
    return optima[0].solution if optima and solutions[-1].status != "unbounded" else solutions[-1]


def _value(solution: ok.Solution) -> float:
    assert solution.objective is not None
    return solution.objective
