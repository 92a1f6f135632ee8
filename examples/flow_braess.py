"""Braess's paradox on a synthetic network: a free shortcut makes every driver slower."""

import pandas as pd

from optik.formulations import flow

roads = pd.DataFrame(
    [
        ("home", "north", 1, 1, 100),
        ("north", "work", 45, 0, None),
        ("home", "south", 45, 0, None),
        ("south", "work", 1, 1, 100),
        ("north", "south", 0, 0, None),
    ],
    columns=["from", "to", "free_flow_time", "b", "capacity"],
).assign(power=1)
drivers = pd.DataFrame({"origin": ["home"], "destination": ["work"], "demand": [4000]})

for name, arcs in {"Without the shortcut": roads[:4], "With it": roads}.items():
    result = flow.Multicommodity(arcs, drivers, cost="bpr").solve()
    links = result.tables["arcs"]
    print(f"{name}, a trip takes {links['load'] @ links['time'] / 4000:.0f} minutes:")
    print(result.paths()[["flow", "nodes"]].to_string(index=False))
