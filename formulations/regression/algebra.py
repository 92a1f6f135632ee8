"""Nonlinear least squares.

minimise    sum_t w_t (y_t - f(x_t, theta))**2
subject to  lower <= theta <= upper
"""

from __future__ import annotations

import optik as ok

from .data import Sample


def least_squares(sample: Sample) -> tuple[ok.Model, ok.Expression]:
    """The model, and the curve f in it."""
    model = ok.Model("regression")
    theta = {
        name: model.variable(name, *own.indexes, lower=own.lower, upper=own.upper, start=own.start)
        for name, own in sample.unknowns.items()
    }
    f = sample.curve_on(sample.drivers, theta)
    squares = (sample.observed - f) ** 2
    model.minimize((squares if sample.weights is None else sample.weights * squares).sum())
    return model, f
