"""The edge of a domain, such as u >= 0 under sqrt(u), binds like any constraint."""

import numpy as np
import pytest

import optik as ok
from optik.formulating.claims import certify
from support.solvers import require_solver


def wedge(shift=0.0):
    """Only the domain, x0 - x1 + shift >= 0, holds x1 back: -10 - 2 shift at (10 - shift, 10)."""
    model = ok.Model()
    x = model.variable("x", 2, lower=0, upper=10)
    model.require("cap", (x[0] - x[1] + model.parameter("shift", shift)) ** 1.5 <= 5)
    model.minimize(x[0] - 2 * x[1])
    return model


def on_interval(objective, lower=-2, upper=2):
    model = ok.Model()
    model.minimize(objective(model.variable("x", lower=lower, upper=upper)))
    return model


@pytest.mark.parametrize("solver", ["clarabel", "scip", "ipopt", "interior-point", "grg", "slp"])
def test_an_optimum_on_the_edge_is_certified(solver):
    require_solver(solver)
    found = wedge().solve(solver)
    assert (found.status, found.certificate.verdict) == ("optimal", "optimality")
    assert found.objective == pytest.approx(-10, abs=1e-6)


def test_the_edge_has_a_price_in_derivatives():
    model = wedge(1.0)
    found = model.solve()
    assert found.objective == pytest.approx(-11, abs=1e-6)
    assert found.derivative(model["shift"]) == pytest.approx(-1, abs=1e-5)


@pytest.mark.parametrize("point", [(5, 5), (0, 0), (9.999, 9.999), (10, 9.999)])
def test_other_points_on_the_edge_are_rejected(point):
    assert certify(wedge(), "guess", {"x": np.array(point)}, {}).status == "inaccurate"


def test_an_edge_cannot_take_a_negative_price():
    model = on_interval(lambda x: (x + 1) ** 1.5 - x)
    assert certify(model, "guess", {"x": -1.0}, {}).status == "inaccurate"


@pytest.mark.parametrize(
    ("objective", "lower", "least"),
    [
        (lambda x: x / (1 + x**2), 1, 0.4),
        (lambda x: ok.sqrt(x * (1 - x)) + x, -2, 0.0),
        (lambda x: ok.sqrt(x) ** 2 + x, -2, 0.0),
        (lambda x: ok.exp(2 * ok.log(x)) - x, 0, -0.25),
    ],
)
def test_the_global_search_sees_the_same_model(objective, lower, least):
    found = on_interval(objective, lower).solve("scip")
    assert found.status == "optimal"
    assert found.objective == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize("objective", [ok.log, lambda x: ok.exp(2 * ok.log(x)) + x])
def test_a_logarithm_that_falls_for_ever_has_no_optimum(objective):
    found = on_interval(objective, 0).solve("scip")
    assert found.status == "feasible" and "logarithm" in found.message
    assert found["x"] < 1e-7
