"""The graph behind an expression: flat arrays, and the operations that the user applied to them.

The compiler turns this graph into matrices. The certificate evaluates it directly, so the two
share no arithmetic on linear parts and one catches the other's mistakes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from optik.arrays import Indices, Vector
from optik.errors import LimitError, ModelError
from optik.limiting import limits
from optik.problem.function import Function
from optik.problem.groups import Groups


class Owner:
    """Stands for a model in its variables and parameters, and holds its parts by name."""

    def __init__(self, name: str, curvature_of: Callable[[Node], str]) -> None:
        self.name = name
        self.curvature_of = curvature_of
        """From the model, since it takes the compiler, which is a layer above."""
        self.parts: dict[str, Any] = {}
        self.edits = 0
        """Goes up with each change of structure, which makes a compiled problem stale."""

    def __getstate__(self) -> dict[str, Any]:
        """The model restores the parts. Through them, pickle would recurse into every graph."""
        return {**self.__dict__, "parts": {}}


class Ledger(Protocol):
    """Collects the derivative of a total by each node, in a backward pass."""

    def wants(self, node: Node) -> bool:
        """Whether the derivative by `node` is of any use."""

    def add(self, node: Node, amount: Vector) -> None:
        """Add to the derivative by every element of `node`."""

    def add_at(self, node: Node, positions: Indices, amount: Vector) -> None:
        """Add to the derivative by some elements, which may repeat."""


class Node:
    """A flat array of `size` numbers. `source` names a variable or parameter that it depends on."""

    children: Sequence[Node] = ()
    has_variables = False
    has_parameters = False
    source: Leaf | None = None
    depth = 0
    size: int
    literal: Node | None = None
    """What was written, if this is a simpler equal. Saved results know their model by that."""

    def _inherit(self, *children: Node) -> None:
        for child in children:
            self.has_variables |= child.has_variables
            self.has_parameters |= child.has_parameters
            if child.depth >= self.depth:
                self.depth = child.depth + 1
            if self.source is None:
                self.source = child.source
            elif child.source is not None and child.source.owner is not self.source.owner:
                raise ModelError(
                    f"'{self.source.name}' of model '{self.source.owner.name}' is combined with "
                    f"'{child.source.name}' of another model, '{child.source.owner.name}'. "
                    "Create both in the same model."
                )
        if self.depth > limits.nesting:
            raise LimitError(
                f"An expression is nested more than {limits.nesting:,} operations deep. Give the "
                "recursion a variable and a constraint (see shift), or raise optik.limits.nesting."
            )

    def evaluate(self, inputs: Sequence[Vector]) -> Vector:
        """The values, given those of the children."""
        raise NotImplementedError

    def measure(self, sizes: Sequence[Vector]) -> Vector:
        """The sum of the sizes of the terms in each value, given the same of the children."""
        return self.evaluate(sizes)

    def push(self, adjoint: Vector, inputs: Sequence[Vector], ledger: Ledger, sized: bool) -> None:
        """Pass a derivative on to the children; when `sized`, with every coefficient positive."""
        raise NotImplementedError


class Constant(Node):
    """Fixed numbers."""

    def __init__(self, values: Vector) -> None:
        self.values = values
        self.size = len(values)

    @classmethod
    def filled(cls, value: float, size: int) -> Constant:
        """One number many times, which takes no memory."""
        return cls(np.ndarray((size,), float, np.array([value], dtype=float), 0, (0,)))

    @cached_property
    def sizes(self) -> Vector:
        """The absolute values."""
        return np.abs(self.values)


class Leaf(Node):
    """A named input."""

    def __init__(self, owner: Owner, name: str, size: int) -> None:
        self.owner, self.name, self.size = owner, name, size
        self.source = self


class VariableNode(Leaf):
    """Consecutive columns of the problem, from `first`."""

    has_variables = True

    def __init__(self, owner: Owner, name: str, size: int, first: int) -> None:
        super().__init__(owner, name, size)
        self.span = slice(first, first + size)


class ParameterNode(Leaf):
    """Numbers that may change between solves. `values` is replaced, never changed in place."""

    has_parameters = True

    def __init__(self, owner: Owner, name: str, values: Vector) -> None:
        super().__init__(owner, name, len(values))
        self.values = values


class Sum(Node):
    """A weighted sum of nodes of one size.

    `total + term` appends to the list that `total` holds, of which `total` itself goes on seeing
    only its own part. Python's `sum()` is then linear in time and flat in depth.
    """

    def __init__(self, terms: list[tuple[float, Node]], *new: Node) -> None:
        self._terms, self._count = terms, len(terms)
        self.size = terms[0][1].size
        self._inherit(*new)

    @classmethod
    def scaled(cls, node: Node, weight: float) -> Sum:
        """`weight * node`."""
        weight, node = _unwrapped(weight, node)
        return cls([(weight, node)], node)

    @classmethod
    def of(cls, left: Node, right: Node, weight: float) -> Sum:
        """`left + weight * right`."""
        term = _unwrapped(weight, right)
        if not isinstance(left, Sum) or len(left._terms) != left._count:
            return cls([_unwrapped(1.0, left), term], left, right)
        total = cls([term], left, right)
        total.depth = max(left.depth, right.depth + 1)
        left._terms.append(term)
        total._terms, total._count = left._terms, left._count + 1
        return total

    @cached_property
    def children(self) -> Sequence[Node]:  # type: ignore[override]
        """The terms."""
        return [node for _, node in self._terms[: self._count]]

    @cached_property
    def weights(self) -> Sequence[float]:
        """The weight of each term."""
        return [weight for weight, _ in self._terms[: self._count]]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_terms": self._terms[: self._count]}

    def evaluate(self, inputs: Sequence[Vector]) -> Vector:
        return _weighted_sum(self.weights, inputs)

    def measure(self, sizes: Sequence[Vector]) -> Vector:
        return _weighted_sum([abs(weight) for weight in self.weights], sizes)

    def push(self, adjoint: Vector, inputs: Sequence[Vector], ledger: Ledger, sized: bool) -> None:
        for weight, child in zip(self.weights, self.children, strict=True):
            if ledger.wants(child):
                weight = abs(weight) if sized else weight
                ledger.add(child, adjoint if weight == 1 else weight * adjoint)


def _unwrapped(weight: float, node: Node) -> tuple[float, Node]:
    if isinstance(node, Sum) and node._count == 1:
        return weight * node._terms[0][0], node._terms[0][1]
    return weight, node


def _weighted_sum(weights: Sequence[float], parts: Sequence[Vector]) -> Vector:
    total = parts[0] if weights[0] == 1 else weights[0] * parts[0]
    for position in range(1, len(parts)):
        weight, part = weights[position], parts[position]
        total = total - part if weight == -1 else total + (part if weight == 1 else weight * part)
    return total


class Scale(Node):
    """`factor * child`, element by element, where `factor` holds no variable."""

    def __init__(self, factor: Node, child: Node) -> None:
        self.children, self.size = (factor, child), child.size
        self._inherit(factor, child)

    def evaluate(self, inputs: Sequence[Vector]) -> Vector:
        product: Vector = inputs[0] * inputs[1]
        return product

    def push(self, adjoint: Vector, inputs: Sequence[Vector], ledger: Ledger, sized: bool) -> None:
        for child, other in zip(self.children, inputs[::-1], strict=True):
            if ledger.wants(child):
                # A factor of zero cancels even an infinite slope, as in sqrt(b * x) at x = 0.
                ledger.add(child, np.where(other == 0, 0.0, adjoint) * other)


class Gather(Node):
    """`child[positions]`: selecting, reordering and broadcasting."""

    def __init__(self, child: Node, positions: Indices) -> None:
        self.children, self.positions, self.size = (child,), positions, len(positions)
        self._inherit(child)

    def evaluate(self, inputs: Sequence[Vector]) -> Vector:
        chosen: Vector = inputs[0][self.positions]
        return chosen

    def push(self, adjoint: Vector, inputs: Sequence[Vector], ledger: Ledger, sized: bool) -> None:
        ledger.add_at(self.children[0], self.positions, adjoint)


class Concatenate(Node):
    """The children end to end."""

    def __init__(self, children: Sequence[Node]) -> None:
        self.children, self.size = tuple(children), sum(child.size for child in children)
        self._inherit(*children)

    def evaluate(self, inputs: Sequence[Vector]) -> Vector:
        return np.concatenate(inputs)

    def push(self, adjoint: Vector, inputs: Sequence[Vector], ledger: Ledger, sized: bool) -> None:
        first = 0
        for child in self.children:
            if ledger.wants(child):
                ledger.add(child, adjoint[first : first + child.size])
            first += child.size


class GroupSum(Node):
    """The sum of each run of the child."""

    def __init__(self, child: Node, groups: Groups) -> None:
        self.children, self.groups, self.size = (child,), groups, groups.count
        self._inherit(child)

    def evaluate(self, inputs: Sequence[Vector]) -> Vector:
        return self.groups.sum(inputs[0])

    def push(self, adjoint: Vector, inputs: Sequence[Vector], ledger: Ledger, sized: bool) -> None:
        ledger.add(self.children[0], self.groups.spread(adjoint))


class MatrixProduct(Node):
    """`matrix @ child`, dense or sparse, with the child seen as a table of `width` columns."""

    def __init__(self, matrix: Any, child: Node, width: int) -> None:
        self.children, self.matrix, self.width = (child,), matrix, width
        self.size = matrix.shape[0] * width
        self._inherit(child)

    @cached_property
    def _absolute(self) -> Any:
        return abs(self.matrix)

    @cached_property
    def _transposes(self) -> tuple[Any, Any]:
        return self.matrix.T, self._absolute.T

    def _times(self, matrix: Any, values: Vector) -> Vector:
        if self.width != 1:
            values = values.reshape(matrix.shape[1], self.width)
        product: Vector = matrix.dot(values)
        return product if self.width == 1 else product.ravel()

    def evaluate(self, inputs: Sequence[Vector]) -> Vector:
        return self._times(self.matrix, inputs[0])

    def measure(self, sizes: Sequence[Vector]) -> Vector:
        return self._times(self._absolute, sizes[0])

    def push(self, adjoint: Vector, inputs: Sequence[Vector], ledger: Ledger, sized: bool) -> None:
        ledger.add(self.children[0], self._times(self._transposes[sized], adjoint))


class Apply(Node):
    """A nonlinear function of each run of the child. `text` is how the user wrote it."""

    def __init__(self, function: Function, child: Node, groups: Groups, text: str) -> None:
        self.children, self.function, self.groups = (child,), function, groups
        self.size, self.text = groups.count, text
        self._inherit(child)

    def name(self, position: int) -> str:
        """What a message calls any element."""
        return f"'{self.text}'"

    def evaluate(self, inputs: Sequence[Vector]) -> Vector:
        with np.errstate(all="ignore"):
            return self.function.value(inputs[0], self.groups)


def folded(node: Node) -> Node:
    """The node, or its value if it depends on no variable and no parameter."""
    if node.source is not None:
        return node
    inputs = [child.values for child in node.children if isinstance(child, Constant)]
    return Constant(node.evaluate(inputs))


def gathered(node: Node, positions: Indices | None) -> Node:
    """`node[positions]`, where None keeps every element in place."""
    if positions is None:
        return node
    if isinstance(node, Gather):
        return Gather(node.children[0], node.positions[positions])
    return folded(Gather(node, positions))


def repeated(node: Node, size: int) -> Node:
    """A node of one element, `size` times."""
    if size == 1:
        return node
    if isinstance(node, Constant):
        return Constant.filled(node.values[0], size)
    return gathered(node, np.zeros(size, dtype=np.intp))


def in_order(
    roots: Sequence[Node], *, literal: bool = False, given: Iterable[Node] = ()
) -> list[Node]:
    """Every node under the roots and above those `given`, children first, without recursion."""
    order: list[Node] = []
    seen = set(given)
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, expanded = stack.pop()
        if literal:
            node = node.literal or node
        if expanded:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend([(child, False) for child in reversed(node.children)])
    return order
