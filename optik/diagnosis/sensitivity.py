"""What if the data changed: ranges for an LP, and the derivative by any parameter."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optik.arrays import Vector
from optik.diagnosis.envelope import parameter_derivative
from optik.diagnosis.ranging import Optimum
from optik.errors import ModelError, NoSolutionError, UnsupportedError
from optik.language.dimensions import labelled, product_index
from optik.language.variables import Parameter, Variable
from optik.solving.solution import Solution


def cost_ranges(solution: Solution, variable: Any) -> pd.DataFrame:
    """A row per element: the solution stays optimal while its `cost` is from `low` to `high`."""
    variable = solution._part(variable) if isinstance(variable, str) else variable
    statement, optimum = solution._instance.statement, _optimum(solution)
    if not isinstance(variable, Variable) or variable not in statement.columns.spans:
        raise ModelError(f"{variable!r} is not a variable of the model that was solved.")
    span = statement.columns.spans[variable]
    cost, (low, high, exact) = optimum.problem.cost[span], optimum.cost_ranges(span)
    if statement.sign < 0:
        cost, low, high = -cost, -high, -low
    return _frame(variable, "cost", cost, low, high, exact)


def rhs_ranges(solution: Solution, constraint: Any) -> pd.DataFrame:
    """A row per element: the duals stay the same while its `rhs` is from `low` to `high`."""
    constraint, span = solution._rows(constraint)
    optimum = _optimum(solution)
    return _frame(constraint, "rhs", optimum.sides[span], *optimum.side_ranges(span))


def derivative(solution: Solution, parameter: Any) -> Any:
    """The derivative of the optimal objective by each element of a parameter, labelled."""
    parameter = solution._part(parameter) if isinstance(parameter, str) else parameter
    if not isinstance(parameter, Parameter) or parameter._node not in solution._instance.parameters:
        raise ModelError(
            f"{parameter!r} is not a parameter of the model that was solved. For a right-hand "
            "side use solution.dual, and for a bound solution.reduced_cost."
        )
    _require_optimum(solution, "derivatives")
    return labelled(
        parameter_derivative(solution, parameter._node), parameter._axes, parameter.name
    )


def _require_optimum(solution: Solution, what: str) -> None:
    solution._findings()
    if solution.status == "feasible":
        raise NoSolutionError(
            f"This solution has no {what}: the solve stopped short of an optimum."
        )


def _optimum(solution: Solution) -> Optimum:
    problem = solution._instance.problem
    if problem.is_discrete or not problem.is_linear:
        reason = "has discrete choices" if problem.is_discrete else "is not linear as written"
        raise UnsupportedError(
            f"Ranges are defined for linear programs, and this model {reason}. Make the number a "
            "parameter, and use solution.derivative, Model.trace or optik.sweep."
        )
    _require_optimum(solution, "ranges")
    findings = solution._with_duals()
    assert findings.duals is not None
    return Optimum(problem, findings.evaluation.point, findings.duals)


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
