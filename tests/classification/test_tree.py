"""REAL trees: growth against a plain statement of it, rules, and scikit-learn's tools."""

import pickle
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optik as ok
from optik.formulations.classification import Discretisation, RealTree
from optik.formulations.classification.methods import partitioning
from optik.formulations.classification.methods.growing import Node, leaves_reached
from optik.formulations.classification.methods.rules import conditions
from support import partitions as oracle


@pytest.fixture
def fruit():
    """Synthetic: light fruit are plums, and the rest are told apart by length."""
    X = pd.DataFrame({"weight": [1.0, 3.0] * 20, "length": [2.0, 2.0, 4.0, 4.0] * 10})
    return X, pd.Series(["plum", "apple", "plum", "pear"] * 10)


@settings(max_examples=20)
@given(
    st.integers(0, 999),
    st.sampled_from([1.0, 2.0, 4.0]),
    st.sampled_from([0.1, 0.3, 0.45]),
    st.sampled_from([0.0, 0.4]),
)
def test_the_tree_is_the_plainly_grown_one(seed, caution, target, gain):
    X, y = oracle.noisy(40, seed=seed)
    X, y, rows = X.round(1 + seed % 2), y + (X[:, 2] > 0.8) * (seed % 3), np.arange(40)
    leaves = oracle.leaves(X, y, rows, caution, target, oracle.loss(y.tolist(), caution), gain)
    met = RealTree(caution, target, min_gain=gain).fit(X, y).apply(X)
    found = [rows[met == rule].tolist() for rule in range(met.max() + 1)]
    assert found == [sorted(leaf) for leaf in leaves or [rows]]


def test_rules_use_the_users_names(fruit):
    rules = RealTree().fit(*fruit).rules_
    assert rules[["condition", "class", "examples", "errors"]].to_numpy().tolist() == [
        ["weight <= 2", "plum", 20, 0],
        ["weight > 2 and length <= 3", "apple", 10, 0],
        ["weight > 2 and length > 3", "pear", 10, 0],
    ]
    assert rules["conviction"][1] == pytest.approx(1 - 0.23280287)


@pytest.mark.parametrize("method", ["greedy", "shortest-path"])
@pytest.mark.parametrize("offset", [0, 1e9])
def test_each_printed_rule_selects_exactly_its_examples(method, offset):
    X, y = oracle.noisy(120)
    X = pd.DataFrame(X + offset, columns=["a", "b", "c"])
    tree = RealTree(3, method=method).fit(X, y)
    met, shares = tree.apply(X), tree.predict_proba(X)
    for number, rule in tree.rules_.iterrows():
        rows = X.eval(rule["condition"], engine="python").to_numpy()
        assert (rows == (met == number)).all()
        assert (rows.sum(), (y[rows] != rule["class"]).sum()) == (rule["examples"], rule["errors"])
        assert shares[rows, 1] == pytest.approx(y[rows].mean())
    assert tree.score(X, y) == pytest.approx(1 - tree.rules_["errors"].sum() / len(y))


@pytest.mark.parametrize(("method", "sizes"), [("greedy", [26]), ("shortest-path", [6, 2, 18])])
def test_the_tree_uses_the_method_named(method, sizes):
    y = np.repeat([0, 1, 0, 1, 0, 1, 0], [2, 1, 3, 2, 14, 1, 3])
    tree = RealTree(target_error=1, method=method).fit(np.arange(26)[:, None], y)
    assert tree.rules_["examples"].tolist() == sizes


def test_the_tree_honours_the_longest_run():
    X, y = oracle.noisy(200)
    tree = RealTree(4, longest_run=2).fit(X[:, :1], y)
    assert len(Discretisation(X[:, 0], y, 4, longest_run=2).solve("greedy").cuts) > 20
    assert len(tree.rules_) > len(RealTree(4).fit(X[:, :1], y).rules_)


def test_columns_and_rows_match_by_label(fruit):
    X, y = fruit
    tree = RealTree().fit(X, y.iloc[::-1])
    assert tree.predict(X[["length", "weight"]]).tolist() == y.tolist()
    assert tree.score(X, y.iloc[::-1]) == tree.score(X.to_numpy(), y) == 1
    assert tree.feature_names_in_.tolist() == ["weight", "length"]


def test_one_class_gives_one_rule():
    tree = RealTree().fit([[1], [2]], ["a", "a"])
    assert tree.rules_["condition"].tolist() == ["always"]
    assert tree.predict_proba([[5]]).tolist() == [[1.0]]
    assert tree.plot().axes[0].get_title() == "1 rule"


def test_the_picture_names_every_rule_of_a_small_tree(fruit):
    texts = [text.get_text() for text in RealTree().fit(*fruit).plot().axes[0].texts]
    assert "length > 3\npear: 10 of 10, conviction 0.77" in texts
    assert len(texts) == 4
    numbered = RealTree().fit([[0], [1]], [0, 1]).plot()
    assert numbered.axes[0].texts[1].get_text() == "x0 > 0.5\n1: 1 of 1, conviction 0.50"


def test_depth_is_not_limited_by_recursion():
    depth, counts, nodes = 2 * sys.getrecursionlimit(), np.ones(2, int), []
    for level in range(depth):
        gaps = np.array([[level, level + 1.0]])
        nodes += [Node(counts, 0, gaps, [2 * level + 1, 2 * level + 2]), Node(counts)]
    nodes = pickle.loads(pickle.dumps([*nodes, Node(counts)]))
    assert leaves_reached(nodes, np.array([[1.0], [1e9]])).tolist() == [3, 2 * depth]
    assert conditions(nodes, ["x"])[-1] == f"x > {depth - 0.5}"


def test_many_noisy_rows():
    X, y = oracle.noisy(20_000)
    tree = RealTree(4, 0.45).fit(X, y)
    assert tree.complete_
    assert 0.7 < tree.score(*oracle.noisy(5_000, seed=1)) < 0.82  # No classifier can pass 0.8.


def test_a_time_limit_leaves_a_smaller_tree_and_warns(fruit):
    with pytest.warns(ok.OptikWarning, match="time limit"):
        tree = RealTree(time_limit=0).fit(*fruit)
    assert not tree.complete_
    assert tree.score(*fruit) == 0.5


def test_ctrl_c_is_raised_but_leaves_the_tree_so_far(fruit, monkeypatch):
    tree, greedy = RealTree().fit(*fruit), partitioning.greedy

    def interrupting(blocks, *rest):
        if len(blocks.values) < 40:
            signal.raise_signal(signal.SIGINT)
        return greedy(blocks, *rest)

    monkeypatch.setattr(partitioning, "greedy", interrupting)
    with pytest.raises(KeyboardInterrupt):
        tree.fit(*fruit)
    assert not tree.complete_
    assert tree.rules_["condition"].tolist() == ["weight <= 2", "weight > 2"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda X, y: RealTree().fit(X.where(X < 4), y), "no value for 'length' at row 2"),
        (lambda X, y: RealTree().fit(X.assign(kind=y), y), "'plum' for 'kind'"),
        (lambda X, y: RealTree().fit(X.assign(day=pd.Timestamp(0)), y), "'day' holds datetime"),
        (lambda X, y: RealTree().fit(X[["weight", "weight"]], y), "two columns 'weight'"),
        (lambda X, y: RealTree().fit(X["weight"], y), "a column per attribute"),
        (lambda X, y: RealTree().fit([[1, 2], [3]], [0, 1]), "different lengths"),
        (lambda X, y: RealTree().fit(X, y[1:]), "lacks row 0"),
        (lambda X, y: RealTree().fit(X[1:], y), "unknown row 0"),
        (lambda X, y: RealTree().fit(X.iloc[[0, 0, 1]], y[:2]), "repeats row 0"),
        (lambda X, y: RealTree().fit(X, list(y[1:])), "each of 40 examples"),
        (lambda X, y: RealTree().fit(X, y.where(y != "pear")), "no value at row 3"),
        (lambda X, y: RealTree().fit(X, [*y[1:], np.nan]), "no value at row 39"),
        (lambda X, y: RealTree().fit(X, X["weight"] / 2), "continuous"),
        (lambda X, y: RealTree().fit(X, pd.Series([1, "a"] * 20)), "mix 'int', 'str'"),
        (lambda X, y: RealTree().fit(X, y).predict(X[["weight"]]), "lacks column 'length'"),
        (lambda X, y: RealTree().fit(X, y).predict(X.assign(z=1)), "unknown column 'z'. The tree"),
        (lambda X, y: RealTree().fit(X, y).predict([[1]]), "1 column, but"),
        (lambda X, y: RealTree().predict(X), "not fitted"),
        (lambda X, y: RealTree(target_error=20).fit(X, y), "target_error"),
        (lambda X, y: RealTree(method="gredy").fit(X, y), "Did you mean 'greedy'"),
        (lambda X, y: RealTree(method="shortest-path", longest_run=3).fit(X, y), "longest_run"),
        (lambda X, y: RealTree().set_params(cation=3), "Did you mean 'caution'"),
    ],
)
def test_bad_input_is_refused(fruit, call, message):
    with pytest.raises(ok.OptikError, match=message):
        call(*fruit)


@pytest.mark.slow
def test_scikit_learns_tools_take_it():
    pytest.importorskip("sklearn")
    from sklearn.base import clone, is_classifier
    from sklearn.datasets import load_iris
    from sklearn.model_selection import GridSearchCV, cross_val_score
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    X, y = load_iris(return_X_y=True, as_frame=True)
    copy = clone(RealTree(3, method="shortest-path").fit(X, y))
    assert repr(copy) == "RealTree(caution=3, method='shortest-path')"
    assert is_classifier(copy)
    assert not hasattr(copy, "rules_")
    assert cross_val_score(copy, X, y, scoring="roc_auc_ovr").mean() > 0.9
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), RealTree())
    search = GridSearchCV(pipeline, {"realtree__caution": [2, 4]}, error_score="raise").fit(X, y)
    assert search.best_score_ > 0.9
    assert "petal" in search.best_estimator_[-1].rules_["condition"][0]


@pytest.mark.slow
def test_it_works_without_scikit_learn():
    script = (
        "import sys; sys.modules['sklearn'] = None; "
        "from optik.formulations.classification import RealTree; "
        "tree = RealTree().fit([[0], [1]] * 5, [0, 1] * 5); tree.plot(); print(tree.rules_)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "x0 > 0.5" in run.stdout, run.stderr
