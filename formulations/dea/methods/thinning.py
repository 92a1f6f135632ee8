"""Dropping the rows of units that a mix of others dominates.

When large units use more and make more, few are dominated by any single unit, and to check each
unit's weights against all the rest takes time that grows with the square of their number. A row
that lies below a mix of rows holds whenever they do, so it need never be looked at.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optik.extend import Indices, Mask, Settings

from .envelopment_simplex import pivoted
from .family import Answers, Family

# With fewer rows or members than this, checking them all costs less than a second pass.
WORTHWHILE = 4000
SAMPLE = 1000
ROUNDING = 1e-12


def thinned(family: Family, members: Indices, settings: Settings) -> Family:
    """The same family, with fewer `needed` rows if it has many."""
    if family.leave_out or min(len(family.needed), len(members)) < WORTHWHILE:
        return family
    units, rules = np.split(family.needed, [np.searchsorted(family.needed, family.unit_count)])
    sample = members[:: max(len(members) // SAMPLE, 1)]
    kept = np.unique([*pivoted(family, sample, settings).duals.indices, *rules, units[0]])
    others = np.setdiff1d(units, kept)
    if not len(others):
        return family
    answers = pivoted(replace(family, sufficient=kept), others, settings)
    return replace(family, sufficient=np.union1d(kept, others[~_below_mix(family, answers)]))


def _below_mix(family: Family, answers: Answers) -> Mask:
    """Whether each member's own row follows from the rows that its duals mix."""
    own = family.rows[answers.members]
    excess, rounding = own - answers.duals @ family.rows, ROUNDING * np.abs(own)
    holds = ((excess <= rounding) | (family.upper <= 0)) & (
        (excess >= -rounding) | (family.lower >= 0)
    )
    implied: Mask = holds.all(axis=1) & (answers.duals @ family.sides <= 0)
    return implied
