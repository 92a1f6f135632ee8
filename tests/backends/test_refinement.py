"""The refinement turns rough answers into exact ones, and never vouches for a wrong one."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from optik.backend import Answer, Claim, Problem, Settings
from optik.backends.common.kkt import solve_kkt
from optik.backends.common.refinement import refined
from optik.extend import AffineMap, Cones, Groups


def planted(rng, width):
    """A strictly convex QP, with the point and the duals that it was built around."""
    height = width // 3
    matrix = sparse.csr_array(
        sparse.random_array((height, width), density=min(4 / width, 1), rng=rng)
        + sparse.eye_array(height, width) * 3
    )
    hessian = sparse.diags_array(rng.uniform(1, 3, width), format="csr")
    held = (np.arange(width) >= height) & (rng.random(width) < 0.4)
    point = np.where(held, 0.0, rng.uniform(1, 2, width))
    duals = rng.uniform(1, 2, height) * (rng.random(height) < 0.6)
    problem = Problem(
        cost=duals @ matrix + held * rng.uniform(1, 2, width) - hessian @ point,
        lower=np.zeros(width),
        upper=np.full(width, np.inf),
        integer=np.zeros(width, dtype=bool),
        matrix=matrix,
        row_lower=matrix @ point - (duals == 0),
        row_upper=np.full(height, np.inf),
        hessian=hessian,
    )
    return problem, point, duals


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from([3, 12, 900]), st.booleans())
def test_a_few_digits_become_twelve(seed, width, with_duals):
    rng = np.random.default_rng(seed)
    problem, point, duals = planted(rng, width)
    # Without duals only the slack shows what binds, as in the answers of SCIP, good to 1e-8.
    noise = 1e-3 if with_duals else 1e-7
    rough = Answer(Claim.LIMIT, point + rng.normal(scale=noise, size=width))
    if with_duals:
        rough.row_duals = duals + rng.normal(scale=1e-3, size=len(duals))
    exact = refined(problem, rough, Settings())
    assert exact.claim is Claim.OPTIMAL
    np.testing.assert_allclose(exact.values, point, atol=1e-12, rtol=0)
    np.testing.assert_allclose(exact.row_duals, duals, atol=1e-11, rtol=0)


def test_a_wild_guess_mostly_gives_the_optimum_and_else_nothing():
    given_up = 0
    for seed in range(70):
        rng = np.random.default_rng(seed)
        problem, point, duals = planted(rng, 12)
        wild = Answer(Claim.OPTIMAL, rng.normal(size=12), row_duals=rng.normal(size=len(duals)))
        exact = refined(problem, wild, Settings())
        given_up += exact is None
        if exact is not None:
            np.testing.assert_allclose(exact.values, point, atol=1e-9, rtol=0)
    # Some guesses must lead nowhere, or the refusal to vouch for them would go untested.
    assert 0 < given_up <= 10


@pytest.mark.parametrize("kind", ["second_order", "semidefinite"])
def test_only_a_known_kind_of_cone_is_refined(kind):
    """The least t with t >= |(3, 4)|."""
    argument = AffineMap(sparse.csr_array(np.eye(3, 1)), np.array([0.0, 3.0, 4.0]))
    one, none, cones = np.ones(1), np.empty(0), (Cones(kind, argument, Groups(1, 3)),)
    problem = Problem(one, 0 * one, 9 * one, one < 0, sparse.csr_array((0, 1)), none, none)
    exact = refined(problem.changed(cones=cones), Answer(Claim.LIMIT, one * 5.000001), Settings())
    if kind == "semidefinite":
        assert exact is None
    else:
        np.testing.assert_allclose(exact.values, [5], rtol=1e-14)
        np.testing.assert_allclose(exact.cone_duals[0], [1, -0.6, -0.8], rtol=1e-14)


def test_an_infeasible_problem_is_not_refined():
    problem, point, duals = planted(np.random.default_rng(0), 12)
    impossible = problem.changed(upper=np.full(12, 1e-3), row_lower=np.ones(len(duals)))
    assert refined(impossible, Answer(Claim.OPTIMAL, point, row_duals=duals), Settings()) is None


def test_a_far_point_of_a_flat_valley_gives_the_ray():
    valley = Problem(
        cost=np.array([-1.0, 0.0]),
        lower=np.zeros(2),
        upper=np.full(2, np.inf),
        integer=np.zeros(2, dtype=bool),
        matrix=sparse.csr_array((0, 2)),
        row_lower=np.empty(0),
        row_upper=np.empty(0),
        hessian=sparse.csr_array([[2.0, -2.0], [-2.0, 2.0]]),
    )
    far = Answer(Claim.OPTIMAL, np.array([5e6 + 0.25, 5e6]), row_duals=np.empty(0))
    found = refined(valley, far, Settings())
    assert found.claim is Claim.UNBOUNDED
    np.testing.assert_allclose(found.ray, [1, 1])


@pytest.mark.parametrize(("second_side", "consistent"), [(2.0, True), (3.0, False)])
def test_dependent_rows_are_solved_only_if_they_agree(second_side, consistent):
    rows, sides = np.array([[1.0, 1.0], [2.0, 2.0]]), np.array([1.0, second_side])
    step, solved = solve_kkt(np.eye(2), rows, np.zeros(2), sides)
    assert solved == consistent
    assert np.allclose(rows @ step[:2], sides) == consistent
