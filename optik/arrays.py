"""Names for the kinds of array that pass between modules."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Vector: TypeAlias = NDArray[Any]
"""Floating-point numbers, one-dimensional unless the context says otherwise."""

Indices: TypeAlias = NDArray[Any]
"""Integer positions."""

Mask: TypeAlias = NDArray[Any]
"""Booleans."""

Sparse: TypeAlias = Any
"""A `scipy.sparse.csr_array`, unless the context names another format."""
