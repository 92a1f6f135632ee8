"""How a problem with a known answer is declared, and built in any units."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

import optik as ok

inf = math.inf


def vector(*numbers):
    return np.array(numbers, dtype=float)


@dataclass(frozen=True)
class Units:
    """Factors on the continuous variables, the rows and the objective. A negative one maximises."""

    data: float = 1.0
    rows: float = 1.0
    objective: float = 1.0


class Builder:
    """States a problem in natural units, and makes a model of it in the given ones."""

    def __init__(self, units):
        self.model, self.units, self.x = ok.Model(), units, None

    def variable(self, size, lower=-inf, upper=inf, integer=False, start=None):
        factor = np.where(np.broadcast_to(integer, size), 1.0, self.units.data)
        start = None if start is None else start * factor
        stored = self.model.variable(
            "x", size, lower=lower * factor, upper=upper * factor, integer=integer, start=start
        )
        self.x = stored / factor
        return self.x

    def require(self, name, lower, body, upper):
        factor = self.units.rows * self.units.data
        self.model.require(name, ok.between(lower * factor, body * factor, upper * factor))

    def minimize(self, objective):
        factor = self.units.objective
        (self.model.minimize if factor > 0 else self.model.maximize)(objective * factor)


@dataclass(frozen=True)
class Case:
    """`values` is None where the optimum is not unique, and `duals` holds those that are."""

    name: str
    kind: str
    state: Callable
    objective: float | None = None
    values: tuple | None = None
    duals: dict = field(default_factory=dict)
    status: str = "optimal"

    def built(self, units):
        builder = Builder(units)
        self.state(builder)
        return builder


CASES = []


def case(kind, objective=None, values=None, status="optimal", **duals):
    def add(state):
        CASES.append(Case(state.__name__, kind, state, objective, values, duals, status))

    return add
