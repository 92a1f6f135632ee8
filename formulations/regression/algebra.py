"""Nonlinear least squares.

minimise    sum_t w_t (y_t - f(x_t, theta))**2
subject to  lower <= theta <= upper
"""

from __future__ import annotations

import optik as ok

from .data import Study


def least_squares(study: Study) -> tuple[ok.Model, ok.Expression]:
    """The model, and the curve f in it."""
    model = ok.Model("regression")
    theta = {
        name: model.variable(name, *own.indexes, lower=own.lower, upper=own.upper, start=own.start)
        for name, own in study.unknowns.items()
    }
    f = study.curve_on(study.drivers, theta)
    squares = (study.observed - f) ** 2
    model.minimize((squares if study.weights is None else study.weights * squares).sum())
    return model, f
