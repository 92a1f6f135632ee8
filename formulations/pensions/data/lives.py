"""Figures by age, and several lives as one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Vector, quoted

from ...common.arguments import number, one_of, whole

OLDEST = 150


class ByAge:
    """A number, a Series by age, a list from age 0 or a function of age. Each is checked on use."""

    def __init__(self, given: Any, name: str, **limits: float) -> None:
        self.name, self._limits = name, limits or {"least": 0.0, "most": 1.0}
        self._known: dict[int, float] = {}
        if isinstance(given, pd.DataFrame):
            raise DataError(f"{name} must have one value for each age. Pick one of its columns.")
        if isinstance(given, pd.Series) and given.index.has_duplicates:
            age = given.index[given.index.duplicated()][0]
            raise DataError(f"{name} repeats age {quoted(age)}. Keep one value.")
        if pd.api.types.is_list_like(given):
            pairs = given.items() if isinstance(given, Mapping | pd.Series) else enumerate(given)
            given = {whole(age, f"Each age of {name}", least=0): value for age, value in pairs}
        elif not callable(given):
            given = number(given, name, **self._limits)
        self._given = given

    def __call__(self, age: int) -> float:
        if age not in self._known:
            self._known[age] = number(self._raw(age), f"{self.name} at age {age}", **self._limits)
        return self._known[age]

    def _raw(self, age: int) -> Any:
        if callable(self._given):
            value = self._given(age)
            return value[()] if isinstance(value, np.ndarray) else value  # As from np.where.
        if not isinstance(self._given, dict):
            return self._given
        if age not in self._given:
            raise DataError(f"{self.name} has no value for age {age}.{self._advice(age)}")
        return self._given[age]

    def _advice(self, age: int) -> str:
        return " Extend it to that age."


class Mortality(ByAge):
    """The chance of dying within a year. It must reach 1, so that every life ends."""

    def __init__(self, given: Any, name: str) -> None:
        super().__init__(given, name)
        self._survival: dict[int, Vector] = {}

    def survival(self, age: int) -> Vector:
        """The chance of being alive after 0, 1, 2, ... years, up to the first zero."""
        if age not in self._survival:
            alive = [1.0]
            while alive[-1] > 0:
                alive.append(alive[-1] * (1 - self(age + len(alive) - 1)))
            self._survival[age] = np.array(alive)
        return self._survival[age]

    def _raw(self, age: int) -> Any:
        if age > OLDEST:
            raise DataError(f"{self.name} must reach 1 by age {OLDEST}, so that every life ends.")
        return super()._raw(age)

    def _advice(self, age: int) -> str:
        last = max(self._given, default=math.inf)
        if age > last and self._given[last] != 1:
            return f" It ends at {last} with {quoted(self._given[last])}; close it with a 1."
        return super()._advice(age)


def joint_hazards(mortality: Mortality, ages: Iterable[int], until: str = "last") -> Vector:
    """For each year, the chance that the group's last or first death comes then, if not before."""
    each = [mortality.survival(age) for age in ages]
    alive = np.zeros((len(each), max(map(len, each))))
    for row, own in zip(alive, each, strict=True):
        row[: len(own)] = own
    with np.errstate(divide="ignore"):
        # 1 - prod(1 - S) would round to zero long before the last life must have ended.
        group = -np.expm1(np.log1p(-alive).sum(axis=0)) if until == "last" else alive.prod(axis=0)
    group = group[: np.count_nonzero(group) + 1]
    hazards: Vector = np.clip(1 - group[1:] / group[:-1], 0.0, 1.0)
    return hazards


def joint_mortality(mortality: Any, ages: Iterable[int], *, until: str = "last") -> pd.Series:
    """The yearly mortality of several independent lives, taken as one.

    Args:
        mortality: The chance of dying within the year, by age, as for a `Scheme`.
        ages: The age of each life now.
        until: Whether the group ends at its "last" or its "first" death.

    Returns:
        The chance that the group ends in each year, if not before. Year 1 is the coming year.

    Examples:
        >>> from optik.formulations.pensions import joint_mortality
        >>> joint_mortality({99: 0.5, 100: 1}, [99, 99], until="first").to_dict()
        {1: 0.75, 2: 1.0}
    """
    given = list(ages) if pd.api.types.is_list_like(ages) else []
    if not given:
        raise DataError(f"ages must be a list of at least one age, not {quoted(ages)}.")
    hazards = joint_hazards(
        Mortality(mortality, "mortality"),
        [whole(age, "Each of ages", least=0) for age in given],
        one_of(until, ("last", "first"), "until"),
    )
    return pd.Series(hazards, pd.RangeIndex(1, len(hazards) + 1, name="year"), name="mortality")
