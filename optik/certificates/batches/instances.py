"""The numbers of every instance, and the rows that imply the others."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from optik.arrays import Indices, Sparse, Vector
from optik.certificates.batches.coefficients import obstacle, shared_rows, varying_rows
from optik.errors import ModelError, UnsupportedError
from optik.language.statement import Statement
from optik.language.tape import ParameterValues, current_value

# The share at which any certificate counts the objective's terms, where they cancel.
CANCELLING = 0.1
# Rows are compared with the others this many at a time.
RIVALS = 64
ROUNDING = 1e-12


class Instances:
    """Member k maximises `costs[k] @ x + offsets[k]`, for x within `lower` and `upper`, with

        own_rows[k] @ x == own_sides[k],    rows @ x <= sides.

    The first `count` rows are paired with the members. With `leave_out`, k goes without row k.
    """

    def __init__(
        self,
        statement: Statement,
        parameters: ParameterValues,
        data: Mapping[str, Any],
        paired: str,
        own: str | None,
        leave_out: bool,
        cancelling: float,
    ) -> None:
        equations = [] if own is None else [statement.parts[own]]
        reason = obstacle(statement, data, [row.name for row in equations])
        if reason is not None:
            raise UnsupportedError(f"A batch cannot take this model: {reason}.")
        self.leave_out, self.cancelling = leave_out, min(cancelling, CANCELLING)
        self.lower = current_value(statement.lower, parameters)
        self.upper = current_value(statement.upper, parameters)
        self._read_members(statement, parameters, data, equations)
        others = [row.name for row in statement.rows.parts if row.name not in (paired, own)]
        rows, sides = zip(*shared_rows(statement, parameters, [paired, *others]), strict=True)
        self.rows, self.sides = np.vstack(rows), np.concatenate(sides)
        if not len(rows[0]) == statement.parts[paired]._body.size == self.count:
            raise ModelError(f"'{paired}' must have one inequality for each instance.")

    def _read_members(
        self,
        statement: Statement,
        parameters: ParameterValues,
        data: Mapping[str, Any],
        own: list[Any],
    ) -> None:
        nodes = {statement.parts[name]._node: values for name, values in data.items()}
        tables = {node: np.reshape(values, (-1, node.size)) for node, values in nodes.items()}
        roots = [statement.objective, *(row._body for row in own)]
        found = varying_rows(statement, parameters, roots, tables)
        span = statement.rows.spans[own[0]] if own else slice(0)
        if (statement.row_lower[span] != statement.row_upper[span]).any():
            raise ModelError(f"'{own[0].name}' changes with the instance, so it must use ==.")
        found[:, 0] *= -statement.sign
        self.count, self.costs, self.offsets = len(found), found[:, 0, :-1], found[:, 0, -1]
        self.own_rows = found[:, 1:, :-1]
        self.own_sides = statement.row_upper[span] - found[:, 1:, -1]

    @cached_property
    def largest(self) -> Vector:
        """The size of each column. One that no paired row has takes it from the other rows."""
        sizes: Vector = np.abs(self.rows[: self.count]).max(axis=0)
        others, known = np.abs(self.rows[self.count :]), sizes > 0
        lengths = (others[:, known] / sizes[known]).max(axis=1, initial=0.0)
        tied = others[lengths > 0] / lengths[lengths > 0, None]
        sizes = np.where(known, sizes, tied.max(axis=0, initial=0.0))
        return np.where(sizes > 0, sizes, 1.0)

    @cached_property
    def least(self) -> Vector:
        """The smallest entry of each column that is not zero."""
        sizes = np.abs(self.rows[: self.count])
        least: Vector = np.where(sizes > 0, sizes, self.largest).min(axis=0)
        return least

    def scales(self, members: Indices) -> Vector:
        """Each member's own size in each column, which makes its point of the order of one."""
        own = np.abs(self.own_rows[members]).max(axis=1, initial=0.0)
        own = np.maximum(np.abs(self.costs[members]), own)
        return np.where(own > ROUNDING * self.least, own, self.least)

    @cached_property
    def needed(self) -> Indices:
        """Rows that imply all the others within the bounds. Only paired rows are ever dropped."""
        every, count = np.arange(len(self.rows)), self.count
        if self.leave_out:
            return every
        # Where a variable can be positive a larger entry is stricter, and where negative a smaller.
        rows = self.rows[:count] / self.largest
        merits = [rows[:, self.upper > 0], -rows[:, self.lower < 0], -self.sides[:count, None]]
        return np.concatenate([_undominated(np.hstack(merits)), every[count:]])

    def needed_by(self, member: int) -> Indices:
        """The `needed` rows that one member has."""
        return self.needed[self.needed != member] if self.leave_out else self.needed

    def thinned(self, numbers: Indices, mixes: Sparse) -> Self:
        """The same instances, with those rows no longer `needed` that a mix of others implies.

        `mixes` has a row of weights for each of the `numbers`. Only positive weights count, on
        rows that are sure to stay, so that no two rows can vouch for each other.
        """
        if self.leave_out:
            return self
        stays = np.isin(np.arange(len(self.rows)), np.setdiff1d(self.needed, numbers))
        weights = np.where(stays[mixes.indices], np.maximum(mixes.data, 0.0), 0.0)
        mixes = sparse.csr_array((weights, mixes.indices, mixes.indptr), shape=mixes.shape)
        excess = self.rows[numbers] - mixes @ self.rows
        rounding = ROUNDING * np.abs(self.rows[numbers])
        below = (excess <= rounding) | (self.upper <= 0)
        above = (excess >= -rounding) | (self.lower >= 0)
        implied = (below & above).all(axis=1) & (mixes @ self.sides <= self.sides[numbers])
        other = copy.copy(self)
        other.needed = np.setdiff1d(self.needed, numbers[implied])
        return other


def _undominated(merits: Vector) -> Indices:
    """The rows left once those that are nowhere above some other row have been dropped.

    Only a row with a larger sum can dominate, so the strongest go first and thin out the rest
    quickly. With many columns few rows are dominated, and the search stops when it no longer pays.
    """
    merits = merits[:, np.ptp(merits, axis=0) > 0]
    rest, kept = np.argsort(-merits.sum(axis=1), kind="stable"), []
    while len(rest):
        rivals, columns = rest[:RIVALS], np.ascontiguousarray(merits[rest].T)
        beats = np.arange(len(rivals))[:, None] < np.arange(len(rest))
        for column in columns:
            beats &= column[: len(rivals), None] >= column
        survives = np.asarray(~beats.any(axis=0))
        kept.append(rivals[survives[:RIVALS]])
        rest = rest[RIVALS:][survives[RIVALS:]]
        if (~survives).sum() < len(rest) / 500:
            break
    return np.sort(np.concatenate([*kept, rest]))
