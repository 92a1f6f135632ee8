"""Choosing the columns that give high scores and yet few efficient units.

For a set of columns that makes N of n units efficient (Angulo-Meza and others, 2007),

    S = 10 * mean(score) + 10 * (n - N) / (n - 1).
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from optik import LimitError
from optik.extend import Interruptible, Lost, Mask, Vector, counted, plain, progress_bar, spread

from .study import TIE, Effort, Study, deadline_at

METHODS = ("exhaustive", "stepwise", "scenarios")
# An exhaustive search may score this many units over all its sets, which takes a few minutes.
# Setting up a set costs as much as `SET_COST` units, and a backend is `BACKEND_COST` times slower.
MOST_SCORES, SET_COST, BACKEND_COST = 4_000_000, 250, 10

UNSOLVED = "unsolved"

Columns = tuple[int, ...]


class Trial(NamedTuple):
    """What one set of columns gives. With a `note`, it gives nothing."""

    mean: float = np.nan
    efficient: float = np.nan
    note: str = ""


def mask_of(study: Study, columns: Columns) -> Mask:
    """Which of the study's columns are in a set."""
    return np.isin(np.arange(len(study.units.columns)), columns)


def _try(shared: tuple[Study, str, float], columns: Columns) -> Trial:
    study, solver, ends = shared
    units = study.units.using(mask_of(study, columns))
    if units.lacking("input").any():
        return Trial(note=f"{plain(units.names[units.lacking('input').argmax()])} has no input")
    effort = Effort(solver, deadline_at(ends).remaining(), progress=False)
    answers = study.on(units).solve(effort, strict=True)
    if not answers.solved.all():
        return Trial(note=answers.status[answers.faulty[0]] if len(answers.faulty) else UNSOLVED)
    scores = study.scores(answers)
    return Trial(float(scores.mean()), float((scores == 1).sum()))


class Search:
    """The sets tried so far."""

    def __init__(self, study: Study, effort: Effort, bar: Any) -> None:
        self.study, self.effort, self._bar = study, effort, bar
        self.trials: dict[Columns, Trial] = {}
        self.stopped = False
        is_input = study.units.is_input
        self.inputs, self.outputs = (np.flatnonzero(own).tolist() for own in (is_input, ~is_input))

    @property
    def shortfall(self) -> str:
        """Why the best set may be among those without a score, if it may."""
        if self.stopped:
            return f"it stopped after {counted(len(self.trials), 'set')} of columns"
        failures = any(trial.note in ("inaccurate", "failed") for trial in self.trials.values())
        return "some sets of columns could not be scored" if failures else ""

    def examine(self, sets: Sequence[Columns]) -> list[Columns]:
        """Try the sets, and return those that there was time for."""
        effort, found = self.effort, {}
        self.study.model  # noqa: B018  (Stated once here, not once in each worker's task.)
        shared = self.study, effort.solver, effort.ends
        for position, trial in spread(_try, shared, sets, effort.workers, effort.client):
            trial = Trial(note="failed") if isinstance(trial, Lost) else trial
            if trial.note != UNSOLVED:
                found[sets[position]] = trial
            self._bar.update()
            if effort.settings.should_stop():
                break
        self.stopped = self.stopped or len(found) < len(sets)
        self.trials.update({columns: found[columns] for columns in sets if columns in found})
        return [columns for columns in sets if columns in found]

    def terms(self, sets: Sequence[Columns]) -> Vector:
        """The two terms of S for each set: the fit to the frontier, and the discrimination."""
        count = len(self.study.units)
        means, efficient = np.array([self.trials[own][:2] for own in sets]).reshape(-1, 2).T
        return np.column_stack([10 * means, 10 * (count - efficient) / max(count - 1, 1)])

    def by_sum(self, sets: Sequence[Columns]) -> Columns:
        """The set with the largest S."""
        return self._best(sets, self.terms(sets).sum(axis=1))

    def by_scenario(self, sets: Sequence[Columns]) -> Columns:
        """The best set once each term is rescaled from its least among these sets to its most."""
        terms = pd.DataFrame(self.terms(sets))
        spans = terms.max() - terms.min()
        rescaled = (terms - terms.min()) / spans.where(spans > TIE, np.inf)
        return self._best(sets, rescaled.mean(axis=1, skipna=False).to_numpy())

    def _best(self, sets: Sequence[Columns], merits: Vector) -> Columns:
        """A tie goes to the set with fewer efficient units, and then to the first."""
        merits = np.nan_to_num(merits, nan=-np.inf)
        tied = itertools.compress(sets, merits >= merits.max() - 10 * TIE)
        return min(tied, key=lambda columns: self.trials[columns].efficient)

    def table(self, best: Columns) -> pd.DataFrame:
        """A row for each set."""
        names, sets = [plain(name) for name in self.study.units.columns], list(self.trials)
        columns = {
            side: [", ".join(names[number] for number in own if number in among) for own in sets]
            for side, among in (("inputs", self.inputs), ("outputs", self.outputs))
        }
        table = pd.DataFrame(columns, pd.RangeIndex(1, len(sets) + 1, name="set"))
        table["mean_score"] = [trial.mean for trial in self.trials.values()]
        table["efficient"] = pd.array([own.efficient for own in self.trials.values()], "Int64")
        table["S"] = self.terms(sets).sum(axis=1)
        table["chosen"] = np.array([own == best for own in sets], dtype=bool)
        table["note"] = [trial.note for trial in self.trials.values()]
        return table


def _every_set(search: Search) -> list[Columns]:
    def subsets(columns: list[int]) -> list[Columns]:
        sizes = range(1, len(columns) + 1)
        return [own for size in sizes for own in itertools.combinations(columns, size)]

    pairs = itertools.product(subsets(search.inputs), subsets(search.outputs))
    return sorted((inputs + outputs for inputs, outputs in pairs), key=len)


def _step_by_step(search: Search, choose: Callable[[Sequence[Columns]], Columns]) -> list[Columns]:
    """The best pair, and then at each step the best set that has one more column."""
    sets: list[Columns] = list(itertools.product(search.inputs, search.outputs))
    winners = []
    while sets and not search.stopped:
        tried = search.examine(sets)
        if tried:
            winners.append(choose(tried))
            spare = [own for own in search.inputs + search.outputs if own not in winners[-1]]
            sets = [tuple(sorted((*winners[-1], own))) for own in spare]
    return winners


def _check_size(study: Study, effort: Effort, most_sets: int | None) -> int:
    """The number of sets in an exhaustive search, if that is not too many."""
    units = study.units
    count: int = (2 ** len(units.inputs) - 1) * (2 ** len(units.outputs) - 1)
    slowness = 1 if effort.pivots and not study.obstacle else BACKEND_COST
    most = most_sets or max(MOST_SCORES // (SET_COST + slowness * len(units)), 9)
    if count > most:
        raise LimitError(
            f"An exhaustive search would score {counted(len(units), 'unit')} under each of "
            f"{count:,} sets of columns, and the limit for this table is {most:,} sets. Use the "
            "stepwise method, or raise max_sets (--max-sets)."
        )
    return count


def searched(
    study: Study, method: str, effort: Effort, most_sets: int | None
) -> tuple[Search, Columns]:
    """The sets that one of the `METHODS` tried, and the best of them."""
    total = _check_size(study, effort, most_sets) if method == "exhaustive" else None
    bar = progress_bar(total, "Selecting", shown=effort.progress, unit=" sets")
    with Interruptible(), bar:
        search = Search(study, effort, bar)
        choose = search.by_scenario if method == "scenarios" else search.by_sum
        if method == "exhaustive":
            finalists = search.examine(_every_set(search))
        else:
            finalists = _step_by_step(search, choose)
    finalists = [columns for columns in finalists if not search.trials[columns].note]
    # With no set to show, the scores under all the columns say what went wrong.
    best = choose(finalists) if finalists else tuple(search.inputs + search.outputs)
    return search, best
