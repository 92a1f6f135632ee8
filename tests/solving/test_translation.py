"""With a fault in the compiler, no solver's answer is called optimal or infeasible wrongly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optik as ok
from optik.certificates.translation import _random_point, mistranslation
from support.faults import FAULTS, faulty_compiler
from support.solvers import every_solver, require_solver, takes

pytestmark = pytest.mark.filterwarnings("ignore::optik.OptikWarning")


def linear():
    m = ok.Model()
    x = m.variable("x", 2, lower=0, upper=6)
    m.require("rows", np.array([[3, 2], [1, 0]]) @ x <= np.array([18, 4]))
    m.maximize(x @ np.array([3, 5]))
    return m, 36


def knapsack():
    m = ok.Model()
    take = m.variable("take", 3, binary=True)
    m.require("weight", take @ np.array([4, 5, 6]) <= 10)
    m.require("some", take.sum() >= 1)
    m.maximize(take @ np.array([5, 6, 8]))
    return m, 13


def projection():
    m = ok.Model()
    x = m.variable("x", 2, lower=0, upper=1.1)
    m.require("sum", x.sum() <= 2)
    m.minimize(ok.sum_squares(x - 3))
    return m, 8


def unconstrained():
    m = ok.Model()
    m.minimize(ok.sum_squares(np.array([1, 1]) * m.variable("x") - np.array([1, 3])))
    return m, 2


def concave():
    """Flip the cost, and the compiled problem is convex, with its optimum at a true maximum."""
    m = ok.Model()
    m.minimize(-(m.variable("x", lower=-1, upper=1) ** 2))
    return m, -1


def few_holdings():
    m = ok.Model()
    x = m.variable("x", 3, lower=0, upper=1)
    m.require("budget", x.sum() == 1)
    m.require("few", ok.count_nonzero(x) <= 2)
    m.require("lots", ok.zero_or_at_least(x, 0.3))
    m.minimize(ok.quad(x, np.diag([1.0, 4.0, 9.0])))
    return m, 0.7**2 + 4 * 0.3**2


MODELS = [linear, knapsack, projection, unconstrained, concave, few_holdings]
QUICK = ("highs", "clarabel", "cardinality", "branch-and-bound")


def solvers():
    names = [own if isinstance(own, str) else own.values[0] for own in every_solver()]
    return [pytest.param(n, marks=() if n in QUICK else pytest.mark.slow) for n in ["auto", *names]]


@pytest.mark.parametrize("solver", solvers())
@pytest.mark.parametrize("build", MODELS)
def test_no_solver_is_believed_about_a_model_that_was_compiled_wrongly(solver, build):
    require_solver(solver)
    for fault in FAULTS:
        with faulty_compiler(fault):
            model, optimum = build()
            if solver != "auto" and not takes(solver, model):
                continue
            solution = model.solve(solver, time_limit=10)
        assert solution.status not in ("infeasible", "unbounded"), fault
        if solution.status == "optimal":
            assert solution.objective == pytest.approx(optimum, rel=1e-6), fault


def test_the_message_blames_the_compiler_and_names_the_row():
    with faulty_compiler("one sign flipped"):
        solution = knapsack()[0].solve()
    assert (solution.status, solution.certificate.verdict) == ("inaccurate", "rejected")
    assert "optik compiled some wrongly" in solution.message


@pytest.mark.parametrize("fault", ["coefficients scaled", "costs scaled", "arguments scaled"])
def test_a_path_through_a_wrong_problem_has_failed(fault):
    with faulty_compiler(fault):
        m = ok.Model()
        x, t = m.variable("x", 2, lower=0), m.parameter("t", 0)
        m.require("budget", x.sum() == 1)
        m.minimize(ok.sum_squares(x) - t * x[0])
        path = m.trace(t, 0, 5)
    assert path.status == "failed" and "compiled" in path.message
    assert path.values(x, [1.0]).isna().all(axis=None)


def test_a_product_that_vanishes_at_the_random_point_raises_no_false_alarm():
    m = ok.Model()
    x = m.variable("x")
    m.minimize((x - _random_point(1)[0]) * (x - 1e7))
    assert mistranslation(m._instance()) is None


@given(st.integers(0, 2**31), st.sampled_from(list(FAULTS)))
def test_a_sound_compiler_passes_at_any_scale_and_a_faulty_one_never(seed, fault):
    def instance():
        generator, m = np.random.default_rng(seed), ok.Model()
        scales = 10.0 ** generator.integers(-9, 9, (3, 1))
        x = m.variable("x", 3, lower=-1, upper=generator.uniform(1, 2, 3))
        rows = scales * generator.normal(size=(3, 3)) @ (x + ok.log(x - 5))
        m.require("rows", rows <= scales[:, 0] * generator.normal(size=3))
        m.minimize(scales[0, 0] * (x[0] * x[1] + ok.sum_squares(x) + abs(x).max()) + 3)
        return m._instance()

    assert mistranslation(instance()) is None
    with faulty_compiler(fault):
        assert mistranslation(instance()) is not None
