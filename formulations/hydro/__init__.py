"""Scheduling a cascade of hydro plants whose efficiency depends on the head."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .data.files import read_prices
    from .methods.simulator import Replay
    from .problem import Cascade
    from .result import Schedule

__all__ = ["Cascade", "Replay", "Schedule", "read_prices"]
__getattr__, __dir__ = on_first_use(
    globals(),
    {
        "problem": "Cascade",
        "data.files": "read_prices",
        "result": "Schedule",
        "methods.simulator": "Replay",
    },
)
