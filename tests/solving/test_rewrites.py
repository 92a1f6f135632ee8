"""Each rewrite alone: what it makes, and the values and duals that come back through it.

SciPy solves the rewritten LPs and QPs, Clarabel the cones, and every expected figure is by hand.
"""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import optik as ok
from optik.compiling.gathering import with_convexity
from optik.extend import Answer, Claim, Feature, Obstacle, Settings
from optik.lowering import scaling
from optik.lowering.cardinality import cardinality_to_binaries
from optik.lowering.chain import Lowered
from optik.lowering.cones import terms_to_cones
from optik.lowering.context import Context
from optik.lowering.domains import guard_domains
from optik.lowering.kinks import kinks_to_rows
from optik.lowering.pruning import without_columns, without_unused_terms
from optik.lowering.quadratic import fold_objective, square_objective
from optik.problem.memo import Memo
from optik.solving import registry


def rewritten(model, rewrite, features=Feature.CONES):
    problem = model._instance().problem
    context = Context(problem, features, Memo(), None)
    return Lowered(problem, rewrite(problem, context), context.lifts)


def there_and_back(lowered):
    """A backend's raw answer to the rewritten problem, with no other rewrite on the way."""
    problem = lowered.problem
    assert not problem.terms
    if not problem.has_integers:
        backend = registry.create("clarabel")
        return lowered.lift(backend.solve(problem, Settings(tolerance=1e-11)))
    rows = LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper)
    bounds = Bounds(problem.lower, problem.upper)
    found = milp(problem.cost, constraints=rows, integrality=problem.integer, bounds=bounds)
    return lowered.lift(Answer(Claim.OPTIMAL, found.x, problem.objective(found.x)))


def with_terms_dropped(rewrite):
    """A rewrite that leaves its terms unused, with their columns held at zero."""

    def apply(problem, context):
        problem = rewrite(problem, context)
        assert not problem.cost[problem.defined].any()
        lower, upper = (
            np.where(problem.defined, 0.0, own) for own in (problem.lower, problem.upper)
        )
        return problem.changed(terms=(), lower=lower, upper=upper)

    return apply


def close(expected):
    return pytest.approx(expected, rel=1e-5, abs=1e-6)


def test_abs_becomes_two_rows_and_gives_back_its_slope_at_the_kink():
    m = ok.Model()
    x = m.variable("x", 2)
    m.require("total", x.sum() == 5)
    m.minimize(abs(x - 1) @ np.array([1, 4]))
    lowered = rewritten(m, kinks_to_rows)
    answer = there_and_back(lowered)
    assert lowered.problem.row_count == 1 + 4
    assert (answer.values[:2], answer.objective, answer.row_duals) == (
        close([4, 1]),
        close(3),
        close([1]),
    )
    assert answer.slopes == close([1, 0.25])


def test_max_becomes_a_row_for_each_member_and_gives_back_their_shares():
    m = ok.Model()
    x = m.variable("x", 2)
    m.require("total", x.sum() == 4)
    m.minimize((x * np.array([1, 3])).max())
    answer = there_and_back(rewritten(m, kinks_to_rows))
    assert (answer.values, answer.row_duals) == (close([3, 1, 3]), close([0.75]))
    assert answer.slopes == close([0.75, 0.25])


def test_a_kink_that_is_pushed_up_takes_binaries():
    m = ok.Model()
    m.maximize(abs(m.variable("x", lower=-3, upper=2)))
    lowered = rewritten(m, kinks_to_rows, Feature.INTEGER)
    assert lowered.problem.integer.sum() == 2 and lowered.problem.convex
    assert there_and_back(lowered).values == close([-3, 3])


def test_a_count_and_a_least_value_share_their_binaries():
    m = ok.Model()
    x = m.variable("x", 3, lower=0, upper=4)
    m.require("total", x.sum() == 5)
    m.require("few", ok.count_nonzero(x) <= 2)
    m.require("lots", ok.zero_or_at_least(x, 2))
    m.minimize(x @ np.array([1, 2, 3]))
    lowered = rewritten(m, cardinality_to_binaries)
    assert lowered.problem.integer.sum() == 3 and lowered.problem.semicontinuous is None
    assert there_and_back(lowered).values == close([3, 2, 0, 1, 1, 0])


def test_squares_and_products_fold_into_a_hessian():
    m = ok.Model()
    x = m.variable("x", 2)
    m.require("total", x.sum() == 6)
    m.minimize(((x - 1) ** 2) @ np.array([1, 3]))
    lowered = rewritten(m, with_terms_dropped(fold_objective))
    answer = there_and_back(lowered)
    assert lowered.problem.hessian.toarray()[:2, :2].tolist() == [[2, 0], [0, 6]]
    assert (answer.values[:2], answer.objective, answer.row_duals) == (
        close([4, 2]),
        close(12),
        close([6]),
    )


def test_a_wide_square_gets_a_column_of_its_own():
    m = ok.Model()
    x = m.variable("x", 200, lower=0)
    m.require("first", x[0] >= 2)
    m.minimize((x.sum() + 1) ** 2)
    lowered = rewritten(m, with_terms_dropped(fold_objective))
    answer = there_and_back(lowered)
    assert lowered.problem.hessian.nnz == 1
    assert (answer.values[:200].sum(), answer.objective, answer.row_duals) == (
        close(2),
        close(9),
        close([6]),
    )


def test_a_lone_norm_is_squared_and_its_duals_are_scaled_back():
    m = ok.Model()
    x = m.variable("x", 2)
    m.require("line", x @ np.array([3, 4]) == 25)
    m.minimize(2 * ok.norm(x) + 1)
    lowered = rewritten(m, square_objective)
    assert lowered.problem.objective(lowered.problem.completed([3, 4, 0, 0, 0])) == 25
    # min x'x on this line is at (3, 4), where the dual is 2 b / 25 = 2.
    answer = lowered.lift(
        Answer(Claim.OPTIMAL, np.array([3.0, 4, 5, 9, 16]), 25.0, np.array([2.0]))
    )
    assert (answer.values[:2], answer.objective, answer.row_duals) == (
        close([3, 4]),
        close(11),
        close([0.4]),
    )
    assert answer.slopes == close([0.6, 0.8])


@pytest.mark.parametrize(
    ("function", "kinds", "value", "slope"),
    [
        (lambda u: u**2, ["second_order"], 16, 8),
        (lambda u: u**4, ["second_order"] * 2, 256, 256),
        (lambda u: u**1.5, ["power"], 8, 3),
        (lambda u: u**-1, ["power"], 0.25, -1 / 16),
        (lambda u: -ok.sqrt(u), ["power"], -2, -0.25),
        (ok.exp, ["exponential"], np.exp(4), np.exp(4)),
        (lambda u: -ok.log(u), ["exponential"], -np.log(4), -0.25),
        (lambda u: ok.norm(ok.stack([u, 3])), ["second_order"], 5, 0.8),
        (lambda u: ok.quad(ok.stack([u, 1]), np.array([[2, 1], [1, 3]])), ["second_order"], 43, 18),
        (lambda u: -ok.quad(ok.stack([u, 1]), -np.eye(2)), ["second_order"], 17, 8),
    ],
)
def test_each_function_becomes_its_cones(function, kinds, value, slope):
    m = ok.Model()
    u = m.variable("u", lower=0)
    m.require("held", u == 4)
    m.minimize(function(u))
    lowered = rewritten(m, terms_to_cones)
    answer = there_and_back(lowered)
    assert [cones.kind for cones in lowered.problem.cones] == kinds
    assert (answer.objective, answer.row_duals) == (close(value), pytest.approx([slope], rel=1e-4))
    assert answer.slopes[0] * lowered.original.cost[1] == pytest.approx(slope, rel=1e-4)


def test_a_cone_that_the_backend_lacks_is_an_obstacle_that_changes_nothing():
    m = ok.Model()
    x = m.variable("x", 2)
    m.minimize(ok.norm(x) + ok.exp(x).sum())
    problem = m._instance().problem
    context = Context(problem, Feature.SECOND_ORDER_CONE, Memo(), None)
    with pytest.raises(Obstacle, match="no exponential cones") as caught:
        terms_to_cones(problem, context)
    assert "'exp(x)'" in m._instance().described(caught.value)
    assert context.lifts == context.units == []


def test_a_domain_gets_a_row_only_where_nothing_else_keeps_to_it():
    m = ok.Model()
    x = m.variable("x", 2, lower=np.array([-5, 1]))
    m.require("total", x.sum() <= 9)
    m.minimize(((x - 1) ** 1.5).sum() - ok.log(x).sum())
    lowered = rewritten(m, guard_domains)
    problem = lowered.problem
    assert problem.matrix.toarray()[1:, :2].tolist() == [[1, 0]]
    assert (problem.row_lower[1], problem.row_upper[1]) == (1, np.inf)
    answer = lowered.lift(Answer(Claim.OPTIMAL, np.arange(6.0), row_duals=np.array([-2.0, 7.0])))
    assert (answer.values.tolist(), answer.row_duals.tolist()) == ([0, 1, 2, 3, 4, 5], [-2])


def test_unused_terms_lose_their_columns_and_get_them_back():
    m = ok.Model()
    x = m.variable("x", 2)
    m.require("floor", x >= np.array([1, 2]))
    m.minimize(x @ np.array([3, 4]) + 0 * ok.exp(x).sum())
    lowered = rewritten(
        m, lambda p, context: without_columns(*without_unused_terms(p, context), context)
    )
    answer = there_and_back(lowered)
    assert lowered.problem.column_count == 2
    assert (answer.values, answer.row_duals) == (close([1, 2, 0, 0]), close([3, 4]))


@pytest.mark.parametrize(
    ("rewrite", "value", "coefficient", "cost", "part"),
    [
        (scaling.scale_columns, 3e6, 1.0, 1.0, "row_lower / matrix"),
        (scaling.scale_rows, 3.0, 1e-5, 1.0, "matrix"),
        (scaling.scale_objective, 3.0, 1.0, 1e7, "cost"),
    ],
)
def test_a_scaling_brings_its_part_near_one_and_changes_no_digit(
    rewrite, value, coefficient, cost, part
):
    m = ok.Model()
    x = m.variable("x")
    m.require("floor", coefficient * x >= coefficient * value)
    m.minimize(cost * x + 7)
    lowered = rewritten(m, rewrite)
    problem = lowered.problem
    (entry,), (side,), (price,) = problem.matrix.data, problem.row_lower, problem.cost
    assert 0.25 <= {"row_lower / matrix": side / entry, "matrix": entry, "cost": price}[part] <= 4
    point = np.array([side / entry])
    answer = lowered.lift(
        Answer(Claim.OPTIMAL, point, problem.objective(point), np.array([price / entry]))
    )
    found = answer.values[0], answer.objective, answer.row_duals[0]
    assert found == pytest.approx((value, cost * value + 7, cost / coefficient), rel=1e-15)


def test_the_constant_leaves_the_objective_and_returns_to_it_and_to_the_bound():
    m = ok.Model()
    m.minimize(m.variable("x", lower=2) + 1e9)
    lowered = rewritten(m, scaling.without_offset)
    answer = lowered.lift(Answer(Claim.LIMIT, np.array([3.0]), 3.0, bound=2.0))
    assert (lowered.problem.offset, answer.objective, answer.bound) == (0, 1e9 + 3, 1e9 + 2)


def test_products_that_make_a_convex_quadratic_are_gathered_into_one_form():
    m = ok.Model()
    x, y = m.variable("x"), m.variable("y")
    m.minimize(x * x + (x + 1) * y + y * y)
    problem = with_convexity(m._instance().problem, Memo())
    form = problem.terms[-1].function.matrix.entries
    assert problem.convex and sparse.csr_array(form).toarray().tolist() == [[1, 0.5], [0.5, 1]]
    point = problem.completed(np.pad([2.0, 3.0], (0, problem.column_count - 2)))
    assert problem.objective(point) == 4 + 9 + 9


@pytest.mark.parametrize("solver", ["simplex", "highs", "clarabel"])
def test_squares_that_cancel_leave_a_linear_model(solver):
    m = ok.Model()
    x, y = m.variable("x"), m.variable("y", lower=0)
    nearer = m.require("nearer", (x - 5) ** 2 <= (x + 1) ** 2)  # 24 <= 12 x.
    m.minimize((x - 1) ** 2 - (x - 3) ** 2 + (y - 1) * y - y**2 + 2 * y)  # 4 x - 8 + y.
    solution = m.solve(solver)
    assert solution.certificate.verdict == "optimality"
    assert [solution[x], solution[y], solution.dual(nearer)] == pytest.approx([2, 0, -1 / 3])


def test_a_backends_own_rewrites_are_undone_last_first():
    def doubled(problem):
        def lift(answer):
            answer.values = answer.values / 2

        return problem.changed(lower=2 * problem.lower, cost=problem.cost / 2), lift

    def shifted(problem):
        def lift(answer):
            answer.values = answer.values + 1

        return problem.changed(lower=problem.lower - 1, offset=problem.cost.sum()), lift

    m = ok.Model()
    m.minimize(m.variable("x", lower=3))
    answer = there_and_back(rewritten(m, lambda problem, _: problem).rewritten([doubled, shifted]))
    assert (answer.values, answer.objective) == (close([3]), close(3))
