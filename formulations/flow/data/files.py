"""Reading arcs and demands, each from a table or a TNTP file."""

from __future__ import annotations

import os
import re
from typing import Any

import pandas as pd

from optik.extend import Dialect, PathLike, Table, read_bytes, read_table

from .network import ARC_DEFAULTS, TIME
from .tntp import read_links, read_trips

_METADATA = re.compile(rb"<(NUMBER OF|END OF METADATA)", re.IGNORECASE)


def is_tntp(path: PathLike) -> bool:
    """By its name, or by its first lines. A pipe can be read only once, so it is a table."""
    if os.fspath(path).lower().removesuffix(".gz").endswith(".tntp"):
        return True
    start = read_bytes(path)[:4000] if os.path.isfile(path) else b""
    return bool(_METADATA.search(start.replace(b"\0", b"")))


def read_network(
    arcs_path: PathLike, demands_path: PathLike, dialect: Dialect | None
) -> tuple[pd.DataFrame, pd.DataFrame, list[Any]]:
    """The arcs, the demands and the zones."""
    roads, trips = is_tntp(arcs_path), is_tntp(demands_path)
    arcs, zones = read_links(arcs_path) if roads else (_arcs(read_table(arcs_path, dialect)), [])
    demands = read_trips(demands_path) if trips else _demands(read_table(demands_path, dialect))
    if roads == trips:
        return arcs, demands, zones
    # A table's nodes are text, and those of a TNTP file are numbers.
    ends = dict.fromkeys(demands.columns.intersection(["origin", "destination"]), str)
    return arcs.astype({"from": str, "to": str}), demands.astype(ends), list(map(str, zones))


def _arcs(table: Table) -> pd.DataFrame:
    present = [name for name in (*ARC_DEFAULTS, TIME) if table.has(name)]
    return _labelled(table, "arc", ["from", "to"], table.numbers(present, optional=True))


def _demands(table: Table) -> pd.DataFrame:
    if not table.has("supply"):
        return _labelled(table, "commodity", ["origin", "destination"], table.numbers(["demand"]))
    supplies = _labelled(table, "commodity", ["node"], table.numbers(["supply"]))
    return (
        supplies
        if table.has("commodity")
        else supplies.set_axis(pd.Index([1] * len(supplies), name="commodity"))
    )


def _labelled(table: Table, row: str, ends: list[str], amounts: pd.DataFrame) -> pd.DataFrame:
    """The amounts with their nodes. Rows without names are numbered from one.

    Other columns stay, empty, so that a misspelt one is noticed.
    """
    rows = pd.DataFrame({end: table.labels(end) for end in ends})
    if table.has(row):
        rows[row] = table.labels(row)
    else:
        rows.index = pd.RangeIndex(1, len(rows) + 1, name=row)
    used = {table.column(name) for name in (*ends, row, *amounts) if table.has(name)}
    unused = dict.fromkeys(name for name in table.columns if name and name not in used)
    return rows.assign(**{name: amounts[name].to_numpy() for name in amounts}, **unused)
