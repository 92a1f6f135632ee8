"""`Content`: what a result says, which the text, the JSON and the page each lay out."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import pandas as pd

from optik.certificates.certificate import Certificate
from optik.certificates.judging import WITH_VALUES
from optik.certificates.rulings import Judged, Ruling, verdict_of
from optik.errors import NoSolutionError
from optik.solution import Solution

if TYPE_CHECKING:
    from optik.diagnosis.conflicts import Conflict
    from optik.model import Model

Found = TypeVar("Found")
Drawing: TypeAlias = Callable[[Any], None]
"""Draws one plot on an empty Matplotlib `Figure`."""


class Content:
    """The status and the verdict are those of the outcome that it wraps, and cannot be set."""

    title = "Result"

    def __init__(self, outcome: Judged | Callable[[], Judged], model: Model | None = None) -> None:
        self._judged = outcome
        self.solution = _solution_behind(outcome)
        """The model's own solution, with its duals and certificate, where there is a single one."""
        self._algebra = None if model is None else repr(model)

    @property
    def _outcome(self) -> Judged:
        if callable(self._judged):
            self._judged = self._judged()
        return self._judged

    @property
    def status(self) -> str:
        """What optik claims, as for a `Solution`."""
        return self._outcome.status

    @property
    def verdict(self) -> str:
        """What optik verified, as for a `Certificate`."""
        return verdict_of(self._outcome)

    @property
    def certificate(self) -> Certificate | None:
        """The checks behind the verdict, if any were made."""
        return self._outcome.certificate

    @cached_property
    def objective(self) -> float | None:
        """The figure that was optimised, or None without values."""
        return self._outcome.objective

    @cached_property
    def solver(self) -> str:
        """The solver or method that gave the answer."""
        return self._outcome.solver

    @cached_property
    def message(self) -> str:
        """Why the status is not better, or anything else worth saying, in the subject's terms."""
        return self._outcome.message

    def _headline(self) -> dict[str, Any]:
        """The answer in a few named figures or phrases, such as {"Expected return": 0.05}."""
        return {"Objective": self.objective}

    def _tables(self) -> dict[str, pd.DataFrame]:
        """The tables by name, the main one first. A CSV file gets that one, a workbook all."""
        return {}

    def _drawings(self) -> dict[str, Drawing]:
        """The plots by name, the main one first."""
        return {}

    def _fields(self) -> dict[str, Any]:
        """The further keys of `--json`. Series and arrays may be left as they are."""
        return {}

    @property
    def has_values(self) -> bool:
        """Whether there is a verified answer to read."""
        return self.status in WITH_VALUES

    def _require_values(self) -> None:
        if not self.has_values:
            raise NoSolutionError(
                f"This result is {self.status}, so it has no values. {self._why()}"
            )

    def _known(self, found: Found | None) -> Found:
        """Something that the result holds only if it has values."""
        self._require_values()
        assert found is not None
        return found

    def _main_table(self) -> pd.DataFrame | None:
        """The first of `_tables`. Override it if the others are costly."""
        return next(iter(self.tables.values()), None)

    def _conflict(self) -> Conflict | None:
        """The constraints at fault, unless the formulation has a message in its own terms."""
        if self.solution is None or self.message not in ("", self.solution.message):
            return None
        return self.solution.conflict

    def _what_was_checked(self) -> str | None:
        """A sentence for the report, where the usual one for the verdict would be untrue."""
        return None

    def _why(self) -> str:
        """The reason for a status without values, in the user's labels."""
        conflict = self._conflict()
        return self.message if conflict is None else str(conflict)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of the result, by name."""
        self._require_values()
        return {name: _framed(table) for name, table in self._tables().items()}


def _solution_behind(outcome: Any) -> Solution | None:
    while isinstance(outcome, Ruling):
        outcome = outcome.weakens
    return outcome if isinstance(outcome, Solution) else None


def _framed(table: Any) -> pd.DataFrame:
    return table.to_frame() if isinstance(table, pd.Series) else table
