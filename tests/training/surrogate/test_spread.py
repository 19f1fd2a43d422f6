import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.training.surrogate.spread import Spread


@pytest.mark.parametrize("relative_sd", [0.15, 0.8])
@pytest.mark.parametrize("method", ["draw", "design"])
def test_samples_have_the_mean_and_the_spread_asked_for(relative_sd, method):
    place = getattr(Spread(relative_sd), method)
    ratios = place(np.array([1e-3]), 50_000, np.random.default_rng(0)) / 1e-3
    assert (ratios.mean(), ratios.std()) == pytest.approx((1, relative_sd), rel=0.02)


def test_a_factor_reaches_both_ends_and_stops_at_one():
    samples = Spread(factor=10).design(np.array([0.01, 0.5]), 999, np.random.default_rng(0))
    assert samples.min(axis=0) == pytest.approx([0.001, 0.05])
    assert samples.max(axis=0) == pytest.approx([0.1, 1])
    assert np.median(samples[:, 0]) == pytest.approx(0.01, rel=0.01)


@settings(derandomize=True, deadline=None)
@given(st.floats(1e-30, 1), st.floats(0.001, 9))
def test_samples_are_probabilities_and_switches_stay_put(nominal, relative_sd):
    samples = Spread(relative_sd).design(np.array([nominal, 0, 1]), 20, np.random.default_rng(0))
    assert ((samples[:, 0] > 0) & (samples[:, 0] <= 1)).all()
    assert (samples[:, 1:] == [0, 1]).all()
