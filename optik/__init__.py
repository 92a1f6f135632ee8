"""Write an optimisation model once, solve it with any solver, and get a checked answer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optik.certificates.certificate import Certificate
    from optik.diagnosis.conflicts import Conflict
    from optik.errors import (
        DataError,
        LimitError,
        ModelError,
        NoSolutionError,
        OptikError,
        OptikWarning,
        SolverError,
        UnsupportedError,
    )
    from optik.files.reading import read
    from optik.language.constraints import Constraint
    from optik.language.expression import Expression
    from optik.language.functions import (
        abs,
        between,
        count_nonzero,
        exp,
        log,
        max,
        maximum,
        min,
        minimum,
        norm,
        quad,
        sqrt,
        stack,
        sum_squares,
        zero_or_at_least,
    )
    from optik.language.variables import Parameter, Variable
    from optik.limiting import limits
    from optik.model import Model
    from optik.paths.path import Path
    from optik.solving.crosscheck import CrossCheck
    from optik.solving.solution import Solution
    from optik.sweeps.sweep import sweep

__version__ = "0.1.0"

__all__ = [
    "Certificate",
    "Conflict",
    "Constraint",
    "CrossCheck",
    "DataError",
    "Expression",
    "LimitError",
    "Model",
    "ModelError",
    "NoSolutionError",
    "OptikError",
    "OptikWarning",
    "Parameter",
    "Path",
    "Solution",
    "SolverError",
    "UnsupportedError",
    "Variable",
    "abs",
    "between",
    "count_nonzero",
    "exp",
    "limits",
    "log",
    "max",
    "maximum",
    "min",
    "minimum",
    "norm",
    "quad",
    "read",
    "sqrt",
    "stack",
    "sum_squares",
    "sweep",
    "zero_or_at_least",
]

# Each name is loaded on first use, so that `optik --help` needs neither pandas nor SciPy.
_HOMES = {
    "certificates.certificate": "Certificate",
    "errors": "DataError LimitError ModelError NoSolutionError OptikError OptikWarning SolverError "
    "UnsupportedError",
    "language.constraints": "Constraint",
    "language.expression": "Expression",
    "language.functions": "abs between count_nonzero exp log max maximum min minimum norm quad "
    "sqrt stack sum_squares zero_or_at_least",
    "language.variables": "Parameter Variable",
    "limiting": "limits",
    "model": "Model",
    "diagnosis.conflicts": "Conflict",
    "files.reading": "read",
    "paths.path": "Path",
    "sweeps.sweep": "sweep",
    "solving.crosscheck": "CrossCheck",
    "solving.solution": "Solution",
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            globals()[name] = value = getattr(import_module(f"optik.{home}"), name)
            return value
    raise AttributeError(f"module 'optik' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
