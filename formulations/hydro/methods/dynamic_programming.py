"""Dynamic programming for one reservoir: a global search over a grid of volumes.

Between two volumes the net release is known, and its best split into flow, spill and pumping is
too, so the only decisions are the volumes. The best path on the grid is then refined in ever
narrower corridors around itself.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import Vector, progress_bar

from ..algebra import HM3_PER_HOUR
from ..data.river import River
from .relaxation import volume_limits

NAME = "dynamic-programming"
GRID_POINTS = 300
CORRIDOR = np.arange(-16, 17)
NARROWINGS = 12


class Reservoir:
    """The one plant of a river, with the model's present prices, inflows and bounds."""

    def __init__(self, river: River, model: ok.Model) -> None:
        self._river, self._plant = river, river.plants.iloc[0].to_dict()
        self._price = river.step * model["price"].value.to_numpy()
        self._inflow = _column(model["inflow"].value)
        self._least, self._most = _column(model["flow"].lower), _column(model["flow"].upper)
        self._pump = _column(model["pump"].upper) if "pump" in model else 0 * self._inflow
        self._low, self._high = map(_column, volume_limits(river, model))
        self._hm3 = HM3_PER_HOUR * river.step

    def search(self, should_stop: Callable[[], bool]) -> dict[str, pd.DataFrame]:
        """The best flow, spill, pump and volume, or nothing if no path was found in time."""
        # The grid drifts with the inflow, so that releasing the least is always a move on it.
        drift = self._hm3 * np.cumsum(self._inflow - self._least)
        spacing = (self._high - self._low).max() / GRID_POINTS or 1.0
        bottom = self._low - (self._low - self._plant["volume_initial"] - drift) % spacing
        states = bottom[:, None] + spacing * np.arange(GRID_POINTS + 2)
        best = None
        with progress_bar(NARROWINGS + 1, "dynamic programming", unit="pass") as bar:
            for _ in range(NARROWINGS + 1):
                states = np.clip(states, self._low[:, None], self._high[:, None])
                path = self._best_path(states, should_stop)
                if path is None:
                    break
                best, spacing = path, spacing / 3
                states = best[:, None] + spacing * CORRIDOR
                bar.update()
        return {} if best is None else self._decisions(best)

    def _best_path(self, states: Vector, should_stop: Callable[[], bool]) -> Vector | None:
        before, value = np.array([self._plant["volume_initial"]]), np.zeros(1)
        came_from = np.empty(states.shape, dtype=np.int16)
        for hour, after in enumerate(states):
            if should_stop():
                return None
            totals = value + self._stage(hour, before, after[:, None])[0]
            came_from[hour] = totals.argmax(axis=1)
            before, value = after, totals.max(axis=1)
        value = value + self._plant["water_value"] * before
        if not np.isfinite(value.max()):
            return None
        path, state = np.empty(len(states)), value.argmax()
        for hour in reversed(range(len(states))):
            path[hour], state = states[hour, state], came_from[hour, state]
        return path

    def _stage(self, hour: int | slice, before: Vector, after: Vector) -> tuple[Vector, ...]:
        """The revenue, flow, spill and pump of going from one volume to another."""
        plant, least, pump_max = self._plant, self._least[hour], self._pump[hour]
        head = self._line("volume", "level", after) - plant["tailwater_level"]
        worth = self._price[hour] * self._line("head", "efficiency", head)
        most = np.minimum(self._line("head", "flow_max_at_head", head), self._most[hour])
        release = self._inflow[hour] + (before - after) / self._hm3
        # Where power has a negative price, it pays to turbine the least and pump the most.
        pump = np.where(worth < 0, pump_max, np.clip(least - release, 0.0, pump_max))
        flow = np.where(worth < 0, least, np.clip(release + pump, least, most))
        spill = release + pump - flow
        drawn = pump / plant["pump_efficiency"] if plant["pump_max"] else 0.0
        rounding = 1e-11 * self._high[hour] / self._hm3
        possible = (spill >= -rounding) & (most >= least)
        return np.where(possible, worth * (flow - drawn), -np.inf), flow, spill.clip(0.0), pump

    def _line(self, along: str, name: str, x: Vector) -> Vector:
        ends = [self._plant[f"{own}_{end}"] for own in (along, name) for end in ("min", "max")]
        value: Vector = ends[2] + (x - ends[0]) * (ends[3] - ends[2]) / (ends[1] - ends[0] or 1.0)
        return value

    def _decisions(self, volume: Vector) -> dict[str, pd.DataFrame]:
        before = np.append(self._plant["volume_initial"], volume[:-1])
        _, flow, spill, pump = self._stage(slice(None), before, volume)
        found = {"flow": flow, "spill": spill, "pump": pump, "volume": volume}
        labels = self._river.price.index, self._river.plants.index
        return {name: pd.DataFrame(values, *labels) for name, values in found.items()}


def _column(table: pd.DataFrame) -> Vector:
    values: Vector = table.to_numpy()[:, 0]
    return values
