"""Write an optimisation model once, solve it with any solver, and get a checked answer."""

from typing import TYPE_CHECKING

from optik.exports import on_first_use
from optik.version import __version__ as __version__

if TYPE_CHECKING:
    from optik.certificates.certificate import Certificate
    from optik.crosscheck.agreement import CrossCheck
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
    from optik.reading import read
    from optik.solution import Solution
    from optik.sweeps.sweep import sweep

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
    "reading": "read",
    "paths.path": "Path",
    "sweeps.sweep": "sweep",
    "crosscheck.agreement": "CrossCheck",
    "solution": "Solution",
}
__getattr__, __dir__ = on_first_use(globals(), _HOMES)
