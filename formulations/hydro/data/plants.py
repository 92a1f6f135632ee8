"""The plant table: its columns, their defaults, and what makes a river of it."""

from __future__ import annotations

import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError, OptikWarning
from optik.extend import listed, plain, quoted, suggestion

from ...common.frames import as_numbers, indexed_by, with_headers

REQUIRED = (
    "volume_min",
    "volume_max",
    "volume_initial",
    "level_min",
    "level_max",
    "head_min",
    "head_max",
    "efficiency_min",
    "efficiency_max",
    "flow_max_at_head_min",
    "flow_max_at_head_max",
)
# What an empty cell or an absent column stands for. NaN means that there is none.
OPTIONAL = {
    "tailwater_level": np.nan,
    "volume_final": np.nan,
    "water_value": 0.0,
    "flow_min": 0.0,
    "flow_delay": 0.0,
    "spill_delay": 0.0,
    "flow_before": 0.0,
    "spill_before": 0.0,
    "pump_max": 0.0,
    "pump_efficiency": np.nan,
}
COLUMNS = ("plant", "downstream", *REQUIRED, *OPTIONAL)

_SIGNED = ("level_min", "level_max", "tailwater_level", "water_value")
_ORDERED = (
    ("volume_min", "volume_max"),
    ("level_min", "level_max"),
    ("head_min", "head_max"),
    ("volume_min", "volume_initial"),
    ("volume_initial", "volume_max"),
    ("volume_min", "volume_final"),
    ("volume_final", "volume_max"),
)
# Each straight line: the two columns that anchor it, then its values there.
LINES = {
    "level": ("volume_min", "volume_max", "level_min", "level_max"),
    "efficiency": ("head_min", "head_max", "efficiency_min", "efficiency_max"),
    "flow_max": ("head_min", "head_max", "flow_max_at_head_min", "flow_max_at_head_max"),
}


def checked_plants(table: pd.DataFrame) -> pd.DataFrame:
    """A copy indexed by plant, with every column present. `downstream` is None at a river's end."""
    table = indexed_by(with_headers(table, COLUMNS, "plant table"), "plant", "plant table")
    _check_columns(table)
    cells = table.reindex(columns=[*REQUIRED, *OPTIONAL])
    plants = as_numbers(cells, "plant table", optional=list(OPTIONAL)).fillna(OPTIONAL)
    plants.insert(0, "downstream", _downstream(table))
    _check_tree(plants["downstream"].to_dict())
    for name, plant in plants.to_dict("index").items():
        fault = _limits_fault(plant) or _outlet_fault(plant)
        if fault:
            raise DataError(f"Plant {quoted(name)} has {fault}.")
    unused = plants.index[plants["downstream"].notna() & plants["tailwater_level"].notna()]
    if len(unused):
        message = f"tailwater_level is ignored at {listed(unused)}: the next reservoir sets it."
        warnings.warn(message, OptikWarning, stacklevel=2)
    return plants


def _check_columns(table: pd.DataFrame) -> None:
    unknown = [name for name in table.columns if name not in COLUMNS]
    missing = [name for name in REQUIRED if name not in table.columns]
    if missing:
        raise DataError(
            f"The plant table has no column {listed(missing, 11)}. It has "
            f"{listed(table.columns, 24)}."
        )
    if unknown:
        hint = suggestion(unknown[0], [name for name in COLUMNS if name not in table.columns])
        message = f"The plant table's column {listed(unknown)} is not used.{hint}"
        warnings.warn(message, OptikWarning, stacklevel=2)


def _downstream(table: pd.DataFrame) -> pd.Series:
    known = {plain(name).casefold(): name for name in table.index}
    found: list[Hashable] = []
    for name, below in table.reindex(columns=["downstream"])["downstream"].items():
        if pd.isna(below) or not str(below).strip():
            found.append(None)
            continue
        # pandas reads numbered plants as floats in a column that has an empty cell.
        whole = isinstance(below, float) and below.is_integer()
        text = plain(int(below) if whole else below).strip()
        if below not in table.index and text.casefold() not in known:
            raise DataError(
                f"Plant {quoted(name)} flows into {quoted(text)}, which is not in the plant table."
                f"{suggestion(text, table.index.drop(name))} Leave 'downstream' empty at the "
                "river's end."
            )
        found.append(table.index[table.index.get_loc(known.get(text.casefold(), below))])
    return pd.Series(found, table.index, dtype=object)


def _check_tree(downstream: dict[Hashable, Any]) -> None:
    drains: set[Hashable] = set()
    for name in downstream:
        path: list[Hashable] = []
        while name is not None and name not in drains:
            if name in path:
                cycle = " -> ".join(plain(plant) for plant in [*path[path.index(name) :], name])
                raise DataError(
                    f"The river runs in a cycle: {cycle}. Correct 'downstream', and leave it empty "
                    "at the river's end. For water that is pumped back, use pump_max."
                )
            path.append(name)
            name = downstream[name]
        drains.update(path)


def _limits_fault(plant: dict[str, Any]) -> str | None:
    for column in (*REQUIRED, *OPTIONAL):
        if column not in _SIGNED and plant[column] < 0:
            return f"{column} {plant[column]:g}. It cannot be negative"
    for low, high in _ORDERED:
        if plant[low] > plant[high]:
            return f"{low} {plant[low]:g} above {high} {plant[high]:g}. Correct one of them"
    for low, high, first, second in LINES.values():
        if plant[low] == plant[high] and plant[first] != plant[second]:
            return f"{low} equal to {high}, so {first} and {second} must be equal too"
    most = max(plant["flow_max_at_head_min"], plant["flow_max_at_head_max"])
    if plant["flow_min"] > most:
        return (
            f"flow_min {plant['flow_min']:g} above its maximum flow {most:g}. Correct one of them"
        )
    return None


def _outlet_fault(plant: dict[str, Any]) -> str | None:
    if plant["downstream"] is None and np.isnan(plant["tailwater_level"]):
        return "neither a downstream plant nor a tailwater_level, so it has no head. Give one"
    if plant["pump_max"] > 0 and not 0 < plant["pump_efficiency"] <= 1:
        return (
            "a pump, so it needs a pump_efficiency above 0 and at most 1: the share of the energy "
            "for pumping that turbining the same water gives back"
        )
    return None
