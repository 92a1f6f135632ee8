"""`Model.trace`: check the request, find a backend that can trace it, and wrap its segments."""

from __future__ import annotations

import math
import numbers
import time
from functools import cache
from typing import Any, cast

from optik.errors import DataError, ModelError, SolverError, UnsupportedError
from optik.interrupts import Interruptible
from optik.language.statement import Statement
from optik.language.variables import Parameter
from optik.paths.affinity import fault
from optik.paths.parametric import ParametricModel
from optik.paths.path import Path
from optik.paths.segments import Tracer
from optik.problem.features import Obstacle
from optik.problem.problem import Problem
from optik.solving import registry
from optik.solving.runner import Runner
from optik.solving.settings import settings_for

ADVICE = "Use optik.sweep to solve the model at chosen values instead."


def trace(
    statement: Statement,
    parameter: Parameter,
    low: float,
    high: float,
    solver: str = "auto",
    time_limit: float | None = None,
) -> Path:
    """The solution of the model for every value of the parameter from `low` to `high`."""
    began, settings = time.monotonic(), settings_for(time_limit)
    _check_parameter(statement, parameter)
    low, high = _checked_range(low, high)
    refusal = f"The path of '{statement.owner.name}' in '{parameter.name}' cannot be traced exactly"
    reason = fault(statement, parameter._node)
    if reason is not None:
        raise UnsupportedError(f"{refusal}: {reason}. {ADVICE}")
    parametric, reasons = ParametricModel(statement, parameter._node, low, high), []
    with Interruptible():
        for name in _tracers(solver, parametric.base.problem):
            runner = Runner(name)
            backend, features = runner.backend, runner.backend.accepts(parametric.base.problem)
            try:
                family = parametric.family(features)
                objection = backend.refusal(family.problem)
                if objection is not None:
                    raise Obstacle(objection)
                settings = settings.extended(runner.prepare())
                segments = parametric.miscompiled() or cast(Tracer, backend).trace(family, settings)
            except UnsupportedError as error:
                text = parametric.base.described(error) if isinstance(error, Obstacle) else error
                reasons.append(f"with {name}, {text}")
            else:
                return Path(parametric, family, runner, segments, time.monotonic() - began)
    raise UnsupportedError(f"{refusal}: {'; '.join(reasons) or 'no solver traces'}. {ADVICE}")


def _check_parameter(statement: Statement, parameter: Any) -> None:
    name = statement.owner.name
    if not isinstance(parameter, Parameter):
        raise ModelError(
            f"A path is traced in a parameter, not in {parameter!r}. Pass what Model.parameter "
            "returned, or its name."
        )
    if not any(own is parameter for own in statement.parameters):
        raise ModelError(f"'{parameter.name}' is a parameter of another model than '{name}'.")
    if parameter.size != 1:
        raise ModelError(
            f"'{parameter.name}' has {parameter.size:,} elements, and a path follows one number. "
            "Write it as base + t * direction with a scalar parameter t, and trace t."
        )
    if not statement.columns.parts:
        raise ModelError(f"The model '{name}' has no variables, so it has no path.")


def _checked_range(low: Any, high: Any) -> tuple[float, float]:
    for name, end in ("low", low), ("high", high):
        if not isinstance(end, numbers.Real) or math.isnan(end):
            raise DataError(f"{name} must be a number, not {end!r}. For no end, use math.inf.")
    if low > high or low == math.inf or high == -math.inf:
        raise DataError(f"The range from {low} to {high} holds no number. Put the lower end first.")
    return float(low), float(high)


def _tracers(solver: str, problem: Problem) -> list[str]:
    """The backends to try. One that does not offer itself for a single solve comes last."""
    named = solver not in registry.CHOOSERS
    if named and isinstance(registry.create(solver), Tracer):
        return [solver]
    own = registry.registered()
    able = [n for n in registry.names() if (hasattr(own[n], "trace") if n in own else _traces(n))]
    backends = {name: registry.backend_named(name) for name in able}
    ranks = {
        name: backend.rank(problem)
        for name, backend in backends.items()
        if not backend.missing() and (backend.reference or solver != "reference")
    }
    if named:
        raise UnsupportedError(f"{solver} cannot trace a path. These can: {', '.join(ranks)}.")
    return sorted(ranks, key=lambda name: (ranks[name] is None, ranks[name]))


@cache
def _traces(installed: str) -> bool:
    try:
        return isinstance(registry.backend_named(installed), Tracer)
    except SolverError:  # A backend that is broken does not stop the others.
        return False
