"""Paths, gains, estimates and poles."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from optik.extend import Vector, plain

from .data.systems import Bounds

MOST_PANELS = 8
# More points than this are drawn as a picture, or a report would hold each of them.
MOST_VECTOR_POINTS = 5_000
BAND = "two standard deviations"


def draw_path(
    figure: Any,
    states: pd.DataFrame,
    controls: pd.DataFrame,
    bounds: Sequence[Bounds] = (),
    spreads: Sequence[Vector] = (),
) -> None:
    """A panel for each state and each control, with its bounds or its spread under noise."""
    shown = [(0, n) for n in range(states.shape[1])][:MOST_PANELS]
    shown += [(1, n) for n in range(controls.shape[1])][:MOST_PANELS]
    tables = states, controls
    panels, when = _panels(figure, len(shown), states.shape[1] + controls.shape[1], states.index)
    for axes, (kind, n) in zip(panels, shown, strict=True):
        # A control holds until the next period.
        rows = np.minimum(np.arange(len(when)), len(tables[kind]) - 1)
        values = tables[kind].to_numpy()[rows, n]
        style = {"color": f"C{kind}", "drawstyle": "steps-post" if kind else "default"}
        axes.plot(when, values, **style)
        axes.set_ylabel(_title(tables[kind].columns, n))
        for side in bounds[kind] if bounds else ():
            limit = side[rows % len(side), n]
            if np.isfinite(limit).any():
                axes.plot(when, limit, "--", **{**style, "color": "0.4"}, lw=0.9, label="bound")
        if spreads:
            _band(axes, when, values, spreads[kind][rows, n], f"C{kind}", "post" if kind else None)
    _legend(figure)


def draw_gains(figure: Any, gains: pd.DataFrame) -> None:
    """For each control, the weight of each state over time."""
    times, controls = (gains.index.unique(level) for level in range(2))
    panels, when = _panels(figure, min(len(controls), MOST_PANELS), len(controls), times)
    for n, axes in enumerate(panels):
        for column in range(min(gains.shape[1], MOST_PANELS)):
            axes.plot(
                when, gains.iloc[n :: len(controls), column], label=_title(gains.columns, column)
            )
        axes.set_ylabel(f"gain of {_title(controls, n)}")
    _legend(figure)


def draw_estimates(
    figure: Any,
    lines: Mapping[str, pd.DataFrame],
    errors: pd.DataFrame | None = None,
    points: pd.DataFrame | None = None,
) -> None:
    """A panel for each column. The band is about the first of the lines."""
    main = next(iter(lines.values()))
    panels, when = _panels(figure, min(main.shape[1], MOST_PANELS), main.shape[1], main.index)
    for n, axes in enumerate(panels):
        if points is not None:
            many = len(points) > MOST_VECTOR_POINTS
            axes.plot(
                when, points.iloc[:, n], ".", c="0.5", ms=4, label="observed", rasterized=many
            )
        for order, (name, table) in enumerate(lines.items()):
            axes.plot(when, table.iloc[:, n], label=name, lw=1.6 - 0.7 * order, zorder=3 - order)
        if errors is not None:
            _band(axes, when, main.to_numpy()[:, n], errors.to_numpy()[:, n], "C0")
        axes.set_ylabel(_title(main.columns, n))
    _legend(figure)


def draw_poles(figure: Any, transition: Vector, closed_loop: pd.DataFrame) -> None:
    """The eigenvalues without feedback and with it, and the unit circle."""
    figure.set_size_inches(5.5, 5.5)
    axes, circle = figure.subplots(), np.exp(2j * np.pi * np.linspace(0, 1, 200))
    axes.plot(circle.real, circle.imag, color="0.5", linewidth=0.9)
    for matrix, marker, name in (transition, "x", "open loop"), (closed_loop, "o", "closed loop"):
        poles = np.linalg.eigvals(matrix)
        axes.plot(poles.real, poles.imag, marker, label=name)
    axes.set(aspect="equal", xlabel="real part", ylabel="imaginary part")
    _legend(figure)


def _panels(figure: Any, count: int, wanted: int, times: pd.Index) -> tuple[Any, Any]:
    """Panels that share the time axis, and where each time lies on it."""
    from matplotlib.dates import ConciseDateFormatter
    from matplotlib.ticker import MaxNLocator

    figure.set_size_inches(8, 1.6 + 1.4 * count)
    panels = figure.subplots(count, 1, sharex=True, squeeze=False)[:, 0]
    if count < wanted:
        figure.suptitle(f"{count} of the {wanted} series")
    axis, when = panels[-1].xaxis, times.to_timestamp() if hasattr(times, "qyear") else times
    axis.set_label_text(str(times.name))
    if isinstance(when, pd.DatetimeIndex):
        axis.axis_date(when.tz)
        axis.set_major_formatter(ConciseDateFormatter(axis.get_major_locator(), when.tz))
        return panels, (when.tz_convert(None) if when.tz else when).to_numpy()
    if when.dtype.kind != "f":
        axis.set_major_locator(MaxNLocator(8, integer=True))
    if when.dtype.kind in "iuf":
        return panels, when.to_numpy()
    axis.set_major_formatter(lambda at, _: plain(times[int(at)]) if 0 <= at < len(times) else "")
    return panels, np.arange(len(times))


def _band(
    axes: Any, when: Any, middle: Vector, spread: Vector, colour: str, step: str | None = None
) -> None:
    style = {"color": colour, "alpha": 0.2, "linewidth": 0, "step": step, "label": BAND}
    many = len(when) > MOST_VECTOR_POINTS
    axes.fill_between(when, middle - 2 * spread, middle + 2 * spread, rasterized=many, **style)


def _title(labels: pd.Index, place: int) -> str:
    label = labels[place]
    return label if isinstance(label, str) else f"{labels.name} {plain(label)}"


def _legend(figure: Any) -> None:
    named: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            named.setdefault(label, handle)
    if named:
        figure.legend(named.values(), named.keys(), loc="outside lower center", ncols=4)
