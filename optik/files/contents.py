"""What every model file holds, whatever its format."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from optik.arrays import Mask, Sparse, Vector
from optik.tables.disk import PathLike

# The parts of a model that was read from a file.
VARIABLE, CONSTRAINT, RULE = "x", "row", "semicontinuous"


@dataclass(eq=False)
class Contents:
    """Optimise `x'Hx / 2 + cost'x + offset` with `row_lower <= matrix @ x + x'Qx <= row_upper`.

    `hessian` and each Q in `quadratic_rows` are symmetric, in coordinate form. A `semicontinuous`
    column may be zero as well as within its bounds.
    """

    name: str
    maximize: bool
    columns: list[str]
    rows: list[str]
    cost: Vector
    offset: float
    matrix: Sparse
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    integer: Mask
    semicontinuous: Mask
    hessian: Sparse | None = None
    quadratic_rows: dict[int, Sparse] = field(default_factory=dict)


def ending_of(path: PathLike) -> str:
    """The ending that names a file's format, in lower case and before any .gz."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix
