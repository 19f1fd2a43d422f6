import numpy as np
import pytest

from forewarn.models.forecast.integer_network import LARGEST_SIGNAL, STEPS, IntegerNetwork

LARGEST = LARGEST_SIGNAL * STEPS


def layers(inputs):
    generator = np.random.default_rng(0)
    shapes = [(3, 16, inputs), (3, 4, 16), (3, 2, inputs)]
    *weights, direct = (generator.normal(0, shape[-1] ** -0.5, shape) for shape in shapes)
    return weights, [generator.normal(size=(3, units, 1)) for units in (16, 4)], direct


@pytest.mark.parametrize("inputs", [5, 512, 1300])
def test_rounding_barely_changes_the_network(inputs):
    weights, biases, direct = layers(inputs)
    steps = np.rint(STEPS * np.random.default_rng(1).normal(size=(inputs, 200)))
    hidden = np.clip(weights[0] @ steps / STEPS + biases[0], 0, LARGEST_SIGNAL)
    expected = weights[1] @ hidden + biases[1]
    expected[:, :2] += direct @ steps / STEPS
    network = IntegerNetwork.nearest(weights, biases, direct)
    np.testing.assert_allclose(network(steps.astype(np.float32)), expected, atol=0.1)
    merged = network.merged()(steps.astype(np.float32))
    np.testing.assert_allclose(merged.mean(axis=0), expected.mean(axis=0), atol=0.1)


@pytest.mark.parametrize("inputs", [5, 300, 512])
def test_float32_sums_are_exact_even_at_their_largest(inputs):
    weight = IntegerNetwork.nearest(*layers(inputs)).weights[0].reshape(-1, inputs)
    sizes = np.random.default_rng(1).integers(LARGEST - 3, LARGEST + 1, weight.T.shape)
    worst = (np.sign(weight.T) * sizes).astype(np.float32)
    np.testing.assert_array_equal(weight @ worst, weight.astype(float) @ worst.astype(float))
