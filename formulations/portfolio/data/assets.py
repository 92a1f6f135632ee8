"""Checking what users pass in: data by asset."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from optik import DataError
from optik.extend import Mask, Vector, listed, quoted, suggestion

from ...common.arguments import one_of
from ...common.labels import check_labels, flat


def keyword(value: Any, choices: Sequence[str], name: str) -> str:
    """One of a few words, in which a hyphen, as typed in a command, stands for an underscore."""
    return one_of(value.replace("-", "_") if isinstance(value, str) else value, choices, name)


def require_unique(labels: pd.Index, name: str) -> None:
    """Refuse a label that occurs twice."""
    if labels.has_duplicates:
        check_labels(flat(labels), flat(labels).rename("label"), name, advice="Keep one of each.")


def require_assets(labels: Any, assets: pd.Index, name: str, *, complete: bool = False) -> None:
    """`check_labels` for assets, with a hint for one that is misspelt."""
    if assets.equals(labels):
        return
    labels = labels if isinstance(labels, pd.Index) else list(dict.fromkeys(labels))
    hint = next((suggestion(own, assets) for own in labels if own not in assets), "")
    if complete or len(labels):
        known = flat(assets).rename("asset")
        check_labels(flat(labels), known, name, complete=complete, advice=hint.strip())


def spellings(assets: pd.Index) -> dict[str, Any]:
    """Each asset under its name as text, and also in lower case unless that is another's name."""
    return {str(own).casefold(): own for own in assets} | {str(own): own for own in assets}


def floats(data: Any, name: str) -> Vector:
    """The values of an array or a pandas object, which must be numbers or blank."""
    try:
        if isinstance(data, pd.Series | pd.DataFrame):
            values = data.to_numpy()
            if values.dtype.kind in "fiub":
                return np.asarray(values, dtype=float)
            if any(kind.kind in "mMc" for kind in np.atleast_1d(data.dtypes)):
                raise TypeError
            return np.asarray(data.to_numpy(dtype=float, na_value=np.nan))
        return np.asarray(data.toarray() if sparse.issparse(data) else data, dtype=float)
    except (TypeError, ValueError):
        columns = data.select_dtypes(exclude="number") if isinstance(data, pd.DataFrame) else []
        where = f", and column {listed(list(columns))} does not" if len(list(columns)) else ""
        raise DataError(
            f"{name} must hold numbers only{where}. Put labels and dates in the index."
        ) from None


def labelled_vector(data: Any, name: str, assets: pd.Index | None = None) -> pd.Series:
    """A Series of finite numbers, from a Series, a dict, or an array in the order of `assets`."""
    if isinstance(data, pd.DataFrame) and data.shape[1] == 1:
        data = data.iloc[:, 0]
    if isinstance(data, Mapping):
        data = pd.Series(data)
    values = floats(data, name)
    if values.ndim != 1 or not len(values):
        raise DataError(f"{name} needs one number per asset, not shape {values.shape}.")
    if isinstance(data, pd.Series):
        assets = data.index
    elif assets is None:
        assets = pd.RangeIndex(len(values))
    require_unique(assets, name)
    return pd.Series(per_asset(values, assets, name), assets, name=name, copy=False)


def per_asset(
    value: Any, assets: pd.Index, name: str, default: float | None = None, *, infinite: bool = False
) -> Vector:
    """A number for each asset, from one number, an array, a Series or a dict.

    Given a `default`, it stands for None and for the assets that a Series or a dict leaves out.
    """
    if value is None and default is not None:
        return np.full(len(assets), default)
    if isinstance(value, Mapping):
        given = {key: default if own is None else own for key, own in value.items()}
        value = pd.Series(given, dtype=object)
    if isinstance(value, pd.Series):
        require_assets(value.index, assets, name, complete=default is None)
        value = pd.Series(floats(value, name), value.index).reindex(assets, fill_value=default)
    values = floats(value, name)
    if values.shape not in ((), (len(assets),)):
        raise DataError(
            f"{name} needs one number, or one for each of the {len(assets)} assets, not shape "
            f"{values.shape}."
        )
    bad = np.isnan(values) if infinite else ~np.isfinite(values)
    if bad.any():
        where = f" for {listed(list(assets[bad]))}" if values.ndim else ""
        raise DataError(f"{name} is {values[bad].flat[0]}{where}. Give a finite number.")
    return np.full(len(assets), values)


def not_negative(values: Vector, assets: pd.Index, name: str) -> Vector:
    """The values, if none is below zero."""
    if (values < 0).any():
        raise DataError(f"{name} is negative for {listed(list(assets[values < 0]))}.")
    return values


def members(labels: Any, assets: pd.Index, name: str) -> Mask:
    """Which assets are in a list of labels, or are the one label given."""
    several = isinstance(labels, Iterable) and not isinstance(labels, str)
    chosen = list(labels) if several else [labels]
    require_assets(chosen, assets, name)
    return np.asarray(assets.isin(chosen)) if chosen else np.zeros(len(assets), dtype=bool)


def finite_table(table: Any, name: str) -> pd.DataFrame:
    """A DataFrame of finite numbers with no label repeated."""
    values = floats(table, name)
    if values.ndim == 1:
        table, values = table.to_frame() if isinstance(table, pd.Series) else None, values[:, None]
    if values.ndim != 2:
        raise DataError(f"{name} must be a table, not shape {values.shape}.")
    axes = table.axes if isinstance(table, pd.DataFrame) else ()
    frame = pd.DataFrame(values, *axes, copy=False)
    for labels in frame.axes:
        require_unique(labels, name)
    require_finite(values, frame.axes, name)
    return frame


def require_finite(values: Vector, axes: Sequence[pd.Index], name: str) -> None:
    """Refuse a blank or an infinity in a matrix."""
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise DataError(
            f"{name} is {values[row, column]} at {quoted(axes[0][row])}, "
            f"{quoted(axes[1][column])}. Fill it in, or leave that asset out."
        )
