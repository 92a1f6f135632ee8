"""The derivatives that the core offers to formulations, against calculus."""

import numpy as np
import pytest

import optik as ok
from optik.formulating.derivatives import Derivatives, SolvedPoint


def test_the_jacobian_has_a_column_for_every_element_of_the_model():
    m, x = ok.Model(), np.array([0.0, 1.0, 2.0])
    a, _, k = m.variable("a"), m.variable("unused"), m.variable("k", 2)
    rate = m.parameter("rate", 0.5)
    curve = Derivatives(k[1] * x + k[0] * ok.exp(rate * a * x))
    rate.value = 9.0
    values, jacobian = curve.at(np.array([2.0, 7.0, 3.0, 4.0]))
    assert curve.variables == ["a", "k"]
    np.testing.assert_allclose(values, 4 * x + 3 * np.exp(x))
    np.testing.assert_allclose(jacobian, np.c_[1.5 * x * np.exp(x), 0 * x, np.exp(x), x])


def test_a_root_is_flat_where_its_factor_is_zero_and_undefined_below():
    b = ok.Model().variable("b")
    values, jacobian = Derivatives(ok.sqrt(b * np.array([0.0, 4.0, -1.0]))).at(np.ones(1))
    np.testing.assert_allclose(values, [0, 2, np.nan])
    np.testing.assert_allclose(jacobian[:2, 0], [0, 1])


def test_a_solved_point_keeps_the_rows_and_bounds_of_its_own_solve():
    m = ok.Model()
    x, radius = m.variable("x", ["p", "q"], upper=9), m.parameter("radius", 5.0)
    m.require("disc", (x**2).sum() <= radius**2)
    m.require("loose", x.sum() >= 1)
    m.maximize(x @ np.array([3.0, 4.0]))
    solution = m.solve()
    radius.value, x.upper = 1.0, 2
    point = SolvedPoint(solution)
    room, normals = point.rows()
    assert (point.name(1), point.upper.tolist(), point.discrete) == ("x[q]", [9, 9], False)
    assert room == pytest.approx([0, 6], abs=1e-6)
    np.testing.assert_allclose(normals, [[6, 8], [1, 1]], rtol=1e-6)
    np.testing.assert_allclose(Derivatives(x**3).at(point)[1], np.diag([27, 48]), rtol=1e-6)
