"""A result as JSON, and in files."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optik.errors import DataError
from optik.reports.result import Result
from optik.tables.disk import PathLike, written_whole
from optik.wording import plain

FORMAT = 1


def as_json(result: Result, **further: Any) -> str:
    """One JSON object. A number that is not finite becomes null."""
    common = {name: getattr(result, name) for name in ("status", "objective", "solver", "verdict")}
    own = result._fields() if result.has_values else {"message": result._why()}
    if result.status == "infeasible":
        own["conflict"] = own["message"]
    return json.dumps(_plain({"format": FORMAT, **common, **further, **own}), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping | pd.Series):
        return {plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else plain(value)


def save(result: Result, path: PathLike) -> None:
    """Write a result in the format that the file's ending names."""
    ending = Path(path).suffix.lower()
    if ending not in (".csv", ".xlsx", ".json"):
        raise DataError(f"'{path}' must end in .csv, .xlsx or .json.")
    with written_whole(path) as file:
        if ending == ".json":
            file.write(as_json(result).encode())
        elif ending == ".csv":
            next(iter(result.tables.values())).to_csv(file)
        else:
            with pd.ExcelWriter(file, engine="openpyxl") as workbook:
                for name, table in result.tables.items():
                    table.to_excel(workbook, sheet_name=name)
