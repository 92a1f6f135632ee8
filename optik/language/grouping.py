"""Arranging the elements of an operand into runs, ready for a sum, a maximum or a norm."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from optik.arrays import Indices
from optik.errors import DataError, ModelError
from optik.functions.maximum import Maximum
from optik.language.alignment import aligned, laid_along, match_axes, transposed
from optik.language.arithmetic import interleaved
from optik.language.dimensions import (
    Axes,
    Dimension,
    as_dimension,
    find_axis,
    level_keys,
    place,
    require_distinct,
    shape_of,
    size_of,
)
from optik.language.nodes import Apply, Constant, GroupSum, Node, Sum, folded, gathered
from optik.language.operands import Operand, as_operand
from optik.problem.function import Function
from optik.problem.groups import Groups
from optik.wording import listed, quoted


class Runs(NamedTuple):
    """A node sorted so that each element of the result, along `axes`, draws on one run."""

    node: Node
    groups: Groups
    axes: Axes
    text: str
    """What goes between the brackets of the reduction."""

    def sum(self) -> Operand:
        """The sum of each run."""
        return Operand(folded(GroupSum(self.node, self.groups)), self.axes, f"sum({self.text})")

    def reduce(self, function: Function, text: str = "") -> Operand:
        """A nonlinear function of each run, which prints as `text` or else in its own way."""
        text = text or function.text(self.text)
        return Operand(folded(Apply(function, self.node, self.groups, text)), self.axes, text)

    def require_members(self, name: str) -> Runs:
        """Refuse an empty run, which has no maximum and no mean."""
        empty = np.flatnonzero(self.groups.sizes == 0)
        if len(empty):
            where = place(self.axes, empty[0])
            raise ModelError(f"'{name}({self.text})' has no elements{where}, so it has no value.")
        return self

    def max(self) -> Operand:
        """The largest of each run."""
        return self.require_members("max").reduce(Maximum())

    def min(self) -> Operand:
        """The least of each run."""
        mirrored = self.require_members("min")._replace(node=folded(Sum.scaled(self.node, -1.0)))
        largest = mirrored.reduce(Maximum(), f"min({self.text})")
        return Operand(folded(Sum.scaled(largest._node, -1.0)), self.axes, largest._text)


def runs_over(operand: Operand, names: Sequence[Any]) -> Runs:
    """One run for each combination of the dimensions that are not named; all in one if none is."""
    axes = operand._axes
    names = [n for name in names for n in (name if isinstance(name, list | tuple) else [name])]
    if not names:
        return Runs(operand._node, Groups(1, operand._node.size), (), operand._text)
    text = f"{operand._text} over {', '.join(map(str, names))}"
    dropped: dict[int, set[int | None]] = {}
    for name in names:
        number, level = find_axis(axes, name, operand._title)
        dropped.setdefault(number, set()).add(level)
    groupings = {}
    for number, levels in dropped.items():
        kept = [level for level in range(len(axes[number].names)) if level not in levels]
        if kept and None not in levels:
            groupings[number] = _level_groups(axes[number].index, kept)
    return _runs(
        operand, groupings, [number for number in dropped if number not in groupings], text
    )


def runs_by(operand: Operand, by: Any, into: Any) -> Runs:
    """One run for each group of `by`: a Series of group labels, or the names of levels."""
    if isinstance(by, Mapping):
        by = pd.Series(by)
    names = by if isinstance(by, list | tuple) else [by]
    if isinstance(by, pd.Series):
        number, (codes, labels) = _series_groups(operand, by)
        names = ["group" if by.name is None else by.name]
    elif all(isinstance(name, Hashable) for name in names):
        number, (codes, labels) = _named_groups(operand, names)
    else:
        raise ModelError(
            f"{operand._title} can be grouped by a Series of group labels, indexed like one of "
            "its dimensions, or by the names of levels of a MultiIndex."
        )
    if into is not None:
        target = as_dimension(into, "'into'").index
        found = target.get_indexer(labels)
        if (found[codes] < 0).any():
            absent = labels[np.unique(codes[found[codes] < 0])]
            raise DataError(f"'into' lacks {listed(absent)}, a group of {operand._title}. Add it.")
        codes, labels = found[codes], target
    text = f"{operand._text} by {', '.join(map(str, names))}"
    return _runs(operand, {number: (codes, labels)}, [], text)


def _named_groups(operand: Operand, names: Sequence[Any]) -> tuple[int, tuple[Indices, pd.Index]]:
    found = [find_axis(operand._axes, name, operand._title) for name in names]
    number = found[0][0]
    if any(own != number for own, _ in found):
        raise ModelError(
            f"{listed(names)} are not levels of one dimension of {operand._title}. To keep whole "
            "dimensions, sum over the others."
        )
    index = operand._axes[number].index
    levels = [level for _, level in found if level is not None]
    return number, _level_groups(index, levels) if levels else (np.arange(len(index)), index)


def _series_groups(operand: Operand, by: pd.Series) -> tuple[int, tuple[Indices, pd.Index]]:
    axis, text = Dimension(by.index), "the groups" if by.name is None else str(by.name)
    if isinstance(by.dtype, pd.CategoricalDtype):
        codes, labels = by.cat.codes.to_numpy(), by.cat.categories
    else:
        codes, labels = pd.factorize(by, sort=True)
    if (codes < 0).any():
        raise DataError(
            f"'{text}' is NaN{place((axis,), int(np.flatnonzero(codes < 0)[0]))}. Give every label "
            "a group, or select the grouped labels first."
        )
    keys = Operand(Constant(codes), (axis,), text)
    targets = match_axes(keys, operand._axes, operand._title)[0]
    if len(targets) != 1:
        raise DataError(
            f"'{text}' is indexed by {quoted(axis.title)}, which is not a dimension of "
            f"{operand._title}. Index the groups like the dimension to be grouped."
        )
    spread = laid_along(keys, (operand._axes[targets[0]],), operand._title)
    assert isinstance(spread, Constant)
    return targets[0], (spread.values.astype(np.intp), labels.rename(by.name))


def _level_groups(index: pd.MultiIndex, levels: Sequence[int]) -> tuple[Indices, pd.Index]:
    """The group of each entry when only some levels count, and the label of each group."""
    keys = level_keys(index, levels)
    if keys.max(initial=0) <= 8 * len(keys):
        codes = (np.cumsum(np.bincount(keys) > 0) - 1)[keys]
    else:
        codes = np.unique(keys, return_inverse=True)[1]
    members = np.empty(codes.max(initial=-1) + 1, dtype=np.intp)
    members[codes] = np.arange(len(codes))
    if len(levels) == 1:
        return codes, index.levels[levels[0]][index.codes[levels[0]][members]]
    labels = pd.MultiIndex(
        [index.levels[level] for level in levels],
        [index.codes[level][members] for level in levels],
        names=[index.names[level] for level in levels],
        verify_integrity=False,
    )
    return codes, labels


def _runs(
    operand: Operand,
    groupings: Mapping[int, tuple[Indices, pd.Index]],
    dropped: Sequence[int],
    text: str,
) -> Runs:
    axes = operand._axes
    kept = [number for number in range(len(axes)) if number not in dropped]
    result = tuple(Dimension(groupings[n][1]) if n in groupings else axes[n] for n in kept)
    require_distinct(result, f"'{text}'")
    if not groupings:
        width = size_of(tuple(axes[number] for number in dropped))
        node = transposed(operand._node, axes, [*kept, *dropped])
        return Runs(node, Groups(size_of(result), width), result, text)
    owners = np.zeros((1,) * len(axes), dtype=np.intp)
    for number, axis in zip(kept, result, strict=True):
        codes = groupings[number][0] if number in groupings else np.arange(axis.size)
        shape = [-1 if other == number else 1 for other in range(len(axes))]
        owners = owners * axis.size + codes.reshape(shape)
    order, groups = _sorted_by(np.broadcast_to(owners, shape_of(axes)).ravel(), size_of(result))
    return Runs(gathered(operand._node, order), groups, result, text)


def _sorted_by(owners: Indices, count: int) -> tuple[Indices | None, Groups]:
    """A stable counting sort, which is what SciPy does when it transposes a sparse matrix."""
    if (owners[1:] >= owners[:-1]).all():
        return None, Groups.of_sizes(np.bincount(owners, minlength=count))
    size = len(owners)
    parts = np.ones(size, dtype=np.int8), owners, np.arange(size + 1)
    table = sparse.csr_array(parts, shape=(size, count)).tocsc()
    return table.indices, Groups.of_sizes(np.diff(table.indptr))


def on_common_axes(parts: Sequence[Any]) -> tuple[Axes, list[Node], str]:
    """The axes that hold all the parts, each part along them, and their text."""
    operands = [as_operand(part) for part in parts]
    if not operands:
        raise ModelError("At least one expression is needed.")
    widest = operands[0]
    for operand in operands[1:]:
        axes, own, _ = aligned(widest, operand)
        widest = Operand(own, axes, widest._text)
    nodes = [laid_along(operand, widest._axes, widest._title) for operand in operands]
    return widest._axes, nodes, ", ".join(operand._text for operand in operands[:20])


def side_by_side(parts: Sequence[Any]) -> Runs:
    """One run for each element, holding that element of every part."""
    axes, nodes, text = on_common_axes(parts)
    return Runs(interleaved(nodes), Groups(nodes[0].size, len(nodes)), axes, text)
