"""The table of units, checked."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Indices, Mask, Vector, counted, listed, quoted, suggestion

from ..common.frames import as_numbers


@dataclass(frozen=True, eq=False)
class Units:
    """`values` has a row per unit: its inputs and then its outputs, in the user's own measures."""

    names: pd.Index
    inputs: pd.Index
    outputs: pd.Index
    values: Vector

    def __len__(self) -> int:
        return len(self.values)

    @property
    def columns(self) -> pd.Index:
        """The inputs and then the outputs."""
        return pd.Index([*self.inputs, *self.outputs], tupleize_cols=False)

    @property
    def is_input(self) -> Mask:
        """Which of the columns are inputs."""
        return np.arange(self.values.shape[1]) < len(self.inputs)

    def lacking(self, side: str) -> Mask:
        """The units whose every "input", or every "output", is zero."""
        lacking: Mask = self.values[:, self.is_input == (side == "input")].max(axis=1) == 0
        return lacking

    def one(self, position: int) -> tuple[pd.Series, pd.Series]:
        """The inputs and the outputs of one unit."""
        inputs, outputs = np.split(self.values[position], [len(self.inputs)])
        return pd.Series(inputs, self.inputs), pd.Series(outputs, self.outputs)

    def frames(self, positions: Indices | slice = slice(None)) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The inputs and the outputs of some units, with a column per unit."""
        inputs, outputs = np.split(self.values[positions].T, [len(self.inputs)])
        names = self.names[positions]
        if not isinstance(names, pd.MultiIndex):
            names = names.rename("unit")  # The user's name for it could be "input" or "output".
        return pd.DataFrame(inputs, self.inputs, names), pd.DataFrame(outputs, self.outputs, names)

    def using(self, columns: Mask) -> Units:
        """The table with the other columns set to zero, so that their weights count for nothing."""
        return replace(self, values=self.values * columns)


def checked_units(table: pd.DataFrame, inputs: Any, outputs: Any) -> Units:
    """The named columns of a table whose index names the units."""
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            f"The table must be a DataFrame with a row per unit, not a {type(table).__name__}."
        )
    inputs, outputs = _columns(table, inputs, "input"), _columns(table, outputs, "output")
    chosen = pd.Index([*inputs, *outputs], tupleize_cols=False)
    if chosen.has_duplicates:
        raise DataError(
            f"The column {quoted(chosen[chosen.duplicated()][0])} is named twice among the inputs "
            "and outputs. Give it one role, once."
        )
    _check_names(table.index)
    names = table.index
    if not isinstance(names, pd.MultiIndex) and names.name is None:
        names = names.rename("unit")
    cells = table[list(chosen)].set_axis(names.to_flat_index().rename(names.name or "unit"))
    units = Units(names, inputs, outputs, _numbers(cells))
    require_some(units, "input", "Nothing is made from nothing: correct the row, or leave it out.")
    return units


def require_some(units: Units, side: str, advice: str) -> None:
    """Refuse a unit whose every "input", or every "output", is zero."""
    lacking = np.flatnonzero(units.lacking(side))
    if len(lacking):
        columns = list(units.inputs if side == "input" else units.outputs)
        raise DataError(
            f"The unit {quoted(units.names[lacking[0]])} has no {side}: its row is zero in "
            f"{listed(columns, 8)}. {advice}"
        )


def too_few(count: int, inputs: int, outputs: int) -> str | None:
    """A warning by the rule of thumb of Cooper, Seiford and Tone, if it applies."""
    needed = max(inputs * outputs, 3 * (inputs + outputs))
    if count >= needed:
        return None
    return (
        f"Too few units: {count}, where {counted(inputs, 'input')} and "
        f"{counted(outputs, 'output')} call for {needed}. Many will look efficient only for "
        "lack of rivals. Add units or use fewer columns."
    )


def _columns(table: pd.DataFrame, given: Any, side: str) -> pd.Index:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    names: Sequence[Hashable] = list(given) if several else [] if given is None else [given]
    if not names:
        raise DataError(f"Name at least one {side}. The table has {listed(list(table), 12)}.")
    for name in names:
        found = list(table.columns).count(name)
        if not found:
            raise DataError(
                f"The table has no column {quoted(name)}.{suggestion(name, table.columns)} "
                f"It has {listed(list(table), 12)}."
            )
        if found > 1:
            raise DataError(f"The table has {found} columns named {quoted(name)}. Rename them.")
    return pd.Index(names, name=side, tupleize_cols=False)


def _check_names(names: pd.Index) -> None:
    if not len(names):
        raise DataError("The table has no rows. It needs one for each unit.")
    if not isinstance(names, pd.MultiIndex) and names.hasnans:
        raise DataError(f"Unit number {names.isna().argmax() + 1} has no name. Give it one.")
    if names.has_duplicates:
        codes = names.factorize()[0]
        again = int(names.duplicated().argmax())
        column = "" if names.name is None else f" in column {quoted(names.name)}"
        raise DataError(
            f"The name {quoted(names[again])} is repeated{column}, in data rows "
            f"{np.argmax(codes == codes[again]) + 1} and {again + 1}. Give each unit its own."
        )


def _numbers(cells: pd.DataFrame) -> Vector:
    for column, kind in cells.dtypes.items():
        if kind.kind in "mMc":
            raise DataError(f"The column {quoted(column)} holds {kind}, not real numbers.")
    values: Vector = as_numbers(cells, "table").to_numpy() + 0.0
    negative = np.argwhere(values < 0)
    if len(negative):
        row, column = negative[0]
        raise DataError(
            f"The table has {values[row, column]:g} for {quoted(cells.columns[column])} at "
            f"{cells.index.name} {quoted(cells.index[row])}, and no input or output may be "
            f"negative ({counted(len(negative), 'such cell')} in all)."
        )
    return values
