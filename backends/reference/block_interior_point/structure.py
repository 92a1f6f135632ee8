"""The split into blocks that leaves the least work in the normal equations."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optik.extend import Indices, Sparse

from ..blocks import COUPLING, components, coupling_candidates

# A split that leaves this share of the work is not worth improving on.
DECISIVE = 0.02
# Each thread holds a block's inverse and a Schur complement: 200 MB each at this size.
MOST_DENSE_ROWS = 5_000


@dataclass(frozen=True, eq=False)
class Blocks:
    """The block of each row, or COUPLING."""

    of_row: Indices

    @cached_property
    def sizes(self) -> Indices:
        """The number of rows in each block."""
        return np.bincount(self.of_row[self.of_row != COUPLING])

    @property
    def coupling_count(self) -> int:
        """The number of coupling rows."""
        return len(self.of_row) - int(self.sizes.sum())

    @property
    def fit_densely(self) -> bool:
        """Whether there is room for the direct route."""
        return max(self.coupling_count, int(self.sizes.max())) <= MOST_DENSE_ROWS

    @property
    def work(self) -> float:
        """The entries of the blocks' inverses and of the Schur complement."""
        return float(self.sizes @ self.sizes) + float(self.coupling_count) ** 2


def find_blocks(matrix: Sparse) -> Blocks | None:
    """The best split into two blocks or more. A network is worth taking as a single block too."""
    lengths, best = np.diff(matrix.indptr), None
    for coupling in coupling_candidates(matrix):
        count = np.count_nonzero(coupling)
        if count == len(lengths) or (best is not None and float(count) ** 2 >= best.work):
            continue
        blocks = Blocks(components(matrix, coupling)[0])
        real = np.count_nonzero(blocks.sizes > 1)
        fits = real > 1 or (real == 1 and _is_network(matrix[blocks.of_row != COUPLING]))
        if fits and (best is None or blocks.work < best.work):
            best = blocks
            if best.work < DECISIVE * len(lengths) ** 2:
                break
    return best


def _is_network(matrix: Sparse) -> bool:
    """Whether each column takes from one row what it gives to another, if it has two entries."""
    counts = np.bincount(matrix.indices, minlength=matrix.shape[1])
    paired = counts == 2
    return bool(paired.any() and counts.max() == 2 and not matrix.sum(axis=0)[paired].any())
