"""Routing several commodities through one network, at a convex cost."""

from typing import TYPE_CHECKING

from ..exports import on_first_use

if TYPE_CHECKING:
    from .multicommodity import Multicommodity
    from .result import Routing

__all__ = ["Multicommodity", "Routing"]
__getattr__ = on_first_use(__name__, Multicommodity="multicommodity", Routing="result")
