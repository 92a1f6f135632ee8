"""Reading a path, the errors of `Model.trace`, and what a tracing backend may return."""

import copy
import io
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import optik as ok
from optik.backend import Backend, Claim, Feature, register
from optik.paths.segments import Line, Segment

PRODUCTS = pd.Index(["doors", "windows"], name="product")


@pytest.fixture
def plant():
    """Windows are made first, up to 6; then doors, up to 4."""
    model = ok.Model("plant")
    make = model.variable("make", PRODUCTS, lower=0, upper=pd.Series([4, 9], PRODUCTS))
    hours, price = model.parameter("hours", 18.0), model.parameter("price", 3.0)
    model.require("glass", make.sel(product="windows") <= 6)
    model.require("labour", make @ pd.Series([3, 2], PRODUCTS) <= hours)
    model.maximize(price * make.sel(product="doors") + 5 * make.sel(product="windows"))
    return model


def test_the_table_names_what_enters_and_leaves(plant):
    table = plant.trace("hours", -5, math.inf).table
    assert list(table["status"]) == ["infeasible", "optimal", "optimal", "optimal"]
    assert list(table["objective_high"][1:]) == [30, 42, 42]
    assert list(table["enters"]) == [(), (), ("make[doors]", "glass"), ()]
    assert list(table["leaves"]) == [(), (), (), ("make[doors] (upper bound)", "labour")]


def test_ends_and_values_are_labelled(plant):
    path, make = plant.trace("hours", -5, math.inf), plant["make"]
    lows, highs = path.ends(make)
    assert lows.columns.equals(PRODUCTS) and lows.iloc[0].isna().all()
    assert highs.iloc[1:].to_numpy().tolist() == [[0, 6], [4, 6], [4, 6]]
    assert path.ends(make.sum() - plant["hours"])[1].iloc[-1] == -math.inf
    totals = path.values(make.sum(), [6, 18, math.inf])
    assert totals.to_dict() == {6: 3, 18: 8, math.inf: 10} and totals.index.name == "hours"


def test_values_in_bulk_equal_those_of_single_solutions():
    random, model = np.random.default_rng(0), ok.Model()
    x, t = model.variable("x", 3, 4, lower=0), model.parameter("t", 0.0)
    y, scale = model.variable("y", 5, lower=0), model.parameter("scale", np.arange(5.0))
    model.minimize(
        ok.sum_squares(x - t * random.normal(size=(3, 4))) + ok.sum_squares(y - 1 + t * scale)
    )
    path, at, root = model.trace(t, -1, 2), [-1, -0.3, 0.4, 2], random.normal(size=(5, 5))
    expressions = [
        x,
        x.sum(0),
        x.max(1) * t**2,
        root[:2, :3] @ x,
        sparse.csr_array(root) @ y,
        ok.quad(y, root @ root.T),
        ok.quad(y, sparse.csr_array(root @ root.T)),
        ok.norm(y) + ok.exp(y * scale).sum(),
        y * (y + 1),
        scale,
    ]
    for expression in expressions:
        singly = np.array([np.ravel(path.at(value)[expression]) for value in at])
        assert path.values(expression, at).to_numpy().reshape(4, -1) == pytest.approx(singly)


def test_a_path_is_a_snapshot_and_leaves_the_model_alone(plant):
    path = plant.trace("hours", 0, 30)
    assert plant["hours"].value == 18
    plant["price"].value = 100
    plant["make"].upper = 1
    plant.remove("glass")
    late = plant.variable("late")
    assert path.at(18).objective == 36 and list(path.table["objective_high"]) == [30, 42, 42]
    with pytest.raises(ok.ModelError, match="'late' was not part of the model"):
        path.ends(late)
    for twin in copy.deepcopy(path), pickle.loads(pickle.dumps(path)):
        assert twin.at(18)["make"].tolist() == [2, 6]


def test_reading_a_point_solves_nothing(plant, monkeypatch):
    path = plant.trace("hours", -5, 30)
    monkeypatch.setattr("optik.solving.runner.Runner.run", lambda *_: pytest.fail("it solved"))
    assert [path.at(value).status for value in (-1, 18)] == ["infeasible", "optimal"]


def test_the_plot_breaks_its_lines_at_jumps(plant):
    figure = plant.trace("price", -2, math.inf).plot()
    doors = next(line for line in figure.axes[0].lines if line.get_label() == "make[doors]")
    assert set(np.nan_to_num(np.diff(doors.get_ydata()))) == {0}
    assert set(np.nan_to_num(doors.get_ydata())) == {0, 2, 4}
    for low, high in (-5, 30), (-5, -1), (3, 3):
        plant.trace("hours", low, high).plot(plant["make"].sum()).savefig(io.BytesIO())


def test_a_time_limit_keeps_what_was_traced(monkeypatch):
    model = ok.Model()
    x, t = model.variable("x", 50, lower=0), model.parameter("t", 0.0)
    model.minimize(ok.sum_squares(x - t + np.arange(50)))
    assert model.trace(t, 0, 60, time_limit=0).status == "failed"
    calls = iter(range(10_000))
    monkeypatch.setattr("optik.solving.settings.interrupted", lambda: next(calls) > 40)
    path = model.trace(t, 0, 60)
    done = [piece for piece in path.pieces if piece.status == "optimal"]
    assert path.status == "feasible" and "interrupted" in repr(path) and 0 < len(done) < 50
    assert path.at(done[0].low).status == "optimal" and path.at(0).status == "failed"


@pytest.mark.parametrize(
    ("write", "reason"),
    [
        (lambda m, x, t: m.minimize(t * x**2 - x), "'t' multiplies a nonlinear part"),
        (lambda m, x, t: m.minimize(t * t * x), "cost is not affine in 't'"),
        (lambda m, x, t: m.minimize(x / t), "cost is not affine in 't'"),
        (lambda m, x, t: m.minimize(abs(t * x - 1)), "has 't' multiplying a variable"),
        (lambda m, x, t: m.minimize((x - abs(t)) ** 2), "argument that is not affine"),
        (lambda m, x, t: m.require("r", t * x <= 1), "a variable in the constraint 'r'"),
        # This side is zero at both ends and in the middle, which would fool a sample.
        (lambda m, x, t: m.require("r", x <= (t - 1) * (t - 2) * (t - 3)), "side of 'r'"),
        (lambda m, x, t: setattr(x, "upper", ok.sqrt(t)), "bound is not affine"),
        (lambda m, x, t: m.minimize(ok.exp(x) - t * x), r"'exp\(x\)' goes beyond"),
        (lambda m, x, t: m.require("r", x**2 <= t), "goes beyond"),
        (lambda m, x, t: m.minimize((2.9 - t) * abs(x)), "only convex|no integer"),
        (lambda m, x, t: m.minimize(t * m.variable("n", integer=True)), "no integer"),
    ],
)
def test_other_models_are_sent_to_sweep(write, reason):
    model = ok.Model()
    x, t = model.variable("x", lower=-1, upper=1), model.parameter("t", 1.0)
    write(model, x, t)
    with pytest.raises(ok.UnsupportedError, match=f"({reason}).*optik.sweep"):
        model.trace(t, 1, 3)


def test_bad_requests(plant):
    path, vector = plant.trace("hours", 0, 30), plant.parameter("vector", [1, 2])
    requests = {
        "not in 0 <= make": lambda: plant.trace("make", 0, 1),
        "has 2 elements": lambda: plant.trace(vector, 0, 1),
        "another model": lambda: plant.trace(ok.Model().parameter("hours", 1), 0, 1),
        "lower end first": lambda: plant.trace("hours", 1, 0),
        "high must be a number": lambda: plant.trace("hours", 0, None),
        "low must be a number": lambda: plant.trace("hours", math.nan, 1),
        "highs cannot trace.*active-set": lambda: plant.trace("hours", 0, 1, solver="highs"),
        "hours = 31 is outside the range": lambda: path.at(31),
        "hours = nan is outside": lambda: path.at(math.nan),
        "outside its piece, from 0 to 12": lambda: path.at(13, piece=0),
        "piece must be from 0 to 2": lambda: path.at(13, piece=3),
        "one finite number": lambda: path.at([1, 2]),
        "must be numbers": lambda: path.at("1"),
        "Did you mean 'make'": lambda: path.ends("mkae"),
        "variable or an expression": lambda: path.plot(plant["glass"]),
    }
    for message, request in requests.items():
        with pytest.raises(ok.OptikError, match=message):
            request()


@pytest.fixture
def scripted():
    """Traces the test's model by installing the segments that a search would return."""

    class Scripted(Backend):
        features = Feature.QUADRATIC | Feature.CARDINALITY
        segments = ()

        def trace(self, family, settings):
            return [own(family.problem.column_count) for own in self.segments]

    register("scripted", Scripted)
    yield Scripted
    register("scripted", None)


def holding(column, slope, low, high, claim=Claim.OPTIMAL, gap=0.0):
    def segment(width):
        line = Line.through(np.zeros(width), slope * np.eye(width)[column], 0.0)
        return Segment(low, high, claim, line, gap=gap)

    return segment


def test_a_discrete_path_has_jumps_and_gaps_and_no_duals(scripted):
    model = ok.Model()
    x, t = model.variable("x", 2), model.parameter("t", 0.0)
    model.require("one", ok.count_nonzero(x) <= 1)
    model.minimize(ok.sum_squares(x - t))
    scripted.segments = holding(0, 1, 1, 2), holding(1, 1, 2, 3, Claim.LIMIT, 0.5)
    path = model.trace(t, 1, 3, solver="scripted")
    assert path.status == "feasible" and list(path.table["gap"]) == [0, 0.5]
    assert path.table.loc[1, ["jump", "enters", "leaves"]].tolist() == [True, ("x[1]",), ("x[0]",)]
    proved, unproved = path.at(2), path.at(3)
    assert (proved.status, proved.certificate.verdict) == ("optimal", "feasibility")
    assert (unproved.status, unproved.objective, unproved.bound) == ("feasible", 9, 8.5)


def test_where_the_objective_jumps_the_better_side_is_given(scripted):
    model = ok.Model()
    x, t = model.variable("x", 2, lower=0, upper=np.array([2, 9])), model.parameter("t", 0.0)
    model.require("one", ok.count_nonzero(x) <= 1)
    model.require("demand", x.sum() >= t)
    model.minimize(x @ np.array([1, 5]))
    scripted.segments = holding(0, 1, 1, 2), holding(1, 1, 2, 3)
    path = model.trace(t, 1, 3, solver="scripted")
    assert [path.at(value).objective for value in (2, 2.5)] == [2, 12.5]


def test_a_wrong_path_is_rejected_by_the_certificate(scripted):
    model = ok.Model()
    x, t = model.variable("x", 2), model.parameter("t", 0.0)
    model.require("total", x.sum() == t)
    scripted.segments = (holding(0, 1.01, 1, 3),)
    solution = model.trace(t, 1, 3, solver="scripted").at(2)
    assert solution.status == "inaccurate" and solution.certificate.worst == "total"
