"""The solvers that the shared suites run on."""

import pytest

from optik.problem.features import Obstacle
from optik.solving import registry
from optik.solving.runner import Runner

VARIANTS = [
    *(f"cvxpy:{name}" for name in ("CLARABEL", "HIGHS", "OSQP", "SCIP", "SCIPY", "SCS")),
    *(f"pyomo:{name}" for name in ("appsi_highs", "highs", "scip_direct")),
]
THIRD_PARTY = ["highs", "osqp", "clarabel", "scip", "ipopt"]
BRIDGES = ["cvxpy", "pyomo"]


def every_solver():
    """Test parameters: every registered backend, and as slow tests the bridges' variants."""
    return [*registry.names(), *(pytest.param(name, marks=pytest.mark.slow) for name in VARIANTS)]


def require_solver(name):
    """Skip where an optional library is absent. A backend that cannot be loaded is a failure."""
    missing = None if name in registry.CHOOSERS else registry.backend_named(name).missing()
    if missing is not None:
        pytest.skip(f"{name} is not available: {missing}")


def takes(solver, model):
    """Whether a named solver fits, found without the cost of composing the refusal."""
    try:
        Runner(solver).lower(model._instance().problem)
    except Obstacle:
        return False
    return True
