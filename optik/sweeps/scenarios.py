"""From a table of scenarios to values for a model's parameters."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from optik.arrays import Vector
from optik.errors import DataError, OptikError
from optik.language.dimensions import element_name
from optik.language.variables import Parameter
from optik.wording import listed, plain, quoted, suggestion

Scenario = dict[str, Vector]


def as_table(scenarios: Any) -> pd.DataFrame:
    """A DataFrame with flat column names; `("price", 3)` becomes `price[3]`."""
    try:
        table = pd.DataFrame(scenarios)
    except (ValueError, TypeError):
        raise DataError(
            "The scenarios must be a DataFrame with a column per parameter and a row per scenario."
        ) from None
    table = table.set_axis([_flat_name(column) for column in table.columns], axis=1)
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()]
        raise DataError(f"The scenarios repeat the column {listed(twice)}. Keep one.")
    return table


def _flat_name(column: Hashable) -> str:
    if not isinstance(column, tuple):
        return str(column)
    labels = tuple(label for label in column[1:] if label != "")
    return f"{column[0]}[{plain(labels)}]" if labels else str(column[0])


def scenario_values(table: pd.DataFrame, parameters: Mapping[str, Parameter]) -> list[Scenario]:
    """For each row, the whole value of each parameter that the table touches."""
    scenarios: list[Scenario] = [{} for _ in range(len(table))]
    elements: dict[str, dict[str, int]] = {}
    # Whole parameters first, so that a column for one element can override them.
    for column in sorted(table.columns, key=lambda name: name not in parameters):
        parameter, position = _target(column, parameters, elements)
        name = parameter.name
        for label, cell, scenario in zip(table.index, table[column], scenarios, strict=True):
            try:
                if position is None:
                    scenario[name] = parameter._checked(cell)
                else:
                    own = scenario.setdefault(name, np.array(parameter._node.values))
                    scenario[name] = own = own if name not in table else own.copy()
                    own[position] = _number(cell, column)
            except OptikError as error:
                raise DataError(f"In scenario {quoted(label)}: {error}") from None
    return scenarios


def _target(
    column: str, parameters: Mapping[str, Parameter], elements: dict[str, dict[str, int]]
) -> tuple[Parameter, int | None]:
    if column in parameters:
        return parameters[column], None
    name = column.partition("[")[0]
    if name not in parameters:
        known = f"It has {listed(list(parameters), 10)}." if parameters else "It has none."
        raise DataError(
            f"The column '{column}' of the scenarios is not a parameter of the model."
            f"{suggestion(name, parameters)} {known} Put descriptions in the index."
        )
    parameter = parameters[name]
    if name not in elements:
        places = range(parameter.size)
        elements[name] = {element_name(name, parameter._axes, place): place for place in places}
    if column not in elements[name]:
        raise DataError(
            f"The column '{column}' of the scenarios is not an element of '{name}', which has "
            f"{listed(list(elements[name]), 3)}."
        )
    return parameter, elements[name][column]


def _number(cell: Any, column: str) -> float:
    if not isinstance(cell, int | float | np.number) or not np.isfinite(cell):
        raise DataError(f"'{column}' is {quoted(cell)}, where a finite number is needed.")
    return float(cell)
