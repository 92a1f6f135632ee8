"""Consecutive runs of a flat array, for sums, maxima and norms over part of it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from optik.arrays import Indices, Mask, Sparse, Vector


class Groups:
    """`count` consecutive runs. Runs of one `width` need no index arrays, which keeps them fast.

    Args:
        count: The number of runs.
        width: The length of each, or None if they differ.
        starts: If they differ: where each starts, and then where the last one ends.

    Examples:
        >>> from optik.extend import Groups
        >>> Groups.of_sizes(np.array([1, 2])).sum(np.array([5.0, 1.0, 2.0]))
        array([5., 3.])
    """

    def __init__(self, count: int, width: int | None, starts: Indices | None = None) -> None:
        self.count = count
        self.width = width
        self._starts = starts

    @classmethod
    def of_sizes(cls, sizes: Indices) -> Groups:
        """Runs of the given lengths."""
        if len(sizes) and (sizes == sizes[0]).all():
            return cls(len(sizes), int(sizes[0]))
        starts = np.zeros(len(sizes) + 1, dtype=np.int64)
        np.cumsum(sizes, out=starts[1:])
        return cls(len(sizes), None, starts)

    @classmethod
    def chain(cls, parts: Sequence[Groups]) -> Groups:
        """The runs of several arrays laid end to end."""
        width = parts[0].width
        if width is not None and all(part.width == width for part in parts):
            return cls(sum(part.count for part in parts), width)
        widths = [part.width for part in parts]
        if None not in widths:
            return cls.of_sizes(np.repeat(np.array(widths), [part.count for part in parts]))
        return cls.of_sizes(np.concatenate([part.sizes for part in parts]))

    @property
    def starts(self) -> Indices:
        """Where each run starts, and then where the last one ends."""
        if self._starts is None:
            self._starts = np.arange(self.count + 1) * (self.width or 0)
        return self._starts

    @property
    def sizes(self) -> Indices:
        """The length of each run."""
        if self.width is not None:
            return np.full(self.count, self.width)
        lengths: Indices = self.starts[1:] - self.starts[:-1]  # `np.diff` has more overhead.
        return lengths

    @property
    def total(self) -> int:
        """The length of the flat array."""
        return int(self.starts[-1]) if self.width is None else self.count * self.width

    @cached_property
    def owners(self) -> Indices:
        """For each member, the run that it is in."""
        return self.spread(np.arange(self.count))

    def spread(self, values: Vector) -> Vector:
        """Give each member the value of its run."""
        if self.width == 1:
            return values
        return values.repeat(self.sizes if self.width is None else self.width)

    def sum(self, values: Vector) -> Vector:
        """The sum of each run; zero for an empty one."""
        if self.width == 1:
            return values
        if self.width is None:
            return np.bincount(self.owners, values, self.count).astype(float, copy=False)
        sums: Vector = np.add.reduce(values.reshape(self.count, self.width), axis=1)
        return sums

    def max(self, values: Vector, empty: float = -np.inf) -> Vector:
        """The largest member of each run."""
        largest = np.full(self.count, empty)
        filled = self.sizes > 0
        if len(values):
            largest[filled] = np.maximum.reduceat(values, self.starts[:-1][filled])
        return largest

    def take(self, chosen: Indices | Mask) -> tuple[Groups, Indices]:
        """The chosen runs, and the positions of their members."""
        if chosen.dtype == bool:
            chosen = np.flatnonzero(chosen)
        if self.width is not None:
            members = (chosen[:, None] * self.width + np.arange(self.width)).ravel()
            return Groups(len(chosen), self.width), members
        first = self.starts[chosen]
        taken = Groups.of_sizes(self.starts[chosen + 1] - first)
        return taken, taken.spread(first - taken.starts[:-1]) + np.arange(taken.total)


def row_groups(matrix: Sparse) -> Groups:
    """The entries of each row.

    Args:
        matrix: Compressed rows.

    Returns:
        A group of `matrix.data` for each row.

    Examples:
        >>> from scipy import sparse
        >>> from optik.extend import row_groups
        >>> matrix = sparse.csr_array([[1.0, 2.0], [0.0, 4.0]])
        >>> row_groups(matrix).sum(matrix.data)
        array([3., 4.])
    """
    return Groups(matrix.shape[0], None, matrix.indptr)
