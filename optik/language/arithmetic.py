"""Sums, products and powers of operands."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from optik.errors import DataError, ModelError
from optik.functions.exponential import Exponential
from optik.functions.logarithm import Logarithm
from optik.functions.power import Power
from optik.functions.product import Product
from optik.language.alignment import aligned, laid_along, match_axes, transposed
from optik.language.dimensions import Axes, Dimension, place, require_distinct, shape_of, size_of
from optik.language.nodes import (
    Apply,
    Concatenate,
    Constant,
    GroupSum,
    MatrixProduct,
    Node,
    Scale,
    Sum,
    folded,
    gathered,
)
from optik.language.operands import (
    ATOM,
    LONGEST_TEXT,
    POWER,
    PRODUCT,
    SUM,
    Operand,
    as_operand,
    as_sparse,
    require_finite,
)
from optik.problem.function import Function
from optik.problem.groups import Groups


def added(left: Operand, right: Operand, sign: float) -> Operand:
    """`left + right` or `left - right`."""
    axes, first, second = aligned(left, right)
    if len(left._text) >= LONGEST_TEXT:
        text = left._text
    elif sign > 0:
        text = f"{left._text} + {right._text}"
    else:
        text = f"{left._text} - {right._bound(PRODUCT)}"
    return Operand(folded(Sum.of(first, second, sign)), axes, text, SUM)


def negated(operand: Operand) -> Operand:
    """`-operand`."""
    node = folded(Sum.scaled(operand._node, -1.0))
    return Operand(node, operand._axes, f"-{operand._bound(PRODUCT)}", PRODUCT)


def multiplied(left: Operand, right: Operand, text: str | None = None) -> Operand:
    """`left * right`, element by element."""
    text = text or f"{left._bound(PRODUCT)} * {right._bound(POWER)}"
    for number, other in (left, right), (right, left):
        if not number._axes and isinstance(number._node, Constant):
            node = folded(Sum.scaled(other._node, float(number._node.values[0])))
            return Operand(node, other._axes, text, PRODUCT)
    axes, first, second = aligned(left, right)
    return Operand(_product(first, second, text), axes, text, PRODUCT)


def _product(first: Node, second: Node, text: str) -> Node:
    if not first.has_variables:
        return folded(Scale(first, second))
    if not second.has_variables:
        return Scale(second, first)
    if first is second:
        return Apply(Power(2.0), first, Groups(first.size, 1), text)
    return Apply(Product(), interleaved([first, second]), Groups(first.size, 2), text)


def interleaved(nodes: list[Node]) -> Node:
    """The first element of each node, then the second of each, and so on."""
    whole = folded(Concatenate(nodes))
    return gathered(whole, np.arange(whole.size).reshape(len(nodes), nodes[0].size).T.ravel())


def divided(left: Operand, right: Operand) -> Operand:
    """`left / right`, element by element."""
    text = f"{left._bound(PRODUCT)} / {right._bound(POWER)}"
    if isinstance(right._node, Constant) and not right._node.values.all():
        where = place(right._axes, int(np.flatnonzero(right._node.values == 0)[0]))
        raise DataError(f"'{text}' divides by zero{where}. Change the divisor or leave that out.")
    inverse = applied(Power(-1.0), right, f"1 / {right._bound(POWER)}")
    return multiplied(left, Operand(inverse._node, right._axes, right._text), text)


def applied(function: Function, operand: Operand, text: str = "", binding: int = ATOM) -> Operand:
    """An elementwise function of the operand, which prints as `text` or else in its own way."""
    node, text = operand._node, text or function.text(operand._text)
    if function.needs_nonnegative and isinstance(node, Constant) and (node.values < 0).any():
        where = place(operand._axes, int(np.flatnonzero(node.values < 0)[0]))
        raise DataError(f"'{text}' has a negative argument{where}, where it is not defined.")
    node = folded(Apply(function, node, Groups(node.size, 1), text))
    if isinstance(node, Constant):
        require_finite(node.values, operand._axes, f"'{text}'")
    return Operand(node, operand._axes, text, binding)


def raised(base: Operand, exponent: Operand) -> Operand:
    """`base ** exponent`. Unless the exponent is fixed data, the base must not be negative."""
    text = f"{base._bound(ATOM)}**{exponent._bound(ATOM)}"
    if not isinstance(exponent._node, Constant):
        return _varying_power(base, exponent, text)
    axes, node, powers = aligned(base, exponent)
    assert isinstance(powers, Constant)
    if not exponent._axes or not node.size:
        return _power(Operand(node, axes, text), float(exponent._node.values[:1].sum()), text)
    chosen = [np.flatnonzero(powers.values == power) for power in np.unique(powers.values)]
    parts = [
        _power(Operand(gathered(node, own), (), text), float(powers.values[own[0]]), text)._node
        for own in chosen
    ]
    restored = gathered(folded(Concatenate(parts)), np.argsort(np.concatenate(chosen)))
    return Operand(restored, axes, text, POWER)


def _varying_power(base: Operand, exponent: Operand, text: str) -> Operand:
    """exp(exponent * log(base)). Where the base is data and zero, so is the result."""
    node = base._node
    if isinstance(node, Constant) and not node.values.all():
        present = Operand(Constant((node.values != 0).astype(float)), base._axes, base._text)
        filled = Constant(np.where(node.values == 0, 1.0, node.values))
        power = _varying_power(Operand(filled, base._axes, base._text), exponent, text)
        whole = multiplied(power, present)
        return Operand(whole._node, whole._axes, text, POWER)
    logarithm = applied(Logarithm(), base)
    return applied(Exponential(), multiplied(exponent, logarithm), text, POWER)


def _power(base: Operand, exponent: float, text: str) -> Operand:
    if exponent in (0, 1):
        node = base._node if exponent else Constant.filled(1.0, base._node.size)
        return Operand(node, base._axes, text, POWER)
    power, node = applied(Power(exponent), base, text, POWER), base._node
    if Power(exponent).even and isinstance(node, Apply) and _is_size(node.function):
        smooth = Apply(Power(exponent), node.children[0], node.groups, text)
        smooth.literal = power._node
        return Operand(smooth, base._axes, text, POWER)  # The kink is squared away.
    return power


def _is_size(function: Function) -> bool:
    return function.euclidean and function.arity == 1


def matrix_product(left: Any, right: Any) -> Operand:
    """`left @ right`: over the shared labelled dimension, or else as in NumPy."""
    if sparse.issparse(left) or sparse.issparse(right):
        return _sparse_product(left, right)
    left, right = as_operand(left), as_operand(right)
    text = f"{left._bound(PRODUCT)} @ {right._bound(POWER)}"
    if not left._axes or not right._axes:
        raise ModelError(f"'{text}' has a scalar on one side. Use * to multiply by a scalar.")
    first, second = _contracted_axes(left, right, text)
    if isinstance(right._node, Constant) and len(right._axes) <= 2 and _apart(left, right, second):
        matrix, kept = _as_matrix(right, second, left._axes[first], left._title)
        return _contract(matrix, kept, left, first, text, matrix_first=False)
    if isinstance(left._node, Constant) and len(left._axes) <= 2 and _apart(right, left, first):
        matrix, kept = _as_matrix(left, first, right._axes[second], right._title)
        return _contract(matrix, kept, right, second, text, matrix_first=True)
    return _summed_product(left, first, right, second, text)


def _contracted_axes(left: Operand, right: Operand, text: str) -> tuple[int, int]:
    last = len(left._axes) - 1
    if not (left._axes[last].positional or right._axes[0].positional):
        for second, axis in enumerate(right._axes):
            for first in range(last, -1, -1):
                if axis.named and set(axis.names) == set(left._axes[first].names):
                    return first, second
        for second, axis in enumerate(right._axes):
            for first in range(last, -1, -1):
                own = left._axes[first]
                if not (axis.named and own.named) and set(axis.index) == set(own.index):
                    return first, second
        if left._axes[last].named and right._axes[0].named:
            raise DataError(
                f"'{text}' has no dimension to sum over: the left has '{left._axes[last].title}' "
                f"and the right has '{right._axes[0].title}'. Give the shared index one name."
            )
        match_axes(Operand(right._node, right._axes[:1], right._text), left._axes, left._title)
    if left._axes[last].size != right._axes[0].size:
        _refuse_shapes(text, shape_of(left._axes), shape_of(right._axes))
    return last, 0


def _refuse_shapes(text: str, left: tuple[int, ...], right: tuple[int, ...]) -> None:
    raise DataError(
        f"'{text}' multiplies shape {left} by shape {right}. The last size on the left must equal "
        "the first on the right."
    )


def _apart(expression: Operand, data: Operand, contracted: int) -> bool:
    """Whether the axis that the data keeps is new to the expression, or is the summed one again."""
    kept = {name for n, axis in enumerate(data._axes) if n != contracted for name in axis.names}
    own = {name for axis in expression._axes for name in axis.names}
    return not (kept & own) - {None, *data._axes[contracted].names}


def _as_matrix(data: Operand, contracted: int, along: Dimension, owner: str) -> tuple[Any, Axes]:
    """The data with a column for each label of `along`, and the axis of its rows, if any."""
    assert isinstance(data._node, Constant)
    axis = data._axes[contracted]
    kept = tuple(own.require_unique(data._title) for own in data._axes if own is not axis)
    table = data._node.values.reshape(shape_of(data._axes))
    matrix = np.moveaxis(table, contracted, -1).reshape(size_of(kept), axis.size)
    if axis.positional or along.positional:
        return matrix, kept
    return matrix[:, label_order(axis, along, data._text, owner)], kept


def label_order(axis: Dimension, along: Dimension, text: str, owner: str) -> Any:
    """An index that puts an axis of data into the order of `along`."""
    numbers = Constant(np.arange(axis.size))
    ordered = laid_along(Operand(numbers, (axis,), text), (along,), owner)
    assert isinstance(ordered, Constant)
    return slice(None) if ordered is numbers else ordered.values


def _sparse_product(left: Any, right: Any) -> Operand:
    matrix_first = sparse.issparse(left)
    given, operand = (left, as_operand(right)) if matrix_first else (right, as_operand(left))
    matrix = as_sparse(given if matrix_first else given.T)
    name, own = f"data[{', '.join(map(str, given.shape))}]", operand._bound(POWER)
    text = f"{name} @ {own}" if matrix_first else f"{own} @ {name}"
    contracted = 0 if matrix_first else len(operand._axes) - 1
    if not operand._axes or operand._axes[contracted].size != matrix.shape[1]:
        shapes = given.shape, shape_of(operand._axes)
        _refuse_shapes(text, *(shapes if matrix_first else shapes[::-1]))
    kept = (Dimension(matrix.shape[0]),) if given.ndim == 2 else ()
    return _contract(matrix, kept, operand, contracted, text, matrix_first=matrix_first)


def _contract(
    matrix: Any, kept: Axes, operand: Operand, contracted: int, text: str, *, matrix_first: bool
) -> Operand:
    others = [number for number in range(len(operand._axes)) if number != contracted]
    rest = tuple(operand._axes[number] for number in others)
    child = transposed(operand._node, operand._axes, [contracted, *others])
    node = folded(MatrixProduct(matrix, child, size_of(rest)))
    axes = require_distinct((*kept, *rest), f"'{text}'")
    if kept and rest and not matrix_first:
        node, axes = transposed(node, axes, [*range(1, len(axes)), 0]), (*rest, *kept)
    return Operand(node, axes, text, PRODUCT)


def _summed_product(left: Operand, first: int, right: Operand, second: int, text: str) -> Operand:
    """The general case: name every axis, multiply element by element, and sum over one."""
    along, other = left._axes[first], right._axes[second]
    right_node = right._node
    if not (along.positional or other.positional or along is other):
        order = label_order(other, along, right._text, left._title)
        positions = np.arange(right_node.size).reshape(shape_of(right._axes))
        if not isinstance(order, slice):
            right_node = gathered(right_node, positions.take(order, axis=second).ravel())
    summed = Dimension(along.index.to_flat_index().rename("<summed>"))
    originals: dict[Any, Dimension] = {}
    sides = []
    for side, node, contracted in (left, left._node, first), (right, right_node, second):
        own = [
            summed if number == contracted else _named(axis, originals)
            for number, axis in enumerate(side._axes)
        ]
        sides.append(Operand(node, tuple(own), side._text))
    axes, first_node, second_node = aligned(*sides)
    others = [number for number, axis in enumerate(axes) if axis is not summed]
    if right._node.has_variables and not left._node.has_variables:
        # Alignment put the side with the variables first; a product keeps the written order.
        others.sort(key=lambda number: all(axes[number].names != a.names for a in sides[0]._axes))
    kept = tuple(originals.get(axes[number].names[0], axes[number]) for number in others)
    node = transposed(_product(first_node, second_node, text), axes, [*others, axes.index(summed)])
    node = folded(GroupSum(node, Groups(size_of(kept), summed.size)))
    return Operand(node, require_distinct(kept, f"'{text}'"), text, PRODUCT)


def _named(axis: Dimension, originals: dict[Any, Dimension]) -> Dimension:
    if axis.named:
        return axis
    name = f"<axis {len(originals)}>"
    originals[name] = axis
    return Dimension(Dimension(axis.size).index.rename(name))
