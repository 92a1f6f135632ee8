"""The functions of the language. Each also takes plain data."""

from __future__ import annotations

import builtins
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from optik.errors import DataError, ModelError
from optik.functions.exponential import Exponential
from optik.functions.logarithm import Logarithm
from optik.functions.nonzero import Nonzero
from optik.functions.norm import Norm
from optik.functions.quadratic import QuadraticForm
from optik.language.alignment import laid_along
from optik.language.arithmetic import applied, label_order
from optik.language.constraints import Constraint
from optik.language.dimensions import Dimension, as_dimension, place, require_distinct
from optik.language.expression import Expression, Formula, wrap
from optik.language.grouping import on_common_axes, runs_over, side_by_side
from optik.language.nodes import (
    Apply,
    Concatenate,
    Constant,
    folded,
)
from optik.language.operands import Operand, as_operand, as_sparse
from optik.language.roots import square_root
from optik.language.vetting import check_declaration, vet
from optik.problem.function import Function
from optik.problem.groups import Groups
from optik.problem.symmetric import SymmetricMatrix
from optik.wording import counted


def _expression(value: Any) -> Expression:
    return wrap(as_operand(value))


def _retitled(result: Operand, text: str) -> Expression:
    return Formula(result._node, result._axes, text)


def apply(function: Function, *arguments: Any, over: Any = None) -> Expression:
    """A function of expressions or data.

    Its slopes and curvature are first compared with its values at a few points.

    Args:
        function: An instance of your subclass of `Function`.
        *arguments: Several are aligned, and each element of the result takes one of each. A single
            one is taken element by element if the function's `arity` is one, and else reduced.
        over: The dimensions along which to reduce, by default all.

    Returns:
        The expression, which prints as the function's `text`.

    Examples:
        >>> from optik.extend import Power, apply
        >>> apply(Power(3.0), ok.Model().variable("x"))
        (x)**3
    """
    check_declaration(function)
    reduces = function.arity is None and len(arguments) == 1
    if function.arity not in (None, len(arguments)) or (over is not None and not reduces):
        takes = counted(function.arity or 1, "argument")
        raise ModelError(f"{function.name} takes {takes}, and only a reduction takes over=.")
    if function.arity == 1:
        argument = as_operand(arguments[0])
        vet(function, Groups(argument._node.size, 1))
        return wrap(applied(function, argument))
    dims = () if over is None else (over,)
    runs = runs_over(as_operand(arguments[0]), dims) if reduces else side_by_side(arguments)
    if function.solitary and runs.groups.count != 1:
        raise ModelError(f"{function.name} takes all its arguments as one group.")
    vet(function, runs.groups)
    return wrap(runs.reduce(function))


def abs(x: Any) -> Expression:
    """The absolute value of each element; the same as Python's `abs(x)`.

    Args:
        x: An expression or data.

    Returns:
        A convex expression of the same shape.

    Examples:
        >>> x = ok.Model().variable("x", 3)
        >>> ok.abs(x - 1)
        abs(x - 1)  (3 elements)
    """
    return builtins.abs(_expression(x))


def exp(x: Any) -> Expression:
    """The exponential of each element.

    Args:
        x: An expression or data.

    Returns:
        A convex expression of the same shape.

    Examples:
        >>> x = ok.Model().variable("x", 3)
        >>> ok.exp(x).curvature
        'convex'
    """
    return apply(Exponential(), x)


def log(x: Any) -> Expression:
    """The natural logarithm of each element, which must be positive.

    Args:
        x: An expression or data.

    Returns:
        A concave expression of the same shape.

    Examples:
        >>> x = ok.Model().variable("x", 3)
        >>> ok.log(x).curvature
        'concave'
    """
    return apply(Logarithm(), x)


def sqrt(x: Any) -> Expression:
    """The square root of each element. That of a sum of squares or a `quad` is a convex norm.

    Args:
        x: An expression or data, which must not be negative.

    Returns:
        An expression of the same shape.

    Examples:
        >>> x = ok.Model().variable("x", 3)
        >>> ok.sqrt(x).curvature, ok.sqrt(ok.sum_squares(x)).curvature
        ('concave', 'convex')
    """
    return wrap(square_root(as_operand(x)))


def sum_squares(x: Any, *dims: Any) -> Expression:
    """The sum of the squares.

    Args:
        x: An expression or data.
        *dims: The dimensions to add up over; by default, all.

    Returns:
        A convex expression.

    Examples:
        >>> x = ok.Model().variable("x", 3)
        >>> ok.sum_squares(x - 1)
        sum((x - 1)**2)
    """
    return (_expression(x) ** 2).sum(*dims)


def norm(x: Any, p: float = 2, *, over: Any = None) -> Expression:
    """The 1-norm, 2-norm or infinity norm.

    Args:
        x: An expression or data.
        p: 1, 2 or inf.
        over: The dimensions along which to take it; by default, all.

    Returns:
        A convex expression.

    Examples:
        >>> x = ok.Model().variable("x", 3)
        >>> ok.norm(x, 1)
        norm(x, 1)
    """
    x, dims = _expression(x), () if over is None else (over,)
    runs = runs_over(x, dims)
    if p == 2:
        return wrap(runs.reduce(Norm()))
    if p == 1:
        return _retitled(abs(x).sum(*dims), f"norm({runs.text}, 1)")
    if p in (np.inf, "inf"):
        return _retitled(abs(x).max(*dims), f"norm({runs.text}, inf)")
    raise ModelError(
        f"norm takes p = 1, 2 or inf, not {p!r}. For another p, minimise or limit the sum of "
        "abs(x)**p, which has the same solutions."
    )


def quad(x: Any, matrix: Any) -> Expression:
    """The quadratic form x'Qx.

    Args:
        x: An expression of one dimension.
        matrix: A square array, sparse matrix or parameter, or a frame with the labels of `x` on
            both axes.

    Returns:
        A scalar, which is convex if the matrix is positive semidefinite.

    Examples:
        >>> x = ok.Model().variable("x", 3)
        >>> ok.quad(x, np.eye(3)).curvature
        'convex'
    """
    x = _expression(x)
    if len(x._axes) != 1:
        raise ModelError(f"quad needs one dimension, and {x._title} has {len(x._axes)}.")
    data = None if sparse.issparse(matrix) else as_operand(matrix)
    shape = matrix.shape if data is None else tuple(axis.size for axis in data._axes)
    name = data._text if data is not None and data._node.source else "Q"
    text = f"quad({x._text}, {name})"
    plain = data is None or x._axes[0].positional or any(axis.positional for axis in data._axes)
    if len(shape) != 2 or (plain and shape != (x.size, x.size)):
        raise DataError(f"'{text}' needs a matrix of shape {(x.size, x.size)}, not {shape}.")
    if data is None:
        entries = as_sparse(matrix)
    elif isinstance(data._node, Constant):
        entries = _square_entries(data, data._node.values.reshape(shape), x)
    else:
        return _retitled(_varying_quad(x, data), text)
    # Only the symmetric part has any effect on x'Qx, and solvers read one triangle.
    if sparse.issparse(entries) or not np.array_equal(entries, entries.T):
        entries = (entries + entries.T) * 0.5
    form = QuadraticForm(SymmetricMatrix(entries))
    return Formula(folded(Apply(form, x._node, Groups(1, x.size), text)), (), text)


def _square_entries(data: Operand, table: Any, x: Expression) -> Any:
    """The rows and the columns of a square table, both in the order of `x`."""
    if data._axes[0].positional:
        return table
    along = data._axes[0] if x._axes[0].positional else x._axes[0]
    unnamed = [Dimension(a.index.set_names([None] * len(a.names))) for a in data._axes]
    rows, columns = (label_order(axis, along, "the matrix", x._title) for axis in unnamed)
    return table[rows][:, columns]


def _varying_quad(x: Expression, matrix: Operand) -> Expression:
    numbers = np.arange(matrix._node.size).reshape(matrix._axes[0].size, matrix._axes[1].size)
    flat = Formula(matrix._node, (Dimension(matrix._node.size),), matrix._text)
    ordered = flat[_square_entries(matrix, numbers, x).ravel()]._node
    plain = Dimension(x.size)
    vector = Formula(x._node, (plain,), x._text)
    return vector @ (Formula(ordered, (plain, Dimension(x.size)), matrix._text) @ vector)


def maximum(*parts: Any) -> Expression:
    """The largest of several expressions, element by element.

    Args:
        *parts: Expressions or data, which are aligned.

    Returns:
        A convex expression.

    Examples:
        >>> x = ok.Model().variable("x", 3)
        >>> ok.maximum(x, 0)
        max(x, 0)  (3 elements)
    """
    return wrap(side_by_side(parts).max())


def minimum(*parts: Any) -> Expression:
    """The least of several expressions, element by element.

    Args:
        *parts: Expressions or data, which are aligned.

    Returns:
        A concave expression.

    Examples:
        >>> x = ok.Model().variable("x", 3)
        >>> ok.minimum(x, 1)
        min(x, 1)  (3 elements)
    """
    return wrap(side_by_side(parts).min())


def max(*parts: Any) -> Expression:
    """Like Python's `max`: the largest element of one array, or `maximum` of several.

    Args:
        *parts: One array and perhaps the names of dimensions, or several arrays, or a list of them.

    Returns:
        A convex expression.

    Examples:
        >>> x = ok.Model().variable("x", 3)
        >>> ok.max(x).shape, ok.max(x, 0).shape
        ((), (3,))
    """
    return _extreme(parts, Expression.max, maximum)


def min(*parts: Any) -> Expression:
    """Like Python's `min`: the least element of one array, or `minimum` of several.

    Args:
        *parts: One array and perhaps the names of dimensions, or several arrays, or a list of them.

    Returns:
        A concave expression.

    Examples:
        >>> x = ok.Model().variable("x", 3)
        >>> ok.min(x).shape, ok.min(x, 0).shape
        ((), (3,))
    """
    return _extreme(parts, Expression.min, minimum)


def _extreme(
    parts: Sequence[Any], within: Callable[..., Expression], across: Callable[..., Expression]
) -> Expression:
    if len(parts) == 1 and isinstance(parts[0], list | tuple):
        return across(*parts[0])
    if parts and all(isinstance(part, str) for part in parts[1:]):
        return within(_expression(parts[0]), *parts[1:])
    return across(*parts)


def stack(parts: Sequence[Any] | Mapping[Any, Any], index: Any = None) -> Expression:
    """Join expressions along a new first dimension.

    Args:
        parts: A list of expressions or data, which are aligned, or a dict whose keys label them.
        index: The labels of the new dimension.

    Returns:
        The joined expression.

    Examples:
        >>> x = ok.Model().variable("x", 3)
        >>> ok.stack({"up": x, "down": -x}).shape
        (2, 3)
    """
    if isinstance(parts, Mapping):
        index, parts = list(parts) if index is None else index, list(parts.values())
    axes, nodes, text = on_common_axes(list(parts))
    axis = as_dimension(len(nodes) if index is None else index, "stack")
    if axis.size != len(nodes):
        raise DataError(f"stack is given {len(nodes)} expressions and {axis.size} labels.")
    axes = require_distinct((axis, *axes), "stack")
    return Formula(folded(Concatenate(nodes)), axes, f"stack({text})")


def count_nonzero(x: Any, *dims: Any) -> Expression:
    """How many elements are not zero. A solver for integers needs them bounded.

    Args:
        x: An expression or data.
        *dims: The dimensions to count over; by default, all.

    Returns:
        The count.

    Examples:
        >>> x = ok.Model().variable("x", 3)
        >>> ok.count_nonzero(x) <= 2
        count_nonzero(x) <= 2
    """
    x = _expression(x)
    text = f"count_nonzero({runs_over(x, dims).text})"
    return _retitled(wrap(applied(Nonzero(), x, text)).sum(*dims), text)


def zero_or_at_least(x: Any, least: Any) -> Constraint:
    """The constraint that each element is zero, or at least `least`.

    Args:
        x: An expression.
        least: Data or a parameter, which is not negative.

    Returns:
        The constraint, for `Model.require`.

    Examples:
        >>> x = ok.Model().variable("x", 3)
        >>> ok.zero_or_at_least(x, 0.05)
        x is zero or at least 0.05  (3 elements)
    """
    x, floor = as_operand(x), as_operand(least)
    text = f"{x._text} is zero or at least {floor._text}"
    if floor._node.has_variables:
        raise ModelError(f"In '{text}', the least value must be data or a parameter.")
    node = laid_along(floor, x._axes, x._title)
    if isinstance(node, Constant) and (node.values < 0).any():
        where = place(x._axes, int(np.flatnonzero(node.values < 0)[0]))
        raise DataError(f"In '{text}', the least value is negative{where}. Make it zero or more.")
    return Constraint(x._node, x._axes, text, minimum=node)


def between(lower: Any, x: Any, upper: Any) -> Constraint:
    """The constraint `lower <= x <= upper`, as one row for each element.

    Args:
        lower: Data, which is infinite where the side is open.
        x: An expression.
        upper: Data, likewise.

    Returns:
        The constraint, for `Model.require`.

    Examples:
        >>> x = ok.Model().variable("x", 3)
        >>> ok.between(0, x.sum(), 1)
        0 <= sum(x) <= 1
    """
    x = as_operand(x)
    sides = as_operand(lower, infinite=True), as_operand(upper, infinite=True)
    text = f"{sides[0]._text} <= {x._text} <= {sides[1]._text}"
    low, high = (laid_along(side, x._axes, x._title) for side in sides)
    if not (isinstance(low, Constant) and isinstance(high, Constant)):
        raise ModelError(f"The sides of '{text}' must be data. Write it as two constraints.")
    wrong = (low.values > high.values) | (low.values == np.inf) | (high.values == -np.inf)
    if wrong.any():
        where = place(x._axes, int(np.flatnonzero(wrong)[0]))
        raise DataError(
            f"The sides of '{text}' leave no room{where}. Are they the wrong way round?"
        )
    return Constraint(x._node, x._axes, text, (low.values, high.values))
