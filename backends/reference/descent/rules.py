"""The direction rules. Each yields its iterates, and ends when it finds no way down."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.sparse.linalg import splu

from optik.extend import Vector, check_elements

from ..smooth.landscape import Site
from .curvature import Curvature
from .steps import Search, gradient, no_duals

# An update or a new direction that rests on less than this share of its terms is mostly rounding.
SLIGHT = 1e-8

Rule = Callable[[Site, Search], Iterator[Site]]
Update = Callable[[Vector, Vector, Vector], Vector]


class SingularHessianError(Exception):
    """Newton's equations have no single solution."""


def univariate(site: Site, search: Search) -> Iterator[Site]:
    """Each axis in turn. An iterate is a whole cycle, or each move of the doubling search."""
    while True:
        origin, size = site, len(site.x)
        for axis in range(size):
            for site in search.stops(site, np.eye(1, size, axis)[0]):  # noqa: B020
                if search.kind == "doubling":
                    yield site
            if search.should_stop():
                break
        if site is origin:
            return
        if search.kind != "doubling":
            yield site


def steepest(site: Site, search: Search) -> Iterator[Site]:
    """d = -g."""
    while (found := search.end(site, -site.slopes)) is not site:
        yield (site := found)


def powell(site: Site, search: Search) -> Iterator[Site]:
    """Along each direction, and then along the cycle's net move, which replaces the oldest."""
    directions = list(_identity(site, "Powell's directions"))
    for _ in range(2 * len(directions)):
        trail = [site]
        for direction in directions:
            trail.append(search.end(trail[-1], direction))
            if search.should_stop():
                break
        if trail[-1] is site:
            return
        move, oldest = trail[-1].x - site.x, trail[1].x - site.x
        yield (site := search.end(trail[-1], move))
        # A move with no part along the oldest direction would leave a dimension out for good.
        if np.linalg.norm(oldest) > SLIGHT * np.linalg.norm(move):
            directions = [*directions[1:], move]


def fletcher_reeves(site: Site, search: Search) -> Iterator[Site]:
    """d = -g + |g|^2 / |g_old|^2 d_old, for as many steps as there are variables."""
    direction = -site.slopes
    for _ in range(len(site.x)):
        if (found := search.end(site, direction)) is site:
            return
        ratio = (found.slopes @ found.slopes) / (site.slopes @ site.slopes)
        site, direction = found, ratio * direction - found.slopes
        yield site


def newton(site: Site, search: Search, *, frozen: bool = False) -> Iterator[Site]:
    """d = -H^-1 g, with the Hessian of each point, or if `frozen` that of the first."""
    solve = _inverse_hessian(site)
    while (found := search.end(site, -solve(site.slopes))) is not site:
        yield (site := found)
        solve = solve if frozen else _inverse_hessian(site)


def modified_newton(site: Site, search: Search) -> Iterator[Site]:
    """Newton's direction with the Hessian shifted until it is definite, so that it descends."""
    while True:
        curvature = Curvature(site)
        found = search.end(site, -curvature.solve(site.slopes), wary=curvature.is_convex)
        if found is site and (found := search.end(site, -site.slopes)) is site:
            return
        yield (site := found)


def quasi_newton(site: Site, search: Search, *, update: Update) -> Iterator[Site]:
    """d = -S g, where S starts as I and learns the inverse Hessian from each step."""
    inverse = _identity(site, "The quasi-Newton matrix")
    while (found := search.end(site, -inverse @ gradient(site))) is not site:
        inverse += update(inverse, found.x - site.x, gradient(found) - gradient(site))
        yield (site := found)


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


def _identity(site: Site, what: str) -> Vector:
    check_elements(len(site.x) ** 2, what)
    return np.eye(len(site.x))


def _inverse_hessian(site: Site) -> Callable[[Vector], Vector]:
    try:
        solve: Callable[[Vector], Vector] = splu(site.curvature(no_duals(site)).tocsc()).solve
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


def iterates(method: str, site: Site, search: Search) -> Iterator[Site]:
    """The iterates of a rule, which starts afresh each time it ends, while that still helps."""
    origin = None
    while site is not origin:
        origin = site
        for site in RULES[method](origin, search):
            yield site
