"""Matching the axes of two operands: labels align or fail, and plain arrays act as in NumPy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from optik.arrays import Indices
from optik.errors import DataError
from optik.language.dimensions import (
    Axes,
    Dimension,
    product_index,
    require_distinct,
    shape_of,
    size_of,
)
from optik.language.nodes import Node, gathered, repeated
from optik.language.operands import Operand
from optik.limiting import check_elements
from optik.wording import listed


class _Match(NamedTuple):
    """The target axes that one source axis covers, and its position at each of their elements."""

    targets: tuple[int, ...]
    positions: Indices | None


def aligned(left: Operand, right: Operand) -> tuple[Axes, Node, Node]:
    """The axes that hold both operands, and each operand laid out along them."""
    if left._axes is right._axes or left._axes == right._axes:
        return left._axes, left._node, right._node
    if not right._axes:
        return left._axes, left._node, repeated(right._node, left._node.size)
    if not left._axes:
        return right._axes, repeated(left._node, right._node.size), right._node
    # The axes of the side with the variables come first and keep their order.
    swap = right._node.has_variables and not left._node.has_variables
    lead, other = (right, left) if swap else (left, right)
    if _is_plain(lead._axes) or _is_plain(other._axes):
        axes = _broadcast_axes(lead, other)
        return axes, _broadcast(left, axes), _broadcast(right, axes)
    axes, lead_node, other_node = _joined(lead, other)
    return (axes, other_node, lead_node) if swap else (axes, lead_node, other_node)


def laid_along(operand: Operand, axes: Axes, owner: str) -> Node:
    """The operand along `axes` exactly: it may lack dimensions, but not add any."""
    if operand._axes == axes:
        return operand._node
    if not operand._axes:
        return repeated(operand._node, size_of(axes))
    if _is_plain(operand._axes) or _is_plain(axes):
        own, shape = shape_of(operand._axes), shape_of(axes)
        pairs = zip(own[::-1], shape[::-1], strict=False)
        if len(own) > len(shape) or any(size not in (1, wanted) for size, wanted in pairs):
            raise DataError(f"{operand._title} has shape {own}, but {owner} has shape {shape}.")
        return _broadcast(operand, axes)
    targets = match_axes(operand, axes, owner)
    for axis, found in zip(operand._axes, targets, strict=True):
        if not found:
            titles = listed([target.title for target in axes])
            raise DataError(
                f"{operand._title} has the dimension '{axis.title}', but {owner} has only "
                f"{titles}. Rename the index, or select from that dimension."
            )
    return _laid_out(operand, targets, axes, owner)


def _is_plain(axes: Axes) -> bool:
    return all(axis.positional for axis in axes)


def _broadcast_axes(lead: Operand, other: Operand) -> Axes:
    shapes = shape_of(lead._axes), shape_of(other._axes)
    axes: list[Dimension] = []
    for back in range(max(map(len, shapes)), 0, -1):
        present = [side._axes[-back] for side in (lead, other) if back <= len(side._axes)]
        # A labelled axis of length one is a label, not something to stretch.
        fixed = [axis for axis in present if axis.size != 1 or not axis.positional] or present
        if fixed[0].size != fixed[-1].size:
            raise DataError(
                f"{lead._title} has shape {shapes[0]} and {other._title} has shape {shapes[1]}. "
                "Plain arrays match by position, as in NumPy, so the shapes must fit."
            )
        axes.append((fixed[-1] if fixed[0].positional else fixed[0]).require_unique(other._title))
    check_elements(size_of(tuple(axes)), f"Combining {lead._title} with {other._title}")
    return tuple(axes)


def _broadcast(operand: Operand, axes: Axes) -> Node:
    if operand._node.size == size_of(axes):
        return operand._node
    positions = np.arange(operand._node.size).reshape(shape_of(operand._axes))
    return gathered(operand._node, np.broadcast_to(positions, shape_of(axes)).ravel())


def _joined(lead: Operand, other: Operand) -> tuple[Axes, Node, Node]:
    axes = _with_sparse_domains(lead._axes, other)
    targets = match_axes(other, axes, lead._title)
    for number, axis in enumerate(other._axes):
        if not targets[number]:
            _check_new_axis(axis, other, lead, targets)
            targets[number] = (len(axes),)
            axes = (*axes, axis.require_unique(other._title))
        elif not axes[first := targets[number][0]].named and not axis.positional:
            axes = (*axes[:first], _adopting(axes[first], axis), *axes[first + 1 :])
    require_distinct(axes, f"The combination of {lead._title} and {other._title}")
    check_elements(size_of(axes), f"Combining {lead._title} with {other._title}")
    own = [_own_target(axis, number, axes) for number, axis in enumerate(lead._axes)]
    lead_node = _laid_out(lead, own, axes, other._title)
    return axes, lead_node, _laid_out(other, targets, axes, lead._title)


def _adopting(axis: Dimension, other: Dimension) -> Dimension:
    """An axis with no name takes that of the axis it met; one with no labels takes those too."""
    if axis.positional:
        return other
    fits = other.named and len(other.names) == len(axis.names)
    return Dimension(axis.index.set_names(list(other.names))) if fits else axis


def _own_target(axis: Dimension, number: int, axes: Axes) -> tuple[int, ...]:
    if not axis.named:
        return (axes.index(axis) if axis in axes else number,)
    return tuple(place for place, target in enumerate(axes) if axis.names[0] in target.names)


def _with_sparse_domains(axes: Axes, other: Operand) -> Axes:
    """Let a MultiIndex of the other operand stand in for the axes that are among its levels."""
    for domain in other._axes:
        inside = [axis for axis in axes if axis.named and set(axis.names) < set(domain.names)]
        covered = sum(len(axis.names) for axis in inside) == len(domain.names)
        if inside and not covered:
            replaced = (domain.require_unique(other._title) if a is inside[0] else a for a in axes)
            axes = tuple(axis for axis in replaced if axis not in inside)
    return axes


def _check_new_axis(
    axis: Dimension, other: Operand, lead: Operand, targets: Sequence[tuple[int, ...]]
) -> None:
    """Data on the same labels under another name is a slip far more often than an outer product."""
    if other._node.has_variables or axis.index.dtype.kind in "iu":
        return
    taken = {number for found in targets for number in found}
    for number, own in enumerate(lead._axes):
        if number not in taken and own.named and _same_labels(own.index, axis.index):
            raise DataError(
                f"{other._title} is indexed by '{axis.title}' and {lead._title} by '{own.title}', "
                "with the same labels. Give both indexes one name to match them, or use "
                ".expand(index) on the expression to combine every pair."
            )


def match_axes(operand: Operand, axes: Axes, owner: str) -> list[tuple[int, ...]]:
    """For each axis of the operand, the target axes that it meets; none for a new dimension."""
    targets = [_by_name(axis, axes, operand._title, owner) for axis in operand._axes]
    for number, axis in enumerate(operand._axes):
        if targets[number]:
            continue
        taken = {place for found in targets for place in found}
        free = [
            place
            for place, target in enumerate(axes)
            if place not in taken and not (axis.named and target.named)
        ]
        if len(operand._axes) == len(axes) and number in free and _twins(operand._axes, axes):
            free = [number]
        targets[number] = _by_labels(axis, {place: axes[place] for place in free}, operand, owner)
    return targets


def _twins(first: Axes, second: Axes) -> bool:
    """Whether two tables have the same labels axis by axis, as two square tables may."""
    return all(_same_labels(a.index, b.index) for a, b in zip(first, second, strict=True))


def _by_name(axis: Dimension, axes: Axes, title: str, owner: str) -> tuple[int, ...]:
    if not axis.named:
        return ()
    names = set(axis.names)
    found = tuple(place for place, target in enumerate(axes) if names & set(target.names))
    reached = {name for place in found for name in axes[place].names}
    if found and not (names <= reached if len(found) == 1 else names == reached):
        raise DataError(
            f"{title} is indexed by {axis.title} and {owner} by "
            f"{listed([axes[place].title for place in found])}, which overlap only in part. Sum "
            "over a level, or reindex the data, so that one holds the other."
        )
    return found


def _by_labels(
    axis: Dimension, free: dict[int, Dimension], operand: Operand, owner: str
) -> tuple[int, ...]:
    """Match where a name is lacking: by the labels, or by the length where there are none."""
    fitting = [place for place, target in free.items() if _fits(axis, target)]
    if len(fitting) > 1:
        fitting = [place for place in fitting if free[place] is axis] or fitting
    if len(fitting) > 1:
        raise DataError(
            f"An index of {operand._title} fits more than one dimension of {owner}. Name the "
            "indexes, with rename or rename_axis, to say which is meant."
        )
    if fitting or not free:
        return tuple(fitting)
    overlap = {
        place: np.count_nonzero(_flat(axis.index).isin(_flat(target.index)))
        for place, target in free.items()
    }
    nearest = max(overlap, key=overlap.__getitem__)
    if not overlap[nearest] and _wider(free, axis):
        return ()
    _positions_in(axis.require_unique(operand._title), free[nearest].index, operand._title, owner)
    return (nearest,)


def _wider(free: dict[int, Dimension], axis: Dimension) -> bool:
    """Whether an axis that matches nothing is safely another dimension, not a mislabelled one."""
    return axis.named and all(target.size != axis.size for target in free.values())


def _flat(index: pd.Index) -> pd.Index:
    return index.to_flat_index()


def _fits(axis: Dimension, target: Dimension) -> bool:
    if axis.positional or target.positional:
        return axis.size == target.size
    return _same_labels(axis.index, target.index)


def _same_labels(first: pd.Index, second: pd.Index) -> bool:
    if len(first) != len(second) or first.nlevels != second.nlevels:
        return False
    return bool(first.equals(second) or (first.isin(second).all() and second.isin(first).all()))


def _positions_in(axis: Dimension, wanted: pd.Index, title: str, owner: str) -> Indices | None:
    """Where each wanted label is along the axis; None if they are the axis, in order."""
    index = axis.index
    if index.is_(wanted) or (index.nlevels == wanted.nlevels and index.equals(wanted)):
        return None
    axis.require_unique(title)
    if index.nlevels != wanted.nlevels:
        index, wanted = _flat(index), _flat(wanted)
    positions: Indices = index.get_indexer(wanted)
    used = np.zeros(axis.size, dtype=bool)
    used[positions[positions >= 0]] = True
    if used.all() and (positions >= 0).all():
        return positions
    missing, extra = wanted[positions < 0].unique(), index[~used]
    faults = [f"lacks {listed(missing)}"] if len(missing) else []
    faults += [f"has {listed(extra)} in addition"] if len(extra) else []
    along = f" along '{axis.title}'" if axis.named else ""
    raise DataError(
        f"{title} does not match {owner}{along}: it {' and '.join(faults)}. Labels are never "
        "dropped or filled in: use .reindex or .loc on data, or .sel on an expression."
    )


def _match(axis: Dimension, targets: tuple[int, ...], axes: Axes, title: str, owner: str) -> _Match:
    first = axes[targets[0]]
    if first is axis or axis.positional or first.positional:
        return _Match(targets, None)
    wanted = product_index([axes[place] for place in targets])
    if not (axis.named and first.named) or axis.names == tuple(wanted.names):
        return _Match(targets, _positions_in(axis, wanted, title, owner))
    if len(axis.names) == 1:
        # Look each level value up once, rather than once per entry of the MultiIndex.
        level = list(wanted.names).index(axis.names[0])
        codes, values = wanted.codes[level], wanted.levels[level]
        present = np.bincount(codes, minlength=len(values)) > 0
        found = _positions_in(axis, values[present], title, owner)
        lookup = np.zeros(len(values), dtype=np.intp)
        lookup[present] = np.arange(axis.size) if found is None else found
        return _Match(targets, lookup[codes])
    others = [name for name in wanted.names if name not in axis.names]
    wanted = wanted.droplevel(others).reorder_levels(list(axis.names))
    return _Match(targets, _positions_in(axis, wanted, title, owner))


def _laid_out(operand: Operand, targets: Sequence[tuple[int, ...]], axes: Axes, owner: str) -> Node:
    pairs = zip(operand._axes, targets, strict=True)
    matches = [_match(axis, found, axes, operand._title, owner) for axis, found in pairs]
    order = [place for match in matches for place in match.targets]
    if order == list(range(len(axes))) and all(match.positions is None for match in matches):
        return operand._node
    if len(set(order)) < len(order) and size_of(axes) < operand._node.size:
        raise DataError(
            f"{operand._title} has a value for every pair of labels, but {owner} has only some "
            "pairs. Labels are never dropped: use data.stack().loc[index] to choose the pairs."
        )
    positions, stride = np.zeros((1,) * len(axes), dtype=np.intp), operand._node.size
    for axis, match in zip(operand._axes, matches, strict=True):
        stride //= max(axis.size, 1)
        own = np.arange(axis.size) if match.positions is None else match.positions
        shape = [target.size if place in match.targets else 1 for place, target in enumerate(axes)]
        positions = positions + stride * own.reshape(shape)
    return gathered(operand._node, np.broadcast_to(positions, shape_of(axes)).ravel())


def transposed(node: Node, axes: Axes, order: Sequence[int]) -> Node:
    """The node with its axes in another order."""
    if list(order) == list(range(len(axes))):
        return node
    return gathered(node, np.arange(node.size).reshape(shape_of(axes)).transpose(order).ravel())
