"""A synthetic network of any size, for examples and benchmarks."""

from __future__ import annotations

import numpy as np
import pandas as pd

from optik import DataError


def synthetic_grid(
    rows: int, columns: int, commodities: int, capacity: float | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The arcs and demands of a grid of one-way streets, which alternate in direction.

    With an even number of rows and of columns, every node can reach every other.

    Args:
        rows: The number of streets across.
        columns: The number of streets down.
        commodities: The number of trips, each from one node to another.
        capacity: That of every arc, or None for no limit.

    Returns:
        The two tables that `Multicommodity` takes.

    Examples:
        >>> from optik.formulations import flow
        >>> arcs, demands = flow.synthetic_grid(2, 2, 3)
        >>> len(arcs), len(demands)
        (4, 3)
    """
    if min(rows, columns) < 2 or commodities < 1:
        raise DataError("A grid needs two rows, two columns and one commodity, or more.")
    count = rows * columns
    node = np.arange(count).reshape(rows, columns)
    streets = [line[:: -1 if number % 2 else 1] for number, line in enumerate(node)]
    streets += [line[:: 1 if number % 2 else -1] for number, line in enumerate(node.T)]
    tails = np.concatenate([street[:-1] for street in streets])
    heads = np.concatenate([street[1:] for street in streets])
    names, each = np.array([f"n{own}" for own in range(count)]), np.arange(commodities)
    origins = 37 * each % count
    destinations = (origins + 1 + (53 * each + each // count) % (count - 1)) % count
    arcs = pd.DataFrame({"from": names[tails], "to": names[heads]})
    demands = pd.DataFrame(
        {
            "commodity": [f"k{own}" for own in each],
            "origin": names[origins],
            "destination": names[destinations],
            "demand": 1 + each % 7,
        }
    )
    return arcs if capacity is None else arcs.assign(capacity=capacity), demands
