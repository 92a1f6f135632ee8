"""Travel times as numbers, and the proof that flows are an equilibrium."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from optik import Certificate
from optik.extend import Residual, Sparse, Vector, holds

from .network import Network
from .routes import Roads


class Delays(NamedTuple):
    """The time on each arc at load y is `free + rise * (y / scale)**power`."""

    free: Vector
    rise: Vector
    scale: Vector
    power: Vector

    @classmethod
    def of(cls, arcs: pd.DataFrame, *, congested: bool) -> Delays:
        """The BPR times, or else the constant costs."""
        t, b, c, p = (arcs[name].to_numpy() for name in ("cost", "b", "capacity", "power"))
        b = b * congested
        rising = (t * b * p > 0) & np.isfinite(c)
        parts = t * b * rising, np.where(rising, c, 1.0), np.where(rising, p, 1.0)
        return cls(t * (1 + b * (p == 0)), *parts)

    def times(self, loads: Vector) -> Vector:
        """The time on each arc."""
        times: Vector = self.free + self.rise * (loads / self.scale) ** self.power
        return times

    def objective(self, loads: Vector) -> float:
        """Beckmann's objective: the times, integrated up to the loads."""
        return float(loads @ (self.free + (self.times(loads) - self.free) / (self.power + 1)))


class Proof(NamedTuple):
    """What was verified of some flows."""

    status: str
    certificate: Certificate
    objective: float
    gap: float


def certified(network: Network, delays: Delays, flows: Sparse) -> Proof:
    """Check flows (arcs by commodities) from the tables alone, whatever method made them.

    The objective is convex, so it exceeds its least value by no more than the time that all
    travellers together would save on their shortest routes, were the times to stay as they are.
    """
    assert network.origins is not None
    entries, loads = flows.tocoo(), flows.sum(axis=1)
    totals = np.maximum(network.sources.sum(axis=1), 1e-300)
    missed = abs((network.incidence @ flows).T - network.supply).max(axis=1).toarray().ravel()
    tails = network.tails[entries.row]
    barred = network.zones[tails] & (tails != network.origins[entries.col])
    stray = np.where(barred, np.abs(entries.data), np.maximum(-entries.data, 0.0))
    errors = missed / totals, np.bincount(entries.col, stray, len(totals)) / totals

    def commodity(number: int) -> str:
        return f"commodity {network.commodities[number]}"

    residuals = [
        Residual(check, float(own.max()), commodity, int(own.argmax()))
        for check, own in zip(("feasibility", "bounds"), errors, strict=True)
    ]
    times, objective = delays.times(loads), delays.objective(loads)
    origins, groups = np.unique(network.origins, return_inverse=True)
    trips = network.sinks.tocoo()
    shortest = Roads(network).distances(times, origins)[groups[trips.row], trips.col]
    gap = max(float(times @ loads - trips.data @ shortest), 0.0) / (objective or 1.0)
    if not (holds(residuals) and np.isfinite(gap)):
        return Proof("inaccurate", Certificate("rejected", residuals), objective, gap)
    if not holds([Residual("gap", gap)]):
        return Proof("feasible", Certificate("feasibility", residuals), objective, gap)
    certificate = Certificate("optimality", [*residuals, Residual("gap", gap)])
    return Proof("optimal", certificate, objective, gap)
