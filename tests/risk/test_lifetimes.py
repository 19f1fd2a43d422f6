from math import exp

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import expm

from forewarn.risk.events import Gamma, Rate, Weibull
from forewarn.risk.lifetimes import hazard, life, matching_beta, probability_at


@pytest.mark.parametrize(
    ("event", "time", "expected"),
    [
        (Rate(1e-20), 3, 3e-20),
        (Rate(0.1, time=2), 50, 1 - exp(-0.2)),
        (Rate(0.1, repair=0.4), 2, 0.2 * (1 - exp(-1))),
        (Rate(0, repair=0), 2, 0),
        (Weibull(2, 10), 5, 1 - exp(-0.25)),
        (Weibull(500, 1), 1e9, 1),
        (Weibull(0.5, 1), 0, 0),
        (Gamma(2, 10), 5, stats.lomax(2, scale=10).cdf(5)),
        (Rate(0.1, test_interval=4), 9, 1 - exp(-0.1)),
        (Rate(0.1, test_interval=4, first_test=6), 5, 1 - exp(-0.5)),
        (Rate(0.1, test_interval=0.1), 0.3, 0),
    ],
)
def test_closed_forms(event, time, expected):
    assert probability_at(event, time) == pytest.approx(expected, rel=1e-12, abs=0)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.sampled_from([0.01, 0.3, 2]), st.sampled_from([0, 0.3, 5]), st.integers(0, 30))
def test_tests_with_repair_follow_their_three_states(rate, repair, tests):
    generator = np.array([[-rate, rate, 0], [0, 0, 0], [repair, 0, -repair]])
    test = np.array([[1, 0, 0], [0, 0, 1], [0, 0, 1]])
    cycles = np.linalg.matrix_power(expm(2 * generator) @ test, tests)
    working = (expm(0.7 * generator) @ test @ cycles @ expm(0.5 * generator))[0, 0]
    event = Rate(rate, repair=repair, test_interval=2, first_test=0.7)
    assert probability_at(event, 0.7 + 2 * tests + 0.5) == pytest.approx(1 - working, rel=1e-9)


@pytest.mark.parametrize("event", [Rate(0.3), Weibull(2.5, 4), Gamma(3, 7)])
def test_life_undoes_hazard(event):
    assert life(event, np.array([hazard(event, 1.7)])) == pytest.approx([1.7])


def test_the_beta_has_the_moments_of_the_uncertain_rate():
    rates, beta = stats.gamma(3, scale=1 / 7), matching_beta(Gamma(3, 7), 2)
    for order in (1, 2):
        truth = rates.expect(lambda rate, order=order: (1 - exp(-2 * rate)) ** order)
        assert stats.beta(beta.a, beta.b).moment(order) == pytest.approx(truth)
