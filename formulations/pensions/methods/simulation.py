"""Following each member through the chain at random."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optik.extend import Settings, StoppedError, Vector, check_elements, progress_bar

from .moments import Stream

# With fewer paths a standard error is itself too uncertain to be of use.
FEWEST_PATHS = 30
# Paths are drawn in batches of about this many years of members' lives.
BATCH = 2_000_000


class Spread(NamedTuple):
    """The mean and the variance of each of several figures, over the paths."""

    means: Vector
    variances: Vector


@dataclass(frozen=True, eq=False)
class Draws:
    """The fund's present value on each path, with its flows by year and its values by member."""

    totals: Vector
    years: Spread
    members: Spread


class _Tally:
    """Running moments, taken about the first path so that the squares do not cancel."""

    def __init__(self, first: Vector) -> None:
        self._origin, self._count = first.copy(), 0
        self._sums, self._squares = np.zeros(len(first)), np.zeros(len(first))

    def add(self, paths: Vector) -> None:
        self._count += len(paths)
        self._sums += (paths - self._origin).sum(axis=0)
        self._squares += ((paths - self._origin) ** 2).sum(axis=0)

    def spread(self) -> Spread:
        shift = self._sums / self._count
        scatter = np.maximum(self._squares - self._count * shift**2, 0.0)
        return Spread(self._origin + shift, scatter / (self._count - 1))


def usual_paths(stream: Stream) -> int:
    """As many paths as take a moment. A large fund needs few, as its members average out."""
    return int(np.clip(3 * BATCH // (len(stream.chain.starts) * stream.years), 100, 100_000))


def simulate(stream: Stream, paths: int, seed: int, settings: Settings) -> Draws:
    """Independent paths of the whole fund. If it is stopped, those drawn so far are returned."""
    check_elements(paths, "The simulated present values")
    chain, generator = stream.chain, np.random.default_rng(seed)
    batch = max(BATCH // (len(chain.starts) * stream.years), 1)
    running = np.cumsum(chain.probabilities)
    firsts = np.searchsorted(chain.sources, np.arange(len(chain.states) + 1))
    # State s owns the interval from s to s + 1, shared among its transitions by probability.
    ends = chain.sources + np.minimum(running - np.append(0.0, running)[firsts[chain.sources]], 1)
    ends[firsts[1:][chain.live] - 1] = np.flatnonzero(chain.live) + 1
    totals: list[Vector] = []
    tallies: list[_Tally] = []
    with progress_bar(paths, "simulation", unit="path") as bar:
        for done in range(0, paths, batch):
            if settings.should_stop():
                break
            drawn = _paths(stream, ends, min(batch, paths - done), generator)
            tallies = tallies or [_Tally(own[0]) for own in drawn]
            for tally, own in zip(tallies, drawn, strict=True):
                tally.add(own)
            totals.append(drawn[1].sum(axis=1))
            bar.update(len(totals[-1]))
    if sum(map(len, totals)) < FEWEST_PATHS:
        raise StoppedError
    return Draws(np.concatenate(totals), *(tally.spread() for tally in tallies))


def _paths(
    stream: Stream, ends: Vector, count: int, generator: np.random.Generator
) -> tuple[Vector, Vector]:
    """A row per path, of the fund's flow in each year and of each member's present value."""
    chain, members = stream.chain, len(stream.chain.starts)
    flows, values = np.zeros((count, stream.years)), np.zeros(count * members)
    lives = np.arange(count * members)
    states, units = np.tile(chain.starts, count), np.tile(chain.amounts, count)
    for year in range(stream.years):
        # Rounding must not carry a draw just under one into the next state's interval.
        draws = np.minimum(states + generator.random(len(lives)), np.nextafter(states + 1.0, 0))
        taken = np.searchsorted(ends, draws, side="right")
        cash = units * chain.cash[taken]
        flows[:, year] = np.bincount(lives // members, cash, count)
        values[lives] += stream.discount**year * cash
        going = chain.live[chain.targets[taken]]
        lives, taken = lives[going], taken[going]
        states, units = chain.targets[taken], units[going] * chain.scales[taken]
    return flows, values.reshape(count, members)
