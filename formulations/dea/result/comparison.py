"""The cross-check, in which solvers must agree on every unit and not only on the mean."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from optik import CrossCheck
from optik.extend import (
    CHOOSERS,
    TOLERANCE,
    Opinion,
    gather_opinions,
    is_ours,
    quoted,
    solvers_to_compare,
)

from ..algebra import unit_model
from ..methods.envelopment_simplex import NAME
from ..methods.row_generation import FEW_ROWS
from ..methods.study import Effort, Study
from .scores import Scores


@dataclass(frozen=True)
class Scored(Opinion):
    """An opinion with the scores behind it, which come back with it from another process."""

    scores: pd.Series | None = field(default=None, compare=False)


class UnitByUnit(CrossCheck):
    """A cross-check that two solvers fail if their scores differ for any one unit."""

    def __init__(self, opinions: Sequence[Opinion]) -> None:
        super().__init__(opinions)
        scores = {
            o.solver: o.scores for o in opinions if isinstance(o, Scored) and o.scores is not None
        }
        self._difference = ""
        scored = [opinion for opinion in opinions if opinion.solver in scores]
        for own, other in itertools.combinations(scored, 2):
            first, second = scores[own.solver], scores[other.solver]
            apart = np.nan_to_num(np.abs(first.to_numpy() - second.to_numpy()))
            if apart.max() > TOLERANCE:
                worst = int(apart.argmax())
                self._disputes.append((own, other))
                self._difference = self._difference or (
                    f" For {quoted(first.index[worst])}, {own.solver} has "
                    f"{first.iloc[worst]:.8f} and {other.solver} {second.iloc[worst]:.8f}."
                )
        self.agree = self.agree and not self._disputes

    @property
    def summary(self) -> str:
        """The outcome in a sentence or two."""
        return super().summary + self._difference


def _solvers(study: Study, solvers: Iterable[str] | None, also: str) -> list[str]:
    """Those asked for, or all that fit; in either case with one of optik's own."""
    rivals = np.arange(min(len(study.units), FEW_ROWS))  # Enough to show the model's shape.
    model = unit_model(study.rules, study.units, study.form, rivals)
    if solvers is None:
        names = solvers_to_compare(model) + ([] if study.obstacle else [NAME])
        return names if also in (*CHOOSERS, *names) else [also, *names]
    asked = list(dict.fromkeys([solvers] if isinstance(solvers, str) else solvers))
    if NAME not in asked:
        return solvers_to_compare(model, asked)
    others = [name for name in asked if name != NAME]
    return [NAME, *solvers_to_compare(model, others)] if study.obstacle else asked


def crosscheck(
    study: Study, solvers: Iterable[str] | None, time_limit: float | None, *, also: str = "auto"
) -> CrossCheck:
    """Score all the units with each solver, and `also` with one that does not offer itself."""
    names = _solvers(study, solvers, also)
    ours = {name: name == NAME or is_ours(name) for name in names}

    def ask(name: str) -> Opinion:
        study.require_fit(name)
        effort, began = Effort(name, time_limit, progress=True), time.monotonic()
        result = Scores(study, study.solve(effort, strict=True), effort)
        return Scored(
            solver=name,
            ours=ours[name] or result.solver == NAME,
            status=result.status,
            verdict=result.verdict,
            # The mean of only some of the scores says nothing of the mean of all.
            objective=result.objective if result.status == "optimal" else None,
            size=1.0,
            seconds=time.monotonic() - began,
            note=result.message,
            scores=result.scores if result.has_values else None,
        )

    return UnitByUnit(gather_opinions({name: partial(ask, name) for name in names}, time_limit))
