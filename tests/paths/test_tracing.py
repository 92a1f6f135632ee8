"""Traced paths against published cases, closed forms and direct solves."""

import math

import numpy as np
import pytest

import optik as ok
from optik.backend import Feature
from optik.backends.reference.active_set import factors
from optik.lowering.chain import lower
from support import public_data
from support.families import assert_equals_direct_solves, awkward_family
from support.linear import textbook_case

INF = math.inf


def textbook(name, width, *keys, **bounds):
    model = ok.Model(name)
    x, t = model.variable("x", width, lower=0, **bounds), model.parameter("t", 0.0)
    return model, x, t, *(np.array(textbook_case(name)[0][key], dtype=float) for key in keys)


def scalar(**bounds):
    model = ok.Model()
    return model, model.variable("x", **bounds), model.parameter("t", 0.0)


def outline(path):
    return [piece[:3] for piece in path.pieces]


def assert_passes_through(path, points):
    for point in points:
        solution = path.at(point["eta"])
        assert solution.certificate.verdict == "optimality"
        assert solution["x"].to_numpy() == pytest.approx(point["x"], abs=1e-8)
        if "value" in point:
            assert solution.objective == pytest.approx(point["value"])


def test_parametric_right_hand_side():
    model, x, t, cost, rows, sides, rates = textbook("parametric_rhs", 2, "c", "A", "t", "p")
    model.require("rows", rows @ x <= sides + t * rates)
    model.minimize(x @ cost)
    path = model.trace(t, -INF, INF)
    assert list(path.breakpoints) == [0, 12, 24]
    assert_passes_through(path, textbook_case("parametric_rhs")[1]["points"])
    assert path.at(-1).certificate.verdict == "infeasibility"
    assert path.at(18).dual("rows").to_numpy() == pytest.approx([0, -1.5, -1])


def test_parametric_cost_jumps_and_is_never_interpolated():
    model, x, t, cost, rates, rows, sides = textbook("parametric_cost", 2, "f", "g", "A", "d")
    model.require("rows", rows @ x <= sides)
    model.minimize(x @ (cost + t * rates))
    path, verified = model.trace(t, -1, 10), textbook_case("parametric_cost")[1]
    assert list(path.breakpoints) == [0, 7.5] and list(path.table["jump"]) == [False, True, True]
    assert_passes_through(path, verified["points"])
    below, above = path.at(7.5, piece=1), path.at(7.5)
    assert below.objective == above.objective == pytest.approx(verified["value_at_7_5"])
    assert [*below[x], *above[x]] == pytest.approx([2, 6, 4, 3])


def test_sharpes_lp():
    model, x, t, alpha, beta, market, risk = textbook(
        "sharpe_lp", 5, "a", "b", "a0", "s0", upper=0.4
    )
    model.require("budget", x.sum() == 1)
    model.maximize(t * (x @ (alpha + market * beta)) - x @ (risk * beta))
    assert_passes_through(model.trace(t, 0, INF), textbook_case("sharpe_lp")[1])


def test_parametric_qp():
    model, x, t, curvature, gain, rows, sides = textbook("parametric_qp", 2, "Q", "p", "Tl", "tl")
    model.require("rows", rows @ x <= sides)
    model.minimize(0.5 * ok.quad(x, curvature) - t * (x @ gain))
    path, verified = model.trace(t, 0, INF), textbook_case("parametric_qp")[1]
    assert path.breakpoints == pytest.approx([point["eta"] for point in verified["critical"][1:]])
    assert_passes_through(path, [*verified["critical"], verified["midpoint"]])
    assert list(path.table["enters"]) == [(), ("rows[0]",), ("rows[1]",)]


def test_unbounded_then_infeasible():
    model, x, t = scalar(lower=0)
    y = model.variable("y", lower=0)
    model.require("room", y <= 5 - t)
    model.minimize((2 - t) * x - y)
    path = model.trace(t, -INF, INF)
    assert outline(path) == [(-INF, 2, "optimal"), (2, 5, "unbounded"), (5, INF, "infeasible")]
    verdicts = [path.at(value).certificate.verdict for value in (2, 3, 5, 6)]
    assert verdicts == ["optimality", "unboundedness", "unboundedness", "infeasibility"]


@pytest.mark.parametrize("where", [0.0, 0.3, -7.0, 1e6])
def test_a_single_value_has_an_optimum(where):
    model, x, t = scalar()
    model.minimize((t - where) * x)
    assert outline(model.trace(t, -INF, INF))[1] == (where, where, "optimal")
    model.require("up", x >= t)
    model.require("down", x <= where)
    model.require("back", x <= 2 * t - where)
    path = model.trace(t, -INF, INF)
    assert [piece.status for piece in path.pieces] == ["infeasible", "optimal", "infeasible"]
    assert list(path.breakpoints) == [where] and path.at(where)[x] == pytest.approx(where)


def test_no_value_has_an_optimum():
    model, x, t = scalar(lower=0)
    model.minimize(-t * x)
    assert outline(model.trace(t, 1, 2)) == [(1, 2, "unbounded")]
    model.require("cap", x <= -t)
    path = model.trace(t, 1, INF)
    assert path.status == "infeasible" and not len(path.breakpoints)


def test_moving_bounds_cross():
    model, x, t = scalar()
    x.lower, x.upper = 0.1 * t, 0.7 - 0.3 * t
    model.minimize(x**2)
    path = model.trace(t, -1, 3)
    assert path.breakpoints == pytest.approx([0, 1.75])
    assert path.at(path.breakpoints[1])[x] == pytest.approx(0.175)
    assert path.at(2).certificate.verdict == "infeasibility"


def test_a_range_of_one_value_and_an_unused_parameter():
    model, x, t = scalar(lower=1)
    model.minimize(x**2)
    assert outline(model.trace(t, -INF, INF)) == [(-INF, INF, "optimal")]
    model.minimize((x - t) ** 2)
    assert model.trace(t, 3, 3).at(3)[x] == pytest.approx(3)


def test_a_large_constant_costs_the_rate_no_digits():
    model, x, t = scalar(upper=1e6 + 1)
    model.minimize((x - 1e6 - 1e-3 * t) ** 2)
    assert model.trace(t, 0, INF).breakpoints == pytest.approx([1000], rel=1e-6)


def test_the_lasso_is_soft_thresholding():
    target, model = np.array([3.0, -1.0, 0.5, 3.0]), ok.Model()
    x, t = model.variable("x", 4), model.parameter("t", 1.0)
    model.minimize(0.5 * ok.sum_squares(x - target) + t * abs(x).sum())
    path = model.trace(t, 0, INF)
    assert list(path.breakpoints) == [0.5, 1, 3]
    assert path.table["leaves"].iloc[-1] == ("abs(x) at x[0]", "abs(x) at x[3]")
    for value in 0, 0.2, 0.5, 2, 3, 50:
        expected = np.sign(target) * np.maximum(abs(target) - value, 0)
        assert path.at(value)[x].to_numpy() == pytest.approx(expected)


def test_a_kink_of_the_objective_is_a_breakpoint_though_nothing_moves():
    model, x, t = scalar(lower=2, upper=2)
    model.minimize(abs(x - t))
    assert list(model.trace(t, 0, 5).breakpoints) == [2]


@pytest.mark.parametrize("form", ["deviation", "worst", "norm", "factors", "hinge"])
def test_lowered_models_equal_direct_solves(form):
    random, model = np.random.default_rng(2), ok.Model(form)
    count = 150 if form == "factors" else 5
    returns, t = (
        random.normal(0.1, 1, (4 if form == "factors" else 9, count)),
        model.parameter("t", 0),
    )
    w = model.variable("w", count, lower=0)
    model.require("budget", w.sum() == 1)
    model.require("return", w @ returns.mean(axis=0) >= t)
    outcomes = returns @ w
    objectives = {
        "deviation": abs(outcomes - t).sum(),
        "worst": (-outcomes).max(),
        "norm": ok.norm(outcomes - t),
        "factors": ok.sum_squares(outcomes) + 0.01 * ok.sum_squares(w),
        "hinge": ok.sum_squares(ok.maximum(t - outcomes, 0)),
    }
    model.minimize(objectives[form])
    path = model.trace(t, 0.9 if form == "factors" else -1, 3)
    assert path.pieces[-1].status == "infeasible" and len(path.table) > 2
    assert_equals_direct_solves(model, t, path)


def test_redundant_rows_make_no_breakpoints():
    model = ok.Model()
    x, t = model.variable("x", 2), model.parameter("t", 0.0)
    angles = np.linspace(0.1, 1.4, 9)
    model.require("fan", np.column_stack([np.cos(angles), np.sin(angles)]) @ x <= 0)
    model.require("box", x >= -1)
    model.maximize(x @ (np.array([1.0, 0.5]) + t * np.array([-0.5, 0.5])))
    path = model.trace(t, 0, 1)
    assert not len(path.breakpoints)
    assert_equals_direct_solves(model, t, path)


@pytest.mark.parametrize(
    ("seeds", "largest", "spread"),
    [
        (range(60), 9, 0),
        pytest.param(range(60, 1000), 9, 0, marks=pytest.mark.slow),
        pytest.param(range(1000, 1200), 9, 2, marks=pytest.mark.slow),
        pytest.param(range(1200, 1260), 30, 0, marks=pytest.mark.slow),
    ],
)
def test_awkward_families_equal_direct_solves(seeds, largest, spread):
    statuses, jumps = set(), 0
    for seed in seeds:
        family = awkward_family(seed, largest, spread)
        path = family.model.trace(family.t, family.low, family.high)
        assert_equals_direct_solves(family.model, family.t, path)
        statuses |= {piece.status for piece in path.pieces}
        jumps += path.table["jump"].sum()
    assert statuses == {"optimal", "infeasible", "unbounded"} and jumps > 5


@pytest.mark.parametrize("huge", ["budget", "penalty"])
def test_one_huge_number_does_not_blur_the_breakpoints(huge):
    model, steps = ok.Model(), np.arange(1, 9) / 100
    x, t = model.variable("x", 8, lower=0), model.parameter("t", 0.0)
    spare = model.variable("spare", lower=0)
    model.require("spare part", spare + x.sum() == 1e12 if huge == "budget" else spare >= 1)
    model.minimize(ok.sum_squares(x - t + steps) + (1e12 if huge == "penalty" else 0) * spare)
    assert model.trace(t, 0, 1).breakpoints == pytest.approx(steps, rel=1e-9)


def perturbed(problem, moving, seed=0):
    """A compiled file as a model whose costs or right-hand sides move by up to their own size."""
    random, model = np.random.default_rng(seed), ok.Model(moving)
    x = model.variable("x", problem.column_count, lower=problem.lower, upper=problem.upper)
    t, sides = model.parameter("t", 0.0), (problem.row_lower, problem.row_upper)
    sizes = np.abs(np.nan_to_num(sides, posinf=0, neginf=0)).max(axis=0)
    shift = sizes * random.uniform(-1, 1, len(sizes)) * (moving != "cost")
    model.require("rows", ok.between(sides[0], problem.matrix @ x + t * shift, sides[1]))
    rates = problem.cost * random.uniform(-1, 1, x.size) * (moving != "sides")
    curved = 0 if problem.hessian is None else 0.5 * ok.quad(x, problem.hessian)
    model.minimize(x @ (problem.cost + t * rates) + curved)
    return model, t


@pytest.mark.slow
@pytest.mark.parametrize("moving", ["cost", "sides", "both"])
@pytest.mark.parametrize(
    "name", ["netlib/blend.mps", "netlib/share2b.mps", "netlib/boeing2.mps", "maros/QADLITTL.QPS"]
)
def test_public_problems_equal_direct_solves(name, moving):
    problem = ok.read(public_data(name))._instance().problem
    model, t = perturbed(lower(problem, Feature.QUADRATIC, rescale=False).problem, moving)
    assert_equals_direct_solves(model, t, model.trace(t, -1, 1))


def test_a_singular_frontier_ends_at_the_best_of_the_riskless_portfolios():
    random, model = np.random.default_rng(3), ok.Model()
    returns, mean = random.normal(size=(6, 40)), random.uniform(size=40)
    w, t = model.variable("w", 40, lower=0), model.parameter("t", 0.0)
    model.require("budget", w.sum() == 1)
    model.minimize(0.5 * ok.quad(w, returns.T @ returns) - t * (w @ mean))
    reached = model.trace(t, 0, INF).at(0)[w @ mean]
    model.require("riskless", returns @ w == 0)
    model.maximize(w @ mean)
    assert reached == pytest.approx(model.solve("highs").objective)


def test_factors_are_updated_between_breakpoints(monkeypatch):
    sizes, factorise = [], factors.dgetrf
    monkeypatch.setattr(
        factors,
        "dgetrf",
        lambda matrix, **how: sizes.append(len(matrix)) or factorise(matrix, **how),
    )
    random, model = np.random.default_rng(4), ok.Model()
    w, t = model.variable("w", 140, lower=0), model.parameter("t", 0.0)
    model.require("budget", w.sum() == 1)
    covariance = np.cov(random.normal(size=(140, 2000)))
    model.minimize(ok.quad(w, covariance) - t * (w @ random.uniform(size=140)))
    path = model.trace(t, 0, INF)
    assert 0 < len(sizes) <= 5 and len(path.breakpoints) > 130
    assert all(path.at(value).status == "optimal" for value in path.breakpoints[::10])
