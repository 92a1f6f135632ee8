"""`Result`: the shape that the outcome of every formulation and command shares."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from optik.certificates.certificate import Certificate, Residual, holds
from optik.certificates.rulings import Judged, Ruling
from optik.crosscheck.opinion import Opinion
from optik.errors import DataError
from optik.reports.content import Content
from optik.solution import Solution
from optik.tables.disk import PathLike
from optik.wording import listed

if TYPE_CHECKING:
    from optik.model import Model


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

    # LEGACY-BEGIN
    def __init__(
        self,
        outcome: Judged | Callable[[], Judged] | None = None,
        model: Model | None = None,
        **old: Any,
    ) -> None:
        if outcome is None:
            certificate = old.get("certificate")
            if certificate is None and old["verdict"] != "unverified":
                certificate = Certificate(old["verdict"])
            outcome = Ruling(
                old["status"], old["objective"], old["solver"], certificate, old.get("message", "")
            )
        super().__init__(outcome, model)
        if "status" in old and type(self).status.fset is not None:  # type: ignore[attr-defined]
            self.status, self.verdict = old["status"], old["verdict"]  # type: ignore[misc]
        self.solution = old.get("solution", self.solution)

    @staticmethod
    def _of(solution: Solution, model: Model | None) -> dict[str, Any]:
        """The arguments of `__init__` for a result that rests on one solution."""
        return {
            "status": solution.status,
            "objective": solution.objective,
            "solver": solution.solver,
            "verdict": solution.certificate.verdict,
            "message": solution.message,
            "solution": solution,
            "certificate": solution.certificate,
            "model": model,
        }

    @staticmethod
    def _by(
        method: str,
        objective: float,
        residuals: Sequence[Residual],
        verdict: str = "optimality",
    ) -> dict[str, Any]:
        """The arguments of `__init__` for a method's optimum, checked without the model.

        The residuals are those of the problem's own optimality conditions, on the user's data.
        """
        passed = holds(residuals)
        certificate = Certificate(verdict if passed else "rejected", residuals)
        return {
            "status": "optimal" if passed else "inaccurate",
            "objective": objective if passed else None,
            "solver": method,
            "verdict": certificate.verdict,
            "message": "" if passed else f"its answer was {certificate}",
            "certificate": certificate,
        }

    @staticmethod
    def _short(
        method: str, objective: float, residuals: Sequence[Residual], why: str
    ) -> dict[str, Any]:
        """As `_by`, for an answer that is valid but falls short of the optimum."""
        outcome = Result._by(method, objective, residuals, "feasibility")
        return outcome | {"status": "feasible", "message": why} if holds(residuals) else outcome

    @staticmethod
    def _failed(method: str, message: str) -> dict[str, Any]:
        """The arguments of `__init__` for a method that has no answer."""
        return {**Result._estimated(method, None, message), "status": "failed"}

    @staticmethod
    def _estimated(method: str, objective: float | None, message: str) -> dict[str, Any]:
        """The arguments of `__init__` for a figure that was sampled, which nothing can verify."""
        outcome = {"status": "feasible", "objective": objective, "verdict": "unverified"}
        return {**outcome, "solver": method, "message": message}

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "status" and type(self).status.fset is None:  # type: ignore[attr-defined]
            old = self._outcome
            value, name = (
                Ruling(value, old.objective, old.solver, old.certificate, old.message),
                "_judged",
            )
        elif name in ("verdict", "certificate") and getattr(type(self), name).fset is None:
            old = self._outcome
            certificate = Certificate(value) if name == "verdict" else old.certificate
            value, name = (
                Ruling(old.status, old.objective, old.solver, certificate, old.message),
                "_judged",
            )
        super().__setattr__(name, value)

    # LEGACY-END

    def _opinion(self, seconds: float) -> Opinion:
        """What this result says in a cross-check."""
        if self.solution is not None:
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
