"""Comparing the certified answers of several solvers."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence

import pandas as pd

from optik.certificates.certificate import TOLERANCE
from optik.crosscheck.opinion import Opinion


class CrossCheck:
    """The answers of several solvers to one model, and whether they agree.

    They agree when at least two, one of them optik's own, give certified answers with the same
    outcome and objectives within 1e-6, and no certified answer contradicts them. A method that
    samples or discretises is allowed the error that it states.

    Args:
        opinions: What each solver or method says. `Model.crosscheck` gathers them for you.
        sign: 1 if the objective is minimised, -1 if it is maximised.

    Attributes:
        agree: Whether they agree.

    Examples:
        >>> m = ok.Model()
        >>> x = m.variable("x", lower=0)
        >>> cap = m.require("cap", 2 * x <= 8)
        >>> m.maximize(3 * x)
        >>> m.crosscheck(["highs", "simplex"]).summary
        '2 solvers agree: highs, simplex.'
    """

    def __init__(self, opinions: Sequence[Opinion], sign: float = 1.0) -> None:
        self._opinions, self._sign = list(opinions), sign
        solved = [opinion for opinion in opinions if opinion.counts]
        decided = solved + [o for o in opinions if o.status in ("infeasible", "unbounded")]
        camps = [[other for other in decided if _same(own, other)] for own in decided]
        camps = [camp for camp in camps if len(camp) >= 2 and any(own.ours for own in camp)]
        self._camp = min(camps, key=lambda camp: sign * (camp[0].objective or 0.0), default=[])
        self._disputes = [
            (own, other) for own in decided for other in opinions if self._contradicts(other, own)
        ]
        self._distinct = [own for own in solved if not _same(own, (self._camp or solved)[0])]
        self.agree = bool(self._camp) and not self._disputes

    @property
    def opinions(self) -> list[Opinion]:
        """What each solver said, for a formulation to set beside the opinions of its methods."""
        return list(self._opinions)

    @staticmethod
    def of_parts(parts: Mapping[str, CrossCheck]) -> CrossCheck:
        """Several comparisons as one, which agrees when each of them does.

        Args:
            parts: The comparisons by name.

        Returns:
            A cross-check whose table has a level for the part.
        """
        return _Parts(parts)

    def _contradicts(self, other: Opinion, own: Opinion) -> bool:
        if own.status == "infeasible":
            return other.objective is not None or other.status == "unbounded"
        if own.status != "optimal" and not own.error:
            return False
        if other.objective is None or own.objective is None:
            return other.status == "unbounded"
        return self._sign * other.objective < self._sign * own.objective and not _close(own, other)

    @property
    def table(self) -> pd.DataFrame:
        """A row per solver: status, verdict, objective, worst residual, seconds and a note."""
        columns = ["status", "verdict", "objective", "residual", "seconds"]
        rows = [
            [*(getattr(own, name) for name in columns), self._note(own)] for own in self._opinions
        ]
        index = pd.Index([opinion.solver for opinion in self._opinions], name="solver")
        table = pd.DataFrame(rows, index=index, columns=[*columns, "note"])
        return table.astype({"objective": float, "residual": float})

    def _note(self, opinion: Opinion) -> str:
        against = [other.solver for own, other in self._disputes if own is opinion]
        if against:
            return f"contradicted by {', '.join(against)}"
        if opinion in self._distinct and opinion.status == "locally_optimal":
            return "a different local optimum"
        if opinion.status in ("feasible", "inaccurate", "failed") and not opinion.counts:
            return f"abstains: {opinion.note}"
        return opinion.note

    @property
    def summary(self) -> str:
        """The outcome in a sentence."""
        if self._disputes:
            own, other = self._disputes[0]
            return f"The solvers disagree: {other.solver} contradicts {own.solver}."
        local = " The solvers found distinct local optima." if self._distinct else ""
        if self.agree:
            names = ", ".join(opinion.solver for opinion in self._camp)
            return f"{len(self._camp)} solvers agree: {names}.{local}"
        return f"No agreement: that takes two matching certified answers, one from optik.{local}"

    def __repr__(self) -> str:
        formats = {
            "objective": "{:.10g}".format,
            "residual": "{:.1e}".format,
            "seconds": "{:.3f}".format,
        }
        return f"{self.table.to_string(formatters=formats, na_rep='-')}\n{self.summary}"

    def _repr_html_(self) -> str:
        return f"{self.table.to_html(na_rep='-')}<p>{html.escape(self.summary)}</p>"


class _Parts(CrossCheck):
    def __init__(self, parts: Mapping[str, CrossCheck]) -> None:
        self._parts = dict(parts)
        self._opinions = [own for part in parts.values() for own in part.opinions]
        self.agree = all(part.agree for part in parts.values())

    @property
    def table(self) -> pd.DataFrame:
        return pd.concat({name: part.table for name, part in self._parts.items()}, names=["part"])

    @property
    def summary(self) -> str:
        return " ".join(f"{name}: {part.summary}" for name, part in self._parts.items())


def _close(first: Opinion, second: Opinion) -> bool:
    assert first.objective is not None and second.objective is not None
    size = max(first.size, second.size) or max(abs(first.objective), abs(second.objective))
    return abs(first.objective - second.objective) <= TOLERANCE * size + first.error + second.error


def _same(first: Opinion, second: Opinion) -> bool:
    if first.counts and second.counts:
        return _close(first, second)
    return first.status == second.status
