from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from forewarn.risk.files import read_risk
from forewarn.risk.files.yaml_reader import parse_yaml
from forewarn.risk.loss.fitting import turning_point
from forewarn.risk.loss.shapes import Quartic
from tests.paths import ROOT

Y = np.linspace(-5, 25, 301)
D = Y - 8


def bell(distance, width):
    return 1 - np.exp(-(distance**2) / (2 * width**2))


def inverted(distribution):
    """One minus a density over its value at the mode, which defines the inverted family."""
    return 100 * (1 - distribution.pdf(Y) / distribution.pdf(8))


# For each shape, with the target 8: the keys that are never fitted, the others, and the truth.
CURVES = {
    "quadratic": ("", "coefficient: 3", 3 * D**2),
    "truncated_quadratic": ("", "maximum: 75, distance: 5", np.where(abs(D) <= 5, 3 * D**2, 75)),
    "quartic": ("", "coefficients: [2, -0.3, 0.05]", 2 * D**2 - 0.3 * D**3 + 0.05 * D**4),
    "inverted_normal": ("", "maximum: 100, width: 3", inverted(stats.norm(8, 3))),
    "modified_inverted_normal": (
        "distance: 6,",
        "maximum: 100, width: 4",
        np.minimum(100 * bell(D, 4) / bell(6, 4), 100),
    ),
    "inverted_beta": (
        "range: [2, 22],",
        "maximum: 100, alpha: 4",
        inverted(stats.beta(4, 1 + 3 * 0.7 / 0.3, 2, 20)),  # The second is equation 8.8.
    ),
    "inverted_gamma": ("origin: 2,", "maximum: 100, alpha: 4", inverted(stats.gamma(4, 2, 6 / 3))),
}


def model(keys):
    return parse_yaml(f"events: {{a: 0.1}}\nloss_functions:\n  T: {{{keys}}}")


def function(keys):
    return model(keys).loss_functions["T"]


def points(values, losses):
    return f"points: {np.column_stack([values, losses]).tolist()}"


@pytest.mark.parametrize("shape", CURVES)
def test_each_shape_is_its_formula(shape):
    fixed, parameters, truth = CURVES[shape]
    found = function(f"target: 8, shape: {shape}, {fixed} {parameters}")
    np.testing.assert_allclose(found(Y), truth, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("shape", CURVES)
def test_each_shape_is_recovered_from_a_few_of_its_points(shape):
    fixed, _, truth = CURVES[shape]
    some = [100, 120, 150, 215]
    fitted = model(f"target: 8, shape: {shape}, {fixed} {points(Y[some], truth[some])}")
    np.testing.assert_allclose(fitted.loss_functions["T"](Y), truth, rtol=1e-6, atol=1e-6)
    assert not fitted.notes


def test_scattered_points_get_the_least_squares_of_scipy():
    values = np.linspace(1, 20, 15)
    losses = 100 * bell(values - 8, 3) * np.random.default_rng(0).uniform(0.8, 1.2, 15)
    best, _ = optimize.curve_fit(lambda y, k, g: k * bell(y - 8, g), values, losses, [100, 3])
    found = function(f"target: 8, shape: inverted_normal, {points(values, losses)}")
    np.testing.assert_allclose(astuple(found.above[0].shape), best, rtol=1e-4)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.floats(-6, 6), st.floats(-3, 9), st.floats(0.3, 3))
def test_the_fit_does_not_depend_on_the_units(tag_power, loss_power, width):
    unit, height, distances = 10**tag_power, 10**loss_power, np.array([0.5, 1, 2])
    given_points = points(unit * (3 + distances), height * bell(distances, width))
    found = function(f"target: {3 * unit}, shape: inverted_normal, {given_points}")
    np.testing.assert_allclose(astuple(found.above[0].shape), [height, width * unit], rtol=1e-5)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("inverted_normal, points: [[4, 10]]", (10 / bell(4, 1), 1)),
        ("inverted_normal, maximum: 20, points: [[4, 10]]", (20, 4 / np.sqrt(2 * np.log(2)))),
        ("modified_inverted_normal, maximum: 10, distance: 4", (10, 4, 1)),
        ("modified_inverted_normal, maximum: 10, points: [[4, 10]]", (10, 4, 1)),
        ("truncated_quadratic, points: [[4, 10]]", (10, 4)),
        ("truncated_quadratic, points: [[2, 2.5], [4, 10]]", (10, 4)),
        ("truncated_quadratic, maximum: 40, points: [[4, 10]]", (40, 8)),
    ],
)
def test_what_the_points_leave_open_takes_its_default(keys, expected):
    found = astuple(function(f"target: 0, shape: {keys}").above[0].shape)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_pieces_add_up_outwards_and_a_missing_side_is_free():
    found = function(
        "target: 0, below: [{from: -1, shape: quadratic, coefficient: 2},"
        " {from: -3, shape: truncated_quadratic, maximum: 10, distance: 2}]"
    )
    assert found([5, 0, -1, -2, -3, -4, -5, -50]).tolist() == [0, 0, 0, 2, 8, 10.5, 18, 18]
    assert found.is_bounded


def test_table_8_7_takes_two_pieces_a_side():
    richmond = read_risk(ROOT / "examples" / "richmond_loss.yaml")
    found = richmond.loss_functions["feed_temperature"]([350, 380, 420, 500, 330, 310, 365])
    halfway = 4e6 * bell(15, 7.5) / bell(30, 7.5)
    np.testing.assert_allclose(found, [0, 4e6, 410e6, 410e6, 2e6, 8.2e6, halfway])
    assert not richmond.notes
    one_curve = "{shape: modified_inverted_normal, points: [[380, 4e6], [420, 410e6]]}"
    (note,) = model(f"target: 350, above: {one_curve}").notes
    assert "misses 1 of its 2 points" in note
    assert "at 380" in note


@settings(derandomize=True, deadline=None)
@given(st.tuples(*[st.integers(-5, 5)] * 3), st.sampled_from([-1, 1]))
def test_a_quartic_turns_where_its_values_first_fall(coefficients, direction):
    shape, distances = Quartic(coefficients), np.arange(0, 20, 1e-3)
    falling = distances[:-1][np.diff(shape(direction * distances, 0.0)) < -1e-12]
    expected = pytest.approx(falling[0], abs=3e-3) if len(falling) else None
    assert turning_point(shape, direction, np.inf) == expected
