"""Functions that optik has never seen: every backend solves them rightly or refuses them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, special

import optik as ok
from optik.backends.clarabel import Clarabel
from optik.extend import Curvature, Elementwise, Feature, Function, apply, register
from support.solvers import every_solver, require_solver


@dataclass(frozen=True)
class Softplus(Elementwise):
    name = "softplus"

    def value(self, argument, groups):
        return np.logaddexp(0.0, argument)

    def slopes(self, argument, groups):
        return special.expit(argument)

    def second(self, argument):
        return special.expit(argument) * special.expit(-argument)

    def curvature(self, low, high):
        return Curvature(convex=True, increasing=True)


class SoftplusWithFormula(Softplus):
    def formula(self, members, library):
        return library.log(1 + library.exp(members[0]))


class SoftplusWithCones(Softplus):
    def conic(self, epigraph):
        """exp(u - z) + exp(-z) <= 1."""
        result, share, one = epigraph.result(), epigraph.spare(), epigraph.constant()
        epigraph.cone("exponential", epigraph.argument() - result, one, share)
        epigraph.cone("exponential", -result, one, one - share)


@dataclass(frozen=True)
class LogSumExp(Function):
    name = "log_sum_exp"

    def value(self, argument, groups):
        top = groups.max(argument)
        return top + np.log(groups.sum(np.exp(argument - groups.spread(top))))

    def slopes(self, argument, groups):
        return np.exp(argument - groups.spread(self.value(argument, groups)))

    def hessian(self, argument, groups, weights):
        shares = self.slopes(argument, groups)
        rows = sparse.csr_array((shares, np.arange(len(shares)), groups.starts))
        outer = rows.T @ sparse.diags_array(weights) @ rows
        return sparse.csr_array(sparse.diags_array(groups.spread(weights) * shares) - outer)

    def curvature(self, low, high):
        return Curvature(convex=True, increasing=True)


class LogSumExpWithFormula(LogSumExp):
    def formula(self, members, library):
        return library.log(library.total([library.exp(member) for member in members]))


SHARES = np.array([0.2, 0.7])
ENTROPY = float((special.entr(SHARES) + special.entr(1 - SHARES)).sum())


def softened(function, x):
    """log(1 + exp(x)) for each element, by either function."""
    return apply(function, x) if function.arity == 1 else apply(function, x, 0.0)


def in_objective(model, function):
    """The conjugate of softplus is minus the entropy of a coin."""
    x = model.variable("x", 2)
    model.minimize(softened(function, x).sum() - SHARES @ x)
    return special.logit(SHARES), ENTROPY


def in_constraint(model, function):
    """The same point, where the multiplier of the constraint is one."""
    x, best = model.variable("x", 2, lower=-5, upper=5), special.logit(SHARES)
    model.require("cap", softened(function, x).sum() <= -np.log(1 - SHARES).sum())
    model.maximize(SHARES @ x)
    return best, SHARES @ best


def in_residual(model, function):
    """Each softplus is fitted to two observations, and meets their mean."""
    x = model.variable("x", 2, start=0.0)
    model.minimize(sum(ok.sum_squares(softened(function, x) - SHARES - off) for off in (0, 1)))
    return np.log(np.expm1(SHARES + 0.5)), 1.0


SLOW = pytest.mark.slow
USES = {in_objective, in_constraint, in_residual}
FUNCTIONS = [Softplus, SoftplusWithFormula, SoftplusWithCones, LogSumExp, LogSumExpWithFormula]
# What each backend must take: the uses, and what it needs of the function. None is nothing more.
MUST_TAKE = {
    **dict.fromkeys(["auto", "grg", "slp"], (USES, None)),
    **dict.fromkeys(
        ["descent", "frank-wolfe", "projected-gradient"], (USES - {in_constraint}, None)
    ),
    "levenberg-marquardt": ({in_residual}, None),
    **dict.fromkeys(["ipopt", "scip", "pyomo", "pyomo:scip_direct"], (USES, "formula")),
    **dict.fromkeys(
        ["clarabel", "cvxpy", "cvxpy:CLARABEL", "cvxpy:SCS"], (USES - {in_residual}, "conic")
    ),
}


@pytest.mark.parametrize(
    "use", [in_objective, *(pytest.param(own, marks=SLOW) for own in (in_constraint, in_residual))]
)
@pytest.mark.parametrize("solver", ["auto", *every_solver()])
def test_a_new_function_is_solved_or_refused(solver, use):
    require_solver(solver)
    uses, needed = MUST_TAKE.get(solver, ((), None))
    for kind in FUNCTIONS:
        model = ok.Model()
        point, objective = use(model, kind())
        try:
            solution = model.solve(solver, time_limit=20)
        except ok.UnsupportedError as error:
            if use in uses:
                assert needed is not None and needed not in vars(kind), error
                assert kind.name in str(error) and needed in str(error)
            continue
        assert solution.status in ("optimal", "locally_optimal"), (kind, solution.message)
        assert solution.objective == pytest.approx(objective, rel=1e-6), kind
        np.testing.assert_allclose(solution["x"], point, atol=2e-3, err_msg=kind.__name__)


@pytest.mark.parametrize("solver", ["ipopt", "slp", "descent"])
def test_a_new_reduction_over_groups_of_different_sizes(solver):
    require_solver(solver)
    index = pd.MultiIndex.from_arrays([list("aabbbcc"), list("xyxyzxz")], names=["group", "member"])
    model = ok.Model()
    x = model.variable("x", index)
    model.minimize(apply(LogSumExpWithFormula(), x, over="member").sum() + ok.sum_squares(x) / 2)
    # By symmetry the n members of a group are equal, and each has the slope 1 / n + x.
    np.testing.assert_allclose(model.solve(solver)[x], -1 / np.array([2, 2, 3, 3, 3, 2, 2]), 1e-6)


def test_ipopt_refuses_a_formula_too_wide_to_differentiate():
    require_solver("ipopt")
    model = ok.Model()
    model.minimize(apply(LogSumExpWithFormula(), model.variable("x", 5000, lower=0)))
    with pytest.raises(ok.UnsupportedError, match=r"log_sum_exp of \d+ arguments at most"):
        model.solve("ipopt")


class SecondOrderOnly(Clarabel):
    features = Feature.SECOND_ORDER_CONE


@pytest.mark.parametrize("solver", ["second-order", pytest.param("cvxpy:SCIP", marks=SLOW)])
def test_second_order_cones_alone_take_a_norm_and_refuse_the_rest_by_name(solver):
    register("second-order", SecondOrderOnly)
    try:
        require_solver(solver)
        model = ok.Model()
        x = model.variable("x", 2, lower=[3, 4])
        model.minimize(ok.norm(x))
        assert model.solve(solver).objective == pytest.approx(5)
        model.minimize(ok.norm(x) + ok.exp(x).sum())
        with pytest.raises(
            ok.UnsupportedError, match=r"no exponential cones, which 'exp\(x\)' needs"
        ):
            model.solve(solver)
        model.minimize((x**1.5).sum())
        with pytest.raises(ok.UnsupportedError, match=r"no power cones, which .*1\.5' needs"):
            model.solve(solver)
    finally:
        register("second-order", None)
