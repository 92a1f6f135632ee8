"""Time limits, gaps, options, silence and Ctrl-C, on every backend."""

import os
import signal
import threading

import numpy as np
import pytest

import optik as ok
from support.known_problems import CASES
from support.problem_building import Units
from support.solvers import BRIDGES, THIRD_PARTY, every_solver, require_solver, takes

SEARCHERS = ["highs", "scip", "branch-and-bound", *BRIDGES]
SAMPLES = (
    "transport",
    "projection_on_the_simplex",
    "logarithmic_utility",
    "sparse_portfolio",
    "knapsack",
    "bilinear_constraint",
)


def fitting_models(solver):
    """Each of the sample cases that the solver takes, with a fresh model."""
    require_solver(solver)
    for case in CASES:
        if case.name in SAMPLES and takes(solver, model := case.built(Units()).model):
            yield case, model


def a_fitting_model(solver):
    for _, model in fitting_models(solver):
        return model
    pytest.skip(f"{solver} needs a structure that none of the small cases has")


def printed(capfd):
    """All output but optik's own notice that it is compiling, which comes once per installation."""
    lines = "".join(capfd.readouterr()).splitlines()
    return [line for line in lines if not line.startswith("optik: compiling")]


def market_split(rows=6):
    """Cornuejols and Dawande's problem with slack: points are easy to find, the proof hopeless."""
    weights = np.random.default_rng(0).integers(0, 100, (rows, 10 * rows - 10))
    model = ok.Model()
    x = model.variable("x", weights.shape[1], binary=True)
    model.minimize(abs(weights @ x - weights.sum(axis=1) // 2).sum() + 1)
    return model


def dense_quadratic(size=60):
    rng = np.random.default_rng(1)
    model = ok.Model()
    x = model.variable("x", size, lower=0, upper=1)
    model.require("rows", rng.random((size // 2, size)) @ x <= size / 10)
    model.minimize(ok.sum_squares(rng.normal(size=(size, size)) @ x - 1))
    return model


@pytest.mark.parametrize("solver", every_solver())
def test_nothing_is_printed(solver, capfd):
    for _, model in fitting_models(solver):
        model.solve(solver, time_limit=30)
    assert not printed(capfd)


@pytest.mark.parametrize("solver", THIRD_PARTY + BRIDGES)
def test_verbose_shows_the_log_and_is_then_forgotten(solver, capfd):
    model = a_fitting_model(solver)
    assert model.solve(solver, verbose=True).status == "optimal"
    assert printed(capfd)
    assert model.solve(solver).status == "optimal"
    assert not printed(capfd)


@pytest.mark.parametrize("solver", every_solver())
def test_an_unknown_option_is_an_error_and_does_no_harm(solver):
    model = a_fitting_model(solver)
    with pytest.raises(ok.SolverError, match="no_such_option"):
        model.solve(solver, options={"no_such_option": 1})
    assert model.solve(solver).status == "optimal"


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("highs", {"presolve": "perhaps"}),
        ("highs", {"time_limit": [1]}),
        ("osqp", {"max_iter": "many"}),
        ("osqp", {"alpha": 5.0}),
        ("clarabel", {"max_iter": -1}),
        ("clarabel", {"direct_solve_method": "guess"}),
        ("scip", {"limits/gap": -1.0}),
        ("scip", {"limits/nodes": "many"}),
        ("ipopt", {"mu_strategy": "guess"}),
        ("ipopt", {"max_iter": "many"}),
    ],
)
def test_a_bad_value_is_an_error(solver, options, capfd):
    with pytest.raises(ok.SolverError, match=next(iter(options))):
        a_fitting_model(solver).solve(solver, options=options)
    assert not printed(capfd)


@pytest.mark.parametrize(
    ("solver", "option"),
    [
        ("highs", "qp_iteration_limit"),
        ("osqp", "max_iter"),
        ("clarabel", "max_iter"),
        ("ipopt", "max_iter"),
        ("cvxpy", "max_iter"),
    ],
)
def test_a_native_option_holds_for_one_solve(solver, option):
    require_solver(solver)
    model = dense_quadratic()
    assert model.solve(solver, options={option: 2}).status in ("feasible", "failed")
    assert model.solve(solver).status == "optimal"


@pytest.mark.parametrize("solver", every_solver())
def test_no_time_gives_an_honest_status_and_the_next_solve_has_time_again(solver):
    for case, model in fitting_models(solver):
        hurried = model.solve(solver, time_limit=0)
        if hurried.status == "optimal":
            assert hurried.objective == pytest.approx(case.objective)
        else:
            assert hurried.status in ("feasible", "failed", "locally_optimal"), case.name
        assert model.solve(solver).status in ("optimal", "locally_optimal"), case.name


@pytest.mark.parametrize("solver", [*THIRD_PARTY, "interior-point", "active-set"])
def test_no_time_stops_a_continuous_solve(solver):
    require_solver(solver)
    assert dense_quadratic().solve(solver, time_limit=0).status in ("feasible", "failed")


@pytest.mark.parametrize("solver", SEARCHERS)
def test_a_search_out_of_time_gives_its_best_point_and_bound(solver):
    require_solver(solver)
    for seconds in (0.3, 3, 30):  # A busy machine may need longer to find any point.
        solution = market_split().solve(solver, time_limit=seconds)
        if solution.status != "failed":
            break
    assert solution.status == "feasible"
    assert solution.bound is None or solution.bound < solution.objective


@pytest.mark.parametrize("solver", [*SEARCHERS, "cvxpy:SCIP", "pyomo:scip_direct"])
def test_a_loose_gap_ends_a_search_without_claiming_the_optimum(solver):
    require_solver(solver)
    model = market_split()
    model.minimize(model.objective + model.variable("base", lower=1000, upper=2000))
    solution = model.solve(solver, gap=0.5)
    assert solution.status == "feasible"
    assert 1e-6 < solution.gap <= 0.5


@pytest.mark.skipif(os.name != "posix", reason="a process can send itself Ctrl-C only on POSIX")
@pytest.mark.parametrize("solver", ["highs", "scip", "branch-and-bound", "pyomo"])
def test_ctrl_c_ends_a_search(solver, capfd):
    require_solver(solver)
    model = market_split()
    model.solve(solver, time_limit=0.01)
    # Were the signal missed, this search would run to its time limit and say so.
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        solution = model.solve(solver, time_limit=40)
    finally:
        timer.cancel()
    assert solution.status in ("feasible", "failed")
    assert "interrupted" in solution.message
    assert solution.seconds < 30
    assert not printed(capfd)
