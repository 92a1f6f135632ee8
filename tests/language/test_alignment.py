"""Labels align or fail, and plain arrays act as in NumPy. The oracles are pandas and NumPy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import optik as ok
from support.points import value_at

PLANTS = pd.Index(["R1", "R2", "R3"], name="plant")
HOURS = pd.RangeIndex(1, 5, name="hour")
seeds = st.integers(0, 2**31)


def table(seed):
    generator = np.random.default_rng(seed)
    model = ok.Model()
    frame = pd.DataFrame(generator.normal(size=(3, 4)), PLANTS, HOURS)
    x = model.variable("x", PLANTS, HOURS)
    return generator, x, frame, lambda expression: value_at(model, expression, {"x": frame})


def shuffled(data, generator):
    data = data.iloc[generator.permutation(len(data))]
    return data if data.ndim == 1 else data.iloc[:, generator.permutation(data.shape[1])]


def same(found, expected):
    if isinstance(expected, pd.Series | pd.DataFrame):
        assert found.shape == expected.shape
        found = found.reindex_like(expected)
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-12)


@given(seeds, st.booleans())
def test_data_matches_by_label_in_any_order_and_on_either_side(seed, named):
    generator, x, frame, value = table(seed)
    other = pd.DataFrame(generator.normal(size=(3, 4)), PLANTS, HOURS)
    by_plant, by_hour = other.iloc[:, 0], other.iloc[0]

    def given_as(data):
        data = shuffled(data, generator)
        if not named:
            data = data.rename_axis(None)
            data = data.rename_axis(columns=None) if data.ndim == 2 else data
        return data

    same(value(x * given_as(other)), frame * other)
    same(value(given_as(other.T) - x), other - frame)
    same(value(given_as(by_plant) * x), frame.mul(by_plant, axis=0))
    same(value(x / given_as(by_hour)), frame / by_hour)
    same(value(x @ given_as(by_hour)), frame @ by_hour)
    same(value(x @ given_as(by_plant)), by_plant @ frame)
    same(value(x + shuffled(other.stack(), generator)), frame + other)


@given(seeds)
def test_reductions_and_moves_follow_pandas(seed):
    generator, x, frame, value = table(seed)
    rivers = pd.Series(generator.choice(["north", "south"], 3), PLANTS, name="river")
    first = pd.Series(generator.normal(size=3), PLANTS)
    same(value(x.sum("hour")), frame.sum(axis=1))
    same(value(x.mean("plant")), frame.mean())
    same(value(x.max("plant")), frame.max())
    same(value(x.min()), frame.min().min())
    same(value(x.groupby(shuffled(rivers, generator)).sum()), frame.groupby(rivers).sum())
    same(value(x.groupby(rivers).max()), frame.groupby(rivers).max())
    same(value(x.groupby(rivers).mean()), frame.groupby(rivers).mean())
    same(value(x.shift(hour=-2, fill=7)), frame.shift(-2, axis=1, fill_value=7))
    expected = frame.shift(1, axis=1).fillna({1: first})
    same(value(x.shift(hour=1, fill=shuffled(first, generator))), expected)
    same(value(x.shift(hour=1, fill=x.sel(hour=4))), value(x.roll(hour=1)))
    same(value(x.roll(hour=1)).to_numpy(), np.roll(frame.to_numpy(), 1, axis=1))
    same(value(x.sel(plant="R2")), frame.loc["R2"])
    same(value(x.sel(plant=["R3", "R1"], hour=slice(2, 3))), frame.loc[["R3", "R1"], 2:3])
    same(value(x.isel(hour=-1)), frame.iloc[:, -1])
    same(value(x["R1", 3]), frame.loc["R1", 3])
    same(value(x.T), frame.T)
    same(value(x.where(frame > 0, -1)), frame.where(frame > 0, -1))
    same(value(ok.norm(x, over="hour")), np.sqrt((frame**2).sum(axis=1)))
    same(value(ok.maximum(x, first, 0.1)), frame.clip(lower=first, axis=0).clip(lower=0.1))


@given(seeds)
def test_a_multiindex_is_a_sparse_domain(seed):
    generator = np.random.default_rng(seed)
    full = pd.MultiIndex.from_product([PLANTS, HOURS])
    domain = full[generator.permutation(12)].delete(generator.integers(12))
    series = pd.Series(generator.normal(size=len(domain)), domain)
    by_plant = pd.Series(generator.normal(size=3), PLANTS)
    model = ok.Model()
    x, u = model.variable("x", domain), model.variable("u", PLANTS)

    def value(expression):
        return value_at(model, expression, {"x": series, "u": by_plant})

    spread = series.mul(by_plant, level="plant")
    same(value(x * shuffled(by_plant, generator)), spread)
    same(value(u * x), spread)
    same(value(u * series), spread)
    same(value(x - shuffled(series, generator).swaplevel()), 0 * series)
    same(value(x.sum("hour")), series.groupby("plant").sum())
    same(value(x.groupby("hour").sum()), series.groupby("hour").sum())
    same(value(x.sel(plant="R2")), series.xs("R2"))
    earlier = [series.get((plant, hour - 1), by_plant[plant]) for plant, hour in domain]
    same(value(x.shift(hour=1, fill=by_plant)), pd.Series(earlier, domain))


@given(seeds)
def test_plain_arrays_follow_numpy(seed):
    generator = np.random.default_rng(seed)
    model = ok.Model()
    x, y = model.variable("x", 3), model.variable("y", 3, 2)
    at = {"x": generator.normal(size=3), "y": generator.normal(size=(3, 2))}
    wide, square = generator.normal(size=(4, 3)), generator.normal(size=(3, 3))
    matrix = model.parameter("matrix", wide)
    cases = [
        lambda x, y, a: a @ x,
        lambda x, y, a: np.dot(a, y),
        lambda x, y, a: x @ a.T,
        lambda x, y, a: y.T @ a.T,
        lambda x, y, a: x @ y,
        lambda x, y, a: y.T @ y,
        lambda x, y, a: x @ square @ x,
        lambda x, y, a: a * x - 2,
        lambda x, y, a: y * wide[:3, :1],
        lambda x, y, a: (a @ (x + 1)).sum() + y.sum(axis=0),
        lambda x, y, a: x[1:] - x[:-1],
        lambda x, y, a: y[[0, 2], [1, 0]],
        lambda x, y, a: y[-1] + y[:, 0][0],
        lambda x, y, a: np.exp(x) + np.abs(x) ** 1.5 + np.maximum(x, 0) + 2**x,
        lambda x, y, a: np.sum(x ** np.array([1, 2, 3])),
    ]
    for case in cases:
        for data in wide, matrix:
            same(np.asarray(value_at(model, case(x, y, data), at)), case(at["x"], at["y"], wide))
    for kind in sparse.csr_array, sparse.csc_matrix, sparse.coo_array:
        same(value_at(model, kind(wide) @ y, at).to_numpy(), wide @ at["y"])
        same(value_at(model, x @ kind(wide.T), at).to_numpy(), wide @ at["x"])
        same(value_at(model, ok.quad(x, kind(square)), at), at["x"] @ square @ at["x"])


@given(seeds)
def test_a_square_frame_is_matched_on_both_axes(seed):
    generator = np.random.default_rng(seed)
    model = ok.Model()
    w = model.variable("w", PLANTS)
    frame = pd.DataFrame(generator.normal(size=(3, 3)), PLANTS, PLANTS)
    weights = pd.Series(generator.normal(size=3), PLANTS)
    mixed = shuffled(frame, generator)
    for expression in ok.quad(w, mixed), ok.quad(w, model.parameter("Q", mixed)), w @ mixed @ w:
        same(value_at(model, expression, {"w": weights}), weights @ frame @ weights)


def test_a_series_looks_labels_up_and_groups_may_be_empty():
    model = ok.Model()
    nodes = pd.Index(["a", "b", "c"], name="node")
    arcs = pd.DataFrame({"from": ["a", "a"], "to": ["b", "c"]}).rename_axis("arc")
    flow, height = model.variable("flow", arcs.index), model.variable("height", nodes)
    at = {"flow": [2, 3], "height": [9, 5, 1]}
    into, out = (flow.groupby(arcs[end], into=nodes).sum() for end in ("to", "from"))
    assert value_at(model, into - out, at).to_dict() == {"a": -5, "b": 2, "c": 3}
    drop = height.sel(node=arcs["from"]) - height.sel(node=arcs["to"])
    assert value_at(model, drop, at).tolist() == [4, 8]


def test_three_dimensions_read_as_a_series_and_stack_adds_one():
    _, x, frame, value = table(0)
    found = value(ok.stack([x, 2 * x], pd.Index(["once", "twice"], name="copy")))
    assert found.index.names == ["copy", "plant", "hour"]
    assert found["twice", "R2", 3] == 2 * frame.loc["R2", 3]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (pd.Series([1, 2], PLANTS[:2], name="cost"), "'cost'.*'plant'.*lacks 'R3'"),
        (pd.Series(1, PLANTS.append(pd.Index(["R9"], name="plant"))), "has 'R9' in addition"),
        (pd.Series(1, pd.Index(["R1", "R2", "R2", "R3"], name="plant")), "repeats the label 'R2'"),
        (pd.Series([1, 2, 3], ["R1", "R2", "R4"]), "lacks 'R3' and has 'R4'"),
        (pd.Series([1, 2, 3]), "does not match"),
        (pd.Series(1, pd.Index(["1", "2", "3", "4"], name="hour")), "lacks 1, 2, 3, 4 and has '1'"),
        (pd.Series([1, np.nan, 3], PLANTS, name="cost"), "'cost' is NaN at plant='R2' .1 of 3"),
        (pd.Series([1, 2, np.inf], PLANTS), "infinite at plant='R3'"),
        (pd.Series([1, "n/a", 3], PLANTS), "'n/a' at plant='R2'"),
        (pd.Series([1, None, 3], PLANTS, dtype="Int64"), "NaN at plant='R2'"),
        (np.ones(3), r"shape \(3, 4\).*shape \(3,\)"),
        (float("nan"), "NaN"),
    ],
)
def test_bad_data_is_named(data, words):
    _, x, _, _ = table(0)
    with pytest.raises(ok.DataError, match=words):
        x * data


def test_the_same_labels_under_another_name_are_not_an_outer_product():
    w = ok.Model().variable("w", PLANTS)
    cost = pd.Series(1.0, PLANTS.rename("station"))
    with pytest.raises(ok.DataError, match=r"'station'.*'plant'"):
        w * cost
    with pytest.raises(ok.DataError, match="no dimension to sum over"):
        w @ cost
    assert (w.expand(cost.index) * cost).shape == (3, 3)


def test_an_unnamed_index_that_fits_two_dimensions_is_refused():
    x = ok.Model().variable("x", PLANTS, PLANTS.rename("other"))
    with pytest.raises(ok.DataError, match="more than one dimension"):
        x * pd.Series(1.0, list(PLANTS))


def test_a_full_table_is_not_silently_cut_to_a_sparse_domain():
    x = ok.Model().variable("x", pd.MultiIndex.from_product([PLANTS, HOURS])[1:])
    with pytest.raises(ok.DataError, match="never dropped"):
        x * pd.DataFrame(1.0, PLANTS, HOURS)


def test_an_unknown_label_or_dimension_suggests_the_nearest():
    _, x, _, _ = table(0)
    with pytest.raises(ok.DataError, match=r"no label 'r2' along 'plant'. Did you mean 'R2'"):
        x.sel(plant="r2")
    with pytest.raises(ok.ModelError, match="Did you mean 'hour'"):
        x.sum("hours")
