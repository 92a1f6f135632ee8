"""The plots: the deformed shape, and how the methods of a comparison converge."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from optik.extend import Vector, plain

from .data.structure import Structure

MOST_LABELS, MOST_THICK = 40, 400
# The largest displacement and the longest arrow are drawn as these shares of the truss's size.
DISPLACED, ARROW = 0.08, 0.12
MARKERS = {"pin": "^", "roller": "o", "wall-roller": "s"}
MARKS = "^v<>D.sx+*"
GRID = 60


def draw_shape(figure: Any, structure: Structure, u: Vector) -> None:
    """The displaced bars, coloured by force, over the unloaded ones."""
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap

    moves, forces = structure.moves(u), structure.forces(structure.strains(u))
    width, height = np.ptp(structure.points, axis=0)
    size, largest = max(width, height), np.hypot(*moves.T).max()
    factor = _rounded(DISPLACED * size / largest) if largest else 1.0
    points, ends = structure.points + factor * moves, np.c_[structure.tails, structure.heads]
    thickness, strongest = (2.5 if len(ends) <= MOST_THICK else 0.7), np.abs(forces).max() or 1.0
    colours = LinearSegmentedColormap.from_list("force", ["#1f4e9c", "0.72", "#c0272d"])
    bars = LineCollection(list(points[ends]), array=forces, cmap=colours, linewidths=thickness)
    bars.set_clim(-strongest, strongest)

    figure.set_figheight(2.6 + 3.4 * min(height / size, 1.0))
    axes = figure.subplots()
    style: dict[str, Any] = {"colors": "0.85", "linewidths": thickness / 2.5, "label": "unloaded"}
    axes.add_collection(LineCollection(list(structure.points[ends]), **style))
    axes.add_collection(bars)
    _draw_joints(axes, structure, points)
    _draw_loads(axes, structure.loads, points, size)
    axes.margins(0.06)
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(False)
    axes.set_title(f"Deformed shape, with displacements multiplied by {factor:g}")
    figure.colorbar(bars, ax=axes, label="force (tension is positive)")
    figure.legend(loc="outside lower center", ncols=5)


def _rounded(factor: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is no more than the factor."""
    power = 10.0 ** math.floor(math.log10(factor))
    return power * max(digit for digit in (1, 2, 5) if digit == 1 or digit * power <= factor)


def _draw_joints(axes: Any, structure: Structure, points: Vector) -> None:
    for support, marker in MARKERS.items():
        own = points[structure.joints["support"] == support]
        if len(own):
            style = {"marker": marker, "facecolors": "white", "edgecolors": "black", "zorder": 3}
            axes.scatter(*own.T, s=90 if len(own) < MOST_LABELS else 20, label=support, **style)
    if len(points) <= MOST_LABELS:
        for joint, point in zip(structure.joints.index, points, strict=True):
            axes.annotate(plain(joint), point, (-7, 7), textcoords="offset points", ha="right")


def _draw_loads(axes: Any, loads: Vector, points: Vector, size: float) -> None:
    lengths = np.hypot(*loads.T)
    if not lengths.any():
        return
    loaded, few = lengths > 0, np.count_nonzero(lengths) <= MOST_LABELS
    arrows = loads[loaded] * ARROW * size / lengths.max() / (1 if few else 4)
    style = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.004 if few else 0.001}
    axes.quiver(*points[loaded].T, *arrows.T, color="#1b7837", zorder=4, label="load", **style)
    axes.update_datalim(points[loaded] + arrows)


def draw_convergence(figure: Any, traces: pd.DataFrame) -> None:
    """The length of the gradient at each iteration of each method."""
    axes = figure.subplots()
    # With exact searches the quasi-Newton methods take the same steps, so the marks must differ.
    for (method, trace), mark in zip(traces.groupby("method", sort=False), MARKS, strict=False):
        style = {"marker": mark, "markevery": len(trace) // 40 + 1, "fillstyle": "none"}
        axes.plot(trace["gradient"].to_numpy(), linewidth=1, label=method, **style)
    axes.locator_params("x", integer=True)
    axes.set_yscale("log" if (traces["gradient"] > 0).any() else "linear")
    if traces.index.get_level_values("iteration").max() > 50:
        axes.set_xscale("symlog", linthresh=10)
    axes.set_xlim(left=0)
    axes.set(xlabel="iteration", ylabel="unbalanced force (length of the gradient)")
    figure.legend(loc="outside right center")


def draw_paths(figure: Any, structure: Structure, paths: pd.DataFrame) -> None:
    """Each method's iterates on the contours of the energy, a panel for each."""
    # Iterates that ran away would squeeze the rest into a dot.
    sizes = np.abs(paths.to_numpy()).max(axis=1)
    second = np.median(sizes[paths.index.get_level_values("iteration") <= 1]) or 1.0
    near = paths[sizes <= 20 * second].to_numpy()
    margin = 0.15 * np.where(np.ptp(near, axis=0) > 0, np.ptp(near, axis=0), second)
    xs, ys = np.linspace(near.min(axis=0) - margin, near.max(axis=0) + margin, GRID).T
    energy = np.array([[structure.energy(np.array([x, y])) for x in xs] for y in ys])
    levels = np.unique(np.quantile(energy, np.linspace(0.01, 0.95, 12)))
    methods = paths.groupby("method", sort=False)
    columns = min(methods.ngroups, 3)
    rows = math.ceil(methods.ngroups / columns)
    figure.set_figheight(1.2 + 2.2 * rows)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, (method, path) in zip(panels, methods, strict=False):
        axes.contour(xs, ys, energy, levels, colors="0.75", linewidths=0.7, linestyles="solid")
        axes.plot(*path.to_numpy().T, marker=".", markersize=5)
        axes.set(title=method, xlim=xs[[0, -1]], ylim=ys[[0, -1]])
        axes.grid(False)
    for axes in panels[methods.ngroups :]:
        axes.set_axis_off()
    figure.supxlabel(paths.columns[0])
    figure.supylabel(paths.columns[1])
