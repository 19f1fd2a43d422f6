import numpy as np
import pytest

from forewarn.models.storage import read_model
from forewarn.models.surrogate import Surrogate
from forewarn.training.surrogate.weights import regression_network, widen, with_events
from tests.paths import STORED


def test_widening_and_adding_an_event_keep_the_function():
    old, generator = read_model(STORED / "surrogate", Surrogate), np.random.default_rng(0)
    inputs = generator.uniform(old.low, old.high, (20, 3))
    longer = np.column_stack([generator.random(20), inputs[:, ::-1]])
    new = widen(with_events(old, ["new", *old.events[::-1]], longer), (9, 5), generator)
    assert new.network.layers == (4, 9, 5, 1)
    assert new.probabilities(longer) == pytest.approx(old.probabilities(inputs), rel=1e-9)


def test_a_fresh_network_starts_as_the_linear_regression():
    generator = np.random.default_rng(0)
    inputs = generator.normal(size=(300, 4))
    inputs -= inputs.mean(axis=0)
    targets = inputs @ [[0.5, 0], [0.5, 0], [-0.5, 0.6], [0.5, 0.8]]
    network = regression_network(inputs, targets, (5, 3), generator)
    assert np.abs(network(inputs) - targets).max() < 0.05
