import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from forewarn.risk.copulas import Clayton, Gaussian, Gumbel, Student, equal_correlations
from forewarn.training.dependence.formulas import all_below, log_density

MATRIX = ((1, 0.6, -0.2), (0.6, 1, 0.3), (-0.2, 0.3, 1))


@pytest.mark.parametrize(
    "copula", [Gaussian(MATRIX), Student(MATRIX, 4), Clayton(0.4), Gumbel(0.4)]
)
def test_densities_equal_those_of_statsmodels(copula):
    peers = pytest.importorskip("statsmodels.distributions.copula.api")
    peer = {
        Gaussian: peers.GaussianCopula(np.array(MATRIX), k_dim=3),
        Student: peers.StudentTCopula(np.array(MATRIX), df=4, k_dim=3),
        Clayton: peers.ClaytonCopula(Clayton(0.4).theta, k_dim=3),
        Gumbel: peers.GumbelCopula(Gumbel(0.4).theta, k_dim=3),
    }[type(copula)]
    points = np.random.default_rng(0).uniform(0.01, 0.99, (20, 3))
    assert np.exp(log_density(copula, points)) == pytest.approx(peer.pdf(points), rel=1e-7)


@pytest.mark.parametrize("family", [Clayton, Gumbel])
@pytest.mark.parametrize("tau", [0, 1e-12])
def test_no_dependence_has_density_one(family, tau):
    assert log_density(family(tau), np.array([[0.3, 0.2]])) == pytest.approx([0], abs=1e-9)
    assert all_below(family(tau), np.array([0.3, 0.2])) == pytest.approx(0.06)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.floats(1e-9, 0.999), st.lists(st.floats(1e-9, 1 - 1e-9), min_size=2, max_size=20))
def test_extreme_parameters_stay_finite_and_within_bounds(tau, levels):
    levels = np.array(levels)
    for copula in Clayton(tau), Gumbel(tau):
        assert np.isfinite(log_density(copula, levels[None])).all()
        assert levels.prod() * 0.999999 <= all_below(copula, levels) <= levels.min() * 1.000001


@pytest.mark.parametrize("copula", [Gaussian(MATRIX), Student(MATRIX, 2.5)])
def test_the_orthant_has_its_closed_form(copula):
    expected = 1 / 8 + np.arcsin([0.6, -0.2, 0.3]).sum() / (4 * np.pi)
    assert all_below(copula, np.full(3, 0.5)) == pytest.approx(expected, rel=2e-4)


def test_a_far_gaussian_tail_matches_quadrature():
    def integrand(factor):
        each = stats.norm.cdf((stats.norm.ppf(1e-4) - 0.3**0.5 * factor) / 0.7**0.5)
        return stats.norm.pdf(factor) * each**5

    expected = integrate.quad(integrand, -10, 0, epsabs=0)[0]
    ours = all_below(Gaussian(equal_correlations(5, 0.3)), np.full(5, 1e-4))
    assert ours == pytest.approx(expected, rel=5e-3, abs=0)


def test_a_far_student_tail_reaches_its_tail_dependence():
    coefficient = 2 * stats.t.cdf(-np.sqrt(5 * 0.5 / 1.5), 5)
    ours = all_below(Student(equal_correlations(2, 0.5), 4), np.full(2, 1e-9))
    assert ours / 1e-9 == pytest.approx(coefficient, rel=2e-3)


def test_a_level_of_one_puts_no_condition():
    pair = Gaussian(equal_correlations(2, -0.2))
    expected = all_below(pair, np.array([0.1, 0.2]))
    assert all_below(Gaussian(MATRIX), np.array([0.1, 1, 0.2])) == pytest.approx(expected)
