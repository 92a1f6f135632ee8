"""A function of your own: softplus, and with it a logistic regression that is certified."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

import optik as ok
from optik.extend import Curvature, Elementwise, apply


@dataclass(frozen=True)
class Softplus(Elementwise):
    """log(1 + exp(u))."""

    name = "softplus"
    transcendental = True

    def value(self, argument, groups):
        return np.logaddexp(0.0, argument)

    def slopes(self, argument, groups):
        return expit(argument)

    def second(self, argument):
        return expit(argument) * expit(-argument)

    def curvature(self, low, high):
        return Curvature(convex=True, increasing=True)

    # That much is enough for optik's own smooth solvers. The next two open the others.

    def conic(self, epigraph):
        """z >= softplus(u) where exp(u - z) + exp(-z) <= 1."""
        u, z, one = epigraph.argument(), epigraph.result(), epigraph.constant()
        share = epigraph.spare()
        epigraph.cone("exponential", u - z, one, share)
        epigraph.cone("exponential", -z, one, one - share)

    def formula(self, members, library):
        return library.log(1 + library.exp(members[0]))


def softplus(x):
    return apply(Softplus(), x)


# Of four who took the course three passed, and of three who did not, one.
course = np.array([1, 1, 1, 1, 0, 0, 0])
passed = np.array([1, 1, 1, 0, 1, 0, 0])

model = ok.Model("logistic regression")
base, effect = model.variable("base"), model.variable("effect")
log_odds = base + effect * course
model.minimize((softplus(log_odds) - passed * log_odds).sum())

if __name__ == "__main__":
    solution = model.solve()
    print(model, solution, sep="\n")
    print(f"The course multiplies the odds by {np.exp(solution[effect]):.4f}.")
