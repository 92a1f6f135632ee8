"""The revised simplex method on the envelopment form, for many units in step.

The dual of a unit's LP, as a `Batch` states it, is

    minimise  theta + sides'l   subject to  theta * norm + rows'l = cost,  l >= 0,

with one equation per weight, however many units there are. Its basis is therefore tiny, and each
step of the method is one array operation over all the units. The prices are the unit's weights,
and a row that they break is a peer to bring in. Only frontier units are ever needed, so weights are
priced against the rows that have served so far, and against the others only when those all hold.
The LP of the slacks has no normalisation, and so no theta.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from optik.extend import Batch, BatchSolution, Indices, Mask, Settings, Sparse, Vector

NAME = "envelopment-simplex"
# In the basis, the places of theta and of the artificial columns, which start it off.
RADIAL, ARTIFICIAL = -2, -1
PRICE_TOLERANCE, PIVOT_TOLERANCE, ROUNDING = 1e-11, 1e-9, 1e-13
# An artificial column at this level is out of use.
SPENT = 1e-10
STEPS_PER_INVERSION = 25
# The entries of all the bases that are worked on together.
MOST_ENTRIES = 1 << 19
# The entries of one product of weights and rows: few enough to stay in the processor's cache.
BLOCK = 1 << 17


def pivoted(
    batch: Batch, members: Indices, settings: Settings, starts: Vector | None = None
) -> BatchSolution:
    """Certified answers. A member that this method cannot settle is left unsolved.

    A ray shows that a unit is unbounded only along with feasible weights, which are its `starts`.
    """
    parts = []
    for bases in _optimised(batch, batch.needed, members, settings):
        points, duals, radial = bases.claims()
        found = batch.certify(bases.members, NAME, points[:, :-1], duals, radial)
        parts.append(found if found.solved.all() else found.take(found.solved))
        stuck = (points[:, -1] == 0) & ~found.solved
        if starts is not None and stuck.any():
            own = bases.members[stuck]
            found = batch.certify_rays(own, NAME, starts[own], points[stuck, :-1])
            parts.append(found.take(~found.unsettled))
    return batch.completed(members, parts)


def guessed_peers(batch: Batch, rows: Indices, members: Indices, settings: Settings) -> Sparse:
    """Each member's duals if it had only these rows, unchecked. Zeros mark rows that also bind."""
    parts = [bases.claims()[1] for bases in _optimised(batch, rows, members, settings)]
    return sparse.vstack([sparse.csr_array((0, len(batch.rows))), *parts], format="csr")


def _optimised(
    batch: Batch, rows: Indices, members: Indices, settings: Settings
) -> Iterator[_Bases]:
    table, step = _Table(batch, rows), max(MOST_ENTRIES // batch.rows.shape[1] ** 2, 1)
    for first in range(0, len(members), step):
        with np.errstate(all="ignore"):  # A basis that breaks down fails its certificate.
            bases = _Bases(table, members[first : first + step])
            bases.optimise(settings)
        yield bases


class _Table:
    """The rows that may enter a basis. Each finite bound on a weight is one more."""

    def __init__(self, batch: Batch, rows: Indices) -> None:
        self.batch, self._pricer = batch, (pricer := batch.pricer(rows, bounds=True))
        self.rows, self.sides, self.numbers = pricer.rows, pricer.sides, pricer.numbers
        finite = np.isfinite(np.concatenate([batch.lower, batch.upper]))
        places = np.where(finite, len(rows) + np.cumsum(finite) - 1, ARTIFICIAL)
        self.lower_rows, self.upper_rows = np.split(places, 2)
        self._served = (self.numbers < 0) | (self.numbers >= batch.count)
        self._served[0] = True

    def entering(self, members: Indices, points: Vector, allowed: Vector) -> tuple[Indices, Mask]:
        """For each point a row that it breaks, and whether there is one."""
        rows = self._most_broken(members, points)
        terms = self._pricer.terms[rows]
        found = np.einsum("kj,kj->k", terms, points) > np.einsum("kj,kj->k", abs(terms), allowed)
        if self.batch.leave_out:
            found &= self.numbers[rows] != members
        rest = np.flatnonzero(~found)
        rows[rest], found[rest] = self._pricer.worst(members[rest], points[rest], allowed[rest])
        self._served[rows[found]] = True
        return rows, found

    def _most_broken(self, members: Indices, points: Vector) -> Indices:
        served = np.flatnonzero(self._served)
        terms, step = self._pricer.terms[served].T.copy(), max(BLOCK // len(served), 8)
        best = np.empty(len(points), dtype=np.intp)
        for first in range(0, len(points), step):
            part = slice(first, first + step)
            excess = points[part] @ terms
            if self.batch.leave_out:
                excess[members[part, None] == self.numbers[served]] = -np.inf
            best[part] = excess.argmax(axis=1)
        return served[best]


class _Bases:
    """A basis for each member, in the member's own scale and with columns of size one."""

    def __init__(self, table: _Table, members: Indices) -> None:
        self.table, self.members, batch = table, members, table.batch
        self.scales = batch.scales(members)
        self.targets = rest = batch.costs[members] / self.scales
        self.norms = batch.own_rows[members] / self.scales[:, None]
        each, width = np.arange(len(members)), self.scales.shape[1]
        # Theta is free and never leaves. Bounds fill the other places where their sign allows.
        place = each[:, None], np.abs(self.norms).argmax(axis=2)
        for norms in self.norms.swapaxes(0, 1):
            rest = rest - rest[place] / norms[place] * norms
        below = (rest < 0) | ((rest == 0) & (table.lower_rows >= 0))
        self.signs = np.where(below, -1.0, 1.0)
        self.basic = np.where(below, table.lower_rows, table.upper_rows)
        self.basic[place] = RADIAL
        self.inverse = np.empty((len(members), width, width))
        self.levels, self.costs, self.lengths = np.empty((3, len(members), width))
        # An imagined small change of the levels breaks ties, of which an efficient unit has many.
        self.nudges = np.tile(1 + np.sqrt(np.arange(2, width + 2)) % 1, (len(members), 1))
        self._invert(each)

    def optimise(self, settings: Settings) -> None:
        """Pivot until no member has a row to bring in."""
        active = np.arange(len(self.members))
        for step in range(1, 100 + 40 * self.scales.shape[1]):
            if not len(active) or settings.should_stop():
                break
            if step % STEPS_PER_INVERSION == 0:
                self._invert(active)
            rows, found = self.table.entering(self.members[active], *self._prices(active))
            active = active[found]
            active = active[self._pivot(active, rows[found])]
        self._invert(np.arange(len(self.members)))

    def _invert(self, active: Indices) -> None:
        """Build the bases anew, which clears the rounding that pivots have gathered."""
        basic, identity = self.basic[active], np.eye(self.scales.shape[1])
        real = basic >= 0
        columns = self.table.rows[np.maximum(basic, 0)] / self.scales[active, None, :]
        columns = np.where(real[:, :, None], columns, identity * self.signs[active, :, None])
        columns[basic == RADIAL] = self.norms[active].reshape(-1, len(identity))
        self.lengths[active] = lengths = np.abs(columns).max(axis=2)
        matrices = (columns / lengths[:, :, None]).transpose(0, 2, 1)
        singular = ~np.isfinite(np.linalg.slogdet(matrices)[1])
        matrices[singular] = identity
        self.inverse[active] = inverse = np.linalg.inv(matrices)
        self.levels[active] = np.einsum("kij,kj->ki", inverse, self.targets[active])
        sides = np.where(real, self.table.sides[np.maximum(basic, 0)], basic == RADIAL)
        self.costs[active] = sides / lengths

    def _prices(self, active: Indices) -> tuple[Vector, Vector]:
        """The weights as points to price, and the error allowed in each.

        While an artificial column is in use the aim is to be rid of it, and the point is a
        direction.
        """
        artificial = self.basic[active] == ARTIFICIAL
        searching = (artificial & (self.levels[active] > SPENT)).any(axis=1)[:, None]
        costs = np.where(searching, artificial, self.costs[active])
        prices = np.einsum("ki,kij->kj", costs, self.inverse[active])
        sizes = np.abs(prices)
        noise = ROUNDING * sizes.max(axis=1, keepdims=True)
        scales, last = self.scales[active], 1.0 - searching
        points = np.hstack([np.where(sizes > noise, prices, 0.0) / scales, last])
        allowed = np.hstack([(PRICE_TOLERANCE * sizes + noise) / scales, PRICE_TOLERANCE * last])
        return points, allowed

    def _pivot(self, active: Indices, rows: Indices) -> Mask:
        """Bring a row into each basis, and say where that could be done."""
        column = self.table.rows[rows] / self.scales[active]
        length = np.abs(column).max(axis=1)
        inverse, levels, nudges = self.inverse[active], self.levels[active], self.nudges[active]
        rates = np.einsum("kij,kj->ki", inverse, column / length[:, None])
        place, moved = _leaving(self.basic[active], levels, nudges, rates)
        each = np.arange(len(active))
        pivot = rates[each, place]
        # One elimination serves the inverse, the levels and the nudges.
        factors = rates / pivot[:, None]
        factors[each, place] = 1 - 1 / pivot
        factors[~moved] = 0.0
        inverse -= factors[:, :, None] * inverse[each, place][:, None, :]
        self.inverse[active] = inverse
        self.levels[active] = levels - factors * levels[each, place][:, None]
        self.nudges[active] = np.abs(nudges - factors * nudges[each, place][:, None])
        changed = active[moved], place[moved]
        self.basic[changed] = rows[moved]
        self.costs[changed] = (self.table.sides[rows] / length)[moved]
        return moved

    @np.errstate(all="ignore")
    def claims(self) -> tuple[Vector, Sparse, Vector]:
        """The weights as points or directions, the duals of the rows, and theta."""
        count, levels = len(self.members), self.levels / self.lengths
        numbers = np.where(self.basic >= 0, self.table.numbers[np.maximum(self.basic, 0)], -1)
        # Rows at level zero stay as explicit zeros, to show which rows fix the weights.
        owners, places = np.nonzero(numbers >= 0)
        entries = np.where(self.levels > ROUNDING, levels, 0.0)[owners, places]
        shape = count, len(self.table.batch.rows)
        duals = sparse.csr_array((entries, (owners, numbers[owners, places])), shape=shape)
        return self._prices(np.arange(count))[0], duals, levels[self.basic == RADIAL]


def _leaving(basic: Indices, levels: Vector, nudges: Vector, rates: Vector) -> tuple[Indices, Mask]:
    """The ratio test: the place whose level reaches zero first, and whether any does."""
    # An artificial column that has reached zero may move neither way.
    spent = (basic == ARTIFICIAL) & (levels <= SPENT)
    speeds = np.where(spent, np.abs(rates), rates)
    blocks = (speeds > PIVOT_TOLERANCE) & (basic != RADIAL)
    room = np.where(spent, 0.0, np.maximum(levels, 0.0))
    reach = np.where(blocks, (room + 10 * ROUNDING) / speeds, np.inf).min(axis=1, keepdims=True)
    tied = blocks & (room / speeds <= reach)
    return np.where(tied, nudges / speeds, np.inf).argmin(axis=1), tied.any(axis=1)
