"""Matplotlib figures in one style."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from optik.wording import plain

STYLE = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "grid.alpha": 0.3,
    "legend.frameon": False,
    "text.parse_math": False,  # A label with dollar signs stays as it was typed.
}


def drawn(drawing: Callable[[Any], None]) -> Any:
    """A new figure with the drawing on it. A drawing may change the size.

    Args:
        drawing: Draws on the figure that it is given.

    Returns:
        A Matplotlib figure in optik's style.

    Examples:
        >>> from optik.extend import drawn
        >>> figure = drawn(lambda figure: figure.subplots().plot([1, 2]))
        >>> len(figure.axes)
        1
    """
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(8, 4.5), layout="constrained")
        drawing(figure)
        _plain_logarithms(figure)
        figure.draw_without_rendering()  # Tick labels are made late, and must get the style too.
    return figure


def label_places(axis: Any, labels: Any, most: int = 12) -> None:
    """Name some of the places 0, 1, 2, ... on an axis.

    Args:
        axis: Such as `axes.xaxis`.
        labels: One for each place.
        most: How many may be shown.

    Examples:
        >>> from optik.extend import drawn, label_places
        >>> axis = drawn(lambda figure: figure.subplots()).axes[0].xaxis
        >>> label_places(axis, ["a", "b", "c", "d"], most=2)
        >>> [label.get_text() for label in axis.get_ticklabels()]
        ['a', 'c']
    """
    places = range(0, len(labels), math.ceil(len(labels) / most))
    texts = [plain(labels[place]) for place in places]
    crowded = axis.axis_name == "x" and len(texts) * max(map(len, texts)) > 70
    axis.set_ticks(places, texts, **({"rotation": 30, "ha": "right"} if crowded else {}))


def _plain_logarithms(figure: Any) -> None:
    """The usual ticks of a logarithmic axis are TeX, which this style would show as it is."""
    from matplotlib.ticker import LogFormatter, LogFormatterMathtext

    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(LogFormatter(minor_thresholds=(1, 0.4)))
