import math

import numpy as np
import pytest
from scipy import integrate, special

from forewarn.engines import exact
from forewarn.engines.estimates import Query
from forewarn.engines.exact import refinement
from forewarn.engines.exact.dependence.stable import log_stable_nodes
from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.circuit import Group, Node, Op
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.copulas import Clayton, Gaussian, Gumbel, Student, equal_correlations
from forewarn.risk.events import Beta, Lognormal
from tests.engines.enumeration import copula_cdf, truth
from tests.engines.exact.circuits import circuit_of, coupled, event, gate, top, top_probability
from tests.engines.random_models import COPULAS, everything, random_model


def one_factor(loadings):
    matrix = np.outer(loadings, loadings)
    np.fill_diagonal(matrix, 1)
    return tuple(map(tuple, matrix.tolist()))


def all_below(limits, loadings, scale=1.0):
    """A one-factor orthant, by adaptive quadrature."""
    limits, loadings = scale * np.array(limits), np.array(loadings)

    def integrand(z):
        scores = (limits - loadings * z) / np.sqrt(1 - loadings**2)
        return math.exp(special.log_ndtr(scores).sum() - z * z / 2) / math.sqrt(2 * math.pi)

    return integrate.quad(integrand, -14, 14, points=range(-12, 12, 2), epsabs=0, epsrel=1e-7)[0]


def all_of(copula, chances):
    return top_probability(coupled(copula, chances, gate(Op.AND, *range(len(chances)))))


def any_of(copula, chances):
    return top_probability(coupled(copula, chances, gate(Op.OR, *range(len(chances)))))


@pytest.mark.parametrize("copula", COPULAS)
@pytest.mark.parametrize("seed", range(4))
def test_random_models_match_enumeration(seed, copula):
    circuit = compile_circuit(random_model(seed, copula))
    query = everything(circuit, {circuit.outcomes["mild"]: True} if seed % 2 else {})
    found = exact.estimate(circuit, query)
    assert (np.abs(found.probability - truth(circuit, query)) <= 6 * found.stderr + 2e-6).all()
    assert (found.stderr <= 1e-3 * found.probability).all()


@pytest.mark.parametrize("family", [Clayton, Gumbel])
@pytest.mark.parametrize("tau", [0, 1e-9, 1e-3, 0.1, 0.5, 0.9, 0.98])
@pytest.mark.parametrize(
    "chances", [[0.3, 0.6], [1e-9, 1e-5, 0.2], np.linspace(0.1, 0.5, 21)], ids=len
)
def test_archimedean_groups_match_their_closed_forms(family, tau, chances):
    copula = family(tau)
    expected = copula_cdf(copula, chances)[0] if tau > 1e-6 else math.prod(chances)
    assert all_of(copula, chances) == pytest.approx(expected, rel=2e-6, abs=0)


@pytest.mark.parametrize("theta", [1.0001, 1.05, 2, 50])
def test_the_stable_rule_has_the_right_laplace_transform(theta):
    values, weights = log_stable_nodes(theta, 0.3, 0.5)
    for exponent in (1e-12, 0.01, 1, 40):
        hazards = np.exp(np.minimum(values + theta * math.log(exponent), 700))
        assert weights @ np.exp(-hazards) == pytest.approx(math.exp(-exponent), rel=1e-7, abs=0)
        assert weights @ np.expm1(-hazards) == pytest.approx(math.expm1(-exponent), rel=1e-7, abs=0)


@pytest.mark.parametrize("tau", [0, 0.01, 1 / 3, 0.98])
def test_a_large_equicorrelated_group(tau):
    correlation, chances = math.sin(math.pi * tau / 2), np.geomspace(1e-3, 0.5, 30)
    copula, loadings = Gaussian(equal_correlations(30, correlation)), [correlation**0.5] * 30
    limits = special.ndtri(chances)
    assert any_of(copula, chances) == pytest.approx(1 - all_below(-limits, loadings), rel=1e-6)
    if tau > 0.1:
        assert all_of(copula, chances) == pytest.approx(
            all_below(limits, loadings), rel=1e-6, abs=0
        )


def student_all_below(chances, loadings, df):
    log_scales = np.arange(-16, 2.5, 0.2)
    weights = np.exp(df * (log_scales - np.exp(2 * log_scales) / 2))
    limits = special.stdtrit(df, chances)
    return weights @ [all_below(limits, loadings, math.exp(s)) for s in log_scales] / weights.sum()


@pytest.mark.parametrize("loadings", [[0.0] * 12, [0.7] * 12, [0.9, 0.5, -0.3, 0.7]], ids=str)
def test_rare_student_groups(loadings):
    chances = np.geomspace(1e-8, 1e-2, len(loadings))
    found = all_of(Student(one_factor(loadings), 3.0), chances)
    assert found == pytest.approx(student_all_below(chances, loadings, 3.0), rel=1e-3, abs=0)


def test_what_lies_beyond_the_grid_is_refused_and_never_zero():
    with pytest.raises(UnsupportedError, match="below 1e-30"):
        all_of(Clayton(0.5), [1e-45] * 3)
    assert any_of(Clayton(0.5), [1e-45, 0.1]) == pytest.approx(0.1)


def test_a_minor_cause_keeps_its_share_under_a_dense_matrix():
    loadings, chances = np.linspace(0.3, 0.8, 8), [1e-3] * 5 + [0.02] * 3
    gates = gate(Op.AND, *range(5)), gate(Op.AND, 5, 6, 7), gate(Op.OR, 8, 9)
    circuit = coupled(Gaussian(one_factor(loadings)), chances, *gates)
    found = exact.conditionals(circuit, top(circuit), range(5))
    limits = special.ndtri(chances)
    share = all_below(limits[:5], loadings[:5]) - all_below(limits, loadings)
    np.testing.assert_allclose(found.probability - found.if_false, share, rtol=0.01)


def test_rare_events_under_a_dense_matrix():
    loadings, chances = [0.9, 0.5, 0.3, 0.7, 0.6], np.array([1e-3, 1e-7, 1e-2, 1e-6, 1e-4])
    copula, limits = Gaussian(one_factor(loadings)), special.ndtri(chances)
    assert all_of(copula, chances) == pytest.approx(all_below(limits, loadings), rel=3e-4, abs=0)
    assert any_of(copula, chances * 1e-9) == pytest.approx(chances.sum() * 1e-9, rel=1e-3, abs=0)


@pytest.mark.parametrize("make", [Gaussian, lambda matrix: Student(matrix, 4.0)])
def test_correlation_of_one_and_minus_one(make):
    many = np.linspace(0.05, 0.4, 25)
    assert all_of(make(equal_correlations(25, 1.0)), many) == pytest.approx(0.05, rel=1e-12)
    assert any_of(make(equal_correlations(25, 1.0)), many) == pytest.approx(0.4, rel=1e-12)
    opposed = make(equal_correlations(2, -1.0))
    assert all_of(opposed, [0.7, 0.6]) == pytest.approx(0.3, rel=1e-9)
    assert all_of(opposed, [0.3, 0.6]) == 0
    assert any_of(opposed, [1e-12, 2e-12]) == pytest.approx(3e-12, rel=1e-9, abs=0)
    with pytest.raises(InputError, match="impossible"):
        exact.estimate(coupled(opposed, [0.3, 0.6]), Query((0,), {0: True, 1: True}))


def test_singular_matrices():
    # Three variables that add up to zero are never all below their medians, nor all above.
    balanced = Gaussian(equal_correlations(3, -0.5))
    circuit = coupled(balanced, [0.5] * 3, gate(Op.AT_LEAST, 0, 1, 2, count=2), gate(Op.AND, 0, 1))
    found = exact.estimate(circuit, Query((3, 4)))
    np.testing.assert_allclose(found.probability, [1 / 2, 1 / 6], rtol=1e-5)
    assert all_of(balanced, [0.5] * 3) == 0
    twins = Gaussian(((1, 1, 0.5), (1, 1, 0.5), (0.5, 0.5, 1)))
    expected = copula_cdf(Gaussian(equal_correlations(2, 0.5)), [0.01, 0.2])[0]
    assert all_of(twins, [0.03, 0.01, 0.2]) == pytest.approx(expected, rel=1e-5)


def test_a_correlation_just_short_of_one():
    expected = 0.25 + math.asin(1 - 1e-9) / (2 * math.pi)
    assert all_of(Gaussian(equal_correlations(2, 1 - 1e-9)), [0.5, 0.5]) == pytest.approx(
        expected, rel=1e-4
    )


@pytest.mark.parametrize(
    "copula",
    [
        Clayton(0.5),
        Gumbel(0.5),
        Gaussian(one_factor([0.7] * 3)),
        Student(one_factor([0.9, 0.5, -0.3]), 4),
    ],
)
def test_members_that_are_certain_or_impossible(copula):
    assert all_of(copula, [1.0, 0.2, 1.0]) == pytest.approx(0.2, rel=1e-6)
    assert any_of(copula, [0.0, 0.2, 0.0]) == pytest.approx(0.2, rel=1e-6)
    assert all_of(copula, [0.0, 0.2, 0.5]) == 0


def test_uncertain_members_that_share_one_uniform():
    uniform = event(0.5, Beta(1, 1))  # all twelve are true when theirs is the least of 13 draws
    assert all_of(Gaussian(equal_correlations(12, 1.0)), [uniform] * 12) == pytest.approx(
        1 / 13, rel=2e-3
    )


def test_tables_and_uncertain_members_in_a_large_group():
    table = Node(Op.RANDOM, (0, 1), probabilities=(0.0, 0.3, 0.1, 0.8))
    spread = Lognormal(0.01, 3)
    lognormal = event(0.01 * math.exp((math.log(3) / special.ndtri(0.95)) ** 2 / 2), spread)
    others = [0.1, 0.2, 0.3, 0.4]
    circuit = coupled(
        Clayton(0.4), [0.2, lognormal, table, *others], gate(Op.AT_LEAST, 2, 3, 4, 5, 6, count=2)
    )
    query = everything(circuit, {top(circuit): True})
    np.testing.assert_allclose(
        exact.estimate(circuit, query).probability, truth(circuit, query), rtol=1e-5
    )


def test_two_large_groups_in_one_tree():
    chances = np.linspace(0.2, 0.6, 12)
    groups = (Group(tuple(range(12)), Clayton(0.3)), Group(tuple(range(12, 24)), Gumbel(0.6)))
    circuit = circuit_of(*map(event, [*chances, *chances]), gate(Op.AND, *range(24)), groups=groups)
    expected = math.prod(copula_cdf(group.copula, chances)[0] for group in groups)
    assert top_probability(circuit) == pytest.approx(expected, rel=1e-6)


def test_stated_errors_cover_the_truth(monkeypatch):
    monkeypatch.setattr(refinement, "_AMBITIONS", ())
    rng, scores = np.random.default_rng(0), []
    for _ in range(30):
        loadings, chances = rng.uniform(-0.3, 0.9, 5), rng.uniform(0.01, 0.5, 5)
        # Other node numbers bring other random shifts.
        padding = [event(0.5)] * len(scores)
        members = tuple(range(len(padding), len(padding) + 5))
        group = Group(members, Gaussian(one_factor(loadings)))
        circuit = circuit_of(
            *padding, *map(event, chances), gate(Op.AND, *members), groups=(group,)
        )
        found = exact.estimate(circuit, Query((top(circuit),)))
        error = found.probability[0] - all_below(special.ndtri(chances), loadings)
        scores.append(error / found.stderr[0])
    assert 0.6 < np.std(scores) < 1.6
    assert np.mean(np.abs(scores) < 2.2) >= 0.86


def test_a_large_dense_group_is_refused_unless_few_members_matter():
    loadings = np.linspace(0.3, 0.9, 21)
    copula = Gaussian(one_factor(loadings))
    with pytest.raises(UnsupportedError, match=r"'n0' and 20 more nodes.*no common factor"):
        any_of(copula, [0.1] * 21)
    found = top_probability(coupled(copula, [0.1] * 21, gate(Op.AND, 3, 20)))
    assert found == pytest.approx(all_below(special.ndtri([0.1, 0.1]), loadings[[3, 20]]))
