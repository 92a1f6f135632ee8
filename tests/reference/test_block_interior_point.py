"""The block interior point on models that are not flows, against other solvers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import optik as ok
from optik.backends.reference.block_interior_point import BlockInteriorPoint
from optik.backends.reference.block_interior_point.structure import find_blocks
from optik.backends.reference.blocks import COUPLING
from optik.formulations import flow

NAME = "block-interior-point"
ROUTES = {
    "direct": {"route": "direct"},
    "cholesky": {"route": "cg"},
    "ainv": {"route": "cg", "preconditioner": "ainv"},
}
COSTS = {
    "linear": lambda x, c, shared: c @ x,
    "squares": lambda x, c, shared: ok.sum_squares(x - c) + ok.sum_squares(shared @ x),
    "quartic": lambda x, c, shared: ((x - c) ** 4).sum() + c @ x,
    "exp": lambda x, c, shared: ok.exp(x).sum() - 3 * c @ x,
    "log": lambda x, c, shared: c @ x - ok.log(x + 0.1).sum(),
    "root": lambda x, c, shared: c @ x + (x**1.5).sum(),
    "kinks": lambda x, c, shared: abs(x - 1).sum() + c @ x,
    "diagonal form": lambda x, c, shared: ok.quad(x, sparse.diags_array(1 + c**2)) + c @ x,
}


def divisions(seed, cost="linear", count=6, room=0.1):
    """Unequal divisions with rows of every sense, a dependent row, and three shared resources."""
    rng = np.random.default_rng(seed)
    blocks = [rng.normal(size=(rng.integers(2, 5), rng.integers(6, 9))) for _ in range(count)]
    blocks[0] = np.vstack([blocks[0][0] + blocks[0][1], blocks[0]])
    own = sparse.block_diag(blocks, format="csr")
    height, width = own.shape
    inside, shared = rng.uniform(0.5, 2, width), rng.random((3, width))
    slack = rng.choice([0.0, 0.5], (2, height)) * (np.arange(height) > 2)
    model = ok.Model()
    lower, upper = np.zeros(width), np.full(width, 4.0)
    lower[-1] = upper[-1] = inside[-1]
    x = model.variable("x", width, lower=lower, upper=upper)
    model.require("shared", shared @ x <= shared @ inside + room)
    model.require("own", ok.between(own @ inside - slack[0], own @ x, own @ inside + slack[1]))
    model.require("single", 2 * np.eye(width)[:2] @ x <= 2 * inside[:2] + 0.1)
    model.minimize(COSTS[cost](x, rng.normal(size=width), shared))
    return model


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from(list(COSTS)), st.sampled_from(list(ROUTES)))
def test_it_agrees_with_a_general_solver(seed, cost, route):
    model = divisions(seed, cost)
    found, expected = model.solve(NAME, options=ROUTES[route]), model.solve("clarabel")
    assert found.certificate.verdict == "optimality", found
    assert found.objective == pytest.approx(expected.objective, rel=1e-6, abs=1e-6)


def test_duals_of_shared_rows_and_of_rows_that_became_bounds():
    model = divisions(3, "squares")
    found, expected = model.solve(NAME), model.solve("clarabel")
    for name in "shared", "single":
        np.testing.assert_allclose(found.dual(name), expected.dual(name), atol=1e-6)


@pytest.mark.parametrize("cost", ["linear", "squares", "exp"])
def test_too_little_of_a_shared_resource_is_proved_infeasible(cost):
    solution = divisions(1, cost, room=-15).solve(NAME)
    assert (solution.status, solution.certificate.verdict) == ("infeasible", "infeasibility")


def test_dependent_rows_that_disagree_are_proved_infeasible():
    model = ok.Model()
    x = model.variable("x", 4, lower=0)
    model.require("rows", np.kron(np.eye(2), np.ones((2, 2))) @ x == np.array([1, 1, 1, 2]))
    model.minimize(x.sum())
    assert model.solve(NAME).certificate.verdict == "infeasibility"


def test_a_ray_is_proved_unbounded():
    model = divisions(2)
    model.minimize(model.objective - model.variable("free", lower=0))
    assert model.solve(NAME).certificate.verdict == "unboundedness"


def test_blocks_are_found_in_any_order_of_rows_and_columns():
    rng = np.random.default_rng(0)
    matrix = sparse.vstack([sparse.block_diag([np.ones((3, 4))] * 7), np.ones((2, 28))]).tocsr()
    rows = rng.permutation(23)
    blocks = find_blocks(sparse.csr_array(matrix[rows][:, rng.permutation(28)]).sorted_indices())
    assert blocks.sizes.tolist() == [3] * 7
    assert sorted(rows[blocks.of_row == COUPLING]) == [21, 22]


@pytest.mark.parametrize("commodities", [1, 2, 3, 5])
def test_totals_as_short_as_the_other_rows_are_still_told_apart(commodities):
    model = flow.Multicommodity(*flow.synthetic_grid(4, 6, commodities, 20)).model
    assert model.solve(NAME).objective == pytest.approx(model.solve("clarabel").objective)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda m, x: m.minimize(ok.norm(x) + x.sum()), "without norms or products"),
        (lambda m, x: m.require("ball", ok.sum_squares(x) <= 99), "only linear constraints"),
        (lambda m, x: m.minimize(ok.exp(x**2).sum()), "no nonlinear function of another"),
        (lambda m, x: m.variable("whole", integer=True), "no integer variables"),
    ],
)
def test_it_says_why_a_model_does_not_fit(change, reason):
    model = divisions(0)
    change(model, model["x"])
    with pytest.raises(ok.UnsupportedError, match=reason):
        model.solve(NAME)


def test_a_model_without_blocks_is_refused():
    model = ok.Model()
    x = model.variable("x", 8, lower=0)
    model.require("rows", np.random.default_rng(0).random((5, 8)) @ x >= 1)
    model.minimize(x.sum())
    with pytest.raises(ok.UnsupportedError, match="found no such blocks"):
        model.solve(NAME)


def test_auto_takes_it_only_at_size():
    def rank(*grid):
        model = flow.Multicommodity(*flow.synthetic_grid(*grid)).model
        return BlockInteriorPoint().rank(model._instance().problem)

    assert rank(14, 16, 100, 21) < 10
    assert rank(6, 10, 20, 10) is None
    assert rank(80, 80, 2, 10) is None


@pytest.mark.slow
@pytest.mark.parametrize("route", ROUTES)
def test_threads_do_not_change_the_answer(route):
    model = flow.Multicommodity(*flow.synthetic_grid(4, 4, 6, 20)).model
    one, three = (model.solve(NAME, options={**ROUTES[route], "threads": n}) for n in (1, 3))
    assert one.status == three.status == "optimal"
    np.testing.assert_allclose(one["flow"], three["flow"], atol=1e-5)


@pytest.mark.slow
def test_too_many_arcs_for_a_dense_complement_take_conjugate_gradients():
    solution = flow.Multicommodity(*flow.synthetic_grid(52, 52, 12, 8)).model.solve()
    assert (solution.solver, solution.certificate.verdict) == (NAME, "optimality")
    assert solution.history["cg_steps"].mean() > 10


def test_limits_and_unknown_options():
    model = divisions(0)
    assert "iteration limit" in model.solve(NAME, options={"iteration_limit": 1}).message
    assert "time limit" in model.solve(NAME, time_limit=0).message
    with pytest.raises(ok.SolverError, match="'route'"):
        model.solve(NAME, options={"route": "scenic"})


@pytest.mark.slow
def test_a_large_network_far_short_of_capacity_is_proved_infeasible():
    solution = flow.Multicommodity(*flow.synthetic_grid(14, 16, 300, 30)).model.solve()
    assert (solution.solver, solution.certificate.verdict) == (NAME, "infeasibility")
