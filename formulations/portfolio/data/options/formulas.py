"""The moments of option returns in closed form, after Stern and others (2007).

With X the log return of its underlying, an instrument returns G - 1, where

    G = (A + B exp(X)) 1{exercised},   A = -sign strike / premium,   B = sign spot / premium

A product of k of these expands into 2^k terms, each of which picks A or B from every factor. For
X ~ N(mu, S), and a the vector that marks the picks of B:

    E[exp(a'X) 1{all exercised}] = exp(a'mu + a'Sa / 2) Pr(all exercised, if X ~ N(mu + Sa, S))

Then, with g_i = E G_i, g_ij = E G_i G_j and g_ijk = E G_i G_j G_k:

    mean_i = g_i - 1,   V_ij = g_ij - g_i g_j,
    M_ijk = g_ijk - g_i V_jk - g_j V_ik - g_k V_ij - g_i g_j g_k
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from optik.extend import Indices, Vector, check_elements, progress_bar

from .instruments import Instruments
from .normal import orthant

# So many products at a time keep the quadrature's arrays in the cache.
BATCH = 2000


class ClosedForm:
    """The mean, covariance and third central moments of some instruments, each on first use."""

    def __init__(self, instruments: Instruments) -> None:
        self.instruments = own = instruments
        self._signs, self._centre, self._spread = own.signs, own.centre, own.spread
        self._correlations = own.correlations
        self._terms = self._signs * np.array([-own["strike"], own["spot"]]) / own["premium"]
        self._limits = -self._signs * own.strike_scores
        self._alone = np.arange(len(own)).repeat(3).reshape(-1, 3)
        self.known_third: Vector | None = None

    def raw(self, factors: Indices, *, sizes: bool = False) -> Vector:
        """E of the product of G over each row of `factors`; or the sum of its terms' `sizes`."""
        signs, spread = self._signs[factors], self._spread[factors]
        correlations = self._correlations[factors[:, :, None], factors[:, None, :]]
        signed = correlations * signs[:, :, None] * signs[:, None, :]
        total = np.zeros(len(factors))
        for picks in map(np.array, itertools.product((0, 1), repeat=factors.shape[1])):
            shift = np.einsum("nij,nj->ni", correlations, spread * picks)
            term = self._terms[picks, factors].prod(axis=1)
            term *= np.exp((self._centre[factors] + spread * shift / 2) @ picks)
            limits, used = self._limits[factors] + signs * shift, term != 0
            term[used] *= orthant(limits[used], signed[used])
            total += np.abs(term) if sizes else term
        return total

    @cached_property
    def gross(self) -> Vector:
        """E G, which is one plus the mean."""
        return np.maximum(self.raw(np.arange(len(self.instruments))[:, None]), 0.0)

    @cached_property
    def covariance(self) -> Vector:
        """V. The rows of a riskless instrument are exactly zero."""
        gross, stocks = self.gross, ~self.instruments.is_option
        check_elements(len(gross) ** 2, "The covariance of the instruments")
        # Between stocks this is the answer, and nothing cancels however small the volatility.
        logs = self._correlations * np.outer(self._spread, self._spread)
        matrix = np.outer(gross, gross) * np.expm1(logs)
        pairs = np.argwhere(np.triu(~np.outer(stocks, stocks)))
        for batch in _batches(pairs):
            i, j = batch.T
            matrix[i, j] = matrix[j, i] = self.raw(batch) - gross[i] * gross[j]
        risky = (self._spread > 0) & (matrix.diagonal() > 1e-100)
        return np.asarray(matrix * np.outer(risky, risky))

    def third(self, should_stop: Callable[[], bool] = bool) -> Vector | None:
        """M, or None if it was stopped."""
        if self.known_third is not None:
            return self.known_third
        count, risky = len(self.gross), np.flatnonzero(self.covariance.diagonal())
        check_elements(count**3, f"The third moments of {count:,} instruments")
        tensor = np.zeros((count,) * 3)
        total = len(risky) * (len(risky) + 1) * (len(risky) + 2) // 6
        with progress_bar(total, "third moments", unit="moment") as bar:
            for batch in _triples(risky):
                if should_stop():
                    return None
                values = self.central(batch)
                for order in itertools.permutations(batch.T):
                    tensor[order] = values
                bar.update(len(batch))
        tensor.flags.writeable = False
        self.known_third = tensor
        return tensor

    def central(self, triples: Indices) -> Vector:
        """M for each row of three instruments."""
        (i, j, k), g, v = triples.T, self.gross, self.covariance
        mixed = g[i] * v[j, k] + g[j] * v[i, k] + g[k] * v[i, j]
        return np.asarray(self.raw(triples) - mixed - g[i] * g[j] * g[k])

    def among(self, places: Indices) -> Vector:
        """M of some instruments, without computing the rest."""
        if self.known_third is not None:
            return np.asarray(self.known_third[np.ix_(places, places, places)])
        return np.asarray(ClosedForm(self.instruments.only(places)).third())

    @cached_property
    def own_third(self) -> Vector:
        """M_iii."""
        return np.where(self.covariance.diagonal() > 0, self.central(self._alone), 0.0)

    def rounding(self) -> Vector:
        """For each option with risk, the share of its third moment that cancellation may take."""
        scale = np.maximum(self.covariance.diagonal() ** 1.5, np.abs(self.own_third)) + 1e-6
        matters = self.instruments.is_option & (self._spread > 0)
        return np.asarray(np.finfo(float).eps * self.raw(self._alone, sizes=True) * matters / scale)


def _batches(rows: Indices) -> Iterator[Indices]:
    return (rows[first : first + BATCH] for first in range(0, len(rows), BATCH))


def _triples(places: Indices) -> Iterator[Indices]:
    """Every i <= j <= k, a batch at a time."""
    triples = itertools.combinations_with_replacement(places.tolist(), 3)
    while batch := list(itertools.islice(triples, BATCH)):
        yield np.array(batch)
