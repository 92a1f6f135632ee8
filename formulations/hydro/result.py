"""`Schedule`: what each plant does in each hour, and how good that is."""

from __future__ import annotations

import copy
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

import pandas as pd

import optik as ok
from optik import NoSolutionError, OptikWarning
from optik.extend import (
    Claim,
    Drawing,
    Interruptible,
    Opinion,
    Residual,
    Result,
    Ruling,
    certify_conditions,
    interrupted,
    weakest,
)

from . import algebra, plots
from .data.river import River
from .methods.bound import upper_bound
from .methods.shortfall import missed_volumes
from .methods.simulator import Replay, replay

# A solve that used up its time limit is the one that most needs a bound and a comparison.
GRACE_SECONDS = 3.0
# An interior-point method leaves idle turbines at about this share of the largest flow.
NOISE = 1e-9
# The simplex method's time grows with the square of the hours, and an interior point's in step with
# them. They break even near this many plant-hours.
LONG = 2500
Found = TypeVar("Found")


class Schedule(Result):
    """A certified schedule, which a simulator has replayed to the same profit.

    The bound and the fixed-head comparison are computed on first use, for the model as it was when
    solved. Both are None if its objective or one of its own constraints had been replaced.

    Examples:
        >>> from optik.formulations import hydro
        >>> from optik.formulations.samples import sample
        >>> plants, series = sample("hydro-plants.csv"), sample("hydro-series.csv")
        >>> result = hydro.Cascade(plants, series.iloc[:6]).solve("slp")
        >>> result.schedule.shape, result.objective <= result.bound
        ((42, 6), True)
    """

    title = "Hydro schedule"

    def __init__(
        self,
        river: River,
        model: ok.Model,
        solution: ok.Solution,
        rules: list[str] | None,
        time_limit: float | None,
    ) -> None:
        self._river, self._solution, self._rules = river, solution, rules
        self._seconds_left = None if time_limit is None else time_limit - solution.seconds
        self._parts, self._snapshot = _parts(river, model), copy.deepcopy(model)
        confirmable = solution.has_values and rules is not None
        super().__init__(self._confirmed() if confirmable else solution, model)
        self.solution = solution

    def _confirmed(self) -> Ruling:
        """The solution together with the simulator's check of its profit."""
        solution = self._solution
        assert solution.objective is not None
        profit, objective = self._replay.profit, solution.objective
        error = abs(profit - objective) / (self._size() or 1.0)
        message = (
            f"the simulator finds a profit of {profit:.10g} for this schedule, where the model "
            f"has {objective:.10g}"
        )
        checks = [Residual("simulation", error)]
        simulated = certify_conditions(
            solution.solver, Claim.OPTIMAL, profit, checks, message=message
        )
        return weakest([solution, simulated], objective)

    def _opinion(self, seconds: float) -> Opinion:
        """A method is named for the search, though a solver gave the last digits."""
        return replace(super()._opinion(seconds), solver=self.solver)

    @cached_property
    def replay(self) -> Replay:
        """The simulator's own account of this schedule."""
        self._require_values()
        return self._replay

    @cached_property
    def _replay(self) -> Replay:
        return self._replayed(self._solution)

    def _replayed(self, solution: ok.Solution) -> Replay:
        river, inflow = self._river, solution["inflow"]
        releases = {
            kind: solution[kind].reindex_like(inflow).fillna(0.0)
            if kind in self._parts
            else 0 * inflow
            for kind in ("flow", "spill", "pump")
        }
        return replay(river.plants, solution["price"], inflow, river.step, releases)

    def _size(self) -> float:
        """The scale of the profit's terms, with a floor for a schedule that earns nothing."""
        plants, price = self._river.plants, self._solution["price"]
        full = (plants["flow_max_at_head_max"] * plants["efficiency_max"]).sum()
        floor = 1e-3 * self._river.step * full * price.abs().sum()
        stored = (plants["water_value"].abs() * plants["volume_max"]).sum()
        return float(max(self._replay.schedule["revenue"].abs().sum() + stored, floor))

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """A row per plant and hour: flow, spill, any pumping, volume, head, power and revenue."""
        self._require_values()
        values = {
            name: self._solution[part].to_numpy().ravel("F") for name, part in self._parts.items()
        }
        table = pd.DataFrame(values, self.replay.schedule.index)
        sizes = table.abs().max()
        sizes["spill"] = sizes[["flow", "spill"]].max()
        return table.mask(table.abs() <= NOISE * sizes, 0.0)

    @cached_property
    def water_values(self) -> pd.DataFrame:
        """By hour and plant, what one more hm3 of inflow would add to the profit."""
        self._require_values()
        solution = self._solution
        if (
            solution.status == "optimal"
            and self.verdict == "feasibility"
            and self._rules is not None
        ):
            model = copy.deepcopy(self._snapshot)  # A global search gives no duals of its own.
            algebra.linearise(self._river, model, solution)
            solution = self._solved(model) or solution
        return solution.dual("balance")

    @cached_property
    def bound(self) -> float | None:
        """A proved limit on the profit of any schedule at all; None if none was found in time."""
        self._require_values()
        if self._rules is None:
            return None
        values = self._known_water_values()
        bound = self._in_time(
            partial(upper_bound, self._river, self._snapshot, self._rules, values)
        )
        if bound is None:
            warnings.warn("No bound on the profit was found.", OptikWarning, stacklevel=3)
        return bound

    @property
    def gap(self) -> float | None:
        """How much more than this schedule the best one might earn, as a share of its profit."""
        return _relative(self.bound, self.objective)

    @cached_property
    def fixed_head(self) -> Replay | None:
        """What truly comes of the schedule that the fixed-head LP chooses."""
        self._require_values()
        if self._rules is None:
            return None
        model = copy.deepcopy(self._snapshot)
        algebra.hold_heads(self._river, model)
        solution = self._solved(model)
        if solution is None or solution.status not in ("optimal", "locally_optimal"):
            warnings.warn("The fixed-head LP was not solved.", OptikWarning, stacklevel=3)
            return None
        return self._replayed(solution)

    @property
    def fixed_head_value(self) -> float | None:
        """The true profit of the fixed-head schedule. The LP's own objective is not a profit."""
        return None if self.fixed_head is None else self.fixed_head.profit

    @property
    def gain(self) -> float | None:
        """How much more this schedule earns than the fixed-head one, as a share of that."""
        return _relative(self.objective, self.fixed_head_value)

    def _solved(self, model: ok.Model) -> ok.Solution | None:
        """Solve an LP that was derived from the model."""
        if self._river.inflow.size > LONG and not self._rules:
            solution = self._in_time(lambda seconds: model.solve("clarabel", time_limit=seconds))
            if solution is None or solution.status == "optimal":
                return solution
        return self._in_time(lambda seconds: model.solve(time_limit=seconds))

    def _in_time(self, work: Callable[[float | None], Found]) -> Found | None:
        """Further work, within what the solve left of its time limit. Ctrl-C skips it."""
        began, left = time.monotonic(), self._seconds_left
        with Interruptible():
            found = (
                None if interrupted() else work(None if left is None else max(left, GRACE_SECONDS))
            )
        self._seconds_left = None if left is None else left - (time.monotonic() - began)
        return found

    @cached_property
    def _missed(self) -> str | None:
        conflict = self._solution.conflict
        if conflict is None or self._rules is None:
            return None
        return self._in_time(partial(missed_volumes, self._river, self._snapshot, conflict.members))

    def _why(self) -> str:
        return " ".join(filter(None, [self._missed, super()._why()]))

    def _headline(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"Profit": self.objective}
        figures["Profit in the simulator"] = self.replay.profit
        figures["True profit with fixed heads"] = self.fixed_head_value
        figures["Gain from the head effect"] = None if self.gain is None else f"{self.gain:.3%}"
        if "bound" in vars(self):  # Printing is no reason to wait for it.
            figures["Upper bound"] = self.bound
            figures["Gap"] = None if self.gap is None else f"{self.gap:.3%}"
        return {name: value for name, value in figures.items() if value is not None}

    def _known_water_values(self) -> pd.DataFrame | None:
        try:
            return self.water_values
        except NoSolutionError:
            return None

    def _tables(self) -> dict[str, pd.DataFrame]:
        schedule, values = self.schedule, self._known_water_values()
        by_plant = schedule.groupby("plant", sort=False).sum()
        hm3 = algebra.HM3_PER_HOUR * self._river.step
        totals = by_plant.filter(["flow", "spill", "pump"]).add_suffix("_hm3") * hm3
        totals = totals.assign(
            energy_mwh=self._river.step * by_plant["power"], revenue=by_plant["revenue"]
        )
        if values is not None:
            schedule = schedule.assign(water_value=values.to_numpy().ravel("F"))
        tables = {"schedule": schedule, "plants": totals}
        if self.fixed_head is not None:
            tables["fixed-head schedule"] = self.fixed_head.schedule[list(self._parts)]
        return tables

    def _drawings(self) -> dict[str, Drawing]:
        price, values = self._solution["price"], self._known_water_values()
        fixed = None if self.fixed_head is None else self.fixed_head.schedule
        drawings: dict[str, Drawing] = {
            "schedule": partial(plots.draw_schedule, self._river, price, self.schedule, fixed)
        }
        if values is not None:
            drawings["water values"] = partial(plots.draw_water_values, self._river, values)
        return drawings

    def _fields(self) -> dict[str, Any]:
        fields = {
            name: getattr(self, name) for name in ("bound", "gap", "fixed_head_value", "gain")
        }
        return {**fields, "simulated_profit": self.replay.profit}


def _parts(river: River, model: ok.Model) -> dict[str, ok.Expression]:
    """The columns of a schedule, each over hours and plants."""
    volume, power = model["volume"], algebra.power(river, model, model["volume"])
    pump = {"pump": algebra.at_plants(river, model["pump"])} if "pump" in model else {}
    return {
        "flow": model["flow"],
        "spill": model["spill"],
        **pump,
        "volume": volume,
        "head": algebra.head(river, volume),
        "power": power,
        "revenue": power * model["price"] * river.step,
    }


def _relative(value: float | None, base: float | None) -> float | None:
    return None if value is None or not base else (value - base) / abs(base)
