"""Conflicts are infeasible and irreducible, and repairs work, by SciPy's word and brute force."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import optik as ok
from optik.backend import Answer, Backend, Claim, Feature
from optik.diagnosis import conflicts, deletion
from optik.files.reading import read_contents
from optik.interrupts import request_stop
from optik.solving import registry
from support import public_data

INF = np.inf
ASSETS = pd.Index(["PET4", "ELE6", "VAL5", "BBD4", "TNL4"], name="asset")


class Linear:
    """Rows and bounds in arrays, named as a conflict names them."""

    def __init__(self, matrix, sides, bounds, integer=None, rows=None, columns=None, most=None):
        self.matrix, self.sides, self.bounds = matrix, np.array(sides), np.array(bounds)
        self.integer = np.zeros(matrix.shape[1], dtype=bool) if integer is None else integer
        self.rows = [f"row[{name}]" for name in rows or range(matrix.shape[0])]
        self.columns = [f"x[{name}]" for name in columns or range(matrix.shape[1])]
        self.most = most

    def model(self):
        model, (lower, upper) = ok.Model(), self.bounds
        x = model.variable("x", len(self.columns), lower=lower, upper=upper, integer=self.integer)
        model.require("row", ok.between(self.sides[0], self.matrix @ x, self.sides[1]))
        if self.most is not None:
            model.require("few", ok.count_nonzero(x) <= self.most)
        return model

    def solvable(self, sides, bounds, most):
        count = len(self.columns)
        for used in [range(count)] if most is None else itertools.combinations(range(count), most):
            off = ~np.isin(np.arange(count), used)
            lower = np.where(off, np.maximum(bounds[0], 0), bounds[0])
            upper = np.where(off, np.minimum(bounds[1], 0), bounds[1])
            rows, box = LinearConstraint(self.matrix, *sides), Bounds(lower, upper)
            system = {"constraints": rows, "bounds": box, "integrality": self.integer}
            result = milp(np.zeros(count), **system)
            if result.status == 4:  # SciPy's presolve fails on a few of these.
                result = milp(np.zeros(count), **system, options={"presolve": False})
            assert result.status in (0, 2)
            if result.status == 0:
                return True
        return False

    def holds(self, members):
        heads = {" ".join(member.split()[:2]) for member in members}
        sides = np.where([row in heads for row in self.rows], self.sides, [[-INF], [INF]])
        kept = [[f"{column} {sense}" in heads for column in self.columns] for sense in (">=", "<=")]
        bounds = np.where(kept, self.bounds, [[-INF], [INF]])
        return self.solvable(sides, bounds, self.most if "few" in heads else None)

    def least_violation(self):
        height, count = self.matrix.shape
        lines = sparse.hstack(
            [sparse.csr_array(self.matrix), sparse.eye(height), -sparse.eye(height)]
        )
        lower, upper = (
            np.append(b, [end] * 2 * height) for b, end in zip(self.bounds, (0, INF), strict=True)
        )
        return milp(
            np.append(np.zeros(count), np.ones(2 * height)),
            constraints=LinearConstraint(lines, *self.sides),
            bounds=Bounds(lower, upper),
            integrality=np.append(self.integer, np.zeros(2 * height)),
            options={"mip_rel_gap": 0, "presolve": False},
        ).fun

    def check(self, conflict):
        members = set(conflict.members)
        assert conflict.irreducible
        assert not self.holds(members)
        for member in members:
            assert self.holds(members - {member}), member
        changes = conflict.repair.reindex(self.rows, fill_value=0.0).to_numpy() * (1 + 1e-7)
        sides = self.sides + np.array([np.minimum(changes, 0), np.maximum(changes, 0)])
        most = self.most and self.most + round(conflict.repair.get("few", 0))
        assert self.solvable(sides, self.bounds, most and min(most, len(self.columns)))
        if self.most is None:
            assert conflict.repair.abs().sum() == pytest.approx(self.least_violation(), rel=1e-4)


def generated(seed, kind):
    """The first infeasible system that this seed draws."""
    rng = np.random.default_rng(seed)
    while True:
        count, height = rng.integers(2, 5 if kind == "cardinality" else 8), rng.integers(2, 9)
        matrix = rng.integers(-3, 4, (height, count)) * (rng.random((height, count)) < 0.7) * 1.0
        gaps = rng.choice([0, 1, 3, INF], (2, height))
        # Discrete systems hold at a fractional, dense point, so that no ray proves them infeasible.
        centre = matrix @ (rng.integers(-4, 5, count) / 2)
        if kind in ("lp", "qp"):
            centre = rng.integers(-5, 6, height)
        sides = np.array([centre - gaps[0], centre + gaps[1]])
        far = INF if kind in ("lp", "qp") else 4
        bounds = [rng.choice([-2, -far], count), rng.choice([2, far], count)]
        integer = (rng.random(count) < 0.8) & (kind == "milp")
        system = Linear(matrix, sides, bounds, integer, most=1 if kind == "cardinality" else None)
        if not system.solvable(system.sides, system.bounds, system.most):
            return system


@pytest.mark.parametrize("kind", ["lp", "qp", "milp", "cardinality"])
@pytest.mark.parametrize(
    "seeds", [range(1, 3), pytest.param(range(80), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_generated_models(kind, seeds):
    for seed in seeds:
        system = generated(seed, kind)
        model = system.model()
        if kind == "qp":
            model.minimize(ok.sum_squares(model["x"]))
        system.check(model.solve().conflict)


@pytest.mark.parametrize("solver", ["highs", "clarabel", "osqp", "scip", "simplex"])
def test_from_the_ray_of_any_solver(monkeypatch, solver):
    monkeypatch.setattr("optik.diagnosis.farkas.SMALL", 0)
    for seed in range(2):
        system = generated(seed, "lp")
        system.check(system.model().solve(solver).conflict)


@pytest.mark.parametrize("seed", range(6))
def test_units_do_not_matter(seed):
    system, rng = generated(seed, "lp"), np.random.default_rng(seed)
    rows, columns = (10.0 ** rng.integers(-2, 3, size) for size in system.matrix.shape)
    matrix = rows[:, None] * system.matrix * columns
    conflict = Linear(matrix, system.sides * rows, system.bounds / columns).model().solve().conflict
    members = set(conflict.members)
    assert not system.holds(members)
    assert all(system.holds(members - {member}) for member in members)


@pytest.mark.parametrize("name", ["forest6", "galenet", "itest6", "woodinfe"])
def test_netlib(name):
    path = public_data("netlib", f"{name}.mps")
    own = read_contents(path)
    sides, bounds = [own.row_lower, own.row_upper], [own.lower, own.upper]
    Linear(own.matrix, sides, bounds, None, own.rows, own.columns).check(
        ok.read(path).solve().conflict
    )


def portfolio(**bounds):
    model = ok.Model()
    w = model.variable("w", ASSETS, **{"lower": 0, "upper": 1, **bounds})
    model.require("budget", w.sum() == 1)
    model.minimize(ok.sum_squares(w))
    return model, w


def sector_model():
    model, w = portfolio()
    sectors = pd.Series(["energy", "energy", "mining", "banks", "phones"], ASSETS, name="sector")
    model.require("sector_cap", w.groupby(sectors).sum() <= model.parameter("cap", 0.4))
    model.require("floor", w.sel(asset=["PET4", "ELE6"]) >= 0.22)
    return model


def test_the_sentence_the_table_and_the_snapshot():
    model = sector_model()
    solution = model.solve()
    model["cap"].value = 0.9
    model.remove("floor")
    conflict = solution.conflict
    assert str(conflict) == (
        "`sector_cap[energy]`, `floor[PET4]` and `floor[ELE6]` cannot all hold; "
        "raising `sector_cap[energy]` by 0.04 would do."
    )
    assert list(conflict.table.loc["sector_cap[energy]"]) == ["constraint", -INF, 0.4]
    assert conflict.repair.to_dict() == {"sector_cap[energy]": pytest.approx(0.04)}
    assert json.loads(json.dumps(conflict._fields()))["members"] == list(conflict.members)
    assert isinstance(conflict, ok.Conflict)
    assert model.solve().conflict is None


def test_the_printed_change_is_rounded_up():
    model = ok.Model()
    model.require("third", model.variable("x", lower=1 / 3) <= 0)
    assert "raising `third` by 0.333334 would do" in str(model.solve().conflict)


def test_the_repair_covers_every_conflict():
    model = ok.Model()
    model.require("need", model.variable("x", ["a", "b"], upper=1) >= np.array([2, 4]))
    conflict = model.solve().conflict
    assert len(conflict.members) == 2
    assert conflict.repair.to_dict() == pytest.approx({"need[b]": -3, "need[a]": -1})
    assert "there are other conflicts too" in str(conflict)


@pytest.mark.parametrize(
    ("rule", "repair"),
    [
        (lambda w: ok.sum_squares(w) <= 0.15, {"rule": 0.05}),
        (lambda w: ok.norm(w) <= 0.4, {"rule": 5**-0.5 - 0.4}),
        (lambda w: 0.1 * abs(w - 0.3).sum() <= 0.01, {"rule": 0.04}),
        (lambda w: 0.01 * ok.log(w).sum() >= -0.05, {"rule": 0.05 + 0.05 * np.log(0.2)}),
    ],
    ids=["squares", "norm", "abs", "log"],
)
def test_convex_rows(rule, repair):
    model, w = portfolio()
    model.require("idle", ok.exp(w) <= 5)
    model.require("rule", rule(w))
    conflict = model.solve().conflict
    assert (conflict.members, conflict.irreducible) == (("budget", "rule"), True)
    assert conflict.repair.to_dict() == pytest.approx(repair, rel=1e-5)


def test_too_few_holdings_for_their_caps():
    model, w = portfolio(upper=0.3)
    model.require("few", ok.count_nonzero(w) <= 3)
    conflict = model.solve().conflict
    assert conflict.members == ("budget", "few", *(f"w[{asset}] <= 0.3" for asset in ASSETS))
    assert conflict.repair.to_dict() == pytest.approx({"budget": -0.1})


def test_too_many_holdings_for_their_floors():
    model, w = portfolio(lower=None)
    model.require("all", ok.count_nonzero(w) == 5)
    model.require("lots", ok.zero_or_at_least(w, 0.3))
    conflict = model.solve().conflict
    assert conflict.members == ("budget", "all", *(f"lots[{asset}]" for asset in ASSETS))
    assert conflict.irreducible


def test_when_only_bounds_can_give_way():
    model = ok.Model()
    x = model.variable("x", ["a", "b", "c"], lower=[0, 0.1, 0], upper=0.2)
    model.require("lots", ok.zero_or_at_least(x, np.array([0, 0.25, 0.1])))
    conflict = model.solve().conflict
    assert conflict.members == ("lots[b]", "x[b] >= 0.1", "x[b] <= 0.2")
    assert conflict.repair.to_dict() == pytest.approx({"x[b] <= 0.2": 0.05})


@pytest.mark.parametrize(("integer", "upper", "gap"), [(False, 0.1, 0.2), (True, 0.9, 0.1)])
def test_crossed_bounds(integer, upper, gap):
    model = ok.Model()
    model.variable("x", lower=0.3, upper=upper, integer=integer)
    conflict = model.solve().conflict
    assert conflict.members == ("x >= 0.3", f"x <= {upper}")
    assert conflict.repair.abs().sum() == pytest.approx(gap)


def test_one_row_in_whole_numbers():
    model = ok.Model()
    x = model.variable("x", 2, lower=0, upper=9, integer=True)
    model.require("odd", 2 * x.sum() == 7)
    assert str(model.solve().conflict).startswith("`odd` cannot hold in whole numbers")


def test_the_domain_of_the_objective():
    model = ok.Model()
    x = model.variable("x")
    model.require("negative", x <= -1)
    model.maximize(ok.log(x))
    assert model.solve().conflict.members == ("negative", "the domain of 'log(x)'")


@pytest.mark.parametrize("integer", [False, True])
def test_ten_rows_hidden_among_thousands(integer):
    rng, count, model = np.random.default_rng(0), 3000, ok.Model()
    x = model.variable("x", count, lower=-50, upper=50, integer=integer)
    first, second, gaps = *rng.integers(0, count, (2, count)), rng.uniform(20, 30, count)
    cycle, rows = (
        rng.choice(count, 10, replace=False),
        np.sort(rng.choice(count, 10, replace=False)),
    )
    first[rows], second[rows] = cycle, np.roll(cycle, 1)
    gaps[rows] = np.tile([0.5, -0.4], 5) if integer else -0.1
    model.require("gap", x[first] - x[second] <= gaps)
    conflict = model.solve().conflict
    assert conflict.members == tuple(f"gap[{row}]" for row in rows)
    assert conflict.irreducible


def test_a_long_chain_is_proved_without_a_solve_per_member(monkeypatch):
    monkeypatch.delattr(conflicts, "reduced")
    model = ok.Model()
    x = model.variable("x", 3000, lower=0, upper=2998.5)
    model.require("step", x[1:] - x[:-1] >= 1)
    conflict = model.solve().conflict
    assert (len(conflict.members), conflict.irreducible) == (3001, True)
    assert str(conflict).startswith(
        "2,999 rows of `step` (`step[0]`, `step[1]`, `step[2]`, `step[3]`, ...), "
        "`x[0] >= 0` and `x[2999] <= 2998.5` cannot all hold; "
    )


@pytest.mark.parametrize("stop", ["time", "interrupt"])
def test_a_search_cut_short_says_so(monkeypatch, stop):
    system = generated(1, "milp")
    solution = system.model().solve()
    if stop == "interrupt":
        monkeypatch.setattr(deletion, "_neighbours_together", lambda _, own: request_stop() or own)
    conflict = solution._conflict_within(0.0 if stop == "time" else None)
    assert not conflict.irreducible
    assert "(not proved irreducible)" in str(conflict)
    assert not system.holds(set(conflict.members))


def test_a_false_claim_gets_no_conflict(monkeypatch):
    class Pessimist(Backend):
        features = Feature.INTEGER

        def solve(self, problem, settings):
            return Answer(Claim.INFEASIBLE)

    monkeypatch.setitem(registry._registered, "pessimist", Pessimist)
    model = ok.Model()
    model.require("even", model.variable("x", 2, lower=0, upper=9, integer=True) @ [4, 6] == 14)
    conflict = model.solve("pessimist").conflict
    assert (conflict.members, conflict.irreducible) == ((), False)
    assert str(conflict).startswith("No conflict was found")
    assert conflict._fields()["repair"] is None
