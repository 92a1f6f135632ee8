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
    assert result.plot().axes[0].get_ylabel() == "flow"


def test_tables_may_come_indexed_by_their_labels(arcs, demands):
    result = flow.Multicommodity(
        arcs.set_index(["from", "to"]), demands.set_index("commodity")
    ).solve()
    assert result.objective == pytest.approx(2275.37080, rel=1e-6)
    assert result.flows.columns.tolist() == demands["commodity"].tolist()


def test_too_little_capacity_is_infeasible(arcs, demands):
    result = flow.Multicommodity(arcs.assign(capacity=8), demands).solve()
    assert result.status == "infeasible"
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
