"""The certificate can fail: each kind of wrong answer from a faulty backend is rejected."""

import os
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import optik as ok
from optik.backend import Answer, Claim, register
from optik.backends.highs import Highs
from optik.certificates.certificate import all_pass
from optik.certificates.optimality import examine
from optik.compiling.affine import Affine
from optik.workers import isolation

PRODUCTS = pd.Index(["doors", "windows"], name="product")


def factory(rows=1.0, objective=1.0, values=1.0, integer=False):
    """Hillier and Lieberman's glass works: 36 at (2, 6), with duals 0, 1.5 and 1."""
    model = ok.Model()
    x = model.variable("x", PRODUCTS, lower=0, integer=integer)
    plants = pd.Index(["frames", "wood", "glass"], name="plant")
    hours = pd.DataFrame([[1, 0, 3], [0, 2, 2]], PRODUCTS, plants) * rows
    model.require("hours", x @ hours <= pd.Series([4, 12, 18], plants) * rows * values)
    model.maximize(x @ pd.Series([3, 5], PRODUCTS) * objective)
    return model


@pytest.fixture
def faulty():
    """Registers HiGHS, with a fault before or after it, as the solver 'faulty'."""

    def install(before=lambda problem: problem, after=lambda answer, problem: answer):
        class Faulty(Highs):
            def rank(self, problem):
                return -1

            def solve(self, problem, settings):
                return after(Highs().solve(before(problem), settings), problem)

        register("faulty", Faulty)

    yield install
    register("faulty", None)


def moved(factor):
    def after(answer, problem):
        values = answer.values * factor
        return replace(answer, values=values, objective=problem.objective(values))

    return after


def without_last_row(problem):
    return problem.changed(row_upper=np.append(problem.row_upper[:-1], np.inf))


FAULTS = {
    "wrong value": {"after": moved(1 + 1e-4)},
    "feasible but suboptimal": {"after": moved(1 - 1e-4)},
    "flipped dual": {"after": lambda a, p: replace(a, row_duals=-a.row_duals)},
    "scaled dual": {"after": lambda a, p: replace(a, row_duals=1.001 * a.row_duals)},
    "wrong objective": {"after": lambda a, p: replace(a, objective=1.001 * a.objective)},
    "not a number": {"after": lambda a, p: replace(a, values=a.values * np.nan)},
    "dropped row": {"before": without_last_row},
    "dropped cost": {"before": lambda p: p.changed(cost=p.cost * [0, 1])},
    "false infeasibility": {"after": lambda a, p: Answer(Claim.INFEASIBLE, row_duals=a.row_duals)},
    "false unboundedness": {"after": lambda a, p: replace(a, claim=Claim.UNBOUNDED, ray=a.values)},
}
SCALES = [{}] + [{part: size} for part in ("rows", "objective", "values") for size in (1e-9, 1e9)]


@pytest.mark.parametrize("scales", SCALES, ids=str)
@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_rejected_at_every_scale(faulty, fault, scales):
    faulty(**FAULTS[fault])
    model = factory(**scales)
    solution = model.solve("faulty")
    assert (solution.status, solution.certificate.verdict) == ("inaccurate", "rejected")
    assert solution.objective is None
    with pytest.raises(ok.NoSolutionError, match="faulty"):
        solution["x"]
    rescued = model.solve()
    assert (rescued.status, rescued.solver) == ("optimal", "highs")
    size = scales.get("objective", 1) * scales.get("values", 1)
    assert rescued.objective == pytest.approx(36 * size, rel=1e-9, abs=0)


def test_the_worst_offender_is_named_by_label(faulty):
    faulty(before=without_last_row)
    assert factory().solve("faulty").certificate.worst == "hours[glass]"


def test_a_fault_of_the_compiler_is_caught(monkeypatch):
    honest = Affine.multiplied
    monkeypatch.setattr(Affine, "multiplied", lambda own, m, *rest: honest(own, 0.99 * m, *rest))
    assert factory().solve("highs").certificate.verdict == "rejected"


@pytest.mark.parametrize(
    "fault",
    [
        {"before": lambda p: p.changed(integer=~p.integer, row_upper=p.row_upper * 0.95)},
        {"before": without_last_row},
        {"after": lambda a, p: replace(a, bound=a.objective / 2)},
    ],
)
def test_integer_answers_are_checked(faulty, fault):
    faulty(**fault)
    assert factory(integer=True).solve("faulty").status == "inaccurate"


def test_an_open_gap_is_not_called_optimal(faulty):
    faulty(after=lambda answer, problem: replace(answer, bound=1.5 * answer.objective))
    solution = factory(integer=True).solve("faulty")
    assert (solution.status, solution.gap, solution.bound) == ("feasible", 0.5, 54)


def test_a_large_penalty_bound_or_constant_excuses_nothing(faulty):
    faulty(after=moved(1.001))
    model = ok.Model()
    x, shortfall = model.variable("x", lower=0, upper=1e12), model.variable("short", 5, lower=0)
    model.require("demand", x + shortfall >= 1)
    model.minimize(x + 1e9 * shortfall.sum() + 1e7)
    assert model.solve("faulty").status == "inaccurate"


def test_a_small_row_is_not_hidden_by_a_large_variable(faulty):
    faulty(before=lambda problem: problem.changed(row_lower=problem.row_lower * [1, 0]))
    model = ok.Model()
    x = model.variable("x", 2, lower=0)
    model.require("least", x >= np.array([1e9, 1e-3]))
    model.minimize(x.sum())
    assert model.solve("faulty").certificate.worst == "least[1]"


def test_noise_at_an_optimum_of_zero_passes(faulty):
    faulty(
        after=lambda answer, problem: replace(
            answer, values=answer.values + np.array([1e-11, 2e-11])
        )
    )
    model = ok.Model()
    x = model.variable("x", 2, lower=0, upper=5)
    model.require("order", x[0] >= x[1])
    model.minimize(x.sum())
    assert model.solve("faulty").certificate.verdict == "optimality"


def test_a_suboptimal_point_at_a_kink_is_rejected(faulty):
    faulty(before=lambda problem: problem.changed(lower=np.maximum(problem.lower, 0.01)))
    model = ok.Model()
    x = model.variable("x", 3)
    model.minimize(abs(x - np.array([0.0, 1, 2])).sum())
    assert model.solve("faulty").status == "inaccurate"


@pytest.mark.parametrize("far", [1e5, 1e7, 1e9, 1e12, 1e15])
@pytest.mark.parametrize("expanded", [False, True])
def test_a_far_point_of_an_unbounded_valley_is_rejected(far, expanded):
    model = ok.Model()
    x = model.variable("x", 2, lower=0)
    square = ok.quad(x, np.array([[1, -1], [-1, 1]])) if expanded else (x[0] - x[1]) ** 2
    model.minimize(square - x[0])
    findings = examine(model._instance(), np.array([far + 0.25, far]), duals=np.empty(0))
    assert all_pass(findings.feasibility)
    assert not all_pass(findings.optimality)


def test_huge_duals_that_cancel_excuse_nothing():
    model = ok.Model()
    x = model.variable("x", 2, lower=0)
    model.require("once", x.sum() == 1)
    model.require("again", x.sum() == 1)
    model.minimize(x[0])
    findings = examine(model._instance(), np.array([0.5, 0.5]), duals=np.array([1e9, -1e9]))
    assert not all_pass(findings.optimality)


def test_a_crash_is_a_status_and_a_row_of_the_crosscheck(faulty):
    faulty(before=lambda problem: 1 / 0)
    model = factory()
    solution = model.solve("faulty")
    assert (solution.status, "ZeroDivisionError" in solution.message) == ("failed", True)
    check = model.crosscheck(["faulty", "highs"])
    assert check.agree
    assert check.table.loc["faulty", "status"] == "failed"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mishap", "note"),
    [(lambda problem: os._exit(1), "crashed"), (lambda problem: time.sleep(600), "hung")],
)
def test_a_solver_that_dies_or_hangs_does_not_end_the_crosscheck(faulty, monkeypatch, mishap, note):
    faulty(before=mishap)
    monkeypatch.setattr(isolation, "GRACE_SECONDS", 1.0 if note == "hung" else 60.0)
    table = factory().crosscheck(["faulty", "interior-point"], time_limit=1).table
    assert note in table.loc["faulty", "note"]
    assert list(table.index) == ["faulty", "interior-point"]


def test_a_crosscheck_catches_what_only_the_solvers_word_supports(faulty):
    faulty(before=lambda problem: problem.changed(upper=np.full(2, 3.0)))
    model = factory(integer=True)
    assert model.solve("faulty").status == "optimal"
    check = model.crosscheck()
    assert not check.agree
    assert "contradicted by" in check.table.loc["faulty", "note"]
