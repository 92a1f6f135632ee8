"""Scheduling a cascade of hydro plants whose efficiency depends on the head."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .cascade import Cascade
    from .files import read_prices
    from .result import Schedule
    from .simulator import Replay

__all__ = ["Cascade", "Replay", "Schedule", "read_prices"]
__getattr__, __dir__ = on_first_use(
    globals(),
    {"cascade": "Cascade", "files": "read_prices", "result": "Schedule", "simulator": "Replay"},
)
