"""`Model.trace`: check the request, find a backend that can trace it, and wrap its segments."""

from __future__ import annotations

import math
import numbers
import time
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, cast

from optik.errors import DataError, ModelError, SolverError, UnsupportedError
from optik.language.statement import Statement
from optik.language.variables import Parameter
from optik.lowering.draft import Obstacle
from optik.paths.affinity import fault
from optik.paths.path import Path
from optik.paths.scope import Scope
from optik.paths.segments import Tracer
from optik.problem.problem import Problem
from optik.solving import registry
from optik.solving.driver import described, settings_for
from optik.solving.interrupts import Interruptible
from optik.solving.runner import Runner

if TYPE_CHECKING:
    from optik.model import Model

ADVICE = "Use optik.sweep to solve the model at chosen values instead."


def trace(
    model: Model,
    parameter: Parameter,
    low: float,
    high: float,
    solver: str = "auto",
    time_limit: float | None = None,
) -> Path:
    """The solution of the model for every value of the parameter from `low` to `high`."""
    began, settings = time.monotonic(), settings_for(time_limit)
    statement = _frozen(model, parameter)
    low, high = _checked_range(low, high)
    refusal = f"The path of '{model.name}' in '{parameter.name}' cannot be traced exactly"
    reason = fault(statement, parameter._node)
    if reason is not None:
        raise UnsupportedError(f"{refusal}: {reason}. {ADVICE}")
    scope, reasons = Scope(statement, parameter._node, low, high), []
    with Interruptible():
        for name in _tracers(solver, scope.base.problem):
            runner = Runner(name)
            backend, features = runner.backend, runner.backend.accepts(scope.base.problem)
            try:
                family = scope.family(features)
                objection = backend.refusal(family.problem)
                if objection is not None:
                    raise Obstacle(objection)
                settings = replace(settings, deadline=settings.deadline + runner.prepare())
                segments = cast(Tracer, backend).trace(family, settings)
            except UnsupportedError as error:
                text = described(scope.base, error) if isinstance(error, Obstacle) else error
                reasons.append(f"with {name}, {text}")
            else:
                return Path(scope, family, runner, segments, time.monotonic() - began)
    raise UnsupportedError(f"{refusal}: {'; '.join(reasons) or 'no solver traces'}. {ADVICE}")


def _frozen(model: Model, parameter: Any) -> Statement:
    if not isinstance(parameter, Parameter):
        raise ModelError(
            f"A path is traced in a parameter, not in {parameter!r}. Pass what Model.parameter "
            "returned, or its name."
        )
    if model.parameters.get(parameter.name) is not parameter:
        raise ModelError(f"'{parameter.name}' is a parameter of another model than '{model.name}'.")
    if parameter.size != 1:
        raise ModelError(
            f"'{parameter.name}' has {parameter.size:,} elements, and a path follows one number. "
            "Write it as base + t * direction with a scalar parameter t, and trace t."
        )
    if not model.variables:
        raise ModelError(f"The model '{model.name}' has no variables, so it has no path.")
    return Statement(model._owner, list(model._owner.parts.values()), model.objective, model._sign)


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
    backends = {name: registry.declared(name) for name in able}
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
        return isinstance(registry.declared(installed), Tracer)
    except SolverError:  # A backend that is broken does not stop the others.
        return False
