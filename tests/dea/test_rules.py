"""Rules added to the model hold on every path and in every table."""

import numpy as np
import pytest

import optik as ok
from support import envelopment
from support.envelopment import efficiency, uniform

X, Y = uniform(25, 3, 3)
TRADES = [[0, 0, 0, -1, 2, 0], [1, -3, 0, 0, 0, 0]]


def parts(problem):
    names = "input_weights", "output_weights", "inputs", "outputs"
    return problem.model, *(problem.model[name] for name in names)


def restricted(*form, linear=True, scale=1.0):
    problem = efficiency(X, Y * [scale, 1, 1], *form)
    model, v, u, _, _ = parts(problem)
    first, second = 2 * u["y1"] - scale * u["y0"], v["x0"] - 3 * v["x1"]
    if linear:
        model.require("first", first <= 0)
        model.require("second", second <= 0)
    else:
        model.require("both", ok.maximum(first, second) <= 0)
    return problem


def one_by_one(problem, X, Y):
    """The objective of the model itself for each unit."""
    model, _, _, x, y = parts(problem)
    found = []
    for x.value, y.value in zip(X, Y, strict=True):
        found.append(model.solve().objective)
    return np.array(found)


@pytest.mark.parametrize("form", [("bcc", "input"), ("ccr", "output")])
def test_ratio_rules_on_each_path(form):
    expected = envelopment.scores(X, Y, *form, trades=TRADES)
    assert (efficiency(X, Y, *form).solve().scores - expected).max() > 0.05
    for problem, solver in [
        (restricted(*form), "auto"),
        (restricted(*form), "highs"),
        (restricted(*form, scale=1e9), "auto"),
        (restricted(*form, linear=False), "highs"),
    ]:
        result = problem.solve(solver)
        np.testing.assert_allclose(result.scores, expected, atol=1e-7)
        mixes = np.zeros((len(X), len(X)))
        mixes[result.peers.index, result.peers["peer"]] = result.peers["weight"]
        np.testing.assert_allclose(result.targets.iloc[:, :3], mixes @ X, atol=1e-6)
        assert (result.scores[result.peers["peer"]] == 1).all()


@pytest.mark.parametrize("linear", [True, False])
def test_rules_hold_in_the_further_tables(linear):
    result = restricted(linear=linear).solve()
    swapped = np.roll(TRADES, 3, axis=1)
    for found, expected in [
        (result.scale["ccr"], envelopment.scores(X, Y, "ccr", "input", trades=TRADES)),
        (result.inverted["inverted"], envelopment.scores(Y, X, "bcc", "input", trades=swapped)),
        (
            result.super_efficiency["score"],
            envelopment.scores(X, Y, "bcc", "input", trades=TRADES, leave_out=True),
        ),
    ]:
        np.testing.assert_allclose(found, expected, atol=1e-7)


def floor(model, v, u, x, y):
    v.lower, u.lower = 1e-3, 1e-3


def own_variable(model, v, u, x, y):
    level = model.variable("level", lower=0.002)
    model.require("band", ok.between(0, u - level, 0.003))


def own_parameter(model, v, u, x, y):
    ratio = model.parameter("ratio", 1.0)
    model.require("ratio rule", v["x0"] == ratio * v["x1"])
    ratio.value = 4.0


def free_weight(model, v, u, x, y):
    u.lower = -0.005


def virtual_shares(model, v, u, x, y):
    model.require("shares", v * x >= 0.2)


def cone(model, v, u, x, y):
    model.require("spread", ok.norm(v) <= 0.7 * v.sum())


def one_pair(model, v, u, x, y):
    u.upper, v.upper = 1, 1
    model.require("two", ok.count_nonzero(u) + ok.count_nonzero(v) <= 2)


@pytest.mark.parametrize(
    "rule",
    [
        floor,
        own_variable,
        own_parameter,
        free_weight,
        virtual_shares,
        one_pair,
        pytest.param(cone, marks=pytest.mark.slow),
    ],
)
def test_any_rule_gives_what_the_model_itself_gives(rule):
    count = {cone: 15, one_pair: 6}.get(rule, len(X))
    problem = efficiency(X[:count], Y[:count], "ccr" if rule is one_pair else "bcc")
    before = problem.solve().scores
    rule(*parts(problem))
    result = problem.solve()
    assert (result.scores - before).abs().max() > 0.01
    np.testing.assert_allclose(result.scores, one_by_one(problem, X[:count], Y[:count]), atol=1e-6)
    assert result.verdict == ("feasibility" if rule is one_pair else "optimality")
    assert "Mean score" in repr(result)


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_ratio_rules_among_many_units(solver):
    many = uniform(200, 3, 3)
    problem = efficiency(*many)
    model, v, u, _, _ = parts(problem)
    model.require("rules", ok.stack([2 * u["y1"] - u["y0"], v["x0"] - 3 * v["x1"]]) <= 0)
    expected = [envelopment.score(*many, n, "bcc", "input", trades=TRADES) for n in range(10)]
    np.testing.assert_allclose(problem.solve(solver).scores[:10], expected, atol=1e-7)


def test_rules_that_differ_by_unit_among_many_units():
    many = uniform(100, 3, 3)
    problem = efficiency(*many)
    virtual_shares(*parts(problem))
    problem.model["output_weights"].lower = -0.005  # So that units inside the frontier bind too.
    np.testing.assert_allclose(problem.solve().scores, one_by_one(problem, *many), atol=1e-7)


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_rules_that_no_weights_meet_name_the_unit_and_the_rule(solver):
    problem = efficiency([[1], [2], [50]], [[1], [3], [9]])
    problem.model.require("dear", problem.model["input_weights"] >= 0.1)
    result = problem.solve(solver)
    assert (result.status, result.verdict, result.objective) == (
        "infeasible",
        "infeasibility",
        None,
    )
    with pytest.raises(ok.NoSolutionError, match=r"(?s)for the unit 2\..*dear"):
        _ = result.scores


def test_a_rule_on_a_dropped_column_lapses_in_a_selection():
    problem = efficiency(X[:20, :1], Y[:20, :2], "ccr")
    u = problem.model["output_weights"]
    problem.model.require("order", u["y0"] >= 2 * u["y1"])
    means = problem.select().trials.set_index("outputs")["mean_score"]
    alone = envelopment.scores(X[:20, :1], Y[:20, 1:2], "ccr", "input")
    both = envelopment.scores(X[:20, :1], Y[:20, :2], "ccr", "input", trades=[[0, -1, 2]])
    assert [means["y1"], means["y0, y1"]] == pytest.approx([alone.mean(), both.mean()])


@pytest.mark.parametrize("change", [lambda m: m.remove("frontier"), lambda m: m.maximize(0)])
def test_a_model_that_is_no_longer_dea_is_refused(change):
    problem = efficiency(X, Y)
    change(problem.model)
    with pytest.raises(ok.ModelError, match="Only add rules"):
        problem.solve()
