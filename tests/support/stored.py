"""Models whose files each release wrote, with optima that follow by hand."""

import numpy as np
import pandas as pd

import optik as ok


def blend():
    """Cheap ore gives 6 of the 10 tonnes, and the rest costs 3: 6 * 2 + 4 * 3 + 5 = 29."""
    m = ok.Model("blend")
    x = m.variable("x", pd.Index(["cheap ore", "dear ore"], name="ore"), lower=0, upper=8)
    m.require("tonnes", x.sum() == 10)
    m.require("range", ok.between(-1, x["cheap ore"] - x["dear ore"], 2))
    m.minimize(x @ np.array([2.0, 3.0]) + 5)
    return m


def knapsack():
    """The items that weigh 4 and 6 are worth 5 + 8 = 13."""
    m = ok.Model("knapsack")
    take = m.variable("take", 3, binary=True)
    m.require("weight", take @ np.array([4, 5, 6]) <= 10)
    m.maximize(take @ np.array([5, 6, 8]))
    return m


def projection():
    """The nearest point to (3, 3) with a sum of 2 is (1, 1), at a squared distance of 8."""
    m = ok.Model("projection")
    x = m.variable("x", 2)
    m.require("sum", x.sum() <= 2)
    m.require("disc", ok.sum_squares(x) <= 9)
    m.minimize(ok.sum_squares(x - 3))
    return m


def every_function():
    """A results file knows its model by each function in it."""
    m = ok.Model("every function")
    x, t = m.variable("x", 2, lower=1, upper=2), m.parameter("t", 1.0)
    m.require("product", x[0] * x[1] <= 9)
    m.require("count", ok.count_nonzero(x) <= 2)
    kinks = abs(x).sum() + x.max() + ok.norm(x) + ok.quad(x, np.eye(2))
    m.minimize(kinks + (ok.exp(x) + ok.log(x) + x**3).sum() + t)
    return m


OPTIMA = {blend: 29, knapsack: 13, projection: 8}
SCENARIOS = pd.DataFrame({"t": [0.0, 1.0]})
