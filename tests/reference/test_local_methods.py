"""Successive linear programming and the reduced gradient method, on nonconvex problems too."""

import numpy as np
import pytest

import optik as ok
from optik.formulations import hydro
from optik.formulations.samples import sample
from support import worked_cases
from support.smooth_models import random_convex, random_nonconvex

BOOK = worked_cases("lp-nlp-qp")
GRG_OPTIONS = [
    {"steps": steps, "line_search": search}
    for steps in ("newton", "gradient", "partan")
    for search in ("newton", "quadratic-fit", "golden-section")
]
SEEDS = [0, 1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 40))]


def truss(load):
    """Two bars of softening material (Buffoni, Moreira and Sacramento, 2007), in kN and cm."""
    model = ok.Model()
    u = model.variable("u", 2, start=0)
    strain, lengths = np.array([[2, 0], [1, 1]]) / 800 @ u, 400 * np.sqrt([1, 2])
    energy = 4 * (2e6 * strain**2 / 2 - 2.5e8 * strain**3 / 3) @ lengths
    model.minimize(energy - u @ np.array([2 * load, load]))
    return model


@pytest.mark.parametrize("solver", ["slp", "grg"])
class TestBothMethods:
    def test_hock_schittkowski_71(self, solver):
        model = ok.Model()
        x = model.variable("x", 4, lower=1, upper=5, start=np.array([1.0, 5, 5, 1]))
        model.require("product", x[0] * x[1] * x[2] * x[3] >= 25)
        model.require("sphere", (x**2).sum() == 40)
        model.minimize(x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
        solution = model.solve(solver)
        assert solution.status == "locally_optimal"
        assert solution.objective == pytest.approx(17.0140173, abs=1e-7)
        np.testing.assert_allclose(solution[x], [1, 4.7429996, 3.8211500, 1.3794083], atol=1e-6)

    def test_rosenbrock(self, solver):
        model = ok.Model()
        x = model.variable("x", 2, start=np.array([-1.2, 1.0]))
        model.minimize(100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2)
        np.testing.assert_allclose(model.solve(solver)[x], [1, 1], atol=1e-8)

    @pytest.mark.parametrize("load", [2000, 8000, 11000])
    def test_the_truss_finds_its_equilibrium_though_its_energy_is_unbounded(self, solver, load):
        forces = load * np.sqrt([1, 2])
        strain = (2e6 - np.sqrt(4e12 - 2.5e8 * forces)) / 5e8
        expected = [400 * strain[0], 800 * strain[1] - 400 * strain[0]]
        np.testing.assert_allclose(truss(load).solve(solver)["u"], expected, rtol=1e-8)

    def test_an_overloaded_truss_has_no_equilibrium(self, solver):
        assert truss(12000).solve(solver).status in ("unbounded", "failed")

    def test_a_saddle_at_the_default_start_is_left(self, solver):
        model = ok.Model()
        x = model.variable("x", 2, lower=-3, upper=3)
        model.minimize(x[0] * x[1])
        assert model.solve(solver).objective == pytest.approx(-9)

    def test_no_feasible_point_is_a_failure_and_not_a_proof(self, solver):
        model = ok.Model()
        x = model.variable("x", 2, lower=0, upper=1)
        model.require("product", x[0] * x[1] >= 2)
        model.minimize(x.sum())
        solution = model.solve(solver)
        assert solution.status == "failed"
        assert "try another start" in solution.message

    def test_a_limit_returns_the_best_feasible_point(self, solver):
        solution = truss(8000).solve(solver, options={"iteration_limit": 1})
        assert (solution.status, solution.iterations) == ("feasible", 1)
        assert solution.objective == pytest.approx(solution.history["objective"].min())
        assert "time limit" in truss(8000).solve(solver, time_limit=0).message

    @pytest.mark.parametrize("seed", SEEDS)
    def test_random_convex_models_agree_with_the_interior_point(self, solver, seed):
        model = random_convex(seed, curved_rows=True)
        expected = model.solve("interior-point").objective
        assert model.solve(solver).objective == pytest.approx(expected, rel=1e-7)

    @pytest.mark.parametrize("seed", SEEDS)
    def test_random_nonconvex_models_are_certified(self, solver, seed):
        assert random_nonconvex(seed).solve(solver).certificate.verdict == "stationarity"


@pytest.mark.slow
def test_slp_solves_the_hydro_week():
    cascade = hydro.Cascade(sample("hydro-plants.csv"), sample("hydro-series.csv"))
    solution = cascade.model.solve("slp")
    assert solution.certificate.verdict == "stationarity"
    assert solution.objective == pytest.approx(3_169_822.07, rel=1e-8)


def test_linear_steps_alone_only_circle_an_optimum_that_is_not_a_vertex():
    usual = truss(8000).solve("slp")
    plain = truss(8000).solve("slp", options={"steps": "linear"})
    assert plain.objective == pytest.approx(usual.objective)
    assert plain.iterations > 2 * usual.iterations


@pytest.mark.parametrize("options", GRG_OPTIONS, ids=lambda options: "-".join(options.values()))
def test_the_worked_grg_example(options):
    given = {name: np.array(value) for name, value in BOOK["grg_example"]["inputs"].items()}
    model = ok.Model()
    x = model.variable("x", 4, lower=given["lower"], upper=given["upper"], start=given["x0"])
    model.require("rows", given["J"] @ x == given["rhs"])
    model.minimize((x[0] - 1) ** 2 + (x[1] - 2) ** 2)
    solution = model.solve("grg", options=options)
    assert solution.status == "optimal"
    np.testing.assert_allclose(solution[x], BOOK["grg_example"]["verified"]["x"], atol=1e-7)


@pytest.mark.parametrize("search", ["newton", "quadratic-fit", "golden-section"])
def test_partan_ends_on_a_quadratic_after_2n_less_one_searches(search):
    given, verified = (BOOK["gradient_partan"][part] for part in ("inputs", "verified"))
    model = ok.Model()
    x = model.variable("x", 3, start=0)
    model.minimize(0.5 * ok.quad(x, np.array(given["Q"])) - x @ np.array(given["q"]))
    for searches, point in zip((1, 3, 5), verified["even_points"][1:], strict=True):
        options = {"steps": "partan", "line_search": search, "iteration_limit": searches}
        np.testing.assert_allclose(model.solve("grg", options=options)[x], point, atol=1e-6)


def test_grg_reaches_the_surface_in_phase_1_and_then_stays_on_it():
    model = ok.Model()
    x = model.variable("x", 2, start=np.array([3.0, 2.0]))
    circle = model.require("circle", (x**2).sum() == 1)
    model.minimize(3 * x[0] + 4 * x[1])
    solution = model.solve("grg")
    phases, violations = solution.history["phase"], solution.history["violation"]
    assert phases.is_monotonic_increasing
    assert violations[phases == 1].min() > 1e-9 > violations[phases == 2].max()
    np.testing.assert_allclose(solution[x], [-0.6, -0.8], atol=1e-9)
    assert solution.dual(circle) == pytest.approx(-2.5)
