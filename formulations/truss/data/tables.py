"""The user's joints, bars and loads, checked and brought into one shape."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from optik import DataError, OptikWarning
from optik.extend import Indices, Vector, listed, quoted, suggestion

from ...common.arguments import number
from ...common.frames import as_numbers, indexed_by, with_columns

# The directions in which each kind of support lets its joint move.
SUPPORTS = {"free": ["x", "y"], "pin": [], "roller": ["x"], "wall-roller": ["y"]}


def read_joints(table: pd.DataFrame) -> pd.DataFrame:
    """By joint: x, y, support, and the angle of a roller's track."""
    subject = "table of joints"
    table = with_columns(table, ["x", "y", "support"], ["joint", "angle", "z"], subject)
    table = indexed_by(table, "joint", subject)
    if "z" in table.columns and table["z"].nunique() > 1:
        raise DataError("The joints differ in 'z', but the truss must lie in the plane of x and y.")
    joints = as_numbers(table.reindex(columns=["x", "y", "angle"]), subject, optional=["angle"])
    words = table["support"].astype("string").str.strip().str.lower().fillna("").replace("", "free")
    unknown = ~words.isin(list(SUPPORTS))
    if unknown.any():
        word = table["support"][unknown].iloc[0]
        raise DataError(
            f"Joint {quoted(words.index[unknown][0])} has the support {quoted(word)}."
            f"{suggestion(word, SUPPORTS)} A support is one of {listed(list(SUPPORTS))}, or empty."
        )
    joints = joints.assign(support=words.astype(object), angle=joints["angle"].fillna(0.0))
    stray = joints.index[(joints["angle"] != 0) & (joints["support"] != "roller")]
    if len(stray):
        raise DataError(f"Joint {listed(stray)} has an angle, which only a 'roller' takes.")
    if (joints["support"] == "pin").all():
        raise DataError("Every joint is pinned, so nothing can move. Leave a support empty.")
    return joints


def read_bars(table: pd.DataFrame, joints: pd.DataFrame, usual: Mapping[str, Any]) -> pd.DataFrame:
    """By bar: from, to, area, e1 and e2. `usual` has the values for cells that are left out."""
    subject = "table of bars"
    table = indexed_by(
        with_columns(table, ["from", "to"], ["bar", *usual], subject), "bar", subject
    )
    if "e2" not in table.columns and usual["e2"] is None:
        _warn_of_unused(table, ["from", "to", *usual], subject, "Without 'e2' the bars are linear")
    properties = table.reindex(columns=list(usual))
    for name, value in usual.items():
        if value is not None:
            properties[name] = properties[name].where(properties[name].notna(), number(value, name))
        elif name == "e2" and name not in table.columns:
            properties[name] = 0.0
        elif name not in table.columns:
            raise DataError(f"The {subject} has no column '{name}'. Add one, or pass {name}=.")
    properties = as_numbers(properties, subject)
    for name in "area", "e1":
        wrong = properties[name][properties[name] <= 0]
        if len(wrong):
            raise DataError(
                f"Bar {quoted(wrong.index[0])} has {name} {wrong.iloc[0]:g}. It must be positive."
            )
    for end in "from", "to":
        places(table[end], joints, f"column '{end}' of the {subject}")
    return pd.concat([table[["from", "to"]], properties], axis="columns")


def read_vectors(
    table: pd.DataFrame, joints: pd.DataFrame, columns: list[str], subject: str
) -> Vector:
    """A pair of numbers for every joint: the sum of the rows that name it, or else zeros."""
    table = with_columns(table, columns, ["joint"], subject)
    _warn_of_unused(table, ["joint", *columns], subject, f"Only {listed(columns)} count")
    table = table.set_index("joint") if "joint" in table.columns else table
    table = table.set_axis(pd.Index(list(table.index), name="joint", tupleize_cols=False))
    totals = np.zeros((len(joints), 2))
    rows = places(table.index, joints, subject)
    np.add.at(totals, rows, as_numbers(table[columns], subject).to_numpy())
    return totals


def places(labels: Any, joints: pd.DataFrame, subject: str) -> Indices:
    """The position of each label among the joints."""
    found: Indices = joints.index.get_indexer(labels)
    if (found < 0).any():
        label = list(labels)[int(found.argmin())]
        if pd.isna(label):
            raise DataError(f"Row {found.argmin() + 1} of the {subject} names no joint.")
        raise DataError(
            f"The {subject} names joint {quoted(label)}, which is not in the table of joints."
            f"{suggestion(label, joints.index)}"
        )
    return found


def _warn_of_unused(table: pd.DataFrame, known: list[str], subject: str, effect: str) -> None:
    """Numbers under another header may be a misspelt property, or a moment that no joint takes."""
    numbers = table.drop(columns=known, errors="ignore").select_dtypes("number")
    unused = numbers.columns[numbers.any().to_numpy(bool)]
    if len(unused):
        message = f"{effect}: the {subject} has the column {listed(unused)}, which is not used."
        warnings.warn(message, OptikWarning, stacklevel=4)
