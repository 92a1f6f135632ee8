"""Small synthetic rivers for the hydro tests."""

import numpy as np
import pandas as pd

from optik.formulations.samples import sample, sample_path

WEEK_FILES = sample_path("hydro-plants.csv"), sample_path("hydro-series.csv")

# A plant whose head never changes: 1 m3/s gives 1 MW, and an hour of 100 m3/s is 0.36 hm3.
PLAIN = {
    "downstream": None,
    "volume_min": 0.0,
    "volume_max": 10.0,
    "volume_initial": 5.0,
    "volume_final": 5.0,
    "level_min": 100.0,
    "level_max": 100.0,
    "tailwater_level": 0.0,
    "head_min": 0.0,
    "head_max": 200.0,
    "efficiency_min": 1.0,
    "efficiency_max": 1.0,
    "flow_max_at_head_min": 100.0,
    "flow_max_at_head_max": 100.0,
}


def week():
    """The plants and the series of the seven-plant week."""
    return sample("hydro-plants.csv", "plant"), sample("hydro-series.csv", "hour")


def plain_plants(**changes):
    """A table of plain plants, given what differs at each."""
    return pd.DataFrame.from_dict({name: PLAIN | own for name, own in changes.items()}, "index")


def hourly(**columns):
    """A series with hours from one."""
    table = pd.DataFrame(columns)
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="hour"))


def random_river(seed, plants=None, hours=None):
    """A feasible tree with a strong head effect, and a random choice of every option."""
    random = np.random.default_rng(seed)
    count, hours = plants or random.integers(1, 4), hours or random.integers(2, 6)
    step, rows = random.choice([0.5, 1.0, 2.0]), {}
    series = hourly(price=random.uniform(-25, 90, hours))
    for number in range(count):
        low, size, top = random.uniform(0, 3), random.uniform(0.5, 3), 40.0 * (count - number)
        initial, most = low + size * random.uniform(0.1, 0.9), random.uniform(80, 200)
        last = number == count - 1 or random.random() < 0.1
        rows[f"P{number}"] = {
            "downstream": None if last else f"P{random.integers(number + 1, count)}",
            "volume_min": low,
            "volume_max": low + size,
            "volume_initial": initial,
            "volume_final": initial if random.random() < 0.6 else np.nan,
            "water_value": random.uniform(0, 6000),
            "level_min": top - random.uniform(3, 15),
            "level_max": top,
            "tailwater_level": 0.0 if last else np.nan,
            "head_min": 20.0,
            "head_max": 130.0,
            "efficiency_min": 0.16,
            "efficiency_max": random.uniform(1.0, 1.2),
            "flow_max_at_head_min": most,
            "flow_max_at_head_max": most * random.uniform(0.7, 1.3),
            "flow_min": random.choice([0.0, 8.0]),
            "flow_delay": step * random.integers(0, 3),
            "spill_delay": step * random.integers(0, 3),
            "flow_before": random.uniform(0, 60),
            "spill_before": random.choice([0.0, 20.0]),
            "pump_max": random.choice([0.0, 0.0, 50.0]),
            "pump_efficiency": random.uniform(0.7, 0.9),
        }
        series[f"P{number}"] = random.uniform(10, random.choice([60, 300]), hours)
    return {"plants": pd.DataFrame.from_dict(rows, "index"), "series": series, "step": step}
