"""`Delays`: the travel time on each arc, as a function of its load."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from optik.extend import Vector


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
