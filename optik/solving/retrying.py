"""The one policy for trying again, when a first answer does not settle the matter.

1. A claim that fails its check is tried once more, rescaled by the sizes that it showed.
2. An optimum that passes narrowly is tried once more, with a tighter tolerance.
3. A local optimum with a way down from it is started again from there.
4. Whoever chose the solver or method goes on to the next, and keeps the most useful answer.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from optik.certificates.certificate import TOLERANCE
from optik.certificates.judging import SETTLED, Judgement, as_saddle, crossed_bounds
from optik.certificates.optimality import examine
from optik.language.instance import Instance
from optik.lowering.chain import Lowered
from optik.problem.answer import Claim
from optik.problem.features import Obstacle
from optik.solving.evidence import judged
from optik.solving.runner import Runner
from optik.solving.settings import Settings

USEFULNESS = {"feasible": 2, "inaccurate": 1, "failed": 0}
MOST_SOLVERS = 5
MOST_RESTARTS = 10
NARROW = 1e-7


def best_attempt(
    instance: Instance, candidates: Iterable[tuple[Runner, Lowered]], settings: Settings
) -> tuple[str, Judgement]:
    """The first judgement that settles the matter, or the most useful, and whose it is."""
    outcomes: list[tuple[str, Judgement]] = []
    for runner, lowered in candidates:
        settings = settings.extended(runner.prepare())
        judgement = crossed_bounds(instance) or _attempt(instance, runner, lowered, settings)
        if judgement.status == "locally_optimal" and not runner.backend.checks_curvature:
            judgement = _off_saddles(instance, runner, settings, judgement)
        if judgement.status in SETTLED:
            return runner.name, judgement
        outcomes.append((runner.name, judgement))
        if _is_final(judgement, settings) or len(outcomes) == MOST_SOLVERS:
            break
    return max(outcomes, key=lambda outcome: _merit(instance, outcome[1]))


def falls_back(status: str, settings: Settings) -> bool:
    """Whether to solve the model after all, when a chosen method of a formulation ends so."""
    return status == "inaccurate" and not (settings.options or settings.should_stop())


def _run(instance: Instance, runner: Runner, lowered: Lowered, settings: Settings) -> Judgement:
    return judged(instance, runner.run(lowered, settings), runner.backend, lowered, settings)


def _is_final(judgement: Judgement, settings: Settings) -> bool:
    """Whether there is nothing that another try could add."""
    if judgement.status in SETTLED or settings.should_stop():
        return True
    asked = settings.gap > Settings.gap or bool(settings.options)
    return judgement.status == "feasible" and asked


def _merit(instance: Instance, judgement: Judgement) -> tuple[int, float]:
    findings = judgement.findings if judgement.status == "feasible" else None
    value = 0.0 if findings is None else -instance.statement.sign * findings.evaluation.objective
    return USEFULNESS[judgement.status], value


def _attempt(instance: Instance, runner: Runner, lowered: Lowered, settings: Settings) -> Judgement:
    """Solve, and if a claimed optimum does not hold, once more with the scales that it showed."""
    first = _run(instance, runner, lowered, settings)
    if first.status == "optimal":
        return _sharpened(instance, runner, lowered, settings, first)
    values = first.answer.values
    claimed = first.answer.claim is not Claim.LIMIT or bool(lowered.problem.cones)
    if _is_final(first, settings) or not claimed or values is None or not np.isfinite(values).all():
        return first
    try:
        lowered = runner.lower(instance.problem, guess=values)
    except Obstacle:
        return first
    if settings.tolerance <= Settings.tolerance:
        settings = replace(settings, tolerance=settings.tolerance / 10)
    second = _run(instance, runner, lowered, settings)
    better = second.status in SETTLED or _merit(instance, second) > _merit(instance, first)
    return second if better else first


def _sharpened(
    instance: Instance, runner: Runner, lowered: Lowered, settings: Settings, first: Judgement
) -> Judgement:
    """An optimum that passed narrowly is worth one more solve, for the digits that users expect."""
    gap = first.certificate.residuals.get("gap", 0.0)
    usual = settings.tolerance == Settings.tolerance and not settings.options
    if gap <= NARROW or not usual or settings.should_stop():
        return first
    settings = replace(settings, tolerance=settings.tolerance / 100)
    second = _run(instance, runner, lowered, settings)
    proved = second.certificate.verdict == "optimality"
    return second if proved and second.certificate.residuals["gap"] < gap else first


def _off_saddles(
    instance: Instance, runner: Runner, settings: Settings, judgement: Judgement
) -> Judgement:
    """A local solver may rest on a saddle or a maximum. It is then started again, just below."""
    from optik.solving.saddles import way_down

    for restarts in itertools.count():
        assert judgement.findings is not None
        start = way_down(judgement.findings)
        if start is None:
            break
        again = judgement
        if restarts < MOST_RESTARTS and not settings.should_stop():
            lowered = runner.lower(instance.problem.changed(start=start))
            again = _attempt(instance, runner, lowered, settings)
        if not _improves(instance, again, judgement):
            return as_saddle(judgement, examine(instance, start), again)
        if again.status != "locally_optimal":
            return again
        judgement = again
    return judgement


def _improves(instance: Instance, new: Judgement, old: Judgement) -> bool:
    if new.status not in ("locally_optimal", "feasible"):
        return new.status == "unbounded"
    assert new.findings is not None and old.findings is not None
    before, after = old.findings.evaluation, new.findings.evaluation
    gain = instance.statement.sign * (before.objective - after.objective)
    return gain > TOLERANCE * before.objective_size
