"""An attribute's examples in sorted blocks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optik.extend import Indices, Vector, check_elements


@dataclass(eq=False, slots=True)
class Blocks:
    """The finest intervals worth having. Their boundaries are numbered from 0 to `count`."""

    values: Vector
    """The attribute of each example, ascending."""
    edges: Indices
    """How many examples lie before each boundary."""
    totals: Indices
    """The same by class, a column for each."""

    @classmethod
    def of(cls, values: Vector, codes: Indices, classes: int) -> Blocks:
        """From examples in any order, whose classes are numbered from 0."""
        from .kernels import fill_blocks

        check_elements((len(values) + 1) * classes, "The counts of examples by class")
        order = np.argsort(values)
        values, edges = values[order], np.zeros(len(values) + 1, np.int64)
        totals = np.zeros((len(edges), classes), np.int64)
        count = fill_blocks(values, codes[order], totals, edges)
        return cls(values, edges[: count + 1], totals[: count + 1])

    @property
    def count(self) -> int:
        """The number of blocks."""
        return len(self.edges) - 1

    def gaps(self, boundaries: Indices) -> Vector:
        """The values just below and just above each of some inner boundaries, a row for each."""
        return np.asarray(self.values[self.edges[boundaries, None] + [-1, 0]])


def midpoints(gaps: Vector) -> Vector:
    """The cut in each gap. A value at a cut belongs to the interval below it."""
    below, above = gaps.T
    middle = below / 2 + above / 2
    # Between adjacent floats the midpoint may round to the upper one.
    cuts: Vector = np.where((below <= middle) & (middle < above), middle, below)
    return cuts
