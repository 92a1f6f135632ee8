import numpy as np
import pandas as pd
import pytest

import optik as ok
from optik.formulations.common.scenarios import ScenarioTree


def nodes(**changes):
    table = {
        "node": ["uu", "up", "now", "down", "ud"],
        "parent": ["up", "now", None, "now", "up"],
        "probability": [0.25, 0.6, None, 0.4, 0.75],
        "price": [12, 11, 10, 9, 10],
    }
    return pd.DataFrame({**table, **changes})


def test_rows_in_any_order_make_a_tree_of_uneven_depth():
    tree = ScenarioTree(nodes())
    assert list(tree.nodes) == ["now", "up", "down", "uu", "ud"]
    assert list(tree.parents) == [-1, 0, 0, 1, 1]
    assert list(tree.nodes[tree.leaves]) == ["down", "uu", "ud"]
    assert tree.probabilities == pytest.approx([1, 0.6, 0.4, 0.15, 0.45])
    assert list(tree.accumulated(tree.data["price"])) == [10, 21, 19, 33, 31]


def test_branching_repeats_the_branches_at_every_node():
    tree = ScenarioTree.branching(pd.DataFrame({"probability": [0.6, 0.4], "step": [1, -1]}), 3)
    assert np.bincount(tree.stages).tolist() == [1, 2, 4, 8]
    ends = tree.accumulated(tree.data["step"].fillna(0))[tree.leaves]
    assert ends @ tree.probabilities[tree.leaves] == pytest.approx(3 * 0.2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"probability": [0.25, 0.6, 1, 0.4, 0.7]}, "children of node 'up' add up to 0.95"),
        ({"probability": [-0.25, 0.6, 1, 0.4, 1.25]}, "node 'uu' is negative"),
        ({"probability": [None, 0.6, 1, 0.4, 1]}, "no value for 'probability' at node 'uu'"),
        ({"parent": ["up", "now", None, "then", "up"]}, "'down' has the parent 'then'"),
        ({"parent": ["up", "now", None, None, "up"]}, "This one has 'now', 'down'"),
        ({"parent": ["ud", "now", None, "now", "uu"]}, "node 'uu' run in a circle"),
    ],
)
def test_a_fault_names_its_node(changes, message):
    with pytest.raises(ok.DataError, match=message):
        ScenarioTree(nodes(**changes))


def test_a_tree_that_would_not_fit_is_refused_at_once():
    with pytest.raises(ok.LimitError):
        ScenarioTree.branching(pd.DataFrame({"probability": [0.5, 0.5]}), 10**9)


@pytest.mark.parametrize(
    ("branches", "stages", "message"),
    [
        ({"probability": [1]}, 2, "table of branches must be a pandas DataFrame"),
        (pd.DataFrame({"chance": [1]}), 2, "table of branches has no column 'probability'"),
        (pd.DataFrame({"probability": [1]}), 1.5, "stages must be a whole number"),
    ],
)
def test_bad_branches_are_named(branches, stages, message):
    with pytest.raises(ok.DataError, match=message):
        ScenarioTree.branching(branches, stages)
