"""Data envelopment analysis: how efficiently each unit turns its inputs into outputs."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .problem import Efficiency
    from .result.scores import Scores
    from .result.selection import Selection

__all__ = ["Efficiency", "Scores", "Selection"]
__getattr__, __dir__ = on_first_use(
    globals(),
    {"problem": "Efficiency", "result.scores": "Scores", "result.selection": "Selection"},
)
