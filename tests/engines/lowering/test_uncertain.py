import numpy as np
import pytest
from scipy import special, stats

from forewarn.engines.lowering.uncertain import discretise
from forewarn.risk.events import Beta, Lognormal
from forewarn.risk.probabilities import point_probability

LAWS = [
    *(Beta(a, b) for a, b in [(1, 9), (0.5, 1e9), (0.01, 10), (0.05, 0.05), (3e4, 1e6), (50, 0.5)]),
    *(Lognormal(m, factor) for m, factor in [(1e-9, 3), (1e-3, 100), (0.5, 5), (0.1, 1.001)]),
]


def survival(law, chances):
    if isinstance(law, Beta):
        return stats.beta.sf(chances, law.a, law.b)
    return special.ndtr(
        np.log(law.median / chances) * special.ndtri(0.95) / np.log(law.error_factor)
    )


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_the_mean_is_exact_and_the_hardest_joint_nearly_so(law):
    mean = point_probability(law, None)
    cells = discretise(law, mean)
    assert cells.masses @ cells.probabilities == pytest.approx(mean, rel=1e-9, abs=0)

    # Under correlation 1, two such events fail together with the lesser of their probabilities.
    chances = special.expit(np.linspace(-50, 36, 400_001))
    expected = np.trapezoid(survival(law, chances) ** 2, chances)
    found = cells.masses @ np.minimum.outer(cells.probabilities, cells.probabilities) @ cells.masses
    assert found == pytest.approx(expected, rel=3e-4, abs=0)


def test_an_error_factor_of_one_is_a_fixed_probability():
    cells = discretise(Lognormal(0.2, 1), 0.2)
    np.testing.assert_allclose(cells.probabilities[cells.masses > 1e-15], 0.2, rtol=1e-7)
