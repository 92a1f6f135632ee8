"""Three large models, each written in every layer, as far as a loaded HiGHS that has not run."""

import numpy as np
import pandas as pd


def loaded(model):
    """Everything that `Model.solve("highs")` does before the solver runs."""
    runner = model._driver.runner("highs")
    runner.backend.load(runner.lower(model._instance().problem).problem)
    return runner.backend._highs


def passed(cost, lower, upper, row_lower, row_upper, layout, starts, indices, values):
    """A HiGHS loaded by its fastest route. `layout` is 1 for columns and 2 for rows."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    sizes = len(cost), len(row_lower), len(values)
    vectors = cost, lower, upper, row_lower, row_upper, starts, indices, values
    highs.passModel(*sizes, layout, 1, 0.0, *vectors, np.zeros(len(cost), np.int32))
    return highs


def from_cvxpy(problem):
    """CVXPY's own compilation for HiGHS, loaded by the fastest route."""
    from scipy import sparse

    data = problem.get_problem_data("HIGHS")[0]
    if "P" in data:
        matrix, cost = sparse.vstack([data["A"], data["F"]], format="csc"), data["q"]
        upper, equalities = np.concatenate([data["b"], data["G"]]), len(data["b"])
    else:
        matrix, cost, upper, equalities = data["A"].tocsc(), data["c"], data["b"], data["dims"].zero
    lower = np.where(np.arange(len(upper)) < equalities, upper, -np.inf)
    bounds = [
        np.full(len(cost), absent) if data.get(name) is None else data[name]
        for name, absent in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
    ]
    highs = passed(cost, *bounds, lower, upper, 1, matrix.indptr, matrix.indices, matrix.data)
    if "P" in data and data["P"].nnz:
        half = sparse.tril(data["P"], format="csc")
        highs.passHessian(len(cost), half.nnz, 1, half.indptr, half.indices, half.data)
    return highs


def from_linopy(model):
    from optik.backends.common.silence import silenced

    with silenced(True):
        highs = model.to_highspy(set_names=False)
    highs.setOptionValue("output_flag", False)
    return highs


def grid_by_hand(size):
    """x[i, j] and y[i, j] free, x - y >= i, x + y >= 0, minimise the sum of 2x + y."""
    count = size * size
    indices = np.empty((2, count, 2), dtype=np.int32)
    indices[:, :, 0] = np.arange(count, dtype=np.int32)
    indices[:, :, 1] = indices[:, :, 0] + count
    values = np.ones((2, count, 2))
    values[0, :, 1] = -1
    row_lower = np.concatenate([np.repeat(np.arange(size, dtype=float), size), np.zeros(count)])
    infinite, cost = np.full(2 * count, np.inf), np.repeat([2.0, 1.0], count)
    starts = np.arange(0, 4 * count + 1, 2, dtype=np.int32)
    entries = starts, indices.ravel(), values.ravel()
    return passed(cost, -infinite, infinite, row_lower, infinite, 2, *entries)


def grid_in_optik(size):
    import optik as ok

    i, j = pd.RangeIndex(size, name="i"), pd.RangeIndex(size, name="j")
    model = ok.Model()
    x, y = model.variable("x", i, j), model.variable("y", i, j)
    model.require("difference", x - y >= i.to_series())
    model.require("total", x + y >= 0)
    model.minimize((2 * x + y).sum())
    return loaded(model)


def grid_in_linopy(size):
    import linopy

    i, j = pd.RangeIndex(size, name="i"), pd.RangeIndex(size, name="j")
    model = linopy.Model()
    x, y = model.add_variables(coords=[i, j]), model.add_variables(coords=[i, j])
    model.add_constraints(x - y >= i.to_series().to_xarray())
    model.add_constraints(x + y >= 0)
    model.add_objective((2 * x + y).sum())
    return from_linopy(model)


def grid_in_cvxpy(size):
    import cvxpy as cp

    x, y = cp.Variable((size, size)), cp.Variable((size, size))
    constraints = [x - y >= np.arange(size)[:, None], x + y >= 0]
    return from_cvxpy(cp.Problem(cp.Minimize(cp.sum(2 * x + y)), constraints))


def dispatch_data(size):
    """About `size * size` synthetic (unit, hour) pairs: each unit runs for half of the hours."""
    generator = np.random.default_rng(0)
    units = np.repeat(np.arange(size), size)
    hours = np.tile(np.arange(size), size) + np.repeat(generator.integers(0, size, size), size)
    index = pd.MultiIndex.from_arrays([units, hours], names=["unit", "hour"])
    cost = pd.Series(generator.uniform(1, 2, len(index)), index)
    return cost, 0.2 * cost.groupby("hour").size()


def dispatch_in_optik(cost, demand):
    """Meet each hour's demand at least cost, with output rising by at most 0.3 an hour."""
    import optik as ok

    model = ok.Model()
    output = model.variable("output", cost.index, lower=0, upper=1)
    model.require("demand", output.groupby("hour").sum() >= demand)
    model.require("ramp", output - output.shift(hour=1) <= 0.3)
    model.minimize(output @ cost)
    return loaded(model)


def dispatch_in_linopy(cost, demand):
    """linopy's arrays are dense, so a sparse domain is a mask."""
    import linopy

    table = cost.unstack().stack(future_stack=True).to_xarray()
    present = table.notnull()
    model = linopy.Model()
    output = model.add_variables(0, 1, coords=table.coords, mask=present).fillna(0)
    model.add_constraints(output.sum("unit") >= demand.to_xarray())
    model.add_constraints(output - output.shift(hour=1).fillna(0) <= 0.3, mask=present)
    model.add_objective((output * table.fillna(0)).sum())
    return from_linopy(model)


def dispatch_in_cvxpy(cost, demand):
    """CVXPY has no labels, so the grouping and the shift are matrices made by hand."""
    import cvxpy as cp
    from scipy import sparse

    count = len(cost)
    units, hours = (np.asarray(codes) for codes in cost.index.codes)
    by_hour = sparse.csr_array((np.ones(count), (hours, np.arange(count))))
    ramp = sparse.diags_array([np.ones(count), -1.0 * (units[1:] == units[:-1])], offsets=[0, -1])
    output = cp.Variable(count, bounds=[0, 1])
    constraints = [by_hour @ output >= demand.to_numpy(), ramp @ output <= 0.3]
    return from_cvxpy(cp.Problem(cp.Minimize(cost.to_numpy() @ output), constraints))


def market_data(size):
    """Synthetic means and a dense covariance."""
    generator = np.random.default_rng(0)
    assets = pd.Index([f"A{number}" for number in range(size)], name="asset")
    factors = generator.normal(0, 0.05, (size, 20))
    covariance = factors @ factors.T + np.diag(generator.uniform(0.5, 1, size))
    mean = pd.Series(generator.uniform(0, 0.2, size), assets)
    return mean, pd.DataFrame(covariance, assets, assets)


def market_in_optik(mean, covariance):
    import optik as ok

    model = ok.Model()
    weights = model.variable("weights", mean.index, lower=0, upper=1)
    model.require("budget", weights.sum() == 1)
    model.minimize(0.5 * ok.quad(weights, covariance) - weights @ mean)
    return loaded(model)


def market_in_linopy(mean, covariance):
    import linopy
    import xarray as xr

    model = linopy.Model()
    weights = model.add_variables(0, 1, coords=[mean.index])
    model.add_constraints(weights.sum() == 1)
    other = weights.to_linexpr().rename({"asset": "other"})
    risk = xr.DataArray(covariance.rename_axis(columns="other"))
    model.add_objective((0.5 * (weights * risk) * other).sum() - (weights * mean).sum())
    return from_linopy(model)


def market_in_cvxpy(mean, covariance):
    """`psd_wrap` spares CVXPY the test of convexity, which optik always makes."""
    import cvxpy as cp

    weights = cp.Variable(len(mean), bounds=[0, 1])
    risk = cp.quad_form(weights, cp.psd_wrap(covariance.to_numpy()))
    objective = cp.Minimize(0.5 * risk - mean.to_numpy() @ weights)
    return from_cvxpy(cp.Problem(objective, [cp.sum(weights) == 1]))


def loops_in_optik(count):
    """A model written element by element, with Python's `sum`."""
    import optik as ok

    model = ok.Model()
    x = model.variable("x", count + 1, lower=0)
    for position in range(count):
        model.require(f"pair {position}", x[position] + 2 * x[position + 1] >= 1)
    model.minimize(sum(x[position] for position in range(count + 1)))
    return loaded(model)
