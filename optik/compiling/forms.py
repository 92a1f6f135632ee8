"""Turning nodes into affine forms, and doing again only what a changed parameter touches."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from optik.arrays import Indices, Sparse, Vector
from optik.compiling.affine import Affine, same_entries, stacked, weighted_sum
from optik.errors import DataError
from optik.language.nodes import (
    Apply,
    Concatenate,
    Constant,
    Gather,
    GroupSum,
    MatrixProduct,
    Node,
    ParameterNode,
    Scale,
    Sum,
    VariableNode,
    in_order,
)
from optik.language.tape import ParameterValues
from optik.problem.function import Function
from optik.problem.groups import Groups
from optik.problem.maps import AffineMap
from optik.problem.problem import Term


class _Batch(NamedTuple):
    """Nonlinear nodes of one function that do not depend on each other, to make one term."""

    function: Function
    argument: Node
    columns: Indices
    groups: Groups
    slots: Indices


class Forms:
    """The affine form of each root, over the variables and a column per nonlinear result."""

    def __init__(self, roots: Sequence[Node], variable_count: int) -> None:
        self.column_count = variable_count
        self.slots: dict[Apply, slice] = {}
        self.columns: dict[Apply, slice] = {}
        self._order = in_order(roots)
        self._batches = self._batched()
        arguments = [batch.argument for batch in self._batches]
        self._order += [node for node in arguments if isinstance(node, _Arguments)]
        self._changing = [node for node in self._order if node.has_parameters]
        self._kept = {*roots, *arguments, *(c for node in self._changing for c in node.children)}
        self._results: dict[Node, Any] = {}
        self._stackings: dict[Node, tuple[Sequence[Affine], Affine]] = {}
        self._matrices: dict[Node, tuple[Affine, Sparse]] = {}
        self._terms: dict[Node, tuple[Affine, Term]] = {}
        self._complete = False

    def _batched(self) -> list[_Batch]:
        """Give each nonlinear node its columns and slots, and group those that can share a term."""
        nonlinear = [n for n in self._order if isinstance(n, Apply) and n.has_variables]
        if not nonlinear:
            return []
        levels: dict[Node, int] = {}
        for node in self._order:
            deepest = max([levels[child] for child in node.children], default=0)
            levels[node] = deepest + isinstance(node, Apply)
        members: dict[Any, list[Apply]] = {}
        for node in sorted(nonlinear, key=levels.__getitem__):
            alone = node.function.solitary
            members.setdefault(node if alone else (levels[node], node.function), []).append(node)
        batches, slot = [], 0
        for nodes in members.values():
            first_column, first_slot = self.column_count, slot
            for node in nodes:
                self.columns[node] = slice(self.column_count, self.column_count + node.size)
                self.slots[node] = slice(slot, slot + node.children[0].size)
                self.column_count, slot = self.columns[node].stop, self.slots[node].stop
            argument = _Arguments([node.children[0] for node in nodes])
            columns, slots = np.arange(first_column, self.column_count), np.arange(first_slot, slot)
            groups = Groups.chain([node.groups for node in nodes])
            batches.append(_Batch(nodes[0].function, argument, columns, groups, slots))
        return batches

    def update(self, parameters: ParameterValues) -> None:
        """Compile for these values: everything the first time, then what depends on them."""
        if self._complete:
            for node in self._changing:
                self._results[node] = self._compiled(node, parameters)
            return
        uses = Counter([child for node in self._order for child in node.children])
        for node in self._order:
            self._results[node] = self._compiled(node, parameters)
            for child in node.children:
                uses[child] -= 1
                if not uses[child] and child not in self._kept:
                    del self._results[child]  # So that only a few large arrays live at once.
        self._complete = True

    def numbers(self, node: Node) -> Vector:
        """The value of a root that holds no variable."""
        values: Vector = self._results[node]
        return values

    def affine(self, node: Node) -> Affine:
        """The form of a root."""
        result = self._results[node]
        return result if node.has_variables else Affine.of_numbers(result)

    def matrix(self, node: Node) -> Sparse:
        """The coefficients of a root: the same object as last time, if they have not changed."""
        form, earlier = self.affine(node), self._matrices.get(node)
        if earlier is None or not same_entries(form, earlier[0]):
            earlier = self._matrices[node] = form, form.to_sparse(self.column_count)
        return earlier[1]

    def map(self, node: Node) -> AffineMap:
        """The coefficients and the offset of a root."""
        offset = self.affine(node).offset
        return AffineMap(self.matrix(node), np.zeros(node.size) if offset is None else offset)

    def terms(self) -> tuple[Term, ...]:
        """The nonlinear parts, each after those that it depends on."""
        return tuple(self._term(batch) for batch in self._batches if len(batch.columns))

    def _term(self, batch: _Batch) -> Term:
        form, earlier = self.affine(batch.argument), self._terms.get(batch.argument)
        if earlier is None or earlier[0] is not form:
            argument = self.map(batch.argument)
            term = Term(batch.function, batch.columns, argument, batch.groups, batch.slots)
            earlier = self._terms[batch.argument] = form, term
        return earlier[1]

    def _compiled(self, node: Node, parameters: ParameterValues) -> Affine | Vector:
        if not node.has_variables:
            return self._evaluated(node, parameters)
        if isinstance(node, VariableNode):
            return Affine.of_columns(node.span.start, node.size)
        if isinstance(node, Gather):
            return self.affine(node.children[0]).taken(node.positions)
        if isinstance(node, Sum):
            parts = [self.affine(child) for child in node.children]
            return weighted_sum(node.weights, parts, self.column_count)
        if isinstance(node, Scale):
            return self.affine(node.children[1]).scaled(self.numbers(node.children[0]))
        if isinstance(node, GroupSum):
            return self.affine(node.children[0]).summed(node.groups)
        if isinstance(node, MatrixProduct):
            form = self.affine(node.children[0])
            return form.multiplied(node.matrix, node.width, self.column_count)
        if isinstance(node, Apply):
            return self._results.get(node) or Affine.of_columns(self.columns[node].start, node.size)
        return self._stacked(node)

    def _stacked(self, node: Node) -> Affine:
        parts = [self.affine(child) for child in node.children]
        if len(parts) == 1:
            return parts[0]
        whole = stacked(parts, self._stackings.get(node))
        if node.has_parameters:
            self._stackings[node] = parts, whole
        return whole

    def _evaluated(self, node: Node, parameters: ParameterValues) -> Vector:
        if isinstance(node, Constant):
            return node.values
        if isinstance(node, ParameterNode):
            return parameters[node]
        inputs = [self.numbers(child) for child in node.children]
        values = node.evaluate(inputs)
        if isinstance(node, Apply):
            outside = node.function.needs_nonnegative and (inputs[0] < 0).any()
            if outside or not np.isfinite(values).all():
                raise DataError(
                    f"'{node.text}' has no finite value with the parameters as they are. Give "
                    "them values for which it is defined."
                )
        return values


class _Arguments(Concatenate):
    """The arguments of a batch, end to end."""
