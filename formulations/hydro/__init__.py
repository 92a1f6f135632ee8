"""Scheduling a cascade of hydro plants whose efficiency depends on the head."""

from typing import TYPE_CHECKING

from ..exports import on_first_use

if TYPE_CHECKING:
    from .cascade import Cascade
    from .result import Schedule

__all__ = ["Cascade", "Schedule"]
__getattr__ = on_first_use(__name__, Cascade="cascade", Schedule="result")
