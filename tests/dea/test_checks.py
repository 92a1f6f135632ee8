"""The certificate and the cross-check can fail."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from optik.backends.highs import Highs
from optik.formulations.dea.methods import envelopment_simplex
from optik.formulations.dea.methods.certificate import are_rays, certified
from optik.formulations.dea.result.comparison import Scored, UnitByUnit
from optik.solving import registry
from optik.solving.settings import Settings
from support import envelopment
from support.envelopment import efficiency, uniform


def family_of(X, Y, *form, **options):
    study = efficiency(X, Y, *form)._study()
    return study.template.family(study.units, **options)


def pivoted(family):
    return envelopment_simplex.pivoted(family, np.arange(family.unit_count), Settings())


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
    family = family_of(*uniform(60))
    answers = pivoted(family)
    assert certified(family, answers).all()
    fault(answers)
    assert not certified(family, answers).any()


def test_an_answer_that_missed_a_tiny_rival_is_rejected():
    family = family_of([[1.0], [1e-9]], [[1.0], [2e-9]], "ndrs")
    answers = pivoted(family).take([0])
    assert answers.values == pytest.approx([0.5])
    answers.weights[0], answers.radial[0] = [1, 1, 0], 1
    answers.duals = sparse.csr_array([[1.0, 0.0]])
    assert not certified(family, answers).any()


def test_only_a_true_ray_proves_that_no_mix_exists():
    family = family_of([[1.0], [2]], [[1.0], [3]], leave_out=True)
    rays = np.array([[0, 1.0, -1], [0, 1, -0.9], [0, 1, -3], [1, 1, 0]])
    assert list(are_rays(family, np.ones(4, dtype=int), rays)) == [True, False, False, False]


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
