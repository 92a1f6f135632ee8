"""Pictures of a tree and of a partition."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from optik.extend import Indices, Vector, counted, plain

from .algebra.conviction import described
from .data.attribute import Attribute
from .methods.growing import Node
from .methods.rules import condition, spans

# A picture has room for this many lines of boxes, and for this many levels below the root.
LINES, LEVELS = 30, 6


def draw_tree(
    figure: Any, nodes: list[Node], names: Sequence[Any], classes: Any, caution: float
) -> None:
    """A box per node, beside its parent's. In a large tree its height is its share of examples."""
    counts = np.array([node.counts for node in nodes])
    groups, leaves = described(counts, classes, caution), sum(not node.children for node in nodes)
    lines = min(leaves, LINES)
    heights = _leaf_counts(nodes) if leaves <= LINES else counts.sum(1) / counts[0].sum() * LINES
    tops, depths, tests = np.zeros(len(nodes)), np.zeros(len(nodes), int), {0: "always"}
    for position, node in enumerate(nodes):
        if node.children:
            own = heights[node.children]
            tops[node.children] = tops[position] + np.cumsum(own) - own
            depths[node.children] = depths[position] + 1
            texts = (condition(names[node.attribute], span) for span in spans(node.gaps))
            tests.update(zip(node.children, texts, strict=True))
    shown = np.flatnonzero((depths <= LEVELS) & (depths >= min(depths.max(), 1)))
    levels = int(np.clip(depths.max(), 1, LEVELS))
    lefts, axes = np.maximum(depths - 1, 0), figure.subplots()
    boxes = lefts[shown], lefts[shown] + 1, tops[shown], (tops + heights)[shown]
    _draw_boxes(axes, boxes, counts[shown], groups["conviction"].to_numpy()[shown], classes)
    longest, rows = 30, list(groups.itertuples(index=False))
    for position in shown[heights[shown] >= 0.8]:
        name, examples, errors, conviction = rows[position]
        tally = f"{plain(name)}: {examples - errors:,} of {examples:,}, conviction {conviction:.2f}"
        text = f"{tests[position]}\n{counted(examples, 'example')}"
        text = text if nodes[position].children else f"{tests[position]}\n{tally}"
        middle = lefts[position] + 0.5, tops[position] + heights[position] / 2
        axes.text(*middle, text, ha="center", va="center", fontsize=8)
        longest = max(longest, *map(len, text.splitlines()))
    hidden = f", first {LEVELS} of {depths.max()} levels" if depths.max() > LEVELS else ""
    axes.set(xlim=(0, levels), ylim=(lines, 0), title=f"{counted(leaves, 'rule')}{hidden}")
    axes.set_axis_off()
    figure.set_size_inches(max(6, levels * 0.068 * longest), 1.2 + 0.42 * lines)


def _leaf_counts(nodes: list[Node]) -> Vector:
    below = np.ones(len(nodes))
    for position in reversed(range(len(nodes))):
        below[position] = max(below[nodes[position].children].sum(), 1)
    return below


def draw_partition(figure: Any, attribute: Attribute, boundaries: Indices) -> None:
    """The examples, a line per class, over intervals shaded by their class and conviction."""
    axes, values, classes = figure.subplots(), attribute.values, attribute.classes
    cuts, counts = attribute.cuts(boundaries), attribute.counts(boundaries)
    room = 0.03 * (np.ptp(values) or 1.0)
    ends = np.r_[values.min() - room, cuts, values.max() + room]
    low, high = np.full(len(counts), -0.5), np.full(len(counts), len(classes) - 0.5)
    convictions = described(counts, classes, attribute.caution)["conviction"].to_numpy()
    _draw_boxes(axes, (ends[:-1], ends[1:], low, high), counts, convictions, classes)
    axes.scatter(
        values, attribute.codes, marker="|", s=200, color="black", alpha=0.5, linewidths=0.8
    )
    axes.set_yticks(range(len(classes)), [plain(name) for name in classes])
    axes.set(xlim=ends[[0, -1]], ylim=(low[0], high[0]), xlabel=plain(attribute.name))
    axes.set_title(counted(len(counts), "interval"))
    axes.grid(False)


def _draw_boxes(
    axes: Any, sides: tuple[Vector, ...], counts: Indices, convictions: Vector, classes: Any
) -> None:
    """Boxes from their left, right, low and high sides. A deeper colour is more conviction."""
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import to_rgba_array
    from matplotlib.patches import Patch

    left, right, low, high = sides
    corners = np.array([[left, low], [right, low], [right, high], [left, high]]).transpose(2, 0, 1)
    palette = to_rgba_array([f"C{code}" for code in range(len(classes))], alpha=0.6)
    colours = palette[counts.argmax(axis=1)]
    colours[:, 3] *= 0.15 + 0.85 * convictions**2
    outline = 1.0 if len(corners) <= 10 * LINES else 0.0  # Outlines would hide thin boxes.
    axes.add_collection(PolyCollection(corners, fc=colours, ec="white", linewidths=outline))
    keys = [Patch(color=palette[code], label=plain(name)) for code, name in enumerate(classes[:10])]
    axes.figure.legend(handles=keys, loc="outside lower center", ncols=5)
