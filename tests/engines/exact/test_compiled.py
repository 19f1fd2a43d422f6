from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

from forewarn.engines import exact
from forewarn.engines.estimates import Query
from forewarn.engines.exact.diagrams import program
from forewarn.errors import InputError
from forewarn.risk.circuit import Op
from forewarn.risk.copulas import Clayton, Gaussian, Gumbel, Student, equal_correlations
from forewarn.risk.events import Beta
from tests.engines.enumeration import truth
from tests.engines.exact.circuits import (
    basic_events,
    circuit_of,
    circuits,
    coupled,
    event,
    gate,
    quick,
    top,
)

DENSE = ((1, 0.6, -0.3), (0.6, 1, 0.2), (-0.3, 0.2, 1))
COPULAS = [
    Clayton(0.5),
    Gumbel(0.4),
    Gaussian(equal_correlations(3, 0.7)),
    Gaussian(DENSE),
    Student(DENSE, 4),
]


def true_values(circuit, targets, inputs, vector):
    changed = circuit.with_probabilities(dict(zip(inputs, map(float, vector), strict=True)))
    return truth(changed, Query(tuple(targets)))


def forced(circuit, node, probability):
    return true_values(circuit, [top(circuit)], [node], [probability])[0]


def bridge(copula):
    """Three coupled events, a free one, and a gate that is not monotone."""
    gates = gate(Op.AND, 0, 1), gate(Op.XOR, 2, 3), gate(Op.OR, 4, 5)
    return coupled(copula, [0.2, 0.3, 0.1], event(0.4), *gates)


@quick
@given(circuits())
def test_values_and_gradients_match_enumeration(circuit):
    inputs, targets = basic_events(circuit)[::-2], [top(circuit), top(circuit) - 1, 0]
    compiled = exact.compile_targets(circuit, targets, inputs)
    vectors = np.random.default_rng(0).random((2, len(inputs)))
    expected = [true_values(circuit, targets, inputs, vector) for vector in vectors]
    np.testing.assert_allclose(compiled.probabilities(vectors), expected, rtol=1e-12)
    high, low = (true_values(circuit, targets, inputs, [end, *vectors[1, 1:]]) for end in (1, 0))
    np.testing.assert_allclose(compiled.gradients(vectors)[1, :, 0], high - low, atol=1e-13)


@pytest.mark.parametrize("copula", COPULAS)
def test_values_and_gradients_under_a_copula(copula):
    circuit, inputs = bridge(copula), [3, 0, 2]
    compiled = exact.compile_targets(circuit, [4, 6], inputs)
    vectors = np.array([[0.5, 0.05, 0.6], [0.1, 0.0, 1.0], [0.3, 0.3, 0.3]])
    expected = [true_values(circuit, [4, 6], inputs, vector) for vector in vectors]
    np.testing.assert_allclose(compiled.probabilities(vectors), expected, rtol=1e-4, atol=1e-9)
    slopes = [
        true_values(circuit, [4, 6], inputs, vectors[0] + step)
        - true_values(circuit, [4, 6], inputs, vectors[0] - step)
        for step in 1e-4 * np.eye(3)
    ]
    gradients = compiled.gradients(vectors)
    np.testing.assert_allclose(gradients[0], np.transpose(slopes) / 2e-4, atol=1e-4)
    assert np.isfinite(gradients).all()


def test_a_gradient_through_a_common_factor():
    chances, theta = np.linspace(0.1, 0.5, 12), Clayton(0.5).theta
    circuit = coupled(Clayton(0.5), chances, gate(Op.AND, *range(12)))
    vectors = np.array([chances, chances / 1e6])
    values = ((vectors**-theta).sum(axis=1, keepdims=True) - 11) ** (-1 / theta)
    compiled = exact.compile_targets(circuit, [12], range(12))
    np.testing.assert_allclose(compiled.probabilities(vectors), values, rtol=1e-8)
    np.testing.assert_allclose(
        compiled.gradients(vectors)[:, 0], (values / vectors) ** (theta + 1), rtol=1e-6
    )


@pytest.mark.parametrize("copula", [Clayton(0), *COPULAS])
def test_a_row_does_not_depend_on_its_batch(copula, monkeypatch):
    compiled = exact.compile_targets(bridge(copula), [4, 6], [0, 3])
    vectors = np.random.default_rng(1).random((70, 2))
    alone = np.vstack([compiled.probabilities(vector[None]) for vector in vectors[::23]])
    monkeypatch.setattr(program, "_NUMPY_WORK", 0)
    np.testing.assert_array_equal(compiled.probabilities(vectors)[::23], alone)


def test_no_vectors_and_no_inputs():
    circuit = bridge(Clayton(0.5))
    assert exact.compile_targets(circuit, [6], [0]).probabilities(np.empty((0, 1))).shape == (0, 1)
    constant = exact.compile_targets(circuit, [6], []).probabilities(np.empty((2, 0)))
    np.testing.assert_allclose(constant, [truth(circuit, Query((6,)))] * 2)


@pytest.mark.parametrize("value", [np.nan, -0.1, 1.5])
def test_what_is_not_a_probability_is_refused(value):
    compiled = exact.compile_targets(bridge(Clayton(0)), [6], [0, 3])
    with pytest.raises(InputError, match="Row 2, input 1"):
        compiled.probabilities(np.array([[0.1, 0.2], [value, 0.2]]))


@quick
@given(circuits())
def test_conditionals_match_enumeration(circuit):
    events = basic_events(circuit)[:4]
    found = exact.conditionals(circuit, top(circuit), events)
    if_true, if_false = (np.array([forced(circuit, at, end) for at in events]) for end in (1, 0))
    np.testing.assert_allclose(found.if_true, if_true, rtol=1e-12)
    np.testing.assert_allclose(found.if_false, if_false, rtol=1e-12)
    np.testing.assert_allclose(found.birnbaum, if_true - if_false, atol=1e-14)


@pytest.mark.parametrize("copula", COPULAS[:4])
def test_conditionals_under_a_copula(copula):
    circuit = coupled(copula, [event(0.2, Beta(1, 4)), 0.3, 0.1], *bridge(copula).nodes[3:])
    found = exact.conditionals(circuit, 6, range(4))
    if_true, if_false = (np.array([forced(circuit, at, end) for at in range(4)]) for end in (1, 0))
    np.testing.assert_allclose([found.if_true, found.if_false], [if_true, if_false], rtol=1e-4)
    np.testing.assert_allclose(found.birnbaum, if_true - if_false, rtol=1e-3)


def test_an_event_in_every_cut_set_leaves_exactly_no_risk():
    gates = gate(Op.AT_LEAST, 0, 1, 2, count=2), gate(Op.OR, 1, 3), gate(Op.AND, 0, 4, 5)
    found = exact.conditionals(circuit_of(*map(event, [0.1, 0.2, 0.3, 0.4]), *gates), 6, range(4))
    assert found.if_false[0] == 0
    assert (found.if_false[1:] > 0).all()


@pytest.mark.parametrize("faint", range(5))
def test_an_importance_far_below_the_rounding_of_the_top(faint):
    chances = [0.3] * 5
    chances[faint] = 1e-30
    pairs = [gate(Op.AND, at, (at + 1) % 5) for at in range(5)]
    lone = event(0.1), gate(Op.AND, faint, 10), gate(Op.AND, (faint + 2) % 5, 10, faint)
    circuit = circuit_of(*map(event, chances), *pairs, *lone, gate(Op.OR, *range(5, 10), 11, 12))
    # The lone event decides when the faint one occurs, and neither its neighbours nor the rest do.
    expected = Fraction(1e-30) * (1 - Fraction(0.3)) ** 2 * (1 - Fraction(0.3) ** 2)
    found = exact.conditionals(circuit, top(circuit), [10]).birnbaum[0]
    assert found == pytest.approx(float(expected), rel=1e-12, abs=0)
