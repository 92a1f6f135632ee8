"""A frontier's corners and pieces as tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from optik.extend import Indices, Vector, plain

from ..data.measures import Measures, is_held
from ..methods.curve import Curve, Spot
from .calculator import figures

# Weights are unpacked this many numbers at a time, since thousands of corners of thousands of
# assets would take more memory than the path itself.
BATCH = 1_000_000


def _batches(curve: Curve, weights: Any, pieces: Indices, tolerances: Vector) -> Iterator[Vector]:
    rows = max(BATCH // weights.size, 1)
    for first in range(0, len(pieces), rows):
        yield curve.values(weights, pieces[first : first + rows], tolerances[first : first + rows])


def corner_figures(curve: Curve, measures: Measures, weights: Any) -> pd.DataFrame:
    """The risk tolerance, return, risk and number of holdings of each corner."""
    parts = [
        figures(measures, own).assign(held=is_held(own).sum(axis=1))
        for own in _batches(curve, weights, *curve.corners)
    ]
    table = pd.concat(parts).set_axis(pd.RangeIndex(1, len(curve.corners[0]) + 1, name="corner"))
    table.insert(0, "risk_tolerance", curve.corners[1])
    if measures.other_risk is None:
        rate = table["expected_return"] - table["variance"] / table["risk_tolerance"]
        table.insert(4, "tangent_rate", rate.where(table["risk_tolerance"] > 0, -np.inf))
    return table


def with_weights(corners: pd.DataFrame, weights: pd.DataFrame) -> pd.DataFrame:
    """The corners' figures, and then a column for each asset that any of them holds."""
    ever = np.any([is_held(row) for row in weights.to_numpy()], axis=0)
    shown = weights if ever.all() else weights.loc[:, ever]
    return pd.concat([corners, shown.set_axis(shown.columns.map(plain), axis=1)], axis=1)


def piece_table(curve: Curve, measures: Measures, weights: Any) -> pd.DataFrame:
    """Every piece of the path. The weights of the held assets are given at both ends.

    On a last piece without end that keeps moving, `weights_slope` is their change per unit of t.
    """
    pieces = np.arange(len(curve.pieces))
    risk = "variance" if measures.other_risk is None else "risk"
    lows, highs = (
        (row for batch in _batches(curve, weights, pieces, at) for row in batch)
        for at in (curve.starts, curve.ends)
    )
    rows = [{"low": own.low, "high": own.high, "status": own.status} for own in curve.path.pieces]
    for piece, low, high in zip(pieces, lows, highs, strict=True):
        held = is_held(low) | is_held(high)
        assets = measures.assets[held].tolist()
        row = rows[curve.numbers[piece]]
        row |= {"gap": curve.pieces[piece].gap, "assets": assets}
        row |= zip(("return_low", "return_high"), curve.returns[:, piece], strict=True)
        row |= zip((f"{risk}_low", f"{risk}_high"), curve.risks[:, piece], strict=True)
        row["weights_low"] = dict(zip(assets, low[held].tolist(), strict=True))
        row["weights_high"] = dict(zip(assets, high[held].tolist(), strict=True))
        if curve.endless and piece == pieces[-1]:
            slope = (high - low)[held] / (curve.ends[-1] - curve.starts[-1])
            row |= {"return_high": np.inf, f"{risk}_high": np.inf, "weights_high": None}
            row["weights_slope"] = dict(zip(assets, slope.tolist(), strict=True))
    return pd.DataFrame(rows).rename_axis("piece")


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """A table with its lists and dicts as text, for a terminal or a spreadsheet."""
    shown = table.copy()
    for name in table.columns[table.dtypes == "object"]:
        shown[name] = table[name].map(_text)
    return shown.dropna(axis=1, how="all")


def _text(cell: Any) -> Any:
    if isinstance(cell, dict):
        return " ".join(f"{weight:.6g}" for weight in cell.values())
    return " ".join(map(plain, cell)) if isinstance(cell, list) else cell


def position(curve: Curve, spot: Spot) -> tuple[str, float | None]:
    """Whether a spot is at a corner or between two, and its number among the corners."""
    pieces, tolerances = curve.corners
    start = int(np.flatnonzero(pieces == spot.piece)[-1])
    run = spot.tolerance - tolerances[start]
    if run <= 1e-12 * spot.tolerance or not curve.moving[spot.piece]:
        return "corner", start + 1.0
    if start == 0:
        return "between", None
    fraction = run / (tolerances[start - 1] - tolerances[start])
    return "corner" if fraction >= 1 - 1e-12 else "between", float(start + 1 - fraction)


def verdicts(evaluated: pd.DataFrame, risk: str) -> dict[str, str]:
    """A sentence on each evaluated portfolio."""
    column, sentences = "volatility" if risk == "volatility" else "risk", {}
    for name, row in evaluated.iterrows():
        parts = [f"return {row['expected_return']:.6g}, {risk} {row[column]:.6g}"]
        if not np.isnan(row["efficient_return"]):
            parts.append(f"the frontier returns {row['efficient_return']:.6g} at that risk")
        if row["broken"]:
            parts.append(f"breaks {', '.join(row['broken'])}")
        sentences[f"Portfolio {plain(name)}"] = "; ".join(parts)
    return sentences
