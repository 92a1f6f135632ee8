"""After any updates and edits, a live solver gives what a fresh build gives."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optik as ok
from support.solvers import require_solver

WIDTH, HEIGHT = 5, 4
DRAWS = {
    "cost": lambda rng: rng.normal(size=WIDTH) * rng.choice([1, 1, 1e-3, 1e3]),
    "lower": lambda rng: rng.choice([-2.0, 0.0, 1.0], WIDTH),
    "upper": lambda rng: rng.choice([1.0, 3.0, 4.0], WIDTH),
    "limit": lambda rng: rng.uniform(-2, 9, HEIGHT),
    "matrix": lambda rng: rng.normal(size=(HEIGHT, WIDTH)),
    "mask": lambda rng: rng.choice([0.0, 1.0, 1.0], (HEIGHT, WIDTH)),
    "entry": lambda rng: rng.uniform(0.5, 2),
    "weight": lambda rng: rng.uniform(0.1, 3, WIDTH),
    "centre": lambda rng: rng.normal(size=WIDTH),
    "constant": lambda rng: rng.normal(),
}
EDITS = ("toggle a row", "flip the sense", "hurry")
STEPS = st.lists(st.sampled_from([*DRAWS, *EDITS]), min_size=2, max_size=6)


def state_objective(model, kind, sense):
    x, data = model["x"], model.parameters
    objective = (data["cost"] * x).sum() + data["constant"]
    if kind in ("qp", "cones"):
        objective = objective + (data["weight"] * (x - data["centre"]) ** 2).sum()
    (model.minimize if sense > 0 else model.maximize)(sense * objective)


def build(kind, values, extra_row, sense):
    model = ok.Model()
    data = {name: model.parameter(name, value) for name, value in values.items()}
    x = model.variable("x", WIDTH, lower=data["lower"], upper=data["upper"], integer=kind == "milp")
    model.require("rows", (data["matrix"] * data["mask"]) @ x <= data["limit"])
    model.require("pair", data["entry"] * x[0] + x[1] <= 4)
    if kind == "cones":
        model.require("ball", ok.norm(x - data["centre"]) <= 2 + data["entry"])
    if extra_row:
        model.require("extra", x.sum() == 5)
    state_objective(model, kind, sense)
    return model


def follow(solver, kind, seed, steps):
    rng = np.random.default_rng(seed)
    values, sense = {name: draw(rng) for name, draw in DRAWS.items()}, 1
    live = build(kind, values, False, sense)
    live.solve(solver)
    for step in steps:
        if step in DRAWS:
            live[step].value = values[step] = DRAWS[step](rng)
        elif step == "hurry":
            live.solve(solver, time_limit=0)
        elif step == "flip the sense":
            sense = -sense
            state_objective(live, kind, sense)
        elif "extra" in live:
            live.remove("extra")
        else:
            live.require("extra", live["x"].sum() == 5)
        warm, fresh = live.solve(solver), build(kind, values, "extra" in live, sense).solve(solver)
        assert warm.status == fresh.status, step
        assert warm.status in ("optimal", "infeasible"), warm
        if warm.has_values:
            assert warm.objective == pytest.approx(fresh.objective, rel=1e-7, abs=1e-9), step
            np.testing.assert_allclose(warm["x"], fresh["x"], atol=1e-7, err_msg=step)


LIVE = [
    *(("highs", kind) for kind in ("lp", "qp", "milp")),
    *(("osqp", kind) for kind in ("lp", "qp")),
    *(("clarabel", kind) for kind in ("lp", "qp", "cones")),
    ("ipopt", "cones"),
    ("simplex", "lp"),
    ("dual-simplex", "lp"),
    ("active-set", "qp"),
    ("branch-and-bound", "milp"),
]


@pytest.mark.parametrize(("solver", "kind"), LIVE)
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6), steps=STEPS)
def test_a_few_sequences(solver, kind, seed, steps):
    require_solver(solver)
    follow(solver, kind, seed, steps)


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "kind"), LIVE)
@settings(max_examples=40)
@given(seed=st.integers(0, 10**6), steps=STEPS)
def test_many_sequences(solver, kind, seed, steps):
    require_solver(solver)
    follow(solver, kind, seed, steps)


@pytest.mark.parametrize("part", ["cost", "upper", "limit", "matrix"])
def test_highs_starts_from_the_last_basis(part):
    rng, model = np.random.default_rng(0), ok.Model()
    shapes = {"cost": 60, "upper": 60, "limit": 40, "matrix": (40, 60)}
    values = {name: rng.uniform(1, 2, shape) for name, shape in shapes.items()}
    values["matrix"] -= 1.4
    data = {name: model.parameter(name, value) for name, value in values.items()}
    x = model.variable("x", 60, lower=0, upper=data["upper"])
    model.require("rows", data["matrix"] @ x <= data["limit"])
    model.maximize((data["cost"] * x).sum())
    cold = model.solve("highs")
    data[part].value = values[part] * rng.uniform(0.999, 1.001, shapes[part])
    warm = model.solve("highs")
    assert warm.status == "optimal"
    assert warm.objective != cold.objective
    assert warm.iterations < cold.iterations / 4
