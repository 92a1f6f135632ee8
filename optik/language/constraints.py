"""`Constraint`: what a comparison of expressions makes, and `Model.require` adds."""

from __future__ import annotations

import html
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from optik.arrays import Vector
from optik.errors import ModelError
from optik.language.alignment import aligned
from optik.language.dimensions import Axes, shape_of
from optik.language.nodes import Constant, Node, Sum, folded
from optik.language.operands import Operand, as_operand
from optik.language.printing import for_each

MIRRORED = {"<=": ">=", ">=": "<=", "==": "=="}


class Constraint:
    """An array of conditions `lower <= body <= upper`, or of zero-or-at-least rules.

    Examples:
        >>> x = ok.Model().variable("x", 3)
        >>> (x <= 1).shape
        (3,)
    """

    name: str | None = None
    """Given by `Model.require`."""

    def __init__(
        self,
        body: Node,
        axes: Axes,
        text: str,
        sides: tuple[Vector | float, Vector | float] = (-np.inf, np.inf),
        minimum: Node | None = None,
    ) -> None:
        self._body, self._axes, self._text, self._minimum = body, axes, text, minimum
        self._lower, self._upper = sides

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each dimension."""
        return shape_of(self._axes)

    @property
    def indexes(self) -> tuple[pd.Index, ...]:
        """The labels along each dimension."""
        return tuple(axis.index for axis in self._axes)

    def _named(self, name: str) -> Constraint:
        sides = self._lower, self._upper
        named = Constraint(self._body, self._axes, self._text, sides, self._minimum)
        named.name = name
        return named

    def __bool__(self) -> NoReturn:
        raise ModelError(
            f"'{self._text}' is a constraint, not true or false, so it cannot be chained, as in "
            "0 <= x <= 1, or used with if, and, or. Write optik.between(0, x, 1) or two "
            "constraints, and model a choice with a binary variable."
        )

    def __repr__(self) -> str:
        return f"{f'{self.name}: ' if self.name else ''}{self._text}{for_each(self._axes)}"

    def _repr_html_(self) -> str:
        return f"<code>{html.escape(repr(self))}</code>"


def compared(left: Operand, sense: str, other: Any) -> Constraint:
    """`left <= other`, `left >= other` or `left == other`."""
    right = as_operand(other)
    if right._node.has_variables and not left._node.has_variables:
        # The side without variables is the right-hand side, as it is when Python mirrors `3 <= x`.
        left, sense, right = right, MIRRORED[sense], left
    axes, body, side = aligned(left, right)
    limit: Vector | float = 0.0
    if isinstance(side, Constant):
        limit = side.values if right._axes else float(side.values[:1].sum())
    else:
        body = folded(Sum.of(body, side, -1.0))
    sides = (-np.inf if sense == "<=" else limit), (np.inf if sense == ">=" else limit)
    return Constraint(body, axes, f"{left._text} {sense} {right._text}", sides)
