"""`active-set` and `lemke` on published cases, public benchmarks and degenerate problems."""

import numpy as np
import pytest
from scipy import sparse

import optik as ok
from optik.backend import Claim, Problem, Settings
from optik.backends.reference.active_set.engine import Engine
from support import DATA, public_data
from support.families import SETTLED, awkward_family, direct
from support.linear import published_optima, textbook_case

MAROS = sorted(path.stem for path in (DATA / "maros").glob("*.QPS")) or ["HS21"]
NETLIB = sorted(path.stem for path in (DATA / "netlib").glob("*.mps")) or ["afiro"]
both = pytest.mark.parametrize("solver", ["active-set", "lemke"])


def inputs(name, *keys):
    return (np.array(textbook_case(name)[0][key], dtype=float) for key in keys)


def portfolio(count=30):
    random = np.random.default_rng(1)
    returns = random.normal(size=(2 * count, count))
    model = ok.Model()
    w, t = model.variable("w", count, lower=0, upper=0.2), model.parameter("t", 0.1)
    model.require("budget", w.sum() == 1)
    model.minimize(ok.quad(w, np.cov(returns.T)) - t * (w @ returns.mean(axis=0)))
    return model


@both
def test_qp_by_complementarity(solver):
    curvature, gain, rows, sides = inputs("qp_by_complementarity", "Q", "p", "Tl", "tl")
    model, verified = ok.Model(), textbook_case("qp_by_complementarity")[1]
    x = model.variable("x", 2, lower=0)
    limits = model.require("limits", rows @ x <= sides)
    model.minimize(0.5 * ok.quad(x, curvature) - x @ gain)
    solution = model.solve(solver)
    assert solution.objective == pytest.approx(verified["objective"])
    assert solution[x].to_numpy() == pytest.approx(verified["x"])
    assert -solution.dual(limits).to_numpy() == pytest.approx(verified["l"])


@both
def test_slack_columns_make_the_hessian_singular(solver):
    rows, sides, upper = inputs("grg_example", "J", "rhs", "upper")
    model, verified = ok.Model(), textbook_case("grg_example")[1]
    x = model.variable("x", 4, lower=0, upper=upper)
    model.require("rows", rows @ x == sides)
    model.minimize(ok.sum_squares(np.eye(2, 4) @ x - np.array([1, 2])))
    solution = model.solve(solver)
    assert solution.objective == pytest.approx(verified["objective"])
    assert solution[x].to_numpy() == pytest.approx(verified["x"])


@both
@pytest.mark.parametrize("name", ["simplex_unit_square", "dual_simplex"])
def test_published_lps(solver, name):
    cost, rows, sides = inputs(name, "c", "A", "d")
    model = ok.Model()
    x = model.variable("x", len(cost), lower=0)
    model.require("rows", rows @ x == sides)
    model.minimize(x @ cost)
    solution = model.solve(solver)
    assert solution[x].to_numpy() == pytest.approx(textbook_case(name)[1]["x"])
    assert solution.dual("rows").to_numpy() == pytest.approx(textbook_case(name)[1]["y"])


@both
def test_free_variables_and_the_duals_of_a_maximum(solver):
    cost, rows, sides = inputs("dual_of_free_max", "c", "A", "d")
    model, verified = ok.Model(), textbook_case("dual_of_free_max")[1]
    x = model.variable("x", 2)
    model.require("rows", rows @ x <= sides)
    model.maximize(x @ cost)
    solution = model.solve(solver)
    assert solution[x].to_numpy() == pytest.approx(verified["x"])
    assert solution.dual("rows").to_numpy() == pytest.approx(verified["y"])


@both
def test_equalities_alone_need_the_indefinite_system(solver):
    curvature, normal = inputs("kkt_matrix_indefinite", "W", "N")
    model = ok.Model()
    x = model.variable("x", 2)
    model.require("row", normal.T @ x == 3)
    model.minimize(0.5 * ok.quad(x, curvature))
    solution = model.solve(solver)
    assert solution[x].to_numpy() == pytest.approx([1.5, 1.5])
    assert solution.dual("row").to_numpy() == pytest.approx([1.5])


@both
def test_no_constraints_agrees_with_the_published_cholesky_factor(solver):
    (curvature,), gain = inputs("cholesky_ldl", "S"), np.arange(4.0)
    factor = np.array(textbook_case("cholesky_ldl")[1]["cholesky_L"])
    model = ok.Model()
    x = model.variable("x", 4)
    model.minimize(0.5 * ok.quad(x, curvature) - x @ gain)
    expected = np.linalg.solve(factor.T, np.linalg.solve(factor, gain))
    assert model.solve(solver)[x].to_numpy() == pytest.approx(expected)


@both
def test_beales_example_does_not_cycle(solver):
    model = ok.Model()
    x = model.variable("x", 4, lower=0)
    rows = np.array([[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]])
    model.require("rows", rows @ x <= np.array([0, 0, 1]))
    model.minimize(x @ np.array([-0.75, 150, -0.02, 6]))
    assert model.solve(solver).objective == pytest.approx(-0.05)


@both
def test_bounds_that_stand_in_for_none_cost_no_digits(solver):
    model = ok.Model()
    x = model.variable("x", 3, lower=-1e12, upper=1e12)
    model.require("total", x.sum() == 1e-3)
    model.minimize(ok.sum_squares(x))
    assert model.solve(solver)[x].to_numpy() == pytest.approx([1e-3 / 3] * 3, rel=1e-12)


@pytest.mark.slow
@both
@pytest.mark.parametrize("name", MAROS)
def test_maros_meszaros(solver, name):
    optimum = float(published_optima("maros")[name]["recomputed"])
    solution = ok.read(public_data("maros", f"{name}.QPS")).solve(solver)
    assert solution.certificate.verdict == "optimality"
    assert solution.objective == pytest.approx(optimum, rel=1e-7, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("name", NETLIB)
def test_active_set_on_netlib(name):
    model = ok.read(public_data("netlib", f"{name}.mps"))
    found, expected = model.solve("active-set"), model.solve("highs")
    assert (found.status, found.certificate.verdict) == (
        expected.status,
        expected.certificate.verdict,
    )
    assert (found.objective or 0) == pytest.approx(expected.objective or 0, rel=1e-7)


@pytest.mark.parametrize(
    ("seeds", "spread"),
    [(range(50), 0), pytest.param(range(50, 450), 2, marks=pytest.mark.slow)],
)
def test_degenerate_problems_agree_with_an_interior_point_solver(seeds, spread):
    seen = set()
    for seed in seeds:
        family = awkward_family(seed, 12, spread)
        for value in -1.0, 0.0, 2.0:
            family.t.value = value
            expected = direct(family.model)
            seen.add(expected.status)
            for solver in "active-set", "lemke":
                found = family.model.solve(solver)
                assert found.certificate.verdict in SETTLED, (seed, found)
                assert found.status == expected.status, (seed, found, expected)
                if expected.has_values:
                    assert found.objective == pytest.approx(expected.objective, rel=1e-6, abs=1e-6)
    assert seen == {"optimal", "infeasible", "unbounded"}


@both
def test_rays_come_from_the_method_itself(solver):
    model = ok.Model()
    x, most = model.variable("x", 2, lower=0), model.parameter("most", -1.0)
    gap = np.array([1.0, -1.0]) @ x
    model.require("least", gap >= 0)
    model.require("at most", gap <= most)
    model.minimize(gap**2 - x.sum())
    farkas = model.solve(solver)._judgement.answer.row_duals
    assert farkas / farkas[0] == pytest.approx([1, -1]) and farkas[0] > 0
    most.value = 1.0
    ray = model.solve(solver)._judgement.answer.ray[:2]
    assert ray / ray[0] == pytest.approx([1, 1]) and ray[0] > 0


def test_active_set_descends_through_feasible_points_in_phase_two():
    full = portfolio().solve("active-set")
    history = full.history[full.history["phase"] == 2]
    assert len(history) > 5 and (np.diff(history["objective"]) <= 1e-12).all()
    assert history["objective"].iloc[-1] == pytest.approx(full.objective)
    stopped = portfolio().solve("active-set", options={"iteration_limit": full.iterations - 5})
    assert stopped.status == "feasible" and "iteration limit" in stopped.message
    assert stopped.objective == pytest.approx(history["objective"].iloc[-6])


def test_lemke_enters_the_complement_of_what_left():
    history = portfolio().solve("lemke").history
    entering, leaving = list(history["entering"]), list(history["leaving"])
    assert entering == ["z0", *(name.translate(str.maketrans("wz", "zw")) for name in leaving[:-1])]
    assert history["artificial"].iloc[0] > 0.1 and abs(history["artificial"].iloc[-1]) < 1e-12


@both
def test_limits_and_bad_options(solver):
    assert "time limit" in portfolio().solve(solver, time_limit=0).message
    assert portfolio().solve(solver, options={"iteration_limit": 2}).iterations == 2
    with pytest.raises(ok.SolverError, match="Did you mean 'iteration_limit'"):
        portfolio().solve(solver, options={"iterations_limit": 2})
    with pytest.raises(ok.SolverError, match="not negative, not 'many'"):
        portfolio().solve(solver, options={"iteration_limit": "many"})


def test_active_set_starts_warm_after_a_parameter_changes():
    model = portfolio()
    cold = model.solve("active-set")
    model["t"].value = 0.11
    warm = model.solve("active-set")
    assert warm.iterations < cold.iterations / 4
    assert warm.objective == pytest.approx(model.solve("clarabel").objective, rel=1e-6)


def test_the_engine_serves_the_nodes_of_a_search():
    cost, rows, sides = inputs("branch_and_bound", "c", "A", "d")
    zero, none, verified = np.zeros(2), np.full(2, np.inf), textbook_case("branch_and_bound")[1]
    engine = Engine(Problem(cost, zero, none, zero == 0, sparse.csr_array(rows), -none, sides))
    assert engine.solve(Settings()).values == pytest.approx(verified["relaxed_x"])
    root = engine.working_set()
    engine.set_bounds(np.array([0.0, 5.0]), none)
    assert engine.solve(Settings()).objective == pytest.approx(verified["objective"])
    engine.set_bounds(np.array([2.0, 4.0]), none)
    assert engine.solve(Settings()).claim is Claim.INFEASIBLE
    engine.set_bounds(zero, none)
    engine.restore(root)
    again = engine.solve(Settings())
    assert (again.iterations, again.objective) == (0, pytest.approx(verified["relaxed"]))
