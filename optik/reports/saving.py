"""A result as JSON, and in files."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optik.crosscheck.agreement import CrossCheck
from optik.errors import DataError
from optik.reports.content import Content
from optik.reports.page import as_page
from optik.tables.disk import PathLike, written_whole
from optik.tables.writing import write_csv, write_workbook
from optik.wording import plain

FORMAT = 1


def as_json(result: Content, check: CrossCheck | None = None) -> str:
    """One JSON object. A number that is not finite becomes null."""
    fields = {name: getattr(result, name) for name in ("status", "objective", "solver", "verdict")}
    if check is not None:
        fields["agree"] = check.agree
    if result.has_values:
        fields |= {**({"message": result.message} if result.message else {}), **result._fields()}
    else:
        fields["message"] = result._why()
    if result.status == "infeasible":
        conflict = result._conflict()
        fields["conflict"] = (
            {"message": fields["message"]} if conflict is None else conflict._fields()
        )
    fields |= {"status": result.status, "verdict": result.verdict}  # No subclass has a say in them.
    return json.dumps(_plain({"format": FORMAT, **fields}), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping | pd.Series):
        return {plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else plain(value)


def save(result: Content, path: PathLike, check: CrossCheck | None = None) -> None:
    """Write a result in the format that the file's ending names."""
    ending = Path(path).suffix.lower()
    if ending == ".xlsx":
        write_workbook(result.tables, path)
    elif ending == ".csv":
        result._require_values()
        table = result._main_table()
        if table is None:
            raise DataError("This result has no table. Save it as .json or .html.")
        write_csv(table, path)
    elif ending in (".json", ".html", ".htm"):
        text = as_json(result, check) if ending == ".json" else as_page(result, check)
        with written_whole(path) as file:
            file.write(text.encode(errors="replace"))
    else:
        raise DataError(f"'{path}' must end in .csv, .xlsx, .json or .html.")
