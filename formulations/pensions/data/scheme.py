"""`Scheme`: a pension scheme's rules, as the yearly moves of a member's Markov chain.

After Stern, Pereira, Ribeiro, Dunder, Nakano and Lauretto (2007), chapter 8. Cash is counted in
units of the current pension or salary, and a move's `scale` is the next unit in terms of this one.
States then hold no amounts, so members of the same ages share them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from optik import DataError
from optik.extend import Vector, plain

from ...common.arguments import number, whole
from .lives import OLDEST, ByAge, Mortality, joint_hazards


class Family(NamedTuple):
    """Lifelong dependants as one last survivor: their ages as they were `years` ago."""

    ages: tuple[int, ...]
    years: int = 0

    @classmethod
    def of(cls, ages: Iterable[int]) -> Family | None:
        """These dependants, all alive now; None if there are none."""
        ordered = tuple(sorted(ages))
        return cls(ordered) if ordered else None

    def older(self) -> Family:
        """A year on. Who is left of several is not known, so their starting ages still count."""
        single = len(self.ages) == 1
        return Family((self.ages[0] + 1,)) if single else Family(self.ages, self.years + 1)

    def __str__(self) -> str:
        if len(self.ages) == 1:
            return f"dependant {self.ages[0]}"
        return f"last of dependants {plain(self.ages)} after year {self.years}"


@dataclass(frozen=True, slots=True)
class Retired:
    """A pension in payment. Whoever has died is None."""

    age: int | None
    family: Family | None

    def __str__(self) -> str:
        alive = [self.age is not None and f"retired {self.age}", self.family and str(self.family)]
        return ", ".join(part for part in alive if part) or "ended"


@dataclass(frozen=True, slots=True)
class Active:
    """A member who works and contributes."""

    age: int
    service: float

    def __str__(self) -> str:
        return f"active {self.age}, service {self.service:.12g}"


State = Retired | Active
ENDED = Retired(None, None)


class Move(NamedTuple):
    """One way for a year to go. Cash is what the fund pays, so a contribution is negative."""

    event: str
    probability: float
    cash: float
    target: State
    scale: float = 1.0


class Scheme:
    """The life tables and the rules of benefits. Members without a salary need only the first five.

    A rate by age is a number, a Series by age, a list from age 0, or a function of age.

    Args:
        mortality: The chance of dying within the year, by age. It must reach 1.
        dependant_mortality: The same for dependants, if it differs.
        survivor_share: The part of the pension that dependants keep.
        lump_sum: What is paid at the member's death, in years of pension.
        event_share: The part of the year that passes before a death or a disability.
        retirement_age: Whoever is older retires after one more year.
        accrual: The pension is this times the years of service times the last salary.
        contribution: The part of the salary that is paid in.
        salary_curve: The relative salary by age.
        disability: The yearly rate of disability by age, among those who live.
        withdrawal: The yearly rate of leaving by age, among the rest. Contributions are refunded.
        standard_family: The dependants with whom an active member's pension starts, as their ages
            less the member's.

    Examples:
        >>> from optik.formulations.pensions import Liabilities, Scheme
        >>> scheme = Scheme({99: 0.5, 100: 1}, lump_sum=2)
        >>> Liabilities({"age": 99, "pension": 10}, scheme, discount=1).solve().present_value
        25.0
    """

    def __init__(
        self,
        mortality: Any,
        *,
        dependant_mortality: Any = None,
        survivor_share: float = 0.0,
        lump_sum: float = 0.0,
        event_share: float = 0.0,
        retirement_age: int | None = None,
        accrual: float | None = None,
        contribution: float = 0.0,
        salary_curve: Any = 1.0,
        disability: Any = 0.0,
        withdrawal: Any = 0.0,
        standard_family: Iterable[int] = (),
    ) -> None:
        self._mortality = self._dependant_mortality = Mortality(mortality, "mortality")
        if dependant_mortality is not None:
            self._dependant_mortality = Mortality(dependant_mortality, "dependant_mortality")
        self._survivor_share = number(survivor_share, "survivor_share", least=0, most=1)
        self._lump_sum = number(lump_sum, "lump_sum", least=0)
        self._event_share = number(event_share, "event_share", least=0, most=1)
        self._retirement_age = (
            None if retirement_age is None else whole(retirement_age, "retirement_age")
        )
        self._accrual = None if accrual is None else number(accrual, "accrual", least=0, most=1)
        self._contribution = number(contribution, "contribution", least=0, most=1)
        self._salary = ByAge(salary_curve, "salary_curve", above=0)
        self._disability = ByAge(disability, "disability")
        self._withdrawal = ByAge(withdrawal, "withdrawal")
        gaps = standard_family if pd.api.types.is_list_like(standard_family) else [standard_family]
        self._gaps = [whole(gap, "Each of standard_family", least=-OLDEST) for gap in gaps]
        self._hazards: dict[tuple[int, ...], Vector] = {}

    def _moves(self, state: State) -> Iterator[Move]:
        return self._working(state) if isinstance(state, Active) else self._paying(state)

    def _paying(self, state: Retired) -> Iterator[Move]:
        """The member and the family die independently, which gives up to four moves."""
        part, share = self._event_share, self._survivor_share
        family = state.family and state.family.older()
        family_dies = self._family_hazard(state.family)
        if state.age is None:
            if family is not None:
                yield Move("dependant lives", 1 - family_dies, share, Retired(None, family))
                yield Move("dependant dies", family_dies, part * share, ENDED)
            return
        dies, older, at_death = self._mortality(state.age), state.age + 1, part + self._lump_sum
        if family is None:
            yield Move("member lives", 1 - dies, 1.0, Retired(older, None))
            yield Move("member dies", dies, at_death, ENDED)
            return
        widowed = at_death + (1 - part) * share
        yield Move("both live", (1 - dies) * (1 - family_dies), 1.0, Retired(older, family))
        yield Move("dependant dies", (1 - dies) * family_dies, 1.0, Retired(older, None))
        yield Move("member dies", dies * (1 - family_dies), widowed, Retired(None, family))
        yield Move("both die", dies * family_dies, at_death, ENDED)

    def _working(self, state: Active) -> Iterator[Move]:
        """Competing risks: each strikes only those whom the ones before it have spared."""
        if self._retirement_age is None or self._accrual is None:
            raise DataError("a member with a salary needs the scheme's retirement_age and accrual.")
        age, service, part, rate = state.age, state.service, self._event_share, self._contribution
        death = self._mortality(age)
        disability = (1 - death) * self._disability(age)
        withdrawal = (1 - death) * (1 - self._disability(age)) * self._withdrawal(age)
        stay = (1 - death) * (1 - self._disability(age)) * (1 - self._withdrawal(age))

        family = Family.of(age + 1 + gap for gap in self._gaps if age + 1 + gap >= 0)
        early, retired = self._accrual * (service + part), Retired(age + 1, family)
        at_death = self._lump_sum + (1 - part) * self._survivor_share * (family is not None)
        yield Move("death", death, early * at_death - part * rate, Retired(None, family), early)
        yield Move("disability", disability, early * (1 - part) - part * rate, retired, early)
        if withdrawal:
            yield Move("withdrawal", withdrawal, self._refund(state), ENDED)
        if age + 1 >= self._retirement_age:
            yield Move("retirement", stay, -rate, retired, self._accrual * (service + 1))
        else:
            rise = self._salary(age + 1) / self._salary(age)
            yield Move("stay", stay, -rate, Active(age + 1, round(service + 1, 9)), rise)

    def _refund(self, state: Active) -> float:
        """The contributions of earlier years, along the salary curve and without interest."""
        if not self._contribution:
            return 0.0
        years = range(math.ceil(state.service))
        earned = sum(
            min(state.service - ago, 1) * self._salary(state.age - 1 - ago) for ago in years
        )
        return self._contribution * earned / self._salary(state.age)

    def _family_hazard(self, family: Family | None) -> float:
        if family is None:
            return 1.0
        if len(family.ages) == 1:
            return self._dependant_mortality(family.ages[0])
        if family.ages not in self._hazards:
            self._hazards[family.ages] = joint_hazards(self._dependant_mortality, family.ages)
        return float(self._hazards[family.ages][family.years])
