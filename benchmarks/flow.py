"""Multicommodity flow: grids beside CVXPY with Clarabel, the routes, and Winnipeg's roads."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks.harness import Row, peak_megabytes, race, require_equal
from optik.formulations import flow

DATA = Path(os.environ.get("OPTIK_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
# AequilibraE brings many libraries with it, so it may have an environment of its own.
AEQUILIBRAE_PYTHON = os.environ.get("OPTIK_AEQUILIBRAE_PYTHON", sys.executable)

LARGE, MEDIUM = (14, 16, 1000, 160), (14, 16, 100, 21)
ROAD_GAP = 1e-6

AEQUILIBRAE = """
import sys, time
import numpy as np, pandas as pd
from aequilibrae.matrix import AequilibraeMatrix
from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

links, trips = (pd.read_csv(f"{sys.argv[1]}/{name}.csv") for name in ("links", "trips"))
began, zones = time.process_time(), np.arange(1, int(sys.argv[2]) + 1)
names = {"arc": "link_id", "from": "a_node", "to": "b_node"}
graph = Graph()
graph.network = links.rename(columns=names).assign(direction=1, power=links["power"].clip(lower=1))
graph.prepare_graph(zones)
graph.set_graph("free_flow_time")
graph.set_blocked_centroid_flows(True)
matrix = AequilibraeMatrix()
matrix.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
matrix.index[:] = zones
matrix.matrices[:] = 0
matrix.matrices[trips["origin"] - 1, trips["destination"] - 1, 0] = trips["demand"]
matrix.computational_view(["trips"])
assignment = TrafficAssignment()
assignment.set_classes([TrafficClass("cars", graph, matrix)])
assignment.set_vdf("BPR")
assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
assignment.set_capacity_field("capacity")
assignment.set_time_field("free_flow_time")
assignment.set_algorithm("bfw")
assignment.set_cores(1)
assignment.max_iter, assignment.rgap_target = 5000, float(sys.argv[3])
assignment.execute()
seconds = time.process_time() - began
v = assignment.results()["PCE_tot"].reindex(links["arc"]).fillna(0).to_numpy()
t, b, c, p = (links[name] for name in ("free_flow_time", "b", "capacity", "power"))
print(seconds, (t * v * (1 + b * (v / c) ** p / (p + 1))).sum())
"""


def with_optik(grid, cost, solver="auto", **options):
    result = flow.Multicommodity(*flow.synthetic_grid(*grid), cost).solve(solver, options=options)
    if result.status != "optimal":
        raise SystemExit(f"{result.solver} ended {result.status}: {result.message}.")
    return result


def with_cvxpy(grid, cost):
    """The same model, with the load as a variable, in whole matrices."""
    import cvxpy as cp

    arcs, demands = flow.synthetic_grid(*grid)
    nodes = pd.Index(pd.unique(arcs[["from", "to"]].to_numpy().ravel()))

    def picks(labels):
        places = nodes.get_indexer(labels), np.arange(len(labels))
        return sparse.csr_array((np.ones(len(labels)), places), (len(nodes), len(labels)))

    supply = (picks(demands["origin"]) - picks(demands["destination"])).toarray()
    x, y = cp.Variable((len(arcs), len(demands)), nonneg=True), cp.Variable(len(arcs))
    own = cp.sum_squares(x) / 2 if cost == "quadratic" else cp.sum(cp.power(x, 4))
    rules = [
        (picks(arcs["from"]) - picks(arcs["to"])) @ x == supply * demands["demand"].to_numpy(),
        y == cp.sum(x, axis=1),
        y <= arcs["capacity"].to_numpy(),
    ]
    problem = cp.Problem(cp.Minimize(own + cp.sum_squares(y) / 2), rules)
    return problem.solve("CLARABEL", max_threads=1)


def grids():
    for cost in "quadratic", "quartic":
        works = partial(with_optik, LARGE, cost), partial(with_cvxpy, LARGE, cost)
        (ours, theirs), (result, objective) = race(*works, repeats=1)
        require_equal(result.objective, objective)
        yield Row(f"1,000 commodities, {cost}", ours, "CVXPY with Clarabel", theirs, 0.1)


def growth():
    for cost in "quadratic", "quartic":
        works = (partial(with_optik, grid, cost) for grid in (LARGE, MEDIUM))
        (large, medium), _ = race(*works, repeats=1)
        yield Row(f"1,000 commodities, {cost}", large, "100 commodities", medium, 15)
        megabytes = peak_megabytes("benchmarks.flow", "with_optik", LARGE, cost)
        yield Row(f"Peak memory, {cost}", megabytes, "1 GB", 1024, 1, "MB")


def routes(grid=(14, 16, 20, 7)):
    solve = partial(with_optik, grid, "quadratic", "block-interior-point")
    kinds = "cholesky", "ainv"
    works = [partial(solve, route="cg", preconditioner=kind) for kind in kinds]
    solve(route="cg", preconditioner="ainv")  # Its kernel is compiled on first use.
    (direct, *others), (exact, *results) = race(solve, *works, repeats=1)
    for kind, seconds, result in zip(kinds, others, results, strict=True):
        require_equal(result.objective, exact.objective)
        steps = result.solution.history["cg_steps"].sum()
        yield Row(
            f"{grid[2]} commodities, CG with {kind}, {steps} steps", seconds, "direct", direct
        )


def roads():
    files = [DATA / "tntp" / f"Winnipeg_{part}.tntp" for part in ("net", "trips")]
    if not all(file.exists() for file in files):
        yield "Winnipeg is absent: set OPTIK_DATA to the folder that holds tntp/."
        return
    arcs, demands, zones = flow.read_tntp(*files)
    (ours,), (result,) = race(
        lambda: flow.Multicommodity(arcs, demands, "bpr", zones=zones).solve(gap=ROAD_GAP)
    )
    with tempfile.TemporaryDirectory() as folder:
        arcs.to_csv(f"{folder}/links.csv")
        demands.to_csv(f"{folder}/trips.csv")
        command = [AEQUILIBRAE_PYTHON, "-c", AEQUILIBRAE, folder, str(max(zones)), str(ROAD_GAP)]
        peer = subprocess.run(command, capture_output=True, text=True, cwd=folder)
    if peer.returncode:
        fault = peer.stderr.strip().splitlines()[-1]
        yield f"Winnipeg took {ours:.3g} s. AequilibraE did not run ({fault})."
        return
    theirs, objective = map(float, peer.stdout.split()[-2:])
    require_equal(result.objective, objective)
    yield Row("Winnipeg to a gap of 1e-6", ours, "AequilibraE (biconjugate)", theirs, 1)


def run():
    with_optik((6, 10, 20, 10), "quadratic", "block-interior-point")
    for part in growth, routes, roads, grids:
        yield from part()
