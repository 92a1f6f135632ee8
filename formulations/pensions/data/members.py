"""From a table of members to the one chain that they share."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError, OptikWarning
from optik.extend import listed, progress_bar, quoted, suggestion

from ...common.arguments import number, whole
from ...common.frames import as_numbers, indexed_by, with_columns
from .chain import Chain
from .scheme import Active, Family, Retired, Scheme, State

SUBJECT = "table of members"
NUMBERS = ["age", "pension", "salary", "service", "spouse_age"]
COLUMNS = ["member", *NUMBERS, "dependant_ages"]


def fund_chain(members: Any, scheme: Scheme) -> Chain:
    """Every state that a member can reach, each visited once however many members share it."""
    table = _table(members)
    positions: dict[State, int] = {}
    found: list[State] = []
    rows: list[tuple[int, int, float, float, float, str]] = []

    def position(state: State) -> int:
        own = positions.setdefault(state, len(found))
        if own == len(found):
            found.append(state)
        return own

    starts, visited = [], 0
    with progress_bar(len(table), "members", unit="member") as bar:
        for label, member in zip(table.index, table.itertuples(index=False), strict=True):
            try:
                starts.append(position(_first_state(member)))
                while visited < len(found):
                    for event, chance, paid, target, scale in scheme._moves(found[visited]):
                        if chance > 0:
                            rows.append((visited, position(target), chance, paid, scale, event))
                    visited += 1
            except DataError as error:
                raise DataError(f"Member {quoted(label)}: {error}") from None
            bar.update()
    *columns, events = zip(*rows, strict=True)
    sources, targets, probabilities, cash, scales = map(np.array, columns)
    return Chain(
        states=pd.Index([str(state) for state in found], name="state"),
        sources=sources,
        targets=targets,
        probabilities=probabilities,
        cash=cash,
        scales=scales,
        events=pd.Series(events, dtype="category"),
        members=table.index,
        starts=np.array(starts),
        amounts=table["pension"].fillna(table["salary"]).to_numpy(),
    )


def _table(members: Any) -> pd.DataFrame:
    """The table with every column, and NaN for what does not apply."""
    if isinstance(members, Mapping | pd.Series):
        members = pd.DataFrame([dict(members)])
    table = indexed_by(with_columns(members, ["age"], COLUMNS, SUBJECT), "member", SUBJECT)
    absent = [name for name in COLUMNS[1:] if name not in table.columns]
    for column in table.columns.difference(COLUMNS):
        if hint := suggestion(column, absent):
            _warn(f"The column {quoted(column)} of the {SUBJECT} is not used.{hint}")
    table = table.reindex(columns=COLUMNS[1:])
    numbers = as_numbers(table[NUMBERS], SUBJECT, optional=NUMBERS[1:])
    related = numbers["spouse_age"].notna() | table["dependant_ages"].map(_listed_ages).map(len).gt(
        0
    )
    if len(unused := table.index[related & numbers["salary"].notna()]):
        _warn(
            f"The dependants of member {listed(unused)} are not used: a member with a salary is "
            "valued with the scheme's standard_family."
        )
    return numbers.assign(dependant_ages=table["dependant_ages"])


def _warn(message: str) -> None:
    warnings.warn(message, OptikWarning, stacklevel=5)


def _first_state(member: Any) -> State:
    age = whole(member.age, "age", least=0)
    if np.isnan(member.pension) == np.isnan(member.salary):
        raise DataError("give either a pension or a salary, and leave the other empty.")
    if np.isnan(member.pension):
        number(member.salary, "salary", least=0)
        if np.isnan(member.service):
            raise DataError("a member with a salary needs the years of service, if only 0.")
        return Active(age, round(number(member.service, "service", least=0, most=age), 9))
    number(member.pension, "pension", least=0)
    spouse = [whole(own, "spouse_age", least=0) for own in _listed_ages(member.spouse_age)]
    others = [
        whole(own, "each of dependant_ages", least=0) for own in _listed_ages(member.dependant_ages)
    ]
    return Retired(age, Family.of(spouse + others))


def _listed_ages(cell: Any) -> list[Any]:
    """The ages in a cell: none, one, a list, or text such as "60; 25"."""
    if isinstance(cell, str):
        words = re.findall(r"[^\s,;\[\]()]+", cell)
        return [float(word) if re.fullmatch(r"\d+(\.\d*)?", word) else word for word in words]
    if pd.api.types.is_list_like(cell):
        return list(cell)
    return [] if pd.isna(cell) else [cell]
