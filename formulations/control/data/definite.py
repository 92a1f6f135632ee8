"""Costs and covariances: checking that they are symmetric and semidefinite, and their roots."""

from __future__ import annotations

from typing import Any

import numpy as np

from optik import DataError
from optik.extend import Vector, quoted

from .arrays import Axis, side_by_side, square

# With a unit diagonal, an asymmetry or a negative eigenvalue under this is from typed decimals.
ROUNDING = 1e-9
# With a unit diagonal, an eigenvalue under this is a zero that was rounded.
SINGULAR = 1e-14


def semidefinite(
    value: Any, name: str, along: Axis, times: Axis | None = None, *, strictly: bool = False
) -> Vector:
    """A cost or a covariance, exactly symmetric."""
    matrices = square(value, name, along, times)
    unit = _unit_diagonal(matrices)[1]
    for t, row, column in np.argwhere(np.abs(unit - unit.swapaxes(1, 2)) > ROUNDING)[:1]:
        first, second = (quoted(along.index[own]) for own in (row, column))
        raise DataError(
            f"{name} is not symmetric{_when(matrices, times, t)}: it has "
            f"{matrices[t, row, column]:.12g} at {first}, {second} and "
            f"{matrices[t, column, row]:.12g} at {second}, {first}. Correct one of them."
        )
    matrices = np.asarray((matrices + matrices.swapaxes(1, 2)) / 2)
    t = _first_below(matrices, SINGULAR if strictly else -ROUNDING)
    if t is not None:
        raise DataError(
            f"{name} must be positive {'definite' if strictly else 'semidefinite'}, but"
            f"{_when(matrices, times, t)} its least eigenvalue is "
            f"{np.linalg.eigvalsh(matrices[t])[0]:.3g}."
        )
    return matrices


def joint(
    first: Vector, cross: Vector | None, second: Vector, names: tuple[str, ...], times: Axis | None
) -> Vector:
    """[first, cross; cross', second], which must be semidefinite as a whole."""
    between = np.zeros((1, first.shape[1], second.shape[1])) if cross is None else cross
    top, bottom = side_by_side(first, between), side_by_side(between.swapaxes(1, 2), second)
    whole = side_by_side(top, bottom, axis=1)
    t = None if cross is None else _first_below(whole, -ROUNDING)
    if t is not None:
        raise DataError(
            f"{names[1]} is too large for {names[0]} and {names[2]}{_when(whole, times, t)}: "
            "together they must form a positive semidefinite matrix, and its least eigenvalue is "
            f"{np.linalg.eigvalsh(whole[t])[0]:.3g}."
        )
    return whole


def root(matrices: Vector) -> Vector:
    """L with LL' the semidefinite matrix, at each time. A singular one has columns of zeros."""
    scale, unit = _unit_diagonal(matrices)
    diagonal = np.arange(unit.shape[1])
    absent = unit[:, diagonal, diagonal] <= 0
    unit[:, diagonal, diagonal] = 1.0
    factor = _cholesky(unit)
    # Cholesky's pivot for a zero eigenvalue is the root of the rounding, and so far from zero.
    if factor is None or factor[:, diagonal, diagonal].min() ** 2 < ROUNDING:
        values, vectors = np.linalg.eigh(unit)
        vectors[np.abs(vectors) < SINGULAR] = 0.0
        factor = vectors * np.sqrt(np.where(values > SINGULAR, values, 0.0))[:, None]
    return np.ascontiguousarray(np.where(absent, 0.0, scale)[:, :, None] * factor)


def _unit_diagonal(matrices: Vector) -> tuple[Vector, Vector]:
    """Rescale, so that the units of one state cannot hide what is wrong with another."""
    sizes = np.abs(np.diagonal(matrices, axis1=1, axis2=2))
    # Beside a zero on the diagonal, only rounding in the largest entry can pass.
    fallback = SINGULAR * np.abs(matrices).max(axis=(1, 2))[:, None] + 1e-300
    scale = np.sqrt(np.where(sizes > 0, sizes, fallback))
    return scale, matrices / scale[:, :, None] / scale[:, None]


def _first_below(matrices: Vector, least: float) -> int | None:
    """The first time at which the rescaled matrix has an eigenvalue under `least`."""
    unit = _unit_diagonal(matrices)[1]
    if _cholesky(unit - least * np.eye(unit.shape[1])) is not None:
        return None
    below = np.flatnonzero(np.linalg.eigvalsh(unit)[:, 0] < least)
    return int(below[0]) if len(below) else None


def _cholesky(matrices: Vector) -> Vector | None:
    try:
        return np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return None


def _when(matrices: Vector, times: Axis | None, t: int) -> str:
    return "" if times is None or len(matrices) == 1 else f" at {quoted(times.index[t])}"
