"""`Attribute`: the checked data of one discretisation."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Indices, Vector

from ..algebra.conviction import checked_caution, described
from .blocks import Blocks, midpoints
from .examples import as_array, numbered, read_examples


@dataclass(frozen=True, eq=False)
class Attribute:
    """One attribute and the class of each example, in the user's order, and their blocks."""

    name: Hashable
    values: Vector
    codes: Indices
    classes: Any
    caution: float
    blocks: Blocks

    @classmethod
    def of(cls, values: Any, classes: Any, caution: Any) -> Attribute:
        """From the user's data."""
        if isinstance(values, pd.Series):
            values = values.to_frame("x0" if values.name is None else values.name)
        elif not isinstance(values, pd.DataFrame):
            values = as_array(values, "values")
            values = values[:, None] if values.ndim == 1 else values
        table, labels = read_examples(values, classes)
        if table.shape[1] > 1:
            raise DataError(f"Discretise one attribute at a time, not {table.shape[1]} columns.")
        names, codes = numbered(labels)
        column = table.to_numpy()[:, 0]
        blocks = Blocks.of(column, codes, len(names))
        return cls(table.columns[0], column, codes, names, checked_caution(caution), blocks)

    def intervals(self, starts: Indices, ends: Indices, counts: Indices) -> pd.DataFrame:
        """A row for each run of blocks: where it lies, its class, conviction and loss."""
        cuts = np.r_[-np.inf, self.cuts(np.arange(self.blocks.count + 1)), np.inf]
        table = described(counts, self.classes, self.caution)
        table.insert(0, "above", cuts[starts])
        table.insert(1, "up to", cuts[ends])
        loss = table["examples"] * (1 - table["conviction"])
        return table.assign(loss=loss).rename_axis("interval")

    def cuts(self, boundaries: Indices) -> Vector:
        """Where a partition cuts the attribute."""
        return midpoints(self.blocks.gaps(boundaries[1:-1]))

    def counts(self, boundaries: Indices) -> Indices:
        """The examples of each class in each interval, counted afresh from the cuts."""
        counts = np.zeros((len(boundaries) - 1, len(self.classes)), np.int64)
        np.add.at(counts, (np.searchsorted(self.cuts(boundaries), self.values), self.codes), 1)
        return counts

    def partition(self, boundaries: Indices) -> pd.DataFrame:
        """The intervals between successive boundaries."""
        return self.intervals(boundaries[:-1], boundaries[1:], self.counts(boundaries))
