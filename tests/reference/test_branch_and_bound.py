"""Branch and bound: its answers, its bounds at a limit, and the validity of what it deduces."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optik as ok
from optik.backends.reference.branch_and_bound import search
from optik.backends.reference.branch_and_bound.cuts import separate
from optik.backends.reference.branch_and_bound.presolve import presolved
from optik.backends.reference.simplex.engine import Simplex, Status
from support import public_data, run_json
from support.linear import (
    Arrays,
    assert_solves,
    published_optima,
    random_fixed_charge,
    random_knapsacks,
    random_milp,
    textbook_case,
)

INF = np.inf
SOLVER = "branch-and-bound"
seeds = st.integers(0, 10**6)
pytestmark = pytest.mark.filterwarnings("ignore:The coefficients span")


def test_the_textbook_case_where_rounding_fails():
    inputs, verified = textbook_case("branch_and_bound")
    lp = Arrays(inputs["c"], 0, INF, inputs["A"], -INF, inputs["d"])
    relaxed = assert_solves(SOLVER, lp, ("optimal", verified["relaxed"]))
    assert np.asarray(relaxed["x"]) == pytest.approx(verified["relaxed_x"])
    solution = assert_solves(SOLVER, replace(lp, integer=True), ("optimal", verified["objective"]))
    assert np.asarray(solution["n"]) == pytest.approx(verified["x"])


def check_with_early_cuts(make, seed, size):
    """Small problems would be over before the cuts come, and heuristics could hide a bad one."""
    random = np.random.default_rng(seed)
    lp = make(random, size)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "FIRST_SEARCH_NODES", 1)
        options = {"heuristics": "off" if seed % 2 else "on"}
        assert_solves(SOLVER, lp.rescaled(random, seed % 3), lp.expected(), options=options)


@settings(max_examples=18, derandomize=True, deadline=None)
@given(st.sampled_from([random_milp, random_fixed_charge, random_knapsacks]), seeds)
def test_random_problems_agree_with_highs(make, seed):
    check_with_early_cuts(make, seed, 4)


@pytest.mark.slow
@pytest.mark.parametrize("make", [random_milp, random_fixed_charge, random_knapsacks])
def test_many_larger_random_problems_agree_with_highs(make):
    for seed in range(60):
        check_with_early_cuts(make, seed, 7 if make is random_milp else 5)


def small_rows(random):
    """Five integers in a box, with a list of all their values and which of them are feasible."""
    matrix = random.integers(-9, 10, (3, 5)) * random.choice([1, 0.1, 0.37], (3, 1))
    sides = np.abs(matrix).sum(axis=1) * random.uniform(0, 1.2, (2, 3))
    lower = np.where(random.random(3) < 0.5, -INF, -sides[0])
    lp = Arrays(random.normal(size=5), -1, [0, 0, 1, 2, 2], matrix, lower, sides[1], True)
    points = np.array(list(itertools.product(*(range(-1, int(top) + 1) for top in lp.upper))))
    return lp, points, satisfied(lp.problem(), points)


def satisfied(problem, points):
    activity = points @ problem.matrix.T
    rows = (problem.row_lower - 1e-9 <= activity) & (activity <= problem.row_upper + 1e-9)
    return rows.all(axis=1) & ((problem.lower <= points) & (points <= problem.upper)).all(axis=1)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(seeds)
def test_presolve_keeps_exactly_the_integer_points(seed):
    lp, points, feasible = small_rows(np.random.default_rng(seed))
    assert (satisfied(presolved(lp.problem()), points) == feasible).all()


def test_cuts_remove_the_relaxations_optimum_and_no_integer_point():
    count = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        lp, points, feasible = small_rows(random)
        engine = Simplex(lp.problem())
        assert engine.solve() is Status.OPTIMAL
        cuts, sides = separate(lp.problem(), engine, len(lp.matrix), random)
        assert (cuts @ engine.values > sides).all()
        assert (points[feasible] @ cuts.T <= sides).all()
        count += len(sides)
    assert count >= 15


@settings(max_examples=15, derandomize=True, deadline=None)
@given(seeds, st.integers(1, 5))
def test_convex_quadratic_objectives_agree_with_enumeration(seed, rank):
    random = np.random.default_rng(seed)
    lp, points, feasible = small_rows(random)
    factor, model = random.normal(size=(rank, 5)), lp.model()
    model.minimize(((factor @ model["n"]) ** 2).sum() + model["n"] @ (5 * lp.cost))
    values = ((points @ factor.T) ** 2).sum(axis=1) + points @ (5 * lp.cost)
    solution = model.solve(SOLVER)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(values[feasible].min(), abs=1e-9)


@pytest.mark.parametrize("most", [1e4, 1e7, 1e10])
def test_nothing_trickles_through_a_large_m(most):
    # The flow may circle, so no row implies a smaller M. The route costs more than it saves.
    rows = [[1, -1, 1, 0], [1, 0, 0, -most]]
    lp = Arrays(
        [0, 0, 3, 5], 0, [INF, INF, INF, 1], rows, [1, -INF], [1, 0], np.ones(4) == [0, 0, 0, 1]
    )
    assert_solves(SOLVER, lp, ("optimal", 3.0))


def test_parity_proves_infeasibility_among_unbounded_integers():
    assert_solves(SOLVER, Arrays(0, -INF, INF, [[0.2, -0.4]], 0.1, 0.1, True), ("infeasible", None))


def test_an_unbounded_relaxation_is_told_from_an_unbounded_problem():
    lp = Arrays([-1, 0, 0], 0, [INF, 5, 5], [[0, 3, 5]], 8, 8, True)
    assert_solves(SOLVER, lp, ("unbounded", None))
    assert_solves(SOLVER, replace(lp, row_lower=7, row_upper=7), ("infeasible", None))


@pytest.fixture(scope="module")
def knapsacks():
    lp = random_knapsacks(np.random.default_rng(7), 6)
    return lp, lp.expected()[1]


@pytest.mark.parametrize("nodes", [1, 7, 100, 101, 130])
def test_the_bound_and_the_gap_are_true_at_a_node_limit(knapsacks, nodes):
    lp, optimum = knapsacks
    solution = lp.model().solve(SOLVER, options={"node_limit": nodes})
    assert (solution.status, solution.iterations) == ("feasible", nodes)
    assert "node limit" in solution.message
    assert solution.bound < optimum <= solution.objective + 1e-9
    assert solution.gap == pytest.approx(solution.bound / solution.objective - 1)
    assert solution.history["bound"].dropna().is_monotonic_increasing


def test_a_wide_gap_ends_the_search_early(knapsacks):
    lp, optimum = knapsacks
    solution = lp.model().solve(SOLVER, gap=0.1)
    assert solution.bound <= optimum <= solution.objective + 1e-9
    assert 1e-6 < solution.gap <= 0.1


def test_a_start_is_the_first_incumbent():
    model = ok.Model()
    n = model.variable("n", 4, binary=True, start=np.array([0, 1, 0, 1]))
    model.require("room", n @ np.array([5, 4, 6, 3]) <= 10)
    model.maximize(n @ np.array([10, 7, 13, 4]))
    assert model.solve(SOLVER, options={"node_limit": 0}).objective == 11
    assert model.solve(SOLVER).objective == 20


def test_the_cardinality_portfolio_of_the_or_library(capsys):
    rules = "--max-assets 10 --min-weight 0.05 --budget at-most --risk-tolerance 0.03"
    path = public_data("orlib", "port1.txt")
    code, result = run_json(capsys, "portfolio", path, *rules.split(), "--solver", SOLVER)
    assert (code, result["status"]) == (0, "optimal")
    assert result["objective"] == pytest.approx(-1.8836171686e-05, rel=1e-8)


LONGER = ["bell5", "gt2", "khb05250", "lseu", "p0201", "rgn"]


@pytest.mark.parametrize(
    "name", ["egout", "flugpl", "p0033", *(pytest.param(n, marks=pytest.mark.slow) for n in LONGER)]
)
def test_miplib(name):
    solution = ok.read(public_data("miplib", f"{name}.mps")).solve(SOLVER)
    optimum = float(published_optima("miplib")[name]["recomputed"])
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(optimum, rel=1e-7)
    assert solution.history["bound"].max() <= optimum * (1 + 1e-9)
