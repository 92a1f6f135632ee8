"""`Conflict`: why a model is infeasible, in the user's labels, and what would repair it."""

from __future__ import annotations

import decimal
import html
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from optik.arrays import Indices, Mask, Vector
from optik.diagnosis.deletion import grown, reduced
from optik.diagnosis.farkas import SMALL, denoised, linear_conflict
from optik.diagnosis.feasibility import Oracle
from optik.diagnosis.repairs import Repair, smallest_repair
from optik.diagnosis.system import System
from optik.errors import NoSolutionError
from optik.interrupts import Interruptible
from optik.language.instance import Instance
from optik.solving.runner import Subsolver
from optik.wording import joined_up

# The search gets this many times as long as the failed solve took, and at least this many seconds.
EFFORT, LEAST_SECONDS = 20.0, 60.0
# Merely printing the conflict of a large model spends at most this many failed solves on a repair.
PRINTING_EFFORT = 8.0
MOST_NAMED = 12


class Conflict:
    """Constraints and bounds that cannot all hold. It prints as a sentence.

    Examples:
        >>> m = ok.Model()
        >>> x = m.variable("x", lower=0)
        >>> cap = m.require("cap", 2 * x <= 8)
        >>> m.maximize(3 * x)
        >>> floor = m.require("floor", x >= 5)
        >>> m.solve().conflict.members
        ('cap', 'floor')
    """

    def __init__(
        self,
        system: System,
        members: Mask,
        irreducible: bool,
        seconds: tuple[float, float],
        subsolvers: Callable[[], Subsolver],
    ) -> None:
        self._subsolvers = subsolvers  # A live solver would keep a conflict from being pickled.
        self._system, self._chosen, self._numbers = system, members, np.flatnonzero(members)
        self._brief_seconds, self._seconds = seconds
        self._known: Repair | None = None
        self.irreducible = irreducible
        """Whether it is proved that the members can hold once any one of them is dropped."""

    @cached_property
    def members(self) -> tuple[str, ...]:
        """The names: `floor[PET4]` for a constraint, and `w[PET4] <= 0.2` for a bound."""
        return tuple(map(self._system.name, self._numbers.tolist()))

    @property
    def table(self) -> pd.DataFrame:
        """A row per member: its `kind`, and the `lower` and `upper` limit that it sets."""
        lower, upper = (side[self._numbers] + 0.0 for side in self._system.sides)
        kinds = list(map(self._system.kind, self._numbers.tolist()))
        index = pd.Index(self.members, name="member")
        return pd.DataFrame({"kind": kinds, "lower": lower, "upper": upper}, index=index)

    @property
    def repair(self) -> pd.Series:
        """The smallest change of right-hand sides that makes the whole model feasible, by name."""
        repair = self._repaired(self._seconds)
        if repair.mends != "model":
            raise NoSolutionError(
                "No change of right-hand sides was found that repairs the whole model. Drop or "
                "loosen a member of the conflict, and solve again."
            )
        return self._changes(repair)

    def _repaired(self, seconds: float) -> Repair:
        if self._known is None or self._known.mends != "model":
            with Interruptible():
                oracle = Oracle(self._subsolvers(), seconds, self._system.problem)
                self._known = smallest_repair(self._system, self._chosen, oracle)
        return self._known

    def _brief_repair(self) -> Repair:
        return self._repaired(self._brief_seconds) if self._known is None else self._known

    def _changes(self, repair: Repair) -> pd.Series:
        names = pd.Index(list(map(self._system.name, repair.members.tolist())), name="member")
        return pd.Series(repair.changes, names, name="change", copy=True)

    def _fields(self) -> dict[str, Any]:
        """What `--json` says of a conflict."""
        repair = self._brief_repair()
        return {
            "message": str(self),
            "members": list(self.members),
            "irreducible": self.irreducible,
            "repair": self._changes(repair).to_dict() if repair.mends == "model" else None,
        }

    def __repr__(self) -> str:
        if not len(self._numbers):
            return (
                "No conflict was found: a second search met every constraint within the tolerance. "
                "Try another solver, or Model.crosscheck."
            )
        verb = {1: "hold", 2: "both hold"}.get(len(self._numbers), "all hold")
        whole = " in whole numbers" if _any_integer(self._system, self._chosen) else ""
        doubt = "" if self.irreducible else " (not proved irreducible)"
        fault = f"{self._listing()} cannot {verb}{whole}{doubt}"
        return f"{fault}{self._remedy(self._brief_repair())}."

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(repr(self))}</p>{self.table.to_html(max_rows=60)}"

    def _listing(self) -> str:
        """Every name; or, for many, each family: constraints first, and small before large."""
        if len(self._numbers) <= MOST_NAMED:
            return joined_up(self._quoted(self._numbers))
        families, first_bound = self._system.families(self._numbers), self._system.lowers.start
        families.sort(key=lambda family: (family[1][0] >= first_bound, len(family[1])))
        share, phrases, covered = max(MOST_NAMED // len(families), 1), [], 0
        for title, own in families[:MOST_NAMED]:
            names, covered = self._quoted(own[:share]), covered + len(own)
            summary = f"{len(own):,} {title} ({', '.join(names)}, ...)"
            phrases += names if len(own) <= share else [summary]
        return joined_up(phrases, len(phrases) + len(self._numbers) - covered)

    def _quoted(self, members: Indices) -> list[str]:
        return [f"`{self._system.name(member)}`" for member in members.tolist()]

    def _remedy(self, repair: Repair) -> str:
        if repair.mends == "nothing":
            return ""
        shown = zip(repair.members[:MOST_NAMED].tolist(), repair.changes.tolist(), strict=False)
        steps = [
            f"{'raising' if change > 0 else 'lowering'} `{self._system.name(member)}` by "
            f"{_rounded_up(abs(change))}"
            for member, change in shown
        ]
        remedy = joined_up(steps, len(repair.members))
        if repair.mends == "conflict":
            return f"; {remedy} would settle that, though the model may have other conflicts"
        others = "" if self._chosen[repair.members].all() else "there are other conflicts too, and "
        return f"; {others}{remedy} would do{'' if repair.smallest else ', as might less'}"


def _rounded_up(size: float) -> str:
    """Six digits that are enough: a change rounded down would leave the model infeasible."""
    upwards = decimal.Context(prec=6, rounding=decimal.ROUND_CEILING)
    return f"{float(upwards.create_decimal(f'{size:.9g}')):.12g}"


def find_conflict(
    instance: Instance,
    ray: Vector | None,
    subsolvers: Callable[[], Subsolver],
    solve_seconds: float,
    time_limit: float | None = None,
) -> Conflict:
    """The conflict of an infeasible instance. Stopped early, it is larger than it need be."""
    seconds = max(EFFORT * solve_seconds, LEAST_SECONDS) if time_limit is None else time_limit
    system = System(instance)
    with Interruptible():
        oracle = Oracle(subsolvers(), seconds, system.problem)
        members, irreducible = _search(system, ray, oracle)
        brief = 0.0 if oracle.settings.should_stop() else oracle.settings.remaining()
    if system.problem.row_count > SMALL:
        brief = min(brief, PRINTING_EFFORT * solve_seconds)
    return Conflict(system, members, irreducible, (brief, seconds), subsolvers)


def _search(system: System, ray: Vector | None, oracle: Oracle) -> tuple[Mask, bool]:
    problem, members = system.problem, None
    if problem.crossed().any():
        members, column = np.zeros(system.size, dtype=bool), int(problem.crossed().argmax())
        members[[system.lowers.start + column, system.uppers.start + column]] = True
        return members, True
    if ray is not None:
        ray = np.pad(ray, (0, problem.row_count - len(ray)))
        members, irreducible = linear_conflict(system, ray, oracle)
        # In whole numbers, fewer members may be enough.
        if members is not None and irreducible and not _any_integer(system, members):
            return members, True
        if members is None:
            members = _support(system, ray, oracle)
    if members is None:
        members = grown(system, oracle)
    if members is None:
        members = system.everything()
        # Without a ray, "infeasible" was only the solver's word.
        if oracle.decide(system.restricted(members)).status == "feasible":
            return np.zeros_like(members), False
    return reduced(system, members, oracle)


def _any_integer(system: System, members: Mask) -> bool:
    integer = system.problem.integer
    bounded = members[system.lowers] | members[system.uppers]
    return bool(integer.any() and integer[system.columns_in(members) | bounded].any())


def _support(system: System, ray: Vector, oracle: Oracle) -> Mask | None:
    """The rows that a ray through nonlinear rows weights, if they are infeasible by themselves."""
    for weights in denoised(system.problem, ray):
        members = system.with_bounds(np.pad(weights != 0, (0, system.size - len(weights))))
        if oracle.decide(system.restricted(members)).status == "infeasible":
            return members
    return None
