"""What differs between two problems, so that a live solver is told only that."""

from __future__ import annotations

import numpy as np

from optik.extend import Sparse, Vector


def same(old: Vector, new: Vector) -> bool:
    """Whether two arrays hold the same numbers. Mostly they are one object."""
    return old is new or np.array_equal(old, new)


def same_pattern(old: Sparse | None, new: Sparse | None) -> bool:
    """Whether two matrices have their entries in the same places, or both are absent."""
    if old is new or old is None or new is None:
        return old is new
    return (
        old.shape == new.shape and same(old.indptr, new.indptr) and same(old.indices, new.indices)
    )


def same_matrix(old: Sparse | None, new: Sparse | None) -> bool:
    """Whether two matrices are equal, or both are absent."""
    if old is new or old is None or new is None:
        return old is new
    return same_pattern(old, new) and same(old.data, new.data)
