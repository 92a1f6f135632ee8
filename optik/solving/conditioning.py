"""A warning for coefficients so far apart that solvers may lose the small ones."""

from __future__ import annotations

import inspect
import warnings

import numpy as np

from optik.arrays import Indices
from optik.errors import OptikWarning
from optik.language.instance import Instance
from optik.wording import joined_up

# The margin keeps 1e-3 beside 1e6, which is nine orders exactly, from warning by rounding.
WIDEST = 1e9 * (1 + 1e-12)
MOST_NAMED = 3


def warn_of_spread(instance: Instance) -> None:
    """Warn, naming the rows, if the coefficients span more than nine orders of magnitude."""
    matrix = instance.problem.matrix
    if not matrix.nnz:
        return
    sizes = np.abs(matrix.data)
    least, most = float(sizes.min()), float(sizes.max())
    least = least or float(sizes.min(where=sizes > 0, initial=most))
    if most <= WIDEST * least:
        return
    # The rows at fault are those beyond the range that fits round the typical coefficient.
    middle = float(np.median(sizes[sizes > 0]))
    small = np.flatnonzero((sizes > 0) & (sizes <= max(least, middle / WIDEST**0.5)))
    large = np.flatnonzero(sizes >= min(most, middle * WIDEST**0.5))
    warnings.warn(
        f"The coefficients span {np.log10(most) - np.log10(least):.1f} orders of magnitude, from "
        f"{least:.3g} in {_rows(instance, small[np.argsort(sizes[small], kind='stable')])} to "
        f"{most:.3g} in {_rows(instance, large[np.argsort(-sizes[large], kind='stable')])}. Beyond "
        "nine, solvers may lose the small ones. Change the units, or drop what is negligible.",
        OptikWarning,
        stacklevel=_level_of_user(),
    )


def _rows(instance: Instance, entries: Indices) -> str:
    """The row of the first entry, and then the rows of the others."""
    owners = np.searchsorted(instance.problem.matrix.indptr, entries, side="right") - 1
    rows = owners[np.sort(np.unique(owners, return_index=True)[1])]
    first, *others = (instance.statement.rows.name(row) for row in rows[: MOST_NAMED + 1])
    return f"{first} (also {joined_up(others, len(rows) - 1)})" if others else first


def _level_of_user() -> int:
    """The `stacklevel` of the first caller outside optik."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__name__", "").startswith("optik."):
        frame, level = frame.f_back, level + 1
    return level
