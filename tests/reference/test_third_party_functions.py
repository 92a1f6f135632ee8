"""Our algorithms solve a function that they have never heard of, or say that they cannot."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse

import optik as ok
from optik.extend import Curvature, Elementwise, Function, apply

INTERIOR = ["interior-point", "block-interior-point"]
PIVOTING = ["simplex", "dual-simplex", "active-set", "lemke", "branch-and-bound"]
SPECIAL = ["cardinality", "dantzig-wolfe", "network-flow"]


@dataclass(frozen=True)
class Cosh(Elementwise):
    name, transcendental = "cosh", True

    def value(self, argument, groups):
        return np.cosh(argument)

    def slopes(self, argument, groups):
        return np.sinh(argument)

    def second(self, argument):
        return np.cosh(argument)

    def curvature(self, low, high):
        return Curvature(convex=True)


@dataclass(frozen=True)
class InverseSquare(Elementwise):
    """Convex on each side of its pole."""

    name = "inverse_square"

    def value(self, argument, groups):
        return argument**-2.0

    def slopes(self, argument, groups):
        return -2 * argument**-3.0

    def second(self, argument):
        return 6 * argument**-4.0

    def curvature(self, low, high):
        return Curvature(convex=(low >= 0) | (high <= 0))


@dataclass(frozen=True)
class HalfSquare(Elementwise):
    name, quadratic = "half_square", True

    def value(self, argument, groups):
        return argument**2 / 2

    def slopes(self, argument, groups):
        return argument

    def second(self, argument):
        return np.ones(len(argument))

    def curvature(self, low, high):
        return Curvature(convex=True)


@dataclass(frozen=True)
class SumOfCosh(Function):
    name = "sum_of_cosh"

    def value(self, argument, groups):
        return groups.sum(np.cosh(argument))

    def slopes(self, argument, groups):
        return np.sinh(argument)

    def hessian(self, argument, groups, weights):
        return sparse.diags_array(groups.spread(weights) * np.cosh(argument), format="csr")

    def curvature(self, low, high):
        return Curvature(convex=True)


def shared_out(function, sign):
    """Two blocks share out 12 evenly, by symmetry, so each of four arguments is 3 times `sign`."""
    model, pairs = ok.Model(), np.kron(np.eye(4), np.ones(2))
    x = model.variable("x", 8, lower=0.1, upper=5)
    model.require("blocks", np.kron(np.eye(2), [[1, 1, 1, 1], [1, 2, 1, 2]]) @ x <= 20)
    model.require("total", x.sum() == 12)
    model.minimize(apply(function, sign * (pairs @ x)).sum())
    return model


@pytest.mark.parametrize("solver", INTERIOR + PIVOTING + SPECIAL)
@pytest.mark.parametrize(
    ("function", "sign", "each", "takers"),
    [
        (Cosh(), -1, np.cosh(3), INTERIOR),
        (InverseSquare(), 1, 1 / 9, INTERIOR),
        (InverseSquare(), -1, 1 / 9, ["block-interior-point"]),
        (HalfSquare(), -1, 4.5, [*INTERIOR, "active-set", "lemke", "branch-and-bound"]),
        (SumOfCosh(), 1, np.cosh(3), []),
    ],
)
def test_it_is_solved_or_refused(solver, function, sign, each, takers):
    model = shared_out(function, sign)
    if solver in takers:
        solution = model.solve(solver)
        assert (solution.status, solution.objective) == ("optimal", pytest.approx(4 * each))
    else:
        with pytest.raises(ok.UnsupportedError, match=f"{function.name}|elementwise|count_nonzero"):
            model.solve(solver)
