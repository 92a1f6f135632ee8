"""AINV (Benzi, Meyer and Tuma): a sparse approximate inverse Z P^-1 Z' of a block B.

The unit vectors are made B-orthogonal one after another, and small entries are dropped. The pivots
are z'Bz, the stabilised form, which cannot turn negative.
"""

from __future__ import annotations

import numpy as np

from optik.extend import kernel

from .loops import Array, Compressed

# An entry is dropped when, on the scale of the diagonal, it is under this.
DROP_TOLERANCE = 0.01


@kernel
def orthogonalise(
    first: int,
    last: int,
    bounds: Array,
    matrix: Compressed,
    roots: Array,
    dropped: Array,
    inverses: Array,
    dense: Array,
    product: Array,
    found: Compressed,
) -> int:
    """Z' by rows for the blocks `first` to `last`. It counts the entries that do not fit."""
    starts, indices, values = matrix
    ends, columns, entries = found
    count = 0
    for block in range(first, last):
        top, size = bounds[block], bounds[block + 1] - bounds[block]
        for row in range(size):
            for place in range(size):
                dense[row, place] = 1.0 if place == row and not dropped[top + row] else 0.0
        for row in range(size):
            own, pivot = dense[row], 0.0
            for place in range(size):
                product[place] = 0.0
            for place in range(row + 1):
                if abs(own[place]) * roots[top + place] <= DROP_TOLERANCE * roots[top + row]:
                    own[place] = 0.0
                    continue
                if count < len(entries):
                    columns[count], entries[count] = top + place, own[place]
                count += 1
                for entry in range(starts[top + place], starts[top + place + 1]):
                    product[indices[entry] - top] += values[entry] * own[place]
            ends[top + row - bounds[first] + 1] = count
            for place in range(row + 1):
                pivot += own[place] * product[place]
            inverses[top + row] = 1 / pivot if pivot > 1e-15 * roots[top + row] ** 2 else 0.0
            reached = np.flatnonzero(product[:size])
            for later in range(row + 1, size):
                share = 0.0
                for other in reached:
                    share += dense[later, other] * product[other]
                if share != 0.0:
                    share *= inverses[top + row]
                    for place in range(row + 1):
                        dense[later, place] -= share * own[place]
    return count
