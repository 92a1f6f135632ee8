"""The interior-point method: public benchmarks, closed forms, and other solvers as oracles."""

import csv

import numpy as np
import pytest
from scipy import sparse

import optik as ok
from optik.backends.reference.interior_point.asymmetric import Exponential, Power
from optik.backends.reference.interior_point.cones import SecondOrder
from optik.problem.groups import Groups
from support import public_data, worked_cases
from support.generated_problems import generated
from support.smooth_models import random_convex, random_quadratic

BOOK = worked_cases("lp-nlp-qp")
SOLVER = "interior-point"


def seeds(quick, slow):
    return [*range(quick), *(pytest.param(s, marks=pytest.mark.slow) for s in range(quick, slow))]


@pytest.mark.parametrize(("folder", "suffix"), [("netlib", "mps"), ("maros", "QPS")])
def test_every_public_benchmark(folder, suffix):
    with public_data(folder, "optima.csv").open() as table:
        optima = {row["name"]: row["recomputed"] for row in csv.DictReader(table)}
    assert len(optima) > 20
    for name, optimum in optima.items():
        solution = ok.read(public_data(folder, f"{name}.{suffix}")).solve(SOLVER)
        if optimum == "infeasible":
            assert solution.certificate.verdict == "infeasibility", name
        else:
            assert solution.certificate.verdict == "optimality", name
            assert solution.objective == pytest.approx(float(optimum), rel=1e-8, abs=1e-10), name


@pytest.mark.parametrize("solver", [SOLVER, "slp", "grg", "frank-wolfe", "projected-gradient"])
class TestWorkedCases:
    @pytest.mark.parametrize("name", ["simplex_unit_square", "dual_simplex"])
    def test_standard_form(self, solver, name):
        given, verified = BOOK[name]["inputs"], BOOK[name]["verified"]
        model = ok.Model()
        x = model.variable("x", len(given["c"]), lower=0)
        rows = model.require("rows", np.array(given["A"]) @ x == np.array(given["d"]))
        model.minimize(x @ np.array(given["c"]))
        solution = model.solve(solver)
        np.testing.assert_allclose(solution[x], verified["x"], atol=1e-9)
        np.testing.assert_allclose(solution.dual(rows), verified["y"], atol=1e-9)

    def test_dual_of_a_maximum_over_free_variables(self, solver):
        given, verified = (BOOK["dual_of_free_max"][part] for part in ("inputs", "verified"))
        model = ok.Model()
        x = model.variable("x", 2)
        rows = model.require("rows", np.array(given["A"]) @ x <= np.array(given["d"]))
        model.maximize(x @ np.array(given["c"]))
        solution = model.solve(solver)
        assert solution.objective == pytest.approx(verified["primal"], rel=1e-9)
        np.testing.assert_allclose(solution.dual(rows), verified["y"], atol=1e-9)

    def test_quadratic_program(self, solver):
        given, verified = (BOOK["qp_by_complementarity"][part] for part in ("inputs", "verified"))
        model = ok.Model()
        x = model.variable("x", 2, lower=0)
        rows = model.require("rows", np.array(given["Tl"]) @ x <= np.array(given["tl"]))
        model.minimize(0.5 * ok.quad(x, np.array(given["Q"])) - x @ np.array(given["p"]))
        solution = model.solve(solver)
        np.testing.assert_allclose(solution[x], verified["x"], atol=1e-8)
        np.testing.assert_allclose(-solution.dual(rows), verified["l"], atol=1e-8)


@pytest.mark.filterwarnings("ignore:The coefficients span")
@pytest.mark.parametrize("seed", seeds(20, 300))
def test_random_quadratics_in_any_units_agree_with_the_active_set_method(seed):
    expected = random_quadratic(seed).solve("active-set")
    for spread in 0, 2:
        solution = random_quadratic(seed, spread).solve(SOLVER)
        assert solution.certificate.verdict == expected.certificate.verdict
        if expected.status == "optimal":
            assert solution.objective == pytest.approx(expected.objective, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("seed", seeds(4, 60))
@pytest.mark.parametrize("kind", [{}, {"curved_rows": True}, {"norms": True}], ids=str)
def test_random_convex_models_agree_with_clarabel(seed, kind):
    model = random_convex(seed, **kind)
    solution, other = model.solve(SOLVER), model.solve("clarabel")
    assert solution.certificate.verdict == "optimality"
    if other.status == "optimal":
        assert solution.objective == pytest.approx(other.objective, rel=1e-6, abs=1e-6)


def test_a_dense_column_and_repeated_rows_in_a_sparse_problem():
    """The point whose largest distance from each of many numbers is least: their midrange."""
    data = np.random.default_rng(0).normal(size=2000)
    model = ok.Model()
    error, centre, width = model.variable("e", 2000), model.variable("c"), model.variable("w")
    model.require("error", error == data - centre)
    model.require("again", 2 * error + 2 * centre == 2 * data)
    model.require("above", error <= width)
    model.require("below", -error <= width)
    model.minimize(width)
    assert model.solve(SOLVER)[centre] == pytest.approx((data.max() + data.min()) / 2, abs=1e-10)


def test_a_wide_norm_has_all_its_digits():
    direction = np.random.default_rng(0).normal(size=3000)
    model = ok.Model()
    x = model.variable("x", 3000)
    model.require("ball", ok.norm(x) <= 1)
    model.maximize(x @ direction)
    expected = direction / np.linalg.norm(direction)
    np.testing.assert_allclose(model.solve(SOLVER)[x], expected, atol=1e-9)


def test_bounds_that_stand_in_for_none():
    model = ok.Model()
    x = model.variable("x", 2, lower=-1e12, upper=1e15)
    model.require("line", x[0] + 2 * x[1] >= 5)
    model.minimize(ok.sum_squares(x))
    np.testing.assert_allclose(model.solve(SOLVER)[x], [1, 2], rtol=1e-9)


def test_variables_at_a_bound_are_exactly_there():
    model = ok.Model()
    x = model.variable("x", 3, lower=0)
    model.minimize(ok.sum_squares(x - np.array([1.0, -1.0, -2.0])))
    assert list(model.solve(SOLVER)[x][1:]) == [0, 0]


def test_a_function_that_levels_off_is_not_called_unbounded():
    model = ok.Model()
    x = model.variable("x", lower=1)
    model.minimize(1 + x**-1)
    # The core would never pass "unbounded" without a ray, so a wrong claim shows as a lost point.
    solution = model.solve(SOLVER)
    assert solution.status == "feasible"
    assert 1 < solution.objective < 1.001
    for solver in "slp", "grg":
        solution = model.solve(solver)
        assert solution.status == "failed"
        assert "may be unbounded; add bounds" in solution.message


def test_history_and_limits():
    model = random_convex(0)
    history = model.solve(SOLVER).history
    assert history["mu"].iloc[-1] < 1e-6 * history["mu"].iloc[0]
    assert history["objective"].iloc[-1] == pytest.approx(model.solve("clarabel").objective)
    for limit in {"time_limit": 0}, {"options": {"iteration_limit": 1}}:
        stopped = model.solve(SOLVER, **limit)
        assert stopped.status in ("feasible", "failed")
        assert "limit was reached" in stopped.message
    with pytest.raises(ok.SolverError, match="Did you mean 'iteration_limit'"):
        model.solve(SOLVER, options={"iterationlimit": 3})


@pytest.mark.parametrize(
    "cone", [SecondOrder(Groups.of_sizes(np.array([2, 4]))), Exponential(2), Power(2, 0.2)]
)
def test_the_scaling_of_a_cone_maps_z_to_s(cone):
    s, z = cone.centre() + np.random.default_rng(1).uniform(-0.2, 0.2, (2, 6))
    size = cone.size + cone.extra
    upper = sparse.coo_array((cone.scale(s, z), cone.pattern()), shape=(size, size)).toarray()
    whole = upper + np.triu(upper, 1).T
    scaling = np.linalg.inv(np.linalg.inv(whole)[:6, :6])
    np.testing.assert_allclose(scaling @ z, s, atol=1e-10)
    np.testing.assert_allclose(cone.times(z), s, atol=1e-10)
    assert np.linalg.eigvalsh(scaling).min() > 0


@pytest.mark.parametrize("seed", [106, 358, 610])
def test_a_far_point_of_an_unbounded_valley_is_not_polished_into_an_optimum(seed):
    assert generated(seed).model.solve(SOLVER).certificate.verdict == "unboundedness"
