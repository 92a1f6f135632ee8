"""Shortest paths, against the worked case and SciPy's Floyd-Warshall."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall

import optik as ok
from optik.formulations.common.shortest_paths import Tree
from optik.formulations.decisions import ShortestPath
from optik.formulations.decisions.problem import shortest_path
from support.processes import worked

METHODS = ["dijkstra", "bellman", "highs"]
ARCS = pd.DataFrame(
    [("a", "b", 1), ("b", "c", 0), ("c", "b", 0), ("a", "c", 4), ("a", "b", 3), ("z", "a", 1)],
    columns=["from", "to", "cost"],
)


@pytest.mark.parametrize("solver", [*METHODS, "interior-point"])
def test_the_worked_case(solver):
    inputs, verified = worked("shortest_path_table")
    labels = range(1, 6)
    problem = ShortestPath(pd.DataFrame(inputs["cost"], labels, labels).iloc[:, ::-1], 1)
    result = problem.solve(solver)
    assert (result.status, result.verdict) == ("optimal", "optimality")
    assert result.objective == pytest.approx(verified["lp_objective"])
    assert result.path(3) == verified["path_to_3"]
    table = problem.recursion().replace(np.inf, np.nan)
    np.testing.assert_array_equal(table, np.array(verified["table"], dtype=float))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 9))
def test_random_graphs_with_zero_cycles_and_vertices_out_of_reach(seed, count):
    rng = np.random.default_rng(seed)
    costs = rng.choice([0, 0, 0.1, 0.2, 0.3, *[np.inf] * 9], (count, count))
    graph = csgraph_from_dense(costs, null_value=np.inf)
    expected = floyd_warshall(graph)[0]
    for solver, form in zip(METHODS, (graph, costs.tolist(), costs), strict=True):
        result = ShortestPath(form, 0).solve(solver)
        np.testing.assert_allclose(result.distances, expected, atol=1e-12)
        for target in np.flatnonzero(expected < np.inf):
            path = result.path(target)
            assert (path[0], path[-1]) == (0, target)
            assert sum(costs[arc] for arc in pairwise(path)) == pytest.approx(expected[target])


@pytest.mark.parametrize("solver", METHODS)
def test_a_table_with_parallel_arcs_and_a_vertex_out_of_reach(solver):
    result = ShortestPath(ARCS, "a").solve(solver)
    assert result.distances.to_dict() == {"a": 0, "b": 1, "c": 1, "z": np.inf}
    assert result.tables["distances"].loc["b"].tolist() == [1, "a", 0]
    with pytest.raises(ok.NoSolutionError, match="No path leads from 'a' to 'z'"):
        result.path("z")


@pytest.mark.parametrize("solver", METHODS)
def test_a_networkx_graph_keeps_its_tuples_and_its_lone_vertices(solver):
    graph = nx.grid_2d_graph(3, 3)
    graph.add_node("lone")
    result = ShortestPath(graph, (0, 0)).solve(solver)
    assert len(result.path((2, 2))) == 5 and result.distances["lone"] == np.inf


@pytest.mark.parametrize(
    ("distances", "arcs", "culprit"),
    [
        ([0, 3, 3, np.inf], [-1, 4, 1, -1], "arc[0]"),
        ([0, 0.5, 0.5, np.inf], [-1, 2, 1, -1], "distance[c]"),
        ([0, 1, np.inf, np.inf], [-1, 0, -1, -1], "distance[c]"),
        ([0, 1, 1, np.inf], [-1, 0, 3, -1], "arc[3]"),
    ],
    ids=[
        "a longer way",
        "a cycle that hangs in the air",
        "a vertex left out",
        "right distances by a wrong way",
    ],
)
def test_a_wrong_tree_is_rejected(monkeypatch, distances, arcs, culprit):
    monkeypatch.setattr(
        shortest_path, "bellman", lambda *_: Tree(np.array(distances), np.array(arcs))
    )
    result = ShortestPath(ARCS, "a").solve("bellman")
    assert result.status == "inaccurate" and culprit in result.message


@pytest.mark.parametrize("solver", METHODS)
def test_the_dual_of_an_arc_counts_the_ways_that_use_it(solver):
    solution = ShortestPath(ARCS.drop(2), "a").solve(solver).solution
    assert solution.certificate.verdict == "optimality"
    assert solution.dual("arc").to_dict() == pytest.approx({0: 2, 1: 1, 3: 0, 4: 0})


def test_a_stopped_recursion_says_so():
    assert ShortestPath(ARCS, "a").solve("bellman", time_limit=1e-9).status == "failed"


@pytest.mark.parametrize(
    ("arcs", "source", "message"),
    [
        (ARCS, "A", "no vertex 'A'. Did you mean 'a'"),
        (ARCS.assign(cost=[1, -2, 0, 0, 0, 0]), "a", "from 'b' to 'c' costs -2"),
        (ARCS.assign(cost=[1, None, 0, 0, 0, 0]), "a", "no value for 'cost' at from 'b', to 'c'"),
        (ARCS.drop(columns="cost"), "a", "no column 'cost'"),
        (np.ones((2, 3)), 0, r"square, but has the shape \(2, 3\)"),
        (sparse.csr_array([[0, np.nan], [0, 0]]), 0, "from 0 to 1 costs nan"),
        (pd.DataFrame(1, ["a", "b"], ["a", "c"]), "a", "a row and a column for 'b', 'c'"),
    ],
)
def test_bad_input_is_named(arcs, source, message):
    with pytest.raises(ok.DataError, match=message):
        ShortestPath(arcs, source)


def test_the_edges_of_a_networkx_graph_all_have_a_cost_or_none_has():
    graph = nx.Graph([(1, 2, {"length": 5}), (2, 3, {"length": 7})])
    with pytest.warns(ok.OptikWarning, match="'length' but no 'cost' or 'weight'"):
        assert ShortestPath(graph, 3).solve().distances[1] == 2
    graph.edges[1, 2]["weight"] = 4
    with pytest.raises(ok.DataError, match="no value for 'weight' at from 2, to 3"):
        ShortestPath(graph, 3)
    graph.edges[2, 3].update(weight=6, free_flow_time=1)
    assert ShortestPath(graph, 3).solve().distances[1] == 10
    assert ShortestPath(nx.empty_graph(2), 1).solve().distances.tolist() == [np.inf, 0]


def test_false_is_no_arc():
    links = np.eye(3, k=1, dtype=bool)
    assert ShortestPath(links, 0).solve().distances.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("arcs", "message"),
    [
        ([(0, 1, 1), (1, 2, 2), (0, 2, 4)], "list of arcs as a DataFrame"),
        ({0: {1: 1}}, "list of arcs as a DataFrame"),
        (np.full((3, 3), 1e308), "would overflow"),
    ],
)
def test_what_would_be_misread_is_refused(arcs, message):
    with pytest.raises(ok.DataError, match=message):
        ShortestPath(arcs, 0)


def test_a_distance_that_a_rule_shortened_has_no_path():
    problem = ShortestPath(ARCS, "a")
    problem.model.require("wish", problem.model["distance"].sel(vertex="c") <= 0.5)
    with pytest.raises(ok.NoSolutionError, match="the edited model"):
        problem.solve().path("c")
