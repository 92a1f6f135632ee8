"""The registered solvers, as a result that prints and saves like any other."""

from __future__ import annotations

from typing import Any

import pandas as pd

from optik.certificates.rulings import Ruling
from optik.errors import SolverError
from optik.reports.result import Result
from optik.solving import registry

CHOOSING = "auto (the default) picks the best that fits; reference picks the best of optik's own."


class SolverListing(Result):
    """A row for each backend."""

    title = "Solvers"
    has_values = True

    def __init__(self) -> None:
        super().__init__(Ruling("listed", None, "none", None))
        described = {name: _described(name) for name in registry.names()}
        table = pd.DataFrame.from_dict(
            described, "index", columns=["maker", "available", "takes", "note"]
        )
        self._table = table.rename_axis("solver").sort_values(
            ["maker", "solver"], ascending=[False, True]
        )

    def _headline(self) -> dict[str, Any]:
        return {"Available": f"{self._table['available'].sum()} of {len(self._table)}"}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Solvers": self._table}

    def _fields(self) -> dict[str, Any]:
        return {"solvers": self._table.to_dict("index")}

    def __repr__(self) -> str:
        width, lines = max(map(len, self._table.index)), []
        for maker, table in self._table.groupby("maker", sort=False):
            lines.append("Third-party solvers" if maker != "optik" else "optik's own algorithms")
            for name, row in table.iterrows():
                lines.append(f"  {name:{width}}  {row['takes']}")
                lines += [f"  {'':{width}}  Not available: {row['note']}"] if row["note"] else []
        return "\n".join([*lines, "", CHOOSING])


def _described(name: str) -> tuple[str, bool, str, str]:
    try:
        backend = registry.backend_named(name)
    except SolverError as error:
        return "third party", False, "", str(error)
    missing = backend.missing()
    return (
        "optik" if backend.reference else "third party",
        not missing,
        backend.description,
        missing or "",
    )
