"""Reading solutions, and the rule by which a cross-check agrees."""

import numpy as np
import pandas as pd
import pytest

import optik as ok
from optik.crosscheck.agreement import CrossCheck
from optik.crosscheck.opinion import Opinion


def purchase():
    model = ok.Model()
    x = model.variable("x", pd.Index(["cheap", "dear"], name="source"), lower=0)
    demand = model.parameter("demand", 5.0)
    model.require("meet", x.sum() >= demand)
    model.require("stock", x["cheap"] <= 3)
    model.minimize(x @ pd.Series({"dear": 4, "cheap": 1}))
    return model, x, demand


def test_a_solution_is_a_snapshot():
    model, x, demand = purchase()
    solution = model.solve()
    demand.value, x.upper = 50.0, 1
    model.remove("stock")
    model.maximize(x.sum())
    later = model.variable("later")
    read = solution[x]
    read.iloc[:] = 0
    assert solution[x].to_dict() == {"cheap": 3, "dear": 2}
    assert (solution.objective, solution[2 * demand], solution.dual("stock")) == (11, 10, -3)
    with pytest.raises(ok.NoSolutionError, match="'later' was added after"):
        solution[later + 1]


def test_the_right_hand_side_is_the_side_without_variables_or_else_the_written_one():
    model, x, demand = purchase()
    model.remove("meet")
    fixed = model.variable("fixed", lower=5, upper=5)
    for constraint in demand <= x.sum(), x.sum() >= 5, x.sum() == demand, x.sum() >= fixed:
        named = model.require("meet", constraint)
        assert model.solve().dual(named) == pytest.approx(4)
        model.remove(named)


def test_missing_values_and_duals_say_why():
    model, x, _ = purchase()
    model.variable("switch", binary=True)
    with pytest.raises(ok.NoSolutionError, match="discrete choices"):
        model.solve().dual("meet")
    x.upper = 1
    with pytest.raises(ok.NoSolutionError, match="infeasible"):
        model.solve()[x]


def test_crossed_bounds_are_infeasible_by_name():
    model, x, demand = purchase()
    x.upper = demand - 6
    solution = model.solve()
    assert (solution.status, solution.certificate.verdict) == ("infeasible", "infeasibility")
    assert "x[cheap]" in solution.message


def test_a_count_without_bounds_or_floors_is_refused():
    model, x, _ = purchase()
    model.require("few", ok.count_nonzero(x) <= 1)
    with pytest.raises(ok.UnsupportedError, match=r"give x\[dear\] a finite"):
        model.solve("highs")
    x.upper = 10
    assert model.solve("highs")[x].tolist() == [0, 5]
    model.remove("few")
    model.require("many", ok.count_nonzero(x) >= 2)
    with pytest.raises(ok.UnsupportedError, match="zero_or_at_least"):
        model.solve("highs")
    model.require("lots", ok.zero_or_at_least(x, 2.5))
    np.testing.assert_allclose(model.solve("highs")[x], [2.5, 2.5])


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["auto", "scip"])
@pytest.mark.parametrize("function", [ok.log, ok.sqrt])
def test_an_objective_that_rises_ever_more_slowly_has_no_optimum(solver, function):
    model = ok.Model()
    model.maximize(function(model.variable("x", lower=0)))
    assert model.solve(solver).status not in ("optimal", "locally_optimal")


def said(solver, status, objective=None):
    return Opinion(solver, solver == "ours", status, objective=objective, size=1.0)


@pytest.mark.parametrize(
    ("opinions", "agree"),
    [
        ([("ours", "optimal", 1), ("a", "optimal", 1 + 5e-7)], True),
        ([("ours", "optimal", 1), ("a", "optimal", 1 + 5e-6)], False),
        ([("b", "optimal", 1), ("a", "optimal", 1), ("ours", "failed")], False),
        ([("ours", "optimal", 1)], False),
        ([("ours", "optimal", 1), ("a", "optimal", 1), ("b", "inaccurate")], True),
        ([("ours", "optimal", 1), ("a", "optimal", 1), ("b", "feasible", 2)], True),
        ([("ours", "optimal", 1), ("a", "optimal", 1), ("b", "feasible", 0)], False),
        ([("ours", "optimal", 1), ("a", "optimal", 1), ("b", "infeasible")], False),
        ([("ours", "optimal", 1), ("a", "optimal", 1), ("b", "unbounded")], False),
        ([("ours", "infeasible"), ("a", "infeasible")], True),
        ([("ours", "locally_optimal", 1), ("a", "optimal", 1), ("b", "locally_optimal", 2)], True),
        ([("ours", "locally_optimal", 1), ("a", "locally_optimal", 2)], False),
    ],
)
def test_the_rule_of_agreement(opinions, agree):
    assert CrossCheck([said(*opinion) for opinion in opinions]).agree is agree


def test_distinct_local_optima_are_reported_as_such():
    check = CrossCheck([said("ours", "locally_optimal", 1), said("a", "locally_optimal", 2)])
    assert check.table.loc["a", "note"] == "a different local optimum"
    assert "distinct local optima" in check.summary


def test_a_crosscheck_always_includes_one_of_ours():
    check = purchase()[0].crosscheck(["highs"])
    assert check.agree
    assert check.table["objective"].tolist() == pytest.approx([11, 11])
