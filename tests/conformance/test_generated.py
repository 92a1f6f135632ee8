"""Seeded LPs, QPs and MILPs through every backend that fits: no two certified answers differ."""

from collections import Counter

import pytest

import optik as ok
from optik.solving import registry
from support.generated_problems import generated
from support.solvers import BRIDGES

CERTIFIED = ("optimal", "infeasible", "unbounded")
PROBLEMS, BATCH = 2000, 100
# The bridges repeat solvers that run anyway, and the gradient methods are slow on an LP or QP.
OCCASIONAL = (*BRIDGES, "frank-wolfe", "projected-gradient", "grg", "slp", "dantzig-wolfe")
# These must also settle nearly everything, or agreement could be had by abstaining.
DEPENDABLE = ("highs", "clarabel", "scip", "simplex", "dual-simplex", "interior-point")


def compare(seed, solvers):
    """The names of those that took the problem, each with whether it certified an answer."""
    problem, settled = generated(seed), {}
    expected = problem.objective
    for solver in solvers:
        try:
            solution = problem.model.solve(solver, time_limit=2 if solver in OCCASIONAL else 30)
        except ok.UnsupportedError:
            continue
        settled[solver] = solution.status in CERTIFIED
        where = f"{problem.title}: {solution!r}"
        assert solution.status == problem.status or not settled[solver], where
        if solution.status == "optimal":
            expected = solution.objective if expected is None else expected
            assert solution.objective == pytest.approx(expected, abs=1e-6 * problem.size), where
    assert sum(settled.values()) >= 2, f"{problem.title}: {settled}"
    return settled


def sweep(seeds, every_occasional):
    available, taken, missed = list(registry.available()), Counter(), Counter()
    for seed in seeds:
        usual = [name for name in available if name not in OCCASIONAL]
        settled = compare(seed, usual if seed % every_occasional else available)
        taken.update(settled.keys())
        missed.update(name for name in settled if not settled[name])
    for name in DEPENDABLE:
        assert missed[name] <= 0.03 * taken[name], f"{name} left {missed[name]} of {taken[name]}"


def test_a_slice():
    sweep(range(1, 19), every_occasional=13)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, PROBLEMS, BATCH))
def test_two_thousand(first):
    sweep(range(first, first + BATCH), every_occasional=13)
