"""What if the data changed: the ranges of an LP's costs and right-hand sides, as tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optik.arrays import Vector
from optik.diagnosis.ranging import Optimum
from optik.errors import UnsupportedError
from optik.language.constraints import Constraint
from optik.language.dimensions import product_index
from optik.language.statement import Statement
from optik.language.variables import Variable
from optik.problem.problem import Problem


def require_linear(problem: Problem) -> None:
    """Refuse a problem that has no ranges."""
    if problem.is_discrete or not problem.is_linear:
        reason = "has discrete choices" if problem.is_discrete else "is not linear as written"
        raise UnsupportedError(
            f"Ranges are defined for linear programs, and this model {reason}. Make the number a "
            "parameter, and use solution.derivative, Model.trace or optik.sweep."
        )


def cost_ranges(statement: Statement, optimum: Optimum, variable: Variable) -> pd.DataFrame:
    """A row per element: the solution stays optimal while its `cost` is from `low` to `high`."""
    span = statement.columns.spans[variable]
    cost, (low, high, exact) = optimum.problem.cost[span], optimum.cost_ranges(span)
    if statement.sign < 0:
        cost, low, high = -cost, -high, -low
    return _frame(variable, "cost", cost, low, high, exact)


def rhs_ranges(statement: Statement, optimum: Optimum, constraint: Constraint) -> pd.DataFrame:
    """A row per element: the duals stay the same while its `rhs` is from `low` to `high`."""
    span = statement.rows.spans[constraint]
    return _frame(constraint, "rhs", optimum.sides[span], *optimum.side_ranges(span))


def _frame(
    part: Any, title: str, now: Vector, low: Vector, high: Vector, exact: bool
) -> pd.DataFrame:
    index = product_index(part._axes) if part._axes else pd.Index([part.name])
    columns = {
        title: now + 0.0,
        "low": np.minimum(low, now) + 0.0,
        "high": np.maximum(high, now) + 0.0,
    }
    return pd.DataFrame({**columns, "widest": exact}, index=index)
