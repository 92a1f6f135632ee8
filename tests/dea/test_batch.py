"""The core's certificate for many instances of one LP, on models that are not DEA."""

import numpy as np
import pytest
from scipy import sparse

import optik as ok
from optik.formulating.batch import Batch
from optik.solving.settings import Settings

# The triangle under x + y <= 4 is cut by the first two rows. The third is their mean, loosened.
ROWS, SIDES = np.array([[1.0, 0], [0, 1], [0.5, 0.5]]), np.array([3.0, 2, 2.6])
PRICES = np.array([[-2.0, -1], [-1, -2], [1, 1]])
EVERY = np.arange(3)


def corner():
    model = ok.Model()
    x = model.variable("x", 2, lower=0)
    model.require("total", 4e9 - 1e9 * x.sum() >= 0)
    model.require("caps", ROWS @ x <= SIDES)
    model.minimize(x @ model.parameter("price", PRICES[0]) + 7)
    return model


def test_a_backend_solves_each_instance_of_a_model_that_minimises():
    batch = Batch(corner(), {"price": PRICES}, "caps")
    found = batch.solve(dict.fromkeys(range(3), np.arange(4)), "highs", Settings())
    assert found.points == pytest.approx(np.array([[3, 1], [2, 2], [0, 0]]))
    assert -found.values == pytest.approx([0, 1, 7])
    assert found.ruling(8.0).certificate.verdict == "optimality"


def test_a_row_that_was_withheld_is_checked_all_the_same():
    batch = Batch(corner(), {"price": PRICES}, "caps")
    found = batch.solve(dict.fromkeys(range(3), np.arange(2)), "highs", Settings())
    assert list(found.status) == ["inaccurate", "inaccurate", "optimal"]
    ruling = found.ruling(8.0, "instance {}".format)
    assert (ruling.status, ruling.objective) == ("inaccurate", None)
    assert ruling.certificate.worst == "instance 0"
    assert list(batch.solve({0: EVERY[:0]}, "highs", Settings()).status) == ["unsolved"]


@pytest.mark.parametrize(
    ("numbers", "mixes", "dropped"),
    [
        ([2], [[0.5, 0.5, 0, 0]], [2]),
        ([2], [[0.5, 0.4, 0, 0]], []),
        ([2], [[0.6, 0.6, 0, 0]], []),
        ([0], [[0, -1, 2, 0]], []),
        ([0, 1], [[1, 0, 0, 0], [0, 1, 0, 0]], []),
    ],
)
def test_a_row_is_dropped_only_if_a_true_mix_of_other_rows_implies_it(numbers, mixes, dropped):
    batch = Batch(corner(), {"price": PRICES}, "caps")
    thinned = batch.thinned(np.array(numbers), sparse.csr_array(np.array(mixes, dtype=float)))
    assert list(np.setdiff1d(np.arange(4), thinned.needed)) == dropped


def test_a_small_coefficient_keeps_its_digits_beside_a_large_constant():
    model = corner()
    model.require("faint", 1e-9 * model["x"][0] + 1e9 <= 2e9)
    assert list(Batch(model, {"price": PRICES}, "caps").rows[-1]) == [1e-9, 0]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda m, x, p: m.require("disc", ok.norm(x) <= 9), "not linear"),
        (lambda m, x, p: m.variable("count", integer=True), "discrete"),
        (lambda m, x, p: m.require("budget", x @ p <= 9), "'budget' changes with 'price'"),
        (lambda m, x, p: setattr(x, "upper", p), "a bound changes"),
        (lambda m, x, p: m.minimize((x * p) @ p), "not affine"),
        (lambda m, x, p: m.minimize(x @ ok.exp(p)), "not affine"),
    ],
)
def test_a_model_without_a_common_linear_form_is_refused(change, reason):
    model = corner()
    change(model, model["x"], model["price"])
    with pytest.raises(ok.UnsupportedError, match=reason):
        Batch(model, {"price": PRICES}, "caps")
