"""Hydro scheduling: beside CasADi's Opti, a year against a week, and the bound on real prices."""

import os
import resource
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Row, peak_megabytes, race, require_equal
from optik.formulations import hydro
from optik.formulations.samples import sample

DATA = Path(os.environ.get("OPTIK_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))

WEEK, YEAR = 168, 8760


def tables(hours=WEEK):
    """The synthetic seven-plant week, repeated for as long as asked."""
    plants, series = sample("hydro-plants.csv", "plant"), sample("hydro-series.csv", "hour")
    return plants, series.iloc[np.arange(hours) % WEEK].set_axis(pd.RangeIndex(1, hours + 1))


def with_optik(plants, series, solver="ipopt"):
    result = hydro.Cascade(plants, series).solve(solver)
    if result.status != "locally_optimal":
        raise SystemExit(f"{solver} ended {result.status}.")
    return result.objective


def year():
    return with_optik(*tables(YEAR))


def with_opti(plants, series):
    """The week as one would write it in CasADi: whole matrices, no loop over hours."""
    import casadi

    hours = len(series)

    def each_hour(values):
        return casadi.repmat(casadi.DM(np.asarray(values, dtype=float)), 1, hours)

    def line(x, start, end, first, last):
        slope = (plants[last] - plants[first]) / (plants[end] - plants[start])
        return each_hour(plants[first] - slope * plants[start]) + each_hour(slope) * x

    feeds = plants["downstream"].to_numpy(object) == plants.index.to_numpy(object)[:, None]
    feeds = casadi.sparsify(casadi.DM(feeds.astype(float)))
    opti = casadi.Opti()
    flow, spill, volume = (opti.variable(len(plants), hours) for _ in range(3))
    level = line(volume, "volume_min", "volume_max", "level_min", "level_max")
    head = level - feeds.T @ level - each_hour(plants["tailwater_level"].fillna(0))
    before = casadi.horzcat(casadi.DM(plants["volume_initial"].to_numpy()), volume[:, :-1])
    gain = casadi.DM(series[plants.index].to_numpy().T) - flow - spill + feeds @ (flow + spill)
    most = line(head, "head_min", "head_max", "flow_max_at_head_min", "flow_max_at_head_max")
    low, high = (casadi.vec(each_hour(plants[name])) for name in ("volume_min", "volume_max"))
    opti.subject_to(casadi.vec(volume - before - 0.0036 * gain) == 0)
    opti.subject_to(casadi.vec(flow - most) <= 0)
    opti.subject_to(casadi.vec(flow) >= 0)
    opti.subject_to(casadi.vec(spill) >= 0)
    opti.subject_to(opti.bounded(low, casadi.vec(volume), high))
    opti.subject_to(volume[:, -1] == plants["volume_final"].to_numpy())
    power = flow * line(head, "head_min", "head_max", "efficiency_min", "efficiency_max")
    profit = casadi.sum1(power) @ casadi.DM(series["price"].to_numpy())
    opti.minimize(-profit)
    opti.set_initial(volume, each_hour(plants["volume_initial"]))
    options = {"print_time": False, "detect_simple_bounds": True}
    opti.solver("ipopt", options, {"print_level": 0, "sb": "yes"})
    return float(opti.solve().value(profit))


def real_prices():
    folder = DATA / "hydro"
    if not folder.is_dir():
        yield f"The real prices are left out, since {folder} is absent. Set OPTIK_DATA."
        return
    files = sorted(folder.glob("marginalpdbc*"))
    spans = {f"week {n + 1}": files[7 * n : 7 * n + 7] for n in range(6)} | {"six weeks": files}
    for market in "portugal", "spain":
        for span, days in spans.items():
            with warnings.catch_warnings(action="ignore"):  # The inflows are meant to repeat.
                cascade = hydro.Cascade(*tables(), prices=hydro.read_prices(days, market))
            yield described(f"{market}, {span}", cascade.solve())


def described(name, result):
    began, gap = time.process_time(), result.gap
    seconds = time.process_time() - began
    return (
        f"{name}: profit {result.objective:,.0f}, gain {result.gain:.2%}, gap {gap:.3%}, "
        f"bound in {seconds:.1f} s"
    )


def run():
    week = tables()
    times, profits = race(
        lambda: with_optik(*week),
        lambda: with_optik(*week, "slp"),
        lambda: with_opti(*week),
        repeats=5,
    )
    for profit in profits[:2]:
        require_equal(profit, profits[2])
    yield Row("the week with ipopt, build included", times[0], "Opti with Ipopt", times[2], 1.0)
    yield Row("the week with slp, build included", times[1], "Opti with Ipopt", times[2])
    (seconds,), _ = race(year, repeats=1)
    yield Row(
        "a year, per hour", 1e3 * seconds / YEAR, "the week", 1e3 * times[0] / WEEK, 3.0, "ms"
    )
    yield Row("a year, memory", peak_megabytes(__name__, "year"), "limit", 2000, 1.0, "MB")
    yield described("the synthetic week", hydro.Cascade(*week).solve())
    yield described("the synthetic year", hydro.Cascade(*tables(YEAR)).solve())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    yield f"The year with its LP and bound took at most {peak / 1024:,.0f} MB."
    yield from real_prices()
