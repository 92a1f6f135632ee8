"""Variables that run away, and coefficients that lie too far apart."""

import warnings

import numpy as np
import pytest

import optik as ok
from optik.diagnosis.unboundedness import _drift
from optik.solving.conditioning import warn_of_spread
from optik.solving.runner import Subsolver


@pytest.mark.parametrize("solver", ["highs", "clarabel", "scip", "simplex"])
def test_the_variables_that_run_away_are_named(solver):
    model = ok.Model()
    x, y = model.variable("x", ["a", "b"], lower=0, upper=[np.inf, 5]), model.variable("y")
    model.require("balance", x["a"] + y == 1)
    model.maximize(x.sum())
    assert model.solve(solver).message.startswith(
        "The objective rises without limit as `x[a]` rises while `y` falls."
    )


def test_many_runaways_are_counted():
    model = ok.Model()
    x = model.variable("x", 20)
    model.require("same", x[1:] == x[:-1])
    model.minimize(x[0])
    assert "and 14 more fall" in repr(model.solve())


def test_a_runaway_with_no_ray():
    model = ok.Model()
    x = model.variable("x", 3, lower=0)
    model.maximize(ok.log(x[1]) - x[0] - (x[2] - 2) ** 2)
    assert list(np.sign(_drift(model._instance().problem, Subsolver())[:3])) == [0, 1, 0]


def spread(small, large):
    model = ok.Model()
    x = model.variable("x", 2, lower=0, upper=1)
    model.require("plain", x.sum() <= 3)
    model.require("trace", x * np.array([small, 2 * small]) <= 1)
    model.require("money", large * x[0] + x[1] <= large)
    return model


def test_a_wide_spread_names_the_rows():
    with pytest.warns(ok.OptikWarning) as caught:
        spread(1e-6, 1e6).solve()
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert (
        "12.0 orders of magnitude, from 1e-06 in trace[0] (also trace[1]) to 1e+06 in money."
        in str(caught[0].message)
    )


def test_nine_orders_pass():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warn_of_spread(spread(1e-3, 1e6)._instance())
