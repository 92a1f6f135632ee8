"""What is particular to one backend, and the order in which `auto` tries them."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import optik as ok
from optik.backend import Answer, Claim, Settings, SmoothProblem
from optik.backends.common import waiting
from optik.backends.common.silence import silenced
from optik.interrupts import Interruptible, interrupted
from optik.solving.runner import Runner
from support.known_problems import CASES
from support.problem_building import Units
from support.solvers import require_solver

BY_NAME = {case.name: case for case in CASES}


def model_of(name):
    return BY_NAME[name].built(Units()).model


def raw_answer(solver, name):
    require_solver(solver)
    runner = Runner(solver)
    problem = runner.lower(model_of(name)._instance().problem).problem
    runner.prepare()
    return problem, runner.backend.solve(problem, Settings())


@pytest.mark.parametrize(
    ("name", "solver"),
    [
        ("product_mix", "highs"),
        ("absolute_values", "highs"),
        ("knapsack", "highs"),
        ("hock_schittkowski_35", "clarabel"),
        ("exponential_constraint", "clarabel"),
        ("whole_number_utility", "scip"),
        ("deeper_of_two_ends", "scip"),
    ],
)
def test_the_first_choice_of_auto(name, solver):
    assert model_of(name).solve().solver == solver


def test_auto_takes_osqp_for_a_dense_quadratic_and_ipopt_for_a_nonconvex_one():
    require_solver("ipopt")
    root, model = np.random.default_rng(0).normal(size=(80, 80)), ok.Model()
    x = model.variable("x", 80, lower=0)
    model.require("budget", x.sum() == 1)
    model.minimize(ok.quad(x, root @ root.T))
    assert model.solve().solver == "osqp"
    model.minimize(ok.quad(x, root + root.T))
    assert model.solve().solver == "ipopt"


@pytest.mark.parametrize("solver", ["highs", "osqp", "clarabel"])
def test_the_solvers_own_proof_of_infeasibility(solver):
    problem, answer = raw_answer(solver, "contradictory_rows")
    duals = answer.row_duals / np.abs(answer.row_duals).max()
    # With x >= 0 the rows add up to: something not positive is at least something positive.
    assert (duals @ problem.matrix <= 1e-6).all()
    assert duals @ np.where(duals > 0, problem.row_lower, problem.row_upper) > 0.1


@pytest.mark.parametrize("solver", ["highs", "osqp", "clarabel", "scip"])
def test_the_solvers_own_ray(solver):
    _, answer = raw_answer(solver, "open_corridor")
    np.testing.assert_allclose(answer.ray / np.abs(answer.ray).max(), [1, 1], atol=1e-5)


def test_the_derivatives_given_to_ipopt_match_those_of_casadi():
    casadi = pytest.importorskip("casadi")
    from optik.backends.ipopt_graph import Graph, parameters

    model = ok.Model()
    x = model.variable("x", 3, lower=0.1)
    model.require("nested", ok.log(1 + ok.exp(x) * x[0]) <= ok.sqrt(x.sum()))
    model.require("length", ok.norm(x**1.5 - 1) + ok.quad(x - 2, np.eye(3) + 1) <= 9)
    model.minimize(ok.sum_squares(x) + x[0] / x[1])
    problem = Runner("ipopt").lower(model._instance().problem).problem
    functions, ours = Graph(problem, SmoothProblem(problem).decisions).functions()
    symbols, numbers = casadi.MX.sym("x", 3), parameters(problem)
    objective, rows = functions(symbols, numbers)
    point, duals = [0.7, 1.3, 2.1], np.array([0.5, -1.0, 2.0, 0.3])
    lagrangian = casadi.hessian(0.4 * objective + casadi.dot(duals, rows), symbols)[0]
    automatic = [casadi.gradient(objective, symbols), casadi.jacobian(rows, symbols), lagrangian]
    gradient, jacobian, hessian = casadi.Function("automatic", [symbols], automatic)(point)
    np.testing.assert_allclose(ours["grad_f"](point, numbers)[1].full(), gradient.full())
    np.testing.assert_allclose(ours["jac_g"](point, numbers)[1].full(), jacobian.full())
    found = ours["hess_lag"](point, numbers, 0.4, duals).full()
    np.testing.assert_allclose(found, np.triu(hessian.full()))


@pytest.mark.parametrize("start", [-1.0, 1.0])
def test_ipopt_starts_where_it_is_told(start):
    require_solver("ipopt")
    model = ok.Model()
    x = model.variable("x", start=start)
    model.minimize(x**4 - 8 * x**2)
    assert model.solve("ipopt")[x] == pytest.approx(2 * start)


@pytest.mark.parametrize("solver", ["cvxpy:NO_SUCH", "pyomo:no_such"])
def test_a_bridge_names_the_solver_that_it_lacks(solver, capfd):
    require_solver(solver.partition(":")[0])
    with pytest.raises(ok.SolverError, match=solver.partition(":")[2]):
        model_of("product_mix").solve(solver)
    assert capfd.readouterr() == ("", "")


def test_declaring_the_backends_loads_no_solver():
    script = (
        "import sys; from optik.solving import registry; registry.available(); "
        "print({'highspy', 'osqp', 'clarabel', 'pyscipopt', 'casadi', 'cvxpy', 'pyomo', 'numba'}"
        " & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_silence_nests_and_ends_on_an_error(capfd):
    with pytest.raises(KeyError), silenced():
        with silenced():
            os.write(1, b"inner")
        os.write(2, b"outer")
        print("python")
        raise KeyError
    os.write(1, b"after")
    assert capfd.readouterr() == ("after", "")


def test_a_solver_that_ignores_its_limit_is_left_behind(monkeypatch):
    monkeypatch.setattr(waiting, "GRACE_SECONDS", 0.0)
    release = threading.Event()
    answer = waiting.waited_for(release.wait, Settings(deadline=0.0))
    release.set()
    assert answer.claim is Claim.LIMIT


def test_solves_share_one_thread_since_scip_crashes_in_the_sixty_fourth():
    threads = [waiting.waited_for(threading.current_thread, Settings()) for _ in range(100)]
    assert len(set(threads)) <= 2  # Work that another test left behind may end meanwhile.
    assert threading.current_thread() not in threads
    with pytest.raises(ZeroDivisionError):
        waiting.waited_for(lambda: 1 / 0, Settings())


def test_ctrl_c_breaks_off_work_and_is_remembered():
    def work():
        signal.raise_signal(signal.SIGINT)
        return Answer(Claim.OPTIMAL)

    with Interruptible():
        assert waiting.until_interrupted(work).claim is Claim.LIMIT
        assert interrupted()
