"""An independent oracle for DEA: the envelopment LPs, written out for SciPy."""

import warnings

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from optik import OptikWarning
from optik.formulations import dea

RETURNS = ("ccr", "bcc", "nirs", "ndrs")
ORIENTATIONS = ("input", "output")


def efficiency(X, Y, *arguments):
    """The problem for arrays, whose columns become x0, x1, ... and y0, y1, ..."""
    inputs = [f"x{number}" for number in range(np.shape(X)[1])]
    outputs = [f"y{number}" for number in range(np.shape(Y)[1])]
    table = pd.DataFrame(np.hstack([X, Y]), columns=inputs + outputs)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OptikWarning)
        return dea.Efficiency(table, inputs, outputs, *arguments)


def uniform(count, inputs=2, outputs=2, seed=0):
    """Synthetic units, uniform on 1 to 100."""
    values = np.random.default_rng(seed).uniform(1, 100, (count, inputs + outputs))
    return values[:, :inputs], values[:, inputs:]


def _convexity(returns, ones):
    """The rows that bound the sum of the peers' weights."""
    signs = {"ccr": [], "bcc": [1, -1], "nirs": [1], "ndrs": [-1]}[returns]
    return np.outer(signs, ones), np.array(signs, dtype=float)


def score(X, Y, unit, returns, orientation, *, leave_out=False, trades=None):
    """Theta, or 1 / phi; NaN if no mix of peers exists.

    A weight restriction `trade @ (v, u) <= 0` is one more column of the envelopment form.
    """
    others = np.arange(len(X)) != unit if leave_out else slice(None)
    columns = np.hstack([X, -Y])[others]
    ones = np.ones(len(columns))
    if trades is not None:
        columns = np.vstack([columns, -np.array(trades)])
        ones = np.append(ones, np.zeros(len(trades)))
    x, y = np.append(X[unit], 0 * Y[unit]), np.append(0 * X[unit], Y[unit])
    radial, side, sign = (-x, -y, 1) if orientation == "input" else (y, x, -1)
    rows, sides = _convexity(returns, np.append(0, ones))
    found = linprog(
        np.append(sign, 0 * ones),
        np.vstack([np.column_stack([radial, columns.T]), rows]),
        np.append(side, sides),
    )
    if found.status == 3:
        return 0.0
    if found.status != 0 or (orientation == "output" and found.x[0] < 1e-9):
        return np.nan
    return found.x[0] if orientation == "input" else 1 / found.x[0]


def scores(X, Y, returns, orientation, **options):
    """`score` for every unit."""
    return np.array([score(X, Y, unit, returns, orientation, **options) for unit in range(len(X))])


def largest_slack(X, Y, x, y, returns):
    """The most that the slacks at a point can add up to, as shares of their columns' largest."""
    columns, point = np.hstack([X, -Y]), np.append(x, -y)
    sizes = np.abs(columns).max(axis=0)
    columns, point = columns[:, sizes > 0] / sizes[sizes > 0], point[sizes > 0] / sizes[sizes > 0]
    rows, sides = _convexity(returns, np.ones(len(X)))
    found = linprog(columns.sum(axis=1), np.vstack([columns.T, rows]), np.append(point, sides))
    return point.sum() - found.fun


def intercept_range(X, Y, unit, orientation):
    """The least and the largest intercept among the optimal BCC weights."""
    x, y = np.r_[X[unit], 0 * Y[unit], 0], np.r_[0 * X[unit], Y[unit], 0]
    intercept, value = np.eye(len(x))[-1], score(X, Y, unit, "bcc", orientation)
    if orientation == "input":
        fixed, sides = [x, y + intercept], [1, value]
    else:
        fixed, sides = [y, x - intercept], [1, 1 / value]
    rows = np.column_stack([-X, Y, np.ones(len(X))])
    bounds = [(0, None)] * (len(x) - 1) + [(-1e4, 1e4)]
    ends = [
        linprog(sign * intercept, rows, np.zeros(len(X)), fixed, sides, bounds) for sign in (1, -1)
    ]
    return ends[0].fun, -ends[1].fun
