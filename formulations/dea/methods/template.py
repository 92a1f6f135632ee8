"""Reading every unit's LP off the model, so that the algebra is stated nowhere else."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optik import Model
from optik.extend import Vector

from ..algebra import DATA, Form, state
from ..data import Units
from .family import Family


@dataclass(frozen=True, eq=False)
class Template:
    """A unit's cost, normalisation and frontier row, each as `[1, data] @ map`, and the rules."""

    cost: Vector
    norm: Vector
    row: Vector
    rules: Vector
    sides: Vector
    lower: Vector
    upper: Vector

    def family(self, units: Units, *, leave_out: bool = False) -> Family:
        """The LPs of these units."""
        data = np.column_stack([np.ones(len(units)), units.values])
        return Family(
            costs=data @ self.cost,
            norms=data @ self.norm,
            rows=np.vstack([data @ self.row, self.rules]),
            sides=np.concatenate([np.zeros(len(units)), self.sides]),
            lower=self.lower,
            upper=self.upper,
            unit_count=len(units),
            leave_out=leave_out,
        )


def is_common(rules: Model) -> bool:
    """Whether the rules are linear and the same for every unit, as a `Family` needs."""
    instance = rules._instance()
    used = {node.name for node in instance.statement.tape.parameters}
    return instance.problem.is_linear and not instance.problem.has_integers and not used & {*DATA}


def read_template(model: Model, units: Units, form: Form) -> Template:
    """State the algebra in a model that has only its rules so far, and read what it compiles to.

    It is affine in a unit's data, so a unit of zeros and one unit per column reveal all of it.
    """
    width = units.values.shape[1]
    probes = Units(pd.RangeIndex(width + 1), units.inputs, units.outputs, np.eye(width + 1)[:, 1:])
    first = model._instance().problem.row_count
    state(model, *probes.frames(), form)
    costs, norms = [], []
    for position in range(len(probes)):
        set_unit(model, probes, position)
        problem = model._instance().problem
        matrix = problem.matrix.toarray()
        costs.append(-problem.cost)
        norms.append(matrix[first])
    rules = np.vstack([matrix[:first], -matrix[:first]])
    sides = np.concatenate([problem.row_upper[:first], -problem.row_lower[:first]])
    return Template(
        _affine(np.array(costs)),
        _affine(np.array(norms)),
        _affine(matrix[first + 1 :]),
        rules[np.isfinite(sides)],
        sides[np.isfinite(sides)],
        problem.lower,
        problem.upper,
    )


def set_unit(model: Model, units: Units, position: int) -> None:
    """Make the model that of one unit."""
    for name, values in zip(DATA, units.one(position), strict=True):
        model[name].value = values


def _affine(probed: Vector) -> Vector:
    return np.vstack([probed[0], probed[1:] - probed[0]])
