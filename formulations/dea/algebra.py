"""The multiplier LP of one unit (Charnes, Cooper and Rhodes 1978; Banker, Charnes and Cooper 1984).

    input orientation:   maximise  u'y + u0   subject to  v'x = 1
    output orientation:  minimise  v'x - u0   subject to  u'y = 1
    and for all units:   Yu - Xv + u0 <= 0,   u, v >= 0

The envelopment form is its dual: the duals of the last rows are the weights of the unit's peers.
"""

from __future__ import annotations

import copy
from typing import NamedTuple, TypeAlias

import pandas as pd

from optik import Model, Parameter
from optik.extend import Indices, Vector

from .data import Units

INTERCEPT_BOUNDS = {
    "ccr": (0.0, 0.0),  # Constant returns to scale.
    "bcc": (None, None),  # Variable.
    "nirs": (None, 0.0),  # Non-increasing.
    "ndrs": (0.0, None),  # Non-decreasing.
}
ORIENTATIONS = ("input", "output")
WEIGHTS = ("input_weights", "output_weights", "intercept")
DATA = ("inputs", "outputs")
ROWS = ("normalisation", "frontier")
RIVALS = ("inputs of the rivals", "outputs of the rivals")
ALL = slice(None)

Table: TypeAlias = "pd.DataFrame | Parameter"


class Form(NamedTuple):
    """Which of the LPs is meant. The inverted frontier swaps the roles of inputs and outputs."""

    returns: str
    orientation: str
    inverted: bool = False


def declare(inputs: pd.Series, outputs: pd.Series, returns: str) -> Model:
    """A model with the weights, and with one unit's data as parameters."""
    model = Model("efficiency")
    model.variable("input_weights", inputs.index, lower=0)
    model.variable("output_weights", outputs.index, lower=0)
    model.variable("intercept")
    model.parameter("inputs", inputs)
    model.parameter("outputs", outputs)
    set_returns(model, returns)
    return model


def set_returns(model: Model, returns: str) -> None:
    """Returns to scale are a matter of the intercept's sign."""
    model["intercept"].lower, model["intercept"].upper = INTERCEPT_BOUNDS[returns]


def state(model: Model, X: Table, Y: Table, form: Form) -> None:
    """Add the objective and the rows, for a frontier of the units in the columns of X and Y."""
    v, u, u0 = (model[name] for name in WEIGHTS)
    x, y = (model[name] for name in DATA)
    if form.inverted:
        v, x, X, u, y, Y = u, y, Y, v, x, X

    if form.orientation == "input":
        model.maximize(u @ y + u0)
        model.require("normalisation", v @ x == 1)
    else:
        model.minimize(v @ x - u0)
        model.require("normalisation", u @ y == 1)
    model.require("frontier", u @ Y - v @ X + u0 <= 0)


def slack_model(units: Units, returns: str, largest: Vector) -> Model:
    """The dual of maximising the slacks at a point, each as a share of its column's `largest`.

    A floor under every weight takes the place of the normalisation. The `size` of the point is
    the sum of the weights of the peers that make it.
    """
    model, (X, Y) = declare(*units.one(0), returns), units.frames()
    v, u, u0 = (model[name] for name in WEIGHTS)
    x, y = (model[name] for name in DATA)
    v.lower, u.lower = 1 / largest[units.is_input], 1 / largest[~units.is_input]
    model.maximize(u @ y - v @ x + u0 * model.parameter("size", 1.0))
    model.require("frontier", u @ Y - v @ X + u0 <= 0)
    return model


def unit_model(rules: Model, units: Units, form: Form, rivals: Indices | slice = ALL) -> Model:
    """A copy of the rules, with the algebra stated for a frontier of the `rivals`."""
    model = copy.deepcopy(rules)
    state(model, *units.frames(rivals), form)
    return model


def table_model(rules: Model, units: Units, form: Form) -> Model:
    """The same for all the units, whose data are the parameters `RIVALS` and so can be replaced."""
    model = copy.deepcopy(rules)
    X, Y = map(model.parameter, RIVALS, units.frames())
    state(model, X, Y, form)
    return model


def set_unit(model: Model, units: Units, position: int) -> None:
    """Make the model that of one unit."""
    for name, values in zip(DATA, units.one(position), strict=True):
        model[name].value = values
