"""The direction rules. Each yields its iterates, and ends when it finds no way down."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.sparse.linalg import splu

from optik.extend import Vector, check_elements

from ..smooth.program import Iterate
from .curvature import Curvature
from .steps import LineSearch, gradient, no_duals

# An update or a new direction that rests on less than this share of its terms is mostly rounding.
SLIGHT = 1e-8

Rule = Callable[[Iterate, LineSearch], Iterator[Iterate]]
Update = Callable[[Vector, Vector, Vector], Vector]


class SingularHessianError(Exception):
    """Newton's equations have no single solution."""


def univariate(iterate: Iterate, search: LineSearch) -> Iterator[Iterate]:
    """Each axis in turn. An iterate is a whole cycle, or each move of the doubling search."""
    while True:
        origin, size = iterate, len(iterate.x)
        for axis in range(size):
            for iterate in search.stops(iterate, np.eye(1, size, axis)[0]):  # noqa: B020
                if search.kind == "doubling":
                    yield iterate
            if search.should_stop():
                break
        if iterate is origin:
            return
        if search.kind != "doubling":
            yield iterate


def steepest(iterate: Iterate, search: LineSearch) -> Iterator[Iterate]:
    """d = -g."""
    while (found := search.end(iterate, -iterate.slopes)) is not iterate:
        yield (iterate := found)


def powell(iterate: Iterate, search: LineSearch) -> Iterator[Iterate]:
    """Along each direction, and then along the cycle's net move, which replaces the oldest."""
    directions = list(_identity(iterate, "Powell's directions"))
    for _ in range(2 * len(directions)):
        trail = [iterate]
        for direction in directions:
            trail.append(search.end(trail[-1], direction))
            if search.should_stop():
                break
        if trail[-1] is iterate:
            return
        move, oldest = trail[-1].x - iterate.x, trail[1].x - iterate.x
        yield (iterate := search.end(trail[-1], move))
        # A move with no part along the oldest direction would leave a dimension out for good.
        if np.linalg.norm(oldest) > SLIGHT * np.linalg.norm(move):
            directions = [*directions[1:], move]


def fletcher_reeves(iterate: Iterate, search: LineSearch) -> Iterator[Iterate]:
    """d = -g + |g|^2 / |g_old|^2 d_old, for as many steps as there are variables."""
    direction = -iterate.slopes
    for _ in range(len(iterate.x)):
        if (found := search.end(iterate, direction)) is iterate:
            return
        ratio = (found.slopes @ found.slopes) / (iterate.slopes @ iterate.slopes)
        iterate, direction = found, ratio * direction - found.slopes
        yield iterate


def newton(iterate: Iterate, search: LineSearch, *, frozen: bool = False) -> Iterator[Iterate]:
    """d = -H^-1 g, with the Hessian of each point, or if `frozen` that of the first."""
    solve = _inverse_hessian(iterate)
    while (found := search.end(iterate, -solve(iterate.slopes))) is not iterate:
        yield (iterate := found)
        solve = solve if frozen else _inverse_hessian(iterate)


def modified_newton(iterate: Iterate, search: LineSearch) -> Iterator[Iterate]:
    """Newton's direction with the Hessian shifted until it is definite, so that it descends."""
    while True:
        curvature = Curvature(iterate)
        found = search.end(iterate, -curvature.solve(iterate.slopes), wary=curvature.is_convex)
        if found is iterate and (found := search.end(iterate, -iterate.slopes)) is iterate:
            return
        yield (iterate := found)


def quasi_newton(iterate: Iterate, search: LineSearch, *, update: Update) -> Iterator[Iterate]:
    """d = -S g, where S starts as I and learns the inverse Hessian from each step."""
    inverse = _identity(iterate, "The quasi-Newton matrix")
    while (found := search.end(iterate, -inverse @ gradient(iterate))) is not iterate:
        inverse += update(inverse, found.x - iterate.x, gradient(found) - gradient(iterate))
        yield (iterate := found)


def sr1(inverse: Vector, s: Vector, y: Vector) -> Vector:
    """The symmetric change of rank one after which S y = s: s is the step, y the change in g."""
    w = s - inverse @ y
    sound = abs(w @ y) > SLIGHT * np.linalg.norm(w) * np.linalg.norm(y)
    return np.outer(w, w / (w @ y)) if sound else np.zeros_like(inverse)


def dfp(inverse: Vector, s: Vector, y: Vector) -> Vector:
    """The change of Davidon, Fletcher and Powell."""
    if s @ y <= 0:
        return np.zeros_like(inverse)
    image = inverse @ y
    change: Vector = np.outer(s, s / (s @ y)) - np.outer(image, image / (y @ image))
    return change


def bfgs(inverse: Vector, s: Vector, y: Vector) -> Vector:
    """The change of Broyden, Fletcher, Goldfarb and Shanno, multiplied out to cost n^2."""
    if s @ y <= 0:
        return np.zeros_like(inverse)
    image = inverse @ y / (s @ y)
    half: Vector = np.outer(s, s * (1 + y @ image) / (2 * s @ y) - image)
    change: Vector = half + half.T
    return change


def _identity(iterate: Iterate, what: str) -> Vector:
    check_elements(len(iterate.x) ** 2, what)
    return np.eye(len(iterate.x))


def _inverse_hessian(iterate: Iterate) -> Callable[[Vector], Vector]:
    try:
        solve: Callable[[Vector], Vector] = splu(iterate.curvature(no_duals(iterate)).tocsc()).solve
    except RuntimeError:
        raise SingularHessianError from None
    return solve


RULES: dict[str, Rule] = {
    "modified-newton": modified_newton,
    "univariate": univariate,
    "steepest": steepest,
    "powell": powell,
    "fletcher-reeves": fletcher_reeves,
    "newton": newton,
    "frozen-newton": partial(newton, frozen=True),
    "sr1": partial(quasi_newton, update=sr1),
    "dfp": partial(quasi_newton, update=dfp),
    "bfgs": partial(quasi_newton, update=bfgs),
}


def iterates(method: str, iterate: Iterate, search: LineSearch) -> Iterator[Iterate]:
    """The iterates of a rule, which starts afresh each time it ends, while that still helps."""
    origin = None
    while iterate is not origin:
        origin = iterate
        for iterate in RULES[method](origin, search):
            yield iterate
