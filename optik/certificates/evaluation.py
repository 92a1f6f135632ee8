"""A model as written, evaluated at one point: feasibility, and the Lagrangian of given duals."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from optik.arrays import Vector
from optik.certificates.certificate import Residual, worst_residual
from optik.certificates.floors import largest_scale, least_real, variable_floors
from optik.language.instance import Instance
from optik.language.nodes import Node
from optik.language.tape import NodeValues, Tape

TINY = 1e-300
ONE = np.ones(1)
# Inside a square, a variable counts as at most this many times the largest size in the data. A
# solver that runs away could otherwise make the terms so large that any error passed beside them.
PLAUSIBLE = 100.0


class Lagrangian(NamedTuple):
    """The gradient of `weight * objective - duals @ rows`, and what is needed to judge it."""

    gradient: Vector
    sizes: Vector
    slack: float
    """How far below the functions their tangent planes lie at this point, weighted."""


class Evaluation:
    """Every node's value and size at `point`. With `floored`, no variable counts as size zero."""

    def __init__(self, instance: Instance, point: Vector, *, floored: bool = False) -> None:
        self.instance, self.point, self.floored = instance, point, floored
        self.statement = statement = instance.statement
        sizes = np.abs(point)
        if floored:
            self.floors = variable_floors(instance.problem, point)
            # An integer has been rounded, so it carries no noise for a floor to excuse.
            sizes = sizes + np.where(statement.integer, 0.0, self.floors)
        self.values, self.sizes = statement.tape.forward(point, instance.parameters, sizes)
        self._tame = self.sizes
        if statement.tape.nonlinear and sizes.max() > PLAUSIBLE:
            # Without the problem, the least that this could be makes the strictest check.
            self._largest = largest_scale(instance.problem) if instance.compiled else 1.0
            if sizes.max() > PLAUSIBLE * self._largest:
                tamed = sizes.clip(max=PLAUSIBLE * self._largest)
                # Linear rows have no use for these sizes, and may be most of the model.
                curved = Tape([statement.objective, *statement.tape.nonlinear])
                self._tame = curved.forward(point, instance.parameters, tamed)[1]
        self.objective = float(self.values[statement.objective][0])
        self.lower, self.upper = self.values[statement.lower], self.values[statement.upper]
        self.above = self.values[statement.body] - statement.row_lower
        self.below = statement.row_upper - self.values[statement.body]
        self.over, self.under = point - self.lower, self.upper - point
        self.edge_prices: NodeValues = {}
        """The multipliers of u >= 0, for the arguments u that their functions keep so."""
        self.objective_floor = TINY
        if floored:
            self.objective_floor += least_real(self.objective_gradient_sizes * self.floors)
        self.objective_size = self._objective_size()
        """The size of the objective's terms. Its constant is left out, so it can hide no gap."""

    def feasibility(self) -> list[Residual]:
        """The rows, the zero-or-at-least rules, and the domains of the functions."""
        statement = self.statement
        # At a row that is missed by a little, its side is as large as its value.
        sizes = self.sizes[statement.body] + np.abs(self.values[statement.body])
        errors = np.minimum(self.above, self.below) / (-TINY - sizes)
        rows = worst_residual("feasibility", errors, statement.rows.name)
        residuals = [rows._replace(value=1.0) if 1 < rows.value < np.inf else rows]
        if statement.rules.count:
            value, least = self.values[statement.rule_body], self.values[statement.rule_minimum]
            errors = np.minimum(abs(value), least - value) / (
                self.sizes[statement.rule_body] + least + TINY
            )
            residuals.append(worst_residual("zero or at least", errors, statement.rules.name))
        if not statement.tape.nonlinear:
            return residuals
        domains = [
            worst_residual(
                "domain",
                -self.values[node.children[0]] / (self.sizes[node.children[0]] + TINY),
                node.name,
            )
            for node in statement.tape.nonlinear
            if node.function.needs_nonnegative
        ]
        return residuals + ([max(domains, key=lambda residual: residual.value)] if domains else [])

    def precision(self) -> list[Residual]:
        """Far beyond the data, rounding in the objective's terms may leave it no true digits."""
        if self._tame is self.sizes:
            return []
        statement = self.statement
        if np.abs(self.point).max() <= PLAUSIBLE**2 * self._largest:
            return []
        value = abs(statement.sign * self.objective - self.instance.offset) + self.objective_floor
        rounding = 1e-16 * float(self.sizes[statement.objective][0])
        farthest = int(np.abs(self.point).argmax())
        return [Residual("precision", rounding / value, statement.columns.name, farthest)]

    @cached_property
    def objective_gradient_sizes(self) -> Vector:
        """The size of the terms in each derivative of the objective."""
        tape, seeds = self.statement.tape, [(self.statement.objective, ONE)]
        sizes = tape.backward(seeds, self.sizes, self._slope_sizes(self._own_slopes), sized=True)
        return np.nan_to_num(tape.by_column(sizes, len(self.point)), nan=0.0, posinf=0.0)

    def _objective_size(self) -> float:
        own = Evaluation(self.instance, self.point) if self.floored else self
        root, offset = self.statement.objective, self.instance.offset
        value = abs(self.statement.sign * self.objective - offset)
        size = float(min(own.sizes[root][0], own._tame[root][0] + value)) - abs(offset)
        return max(size, 0.0) + self.objective_floor + 1e-9 * abs(offset)

    def gap_size(self) -> float:
        """Terms that cancel count a tenth, so that the objective itself mostly has six digits."""
        value = abs(self.statement.sign * self.objective - self.instance.offset)
        return min(value + 0.1 * self.objective_size + self.objective_floor, self.objective_size)

    def priced_rows(self, duals: Vector) -> tuple[Vector, Vector]:
        """The duals, and each row's distance from the side that its dual belongs to.

        A dual whose sign would need a side that the row does not have becomes zero.
        """
        distance = np.where(duals > 0, self.above, self.below)
        sided = np.isfinite(distance)
        if np.count_nonzero(sided) == len(sided):
            return duals, distance
        return np.where(sided, duals, 0.0), np.where(sided, distance, 0.0)

    def room(self, gradient: Vector) -> Vector:
        """How far each variable could move against its gradient."""
        return np.where(gradient > 0, self.over, self.under)

    def lagrangian(
        self, weight: float, duals: Vector, dual_sizes: Vector, suggested: Vector | None
    ) -> Lagrangian:
        """One backward pass for the gradient, and one for the size of its terms."""
        statement, tape, count = self.statement, self.statement.tape, len(self.point)
        slopes, distances = self.tangents(suggested)
        seeds = [(statement.objective, np.array([weight])), (statement.body, -duals)]
        adjoints = tape.backward(seeds + self.edge_seeds, self.values, slopes)
        seeds = [(statement.objective, ONE if weight else 0 * ONE), (statement.body, dual_sizes)]
        seeds += self.edge_prices.items()
        sizes = tape.backward(seeds, self.sizes, self._slope_sizes(slopes), sized=True)
        slack = sum(
            float(np.where(adjoints[node] == 0, 0.0, np.abs(adjoints[node]) * distance).sum())
            for node, distance in distances.items()
            if node in adjoints
        )
        slack += sum(float(own @ abs(self.values[node])) for node, own in self.edge_prices.items())
        return Lagrangian(tape.by_column(adjoints, count), tape.by_column(sizes, count), slack)

    @property
    def edge_seeds(self) -> list[tuple[Node, Vector]]:
        """The part of the Lagrangian that belongs to the edges of domains."""
        return [(node, -prices) for node, prices in self.edge_prices.items()]

    @cached_property
    def _own_slopes(self) -> NodeValues:
        return {
            node: node.function.rounded_slopes(
                self.values[node.children[0]], self._tame[node.children[0]], node.groups
            )
            for node in self.statement.tape.nonlinear
        }

    def tangents(self, suggested: Vector | None) -> tuple[NodeValues, NodeValues]:
        """The slopes of a tangent plane to each nonlinear node, and its distance at this point."""
        if suggested is None:
            return (self._own_slopes if self.statement.tape.nonlinear else {}), {}
        slopes, distances = dict(self._own_slopes), NodeValues()
        for node in self.statement.tape.nonlinear:
            own = suggested[self.instance.slots[node]]
            if not np.isnan(own).all():
                own = np.where(np.isnan(own), slopes[node], own)
                argument = self.values[node.children[0]]
                slopes[node], distances[node] = node.function.support(argument, node.groups, own)
        return slopes, distances

    def _slope_sizes(self, slopes: NodeValues) -> NodeValues:
        return {
            node: np.maximum(
                node.function.slope_sizes(slopes[node], self._tame[node.children[0]]),
                np.abs(slopes[node]),
            )
            for node in self.statement.tape.nonlinear
        }
