"""`Data`: what tables and arrays are both read into."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Indices, Sparse

from .columns import check_totals
from .process import Step


class Data(NamedTuple):
    """A step for each of the `periods`, or one for all if the data names none."""

    steps: list[Step]
    periods: pd.Index | None
    states: pd.Index
    actions: pd.Index
    ends: Indices
    """The states that the last step leads to."""
    sign: float


def stochastic(moves: Sparse, where: Callable[[int], str]) -> Sparse:
    """The matrix itself, once its rows are probabilities, scaled to add up to exactly one."""
    if moves.nnz and not moves.data.min() >= 0:
        entry = int(moves.data.argmin())
        row = int(np.searchsorted(moves.indptr, entry, side="right")) - 1
        raise DataError(
            f"A probability of {where(row)} is {moves.data[entry]:g}. It must be 0 to 1."
        )
    totals = moves @ np.ones(moves.shape[1])
    if not 1 - 1e-14 <= totals.min() <= totals.max() <= 1 + 1e-14:
        check_totals(totals, where)
        moves.data /= np.repeat(totals, np.diff(moves.indptr))
    return moves
