"""The named inputs of a model: variables, which the solver sets, and parameters, which you do."""

from __future__ import annotations

from typing import Any

import numpy as np

from optik.arrays import Mask, Vector
from optik.errors import DataError, ModelError
from optik.language.alignment import laid_along
from optik.language.dimensions import Axes, element_name, labelled
from optik.language.expression import Expression
from optik.language.nodes import Constant, Node, ParameterNode, VariableNode
from optik.language.operands import as_operand
from optik.language.printing import for_each
from optik.language.tape import current_value


class Variable(Expression):
    """An array of decisions. Its `lower`, `upper` and `start` may be set again between solves.

    Examples:
        >>> m = ok.Model()
        >>> x = m.variable("x", lower=0)
        >>> x.upper = 5
        >>> x
        0 <= x <= 5
    """

    _node: VariableNode

    def __init__(self, node: VariableNode, axes: Axes, integer: Any) -> None:
        super().__init__(node, axes, node.name)
        self._lower: Node = Constant.filled(-np.inf, node.size)
        self._upper: Node = Constant.filled(np.inf, node.size)
        self._bound_texts = ["", ""]
        self._start: Vector | None = None
        self._integer: Mask | bool = (
            integer if isinstance(integer, bool) else self._data(integer, "integer") != 0
        )

    @property
    def name(self) -> str:
        """The name given to `Model.variable`."""
        return self._node.name

    @property
    def lower(self) -> Any:
        """The lower bounds. Set a number, data, an expression of parameters, or None."""
        return labelled(current_value(self._lower), self._axes, self.name)

    @lower.setter
    def lower(self, value: Any) -> None:
        self._lower = self._bound_node(value, 0)

    @property
    def upper(self) -> Any:
        """The upper bounds. Set a number, data, an expression of parameters, or None."""
        return labelled(current_value(self._upper), self._axes, self.name)

    @upper.setter
    def upper(self, value: Any) -> None:
        self._upper = self._bound_node(value, 1)

    @property
    def start(self) -> Any:
        """Where local solvers and searches begin, or None."""
        return None if self._start is None else labelled(self._start, self._axes, self.name)

    @start.setter
    def start(self, value: Any) -> None:
        self._start = None if value is None else self._data(value, "start")
        self._node.owner.edits += 1

    def _data(self, value: Any, role: str) -> Vector:
        node = laid_along(as_operand(value, f"{self.name}.{role}"), self._axes, self._title)
        if node.has_variables:
            raise ModelError(f"The {role} of {self._title} must be data, not a variable.")
        return current_value(node)

    def _bound_node(self, value: Any, side: int) -> Node:
        role, absent = (("lower", -np.inf), ("upper", np.inf))[side]
        bound = as_operand(absent if value is None else value, f"{self.name}.{role}", infinite=True)
        source = bound._node.source
        if bound._node.has_variables:
            raise ModelError(
                f"The {role} bound of {self._title} holds a variable. Write it as a constraint."
            )
        if source is not None and source.owner is not self._node.owner:
            raise ModelError(
                f"The {role} bound of {self._title} uses '{source.name}' of another model, "
                f"'{source.owner.name}'. Create it in this one."
            )
        node = laid_along(bound, self._axes, self._title)
        if isinstance(bound._node, Constant) and (bound._node.values == -absent).any():
            position = int(np.flatnonzero(current_value(node) == -absent)[0])
            name = element_name(self.name, self._axes, position)
            raise DataError(f"The {role} bound of {name} is {-absent}. Use None for no bound.")
        self._bound_texts[side] = "" if bound._text.endswith("inf") else bound._text
        self._node.owner.edits += 1
        return node

    def __repr__(self) -> str:
        lower, upper = self._bound_texts
        if lower and upper:
            text = f"{lower} <= {self.name} <= {upper}"
        else:
            text = self.name + (f" >= {lower}" if lower else f" <= {upper}" if upper else " free")
        if np.any(self._integer):
            text += ", integer" if np.all(self._integer) else ", partly integer"
        return text + for_each(self._axes)


class Parameter(Expression):
    """Data that may change between solves without building the model again.

    Examples:
        >>> price = ok.Model().parameter("price", 2)
        >>> price.value = 3
        >>> price
        price = 3
    """

    _node: ParameterNode

    @property
    def name(self) -> str:
        """The name given to `Model.parameter`."""
        return self._node.name

    @property
    def value(self) -> Any:
        """A copy of the current value. To change it, assign a number or data labelled alike."""
        return labelled(self._node.values, self._axes, self.name)

    @value.setter
    def value(self, value: Any) -> None:
        self._node.values = self._checked(value)

    def _checked(self, value: Any) -> Vector:
        if type(value) is np.ndarray and value.dtype == float and value.shape == self.shape:
            values: Vector = value.flatten()  # The usual case in a loop, which needs no matching.
            if np.count_nonzero(np.isfinite(values)) == len(values):
                return values
        node = laid_along(as_operand(value, self.name), self._axes, f"the parameter {self._title}")
        if not isinstance(node, Constant):
            raise ModelError(f"The value of {self._title} must be data, not an expression.")
        return node.values

    def __repr__(self) -> str:
        if self._axes:
            return self.name + for_each(self._axes)
        return f"{self.name} = {self._node.values[0]:.10g}"
