"""Second opinions on the closed forms, from the payoffs themselves: quadrature and simulation."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, ndtri

from optik import CrossCheck
from optik.extend import (
    STANDARD_ERRORS,
    TOLERANCE,
    Indices,
    Interruptible,
    Opinion,
    Settings,
    Vector,
    plain,
    settings_for,
)

from .formulas import ClosedForm
from .instruments import Instruments

BATCHES, FEWEST_BATCHES, DRAWS = 32, 12, 4096
MOST_IN_THIRD = 48
# The worst of up to 20,000 figures is judged, so each is allowed more than a lone figure.
ALLOWED_ERRORS = STANDARD_ERRORS + 2
# Two rare events may never be drawn together, and then the standard error shows nothing. This
# share of a figure's natural size is allowed for that.
UNSEEN = 1e-3
NODES = 200


def _root(instruments: Instruments) -> Vector:
    """R with R R' the correlations, and a column for each source of risk, the largest first."""
    values, vectors = np.linalg.eigh(instruments.correlations)
    kept = np.flatnonzero(values > 1e-12)[::-1]
    return np.asarray(vectors[:, kept] * np.sqrt(values[kept]))


def _normals(dimension: int, count: int, seed: int) -> Vector:
    """Scrambled Sobol points, which are unbiased and far more even than random ones."""
    from scipy.stats import qmc

    return np.asarray(ndtri(qmc.Sobol(dimension, rng=seed).random(count) + 2.0**-31))


def sampled_returns(instruments: Instruments, count: int) -> Vector:
    """Equally likely returns, a row for each draw."""
    root = _root(instruments)
    normals = _normals(root.shape[1], count, 0) @ root.T
    return instruments.returns(instruments.centre + instruments.spread * normals)


def _weighted_returns(instruments: Instruments) -> Iterator[tuple[Vector, Vector]]:
    """Batches of returns with their probabilities, by importance sampling.

    A third moment comes from a tail that plain draws seldom reach. So half of the draws are moved,
    an equal share to the tail of each instrument whose tail is far out.
    """
    root, spread, signs = _root(instruments), instruments.spread, instruments.signs
    strike = instruments.strike_scores
    reach = np.fmax(signs * strike + 1, np.where(signs > 0, 3 * spread, 0.0))
    far = np.isfinite(reach) & (reach > 2)
    shifts = np.vstack([np.zeros(root.shape[1]), (signs * reach)[far, None] * root[far]])
    chosen = np.zeros(DRAWS, dtype=int)
    chosen[DRAWS // 2 :] = np.linspace(far.any(), len(shifts), DRAWS // 2, endpoint=False)
    shares = np.bincount(chosen, minlength=len(shifts)) / DRAWS
    for seed in range(BATCHES):
        normals = _normals(root.shape[1], DRAWS, seed) + shifts[chosen]
        ratios = logsumexp(normals @ shifts.T - (shifts**2).sum(axis=1) / 2, axis=1, b=shares)
        logs = instruments.centre + spread * (normals @ root.T)
        yield instruments.returns(logs), np.exp(-ratios) / DRAWS


def _estimates(deviations: Vector, chances: Vector, some: Indices) -> list[Vector]:
    """One batch's second and third moments about the claimed mean, and its mean absolute cubes."""
    weighted, own = deviations.T * chances, deviations[:, some]
    third = np.array([(weighted[some] * column) @ own for column in own.T])
    return [weighted @ deviations, third, chances @ np.abs(deviations) ** 3]


def compared(form: ClosedForm, time_limit: float | None) -> dict[str, CrossCheck]:
    """For each kind of moment, the figure that is furthest from its second opinion."""
    settings = settings_for(time_limit)
    with Interruptible():
        return {"each alone": _by_quadrature(form), **_by_simulation(form, settings)}


def _by_quadrature(form: ClosedForm) -> CrossCheck:
    """Each instrument's own three moments, by Gauss's rule on both sides of its strike."""
    began, instruments = time.monotonic(), form.instruments
    kink = np.where(np.abs(instruments.strike_scores) < 30, instruments.strike_scores, 0.0)
    ends = np.minimum(kink, 0) - 10, np.maximum(kink, 3 * instruments.spread) + 10
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    scores = np.vstack([kink + np.outer(nodes + 1, end - kink) / 2 for end in ends])
    chances = np.vstack([np.outer(weights, np.abs(end - kink)) / 2 for end in ends])
    chances *= np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
    returns = instruments.returns(instruments.centre + instruments.spread * scores)
    mean = (chances * returns).sum(axis=0)
    powers = np.array([returns, (returns - mean) ** 2, (returns - mean) ** 3]) * chances
    found, error = powers.sum(axis=1), TOLERANCE * (np.abs(powers).sum(axis=1) + TOLERANCE)
    exact = np.array([form.gross - 1, form.covariance.diagonal(), form.own_third])
    order, place = worst = _worst(exact, found, error)
    name = f"{('mean', 'variance', 'third moment')[order]} of {plain(instruments.labels[place])}"
    figures = exact[worst], found[worst], error[worst]
    return _comparison("quadrature", figures, name, time.monotonic() - began)


def _by_simulation(form: ClosedForm, settings: Settings) -> dict[str, CrossCheck]:
    """All covariances, and the third moments among the first options and stocks."""
    began, instruments = time.monotonic(), form.instruments
    some = np.sort(np.argsort(~instruments.is_option, kind="stable")[:MOST_IN_THIRD])
    sums, squares, count = [np.zeros(1)] * 3, [np.zeros(1)] * 3, 0
    for returns, chances in _weighted_returns(instruments):
        found, count = _estimates(returns - (form.gross - 1), chances, some), count + 1
        sums = [total + own for total, own in zip(sums, found, strict=True)]
        squares = [total + own**2 for total, own in zip(squares, found, strict=True)]
        if count >= FEWEST_BATCHES and settings.should_stop():
            break
    averages = [total / count for total in sums]
    sizes, seconds, parts = np.cbrt(averages[2]) + TOLERANCE, time.monotonic() - began, {}
    everything = np.arange(len(instruments))
    claims = {
        "covariance": (form.covariance, everything),
        "third moment": (form.among(some), some),
    }
    for number, (part, (exact, places)) in enumerate(claims.items()):
        scatter = np.maximum(squares[number] / count - averages[number] ** 2, 0.0)
        natural = np.prod(np.meshgrid(*[sizes[places]] * exact.ndim), axis=0)
        error = ALLOWED_ERRORS * np.sqrt(scatter / (count - 1)) + UNSEEN * natural
        worst = _worst(exact, averages[number], error)
        name = plain(tuple(instruments.labels[places][list(worst)]))
        figures = exact[worst], averages[number][worst], error[worst]
        parts[part] = _comparison("simulation", figures, name, seconds)
    return parts


def _worst(exact: Vector, found: Vector, error: Vector) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(np.argmax(np.abs(found - exact) / error), error.shape)))


def _comparison(method: str, figures: Sequence[float], name: str, seconds: float) -> CrossCheck:
    exact, found, error = map(float, figures)
    # Neither figure is an optimum, so each counts in a cross-check by stating an error.
    closed = Opinion("closed form", True, "computed", objective=exact, error=TOLERANCE * error)
    note = f"the worst: {name}, to within {error:.2g}"
    other = replace(closed, solver=method, objective=found, error=error, seconds=seconds, note=note)
    return CrossCheck([closed, other])
