"""Dropping the rows of units that a mix of others dominates.

When large units use more and make more, few are dominated by any single unit, and to check each
unit's weights against all the rest takes time that grows with the square of their number. A row
that lies below a mix of rows holds whenever they do, so it need never be looked at.
"""

from __future__ import annotations

import numpy as np

from optik.extend import Batch, Indices, Settings

from .envelopment_simplex import guessed_peers

# With fewer rows or members than this, checking them all costs less than a second pass.
WORTHWHILE = 4000
SAMPLE = 1000


def thinned(batch: Batch, members: Indices, settings: Settings) -> Batch:
    """The same batch, with fewer `needed` rows if it has many. It checks each mix itself."""
    if batch.leave_out or min(len(batch.needed), len(members)) < WORTHWHILE:
        return batch
    units, rules = np.split(batch.needed, [np.searchsorted(batch.needed, batch.count)])
    sample = members[:: max(len(members) // SAMPLE, 1)]
    peers = guessed_peers(batch, batch.needed, sample, settings).indices
    kept = np.unique([*peers, *rules, units[0]])
    others = np.setdiff1d(units, kept)
    return batch.thinned(others, guessed_peers(batch, kept, others, settings))
