"""The error bound of REAL, after Stern, Pereira, Ribeiro, Dunder, Nakano and Lauretto (2007).

A group of n examples, k of them outside its majority class, has as its bound cm the root of

    1 - c^r - I_c(k + 1, n - k + 1) = 0,    0 < c < 1

where I is the regularised incomplete beta function and r >= 1 is the caution. The group's
conviction is 1 - cm, and its loss is n cm.

The searches need a floor to the loss of every group that contains a given one. A further error
always raises a loss. So does a further example of the majority, unless the errors outnumber that
more than eight to one, and even then the loss stays above k - sqrt(k) / 2. The last two facts are
numerical findings, which the tests hold for groups of up to two million.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betainc

from optik import DataError
from optik.extend import Indices, Vector

from ...common.arguments import number

# With at most this many errors to each example of its majority, a group's own loss is that floor.
MIXED = 4


def checked_caution(caution: Any) -> float:
    """The exponent r. Far above 20, c^r underflows and the root is lost."""
    return number(caution, "caution", least=1, most=20)


def margin(c: Vector, n: Indices, k: Indices, r: float) -> Vector:
    """The left side of the equation, which falls from 1 to -1 and so is positive below cm."""
    # 1 - I_c(a, b) = I_(1-c)(b, a), which keeps its digits where both terms are tiny.
    return np.asarray(betainc(n - k + 1.0, k + 1.0, 1 - c) - c**r)


def error_bound(examples: Any, errors: Any, caution: float = 2.0) -> Any:
    """REAL's bound on the error rate of a group of examples.

    Args:
        examples: The size of the group, or of each of several.
        errors: How many of them are outside its majority class.
        caution: r, from 1 to 20. The higher, the less a small group is trusted.

    Returns:
        The bound, between 0 and 1. Arrays give an array.

    Examples:
        One example with no error, at a caution of 1, has the root of (1 - c)^2 = c.

        >>> from optik.formulations.classification import error_bound
        >>> round(error_bound(1, 0, caution=1), 6)
        0.381966
    """
    from scipy.optimize.elementwise import find_root

    r = checked_caution(caution)
    try:
        n, k = np.broadcast_arrays(np.asarray(examples, float), np.asarray(errors, float))
    except (TypeError, ValueError):
        raise DataError("examples and errors must be numbers, or arrays of one shape.") from None
    wrong = ~(np.isfinite(n) & (k >= 0) & (k < n))
    if wrong.any():
        raise DataError(
            f"A group cannot have {k[wrong][0]:g} errors in {n[wrong][0]:g} examples. "
            "It needs 0 <= errors < examples."
        )
    pairs, inverse = np.unique((n + 1j * k).ravel(), return_inverse=True)
    roots = find_root(margin, (0.0, 1.0), args=(pairs.real, pairs.imag, r)).x
    return roots[inverse].reshape(n.shape) if n.ndim else float(roots[0])


def sizes_and_errors(counts: Indices) -> tuple[Indices, Indices]:
    """n and k of groups that are given as rows of counts by class."""
    sizes = counts.sum(axis=-1)
    return sizes, sizes - counts.max(axis=-1)


def described(counts: Indices, classes: Any, caution: float) -> pd.DataFrame:
    """The majority class, size, errors and conviction of each group. The first class wins a tie."""
    sizes, errors = sizes_and_errors(counts)
    return pd.DataFrame(
        {
            "class": classes[counts.argmax(axis=1)],
            "examples": sizes,
            "errors": errors,
            "conviction": 1 - error_bound(sizes, errors, caution),
        }
    )
