"""Other solvers' own readers, and random models with awkward labels, for the tests of files."""

import numpy as np
import pandas as pd

import optik as ok

AWKWARD = [
    "a b", "a_b", "a  b", "Rondônia", "Rondonia", "北京", "上海", "007", "1e5", "e9", "", " ",
    "x+y", "x-y", "a:b", "a<=b", "[q]", "(q)", "*star", "$cash", "back\\slash", "new\nline",
    "'MARKER'", '"', "a/b", "a^2", "RHS", "end", "inf", "nan", "free", "~2", "a,b", ".5", "=1+1",
    "L" * 300, "L" * 301, "😀", "tab\there",
]  # fmt: skip
AWKWARD_NAMES = [
    "inflow", "nanny", "end", "st", "bin", "max", "MIN", "RHS", "NAME", "obj", "2nd", "e1", "E",
    "my var", "free", "BND", "RANGES", "OBJSENSE", "*", "sos", "subject", "to", "MAXCAP", "S1",
    "qmatrixvar", "auxiliary1", "Bounds", "integer", "1", "é",
]  # fmt: skip


def highs_optimum(path):
    """The optimum by HiGHS, which reads the file itself; None if there is none."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getInfo().objective_function_value if optimal else None


def scip_optimum(path):
    """The optimum by SCIP, which reads the file itself; None if there is none."""
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParam("limits/gap", 1e-8)
    scip.optimize()
    return scip.getObjVal() if scip.getStatus() in ("optimal", "gaplimit") else None


def random_model(seed, kind="lp"):
    """A feasible, bounded model with every sort of bound and row. `kind` is lp, milp or qp."""
    rng = np.random.default_rng(seed)
    count, height = rng.integers(1, 8), rng.integers(1, 6)
    names = [str(name) for name in rng.choice(AWKWARD_NAMES, 5, replace=False)]
    labels = pd.Index([AWKWARD[n] for n in rng.permutation(len(AWKWARD))[:count]], name="item")
    inside = rng.integers(-6, 7, count).astype(float)

    def limits(centre):
        gaps = rng.choice([0, 1, 2, 6, np.inf], (2, len(centre)))
        return centre - gaps[0], centre + gaps[1]

    model = ok.Model(names[0])
    lower, upper = limits(inside)
    integer = (rng.random(count) < 0.6) & (kind == "milp")
    x = model.variable(names[1], labels, lower=lower, upper=upper, integer=integer)
    y = model.variable(names[2], lower=-1 / 3, upper=rng.choice([-0.1, 2.0]))
    matrix = rng.normal(size=(height, count)) * (rng.random((height, count)) < 0.6)
    lower, upper = limits(matrix @ inside)
    model.require(names[3], ok.between(lower, matrix @ x, upper))
    model.require(names[4], ok.between(-20, x, 20))
    objective = x @ (rng.normal(size=count) * (rng.random(count) < 0.8)) + y + rng.normal()
    if kind == "qp":
        root = rng.normal(size=(count, count))
        objective = objective + ok.quad(x, root.T @ root + np.eye(count))
    if rng.random() < 0.5:
        model.minimize(objective)
    else:
        model.maximize(-objective)
    return model
