import numpy as np
import pandas as pd
import pytest

import optik as ok
from optik.crosscheck.opinion import Opinion
from optik.formulating.claims import certify, solve_from
from optik.solving.settings import Settings


def two_bonds():
    m = ok.Model()
    x = m.variable("x", 2, lower=0)
    m.require("limits", np.array([[1, 1], [2, 1], [3, 4]]) @ x <= np.array([100, 150, 360]))
    m.maximize(x @ np.array([4, 3]))
    return m


@pytest.mark.parametrize(
    ("point", "duals", "status", "verdict"),
    [
        ([50, 50], {"limits": [2, 1, 0]}, "optimal", "optimality"),
        ([50, 50], None, "optimal", "feasibility"),
        ([50, 49], {"limits": [2, 1, 0]}, "inaccurate", "rejected"),
        ([50, 50], {"limits": [1, 1, 0]}, "inaccurate", "rejected"),
        ([50, 51], None, "inaccurate", "rejected"),
        ([50, np.nan], None, "inaccurate", "rejected"),
    ],
)
def test_a_methods_point_is_judged_like_a_solvers(point, duals, status, verdict):
    solution = certify(two_bonds(), "by-hand", {"x": point}, duals)
    assert (solution.status, solution.certificate.verdict) == (status, verdict)


def test_a_labelled_claim_is_matched_by_label():
    plants, towns = pd.Index([*"ns"], name="plant"), pd.Index([*"abc"], name="town")
    least = pd.DataFrame([[1, 2, 3], [4, 5, 6]], plants, towns)
    m = ok.Model()
    x = m.variable("x", plants, towns)
    m.require("floor", x >= least)
    m.minimize((least**2 * x).sum())
    shuffled = least.iloc[::-1, [1, 2, 0]].T
    solution = certify(m, "by-hand", {"x": shuffled}, {"floor": shuffled**2})
    assert (solution.certificate.verdict, solution.objective) == ("optimality", 441)
    assert certify(m, "by-hand", {"x": shuffled.where(shuffled > 1)}).status == "inaccurate"
    with pytest.raises(ok.DataError, match="'c'"):
        certify(m, "by-hand", {"x": least[["a", "b"]]})
    with pytest.raises(ok.ModelError, match="4 numbers for 'x', of 6"):
        certify(m, "by-hand", {"x": np.ones(4)})


def test_each_start_finds_its_own_well_and_the_model_keeps_its_start():
    m = ok.Model()
    x = m.variable("x", start=1.2)
    m.minimize((x**2 - 1) ** 2)
    found = solve_from(m, [{"x": -1.2}, {}], "grg", Settings())
    assert [own[x] for own in found] == pytest.approx([-1, 1])
    assert x.start == 1.2


@pytest.mark.parametrize(("estimate", "agree"), [(1.02, True), (1.04, False), (0.96, False)])
def test_an_estimate_agrees_only_within_its_stated_error(estimate, agree):
    exact = Opinion("tree", True, "optimal", objective=1.0)
    sampled = Opinion("sample", True, "feasible", objective=estimate, error=0.03)
    assert ok.CrossCheck([exact, sampled]).agree is agree
