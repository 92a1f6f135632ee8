import networkx as nx
import numpy as np
import pandas as pd
import pytest

import optik as ok
from optik.formulations import flow
from optik.formulations.samples import sample, sample_path
from support import run_command, run_json

FILES = sample_path("flow-arcs.csv"), sample_path("flow-demands.csv")


@pytest.fixture
def arcs():
    return sample("flow-arcs.csv")


@pytest.fixture
def demands():
    return sample("flow-demands.csv")


@pytest.mark.parametrize(("cost", "least"), [("quadratic", 2275.37080), ("quartic", 13749.9855)])
def test_the_command_reaches_the_known_costs(capsys, cost, least):
    code, answer = run_json(capsys, "flow", *FILES, "--cost", cost)
    assert (code, answer["verdict"]) == (0, "optimality")
    assert answer["objective"] == pytest.approx(least, rel=1e-6)
    assert answer["gap"] < 1e-6


def test_without_capacities_a_linear_cost_takes_shortest_paths(arcs, demands):
    arcs = arcs.drop(columns="capacity")
    arcs["cost"] = np.random.default_rng(0).uniform(1, 9, len(arcs))
    graph = nx.from_pandas_edgelist(arcs, "from", "to", "cost", nx.DiGraph)
    expected = sum(
        row.demand * nx.shortest_path_length(graph, row.origin, row.destination, "cost")
        for row in demands.itertuples()
    )
    assert flow.Multicommodity(arcs, demands, "linear").solve().objective == pytest.approx(expected)


def test_parallel_arcs_share_the_demand_up_to_their_capacity():
    arcs = pd.DataFrame({"from": "a", "to": "b", "capacity": [1, np.inf, None]})
    demands = pd.DataFrame({"origin": ["a"], "destination": ["b"], "demand": [7]})
    result = flow.Multicommodity(arcs, demands).solve()
    assert result.loads.tolist() == pytest.approx([1, 3, 3], abs=1e-6)
    assert result.objective == pytest.approx(19)
    assert result.plot("loads").axes[0].get_ylabel() == "flow"
    assert result.prices.to_dict() == pytest.approx({0: 4}, abs=1e-6)


def test_tables_may_come_indexed_by_their_labels(arcs, demands):
    result = flow.Multicommodity(
        arcs.set_index(["from", "to"]), demands.set_index("commodity")
    ).solve()
    assert result.objective == pytest.approx(2275.37080, rel=1e-6)
    assert result.flows.columns.tolist() == demands["commodity"].tolist()


def test_too_little_capacity_is_infeasible(arcs, demands):
    result = flow.Multicommodity(arcs.assign(capacity=8), demands).solve()
    assert result.status == "infeasible"
    assert result.shortfall > 0
    assert "from 'n43' to 'n44' (capacity 8)" in str(result)
    with pytest.raises(ok.NoSolutionError):
        _ = result.flows


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("origin", "nowhere", "Commodity 'k3' has origin 'nowhere'"),
        ("demand", -1, "negative 'demand' for commodity 'k3'"),
        ("destination", None, "no 'destination' for commodity 'k3'"),
    ],
)
def test_a_bad_demand_names_its_commodity(arcs, demands, column, value, message):
    demands.loc[3, column] = value
    with pytest.raises(ok.DataError, match=message):
        flow.Multicommodity(arcs, demands)


def test_a_destination_that_cannot_be_reached_names_its_commodity(arcs, demands):
    with pytest.raises(ok.DataError, match="'k0' has no route from 'n0' to 'n1'"):
        flow.Multicommodity(arcs[arcs["to"] != "n1"], demands)


def test_files_in_the_wrong_order_are_bad_input(capsys):
    code, _, errors = run_command(capsys, "flow", *FILES[::-1])
    assert code == 2
    assert "no column 'from'" in errors


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def test_the_sample_is_the_synthetic_grid(arcs, demands):
    own_arcs, own_demands = flow.synthetic_grid(6, 10, 20, 10)
    assert sorted(own_arcs.values.tolist()) == sorted(arcs.values.tolist())
    assert own_demands.values.tolist() == demands.values.tolist()


@pytest.mark.parametrize(
    ("grid", "cost", "least"),
    [
        ((6, 10, 20, 10), "quadratic", 2275.37080),
        ((6, 10, 20, 10), "quartic", 13749.9855),
        ((6, 10, 20, 8), "quadratic", None),
        ((6, 10, 20, 8), "quartic", None),
        ((6, 10, 100, 42), "quadratic", 36791.1773),
        ((14, 16, 20, 7), "quadratic", 2165.10071),
        ((14, 16, 20, 7), "quartic", 7722.3288),
        ((14, 16, 100, 21), "quadratic", 31089.8502),
        pytest.param((14, 16, 1000, 160), "quadratic", 2628593.21, marks=pytest.mark.slow),
    ],
)
def test_the_grids_reach_clarabels_values(grid, cost, least):
    solver = "auto" if grid[0] * grid[2] > 1000 else "block-interior-point"
    result = flow.Multicommodity(*flow.synthetic_grid(*grid), cost).solve(solver)
    assert result.solver == "block-interior-point"
    assert result.verdict == ("optimality" if least else "infeasibility")
    assert result.objective == (least and pytest.approx(least, rel=1e-6))


def test_the_shortfall_of_one_commodity_is_its_demand_less_the_maximum_flow(arcs):
    arcs["capacity"] = np.random.default_rng(1).uniform(1, 9, len(arcs))
    graph = nx.from_pandas_edgelist(arcs, "from", "to", "capacity", nx.DiGraph)
    most = nx.maximum_flow_value(graph, "n12", "n47")
    result = flow.Multicommodity(graph, table("origin destination demand", ("n12", "n47", 30)))
    result = result.solve()
    assert result.shortfall == pytest.approx(30 - most)
    assert result.bottlenecks["capacity"] @ result.bottlenecks["relief"] == pytest.approx(most)


def test_a_rule_of_the_user_is_not_blamed_on_the_capacities(arcs, demands):
    problem = flow.Multicommodity(arcs, demands)
    problem.model.require("quiet", problem.model["load"].sum() <= 5)
    result = problem.solve()
    assert (result.status, result.shortfall) == ("infeasible", None)


@pytest.mark.parametrize("solver", ["auto", "block-interior-point"])
def test_several_sources_and_sinks_in_a_network_of_two_pieces(solver):
    arcs = table("from to cost", ("a", "x", 1), ("a", "y", 5), ("b", "x", 4), ("b", "y", 2))
    arcs.loc[4] = "p", "q", 3
    trips = table(
        "commodity origin destination demand",
        ("oil", "a", "y", 3),
        ("oil", "b", "x", 2),
        ("gas", "p", "q", 1),
    )
    supplies = table(
        "commodity node supply",
        *[("oil", *own) for own in zip("abxy", [3, 2, -2, -3], strict=True)],
        ("gas", "p", 1),
        ("gas", "q", -1),
    )
    for demands in trips, supplies:
        result = flow.Multicommodity(arcs, demands, "linear").solve(solver)
        assert result.flows["oil"].tolist() == pytest.approx([2, 1, 0, 2, 0], abs=1e-6)
        assert result.objective == pytest.approx(14)
    with pytest.raises(ok.DataError, match="'gas' add up to 1, not zero"):
        flow.Multicommodity(arcs, supplies[:-1])


@pytest.mark.parametrize("solver", ["auto", "block-interior-point"])
def test_a_cost_that_the_user_writes(solver):
    arcs = table("from to", ("a", "b"), ("a", "b"))
    demands = table("origin destination demand", ("a", "b", 1), ("a", "b", 3))
    problem = flow.Multicommodity(arcs, demands, lambda x, y: ok.exp(y).sum() + (x**2).sum())
    assert problem.solve(solver).objective == pytest.approx(2 * np.exp(2) + 5)
    with pytest.raises(ok.ModelError, match="must return an expression"):
        flow.Multicommodity(arcs, demands, lambda x, y: 3)


@pytest.mark.parametrize("cost", ["linear", "quadratic"])
def test_an_undirected_graph_whose_nodes_are_pairs(cost):
    graph = nx.grid_2d_graph(3, 3)
    nx.set_edge_attributes(graph, 2.5, "weight")
    nx.set_node_attributes(graph, {node: node for node in graph}, "pos")
    demands = table("origin destination demand", ((2, 2), (0, 0), 2))
    result = flow.Multicommodity(graph, demands, cost).solve()
    # As a grid of unit resistors, its resistance from corner to corner is 3/2.
    assert result.objective == pytest.approx({"linear": 20, "quadratic": 6}[cost])
    assert set(result.paths()["origin"]) == {(2, 2)}
    assert len(result.plot().axes[0].collections[0].get_segments()) == 24


def test_paths_add_up_to_the_flows(arcs, demands):
    result = flow.Multicommodity(arcs, demands).solve()
    paths = result.paths()
    summed = paths.explode("arcs").pivot_table("flow", "arcs", "commodity", "sum")
    np.testing.assert_allclose(summed.reindex_like(result.flows).fillna(0), result.flows, atol=1e-5)
    ends = demands.set_index("commodity").loc[paths["commodity"], ["origin", "destination"]]
    assert paths[["origin", "destination"]].values.tolist() == ends.values.tolist()
    with pytest.raises(ok.DataError, match="no commodity 'k99'"):
        result.paths("k99")


def test_commodities_solved_together_by_origin_come_apart_again():
    arcs, demands = flow.synthetic_grid(6, 10, 200, 85)
    problem = flow.Multicommodity(arcs, demands, "linear")
    result = problem.solve()
    assert result.solution["flow"].shape[1] == 60
    assert result.objective == pytest.approx(problem.model.solve().objective)
    net = result.flows.groupby(arcs["from"]).sum() - result.flows.groupby(arcs["to"]).sum()
    for row in demands.itertuples():
        net.loc[[row.origin, row.destination], row.commodity] += [-row.demand, row.demand]
    np.testing.assert_allclose(net, 0, atol=1e-6)
    np.testing.assert_allclose(result.flows.sum(axis=1), result.loads, atol=1e-6)


def test_the_command_saves_paths_and_a_report(capsys, tmp_path):
    words = "--paths", "--out", tmp_path / "paths.csv", "--report", tmp_path / "page.html"
    code, answer = run_json(capsys, "flow", *FILES, *words)
    saved = pd.read_csv(tmp_path / "paths.csv")
    assert (code, len(answer["paths"])) == (0, len(saved))
    assert saved["flow"].sum() == pytest.approx(77, abs=1e-4)
    assert "Multicommodity flow" in (tmp_path / "page.html").read_text()


def test_a_node_spelled_in_two_ways_is_pointed_out(arcs, demands):
    arcs.loc[len(arcs)] = "N1", "n2", 5
    with pytest.warns(ok.OptikWarning, match="'n1' and 'N1' look alike"):
        flow.Multicommodity(arcs, demands)
