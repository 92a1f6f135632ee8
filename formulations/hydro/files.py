"""Reading the plant table and the series."""

from __future__ import annotations

import pandas as pd

from optik.tables.disk import PathLike
from optik.tables.reading import Dialect, read_table

from .plants import OPTIONAL, REQUIRED


def read_plants(path: PathLike, dialect: Dialect | None) -> pd.DataFrame:
    """The plant table of a file."""
    table = read_table(path, dialect)
    plants = table.numbers(REQUIRED).join(
        table.numbers([name for name in OPTIONAL if table.has(name)], optional=True)
    )
    return plants.assign(
        plant=table.labels("plant"), downstream=table.labels("downstream", optional=True)
    )


def read_series(path: PathLike, dialect: Dialect | None) -> pd.DataFrame:
    """The prices and inflows of a file."""
    table = read_table(path, dialect)
    hour = table.column("hour")
    series = table.numbers([name for name in table.columns if name != hour])
    return series.assign(hour=table.labels(hour))
