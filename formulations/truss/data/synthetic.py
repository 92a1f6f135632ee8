"""A synthetic truss of any size, for examples and benchmarks."""

from __future__ import annotations

import numpy as np
import pandas as pd

from optik.extend import check_elements

from ...common.arguments import number, whole


def synthetic_girder(
    bays: int, rows: int = 1, load: float = 1.0
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The joints, bars and loads of a girder of cross-braced unit squares, on a pin and a roller.

    Args:
        bays: The number of squares along it.
        rows: The number of squares in its height.
        load: The total that presses down, shared among the joints along the top.

    Returns:
        The three tables that `Truss` takes.

    Examples:
        >>> from optik.formulations.truss import synthetic_girder
        >>> joints, bars, loads = synthetic_girder(2)
        >>> len(joints), len(bars)
        (6, 11)
    """
    bays, rows, load = whole(bays, "bays"), whole(rows, "rows"), number(load, "load")
    check_elements(4 * bays * rows, "The table of bars")
    grid = np.arange((rows + 1) * (bays + 1)).reshape(rows + 1, bays + 1)
    y, x = np.divmod(grid.ravel(), bays + 1)
    joints = pd.DataFrame({"joint": grid.ravel(), "x": x, "y": y, "support": "free"})
    joints.loc[[0, bays], "support"] = ["pin", "roller"]
    tails = grid[:, :-1], grid[:-1], grid[:-1, :-1], grid[:-1, 1:]
    heads = grid[:, 1:], grid[1:], grid[1:, 1:], grid[1:, :-1]
    ends = {"from": np.concatenate(tails, axis=None), "to": np.concatenate(heads, axis=None)}
    loads = pd.DataFrame({"joint": grid[-1], "fx": 0.0, "fy": -load / (bays + 1)})
    return joints, pd.DataFrame(ends), loads
