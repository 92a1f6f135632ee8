"""Markov decisions, against enumeration and closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import optik as ok
from optik.formulations.common import induction
from optik.formulations.common.induction import Choices
from optik.formulations.decisions import MarkovDecisions
from optik.formulations.decisions.methods import iteration, policy_evaluation
from support.processes import as_tables, best_of_all_policies, machine, random_process

FOREVER = ["policy-iteration", "value-iteration", "highs"]
FINITE = ["backward-induction", "highs"]
seeded = settings(max_examples=12, deadline=None, derandomize=True)


@seeded
@given(st.integers(0, 10**6), st.sampled_from([0, 0.5, 0.95]), st.integers(1, 4))
def test_without_a_horizon_every_form_and_method_matches_enumeration(seed, discount, count):
    moves, costs = random_process(seed, count, 3)
    expected = best_of_all_policies(moves, costs, discount)
    by_action = [sparse.coo_array(moves[:, action]) for action in range(3)]
    forms = [(moves, costs), (sparse.csr_matrix(moves.reshape(-1, count)), costs.tolist())]
    forms += [(by_action, costs), as_tables(moves, costs)]
    for form, solver in zip(forms, [*FOREVER, FOREVER[0]], strict=True):
        result = MarkovDecisions(*form, discount=discount).solve(solver)
        assert result.verdict == "optimality"
        np.testing.assert_allclose(result.values, expected, rtol=1e-7, atol=1e-8)
        worth = costs + discount * moves @ expected
        np.testing.assert_array_equal(result.actions, worth.argmin(axis=1))


@seeded
@given(st.integers(0, 10**6), st.integers(1, 4))
def test_data_that_varies_by_period_matches_a_search_of_the_tree(seed, periods):
    moves, costs = random_process(seed, periods=periods)
    discounts, ending = [0.9, 1.0, 0.5, 0.7][:periods], [1.0, -2.0, 3.0]

    def value(period, state):
        if period == periods:
            return ending[state]
        ahead = [value(period + 1, following) for following in range(3)]
        return min(costs[period, state] + discounts[period] * moves[period, state] @ ahead)

    expected = [value(period, state) for period in range(periods) for state in range(3)]
    labelled = {"terminal": {"s2": 3, "s0": 1, "s1": -2}, "start": "s1"}
    problems = [
        MarkovDecisions(moves, costs, discount=discounts, terminal=ending, start=1),
        MarkovDecisions(*as_tables(moves, costs), discount=discounts, **labelled),
    ]
    for problem, solver in zip(problems * 2, np.repeat(FINITE, 2), strict=True):
        result = problem.solve(solver)
        np.testing.assert_allclose(result.values, expected, atol=1e-9)
        assert result.objective == pytest.approx(expected[1])
    assert problems[0].model.solve().objective == pytest.approx(expected[1])


@pytest.mark.parametrize("solver", FOREVER)
def test_rewards_are_maximised(solver):
    table = machine().rename(columns={"cost": "Reward", "next_state": "next state"})
    table["Reward"] *= -1
    result = MarkovDecisions(table, discount=0.9, start={"good": 1}).solve(solver)
    # good = 0.9 (0.7 good + 0.3 worn), and worn = -5 + 0.9 good.
    assert result.objective == pytest.approx(-1.35 / 0.127)
    assert result.actions.to_dict() == {"broken": "replace", "good": "run", "worn": "repair"}


def test_costs_may_be_a_table_of_states_by_actions():
    costs = machine().pivot_table(index="state", columns="action", values="cost").iloc[::-1]
    result = MarkovDecisions(machine().drop(columns="cost"), costs, discount=0.9).solve()
    assert result.values["good"] == pytest.approx(1.35 / 0.127)


def test_a_list_of_dense_matrices_is_by_action():
    moves, costs = random_process(1, 3, 2)
    result = MarkovDecisions([*moves.swapaxes(0, 1)], costs, discount=0.9).solve()
    np.testing.assert_allclose(result.values, best_of_all_policies(moves, costs, 0.9))


@pytest.mark.parametrize(("solver", "periods"), [(FINITE[0], 9), *((s, None) for s in FOREVER[:2])])
def test_a_cost_that_overflows_is_avoided_or_else_rejected(solver, periods):
    stay, huge = np.ones((1, 2, 1)), np.finfo(float).max
    avoided, paid = (
        MarkovDecisions(stay, [[huge, other]], discount=0.5, periods=periods).solve(solver)
        for other in (1, huge)
    )
    assert avoided.objective == pytest.approx(2 - 0.5**8 if periods else 2)
    assert paid.status == "inaccurate"


def test_costs_may_vary_by_period_while_transitions_do_not():
    costs = machine().groupby(["state", "action"])["cost"].mean()
    dates = pd.to_datetime(["2030-02-01", "2030-01-01"])
    dated = pd.concat([2 * costs, costs], keys=dates, names=["period"])
    values = MarkovDecisions(machine().drop(columns="cost"), dated).solve().values
    assert values.index[0][0] == dates[1] and values[dates[1], "good"] == pytest.approx(0.3 * 4)


@pytest.mark.parametrize("solver", FINITE)
def test_each_period_may_have_its_own_states(solver):
    rows = [(1, "a", 0, "b", 1, 1), (1, "a", 1, "c", 1, 2), (2, "b", 0, "d", 1, 5)]
    table = pd.DataFrame([*rows, (2, "c", 0, "d", 1, 1)], columns=["period", *machine()])
    assert MarkovDecisions(table, terminal={"d": 10}).solve(solver).objective == 13


def test_a_tie_that_rounding_blurs_goes_to_the_smallest_action():
    problem = MarkovDecisions(np.ones((1, 2, 1)), [[0.1 + 0.2, 0.3]], periods=2)
    assert problem.solve().actions.tolist() == [0, 0]


def test_the_duals_count_the_discounted_visits():
    result = MarkovDecisions(machine(), discount=0.9).solve("highs")
    visits = result.solution.dual("bellman")
    assert visits.sum() == pytest.approx(3 / (1 - 0.9)) and visits["worn", "run"] == 0


def test_an_edited_model_still_gives_every_state_its_value():
    problem = MarkovDecisions(machine(), periods=2, start="good")
    problem.model.require("warranty", problem.model["value"].sel(period=2, state="worn") <= 1)
    result = problem.solve()
    assert result.objective == pytest.approx(0.3)
    assert result.values[1].tolist() == pytest.approx([20, 0.3, 5])


def large_process(kind, count=1500):
    rng, rows = np.random.default_rng(0), np.arange(count * 6)
    own = rows[:, None] // 6
    columns = {
        "scattered": rng.integers(0, count, (len(rows), 3)),
        "local": (own + rng.integers(-4, 5, (len(rows), 3))) % count,
        "sure": rng.integers(0, count, (len(rows), 1)).repeat(3, axis=1),
        "circle": np.c_[rng.permutation(count)[own], own, own],
    }[kind]
    chances = rng.dirichlet([1e4, 1, 1] if kind == "circle" else np.ones(3), len(rows)).ravel()
    moves = sparse.csr_array((chances, (rows.repeat(3), columns.ravel())), (len(rows), count))
    return moves, rng.random((count, 6))


@pytest.mark.parametrize("kind", ["scattered", "local", "sure", "circle"])
@pytest.mark.parametrize("discount", [0.9, 0.99999])
def test_large_processes_reach_the_fixed_point(kind, discount):
    moves, costs = large_process(kind)
    result = MarkovDecisions(moves, costs, discount=discount).solve(FOREVER[0])
    values = result.values.to_numpy()
    worth = costs + discount * (moves @ values).reshape(costs.shape)
    assert np.abs(worth.min(axis=1) - values).max() / (1 - discount) < 1e-7 * values.max()


def test_actions_that_were_dropped_too_soon_come_back(monkeypatch):
    problem = MarkovDecisions(*large_process("local"), discount=0.95)
    expected = problem.solve("value-iteration").values
    monkeypatch.setattr(iteration, "MARGIN", 0.0)
    monkeypatch.setattr(iteration, "MANY_ROWS", 0)
    np.testing.assert_allclose(problem.solve(FOREVER[0]).values, expected, rtol=1e-8)


@seeded
@given(st.integers(0, 10**6))
def test_the_loops_for_large_processes_match_enumeration_and_its_ties(seed):
    moves, costs = random_process(seed, 4, 3)
    expected = best_of_all_policies(moves, costs, 0.9)
    with pytest.MonkeyPatch.context() as patch:
        for module in (induction, iteration):
            patch.setattr(module, "MANY_ROWS", 0)
        result = MarkovDecisions(moves.repeat(2, 1), costs.repeat(2, 1), discount=0.9).solve()
    assert result.solver == FOREVER[0]
    np.testing.assert_allclose(result.values, expected, rtol=1e-7, atol=1e-8)
    np.testing.assert_array_equal(result.actions, 2 * (costs + 0.9 * moves @ expected).argmin(1))


@pytest.mark.parametrize("solver", FOREVER[:2])
@pytest.mark.parametrize("few", [0, 1000])
def test_a_ruinous_state_does_not_blur_the_others(monkeypatch, solver, few):
    monkeypatch.setattr(policy_evaluation, "FEW_STATES", few)
    trap = pd.DataFrame([("ruin", "stay", "ruin", 1, 1e14)], columns=machine().columns)
    result = MarkovDecisions(pd.concat([machine(), trap]), discount=0.9).solve(solver)
    assert result.values["good"] == pytest.approx(1.35 / 0.127, rel=1e-8)


@pytest.mark.parametrize("solver", FOREVER[:2])
@pytest.mark.parametrize("limit", [{"time_limit": 1e-9}, {"tolerance": 1e-2}])
def test_an_early_stop_gives_values_that_the_policy_achieves(solver, limit):
    moves, costs = random_process(4, 4, 3)
    result = MarkovDecisions(moves, costs, discount=0.95).solve(solver, **limit)
    taken = np.arange(4), result.actions
    achieved = np.linalg.solve(np.eye(4) - 0.95 * moves[taken], costs[taken])
    assert (achieved <= result.values + 1e-9).all()
    exact = np.allclose(result.values, best_of_all_policies(moves, costs, 0.95))
    assert result.status == ("optimal" if exact else "feasible")


def test_a_stopped_induction_has_no_values():
    result = MarkovDecisions(machine(), periods=5).solve(time_limit=1e-9)
    with pytest.raises(ok.NoSolutionError, match="time limit"):
        _ = result.values


@pytest.mark.parametrize(("solver", "periods"), [(FINITE[0], 3), (FOREVER[0], None)])
def test_a_backup_that_misses_the_best_action_is_rejected(monkeypatch, solver, periods):
    def last(choices, worth):
        return worth[choices.starts[1:] - 1], choices.starts[1:] - 1

    monkeypatch.setattr(Choices, "best", last)
    result = MarkovDecisions(machine(), periods=periods, discount=0.9).solve(solver)
    assert result.status == "inaccurate" and "state 'worn'" in result.message


def test_a_method_for_the_other_horizon_is_refused():
    with pytest.raises(ok.UnsupportedError, match="needs a number of periods"):
        MarkovDecisions(machine(), discount=0.5).solve("backward-induction")


def test_the_users_arrays_are_copied_and_left_alone():
    moves, costs = sparse.csr_array([[0.333333, 0.666666], [0.0, 1.0]]), np.array([[1.0], [0.0]])
    problem = MarkovDecisions(moves, costs, discount=0.5)
    assert moves.data[0] == 0.333333
    moves.data[:], costs[:] = 0, 7
    assert problem.solve().objective == pytest.approx(1.2, rel=1e-12)


def changed(column, row, value):
    table = machine().astype({column: object})
    table.loc[row, column] = value
    return table


BARE, PRICED = machine().drop(columns="cost"), machine().drop_duplicates(["state", "action"])
MOVES, COSTS = np.full((2, 3, 2), 0.5), np.ones((2, 3))


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        ([changed("probability", 2, 0.5)], {}, "state 'worn', action 'run' add up to 0.9, not 1"),
        ([changed("probability", 2, -1)], {}, "action 'run', next_state 'worn' is negative"),
        ([changed("cost", 4, "n/a")], {}, "'n/a' for 'cost' at state 'worn', action 'repair'"),
        ([changed("action", 1, None)], {}, "Row 2 .* has no 'action'"),
        ([changed("next_state", 1, "wron")], {}, "reach 'wron', which has no action. Did you"),
        ([machine().assign(period="May")], {}, "period 'May' is text"),
        ([machine().assign(period=1)], {"periods": 3}, "periods is 3, but the data has 1"),
        ([machine()[:0]], {}, "has no rows"),
        ([machine()], {"discount": 1}, "discount of 1 and no horizon"),
        ([machine()], {"discount": 1 - 1e-12}, "below 1, by 1e-9 or more"),
        ([machine()], {"discount": 1.2}, "discount must be .* at most 1, not 1.2"),
        ([machine()], {"discount": [1, 1], "periods": 3}, r"discount has the shape \(2,\)"),
        ([machine()], {"terminal": 1}, "no terminal values"),
        ([machine()], {"periods": 2, "terminal": {"good": 1}}, "terminal lacks state 'broken'"),
        ([machine()], {"start": "new"}, "no starting state 'new'"),
        ([machine()], {"start": [1, -1, 1]}, "state 'good' a negative weight"),
        ([machine(), PRICED], {}, "costs or the rewards once"),
        ([BARE, PRICED[1:]], {}, "no row for state 'good', action 'run'"),
        ([BARE, machine()], {}, "repeats state 'good', action 'run'"),
        ([BARE[:-2], PRICED], {}, "reach 'broken'"),
        ([BARE.drop(4), PRICED], {}, "no transition for state 'worn', action 'repair'"),
        ([MOVES, COSTS.T], {}, r"transitions has the shape \(2, 3, 2\), but 3 states and 2"),
        ([MOVES, COSTS[0]], {}, r"costs has the shape \(3,\)"),
        ([[MOVES] * 2, [COSTS] * 3], {}, "costs has 3 periods, but transitions has 2"),
        ([MOVES * [[[1]], [[0.8]]], COSTS], {}, "state 1, action 0 add up to 0.8"),
        ([MOVES * [-1, 3], COSTS], {}, "probability of state 0, action 0 is -0.5"),
        ([MOVES, COSTS * [1, np.nan, 1]], {}, "cost of state 0, action 1 is nan"),
        ([MOVES, COSTS * [[1], [np.inf]]], {}, "Every cost of state 1 is inf"),
        ([MOVES, pd.DataFrame(COSTS)], {}, "costs have labels but the transitions have none"),
        ([[np.eye(2)] * 2, np.ones((2, 2))], {}, "2 states and as many actions"),
        ([{"good": {}}], {}, "must be a DataFrame or an array, not a dict"),
        ([MOVES], {}, "Give costs or rewards"),
    ],
)
def test_bad_input_is_named(data, keywords, message):
    with pytest.raises(ok.DataError, match=message):
        MarkovDecisions(*data, **{"discount": 0.9, **keywords})


def test_a_horizon_that_would_exhaust_the_memory_is_refused():
    with pytest.raises(ok.LimitError):
        MarkovDecisions(machine(), periods=10**9)
