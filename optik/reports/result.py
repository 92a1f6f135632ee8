"""`Result`: the shape that the outcome of every formulation and command shares."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from optik.crosscheck.opinion import Opinion
from optik.errors import DataError
from optik.reports.content import Content
from optik.tables.disk import PathLike
from optik.wording import listed

if TYPE_CHECKING:
    pass


class Result(Content):
    """The outcome of a formulation or a command, with tables and plots.

    A subclass fills in some of `_headline`, `_tables`, `_drawings` and `_fields`, which are called
    only when `has_values` is true. Printing, `plot`, `save` and the report follow from them. It may
    word its own `message`, `solver` and `objective`, but the status is the core's.

    Args:
        outcome: A `Solution` or a `Ruling`, or a function that gives one on first use.
        model: The model that a report shows.

    Examples:
        >>> from optik.extend import Result
        >>> m = ok.Model()
        >>> m.minimize(m.variable("x", lower=2))
        >>> Result(m.solve(), m)
        Result: optimal (highs; verified: optimality)
          Objective: 2
    """

    def _opinion(self, seconds: float) -> Opinion:
        """What this result says in a cross-check."""
        if self.solution is not None and self.solution.status == self.status:
            return replace(Opinion.of(self.solution), seconds=seconds)
        residuals = {} if self.certificate is None else self.certificate.residuals
        return Opinion(
            solver=self.solver,
            ours=True,
            status=self.status,
            verdict=self.verdict,
            objective=self.objective,
            size=abs(self.objective or 0.0),
            residual=max(residuals.values(), default=None),
            seconds=seconds,
            note=self.message,
        )

    def plot(self, kind: str | None = None) -> Any:
        """Draw one of the result's plots.

        Args:
            kind: Its name; by default the main one.

        Returns:
            A Matplotlib figure.
        """
        from optik.plotting import drawn

        self._require_values()
        drawings = self._drawings()
        name = next(iter(drawings), "") if kind is None else kind
        if name not in drawings:
            raise DataError(
                f"There is no plot '{name}'. This result has {listed(list(drawings), 9)}."
            )
        return drawn(drawings[name])

    def save(self, path: PathLike) -> None:
        """Write the result to a file.

        Args:
            path: Its ending chooses the main table (.csv), all tables (.xlsx), JSON (.json) or a
                page (.html).
        """
        from optik.reports.saving import save

        save(self, path)

    def __repr__(self) -> str:
        from optik.reports.text import as_text

        return as_text(self)
