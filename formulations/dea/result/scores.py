"""`Scores`: the efficiency of every unit, and the tables that explain it."""

from __future__ import annotations

import warnings
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from optik import Model, OptikWarning
from optik.extend import (
    BatchSolution,
    Drawing,
    Interruptible,
    Mask,
    Result,
    Ruling,
    Vector,
    counted,
    plain,
    quoted,
)

from .. import plots
from ..algebra import set_unit, unit_model
from ..data import require_some
from ..methods.slacks import Projection, project
from ..methods.study import TIE, Effort, Study

RETURNS = {
    "ccr": "constant returns (CCR)",
    "bcc": "variable returns (BCC)",
    "nirs": "non-increasing returns",
    "ndrs": "non-decreasing returns",
}


class Scores(Result):
    """The scores, each certified. The other tables are worked out when first read.

    The objective is the mean score. After a time limit or Ctrl-C, the status is `feasible`: the
    scores that are given are certified, and the rest are NaN.

    Examples:
        >>> from optik.formulations import dea
        >>> table = pd.DataFrame({"staff": [2, 3, 6, 8, 6, 4], "sales": [1, 4, 6, 6, 3, 2]})
        >>> result = dea.Efficiency(table, "staff", "sales").solve()
        >>> result.ranks.to_numpy(int).tolist(), result.efficiency[3]
        ([1, 1, 1, 4, 6, 5], 'inefficient')
    """

    title = "Data envelopment analysis"

    def __init__(
        self,
        study: Study,
        answers: BatchSolution,
        effort: Effort,
        model: Model | None = None,
        used: Mask | None = None,
    ) -> None:
        self._study, self._answers, self._effort = study, answers, effort
        self._units, self._values = study.units, study.scores(answers)
        self._used = np.ones(len(study.units.columns), dtype=bool) if used is None else used
        self._shown: str | None = None
        super().__init__(self._ruling(), model)
        self.solver = self.solver or effort.solver
        self.message = _explained(study, answers, effort) or self.message

    def _ruling(self) -> Ruling:
        known, names = self._values[~np.isnan(self._values)], self._units.names
        mean = float(known.mean()) if len(known) else np.nan
        return self._answers.ruling(mean, lambda unit: f"unit {quoted(names[unit])}")

    @property
    def scores(self) -> pd.Series:
        """Each unit's efficiency: 1 on the frontier, and less inside it."""
        return self._series(self._values, "score")

    @property
    def ranks(self) -> pd.Series:
        """1 for the best. Units with the same score share a rank."""
        return self._series(_ranked(self._values), "rank")

    @property
    def efficiency(self) -> pd.Series:
        """A score of 1 is "strong" without slack and "weak" with it; any other "inefficient"."""
        slacks = np.abs(self._projection.slacks).sum(axis=1)
        cases = [self._values < 1, slacks == 0, slacks > 0]
        return self._series(_named(cases, ["inefficient", "strong", "weak"]), "efficiency")

    @property
    def slacks(self) -> pd.DataFrame:
        """How much further each input can fall, or output rise, after the radial step."""
        return self._frame(self._projection.slacks)

    @property
    def targets(self) -> pd.DataFrame:
        """The inputs and outputs of each unit's mix of peers."""
        return self._frame(self._projection.targets)

    @property
    def peers(self) -> pd.DataFrame:
        """A row for each unit and each of its peers, with the peer's weight in the mix."""
        entries, names = self._projection.peers.tocoo(), self._units.names.to_flat_index()
        order = np.lexsort((-entries.data, entries.row))
        columns = {"peer": names[entries.col[order]], "weight": entries.data[order]}
        return pd.DataFrame(columns, index=self._units.names[entries.row[order]])

    @property
    def multipliers(self) -> pd.DataFrame:
        """Weights that give each unit its score, per unit of each column, and the intercept."""
        weights = np.where(self._answers.solved[:, None], self._answers.points + 0.0, np.nan)
        table, width = self._frame(weights[:, : len(self._used)]), len(self._used)
        table.insert(table.shape[1], "intercept", weights[:, width], allow_duplicates=True)
        return table

    @property
    def scale(self) -> pd.DataFrame:
        """The CCR and BCC scores, their ratio, and the returns to scale at the BCC projection."""
        (constant, _), (variable, intercepts) = self._under_both
        # Zero is among the optimal intercepts just when the scores are equal. Otherwise all of
        # them, which form an interval, have one sign, and the one at hand shows it.
        equal = np.abs(variable - constant) <= TIE * variable
        apart = np.abs(variable - constant) > TIE * variable
        cases = [equal, apart & (intercepts > 0), apart & (intercepts < 0)]
        ratio = np.where(equal, 1.0, constant / np.where(variable > 0, variable, np.nan))
        columns = {
            "ccr": constant,
            "bcc": variable,
            "scale_efficiency": ratio,
            "returns_to_scale": _named(cases, ["constant", "increasing", "decreasing"]),
        }
        return pd.DataFrame(columns, self._units.names, copy=True)

    @property
    def super_efficiency(self) -> pd.DataFrame:
        """Scores against the other units only. Where no mix of them will do, there is no number."""
        values, status = self._without_self
        columns = {"score": values, "rank": _ranked(values), "status": status}
        return pd.DataFrame(columns, self._units.names, copy=True)

    @property
    def inverted(self) -> pd.DataFrame:
        """Scores on the inverted frontier, where 1 is worst, and the composite index."""
        composite = (self._values + 1 - self._inverted) / 2
        best = np.max(composite, where=~np.isnan(composite), initial=0.0)
        composite = composite / (best or 1.0)
        columns = {"standard": self._values, "inverted": self._inverted, "composite": composite}
        return pd.DataFrame({**columns, "rank": _ranked(composite)}, self._units.names, copy=True)

    def _series(self, values: Any, name: str) -> pd.Series:
        self._require_values()
        return pd.Series(values, self._units.names, name=name, copy=True)

    def _frame(self, values: Vector) -> pd.DataFrame:
        self._require_values()
        return pd.DataFrame(
            values[:, self._used], self._units.names, self._units.columns[self._used]
        )

    def _solve(
        self, study: Study, title: str, only: Mask | bool = True, **options: Any
    ) -> BatchSolution:
        """Another LP for the units that have a score, by the solver that gave it."""
        self._require_values()
        members = np.flatnonzero(self._answers.solved & only)
        answers = study.solve(self._effort.again(), members, title=title, **options)
        _warn_of_gaps(title, answers.unsettled[members])
        return answers

    @cached_property
    def _projection(self) -> Projection:
        # Peers must come from a vertex, which an interior-point solver does not give.
        self._require_values()
        own = self._effort.again(solver="auto")
        with Interruptible():
            answers = self._answers
            if not self._study.obstacle and not self._effort.pivots:
                answers = self._study.solve(own, np.flatnonzero(answers.solved), title="Peers")
            projection = project(self._study, answers, own)
        _warn_of_gaps("Slacks", np.isnan(projection.slacks[self._with_peers, 0]))
        return projection

    @property
    def _with_peers(self) -> Mask:
        """The scores that came with duals, which rules with discrete choices do not give."""
        found: Mask = self._answers.proved & np.isfinite(self._answers.values)
        return found

    @cached_property
    def _under_both(self) -> list[tuple[Vector, Vector]]:
        """The scores and intercepts under constant returns, and under variable."""
        self._require_values()
        found = []
        for returns in ("ccr", "bcc"):
            study, answers = self._study, self._answers
            if returns != study.form.returns:
                study = study.under(returns)
                answers = self._solve(study, "Scale")
            found.append((study.scores(answers), answers.points[:, len(self._used)]))
        return found

    @cached_property
    def _without_self(self) -> tuple[Vector, Vector]:
        # The own row of an inefficient unit does not bind, so in a convex model it changes nothing.
        again = (self._values == 1) | ~self._with_peers
        answers = self._solve(self._study, "Super-efficiency", again, without_self=self._answers)
        values = np.where(again, self._study.scores(answers, capped=False), self._values)
        status = np.where(again, answers.status, self._answers.status)
        # Weights without a limit mean that there is no mix of peers, and so does a phi of zero.
        status[(status == "unbounded") | ((status == "optimal") & np.isnan(values))] = "infeasible"
        return values, status

    @cached_property
    def _inverted(self) -> Vector:
        advice = "The inverted frontier takes outputs as inputs, so leave that unit out."
        require_some(self._units, "output", advice)
        study = self._study.inverted()
        return study.scores(self._solve(study, "Inverted frontier"))

    def _headline(self) -> dict[str, Any]:
        form, inputs = self._study.form, self._units.is_input
        columns = self._units.columns
        return {
            "Model": f"{RETURNS[form.returns]}, {form.orientation} orientation",
            "Inputs": ", ".join(map(plain, columns[self._used & inputs])),
            "Outputs": ", ".join(map(plain, columns[self._used & ~inputs])),
            "Efficient units": f"{(self._values == 1).sum():,} of {len(self._units):,}",
            "Mean score": self.objective,
        }

    def _show(self, name: str) -> None:
        """Make another table the main one, and add it to the JSON."""
        self._shown = name

    def _table_names(self) -> list[str]:
        if not self._complete:  # The user wanted it to stop, so no more LPs are solved.
            return ["scores", "multipliers"]
        names = ["scores", "targets", "slacks", "peers", "multipliers", "scale", "super_efficiency"]
        return names + ["inverted"] * self._invertible

    def _table(self, name: str) -> pd.DataFrame:
        if name != "scores":
            return getattr(self, name)
        parts = [self.scores, self.ranks]
        if self._complete:
            parts += [self.efficiency, self.scale[["scale_efficiency", "returns_to_scale"]]]
        return pd.concat(parts, axis=1)

    def _main_table(self) -> pd.DataFrame:
        with Interruptible():
            return self._table(self._shown or self._table_names()[0])

    def _tables(self) -> dict[str, pd.DataFrame]:
        names = dict.fromkeys(filter(None, [self._shown, *self._table_names()]))
        with Interruptible():  # One Ctrl-C stops them all.
            return {name: self._table(name) for name in names}

    @property
    def _complete(self) -> bool:
        return bool(self._answers.solved.all())

    @property
    def _invertible(self) -> bool:
        return self._complete and not self._units.lacking("output").any()

    def _drawings(self) -> dict[str, Drawing]:
        drawings: dict[str, Drawing] = {"scores": partial(plots.ranked, self.scores)}
        data, returns = self._frame(self._units.values), self._study.form.returns
        if data.shape[1] == 2:
            drawings["frontier"] = partial(plots.frontier, data, self.scores, returns)
        elif data.shape[1] == 3 and returns == "ccr" and not self._units.lacking("output").all():
            inputs = int((self._used & self._units.is_input).sum())
            drawings["frontier"] = partial(plots.ratio_frontier, data, inputs, self.scores)
        if self._invertible:
            drawings["inverted"] = lambda figure: plots.against_inverted(self.inverted, figure)
        return drawings

    def _fields(self) -> dict[str, Any]:
        shown = {} if self._shown is None else {"table": records(self._main_table())}
        return {"scores": self.scores, **shown}


def _warn_of_gaps(title: str, missing: Mask) -> None:
    if missing.any():
        warnings.warn(
            f"{title}: the cells of {counted(int(missing.sum()), 'unit')} are empty, because the "
            "work stopped early or gave no certified answer. Solve again, with more time or "
            "another solver.",
            OptikWarning,
            stacklevel=2,
        )


def records(table: pd.DataFrame) -> Any:
    """A table as JSON takes it: an object per row, with None for an empty cell."""
    table = table.reset_index(allow_duplicates=True)
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _ranked(values: Vector) -> Any:
    order = np.argsort(-values, kind="stable")
    starts = np.append(True, ~(-np.diff(values[order]) <= TIE))
    ranks = np.empty(len(values))
    ranks[order] = np.maximum.accumulate(np.where(starts, np.arange(1, len(values) + 1), 0))
    return pd.array(np.where(np.isnan(values), np.nan, ranks), dtype="Int64")


def _named(cases: list[Mask], names: list[str]) -> Vector:
    """The name of the first case that holds, or None."""
    named: Vector = np.array([*names, None])[np.select(cases, range(len(names)), len(names))]
    return named


def _explained(study: Study, answers: BatchSolution, effort: Effort) -> str:
    """Why some unit has no score, if any has none."""
    if len(answers.faulty):
        return _fault(study, answers, effort)
    left, count = int((~answers.solved).sum()), len(answers.status)
    if left == count:
        return "It stopped before any unit was scored."
    return f"it stopped with {left:,} of {counted(count, 'unit')} still to score" if left else ""


def _fault(study: Study, answers: BatchSolution, effort: Effort) -> str:
    faulty = answers.faulty
    name = quoted(study.units.names[faulty[0]])
    if answers.status[faulty[0]] != "infeasible":
        reason = answers.message or "the answer failed its certificate"
        others = f" and {len(faulty) - 1:,} more" if len(faulty) > 1 else ""
        return f"There is no certified score for {name}{others}: {reason}. Try another solver."
    model = unit_model(study.rules, study.units, study.form)
    set_unit(model, study.units, faulty[0])
    solution = model.solve(effort.backend, time_limit=effort.settings.time_limit())
    conflict = solution.conflict if solution.status == "infeasible" else "Loosen them."
    return f"No weights meet the rules for the unit {name}. {conflict}"
