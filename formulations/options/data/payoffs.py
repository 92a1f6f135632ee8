"""A market's table of payoffs."""

from __future__ import annotations

from typing import Any

import pandas as pd

from optik import DataError

from ...common.frames import as_numbers, indexed_by


def payoff_table(payoffs: Any) -> pd.DataFrame:
    """Finite numbers, with a row for each state and a column for each asset."""
    try:
        table = pd.DataFrame(payoffs)
    except (TypeError, ValueError):
        table = pd.DataFrame()
    if table.empty:
        raise DataError("payoffs must be a table with a row per state and a column per asset.")
    table = indexed_by(table, "state", "payoff table")
    assets = indexed_by(table.T, "asset", "payoff table").index
    return as_numbers(table, "payoff table").set_axis(assets, axis="columns")
