"""`Expression`: a labelled array of algebra in a model's variables."""

from __future__ import annotations

import html
import sys
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from optik.errors import ModelError
from optik.functions.absolute import Absolute
from optik.language import arithmetic, selection
from optik.language.alignment import laid_along, transposed
from optik.language.constraints import Constraint, compared
from optik.language.dimensions import (
    Dimension,
    as_dimension,
    find_axis,
    require_distinct,
    shape_of,
    size_of,
)
from optik.language.grouping import Runs, runs_by, runs_over
from optik.language.nodes import Constant, gathered
from optik.language.operands import ATOM, NUMBERS, Operand, as_operand
from optik.language.printing import for_each
from optik.language.ufuncs import from_numpy
from optik.limiting import check_elements


class Expression(Operand):
    """An array with named dimensions, each element a function of the model's variables.

    Arithmetic and comparisons work element by element, matching pandas operands by label and
    plain arrays by position.

    Examples:
        >>> x = ok.Model().variable("x", pd.Index([1, 2, 3], name="hour"))
        >>> (2 * x + 1).dims, (x**2).sum().curvature
        (('hour',), 'convex')
    """

    # Above those of Series and DataFrame, so that `series * x` is left to this class.
    __pandas_priority__ = 5000
    __array_priority__ = 5000

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each dimension."""
        return shape_of(self._axes)

    @property
    def size(self) -> int:
        """The number of elements."""
        return self._node.size

    @property
    def dims(self) -> tuple[Hashable, ...]:
        """The name of each dimension: None if it has none, and a tuple for a MultiIndex."""
        return tuple(axis.names if len(axis.names) > 1 else axis.names[0] for axis in self._axes)

    @property
    def indexes(self) -> tuple[pd.Index, ...]:
        """The labels along each dimension."""
        return tuple(axis.index for axis in self._axes)

    @property
    def curvature(self) -> str:
        """'constant', 'affine', 'convex', 'concave' or 'unknown', given bounds and parameters."""
        source = self._node.source
        if source is None or not self._node.has_variables:
            return "constant"
        return source.owner.curvature_of(self._node)

    def __add__(self, other: Any) -> Expression:
        return wrap(arithmetic.added(self, as_operand(other), 1.0))

    def __radd__(self, other: Any) -> Expression:
        if isinstance(other, int) and other == 0:  # How Python's sum() starts.
            return self
        return wrap(arithmetic.added(as_operand(other), self, 1.0))

    def __sub__(self, other: Any) -> Expression:
        return wrap(arithmetic.added(self, as_operand(other), -1.0))

    def __rsub__(self, other: Any) -> Expression:
        return wrap(arithmetic.added(as_operand(other), self, -1.0))

    def __neg__(self) -> Expression:
        return wrap(arithmetic.negated(self))

    def __pos__(self) -> Expression:
        return self

    def __mul__(self, other: Any) -> Expression:
        return wrap(arithmetic.multiplied(self, as_operand(other)))

    def __rmul__(self, other: Any) -> Expression:
        return wrap(arithmetic.multiplied(as_operand(other), self))

    def __truediv__(self, other: Any) -> Expression:
        return wrap(arithmetic.divided(self, as_operand(other)))

    def __rtruediv__(self, other: Any) -> Expression:
        return wrap(arithmetic.divided(as_operand(other), self))

    def __pow__(self, other: Any) -> Expression:
        return wrap(arithmetic.raised(self, as_operand(other)))

    def __rpow__(self, other: Any) -> Expression:
        return wrap(arithmetic.raised(as_operand(other), self))

    def __matmul__(self, other: Any) -> Expression:
        return wrap(arithmetic.matrix_product(self, other))

    def __rmatmul__(self, other: Any) -> Expression:
        return wrap(arithmetic.matrix_product(other, self))

    def __abs__(self) -> Expression:
        return wrap(arithmetic.applied(Absolute(), self))

    def __le__(self, other: Any) -> Constraint:
        return compared(self, "<=", other)

    def __ge__(self, other: Any) -> Constraint:
        return compared(self, ">=", other)

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        return compared(self, "==", other)

    def __lt__(self, other: Any) -> NoReturn:
        raise ModelError(
            f"{self._title} is compared with < or >, which no solver can enforce. Use <= or >=, "
            "with a margin if needed. For the larger of two expressions use optik.maximum."
        )

    __gt__ = __lt__

    def __ne__(self, other: Any) -> NoReturn:
        raise ModelError(
            f"{self._title} is compared with !=, which is not a constraint. Model the two cases "
            "with a binary variable."
        )

    __hash__ = object.__hash__

    def __bool__(self) -> NoReturn:
        raise ModelError(
            f"{self._title} has no value until the model is solved, so Python cannot branch on "
            "it. Read solution[expression], or model the choice with a binary variable."
        )

    def __float__(self) -> NoReturn:
        raise ModelError(
            f"{self._title} is an expression, not a number. Use optik.exp, optik.log and "
            "optik.sqrt in place of the math module's, and solution[expression] for its value."
        )

    def __getitem__(self, key: Any) -> Expression:
        return wrap(selection.subscripted(self, key))

    def __iter__(self) -> Iterator[Expression]:
        if not self._axes:
            raise TypeError(f"{self._title} is a scalar, so it has no elements to loop over.")
        if self._axes[0].positional:
            return (self[position] for position in range(self._axes[0].size))
        return (self[label if len(self._axes) == 1 else (label,)] for label in self.indexes[0])

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        """One opaque object, so that NumPy and SciPy never unpack the elements."""
        caller = sys._getframe(1)
        if caller.f_code.co_name == "dot" and caller.f_globals["__name__"].startswith("pandas."):
            # pandas keeps `series @ x` for itself, and this is the only word that we get in.
            raise ModelError(
                f"pandas cannot compute data @ {self._text}. Write {self._text} @ data."
            )
        boxed = np.empty((), dtype=object)
        boxed[()] = self
        return boxed

    def __array_function__(self, function: Any, types: Any, inputs: Any, keywords: Any) -> Any:
        """`np.dot` would otherwise multiply the opaque object as if it were a number."""
        if function is np.dot:
            return wrap(arithmetic.matrix_product(*inputs))
        return function._implementation(*inputs, **keywords)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Any:
        name = ufunc.__name__ if method == "__call__" and not keywords else ""
        found = from_numpy(name, wrap(as_operand(inputs[0])), *inputs[1:])
        return wrap(found) if isinstance(found, Operand) else found

    def sum(self, *dims: Any, axis: Any = None, out: None = None) -> Expression:
        """Add up.

        Args:
            *dims: The names of dimensions or levels; by default, all.
            axis: One more, as NumPy passes it.
            out: Always None. It lets `np.sum` work.

        Returns:
            The expression without those dimensions.

        Examples:
            >>> x = ok.Model().variable("x", pd.Index([1, 2, 3], name="hour"))
            >>> x.sum("hour")
            sum(x over hour)
        """
        return wrap(self._runs(dims, axis).sum())

    def mean(self, *dims: Any, axis: Any = None) -> Expression:
        """Take the mean.

        Args:
            *dims: The names of dimensions or levels; by default, all.
            axis: One more, as NumPy passes it.

        Returns:
            The expression without those dimensions.

        Examples:
            >>> x = ok.Model().variable("x", 3)
            >>> x.mean()
            mean(x)
        """
        return Grouped(self._runs(dims, axis)).mean()

    def max(self, *dims: Any, axis: Any = None, out: None = None) -> Expression:
        """Take the largest element, which is convex.

        Args:
            *dims: The names of dimensions or levels; by default, all.
            axis: One more, as NumPy passes it.
            out: Always None. It lets `np.max` work.

        Returns:
            The expression without those dimensions.

        Examples:
            >>> x = ok.Model().variable("x", 3)
            >>> x.max()
            max(x)
        """
        return wrap(self._runs(dims, axis).max())

    def min(self, *dims: Any, axis: Any = None, out: None = None) -> Expression:
        """Take the least element, which is concave.

        Args:
            *dims: The names of dimensions or levels; by default, all.
            axis: One more, as NumPy passes it.
            out: Always None. It lets `np.min` work.

        Returns:
            The expression without those dimensions.

        Examples:
            >>> x = ok.Model().variable("x", 3)
            >>> x.min()
            min(x)
        """
        return wrap(self._runs(dims, axis).min())

    def _runs(self, dims: tuple[Any, ...], axis: Any) -> Runs:
        return runs_over(self, dims if axis is None else (*dims, axis))

    def groupby(self, by: Any, *, into: Any = None) -> Grouped:
        """Group one dimension.

        Args:
            by: A Series of group labels, indexed like the dimension, or names of levels of its
                MultiIndex.
            into: The index of the result. It may hold groups with no members, which sum to zero.

        Returns:
            The groups, which have `sum`, `mean`, `max` and `min`.

        Examples:
            >>> x = ok.Model().variable("x", pd.Index([1, 2, 3], name="hour"))
            >>> x.groupby(pd.Series(["night", "day", "day"], x.indexes[0], name="shift")).sum()
            sum(x by shift)  for each shift (2)
        """
        return Grouped(runs_by(self, by, into))

    def sel(self, labels: Mapping[Hashable, Any] | None = None, /, **named: Any) -> Expression:
        """Select by label.

        Args:
            labels: As `named`, for dimensions whose names are not identifiers.
            **named: For a dimension or level: one label, a list, a slice, a mask, or a Series to
                look labels up.

        Returns:
            The selection. A single label drops its dimension.

        Examples:
            >>> x = ok.Model().variable("x", pd.Index([1, 2, 3], name="hour"))
            >>> x.sel(hour=2)
            x[hour=2]
        """
        return wrap(selection.selected(self, _merged(labels, named), by_position=False))

    def isel(self, positions: Mapping[Hashable, Any] | None = None, /, **named: Any) -> Expression:
        """Select by position.

        Args:
            positions: As `named`, for dimensions whose names are not identifiers.
            **named: For a dimension or level: one position, a list or a slice.

        Returns:
            The selection. A single position drops its dimension.

        Examples:
            >>> x = ok.Model().variable("x", pd.Index([1, 2, 3], name="hour"))
            >>> x.isel(hour=-1).shape
            ()
        """
        return wrap(selection.selected(self, _merged(positions, named), by_position=True))

    def shift(self, steps: Any = None, /, *, fill: Any = 0, **named: int) -> Expression:
        """Move the elements along a dimension, so that each hour holds the one before, say.

        Args:
            steps: The number of places if there is only one dimension, or a mapping like `named`.
            fill: A number, data or an expression for the places left empty.
            **named: The number of places, by the name of a dimension or level.

        Returns:
            An expression of the same shape.

        Examples:
            >>> x = ok.Model().variable("x", pd.Index([1, 2, 3], name="hour"))
            >>> x.shift(hour=1, fill=5)
            x.shift(hour=1, fill=5)  for each hour (3)
        """
        if fill is None:
            raise ModelError("fill cannot be None. Give a number, data or an expression.")
        return self._shifted(steps, named, fill)

    def roll(self, steps: Any = None, /, **named: int) -> Expression:
        """Like `shift`, with the elements that leave at one end entering at the other.

        Args:
            steps: As for `shift`.
            **named: Likewise.

        Returns:
            An expression of the same shape.

        Examples:
            >>> x = ok.Model().variable("x", pd.Index([1, 2, 3], name="hour"))
            >>> x.roll(hour=1)
            x.roll(hour=1)  for each hour (3)
        """
        return self._shifted(steps, named, None)

    def _shifted(self, steps: Any, named: Mapping[str, int], fill: Any) -> Expression:
        if isinstance(steps, NUMBERS):
            if len(self._axes) != 1:
                raise ModelError(f"Say which dimension of {self._title} moves, as in hour=1.")
            steps = {0: steps}
        result: Operand = self
        for name, count in _merged(steps, named).items():
            result = selection.shifted(result, name, count, fill)
        return wrap(result)

    def rename(
        self, names: Mapping[Hashable, Hashable] | None = None, /, **named: str
    ) -> Expression:
        """Give dimensions or levels other names.

        Args:
            names: As `named`, for names that are not identifiers.
            **named: The new name for each old one.

        Returns:
            The same elements along the renamed dimensions.

        Examples:
            >>> x = ok.Model().variable("x", pd.Index([1, 2, 3], name="hour"))
            >>> x.rename(hour="start").dims
            ('start',)
        """
        axes = list(self._axes)
        for old, new in _merged(names, named).items():
            number, level = find_axis(self._axes, old, self._title)
            axes[number] = Dimension(axes[number].index.set_names(new, level=level))
        renamed = require_distinct(tuple(axes), self._title)
        return Formula(self._node, renamed, self._text, self._binding)

    def expand(self, *indexes: Any) -> Expression:
        """Repeat the expression along further dimensions.

        Args:
            *indexes: A pandas index, a list of labels or a size for each.

        Returns:
            The expression with those dimensions last.

        Examples:
            >>> x = ok.Model().variable("x", 3)
            >>> x.expand(["low", "high"]).shape
            (3, 2)
        """
        added = tuple(as_dimension(index, f"{self._title}.expand") for index in indexes)
        axes = require_distinct((*self._axes, *added), self._title)
        check_elements(size_of(axes), f"{self._title}, expanded,")
        node = gathered(self._node, np.arange(self.size).repeat(size_of(added)))
        return Formula(node, axes, self._text, self._binding)

    def where(self, mask: Any, other: Any = 0) -> Expression:
        """Keep some elements and replace the rest.

        Args:
            mask: Boolean data, true for those to keep.
            other: What stands for the rest.

        Returns:
            An expression of the same shape.

        Examples:
            >>> x = ok.Model().variable("x", 3)
            >>> x.where(np.array([True, False, True])).shape
            (3,)
        """
        keep = laid_along(as_operand(mask, "mask"), self._axes, self._title)
        if not isinstance(keep, Constant):
            raise ModelError("The mask of where must be data, not a parameter or an expression.")
        chosen = (keep.values != 0).astype(float)
        kept, rest = (Formula(Constant(part), self._axes, "mask") for part in (chosen, 1 - chosen))
        whole = self * kept + rest * other
        return Formula(whole._node, whole._axes, f"{self._bound(ATOM)}.where(mask)")

    @property
    def T(self) -> Expression:
        """The expression with its dimensions in reverse order."""
        node = transposed(self._node, self._axes, range(len(self._axes))[::-1])
        return Formula(node, self._axes[::-1], f"{self._bound(ATOM)}.T")

    def __repr__(self) -> str:
        return f"{self._text}{for_each(self._axes)}"

    def _repr_html_(self) -> str:
        return f"<code>{html.escape(repr(self))}</code>"


class Formula(Expression):
    """The result of an operation.

    It is a sibling of `Variable` and `Parameter`, not their base: Python turns `a >= b` round when
    the type of `b` derives from that of `a`, which would flip the sign of the dual.
    """


def wrap(operand: Operand) -> Expression:
    """An operand as an expression that users can go on working with."""
    if isinstance(operand, Expression):
        return operand
    return Formula(operand._node, operand._axes, operand._text, operand._binding)


def _merged(given: Mapping[Any, Any] | None, named: Mapping[str, Any]) -> dict[Hashable, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise ModelError("Name the dimension, as in x.sel(plant='R1'), or use x['R1'].")
    return {**(given or {}), **named}


class Grouped:
    """The result of `groupby`, waiting for its reduction."""

    def __init__(self, runs: Runs) -> None:
        self._runs = runs

    def sum(self) -> Expression:
        """The sum of each group."""
        return wrap(self._runs.sum())

    def mean(self) -> Expression:
        """The mean of each group."""
        runs = self._runs.require_members("mean")
        shares = Operand(Constant(1 / runs.groups.sizes), runs.axes, "")
        mean = arithmetic.multiplied(shares, runs.sum())
        return Formula(mean._node, runs.axes, f"mean({runs.text})")

    def max(self) -> Expression:
        """The largest of each group."""
        return wrap(self._runs.max())

    def min(self) -> Expression:
        """The least of each group."""
        return wrap(self._runs.min())
