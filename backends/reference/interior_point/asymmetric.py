"""Exponential and power cones, with the primal-dual scaling of Dahl and Andersen.

Each cone K has the barrier F(p) = -log(margin(p)) - weights . log(p), and its dual cone is the
set of z with `turn @ z` in K, so F serves the dual too. Arrays hold a row for each cone.
"""

from __future__ import annotations

import numpy as np

from optik.extend import Indices, Mask, Vector

from .cones import Cone, Step

UPPER = np.triu_indices(3)
ROOT_ITERATIONS = 8
# A step that is too long is mostly so by very little.
FIRST_CUT, DEEPEST_CUT = 0.015, 0.25
# The scaling degrades where a cone is this many times nearer its boundary than the central path.
OFF_CENTRE = 50.0


def _dot(left: Vector, right: Vector) -> Vector:
    products: Vector = np.einsum("ki,ki->k", left, right)
    return products


def _apply(matrices: Vector, vectors: Vector) -> Vector:
    products: Vector = np.einsum("kij,kj->ki", matrices, vectors)
    return products


def _outer(vectors: Vector, factors: Vector | float) -> Vector:
    products: Vector = (vectors.T * factors).T[:, :, None] * vectors[:, None, :]
    return products


class Asymmetric(Cone):
    """`count` three-dimensional cones of one kind."""

    turn: Vector
    weights: Vector
    central: Vector

    def __init__(self, count: int) -> None:
        self.count, self.size, self.degree = count, 3 * count, 3 * count

    def _inside(self, p: Vector) -> Mask:
        """Whether each point is in the interior of K."""
        raise NotImplementedError

    def _margin(self, p: Vector) -> tuple[Vector, Vector, Vector]:
        """The margin, its gradient and its Hessian, for real or complex points."""
        raise NotImplementedError

    def _conjugate(self, y: Vector) -> Vector:
        """The point p at which the gradient of F is -y."""
        raise NotImplementedError

    def _derivatives(self, z: Vector) -> tuple[Vector, Vector]:
        """Minus the gradient, and the Hessian, of the dual barrier."""
        p = z @ self.turn.T
        margin, slopes, curvature = self._margin(p)
        slopes, inverse = slopes / margin[:, None], 1 / np.where(self.weights > 0, p, 1.0)
        hessian = _outer(slopes, 1.0) - curvature / margin[:, None, None]
        hessian[:, range(3), range(3)] += self.weights * inverse**2
        return (slopes + self.weights * inverse) @ self.turn, self.turn.T @ hessian @ self.turn

    def _shadow_of_s(self, s: Vector) -> Vector:
        """The z that would put s on the central path at mu = 1."""
        back = np.linalg.inv(self.turn)
        shadow: Vector = self._conjugate(s @ back) @ back.T
        return shadow

    def centre(self) -> Vector:
        return np.tile(self.central, self.count)

    def pattern(self) -> tuple[Indices, Indices]:
        first = 3 * np.arange(self.count)[:, None]
        return (first + UPPER[0]).ravel(), (first + UPPER[1]).ravel()

    def scale(self, s: Vector, z: Vector) -> Vector:
        self.s, self.z = s, z = s.reshape(-1, 3), z.reshape(-1, 3)
        self.shadow_s, self.hessian = self._derivatives(z)
        shadow_z = self._shadow_of_s(s)
        mu, shadow_mu = _dot(s, z) / 3, _dot(self.shadow_s, shadow_z) / 3
        off_s, off_z = s - mu[:, None] * self.shadow_s, z - mu[:, None] * shadow_z
        # A BFGS update of mu F'' that maps z to s and the one shadow to the other.
        bent = _apply(self.hessian, off_z)
        bent -= self.shadow_s * (_dot(self.shadow_s, off_z) / 3)[:, None]
        rest = self.hessian - _outer(self.shadow_s, 1 / 3) - _outer(bent, 1 / _dot(bent, off_z))
        axis = np.cross(z, off_z)
        weight = mu * np.linalg.norm(rest, axis=(1, 2)) / _dot(axis, axis)
        updated = _outer(s, 1 / (3 * mu)) + _outer(off_s, 1 / _dot(off_s, off_z))
        updated += _outer(axis, weight)
        # On the central path the update is 0 / 0, and mu F'' needs none.
        usable = (mu * shadow_mu - 1 > 1e-8) & (_dot(off_s, off_z) > 0) & np.isfinite(weight)
        self.scaling = np.where(
            np.reshape(usable, (-1, 1, 1)), updated, mu[:, None, None] * self.hessian
        )
        return self.scaling[:, UPPER[0], UPPER[1]].ravel()

    def times(self, dz: Vector) -> Vector:
        return _apply(self.scaling, dz.reshape(-1, 3)).ravel()

    def target(self, mu: float, predicted: Step | None) -> Vector:
        target: Vector = self.s - mu * self.shadow_s
        if predicted is not None:
            ds, dz = (change.reshape(-1, 3) for change in predicted)
            # A complex step differentiates the Hessian along dz with no cancellation.
            third = self._derivatives(self.z + 1e-30j * dz)[1].imag * 1e30
            correction = -0.5 * _apply(third, _solve_definite(self.hessian, ds))
            target += np.where(np.isfinite(correction).all(axis=1, keepdims=True), correction, 0.0)
        return target.ravel()

    def reach(self, ds: Vector, dz: Vector, limit: float) -> float:
        cut = FIRST_CUT
        while limit > 1e-10:
            s, z = self.s + limit * ds.reshape(-1, 3), self.z + limit * dz.reshape(-1, 3)
            if self._inside(s).all() and self._inside(z @ self.turn.T).all():
                return limit
            limit, cut = limit * (1 - cut), min(2 * cut, DEEPEST_CUT)
        return 0.0

    def is_centred(self, s: Vector, z: Vector, mu: float) -> bool:
        """Whether every cone is within the neighbourhood of the central path at `mu`."""
        shadows = self._derivatives(z.reshape(-1, 3))[0], self._shadow_of_s(s.reshape(-1, 3))
        return bool((mu * _dot(*shadows) <= 3 * OFF_CENTRE).all())


def _solve_definite(matrices: Vector, sides: Vector) -> Vector:
    """Gaussian elimination that gives NaN for a singular matrix, where LAPACK would fail all."""
    table = np.concatenate([matrices, sides[:, :, None]], axis=2)
    for pivot in range(3):
        row = table[:, pivot] / np.where(
            table[:, pivot, [pivot]] > 0, table[:, pivot, [pivot]], np.nan
        )
        table -= table[:, :, [pivot]] * row[:, None, :]
        table[:, pivot] = row
    return table[:, :, 3]


class Exponential(Asymmetric):
    """v exp(u / v) <= w, whose margin is v log(w / v) - u."""

    turn = np.array([[1.0, -1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])
    weights = np.array([0.0, 1.0, 1.0])
    central = np.array([-1.051383945322714, 0.556409619469370, 1.258967884768947])

    def _inside(self, p: Vector) -> Mask:
        u, v, w = p.T
        inside: Mask = (v > 0) & (w > 0) & (v * np.log(w / v) > u)
        return inside

    def _margin(self, p: Vector) -> tuple[Vector, Vector, Vector]:
        u, v, w = p.T
        logarithm = np.log(w / v)
        slopes = np.column_stack([-np.ones(len(p)), logarithm - 1, v / w])
        return v * logarithm - u, slopes, _outer(np.column_stack([0 * u, 1 / v, -1 / w]), -v)

    def _conjugate(self, y: Vector) -> Vector:
        rate = -y[:, 0]
        level = y[:, 1] / rate + 1 - np.log(rate / y[:, 2])
        t = level / 2  # Newton's method climbs from here to the root of t + log(1 + t) = level.
        for _ in range(ROOT_ITERATIONS):
            t -= (t + np.log1p(t) - level) * (1 + t) / (2 + t)
        v, w = 1 / (rate * t), (1 + 1 / t) / y[:, 2]
        return np.column_stack([v * np.log(w / v) - 1 / rate, v, w])


class Power(Asymmetric):
    """u**a v**(1 - a) >= |w|, whose margin is the difference of the squares of the two sides."""

    def __init__(self, count: int, exponent: float) -> None:
        super().__init__(count)
        self.shares = np.array([exponent, 1 - exponent])
        self.turn = np.diag([*(1 / self.shares), 1.0])
        self.weights = np.array([*(1 - self.shares), 0.0])
        self.central = np.array([*np.sqrt(1 + self.shares), 0.0])

    def _mean(self, pairs: Vector) -> Vector:
        mean: Vector = pairs[:, 0] ** self.shares[0] * pairs[:, 1] ** self.shares[1]
        return mean

    def _inside(self, p: Vector) -> Mask:
        inside: Mask = (p[:, 0] > 0) & (p[:, 1] > 0) & (self._mean(p) > np.abs(p[:, 2]))
        return inside

    def _margin(self, p: Vector) -> tuple[Vector, Vector, Vector]:
        mean, w = self._mean(p), p[:, 2]
        rates = np.column_stack([2 * self.shares / p[:, :2], 0 * w])
        slopes, curvature = rates * mean[:, None] ** 2, _outer(rates, mean**2)
        curvature[:, range(2), range(2)] -= slopes[:, :2] / p[:, :2]
        slopes[:, 2], curvature[:, 2, 2] = -2 * w, -2.0
        return (mean - w) * (mean + w), slopes, curvature

    def _conjugate(self, y: Vector) -> Vector:
        shares = self.shares
        level = np.minimum(2 * np.log(self._mean(y[:, :2] / shares) / np.abs(y[:, 2])), 80.0)
        rates = (1 + shares) / (2 * shares)
        # t is the margin over w^2. Its equation is nearly linear in log(t).
        t = np.expm1(level) / 2
        for _ in range(ROOT_ITERATIONS):
            parts = t[:, None] * rates
            excess = 2 * np.log1p(parts) @ shares - np.log1p(t) - level
            t *= np.exp(-excess / (2 * (parts / (1 + parts)) @ shares - t / (1 + t)))
        ratio = 1 + 1 / t
        pairs = (2 * shares * ratio[:, None] + 1 - shares) / y[:, :2]
        return np.column_stack([pairs, -y[:, 2] * self._mean(pairs) ** 2 / (2 * ratio)])
