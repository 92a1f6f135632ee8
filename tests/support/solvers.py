"""The solvers that the shared suites run on."""

import pytest

from optik.solving import registry

VARIANTS = [
    *(f"cvxpy:{name}" for name in ("CLARABEL", "HIGHS", "OSQP", "SCIP", "SCIPY", "SCS")),
    *(f"pyomo:{name}" for name in ("appsi_highs", "highs", "scip_direct")),
]
THIRD_PARTY = ["highs", "osqp", "clarabel", "scip", "ipopt"]
BRIDGES = ["cvxpy", "pyomo"]


def every_solver(quick_variants=()):
    """Test parameters: every registered backend, and as slow tests the bridges' variants."""
    marks = {name: () if name in quick_variants else pytest.mark.slow for name in VARIANTS}
    return [*registry.names(), *(pytest.param(name, marks=marks[name]) for name in VARIANTS)]


def require_solver(name):
    """Skip where an optional library is absent. A backend that cannot be loaded is a failure."""
    missing = registry.declared(name).missing()
    if missing is not None:
        pytest.skip(f"{name} is not available: {missing}")
