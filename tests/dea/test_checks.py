"""The certificate and the cross-check can fail."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import optik as ok
from optik.backends.highs import Highs
from optik.compiling.compiler import Compiler
from optik.formulations.dea.methods import envelopment_simplex
from optik.formulations.dea.result.comparison import Scored, UnitByUnit
from optik.solving import registry
from optik.solving.settings import Settings
from support import envelopment
from support.envelopment import efficiency, uniform


def batch_of(X, Y, *form, **options):
    return efficiency(X, Y, *form)._study().batch(**options)


def pivoted(batch):
    """What the envelopment simplex claims."""
    members = np.arange(batch.count)
    (bases,) = envelopment_simplex._optimised(batch, batch.needed, members, Settings())
    points, duals, radial = bases.claims()
    return SimpleNamespace(members=members, weights=points[:, :-1], duals=duals, radial=radial)


def certified(batch, claims):
    return batch.certify(claims.members, "test", claims.weights, claims.duals, claims.radial).solved


def suboptimal_weights(answers):
    answers.weights[:, -1] -= 1e-5


def infeasible_weights(answers):
    answers.weights[:, -1] += 1e-5
    answers.radial += 1e-5


def unnormalised(answers):
    answers.weights[:, :2] *= 1.001


def impossible_mix(answers):
    answers.weights[:, -1] -= 1e-4
    answers.radial -= 1e-4


def flipped_duals(answers):
    answers.duals.data *= -1


def not_a_number(answers):
    answers.weights[:, 0] = np.nan


@pytest.mark.parametrize(
    "fault",
    [
        suboptimal_weights,
        infeasible_weights,
        unnormalised,
        impossible_mix,
        flipped_duals,
        not_a_number,
    ],
)
def test_each_kind_of_wrong_answer_is_rejected(fault):
    batch = batch_of(*uniform(60))
    answers = pivoted(batch)
    assert certified(batch, answers).all()
    fault(answers)
    assert not certified(batch, answers).any()


def test_an_answer_that_missed_a_tiny_rival_is_rejected():
    batch, first = batch_of([[1.0], [1e-9]], [[1.0], [2e-9]], "ndrs"), np.array([0])
    assert envelopment_simplex.pivoted(batch, first, Settings()).values == pytest.approx([0.5])
    assert not batch.certify(first, "test", [[1.0, 1, 0]], [[1.0, 0]], [1]).solved.any()


def test_only_a_true_ray_from_feasible_weights_proves_that_no_mix_exists():
    batch = batch_of([[1.0], [2]], [[1.0], [3]], leave_out=True)
    rays = np.array([[0, 1.0, -1], [0, 1, -0.9], [0, 1, -3], [1, 1, 0], [0, 1, -1]])
    starts = np.array([*4 * [[0.5, 0, 0]], [0.5, 1, 0]])
    found = batch.certify_rays(np.ones(5, dtype=int), "test", starts, rays)
    assert list(found.status) == ["unbounded", *4 * ["inaccurate"]]


def flipped_sign(problem):
    signs = np.where(np.arange(problem.column_count) == problem.column_count - 1, -1.0, 1.0)
    return problem.changed(matrix=sparse.csr_array(problem.matrix * signs))


def scaled_cost(problem):
    return problem.changed(cost=problem.cost * np.linspace(0.5, 1, problem.column_count))


def dropped_rows(problem):
    return problem.changed(row_upper=np.where(problem.row_upper == 0, 1e3, problem.row_upper))


@pytest.mark.parametrize("fault", [flipped_sign, scaled_cost, dropped_rows])
def test_a_faulty_compiler_gives_no_wrong_score(monkeypatch, fault):
    X, Y = uniform(4, 1, 2)
    expected, compiled = envelopment.scores(X, Y, "bcc", "input"), Compiler._problem
    monkeypatch.setattr(Compiler, "_problem", lambda self: fault(compiled(self)))
    plain, ruled = efficiency(X, Y), efficiency(X, Y)
    ruled.model.require("idle", ruled.model["input_weights"] * ruled.model["inputs"] <= 2)
    own = plain.solve(envelopment_simplex.NAME)
    assert own.status == "optimal", "it compiles nothing"
    others = [plain.solve("highs"), plain.solve("dual-simplex"), ruled.solve("highs")]
    for result in own, *others:
        if result.has_values:
            np.testing.assert_allclose(result.scores, expected, atol=1e-7)
    assert not all(result.has_values for result in others), "the fault must be felt"


def test_the_envelopment_simplex_is_chosen_by_name_where_it_fits():
    problem, name = efficiency(*uniform(12, 2, 1)), "envelopment-simplex"
    assert problem.solve(name).solver == problem.select(solver=name).solver == name
    for ask in problem.solve, problem.crosscheck, lambda own: problem.select(solver=own):
        with pytest.raises(ok.SolverError, match=f"Did you mean '{name}'"):
            ask("envelopment")
    problem.model.require("shares", problem.model["input_weights"] * problem.model["inputs"] >= 0.1)
    for ask in problem.solve, lambda own: problem.select(solver=own):
        with pytest.raises(ok.UnsupportedError, match=f"{name} cannot take .* 'shares' changes"):
            ask(name)
    assert "cannot take" in problem.crosscheck([name]).table.loc[name, "note"]


def test_a_backend_takes_over_what_pivoting_leaves(monkeypatch):
    monkeypatch.setattr(envelopment_simplex._Bases, "optimise", lambda *_: None)
    X, Y = uniform(70, 3, 3)
    result = efficiency(X, Y).solve()
    assert result.solver != envelopment_simplex.NAME
    np.testing.assert_allclose(result.scores, envelopment.scores(X, Y, "bcc", "input"), atol=1e-7)


class Careless(Highs):
    """Solves a slightly different problem."""

    def rank(self, problem):
        return None

    def solve(self, problem, settings):
        looser = dataclasses.replace(problem, row_upper=problem.row_upper + 1e-3)
        return super().solve(looser, settings)


@pytest.fixture
def careless():
    registry.register("careless", Careless)
    yield "careless"
    registry.register("careless", None)


def test_a_faulty_backend_gives_no_scores_and_abstains(careless):
    problem = efficiency(*uniform(2))
    result = problem.solve(careless)
    assert (result.status, result.verdict) == ("inaccurate", "rejected")
    assert "no certified score for 0" in result.message
    check = problem.crosscheck([careless, envelopment_simplex.NAME])
    assert not check.agree and "abstains" in check.table.loc[careless, "note"]


def test_the_crosscheck_includes_both_kinds_of_solver():
    problem = efficiency(*uniform(12))
    check = problem.crosscheck(["highs"])
    assert check.agree and len(check.table) == 2
    assert problem.crosscheck(["highs", envelopment_simplex.NAME]).agree


def test_equal_means_are_not_agreement():
    def said(name, scores):
        return Scored(name, name == "ours", "optimal", objective=0.6, scores=scores)

    scores = pd.Series({"A": 0.5, "B": 0.7})
    assert UnitByUnit([said("ours", scores), said("other", scores)]).agree
    check = UnitByUnit([said("ours", scores), said("other", scores + np.array([1e-5, -1e-5]))])
    assert not check.agree and "For 'A', ours has 0.5000" in check.summary


def test_each_solvers_scores_reach_the_comparison():
    study = efficiency(np.array([[1.0], [2.0], [4.0]]), np.ones((3, 1)), "ccr", "input")
    opinions = study.crosscheck(["highs", "envelopment-simplex"])._opinions
    np.testing.assert_allclose([own.scores for own in opinions], 2 * [[1, 0.5, 0.25]])
