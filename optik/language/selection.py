"""Picking and moving elements: by label, by position, and along a dimension."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from optik.arrays import Indices
from optik.errors import DataError, ModelError
from optik.language.alignment import laid_along
from optik.language.arithmetic import label_order
from optik.language.dimensions import (
    Axes,
    Dimension,
    find_axis,
    level_keys,
    require_distinct,
    shape_of,
    size_of,
)
from optik.language.nodes import Concatenate, Constant, folded, gathered
from optik.language.operands import ATOM, Operand, as_operand
from optik.wording import listed, plain, quoted, suggestion

# The positions chosen along one axis, and the axis that remains: None after a single label.
Choice = tuple[Any, Dimension | None]
MANY = (list, range, np.ndarray, pd.Index, pd.Series)


def subscripted(operand: Operand, key: Any) -> Operand:
    """`operand[key]`: by label along labelled axes, by position along the others."""
    axes = operand._axes
    whole_label = len(axes) == 1 and len(axes[0].names) > 1
    keys = key if isinstance(key, tuple) and not whole_label else (key,)
    if len(keys) > len(axes):
        raise ModelError(
            f"{operand._title} has {len(axes)} dimensions and is given {len(keys)} subscripts."
        )
    choices = {}
    for number, own in enumerate(keys):
        by_position = axes[number].positional or _is_integer_slice(own)
        choices[number] = (_by_position if by_position else _by_label)(axes[number], own, operand)
    if len(axes) > 1 and sum(isinstance(own, MANY) for own in keys) > 1 and axes[0].positional:
        return _pointwise(operand, choices, keys)
    return _chosen(operand, choices, f"{operand._bound(ATOM)}[{', '.join(map(_shown, keys))}]")


def _pointwise(operand: Operand, choices: Mapping[int, Choice], keys: tuple[Any, ...]) -> Operand:
    """Several arrays of positions pick single elements, as they do in NumPy."""
    places = np.arange(operand._node.size).reshape(shape_of(operand._axes))
    try:
        picked = places[
            tuple(k if isinstance(k, slice) else choices[n][0] for n, k in enumerate(keys))
        ]
    except IndexError:
        raise DataError(f"The subscripts of {operand._title} differ in length.") from None
    axes = tuple(Dimension(size) for size in picked.shape)
    return Operand(gathered(operand._node, picked.ravel()), axes, f"{operand._bound(ATOM)}[...]")


def selected(operand: Operand, keys: Mapping[Hashable, Any], *, by_position: bool) -> Operand:
    """`operand.sel(...)` or `operand.isel(...)`."""
    shown = ", ".join(f"{name}={_shown(key)}" for name, key in keys.items())
    text = f"{operand._bound(ATOM)}[{shown}]"
    for name, key in keys.items():
        number, level = find_axis(operand._axes, name, operand._title)
        axis = operand._axes[number]
        if level is not None:
            key = _level_order(axis.index, level)[key] if by_position else key
            choice = _by_level(axis, level, key, operand)
        else:
            choice = (_by_position if by_position else _by_label)(axis, key, operand)
        operand = _chosen(operand, {number: choice}, operand._text)
    return Operand(operand._node, operand._axes, text)


def _shown(key: Any) -> str:
    if isinstance(key, slice):
        ends = ["" if end is None else plain(end) for end in (key.start, key.stop)]
        return ":".join(ends if key.step is None else [*ends, str(key.step)])
    if isinstance(key, MANY):
        return str(getattr(key, "name", None) or f"{len(key)} labels")
    return plain(key)


def _is_integer_slice(key: Any) -> bool:
    return isinstance(key, slice) and all(
        end is None or isinstance(end, int | np.integer) for end in (key.start, key.stop)
    )


def _chosen(operand: Operand, choices: Mapping[int, Choice], text: str) -> Operand:
    """Apply a choice to some axes, at a cost in proportion to what is chosen."""
    positions: Any = 0
    axes: list[Dimension] = []
    for number, axis in enumerate(operand._axes):
        own, remaining = choices.get(number) or (np.arange(axis.size), axis)
        if remaining is None:
            positions = positions * axis.size + own
        else:
            positions = np.add.outer(positions * axis.size, own)
            axes.append(remaining.require_unique(f"The selection '{text}'"))
    flat = positions.ravel() if axes else np.array([positions])
    return Operand(gathered(operand._node, flat), require_distinct(tuple(axes), f"'{text}'"), text)


def _by_position(axis: Dimension, key: Any, operand: Operand) -> Choice:
    if isinstance(key, slice):
        positions = np.arange(*key.indices(axis.size))
        return positions, axis if key == slice(None) else axis.taken(positions)
    if isinstance(key, int | np.integer) and -axis.size <= key < axis.size:
        return int(key) % axis.size, None
    try:
        positions = np.arange(axis.size)[np.asarray(key) if np.size(key) else slice(0)]
    except IndexError:
        positions = np.array(0)
    if positions.ndim != 1:
        raise DataError(
            f"{operand._title} has {axis.size} positions along this dimension, counted from 0, "
            f"so {_shown(key)} does not fit."
        )
    return positions, axis.taken(positions)


def _by_label(axis: Dimension, key: Any, operand: Operand) -> Choice:
    index = axis.index
    if isinstance(key, MANY):
        return _by_many_labels(axis, key, operand)
    try:
        found = (
            index.slice_indexer(key.start, key.stop, key.step)
            if isinstance(key, slice)
            else (index.get_loc(key))
        )
    except (KeyError, TypeError, pd.errors.InvalidIndexError):
        raise _unknown([key], index, operand) from None
    if isinstance(found, int | np.integer):
        return int(found), None
    if isinstance(index, pd.MultiIndex) and not isinstance(key, tuple | slice):
        return _by_level(axis, 0, key, operand)
    return _by_position(axis, found, operand)


def _by_many_labels(axis: Dimension, key: Any, operand: Operand) -> Choice:
    labels = key if isinstance(key, pd.Index) else pd.Index(key)
    if labels.dtype == bool and axis.index.dtype != bool:
        if isinstance(key, pd.Series):
            order = label_order(Dimension(key.index), axis, "the mask", operand._title)
            labels = labels[order]
        return _by_position(axis, labels.to_numpy(), operand)
    positions = axis.index.get_indexer(labels)
    if (positions < 0).any():
        raise _unknown(labels[positions < 0].unique(), axis.index, operand)
    # A Series is a look-up: the result follows its index, so its labels may repeat.
    return positions, Dimension(key.index) if isinstance(key, pd.Series) else axis.taken(positions)


def _by_level(axis: Dimension, level: int, key: Any, operand: Operand) -> Choice:
    index = axis.index
    values = index.levels[level]
    if isinstance(key, slice):
        order = _level_order(index, level)
        key = order[order.slice_indexer(key.start, key.stop, key.step)]
    labels = pd.Index(key if isinstance(key, MANY) else [key])
    codes = values.get_indexer(labels)
    if (codes < 0).any():
        raise _unknown(labels[codes < 0], values, operand)
    positions = np.flatnonzero(np.isin(index.codes[level], codes))
    kept = index[positions]
    return positions, Dimension(kept if isinstance(key, MANY) else kept.droplevel(level))


def _unknown(labels: Any, index: pd.Index, operand: Operand) -> DataError:
    along = f" along {quoted(index.name)}" if index.name is not None else ""
    hint = suggestion(labels[0], index[:2000]) if isinstance(labels[0], str) else ""
    return DataError(
        f"{operand._title} has no label {listed(labels)}{along}.{hint} It has {listed(index)}. "
        "To select by position, use .isel."
    )


def _level_order(index: pd.MultiIndex, level: int) -> pd.Index:
    """The values of a level: numbers and dates ascending, anything else as it first appears."""
    used = index.levels[level][pd.unique(index.codes[level])]
    ordered = used.dtype.kind in "iufmM" or isinstance(used, pd.PeriodIndex)
    return used.sort_values() if ordered else used


def shifted(operand: Operand, name: Hashable, steps: Any, fill: Any) -> Operand:
    """Move the elements `steps` places on. With no `fill` they wrap round."""
    if not isinstance(steps, int | np.integer):
        raise ModelError(f"{operand._title} can only be shifted by a whole number of places.")
    axes, size = operand._axes, operand._node.size
    number, level = find_axis(axes, name, operand._title)
    sources = _sources(axes[number], level, int(steps), wrap=fill is None)
    positions = np.arange(size).reshape(shape_of(axes)).take(sources, axis=number)
    text = f"{operand._bound(ATOM)}.{'roll' if fill is None else 'shift'}({name}={steps})"
    vacant = np.flatnonzero(sources < 0)
    if not len(vacant):
        return Operand(gathered(operand._node, positions.ravel()), axes, text)
    if fill is None:
        raise DataError(f"{operand._title} lacks some values of {quoted(name)}, so it cannot roll.")
    filler = as_operand(fill, "fill")
    if filler._axes:
        target = _fill_axes(axes, number, vacant, filler)
        node = laid_along(filler, target, f"the places that {text} leaves empty")
        shape = list(shape_of(axes))
        shape[number] = len(vacant) if len(target) == len(axes) else 1
        filled = size + np.arange(node.size).reshape(shape)
    else:
        node, filled = filler._node, np.array(size)
    positions[(slice(None),) * number + (vacant,)] = filled
    if not isinstance(node, Constant) or node.values.any():
        text = f"{text[:-1]}, fill={as_operand(fill)._text})"
    whole = folded(Concatenate([operand._node, node]))
    return Operand(gathered(whole, positions.ravel()), axes, text)


def _fill_axes(axes: Axes, number: int, vacant: Indices, filler: Operand) -> Axes:
    """The axes of the empty places, without the shifted one unless the fill varies along it."""
    axis, others = axes[number], (*axes[:number], *axes[number + 1 :])
    names = {name for own in filler._axes for name in own.names} - {None}
    if len(axis.names) == 1 and not names & set(axis.names) and len(filler._axes) < len(axes):
        return others
    emptied = axis.taken(vacant)
    if len(axis.names) == 2 and not names and size_of(filler._axes) == len(vacant):
        varying = [
            n for n, codes in enumerate(emptied.index.codes) if len(set(codes)) == len(vacant)
        ]
        emptied = Dimension(emptied.index.get_level_values(varying[0])) if varying else emptied
    return (*axes[:number], emptied, *axes[number + 1 :])


def _sources(axis: Dimension, level: int | None, steps: int, *, wrap: bool) -> Indices:
    """For each position along the axis, the position that moves to it, or -1."""
    if level is None:
        ranks, count = np.arange(axis.size), axis.size
    else:
        order = _level_order(axis.index, level)
        ranks = order.get_indexer(axis.index.levels[level])[axis.index.codes[level]]
        count = len(order)
    earlier = (ranks - steps) % max(count, 1) if wrap else ranks - steps
    inside = (earlier >= 0) & (earlier < count)
    if level is None:
        return np.where(inside, earlier, -1)
    base = count * level_keys(axis.index, [n for n in range(len(axis.names)) if n != level])
    span = int(base.max(initial=0)) + count
    if span > 8 * axis.size:
        return np.where(inside, pd.Index(base + ranks).get_indexer(base + earlier), -1)
    table = np.full(span, -1)
    table[base + ranks] = np.arange(axis.size)
    return np.where(inside, table[base + earlier * inside], -1)
