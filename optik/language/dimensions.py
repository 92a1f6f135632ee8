"""The axes of an expression, and the labels along them."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from optik.arrays import Indices, Vector
from optik.errors import DataError, ModelError
from optik.wording import listed, plain, quoted, suggestion


class Dimension:
    """One axis: labelled by a pandas index, or `positional` when it was made from a size."""

    __slots__ = ("_index", "_unique", "names", "positional", "size")

    def __init__(self, labels: pd.Index | int) -> None:
        self.positional = self._unique = isinstance(labels, int)
        self._index = None if self.positional else labels
        self.size: int = labels if isinstance(labels, int) else len(labels)
        self.names: tuple[Hashable, ...] = (
            (None,) if isinstance(labels, int) else tuple(labels.names)
        )

    @property
    def index(self) -> pd.Index:
        """The labels; for a positional axis, the positions."""
        if self._index is None:
            self._index = pd.RangeIndex(self.size)
        return self._index

    @property
    def named(self) -> bool:
        """Whether the axis, and each of its levels, has a name."""
        return None not in self.names

    @property
    def title(self) -> str:
        """The axis in a message or a printout."""
        if not self.named:
            return str(self.size)
        return ", ".join(map(str, self.names)).join("()" if len(self.names) > 1 else ("", ""))

    def require_unique(self, owner: str) -> Dimension:
        """Refuse a repeated or empty label, since it could match more than one thing."""
        if self._unique:
            return self
        index, where = self.index, f" along '{self.title}'" if self.named else ""
        if _has_empty_label(index):
            raise DataError(f"{owner} has an empty (NaN) label{where}. Name or drop that entry.")
        if not _is_unique(index):
            raise DataError(
                f"{owner} repeats the label {listed(index[index.duplicated()].unique())}{where}. "
                "Labels must be unique: rename, combine or drop the repeats."
            )
        self._unique = True
        return self

    def taken(self, positions: Indices) -> Dimension:
        """The axis of a selection."""
        return Dimension(len(positions) if self.positional else self.index[positions])


Axes = tuple[Dimension, ...]


def _has_empty_label(index: pd.Index) -> bool:
    if isinstance(index, pd.MultiIndex):
        return any(codes.min(initial=0) < 0 for codes in index.codes)
    return bool(index.hasnans)


def level_keys(index: pd.MultiIndex, levels: Iterable[int]) -> Indices:
    """An integer for each entry, equal exactly where the entries agree on the given levels."""
    keys, span = np.zeros(len(index), dtype=np.int64), 1
    for level in levels:
        width = len(index.levels[level])
        if span * width >= 2**62:
            keys, span = np.unique(keys, return_inverse=True)[1], len(index)
        keys *= width
        keys += index.codes[level]
        span *= width
    return keys


def _is_unique(index: pd.Index) -> bool:
    if not isinstance(index, pd.MultiIndex):
        return bool(index.is_unique)
    # Sorting integers is several times faster than the hash table that pandas would build.
    keys = level_keys(index, range(index.nlevels))
    return bool((keys[1:] > keys[:-1]).all() or np.diff(np.sort(keys)).all())


def as_dimension(labels: Any, owner: str) -> Dimension:
    """An axis from a size, a pandas index, or a list of labels."""
    if isinstance(labels, int | np.integer) and not isinstance(labels, bool):
        if labels < 0:
            raise ModelError(f"{owner} is given the size {labels}. A size cannot be negative.")
        return Dimension(int(labels))
    if isinstance(labels, str | set | frozenset | pd.DataFrame) or not np.iterable(labels):
        raise ModelError(
            f"{owner} is given a {type(labels).__name__} as a dimension. Give a pandas index, a "
            "list of labels or a size, and pass bounds by name, as in lower=0."
        )
    if isinstance(labels, pd.Series) and labels.dtype.kind == "f":
        raise ModelError(f"{owner} is given a Series of numbers as a dimension. Give its .index.")
    if not isinstance(labels, pd.Index):
        labels = pd.Index(labels if isinstance(labels, pd.Series | range) else list(labels))
    return Dimension(labels).require_unique(owner)


def require_distinct(axes: Axes, owner: str) -> Axes:
    """Refuse two axes or levels of one name."""
    names = [name for axis in axes for name in axis.names if name is not None]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ModelError(
            f"{owner} has two dimensions named {quoted(twice)}. Give one another name, with "
            "index.rename(...) or frame.rename_axis(...)."
        )
    return axes


def shape_of(axes: Axes) -> tuple[int, ...]:
    """The length of each axis."""
    return tuple([axis.size for axis in axes])


def size_of(axes: Axes) -> int:
    """The number of elements."""
    return math.prod([axis.size for axis in axes])


def find_axis(axes: Axes, name: Hashable, owner: str) -> tuple[int, int | None]:
    """The axis that has this name or number, and the level if the name is that of a level."""
    for number, axis in enumerate(axes):
        if name is not None and name in axis.names:
            return number, axis.names.index(name) if len(axis.names) > 1 else None
    if isinstance(name, int | np.integer) and -len(axes) <= name < len(axes):
        return int(name) % len(axes), None
    known = [level for axis in axes for level in axis.names if level is not None]
    have = f"It has {listed(known, 10)}." if known else "Name its indexes, or give a number."
    raise ModelError(f"{owner} has no dimension {quoted(name)}.{suggestion(name, known)} {have}")


def labels_at(axes: Axes, position: int) -> list[Any]:
    """The label along each axis of one element of the flat array."""
    places = np.unravel_index(position, shape_of(axes)) if axes else ()
    return [axis.index[place] for axis, place in zip(axes, places, strict=True)]


def element_name(name: str, axes: Axes, position: int) -> str:
    """One element, as in `cap[energy, 2024]`."""
    return f"{name}[{plain(tuple(labels_at(axes, position)))}]" if axes else name


def place(axes: Axes, position: int) -> str:
    """Where an element is, as in ` at plant='R1', hour=3`; nothing for a scalar."""
    parts: list[str] = []
    for axis, label in zip(axes, labels_at(axes, position), strict=True):
        if axis.named:
            pairs = zip(axis.names, label if len(axis.names) > 1 else [label], strict=True)
            parts.extend(f"{name}={quoted(value)}" for name, value in pairs)
        else:
            parts.append(f"position {label}" if axis.positional else quoted(label))
    return f" at {', '.join(parts)}" if parts else ""


def product_index(axes: Sequence[Dimension]) -> pd.Index:
    """One index for all the elements, in the order of the flat array."""
    if len(axes) == 1:
        return axes[0].index
    places = np.indices([axis.size for axis in axes]).reshape(len(axes), -1)
    levels: list[pd.Index] = []
    codes: list[Indices] = []
    for axis, positions in zip(axes, places, strict=True):
        if isinstance(axis.index, pd.MultiIndex):
            levels.extend(axis.index.levels)
            codes.extend(own[positions] for own in axis.index.codes)
        else:
            levels.append(axis.index)
            codes.append(positions)
    names = [name for axis in axes for name in axis.names]
    return pd.MultiIndex(levels, codes, names=names, verify_integrity=False)


def labelled(values: Vector, axes: Axes, name: str | None = None) -> Any:
    """A float for no axes, a DataFrame for two, and otherwise a Series. Always a copy."""
    if not axes:
        return float(values[0])
    if len(axes) == 2:
        table = values.reshape(shape_of(axes)).copy()
        return pd.DataFrame(table, index=axes[0].index, columns=axes[1].index, copy=False)
    return pd.Series(values.copy(), index=product_index(axes), name=name, copy=False)
