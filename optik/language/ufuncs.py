"""NumPy's ufuncs on expressions: `array + x`, `np.exp(x)` and the like."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from optik.errors import ModelError
from optik.functions.exponential import Exponential
from optik.functions.logarithm import Logarithm
from optik.language.arithmetic import applied
from optik.language.grouping import side_by_side
from optik.language.roots import square_root

_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "matmul": operator.matmul,
    "negative": operator.neg,
    "less_equal": operator.le,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "less": operator.lt,
    "greater": operator.gt,
    "not_equal": operator.ne,
    "square": lambda x: x**2,
    "absolute": abs,
    "exp": partial(applied, Exponential()),
    "log": partial(applied, Logarithm()),
    "sqrt": square_root,
    "maximum": lambda *parts: side_by_side(parts).max(),
    "minimum": lambda *parts: side_by_side(parts).min(),
}


def from_numpy(name: str, *inputs: Any) -> Any:
    """The operand or constraint that a ufunc stands for. The first input is an expression."""
    if name not in _UFUNCS:
        raise ModelError(
            f"NumPy's {name or 'in-place operation or reduction'} does not work on an expression. "
            "The language has +, -, *, /, **, @, abs, exp, log, sqrt, norm, quad, maximum and "
            "minimum."
        )
    return _UFUNCS[name](*inputs)
