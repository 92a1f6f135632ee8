"""Rows of coefficients, cheap enough to make for a single element and fast for millions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from optik.arrays import Indices, Sparse, Vector
from optik.problem.groups import Groups, row_groups

NO_COLUMNS, NO_VALUES = np.empty(0, dtype=np.int32), np.empty(0)


class Affine(NamedTuple):
    """Each run of `columns` and `values` is one row. A row may name a column more than once."""

    rows: Groups
    columns: Indices
    values: Vector
    offset: Vector | None

    @classmethod
    def of_columns(cls, first: int, count: int) -> Affine:
        """Consecutive columns, each on its own."""
        columns = np.arange(first, first + count, dtype=np.int32)
        return cls(Groups(count, 1), columns, np.ones(count), None)

    @classmethod
    def of_numbers(cls, numbers: Vector) -> Affine:
        """Constants."""
        return cls(Groups(len(numbers), 0), NO_COLUMNS, NO_VALUES, numbers)

    @classmethod
    def of_sparse(cls, matrix: Sparse, offset: Vector | None) -> Affine:
        """The rows of a compressed matrix."""
        return cls(row_groups(matrix), matrix.indices, matrix.data, offset)

    def scaled(self, factors: Vector) -> Affine:
        """Each row times its factor."""
        offset = None if self.offset is None else self.offset * factors
        return Affine(self.rows, self.columns, self.values * self.rows.spread(factors), offset)

    def taken(self, positions: Indices) -> Affine:
        """The chosen rows."""
        offset = None if self.offset is None else self.offset[positions]
        if self.rows.width == 1:
            rows, entries = Groups(len(positions), 1), positions
        else:
            rows, entries = self.rows.take(positions)
        return Affine(rows, self.columns[entries], self.values[entries], offset)

    def summed(self, groups: Groups) -> Affine:
        """The sum of each run of rows, which moves no entry."""
        offset = None if self.offset is None else groups.sum(self.offset)
        if self.rows.width is not None and groups.width is not None:
            rows = Groups(groups.count, groups.width * self.rows.width)
        elif self.rows.width is not None:
            rows = Groups(groups.count, None, groups.starts * self.rows.width)
        else:
            rows = Groups(groups.count, None, self.rows.starts[groups.starts])
        return Affine(rows, self.columns, self.values, offset)

    def multiplied(self, matrix: Any, width: int, column_count: int) -> Affine:
        """`matrix` times the rows, which are seen as a table of `width` columns."""
        offset = self.offset
        if offset is not None:
            offset = (matrix @ offset.reshape(matrix.shape[1], width)).ravel()
        if width == 1 and self.rows.width == 1:
            if sparse.issparse(matrix):
                return Affine.of_sparse(matrix, offset)._replace(
                    columns=self.columns[matrix.indices],
                    values=matrix.data * self.values[matrix.indices],
                )
            columns = self.columns[None].repeat(len(matrix), axis=0).ravel()
            return Affine(Groups(*matrix.shape), columns, (matrix * self.values).ravel(), offset)
        left = sparse.csr_array(matrix)
        if width != 1:
            left = sparse.kron(left, sparse.eye_array(width), format="csr")
        return Affine.of_sparse(left @ self.to_sparse(column_count), offset)

    def to_sparse(self, column_count: int) -> Sparse:
        """Compressed rows with sorted columns, and no repeats or zeros."""
        kind = np.int32 if len(self.values) < 2**31 else np.int64
        if self.rows.width:
            starts = np.arange(0, len(self.values) + 1, self.rows.width, dtype=kind)
        else:
            starts = self.rows.starts.astype(kind)
        parts = self.values, self.columns.astype(kind, copy=False), starts
        matrix = sparse.csr_array(parts, shape=(self.rows.count, column_count))
        if not (matrix.has_canonical_format and self.values.all()):
            matrix = matrix.copy()  # Other rows may share these arrays.
            matrix.sum_duplicates()
            matrix.eliminate_zeros()
        return matrix


def weighted_sum(weights: Sequence[float], parts: Sequence[Affine], column_count: int) -> Affine:
    """The sum of forms with the same number of rows."""
    offset, filled = None, []
    for weight, part in zip(weights, parts, strict=True):
        if part.offset is not None:
            own = part.offset if weight == 1 else weight * part.offset
            offset = own if offset is None else offset + own
        if len(part.values):
            filled.append((weight, part))
    count = parts[0].rows.count
    if not filled:
        return Affine(Groups(count, 0), NO_COLUMNS, NO_VALUES, offset)
    if len(filled) == 1:
        weight, part = filled[0]
        return Affine(
            part.rows, part.columns, part.values if weight == 1 else weight * part.values, offset
        )
    uniform = all(part.rows.width is not None for _, part in filled)
    total = (_side_by_side if uniform else _scattered)(filled, count)._replace(offset=offset)
    if len(total.values) > 2 * count * column_count + 64:
        # Mostly repeats, which would double again with each `y = y + y`.
        return Affine.of_sparse(total.to_sparse(column_count), offset)
    return total


def _side_by_side(parts: Sequence[tuple[float, Affine]], count: int) -> Affine:
    width = sum(part.rows.width or 0 for _, part in parts)
    columns, values = np.empty((count, width), dtype=np.int32), np.empty((count, width))
    first = 0
    for weight, part in parts:
        last = first + (part.rows.width or 0)
        columns[:, first:last] = part.columns.reshape(count, -1)
        np.multiply(part.values.reshape(count, -1), weight, out=values[:, first:last])
        first = last
    return Affine(Groups(count, width), columns.ravel(), values.ravel(), None)


def _scattered(parts: Sequence[tuple[float, Affine]], count: int) -> Affine:
    rows = Groups.of_sizes(np.sum([part.rows.sizes for _, part in parts], axis=0))
    columns, values = np.empty(rows.total, dtype=np.int32), np.empty(rows.total)
    free = rows.starts[:-1]
    for weight, part in parts:
        places = part.rows.spread(free - part.rows.starts[:-1]) + np.arange(len(part.values))
        columns[places], values[places] = part.columns, weight * part.values
        free = free + part.rows.sizes
    return Affine(rows, columns, values, None)


def stacked(parts: Sequence[Affine], earlier: tuple[Sequence[Affine], Affine] | None) -> Affine:
    """The rows of all the parts. Entries that are those of an `earlier` stacking are shared."""
    offset = None
    if any(part.offset is not None for part in parts):
        offset = np.concatenate(
            [np.zeros(part.rows.count) if part.offset is None else part.offset for part in parts]
        )
    if earlier and all(same_entries(*pair) for pair in zip(parts, earlier[0], strict=True)):
        return earlier[1]._replace(offset=offset)
    columns = np.concatenate([part.columns for part in parts])
    values = np.concatenate([part.values for part in parts])
    return Affine(Groups.chain([part.rows for part in parts]), columns, values, offset)


def same_entries(first: Affine, second: Affine) -> bool:
    """Whether two compilations of one node have the same coefficients, offsets apart."""
    if first.values is second.values and first.columns is second.columns:
        return True
    return (
        np.array_equal(first.values, second.values)
        and np.array_equal(first.columns, second.columns)
        and np.array_equal(first.rows.starts, second.rows.starts)
    )
