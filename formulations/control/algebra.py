"""Control and estimation as QPs, after chapter 6 of Stern and others (2007).

Steering, with discount g and any bounds on x and u:

    min   sum_{t<h} g^(t-1) (x'Qx + 2 x'Nu + u'Ru)  +  g^(h-1) x(h)'Q x(h)
    x(t+1) = A x(t) + B u(t),   x(1) given

Tracking, with fading g. Each noise is written as a root of its covariance times standard shocks e:

    min   g^(T-1) |e(0)|^2 + sum_t g^(T-t) |e(t)|^2
    x(1)   = m + L0 e(0)                        P0 = L0 L0'
    y(t)   = C x(t) + Lw e(t)                   where y(t) was observed
    x(t+1) = A x(t) + B u(t) + Lv e(t)          Cov (w, v) = [Lw; Lv] [Lw; Lv]'

That weighs each residual by the inverse of its covariance without forming the inverse. So a
singular covariance turns into equalities, and a missing output only drops its row.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import Vector

from .data.definite import root
from .data.systems import Bounds, Steering, Tracking


def steering(data: Steering, noise_cost: float = 0.0) -> ok.Model:
    """The cheapest path. With noise it is the expected path, and the noise adds a constant."""
    plant, periods, model = data.plant, data.periods, ok.Model("linear-quadratic control")
    states, n = plant.states.index, plant.states.size
    x = _bounded(model, "states", periods, states, data.state_bounds)
    u = _bounded(model, "controls", periods[:-1], plant.controls.index, data.control_bounds)
    now, later = x[:-1], x.shift({periods.name: -1})[:-1]
    A, B = np.split(plant.dynamics, [n], axis=2)
    model.require("start", x.isel({periods.name: 0}) == data.start)
    model.require("dynamics", later == _times(A, now, states) + _times(B, u, states))

    on_x, on_u = np.split(_used(root(plant.costs)).swapaxes(1, 2), [n], axis=2)
    terms = pd.RangeIndex(on_x.shape[1], name="term")
    stages = ok.sum_squares(_times(on_x, now, terms) + _times(on_u, u, terms), "term")
    final = ok.quad(x.isel({periods.name: -1}), data.final_cost)
    total = stages @ data.weights[:-1] + data.weights[-1] * final
    model.minimize(total + noise_cost if noise_cost else total)
    return model


def tracking(data: Tracking) -> ok.Model:
    """The likeliest path, given all the observations."""
    times, states, outputs = data.times, data.states, data.outputs
    L0, L = _used(root(data.covariance[None]))[0], _used(data.noise_root)
    C, A = np.split(data.maps, [len(outputs)], axis=1)
    Lw, Lv = np.split(L, [len(outputs)], axis=1)

    model = ok.Model("Kalman smoother")
    x = model.variable("states", times, states)
    prediction = model.variable("prediction", states)
    e0 = model.variable("initial_shocks", L0.shape[1])
    e = model.variable("shocks", times, pd.RangeIndex(L.shape[2], name="shock"))
    later = x.shift({times.name: -1}, fill=prediction)
    measured = (_times(C, x, outputs) + _times(Lw, e, outputs)).where(data.seen)
    model.require("start", x.isel({times.name: 0}) - L0 @ e0 == data.mean)
    model.require("measurement", measured == np.nan_to_num(data.observations))
    model.require("dynamics", later - _times(A, x, states) - _times(Lv, e, states) == data.drift)
    model.minimize(data.weights[0] * ok.sum_squares(e0) + ok.sum_squares(e, "shock") @ data.weights)
    return model


def _times(matrices: Vector, vectors: ok.Expression, rows: pd.Index) -> ok.Expression:
    """At each time, the matrix times the vector."""
    vectors = vectors.rename({vectors.dims[1]: "column"})
    if len(matrices) == 1:
        product: ok.Expression = vectors @ pd.DataFrame(matrices[0].T, vectors.indexes[1], rows)
        return product
    return (vectors.expand(rows) * matrices.swapaxes(1, 2)).sum("column")


def _used(roots: Vector) -> Vector:
    """Without the columns that are always zero, though one is kept if they all are."""
    used = roots.any(axis=(0, 1))
    return roots[:, :, used] if used.any() else roots[:, :, :1]


def _bounded(
    model: ok.Model, name: str, times: pd.Index, labels: pd.Index, bounds: Bounds
) -> ok.Expression:
    lower, upper = (side if np.isfinite(side).any() else None for side in bounds)
    return model.variable(name, times, labels, lower=lower, upper=upper)
