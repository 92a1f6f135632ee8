"""A conflict about final volumes, told in the river's own terms."""

from __future__ import annotations

import copy
from collections.abc import Collection

import optik as ok
from optik.extend import listed, plain

from ..data.river import River


def missed_volumes(
    river: River, model: ok.Model, members: Collection[str], time_limit: float | None
) -> str:
    """How near one can come to the final volumes among a conflict's members, if it has any."""
    targets = river.plants["volume_final"]
    targets = targets[[f"volume_final[{plain(name)}]" in members for name in targets.index]]
    if targets.empty:
        return ""
    nearest = copy.deepcopy(model)
    nearest.remove("volume_final")
    final = nearest["volume"].isel(hour=-1).sel(plant=targets.index)
    nearest.minimize(abs(final - targets).sum())
    solution = nearest.solve(time_limit=time_limit)
    if solution.status != "optimal":
        return ""
    names, end = listed(targets.index), f"by the end of hour {plain(river.price.index[-1])}"
    if len(targets) == 1:
        return (
            f"Plant {names} cannot reach its final volume of {targets.iloc[0]:g} hm3 {end}: the "
            f"nearest is {solution[final].iloc[0]:.6g}."
        )
    return (
        f"Plants {names} cannot all reach their final volumes {end}: together they miss them by "
        f"at least {solution.objective:.6g} hm3."
    )
