"""The two simplex backends and their engine."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optik as ok
from optik.backend import Settings
from optik.backends.reference.simplex import DualSimplex
from optik.backends.reference.simplex.engine import AT_LOWER, BASIC, Simplex, Status
from support import public_data
from support.linear import (
    Arrays,
    assert_solves,
    planted,
    published_optima,
    random_lp,
    textbook_case,
    whole_matrix,
)

INF = np.inf
both_methods = pytest.mark.parametrize("solver", ["simplex", "dual-simplex"])
seeds = st.integers(0, 10**6)
pytestmark = pytest.mark.filterwarnings("ignore:The coefficients span")


def from_slack_basis(inputs, pricing):
    """An engine for a case in standard form, at its starting basis, which counts from one."""
    lp = Arrays(inputs["c"], 0, INF, inputs["A"], inputs["d"], inputs["d"])
    engine, basis = Simplex(lp.problem(), pricing=pricing), np.full(sum(lp.matrix.shape), AT_LOWER)
    basis[np.subtract(inputs["start_basis"], 1)] = BASIC
    engine.basis = basis
    return engine


@pytest.mark.parametrize(
    ("name", "method", "pricing"),
    [("simplex_unit_square", "primal", "bland"), ("dual_simplex", "dual", "dantzig")],
)
def test_the_textbook_rules_take_the_textbook_pivots(name, method, pricing):
    inputs, verified = textbook_case(name)
    engine = from_slack_basis(inputs, pricing)
    for number, step in enumerate(verified["trace"]):
        engine.solve(method=method, iteration_limit=min(number, 1))
        assert sorted(engine.basic_variables + 1) == sorted(step["basis"])
        assert engine.objective == pytest.approx(step["value"])
        if "z" in step:
            assert -engine.reduced_costs == pytest.approx(step["z"])
    assert engine.status is Status.OPTIMAL
    assert engine.values == pytest.approx(verified["x"])
    assert engine.row_duals == pytest.approx(verified["y"])


@pytest.mark.parametrize("shape", ["S2", "S3", "C2", "C3"])
def test_all_objectives_together_reach_every_vertex(shape):
    inputs, verified = textbook_case("vertex_enumeration")
    engine, vertices = Simplex(Arrays(0, 0, INF, inputs["A"][shape], 1, 1).problem()), set()
    for cost in itertools.product([-1.0, 1.0], repeat=len(inputs["A"][shape][0])):
        engine.set_cost(np.array(cost))
        assert engine.solve() is Status.OPTIMAL
        vertices.add(tuple(engine.values.round(9) + 0.0))
    assert len(vertices) == verified["vertices"][shape]


@both_methods
def test_duals_of_a_maximum_with_free_variables(solver):
    inputs, verified = textbook_case("dual_of_free_max")
    model = ok.Model()
    x = model.variable("x", 2)
    rows = model.require("rows", np.array(inputs["A"]) @ x <= np.array(inputs["d"]))
    model.maximize(x @ np.array(inputs["c"]))
    solution = model.solve(solver)
    assert solution.objective == pytest.approx(verified["primal"])
    assert np.asarray(solution[x]) == pytest.approx(verified["x"])
    assert np.asarray(solution.dual(rows)) == pytest.approx(verified["y"])


@both_methods
def test_a_moving_right_hand_side_is_followed_warm(solver):
    inputs, verified = textbook_case("parametric_rhs")
    model = ok.Model()
    x, eta = model.variable("x", 2, lower=0), model.parameter("eta", 0.0)
    sides = np.array(inputs["t"]) + eta * np.array(inputs["p"])
    model.require("rows", np.array(inputs["A"]) @ x <= sides)
    model.minimize(x @ np.array(inputs["c"]))
    for point in verified["points"]:
        eta.value = point["eta"]
        solution = model.solve(solver)
        assert np.asarray(solution[x]) == pytest.approx(point["x"])
    assert model.solve(solver).iterations == 0
    eta.value = -1
    assert model.solve(solver).certificate.verdict == "infeasibility"


@pytest.mark.parametrize("piece", range(3))
def test_ranging_gives_the_intervals_of_the_parametric_right_hand_side(piece):
    inputs, verified = textbook_case("parametric_rhs")
    low, high = verified["basis_intervals"][piece]
    sides = np.add(inputs["t"], np.multiply(low + 3, inputs["p"]))
    problem = Arrays(inputs["c"], 0, INF, inputs["A"], -INF, sides).problem()
    ranges = DualSimplex().ranging(problem, Settings())
    assert (ranges[2][2], ranges[3][2]) == pytest.approx((low, INF if high is None else high))


def test_a_moving_cost_makes_the_vertex_jump_where_ranging_says():
    inputs, verified = textbook_case("parametric_cost")
    lp = Arrays(inputs["f"], 0, INF, inputs["A"], -INF, inputs["d"])
    engine = Simplex(lp.problem())
    for point in verified["points"]:
        engine.set_cost(lp.cost + point["eta"] * np.array(inputs["g"]))
        assert engine.solve() is Status.OPTIMAL
        assert engine.values == pytest.approx(point["x"])
        assert engine.objective == pytest.approx(point["value"])
    ranges = DualSimplex().ranging(lp.problem().changed(cost=lp.cost + inputs["g"]), Settings())
    assert (ranges[0][0], ranges[1][0]) == pytest.approx((-7.5, 0.0))


@both_methods
def test_sharpes_linear_portfolio(solver):
    inputs, verified = textbook_case("sharpe_lp")
    a, b = np.array(inputs["a"]), np.array(inputs["b"])
    for point in verified:
        cost = inputs["s0"] * b - point["eta"] * (a + inputs["a0"] * b)
        lp = Arrays(cost, 0, inputs["kappa"] / len(a), np.ones((1, len(a))), 1, 1)
        solution = assert_solves(solver, lp, ("optimal", -point["value"]))
        assert np.asarray(solution["x"]) == pytest.approx(point["x"])


@settings(max_examples=40, derandomize=True, deadline=None)
@given(seeds, st.sampled_from([0, 2, 4]), st.sampled_from(["steepest", "dantzig", "bland"]))
def test_random_degenerate_problems_agree_with_highs(seed, decades, pricing):
    random = np.random.default_rng(seed)
    lp = random_lp(random)
    scaled = lp.rescaled(random, decades if pricing == "steepest" else 0)
    for solver in ("simplex", "dual-simplex"):
        assert_solves(solver, scaled, lp.expected(), options={"pricing": pricing})


@pytest.mark.slow
@both_methods
def test_many_larger_random_problems_agree_with_highs(solver):
    for seed in range(300):
        random = np.random.default_rng(seed)
        lp = random_lp(random, largest=(14, 120)[seed % 2])
        assert_solves(solver, lp.rescaled(random, seed % 5), lp.expected())


@settings(max_examples=25, derandomize=True, deadline=None)
@given(seeds)
def test_the_engine_is_right_after_any_change_and_from_any_basis(seed):
    random = np.random.default_rng(seed)
    matrix = whole_matrix(random, 9, 12, 0.5)
    engine = Simplex(planted(random, matrix).problem())
    for step in range(6):
        if step % 2:
            matrix = whole_matrix(random, *(matrix.shape + random.integers(-1, 3, 2)), 0.5)
        lp = planted(random, matrix)
        if step % 2:
            engine.load(lp.problem())
        else:
            engine.set_cost(lp.cost)
            engine.set_bounds(lp.lower, lp.upper)
            engine.set_row_bounds(lp.row_lower, lp.row_upper)
        if step % 3 == 2:  # Most likely singular, and of the wrong size.
            engine.basis = random.integers(0, random.integers(1, 5), sum(matrix.shape))
        status, objective = lp.expected()
        assert engine.solve(method=random.choice(["auto", "primal", "dual"])).value == status
        if status == "optimal":
            assert engine.objective == pytest.approx(objective, abs=1e-7)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(seeds)
def test_ranges_end_exactly_where_the_objective_bends(seed):
    random = np.random.default_rng(seed)
    sides = random.uniform(1, 2, 4)
    lp = Arrays(-random.uniform(1, 2, 5), 0, INF, random.uniform(0, 1, (4, 5)), -INF, sides)
    ranges = DualSimplex().ranging(lp.problem(), Settings())
    engine = Simplex(lp.problem())
    engine.solve()
    checks = (lp.cost, engine.values, ranges[:2]), (lp.row_upper, engine.row_duals, ranges[2:])
    for data, slopes, (lows, highs) in checks:
        index = random.integers(len(data))
        before = data[index]
        for end, outwards in (lows[index], -0.01), (highs[index], 0.01):
            for value in (end, end + outwards) if np.isfinite(end) else (before + 1e3 * outwards,):
                data[index] = value
                straight = engine.objective + slopes[index] * (value - before)
                is_straight = lp.expected()[1] == pytest.approx(straight, abs=1e-8)
                assert is_straight == (value != end + outwards)
        data[index] = before


def test_there_are_no_ranges_without_an_optimum():
    assert DualSimplex().ranging(Arrays(1, 0, 1, [[1]], 2, INF).problem(), Settings()) is None


def test_dantzigs_rule_is_rescued_from_the_cycle_that_it_enters():
    # Hall and McKinnon's example, which cycles when ties go to the largest pivot.
    rows = [[0.4, 0.2, -1.4, -0.2], [-7.8, -1.4, 7.8, 0.4], [1, 1, 1, 1]]
    lp = Arrays([-2.3, -2.15, 13.55, 0.4], 0, INF, rows, -INF, [0, 0, 1])
    solution = assert_solves("simplex", lp, lp.expected(), options={"pricing": "dantzig"})
    assert solution.iterations > 35  # More than there are bases.


def test_steepest_edge_cuts_through_the_klee_minty_cube():
    powers = np.arange(7)
    matrix = np.tril(2.0 ** (powers[:, None] - powers + 1), -1) + np.eye(7)
    lp = Arrays(-(2.0 ** powers[::-1]), 0, INF, matrix, -INF, 5.0 ** (powers + 1))
    slow = assert_solves("simplex", lp, ("optimal", -(5.0**7)), options={"pricing": "dantzig"})
    assert slow.iterations == 2**7 - 1
    assert assert_solves("simplex", lp, ("optimal", -(5.0**7))).iterations < 20


def packing():
    random = np.random.default_rng(0)
    return Arrays(-random.uniform(1, 2, 60), 0, 9, random.uniform(0, 1, (40, 60)), -INF, 1)


def test_the_history_falls_to_the_optimum_and_a_limit_leaves_a_feasible_point():
    lp = packing()
    solution = lp.model().solve("simplex")
    objectives = solution.history["objective"]
    assert len(objectives) == solution.iterations
    assert objectives.is_monotonic_decreasing
    assert objectives.iloc[-1] == pytest.approx(lp.expected()[1])
    stopped = lp.model().solve("simplex", options={"iteration_limit": 3})
    assert (stopped.status, stopped.iterations) == ("feasible", 3)
    assert stopped.objective == pytest.approx(objectives.iloc[2])
    assert "time limit" in lp.model().solve("simplex", time_limit=0).message


def test_a_cutoff_stops_the_dual_method_at_a_true_bound():
    lp = packing()
    engine, optimum = Simplex(lp.problem()), lp.expected()[1]
    assert engine.solve(method="dual", cutoff=1.5 * optimum) is Status.CUTOFF
    assert 1.5 * optimum < engine.objective < optimum
    assert engine.solve(method="dual", cutoff=optimum + 1e-6) is Status.OPTIMAL


@both_methods
@pytest.mark.parametrize("far", [1e9, 1e15, 1e30])
def test_distant_bounds_do_not_swamp_the_solution(solver, far):
    lp = Arrays(
        [1, 1, 0], -far, far, [[1, -1, 0], [1, 2, 0], [1, 0, 1]], [0.1, 0.7, 1], [0.1, INF, 1]
    )
    assert_solves(solver, lp, ("optimal", 0.5))


@both_methods
def test_options_are_checked_and_only_verbose_prints(solver, capsys):
    model = packing().model()
    with pytest.raises(ok.SolverError, match="'pricing'"):
        model.solve(solver, options={"pricng": "bland"})
    packing().model().solve(solver)
    assert not capsys.readouterr().out
    iterations = model.solve(solver, verbose=True).iterations
    assert len(capsys.readouterr().out.splitlines()) >= iterations > 0


@both_methods
def test_netlib(solver):
    for name, row in published_optima("netlib").items():
        solution = ok.read(public_data("netlib", f"{name}.mps")).solve(solver)
        if row["recomputed"] == "infeasible":
            assert solution.certificate.verdict == "infeasibility", name
        else:
            assert solution.certificate.verdict == "optimality", name
            assert solution.objective == pytest.approx(float(row["recomputed"]), rel=1e-9), name
