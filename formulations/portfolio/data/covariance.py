"""Covariance matrices, dense or in factor form: checking them, and repairing them on request."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import SymmetricMatrix, Vector, counted, listed, quoted

from ...common.arguments import number
from .assets import (
    finite_table,
    floats,
    not_negative,
    per_asset,
    require_assets,
    require_finite,
    require_unique,
)

# Triangles that differ by less, relative to the two volatilities, differ by rounding.
ASYMMETRY = 1e-6
USUAL_CAUSE = "Rounded or hand-set correlations, or pairs estimated on different dates, cause this."


class FactorCovariance:
    """B C B' + diag(d), kept as its parts, so that memory and time grow with assets x factors.

    Args:
        loadings: B, with a row per asset and a column per factor.
        specific_variance: d, by asset.
        factor_covariance: C, which is the identity if left out.

    Examples:
        >>> from optik.formulations import portfolio
        >>> portfolio.FactorCovariance([[0.1], [0.2]], 0.01).to_frame().round(3).values.tolist()
        [[0.02, 0.02], [0.02, 0.05]]
    """

    def __init__(
        self, loadings: Any, specific_variance: Any, factor_covariance: Any = None
    ) -> None:
        self.loadings = finite_table(loadings, "loadings").copy()
        assets, factors = self.loadings.axes
        specific = per_asset(specific_variance, assets, "specific_variance")
        self.specific_variance = pd.Series(
            not_negative(specific, assets, "specific_variance"), assets, name="specific_variance"
        )
        given = np.eye(len(factors)) if factor_covariance is None else factor_covariance
        self.factor_covariance = symmetric_table(given, factors, "factor_covariance")
        require_semidefinite(self.factor_covariance, "factor_covariance")

    @property
    def unit_loadings(self) -> pd.DataFrame:
        """B L, where C = L L': the loadings on uncorrelated factors of variance one."""
        matrix = self.factor_covariance.to_numpy()
        try:
            root = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:  # Factors that depend on each other.
            values, vectors = np.linalg.eigh(matrix)
            root = vectors * np.sqrt(np.maximum(values, 0.0))
        return pd.DataFrame(self.loadings.to_numpy() @ root, *self.loadings.axes)

    def to_frame(self) -> pd.DataFrame:
        """The dense matrix."""
        assets = self.loadings.index
        return pd.DataFrame(product(self, np.eye(len(assets))), assets, assets)

    def __repr__(self) -> str:
        assets, factors = self.loadings.shape
        return f"FactorCovariance: {counted(assets, 'asset')}, {counted(factors, 'factor')}"


Covariance: TypeAlias = "pd.DataFrame | FactorCovariance"


def assets_of(covariance: Any) -> pd.Index | None:
    """The labels of a covariance, if it has any."""
    if isinstance(covariance, FactorCovariance):
        return covariance.loadings.index
    return covariance.index if isinstance(covariance, pd.DataFrame) else None


def product(covariance: Covariance, rows: Vector) -> Vector:
    """The covariance times a vector, or times each row of a matrix."""
    if isinstance(covariance, FactorCovariance):
        loadings = covariance.unit_loadings.to_numpy()
        specific = rows * covariance.specific_variance.to_numpy()
        return np.asarray((rows @ loadings) @ loadings.T + specific)
    return np.asarray(rows @ covariance.to_numpy())


def variances(covariance: Covariance) -> Vector:
    """The diagonal."""
    if isinstance(covariance, FactorCovariance):
        return np.asarray((covariance.unit_loadings**2).sum(axis=1) + covariance.specific_variance)
    return np.diag(covariance)


def aligned(covariance: Any, assets: pd.Index) -> Covariance:
    """A checked copy of a covariance, in the order of `assets`."""
    if not isinstance(covariance, FactorCovariance):
        return symmetric_table(covariance, assets, "covariance")
    loadings, specific = covariance.loadings, covariance.specific_variance
    if isinstance(loadings.index, pd.RangeIndex) and len(loadings) == len(assets):
        loadings, specific = loadings.set_axis(assets), specific.to_numpy()
    require_assets(loadings.index, assets, "loadings", complete=True)
    return FactorCovariance(loadings.reindex(assets), specific, covariance.factor_covariance)


def symmetric_table(matrix: Any, labels: pd.Index, name: str) -> pd.DataFrame:
    """A square table with `labels` on both axes, exactly symmetric."""
    if isinstance(matrix, pd.DataFrame) and not all(own.equals(labels) for own in matrix.axes):
        for own in matrix.axes:
            require_assets(own, labels, name, complete=True)
        matrix = matrix.reindex(index=labels, columns=labels)
    values = floats(matrix, name)
    if values.shape != (len(labels), len(labels)):
        raise DataError(f"{name} must have shape {(len(labels),) * 2}, not {values.shape}.")
    require_finite(values, (labels, labels), name)
    scale = np.sqrt(not_negative(values.diagonal(), labels, f"The diagonal of {name}"))
    if np.array_equal(values, values.T):
        return pd.DataFrame(values.copy(), labels, labels, copy=False)
    excess = np.abs(values - values.T) - ASYMMETRY * np.outer(scale, scale)
    row, column = np.unravel_index(np.argmax(excess), excess.shape)
    if excess[row, column] > 0:
        first, second = quoted(labels[row]), quoted(labels[column])
        raise DataError(
            f"{name} is not symmetric: it has {values[row, column]:g} at {first}, {second} and "
            f"{values[column, row]:g} at {second}, {first}. Correct one of them."
        )
    return pd.DataFrame((values + values.T) / 2, labels, labels)


def correlation_table(
    given: Any, assets: pd.Index, declared: Sequence[Any], *, perfect: bool
) -> pd.DataFrame:
    """Correlations from one number for all pairs, a table, or an array.

    An array is in the order of `declared`, or of `assets` if it is smaller. Two assets may have a
    correlation of 1 or -1 only if `perfect`.
    """
    if np.ndim(given) == 0:
        given = np.where(np.eye(len(assets)), 1.0, number(given, "correlation", least=-1, most=1))
    if not isinstance(given, pd.DataFrame):
        values = floats(given, "correlation")
        labels = declared if len(values) == len(declared) else assets
        if values.shape != (len(labels),) * 2:
            raise DataError(
                f"The correlations have shape {values.shape}, and there are {len(assets)} assets."
            )
        given = pd.DataFrame(values, labels, labels)
    for labels in given.axes:
        require_unique(labels, "The table of correlations")
        if not assets.isin(labels).all():
            missing = listed(list(assets[~assets.isin(labels)]))
            raise DataError(f"The table of correlations needs a row and a column for {missing}.")
    table = given.reindex(index=assets, columns=assets)
    table = symmetric_table(table.fillna(table.T), assets, "correlation")  # One triangle is enough.
    values, diagonal = table.to_numpy(), np.eye(len(assets), dtype=bool)
    beyond = np.abs(values) > 1 + 1e-12 if perfect else np.abs(values) >= 1
    wrong = np.argwhere(np.where(diagonal, np.abs(values - 1) > 1e-6, beyond))
    if len(wrong):
        row, column = wrong[0]
        rule = "be 1" if row == column else f"lie {'' if perfect else 'strictly '}between -1 and 1"
        raise DataError(
            f"The correlation of {quoted(assets[row])} and {quoted(assets[column])} is "
            f"{values[row, column]:g}, and must {rule}."
        )
    return pd.DataFrame(np.where(diagonal, 1.0, np.clip(values, -1, 1)), assets, assets)


def is_semidefinite(table: pd.DataFrame) -> bool:
    """Whether no portfolio has a negative variance, beyond rounding."""
    return SymmetricMatrix(table.to_numpy()).positive


def require_semidefinite(table: pd.DataFrame, name: str, cause: str = USUAL_CAUSE) -> None:
    """Refuse a matrix under which some portfolio has a negative variance, naming that portfolio."""
    if is_semidefinite(table):
        return
    values, vectors = np.linalg.eigh(table.to_numpy())
    shares = vectors[:, 0] ** 2
    order = np.argsort(-shares)
    most = order[: np.searchsorted(np.cumsum(shares[order]), 0.9) + 1]
    raise DataError(
        f"The {name} is indefinite: its least eigenvalue is {values[0]:.3g}, so a mix mostly of "
        f"{listed(list(table.index[most]))} would have a negative variance. {cause} To use a "
        "valid matrix close to it, pass repair=True (--repair)."
    )


def repaired(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A semidefinite matrix with the same variances, and a note of what changed, if anything.

    The negative eigenvalues of the correlations are set to zero, and the diagonal is scaled back.
    """
    if is_semidefinite(table):
        return table, []
    deviations = np.sqrt(np.diag(table))
    inverse = np.divide(1.0, deviations, out=np.zeros_like(deviations), where=deviations > 0)
    correlation = table.to_numpy() * np.outer(inverse, inverse)
    np.fill_diagonal(correlation, 1.0)
    values, vectors = np.linalg.eigh(correlation)
    root = vectors * np.sqrt(np.maximum(values, 0.0))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    valid = root @ root.T
    note = (
        f"covariance repaired: {counted(int((values < 0).sum()), 'negative eigenvalue')} set to "
        f"zero, variances kept, correlations moved by at most {abs(valid - correlation).max():.2g}"
    )
    return pd.DataFrame(valid * np.outer(deviations, deviations), *table.axes), [note]
