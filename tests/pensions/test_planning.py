import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import optik as ok
from optik.formulations.pensions import AssetLiability, ScenarioTree
from optik.formulations.pensions.problem import asset_liability
from support import worked_cases

CASE = worked_cases("sequential-decisions")["asset_liability_tree"]
ASSETS = ["stock", "bond"]
ignoring_arbitrage = pytest.mark.filterwarnings("ignore:The tree admits arbitrage")


def tree(stages=3, **changes):
    inputs = CASE["inputs"]
    branches = pd.DataFrame(inputs["gross_returns_by_branch"], columns=ASSETS)
    branches = branches.assign(probability=inputs["branch_probability"]).assign(**changes)
    return ScenarioTree.branching(branches, stages)


def problem(**changes):
    inputs = CASE["inputs"]
    arguments = {name: inputs[name] for name in ("target", "reward", "penalty")}
    arguments |= {"wealth": inputs["W0"], "liabilities": inputs["liability_by_stage"]}
    return AssetLiability(**{"tree": tree(), "assets": ASSETS, **arguments, **changes})


def random_nodes(seed):
    """A tree of uneven depth and width, with its rows shuffled and a liability at each node."""
    random = np.random.default_rng(seed)
    rows, waiting = [("n", None, None, None, None, None, 3.0)], ["n"]
    while waiting:
        parent = waiting.pop()
        for number, chance in enumerate(random.dirichlet(np.ones(random.integers(1, 4)))):
            node = f"{parent}{number}"
            rows.append(
                (node, parent, chance, *random.uniform(0.8, 1.3, 3), random.uniform(-5, 12))
            )
            if len(node) < 4 and random.random() < 0.7:
                waiting.append(node)
    columns = ["node", "parent", "probability", "a", "b", "c", "due"]
    return pd.DataFrame(rows, columns=columns).set_index("node").sample(frac=1, random_state=seed)


def by_hand(nodes):
    """The optimum for a wealth of 100, a target of 90 and slopes of 1 and 3, by SciPy."""
    count, place = len(nodes), {node: 3 * n for n, node in enumerate(nodes.index)}
    matrix, sides, costs = (
        np.zeros((count, 3 * count)),
        -nodes["due"].to_numpy(),
        np.zeros(3 * count),
    )
    for row, (node, own) in enumerate(nodes.iterrows()):
        here = slice(place[node], place[node] + 3)
        if node in set(nodes["parent"]):
            matrix[row, here] = 1
        else:
            chance = np.prod([nodes["probability"][node[:end]] for end in range(2, len(node) + 1)])
            matrix[row, here], costs[here] = [1, -1, 0], [-chance, 3 * chance, 0]
            sides[row] -= 90
        if node == "n":
            sides[row] += 100
        else:
            matrix[row, place[node[:-1]] : place[node[:-1]] + 3] = -own[["a", "b", "c"]]
    return -linprog(costs, A_eq=matrix, b_eq=sides).fun


@pytest.mark.parametrize("solver", ["auto", "reference", "split-scenario", "simplex", "clarabel"])
def test_the_worked_case(solver):
    plan, expected = problem().solve(solver), CASE["verified"]
    assert (plan.status, plan.verdict) == ("optimal", "optimality")
    assert list(plan.allocation[ASSETS]) == pytest.approx(expected["root_holdings"], rel=1e-7)
    for name in "objective", "wait_and_see", "value_of_information":
        assert getattr(plan, name) == pytest.approx(expected[name], rel=1e-7)
    ends = plan.scenarios
    assert ends["probability"] @ (ends["surplus"] - 4 * ends["shortfall"]) == pytest.approx(
        plan.objective
    )


@ignoring_arbitrage
@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_both_forms_and_foresight_match_programmes_written_out_by_hand(seed):
    nodes = random_nodes(seed)
    own = AssetLiability(
        nodes, ["c", "a", "b"], wealth=100, liabilities="due", target=90, penalty=3
    )
    expected = by_hand(nodes)
    for solver in "auto", "split-scenario":
        plan = own.solve(solver)
        ends = plan.scenarios
        assert plan.objective == pytest.approx(expected, abs=1e-7)
        assert ends["probability"] @ (ends["surplus"] - 3 * ends["shortfall"]) == pytest.approx(
            expected, abs=1e-5
        )
    alone = [
        by_hand(nodes.loc[[leaf[:end] for end in range(1, len(leaf) + 1)]].assign(probability=1.0))
        for leaf in ends.index
    ]
    assert plan.wait_and_see == pytest.approx(ends["probability"] @ alone, abs=1e-7)


def test_crosscheck_compares_the_plan_and_the_bound():
    check = problem().crosscheck(["split-scenario", "highs", "simplex"])
    assert check.agree
    for part, name in ("plan", "objective"), ("wait and see", "wait_and_see"):
        assert check.table.loc[part, "objective"].to_numpy() == pytest.approx(
            CASE["verified"][name]
        )


def test_crosscheck_fails_when_the_copies_are_not_tied(monkeypatch):
    monkeypatch.setattr(asset_liability, "tie", lambda model, copies: None)
    assert not problem().crosscheck(["split-scenario", "highs", "simplex"]).agree


def test_crosscheck_fails_when_foresight_picks_the_wrong_asset(monkeypatch):
    true = asset_liability.foreseen_point

    def in_bonds(fund, copies):
        return true(replace(fund, returns=fund.returns * [0, 1]), copies)

    monkeypatch.setattr(asset_liability, "foreseen_point", in_bonds)
    assert not problem().crosscheck(["highs", "simplex"]).agree


BY_NODE = pd.Series([10] * 2 + [12] * 4 + [14] * 8, range(1, 15))


@pytest.mark.parametrize(
    "liabilities",
    [
        np.array([10, 12, 14]),
        {3: 14, 1: 10, 2: 12},
        pd.Series([14, 12, 10], pd.Index([3, 2, 1], name="year")),
        BY_NODE,
        BY_NODE.rename_axis("node")[::-1],
    ],
)
def test_liabilities_by_stage_or_by_node(liabilities):
    assert problem(liabilities=liabilities).solve().objective == pytest.approx(
        CASE["verified"]["objective"]
    )


def test_a_rule_of_ones_own_binds_and_foresight_stands_aside():
    own = problem()
    holdings = own.model["holdings"]
    own.model.require("cap", holdings.sel(asset="stock") <= 0.3 * holdings.sum("asset"))
    plan = own.solve()
    assert (plan.holdings["stock"] / plan.holdings.sum(axis=1)).max() == pytest.approx(0.3)
    assert "Wait and see" not in repr(plan)
    assert own.crosscheck(["highs"]).agree
    with pytest.raises(ok.UnsupportedError, match="cannot follow"):
        plan.value_of_information  # noqa: B018
    with pytest.raises(ok.UnsupportedError, match="cannot follow"):
        own.solve("split-scenario")


@pytest.mark.parametrize("solver", ["auto", "split-scenario"])
@pytest.mark.parametrize(
    ("due", "message"),
    [([110, 0, 0], "runs out at node 2: .* 4 short"), ({1: 120, 2: 105}, "No one plan")],
)
def test_a_fund_that_cannot_pay_says_where(solver, due, message):
    if isinstance(due, dict):
        due = pd.Series(due).reindex(range(1, 15), fill_value=0)
    plan = problem(liabilities=due).solve(solver)
    assert plan.status == "infeasible"
    with pytest.raises(ok.NoSolutionError, match=message):
        plan.holdings  # noqa: B018


def test_arbitrage_is_a_warning_that_names_the_node_and_the_trade():
    with pytest.warns(ok.OptikWarning, match="3 nodes.*node 0, selling 'bond' to buy 'stock'"):
        own = problem(tree=tree(2, stock=[1.25, 1.06]), liabilities=0)
    assert own.arbitrage.loc[2].to_dict() == pytest.approx({"stock": 1, "bond": -1})
    assert problem().arbitrage.empty


@ignoring_arbitrage
def test_a_branch_that_cannot_happen_does_not_hide_arbitrage():
    assert len(problem(tree=tree(probability=[1.0, 0.0])).arbitrage) == 7


@ignoring_arbitrage
@settings(max_examples=80)
@given(st.integers(1, 6), st.integers(1, 4), st.integers(0, 10**6))
def test_arbitrage_is_found_exactly_when_a_programme_finds_it(children, assets, seed):
    # A coarse grid makes ties and dependent assets common, and those are the delicate cases.
    steps = np.random.default_rng(seed).integers(-2, 3, (children, assets))
    branches = pd.DataFrame(1.03 + 0.07 * steps).assign(probability=1 / children)
    own = AssetLiability(ScenarioTree.branching(branches, 1), range(assets), wealth=1, penalty=1)
    best = linprog(-steps.sum(axis=0), -steps, np.zeros(children), np.ones((1, assets)), 0, (-1, 1))
    assert len(own.arbitrage) == (-best.fun > 1e-7)
    for trade in own.arbitrage.to_numpy():
        assert trade.sum() == pytest.approx(0, abs=1e-12)
        assert (steps @ trade).min() > -1e-9
        assert (steps @ trade).max() > 1e-6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"penalty": 0.5}, r"penalty \(0.5\) is below reward \(1\)"),
        ({"reward": -1}, "reward must be"),
        ({"wealth": float("nan")}, "wealth must be"),
        ({"target": "high"}, "target must be"),
        ({"liabilities": [10, 12]}, r"liabilities has the shape \(2,\), and the tree has 3 stages"),
        ({"liabilities": [10, None, 3]}, "no value for 'liabilities' at stage 2"),
        ({"liabilities": pd.Series([10, 12, 14])}, "liabilities lacks stage 3"),
        ({"liabilities": BY_NODE.rename_axis("year")}, "unknown stage 4, .* belongs in the target"),
        ({"liabilities": BY_NODE.drop(9)}, "liabilities lacks node 9"),
        ({"liabilities": "due"}, "liabilities names 'due', which is not a column"),
        ({"assets": ["stok"]}, "assets names 'stok'.* Did you mean 'stock'"),
        ({"assets": ["bond", "bond"]}, "repeats asset 'bond'"),
        ({"assets": []}, "assets is empty"),
        ({"tree": tree(stock=[0.25, -0.1])}, "'stock' at node 2 is -0.1.*gross returns"),
        ({"tree": tree(stock=[1.25, None])}, "no value for 'stock' at node 2"),
        ({"tree": pd.DataFrame({"parent": [None], "probability": [1]})}, "only its root"),
        ({"tree": [1, 2]}, "must be a pandas DataFrame"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(ok.DataError, match=message):
        problem(**changes)


@ignoring_arbitrage
def test_net_returns_are_noticed():
    with pytest.warns(ok.OptikWarning, match="'bond' would lose over half"):
        problem(tree=tree(bond=[0.04, 0.06]))


def test_plots_and_files(tmp_path):
    plan = problem().solve()
    assert len(plan.plot().axes[0].collections[0].get_segments()) == 14
    first = [bars[0].get_height() for bars in plan.plot("holdings").axes[0].containers]
    assert first == pytest.approx(CASE["verified"]["root_holdings"])
    plan.save(tmp_path / "plan.json")
    saved = json.loads((tmp_path / "plan.json").read_text())
    assert saved["value_of_information"] == pytest.approx(CASE["verified"]["value_of_information"])


def test_a_wealth_that_is_certain_but_for_rounding_can_be_plotted():
    plan = problem(tree=tree(1, bond=[1.05, 1.05 + 3e-16]), assets=["bond"], liabilities=0).solve()
    assert max(bar.get_width() for bar in plan.plot().axes[1].patches) == pytest.approx(1)


@pytest.mark.slow
def test_ten_thousand_scenarios_are_certified_in_both_forms():
    stock = 1.07 + 0.15 * np.linspace(-1.6, 1.6, 10)
    branches = pd.DataFrame({"probability": 0.1, "stock": stock, "bond": 1.03})
    own = problem(tree=ScenarioTree.branching(branches, 4), liabilities=8)
    plan, split = own.solve(), own.solve("split-scenario")
    assert plan.verdict == split.verdict == "optimality"
    assert plan.objective == pytest.approx(split.objective, rel=1e-6)
