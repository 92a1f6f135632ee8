"""The symmetric cones, and the product of all the cones of a program.

A cone linearises complementarity as `ds + H dz = -target`, with a scaling H for which H z = s.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optik.extend import Groups, Indices, Vector

Step = tuple[Vector, Vector]
"""A change of s and of z."""


class Cone:
    """A run of `size` rows. H is a Schur complement, which takes `extra` rows after them."""

    size: int
    degree: int
    extra: int = 0

    def centre(self) -> Vector:
        """The point that is its own dual on the central path."""
        raise NotImplementedError

    def pattern(self) -> tuple[Indices, Indices]:
        """The places of the entries of H, in the upper triangle."""
        raise NotImplementedError

    def scale(self, s: Vector, z: Vector) -> Vector:
        """Move to a point, and return the entries of H there."""
        raise NotImplementedError

    def times(self, dz: Vector) -> Vector:
        """H dz."""
        raise NotImplementedError

    def target(self, mu: float, predicted: Step | None) -> Vector:
        """Aim at the central point of `mu`, less the second-order error of the predicted step."""
        raise NotImplementedError

    def reach(self, ds: Vector, dz: Vector, limit: float) -> float:
        """The longest step, up to `limit`, that stays in the cone and its dual."""
        raise NotImplementedError


def reach_of(values: Vector, changes: Vector, limit: float) -> float:
    """The longest step, up to `limit`, that keeps positive values from going negative."""
    fastest = -float((changes / values).min(initial=0.0))
    return limit if fastest * limit <= 1 else 1 / fastest


class Nonnegative(Cone):
    """s >= 0."""

    def __init__(self, size: int) -> None:
        self.size = self.degree = size

    def centre(self) -> Vector:
        return np.ones(self.size)

    def pattern(self) -> tuple[Indices, Indices]:
        return np.arange(self.size), np.arange(self.size)

    def scale(self, s: Vector, z: Vector) -> Vector:
        self.s, self.z = s, z
        self.ratio: Vector = s / z
        return self.ratio

    def times(self, dz: Vector) -> Vector:
        product: Vector = self.ratio * dz
        return product

    def target(self, mu: float, predicted: Step | None) -> Vector:
        second_order = 0.0 if predicted is None else predicted[0] * predicted[1]
        target: Vector = self.s + (second_order - mu) / self.z
        return target

    def reach(self, ds: Vector, dz: Vector, limit: float) -> float:
        return reach_of(self.z, dz, reach_of(self.s, ds, limit))


class SecondOrder(Cone):
    """Groups (t, u) with t >= |u|, under the scaling W of Nesterov and Todd, H = W W."""

    def __init__(self, groups: Groups) -> None:
        self.groups, self.heads = groups, groups.starts[:-1]
        self.size, self.degree, self.extra = groups.total, groups.count, 2 * groups.count
        self.tail = 1.0 - self.centre()

    def centre(self) -> Vector:
        point = np.zeros(self.size)
        point[self.heads] = 1.0
        return point

    def pattern(self) -> tuple[Indices, Indices]:
        own, all_rows = np.arange(self.size), np.arange(self.size + self.extra)
        first = self.size + self.groups.owners
        rows = np.concatenate([all_rows, own, own])
        return rows, np.concatenate([all_rows, first, first + self.degree])

    def _tail_dot(self, left: Vector, right: Vector) -> Vector:
        return self.groups.sum(left * right * self.tail)

    def _radius(self, point: Vector) -> Vector:
        """sqrt(t^2 - |u|^2), in factors so that it keeps its digits near the boundary."""
        head, length = point[self.heads], np.sqrt(self._tail_dot(point, point))
        radius: Vector = np.sqrt((head - length) * (head + length))
        return radius

    def _boost(self, w: Vector, point: Vector, sign: float) -> Vector:
        """The hyperbolic rotation that takes the centre to w, or with sign -1 its inverse."""
        inner, head = self._tail_dot(w, point), point[self.heads]
        moved: Vector = point + self.groups.spread(sign * head + inner / (1 + w[self.heads])) * w
        moved[self.heads] = w[self.heads] * head + sign * inner
        return moved

    def _w_times(self, point: Vector) -> Vector:
        product: Vector = self.eta * self._boost(self.w, point, 1.0)
        return product

    def _w_solve(self, point: Vector) -> Vector:
        quotient: Vector = self._boost(self.w, point, -1.0) / self.eta
        return quotient

    def scale(self, s: Vector, z: Vector) -> Vector:
        spread, heads = self.groups.spread, self.heads
        self.s, self.radii = s, (spread(self._radius(s)), spread(self._radius(z)))
        self.units = unit_s, unit_z = s / self.radii[0], z / self.radii[1]
        self.eta = np.sqrt(self.radii[0] / self.radii[1])
        twice_gamma = np.sqrt(2 + 2 * self.groups.sum(unit_s * unit_z))
        self.w = w = (unit_s - unit_z) / spread(twice_gamma)
        w[heads] = np.sqrt(1 + self._tail_dot(w, w))
        self.scaled = self._w_times(z)
        # H = eta^2 (D + uu' - vv') with D - vv' definite, so a wide cone stays sparse and the
        # Newton matrix quasi-definite.
        square = self.groups.sum(w * w)
        diagonal = self.tail.copy()
        diagonal[heads] = 0.5 / square
        u_head = np.sqrt(square - diagonal[heads])
        u = spread(2 * w[heads] / u_head) * w
        u[heads] = u_head
        v = spread(np.sqrt(2 + 1 / square) / u_head) * w * self.tail
        ones = np.ones(self.degree)
        return np.concatenate([self.eta**2 * diagonal, ones, -ones, self.eta * v, self.eta * u])

    def times(self, dz: Vector) -> Vector:
        return self._w_times(self._w_times(dz))

    def target(self, mu: float, predicted: Step | None) -> Vector:
        spread, heads, scaled = self.groups.spread, self.heads, self.scaled
        excess = np.zeros(self.size)
        if predicted is not None:
            ds, dz = self._w_solve(predicted[0]), self._w_times(predicted[1])
            excess = spread(ds[heads]) * dz + spread(dz[heads]) * ds
            excess[heads] = self.groups.sum(ds * dz)
        excess[heads] -= mu
        # Divide by the scaled point in the cone's Jordan algebra.
        determinant = (self.radii[0] * self.radii[1])[heads]
        head = (scaled[heads] * excess[heads] - self._tail_dot(scaled, excess)) / determinant
        quotient = (excess - spread(head) * scaled) / spread(scaled[heads])
        quotient[heads] = head
        target: Vector = self.s + self._w_times(quotient)
        return target

    def reach(self, ds: Vector, dz: Vector, limit: float) -> float:
        for unit, radius, change in zip(self.units, self.radii, (ds, dz), strict=True):
            seen = self._boost(unit, change, -1.0) / radius
            least = seen[self.heads] - np.sqrt(self._tail_dot(seen, seen))
            limit = reach_of(np.ones(self.degree), least, limit)
        return limit


class Product(Cone):
    """Cones end to end, after `equalities` rows on which s is zero and z is free."""

    def __init__(self, equalities: int, cones: Sequence[Cone]) -> None:
        ends = np.cumsum([equalities, *(cone.size for cone in cones)])
        self.parts = [(cone, slice(ends[k], ends[k + 1])) for k, cone in enumerate(cones)]
        self.size, self.zeros = int(ends[-1]), np.zeros(equalities)
        self.degree = sum(cone.degree for cone in cones)
        self.extra = sum(cone.extra for cone in cones)

    def centre(self) -> Vector:
        return np.concatenate([self.zeros, *(cone.centre() for cone, _ in self.parts)])

    def pattern(self) -> tuple[Indices, Indices]:
        rows, columns, spare = [], [], self.size
        for cone, run in self.parts:
            places = np.r_[run, spare : spare + cone.extra]
            own_rows, own_columns = cone.pattern()
            rows.append(places[own_rows])
            columns.append(places[own_columns])
            spare += cone.extra
        return np.concatenate(rows), np.concatenate(columns)

    def scale(self, s: Vector, z: Vector) -> Vector:
        return np.concatenate([cone.scale(s[run], z[run]) for cone, run in self.parts])

    def times(self, dz: Vector) -> Vector:
        return np.concatenate([self.zeros, *(cone.times(dz[run]) for cone, run in self.parts)])

    def target(self, mu: float, predicted: Step | None) -> Vector:
        targets = [
            cone.target(mu, None if predicted is None else (predicted[0][run], predicted[1][run]))
            for cone, run in self.parts
        ]
        return np.concatenate([self.zeros, *targets])

    def reach(self, ds: Vector, dz: Vector, limit: float) -> float:
        for cone, run in self.parts:
            limit = cone.reach(ds[run], dz[run], limit)
        return limit
