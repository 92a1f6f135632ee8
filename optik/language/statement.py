"""A model frozen at one moment, so that later edits cannot reach a solution."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from optik.arrays import Mask, Vector
from optik.errors import ModelError
from optik.language.alignment import laid_along
from optik.language.constraints import Constraint
from optik.language.dimensions import element_name
from optik.language.nodes import Concatenate, Constant, Node, Owner, ParameterNode, folded
from optik.language.operands import Operand, as_operand
from optik.language.tape import Tape, current_value
from optik.language.variables import Parameter, Variable


def _end_to_end(nodes: Sequence[Node]) -> Node:
    if not nodes:
        return Constant(np.empty(0))
    return nodes[0] if len(nodes) == 1 else folded(Concatenate(nodes))


class Layout:
    """Where each variable or constraint lies in one flat array, and the name of each element."""

    def __init__(self, parts: Sequence[Any], sizes: Sequence[int]) -> None:
        self.parts = tuple(parts)
        self.sizes = sizes
        self.count = sum(sizes)

    @cached_property
    def starts(self) -> Any:
        """The first position of each part, and then the end."""
        return np.concatenate([[0], np.cumsum(self.sizes)]).astype(np.intp)

    @cached_property
    def spans(self) -> dict[Any, slice]:
        """The positions of each part."""
        ends = self.starts.tolist()
        return {part: slice(ends[n], ends[n + 1]) for n, part in enumerate(self.parts)}

    def locate(self, position: int) -> tuple[Any, int]:
        """The part that holds a position, and the position within it."""
        number = int(np.searchsorted(self.starts, position, side="right")) - 1
        return self.parts[number], int(position - self.starts[number])

    def name(self, position: int) -> str:
        """One element in the user's labels, as in `cap[energy]`."""
        part, within = self.locate(position)
        return element_name(part.name, part._axes, within)

    def filled(self, values: Sequence[Any], kind: type = float) -> Vector:
        """One array from a number or an array for each part."""
        whole: Vector = np.empty(self.count, dtype=kind)
        first = 0
        for size, own in zip(self.sizes, values, strict=True):
            whole[first : first + size] = own
            first += size
        return whole

    def flattened(self, given: Mapping[str, Any], absent: float) -> Vector:
        """One array from data by the name of each part, matched by label where it has labels."""
        parts = zip(self.parts, self.sizes, strict=True)
        return self.filled([_in_order(given.get(own.name, absent), own, n) for own, n in parts])


def _in_order(data: Any, part: Any, size: int) -> Vector:
    labelled = pd.Series(data) if isinstance(data, Mapping) else data
    values: Vector = np.ravel(labelled)
    if isinstance(labelled, pd.Series | pd.DataFrame):
        # The places are aligned, not the values: a NaN is for the certificate to reject.
        numbers = np.arange(len(values)).reshape(labelled.shape)
        places = as_operand(type(labelled)(numbers, *labelled.axes), "the data")
        return values[current_value(laid_along(places, part._axes, part.name)).astype(np.intp)]
    if len(values) not in (1, size):
        raise ModelError(f"There are {len(values):,} numbers for '{part.name}', of {size:,}.")
    return values


class Statement:
    """The structure of a model: `row_lower <= body <= row_upper`, bounds, and an objective.

    `sign` is 1 to minimise and -1 to maximise. `rules` are the zero-or-at-least constraints.
    """

    def __init__(
        self,
        owner: Owner,
        parts: Sequence[Variable | Parameter | Constraint],
        objective: Operand | None,
        sign: float,
    ) -> None:
        self.owner, self.sign = owner, sign
        self.objective = Constant(np.zeros(1)) if objective is None else objective._node
        self.parameters = [part for part in parts if isinstance(part, Parameter)]
        self._freeze_variables([part for part in parts if isinstance(part, Variable)])
        self._freeze_constraints([part for part in parts if isinstance(part, Constraint)])

    def _freeze_variables(self, variables: Sequence[Variable]) -> None:
        self.columns = columns = Layout(variables, [variable.size for variable in variables])
        self.lower = _end_to_end([variable._lower for variable in variables])
        self.upper = _end_to_end([variable._upper for variable in variables])
        self.integer: Mask = columns.filled([variable._integer for variable in variables], bool)
        self.has_integers = bool(self.integer.any())
        starts = [np.nan if variable._start is None else variable._start for variable in variables]
        given = any(variable._start is not None for variable in variables)
        self.start = columns.filled(starts) if given else None

    def _freeze_constraints(self, constraints: Sequence[Constraint]) -> None:
        rows = [constraint for constraint in constraints if constraint._minimum is None]
        self.rows = Layout(rows, [row._body.size for row in rows])
        self.body = _end_to_end([row._body for row in rows])
        self.row_lower = self.rows.filled([row._lower for row in rows])
        self.row_upper = self.rows.filled([row._upper for row in rows])
        rules = [constraint for constraint in constraints if constraint._minimum is not None]
        self.rules = Layout(rules, [rule._body.size for rule in rules])
        self.rule_body = _end_to_end([rule._body for rule in rules])
        self.rule_minimum = _end_to_end([rule._minimum for rule in rules if rule._minimum])

    @property
    def roots(self) -> list[Node]:
        """Every node that the model's meaning rests on."""
        return [
            self.objective,
            self.body,
            self.lower,
            self.upper,
            self.rule_body,
            self.rule_minimum,
        ]

    @cached_property
    def tape(self) -> Tape:
        """The whole model, ready to evaluate."""
        return Tape(self.roots)

    @cached_property
    def parts(self) -> dict[str, Any]:
        """The variables, constraints and parameters by name."""
        kinds = self.columns.parts, self.rows.parts, self.rules.parts, self.parameters
        return {part.name: part for parts in kinds for part in parts}

    def __getstate__(self) -> dict[str, Any]:
        """The tape goes first: it lists children before parents, so pickle need not recurse."""
        return {"tape": self.tape, **self.__dict__}

    def current_parameters(self) -> dict[ParameterNode, Vector]:
        """The value that each parameter has now."""
        return {parameter._node: parameter._node.values for parameter in self.parameters}
