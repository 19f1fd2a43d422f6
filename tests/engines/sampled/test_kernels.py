"""What every kernel must get right, whether on the CPU, on the stand-in or on a GPU."""

import numpy as np
import pytest

from forewarn.engines import sampled
from forewarn.engines.estimates import Query
from forewarn.risk.circuit import Node, Op
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.copulas import Clayton, Gaussian, Gumbel, Student, equal_correlations
from forewarn.risk.events import Beta, Lognormal
from forewarn.risk.probabilities import point_probability
from tests.engines.enumeration import truth
from tests.engines.random_models import COPULAS, everything, random_model
from tests.engines.tails import archimedean_pattern, elliptical_pattern, one_factor, tree

CHANCES, LOADINGS = [0.02, 0.3, 0.9], [0.8, 0.7, -0.5]
BOTH, FIRST_ONLY = (Op.AND, [0, 1]), Node(Op.RANDOM, (0, 1), probabilities=(0, 0, 1, 0))


def assert_matches(circuit, query, expected, device):
    trials = 4_000_000 if device == "cpu" else 150_000
    found = sampled.estimate(circuit, query, trials=trials, device=device)
    assert (np.abs(found.probability - expected) <= 4.5 * found.stderr + 1e-7).all()
    assert found.stderr.max() < 3 / np.sqrt(trials)


@pytest.mark.parametrize("copula", [None, *COPULAS])
def test_random_models_match_enumeration(copula, device):
    for seed in range(2):
        circuit = compile_circuit(random_model(seed, copula))
        query = everything(circuit, {circuit.names["g1"]: False} if seed else {})
        assert_matches(circuit, query, truth(circuit, query), device)


@pytest.mark.parametrize("df", [None, 0.5, 1, 2.5, 30, 1e7])
def test_elliptical_copulas_match_quadrature(df, device):
    matrix = one_factor(LOADINGS)
    copula = Student(matrix, df) if df else Gaussian(matrix)
    circuit = tree(CHANCES, BOTH, (Op.AND, range(3)), copula=copula)
    both = elliptical_pattern(CHANCES[:2], [1, 1], LOADINGS[:2], df)
    expected = [*CHANCES, both, elliptical_pattern(CHANCES, [1, 1, 1], LOADINGS, df)]
    assert_matches(circuit, Query(tuple(range(5))), expected, device)


@pytest.mark.parametrize("family", [Clayton, Gumbel])
@pytest.mark.parametrize("tau", [1e-6, 0.2, 0.8, 0.98])
def test_archimedean_copulas_match_their_closed_forms(family, tau, device):
    chances = [0.1, 0.101, 0.95]
    circuit = tree(chances, BOTH, FIRST_ONLY, copula=family(tau))
    pairs = [archimedean_pattern(chances[:2], [1, state], family(tau)) for state in (1, 0)]
    assert_matches(circuit, Query(tuple(range(5))), [*chances, *pairs], device)


@pytest.mark.parametrize(
    ("copula", "both"),
    [
        (Gaussian(equal_correlations(2, 1)), 0.4),
        (Gaussian(equal_correlations(2, -1)), 0.1),
        (Student(equal_correlations(2, 1), 0.02), 0.4),
        (Student(equal_correlations(2, -1), 3), 0.1),
    ],
)
def test_correlations_of_one_give_the_frechet_bounds(copula, both, device):
    circuit = tree([0.4, 0.7], BOTH, copula=copula)
    assert_matches(circuit, Query((0, 1, 2)), [0.4, 0.7, both], device)


def test_uncertain_probabilities_are_drawn_afresh_in_each_trial(device):
    # Under correlation 1 the joint is the mean of the lesser of two uniforms, not of their means.
    uniform = Node(Op.RANDOM, probabilities=(0.5,), uncertain=Beta(1, 1))
    circuit = tree([uniform, uniform], BOTH, copula=Gaussian(equal_correlations(2, 1)))
    assert_matches(circuit, Query((0, 2)), [0.5, 1 / 3], device)


@pytest.mark.parametrize(
    "copula", [Student(equal_correlations(2, 0.7), 3), Clayton(0.7), Gumbel(0.7)]
)
def test_uncertain_probabilities_under_other_copulas(copula, device):
    laws = [Lognormal(0.3, 5), Beta(0.5, 2)]
    events = [Node(Op.RANDOM, (), 0, (point_probability(law, None),), law) for law in laws]
    circuit, query = tree(events, BOTH, copula=copula), Query((0, 1, 2))
    assert_matches(circuit, query, truth(circuit, query), device)


def test_probabilities_of_zero_and_one_are_exact(device):
    circuit = tree([0.0, 1.0, 0.3, 0.4], (Op.OR, [1, 2]), (Op.AND, [2, 3]), copula=Clayton(0.5))
    found = sampled.estimate(circuit, Query((0, 1, 4, 5)), trials=1000, device=device)
    assert found.probability[:3].tolist() == [0, 1, 1]
    assert found.stderr[:3].tolist() == [0, 0, 0]
