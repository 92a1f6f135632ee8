"""Data envelopment analysis: how efficiently each unit turns its inputs into outputs."""

from typing import TYPE_CHECKING

from ..exports import on_first_use

if TYPE_CHECKING:
    from .efficiency import Efficiency
    from .result import Scores
    from .selection import Selection

__all__ = ["Efficiency", "Scores", "Selection"]
__getattr__ = on_first_use(
    __name__, Efficiency="efficiency", Scores="result", Selection="selection"
)
