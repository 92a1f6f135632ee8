"""Data envelopment analysis: how efficiently each unit turns its inputs into outputs."""

from .efficiency import Efficiency
from .result import Scores
from .selection import Selection

__all__ = ["Efficiency", "Scores", "Selection"]
