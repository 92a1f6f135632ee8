"""Warnings of data that would otherwise be passed over, or filled in, without a word."""

from __future__ import annotations

import warnings

import pandas as pd

from optik import OptikWarning
from optik.extend import counted, listed, suggestion

from ...common.frames import with_headers
from .network import ARC_DEFAULTS, TIME

ARC_COLUMNS = ["arc", "from", "to", TIME, *ARC_DEFAULTS]
DEMAND_COLUMNS = ["commodity", "origin", "destination", "demand", "node", "supply"]


def warn_of_gaps(arcs: pd.DataFrame, demands: pd.DataFrame, *, priced: bool) -> None:
    """`priced` says whether the cost rests on the arcs' own costs."""
    arcs = with_headers(arcs, ARC_COLUMNS, "arc table").rename(columns={TIME: "cost"})
    unused = [name for name in arcs.columns if name not in ARC_COLUMNS]
    if unused and "capacity" not in arcs.columns:
        _warn(f"The arc table has no 'capacity', so no arc has a limit; {_not_used(unused)}")
    if priced and unused and "cost" not in arcs.columns:
        _warn(f"The arc table has no 'cost', so each arc costs 1; {_not_used(unused)}")
    if priced and "cost" in arcs.columns and (blank := arcs["cost"].isna().to_numpy()).any():
        count, row = counted(int(blank.sum()), "arc"), blank.argmax() + 1
        _warn(f"An empty cost counts as 1. That concerns {count}, the first in row {row}.")
    demands = with_headers(demands, DEMAND_COLUMNS, "demand table")
    for name in demands.columns.difference(DEMAND_COLUMNS):
        if "commodity" not in demands.columns and (hint := suggestion(name, ["commodity"])):
            _warn(f"In the demand table, {_not_used([name])}{hint}")


def _not_used(columns: list[str]) -> str:
    return f"the column {listed(columns)} is not used. Rename or remove it."


def _warn(message: str) -> None:
    warnings.warn(message, OptikWarning, stacklevel=4)
