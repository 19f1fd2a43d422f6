import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from forewarn.engines.lowering.latent import lower_factor, thresholds
from forewarn.risk.copulas import Clayton, Gaussian, Gumbel, Student

CHANCES = np.array([1e-15, 1e-6, 0.3, 0.5, 0.6, 1 - 1e-9])


@pytest.mark.parametrize("df", [0.3, 1, 4.5, 1e6])
def test_student_thresholds_are_quantiles(df):
    limits = thresholds(Student((), df), CHANCES)
    quantiles = np.sign(limits) * np.abs(limits) ** max(1, 1 / df)
    np.testing.assert_allclose(stats.t.cdf(quantiles, df), CHANCES, rtol=1e-8)


@pytest.mark.parametrize("copula", [Gaussian(()), Student((), 0.01), Clayton(0.98), Gumbel(0.98)])
def test_thresholds_rise_without_overflow(copula):
    limits = thresholds(copula, np.array([0, 1e-15, 1e-6, 0.3, 0.6, 1 - 1e-9, 1]))
    assert (limits[0], limits[-1]) == (-np.inf, np.inf)
    assert (np.diff(limits) > 0).all()
    assert (np.abs(limits[1:-1]) < 1e30).all()


@settings(derandomize=True, deadline=None, max_examples=40)
@given(size=st.integers(1, 12), rank=st.integers(1, 12), seed=st.integers(0, 99))
def test_the_factor_reproduces_any_matrix_even_a_singular_one(size, rank, seed):
    rows = np.random.default_rng(seed).normal(size=(size, rank))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    factor = lower_factor(rows @ rows.T)
    assert factor.shape == (size, min(size, rank))
    assert not np.triu(factor, 1).any()
    np.testing.assert_allclose(factor @ factor.T, rows @ rows.T, atol=1e-12)
