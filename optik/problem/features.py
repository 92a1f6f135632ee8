"""What a backend may take beyond an LP, and the error for a problem that it cannot."""

from __future__ import annotations

import enum
from typing import Literal, TypeAlias

from optik.errors import UnsupportedError


class Feature(enum.Flag):
    """What a backend takes beyond an LP. Lowering removes the rest, or says why it cannot.

    Examples:
        >>> from optik.extend import Feature
        >>> Feature.POWER_CONE in Feature.INTEGER | Feature.CONES
        True
    """

    LINEAR = 0
    INTEGER = enum.auto()
    """Integer columns."""
    QUADRATIC = enum.auto()
    """`Problem.hessian`: semidefinite, unless NONCONVEX is declared too."""
    SECOND_ORDER_CONE = enum.auto()
    """`Problem.cones` of the kind `second_order`."""
    EXPONENTIAL_CONE = enum.auto()
    """`Problem.cones` of the kind `exponential`."""
    POWER_CONE = enum.auto()
    """`Problem.cones` of the kind `power`."""
    CONES = SECOND_ORDER_CONE | EXPONENTIAL_CONE | POWER_CONE
    """Those three. A problem that arrives with cones in place of terms has no smooth term left."""
    SMOOTH = enum.auto()
    """Terms of any function that is not `kinked` and `counts` nothing, in objective and rows."""
    NONCONVEX = enum.auto()
    """Problems whose `convex` is false."""
    KINKS = enum.auto()
    """Terms of `kinked` functions where they are not convex. Convex uses always become rows."""
    CARDINALITY = enum.auto()
    """Terms of the function that `counts` nonzeros, and `Problem.semicontinuous`."""


ConeKind: TypeAlias = Literal["second_order", "exponential", "power"]
CONE_FEATURES: dict[ConeKind, Feature] = {
    "second_order": Feature.SECOND_ORDER_CONE,
    "exponential": Feature.EXPONENTIAL_CONE,
    "power": Feature.POWER_CONE,
}


class Obstacle(UnsupportedError):
    """No rewrite gets past this. The core tells the user, and `auto` goes on to the next solver.

    Args:
        text: A clause, in which `{term}` and `{column}` await the user's labels.
        slot: One of the `slots` of the term that is meant.
        column: The column that is meant.

    Examples:
        >>> from optik.extend import Obstacle
        >>> Obstacle("it needs a bound on {column}", column=3).column
        3
    """

    def __init__(self, text: str, *, slot: int = -1, column: int = -1) -> None:
        super().__init__(text)
        self.slot, self.column = int(slot), int(column)
