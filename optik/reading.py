"""`read`: the `Model` that a file stands for."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from optik.arrays import Sparse, Vector
from optik.files.contents import CONSTRAINT, RULE, VARIABLE, Contents
from optik.files.reading import read_contents
from optik.language.dimensions import Dimension
from optik.language.expression import Expression, Formula
from optik.language.functions import between, quad, stack, zero_or_at_least
from optik.language.variables import Variable
from optik.model import Model
from optik.tables.disk import PathLike


def read(path: PathLike) -> Model:
    """The model in an MPS, QPS or CPLEX LP file.

    Args:
        path: The file, which may be gzipped.

    Returns:
        A model with one variable `x`, labelled by the file's columns, and one constraint `row`.

    Examples:
        >>> import pathlib
        >>> _ = pathlib.Path("tiny.lp").write_text("min 2 a\\nst\\na >= 3\\nend\\n")
        >>> ok.read("tiny.lp").solve().objective
        6.0
    """
    return _as_model(read_contents(path))


def _as_model(contents: Contents) -> Model:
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
