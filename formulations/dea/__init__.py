"""Data envelopment analysis: how efficiently each unit turns its inputs into outputs."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .efficiency import Efficiency
    from .result import Scores
    from .selection import Selection

__all__ = ["Efficiency", "Scores", "Selection"]
__getattr__, __dir__ = on_first_use(
    globals(), {"efficiency": "Efficiency", "result": "Scores", "selection": "Selection"}
)
