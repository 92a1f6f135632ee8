"""The covariance of the estimates, from the curve made linear at them.

    covariance = s**2 (J'J)**-1,    s**2 = SSE / (rows - free unknowns)

A bound or a rule that binds is taken as exact: J is kept to the directions that leave it in place.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import null_space

from optik.extend import Derivatives, Mask, SolvedPoint, Vector

from ..data import Sample

# With columns of length one, a singular value this small is rounding.
DEPENDENT = 1e-12
# An estimate this near to a bound, relative to its size, rests on it.
RESTING = 1e-7
# The certificate measures slopes against the level of the data, which may dwarf the residuals.
CONVERGED = 1e-6
# Collinearity is serious once it multiplies a standard error by this much.
INFLATED = 10.0


class Inference:
    """Everything here has an entry for each element of each variable of the model."""

    def __init__(self, solved: SolvedPoint, curve: Derivatives, sample: Sample) -> None:
        self.solved, self.point, self._curve = solved, solved.values, curve
        self.fitted, jacobian = curve.at(solved)
        observed, weights = sample.observations, sample.row_weights
        roots = np.sqrt(weights)
        self.residuals = roots * (observed - self.fitted)
        """Each times the root of its weight."""
        self.squares = float(self.residuals.dot(self.residuals))
        self.exact = self.squares <= 1e-28 * float(weights.dot(observed * observed))
        """Whether the residuals are only rounding."""
        jacobian *= roots[:, None]
        with np.errstate(all="ignore"):
            lengths = np.sqrt((jacobian * jacobian).sum(axis=0))
            self._lengths = np.where((lengths > 0) & (lengths < np.inf), lengths, 1.0)
        sizes = np.maximum(np.abs(self.point), np.minimum(self.squares**0.5 / self._lengths, 1.0))
        self.fixed: Mask = solved.lower == solved.upper
        room = np.minimum(self.point - solved.lower, solved.upper - self.point)
        self.resting: Mask = room <= RESTING * sizes
        self.held: Mask = self.resting | ~np.isfinite(lengths)
        normals = _binding_normals(solved, sizes)
        free = np.eye(len(sizes))[:, ~self.held]
        if len(normals) and free.size:
            normals = np.where(self.held, 0.0, normals / self._lengths) @ free
            norms = np.linalg.norm(normals, axis=1, keepdims=True)
            free = free @ null_space(normals / np.where(norms > 0, norms, 1.0))
            self.held = self.held | (np.linalg.norm(free, axis=1) < 1e-10)
        self._factor(np.where(self.held, 0.0, jacobian / self._lengths) @ free, free)
        self.degrees = len(observed) - self.rank
        self.variance = self.squares / self.degrees if self.degrees else math.nan
        self.shortfall = 0.0
        """The share of the squares that a Gauss-Newton step really removes, if that matters."""
        rounding = 1e-14 * float(np.abs(self.residuals).dot(np.abs(roots * observed)))
        notable = CONVERGED * self.squares + rounding
        if not self.exact and self._explained.dot(self._explained) > notable:
            point = self.point + self._root @ self._explained / self._lengths
            left = roots * (observed - curve.at(point.clip(solved.lower, solved.upper))[0])
            with np.errstate(all="ignore"):
                fall = self.squares - float(left.dot(left))
            self.shortfall = fall / self.squares if fall > notable else 0.0

    def _factor(self, scaled: Vector, free: Vector) -> None:
        left, values, vectors = np.linalg.svd(scaled, full_matrices=len(scaled) < free.shape[1])
        self.rank = int(np.count_nonzero(values > DEPENDENT))
        self._explained = self.residuals @ left[:, : self.rank]
        directions = free @ vectors.T
        self._root = directions[:, : self.rank] / values[: self.rank]
        self._blind = directions[:, self.rank :]
        self.undetermined: Mask = np.abs(self._blind).sum(axis=1) > 1e-6
        self._inflation = np.sqrt((self._root * self._root).sum(axis=1))

    @property
    def errors(self) -> Vector:
        """Infinite for what the data does not determine, and NaN for what is held."""
        errors = self.variance**0.5 * self._inflation / self._lengths
        return np.where(self.held, np.nan, np.where(self.undetermined, np.inf, errors))

    @property
    def covariance(self) -> Vector:
        """NaN wherever an estimate has no finite standard error."""
        root = self._root / self._lengths[:, None]
        root[self.held | self.undetermined] = np.nan
        covariance: Vector = self.variance * (root @ root.T)
        return covariance

    @property
    def weak(self) -> Mask:
        """The estimates that others can stand in for, or that hardly move the curve."""
        errors, sizes = self.errors, np.abs(self.point)
        collinear = (2 * errors > sizes) & (self._inflation > INFLATED) & (not self.exact)
        weak: Mask = (collinear | (errors > 1e6 * np.maximum(sizes, 1.0))) & ~self.undetermined
        return weak

    @property
    def fitted_errors(self) -> Vector:
        """The standard error of the curve at each row."""
        return self.errors_of(self._curve.at(self.solved)[1])

    def errors_of(self, jacobian: Vector) -> Vector:
        """The standard errors of values with these derivatives by the estimates."""
        finite = np.isfinite(jacobian)
        scaled = np.where(finite & ~self.held, jacobian / self._lengths, 0.0)
        errors = self.variance**0.5 * np.linalg.norm(scaled @ self._root, axis=1)
        blind = np.linalg.norm(scaled @ self._blind, axis=1) > 1e-6 * np.linalg.norm(scaled, axis=1)
        return np.where(blind | ~(finite | self.held).all(axis=1), np.inf, errors)


def _binding_normals(solved: SolvedPoint, sizes: Vector) -> Vector:
    """The derivatives of the rows that the user added and that bind."""
    room, normals = solved.rows()
    if len(room):
        normals = np.nan_to_num(normals, posinf=0, neginf=0)
        normals = normals[room <= RESTING * (np.abs(normals) @ sizes)]
    return normals
