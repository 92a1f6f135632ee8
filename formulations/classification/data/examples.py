"""Reading the user's examples: real attributes, and one class for each."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from optik import DataError
from optik.extend import Indices, counted, listed, quoted

from ...common.frames import as_numbers
from ...common.labels import by_row, check_labels, flat


def read_attributes(table: Any) -> pd.DataFrame:
    """Finite floats, a row per example. The columns of an array are called x0, x1 and so on."""
    if not isinstance(table, pd.DataFrame):
        cells = as_array(table.toarray() if sparse.issparse(table) else table, "attributes")
        if cells.ndim != 2:
            raise DataError(
                "The attributes need a row per example and a column per attribute, not the shape "
                f"{cells.shape}. Reshape your data, or pass a DataFrame."
            )
        table = pd.DataFrame(cells).add_prefix("x")
    if not table.size:
        raise DataError(f"The table of attributes is empty: its shape is {table.shape}.")
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise DataError(f"The table of attributes has two columns {quoted(twice)}. Keep one.")
    for name, kind in table.dtypes.items():
        if kind.kind in "cmM":
            raise DataError(f"Attribute {quoted(name)} holds {kind}. Turn it into real numbers.")
    rows = table.index.to_flat_index()
    named = table.set_axis(rows.rename(rows.name or "row"))
    return as_numbers(named, "table of attributes").set_axis(table.index)


def read_classes(classes: Any, beside: Any, subject: str = "classes") -> Any:
    """The class of each row of `beside`, as an array. Two pandas objects match by label."""
    if isinstance(classes, pd.DataFrame) and classes.shape[1] == 1:
        classes = classes.iloc[:, 0]
    if isinstance(classes, pd.Series) and isinstance(beside, pd.Series | pd.DataFrame):
        if beside.index.has_duplicates and not classes.index.equals(beside.index):
            rows, advice = flat(beside.index).rename("row"), f"Pass the {subject} as an array."
            check_labels(rows, rows, "The index of the examples", advice=advice)
        classes = by_row(classes, beside.index, f"The series of {subject}")
    labels = as_array(classes, subject)
    labels = labels[:, 0] if labels.shape[1:] == (1,) else labels
    count = beside.shape[0]
    if labels.shape != (count,):
        raise DataError(
            f"The {subject} need one value for each of {counted(count, 'example')}, not the shape "
            f"{labels.shape}."
        )
    # NumPy would turn a NaN in a list of words into the word 'nan'.
    absent = pd.isna(np.array(classes, object).ravel() if isinstance(classes, list) else labels)
    if absent.any():
        place = classes.index[absent][0] if isinstance(classes, pd.Series) else absent.argmax()
        raise DataError(f"The {subject} have no value at row {quoted(place)}. Fill it in.")
    return pd.Series(labels).infer_objects().to_numpy() if labels.dtype == object else labels


def read_examples(table: Any, classes: Any) -> tuple[pd.DataFrame, Any]:
    """The attributes and the classes. An array among them matches by position."""
    attributes = read_attributes(table)
    beside = attributes if isinstance(table, pd.DataFrame) else attributes.to_numpy()
    return attributes, read_classes(classes, beside)


def numbered(labels: Any) -> tuple[Any, Indices]:
    """The distinct classes in sorted order, and the position of each label among them."""
    if labels.dtype.kind == "f":
        fractional = ~np.isfinite(labels) | (labels != np.round(labels))
        if fractional.any():
            raise DataError(
                f"The classes hold {labels[fractional][0]:g}, so they look continuous. Group them "
                "into classes first, for example with pandas.cut."
            )
    try:
        classes, codes = np.unique(labels, return_inverse=True)
    except TypeError:
        kinds = sorted({type(label).__name__ for label in labels})
        raise DataError(f"The classes cannot be sorted: they mix {listed(kinds)}.") from None
    return classes, codes.astype(np.int64)


def as_array(data: Any, subject: str) -> Any:
    """Data as an array of whatever shape it has."""
    try:
        return np.asarray(data)
    except ValueError:
        raise DataError(f"The {subject} have rows of different lengths.") from None


def read_flags(values: Any, rows: Any, subject: str) -> Any:
    """As `read_classes`, for classes that are true or false."""
    flags = read_classes(values, rows, subject)
    wrong = (flags != 0) & (flags != 1)
    if wrong.any():
        raise DataError(f"The {subject} must be true or false, not {quoted(flags[wrong][0])}.")
    return flags.astype(bool)
