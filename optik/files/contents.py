"""What every model file holds, whatever its format, and the `Model` that it stands for."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from optik.arrays import Mask, Sparse, Vector
from optik.language.dimensions import Dimension
from optik.language.expression import Expression, Formula
from optik.language.functions import between, quad, stack, zero_or_at_least
from optik.language.variables import Variable
from optik.model import Model
from optik.tables.disk import PathLike

# The parts of a model that was read from a file.
VARIABLE, CONSTRAINT, RULE = "x", "row", "semicontinuous"


@dataclass(eq=False)
class Contents:
    """Optimise `x'Hx / 2 + cost'x + offset` with `row_lower <= matrix @ x + x'Qx <= row_upper`.

    `hessian` and each Q in `quadratic_rows` are symmetric, in coordinate form. A `semicontinuous`
    column may be zero as well as within its bounds.
    """

    name: str
    maximize: bool
    columns: list[str]
    rows: list[str]
    cost: Vector
    offset: float
    matrix: Sparse
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    integer: Mask
    semicontinuous: Mask
    hessian: Sparse | None = None
    quadratic_rows: dict[int, Sparse] = field(default_factory=dict)


def as_model(contents: Contents) -> Model:
    """One variable labelled by the columns' names, and one constraint labelled by the rows'."""
    model = Model(contents.name)
    semi, lower, upper = contents.semicontinuous, contents.lower, contents.upper
    x = model.variable(
        VARIABLE,
        pd.Index(contents.columns, name="column"),
        lower=_one_if_alike(np.where(semi, np.minimum(lower, 0), lower)),
        upper=_one_if_alike(np.where(semi, np.maximum(upper, 0), upper)),
        integer=contents.integer if contents.integer.any() else False,
    )
    if contents.rows:
        body = _body(contents, x)
        low = pd.Series(contents.row_lower, body.indexes[0], name="lower")
        high = pd.Series(contents.row_upper, body.indexes[0], name="upper")
        model.require(CONSTRAINT, between(low, body, high))
    gapped = np.flatnonzero(semi & ((lower > 0) | (upper < 0)))
    if len(gapped):
        chosen, least = x.isel(column=gapped), np.maximum(lower, -upper)[gapped]
        if (lower[gapped] <= 0).any():
            chosen = chosen * np.where(lower[gapped] > 0, 1.0, -1.0)
        model.require(RULE, zero_or_at_least(chosen, least))
    (model.maximize if contents.maximize else model.minimize)(_objective(contents, x))
    return model


def _one_if_alike(values: Vector) -> Any:
    """A bound that all columns share prints as its number."""
    return float(values[0]) if (values == values[0]).all() else values


def _body(contents: Contents, x: Variable) -> Expression:
    body, text = contents.matrix @ x, "A @ x"
    if contents.quadratic_rows:
        rows, count = list(contents.quadratic_rows), len(contents.quadratic_rows)
        shape = len(contents.rows), count
        placement = sparse.csr_array((np.ones(count), (rows, np.arange(count))), shape=shape)
        forms = stack([_form(x, matrix) for matrix in contents.quadratic_rows.values()])
        body, text = body + placement @ forms, "A @ x + quad(x, Q)"
    return Formula(body._node, (Dimension(pd.Index(contents.rows, name="row")),), text)


def _objective(contents: Contents, x: Variable) -> Expression:
    objective: Expression = x @ pd.Series(contents.cost, x.indexes[0], name="cost")
    if contents.hessian is not None:
        objective = objective + 0.5 * _form(x, contents.hessian)
    return objective + contents.offset if contents.offset else objective


def _form(x: Variable, matrix: Sparse) -> Expression:
    """x'Qx over only the columns that Q touches, so that many small forms stay small."""
    used, places = np.unique(np.concatenate([matrix.row, matrix.col]), return_inverse=True)
    small = sparse.csr_array((matrix.data, tuple(places.reshape(2, -1))), shape=(len(used),) * 2)
    part = x if len(used) == x.size else x.isel(column=used)
    return quad(Formula(part._node, part._axes, "x"), small)


def ending_of(path: PathLike) -> str:
    """The ending that names a file's format, in lower case and before any .gz."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix
