import numpy as np
import pytest
from scipy import stats

from forewarn.engines import rare
from forewarn.engines.estimates import Query
from forewarn.errors import InputError, UnsupportedError
from forewarn.evaluation.benchmarks.sampler.workloads import or_of_four_ands
from forewarn.risk.circuit import Node, Op
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.copulas import Clayton, Gaussian, Gumbel, Student, equal_correlations
from forewarn.risk.events import Beta
from tests.engines.enumeration import truth
from tests.engines.random_models import COPULAS, everything, random_model
from tests.engines.tails import (
    archimedean_pattern,
    by_common_factor,
    elliptical_pattern,
    one_factor,
    pattern,
    top,
    tree,
)

pytestmark = pytest.mark.filterwarnings("error")

PATTERNS = {
    "all fail": ([1e-4, 1e-5, 1e-4, 1e-3, 1e-6], [1, 1, 1, 1, 1]),
    "some hold": ([1e-12, 1e-9, 0.3, 1e-3, 0.01], [1, 1, 0, 0, 0]),
    "rare successes": ([1 - 1e-9, 1 - 1e-8, 0.5, 0.9, 0.9], [0, 0, 0, 1, 1]),
}


def assert_matches(circuit, expected, query=None, precision=0.01):
    found = rare.estimate(circuit, query or top(circuit), precision=precision)
    assert (found.stderr <= precision * found.probability).all()
    assert (
        np.abs(found.probability - expected) <= 4.5 * found.stderr + 1e-6 * np.abs(expected)
    ).all()


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.parametrize("loadings", [[0.5, 0.6, 0.4, 0.7, 0.55], [0.5, -0.6, 0.4, 0.7, -0.3]])
@pytest.mark.parametrize("df", [None, 0.6, 4, 50])
def test_elliptical_tails(name, loadings, df):
    matrix = one_factor(loadings)
    circuit = pattern(*PATTERNS[name], Student(matrix, df) if df else Gaussian(matrix))
    assert_matches(circuit, elliptical_pattern(*PATTERNS[name], loadings, df), precision=0.005)


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.parametrize("family", [Clayton, Gumbel])
@pytest.mark.parametrize("tau", [1e-4, 0.4])
def test_archimedean_tails(name, family, tau):
    expected = archimedean_pattern(*PATTERNS[name], family(tau))
    assert_matches(pattern(*PATTERNS[name], family(tau)), expected)


@pytest.mark.parametrize("family", [Clayton, Gumbel])
def test_tau_near_one(family):
    case = [1e-12, 1.01e-12, 1e-3], [1, 0, 1]
    assert_matches(pattern(*case, family(0.98)), archimedean_pattern(*case, family(0.98)))


def student_vote():
    circuit = tree([1e-9] * 5, (Op.AT_LEAST, range(5), 3), copula=Student(one_factor([0.6] * 5), 6))
    return circuit, by_common_factor(lambda p, _: stats.binom.sf(2, 5, p[0]), [1e-9], [0.6], 6)


def gumbel_pattern():
    case = PATTERNS["some hold"]
    return pattern(*case, Gumbel(0.3)), archimedean_pattern(*case, Gumbel(0.3))


@pytest.mark.parametrize("case", [or_of_four_ands, student_vote, gumbel_pattern])
def test_stated_errors_cover_the_truth_as_often_as_they_claim(case):
    circuit, expected = case()
    runs = [rare.estimate(circuit, top(circuit), precision=0.05, seed=seed) for seed in range(120)]
    gaps = np.array([(run.probability[0] - expected) / run.stderr[0] for run in runs])
    assert abs(gaps.mean()) < 0.3
    assert 0.8 < gaps.std() < 1.2
    assert np.mean(np.abs(gaps) < 1.96) > 0.9


def test_one_seed_gives_one_answer():
    circuit, _ = or_of_four_ands()
    first, again, other = (
        rare.estimate(circuit, top(circuit), seed=s).probability for s in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize("copula", [None, *COPULAS])
def test_random_models_match_enumeration(copula):
    for seed in range(2):
        circuit = compile_circuit(random_model(seed, copula))
        query = everything(circuit, {circuit.names["g1"]: False} if seed else {})
        assert_matches(circuit, truth(circuit, query).round(12), query, precision=0.03)


def test_a_vote_with_thousands_of_overlapping_dependent_cut_sets():
    circuit = tree(
        [1e-6] * 15, (Op.AT_LEAST, range(15), 5), copula=Gaussian(one_factor([0.5] * 15))
    )
    assert_matches(
        circuit, by_common_factor(lambda p, _: stats.binom.sf(4, 15, p[0]), [1e-6], [0.5])
    )


def test_independent_cut_sets_are_never_listed():
    circuit = tree([1e-3] * 100, (Op.AT_LEAST, range(100), 20))  # 5e20 of them
    assert_matches(circuit, stats.binom.sf(19, 100, 1e-3))


def test_a_rare_event_while_much_else_goes_right():
    pairs = [(Op.AND, [2 * i, 2 * i + 1]) for i in range(40)]
    gates = [*pairs, (Op.OR, range(81, 121)), (Op.NOT, [121]), (Op.AND, [80, 122])]
    assert_matches(tree([0.05] * 80 + [1e-13], *gates), 1e-13 * (1 - 0.05**2) ** 40)


def test_a_table_inside_a_group():
    # The table's uniform is compared with 1e-7 where the first event occurs, and else with 1e-12.
    table = Node(Op.RANDOM, (0,), probabilities=(1e-12, 1e-7))
    circuit = tree([1e-6, table], copula=Gaussian(one_factor([0.6, 0.5])))
    branches = [([1e-6, 1e-7], [1, 1]), ([1e-6, 1e-12], [0, 1])]
    assert_matches(circuit, sum(elliptical_pattern(*branch, [0.6, 0.5]) for branch in branches))


@pytest.mark.parametrize("copula", [Gaussian(equal_correlations(2, 1)), Clayton(0.9999)])
def test_uncertain_probabilities_far_in_the_tail(copula):
    # The lesser of two Beta(1, b) variables is Beta(1, 2b).
    event = Node(Op.RANDOM, probabilities=(1 / (1 + 1e10),), uncertain=Beta(1, 1e10))
    assert_matches(tree([event, event], (Op.AND, [0, 1]), copula=copula), 1 / (1 + 2e10))


@pytest.mark.parametrize(
    ("correlation", "chances", "states", "expected"),
    [
        (1, [1e-3, 1e-12], [1, 1], 1e-12),
        (1, [3e-12, 1e-12], [1, 0], 2e-12),
        (1, [1e-12, 1e-12], [1, 0], 0),
        (-1, [1e-12, 0.5], [1, 0], 1e-12),
        (-1, [1e-12, 0.5], [1, 1], 0),
    ],
)
def test_correlations_of_one(correlation, chances, states, expected):
    matrix = equal_correlations(2, correlation)
    for copula in (Gaussian(matrix), Student(matrix, 3)):
        assert_matches(pattern(chances, states, copula), expected)


def test_a_singular_matrix():
    # The third variable is the scaled sum of two independent ones, so it follows them down.
    half = np.sqrt(0.5)
    copula = Gaussian(((1, 0, half), (0, 1, half), (half, half, 1)))
    assert_matches(pattern([1e-6, 1e-6, 1e-6], [1, 1, 1], copula), 1e-12)
    assert_matches(pattern([1e-6, 1e-6, 1e-6], [1, 1, 0], copula), 0)


def test_rare_evidence_with_common_and_rare_targets():
    chances, loadings = [1e-6, 1e-6, 0.01, 1e-15], [0.5, 0.6, 0.4, 0.3]
    circuit = tree(chances, (Op.AND, [0, 1]), copula=Gaussian(one_factor(loadings)))

    def joint(*events):
        return elliptical_pattern(
            np.take(chances, events), [1] * len(events), np.take(loadings, events)
        )

    expected = np.array([joint(0, 1), joint(0, 1, 2), joint(0, 1, 3)]) / joint(0, 1)
    assert_matches(circuit, expected, Query((0, 2, 3), {4: True}))


def test_evidence_below_the_range_of_a_float():
    circuit = tree([1e-3] * 150 + [0.3], (Op.AND, range(150)))
    assert_matches(circuit, 0.3, Query((150,), {151: True}))


def test_impossible_evidence_is_named():
    circuit = tree([0.1, 0.2], (Op.AND, [0, 1]))
    with pytest.raises(InputError, match="cannot be that 'n2' is true, 'n0' is false"):
        rare.estimate(circuit, Query((1,), {2: True, 0: False}))


def test_stopping_short_of_the_precision_is_said(monkeypatch):
    monkeypatch.setattr(rare, "_EFFORT", 1e8)
    circuit, _ = or_of_four_ands()
    (note,) = rare.estimate(circuit, top(circuit), precision=1e-6).notes
    assert "limit of work before precision=1e-06 for 'top'" in note


def test_refusals_name_the_node_and_the_cause(monkeypatch):
    monkeypatch.setattr(rare, "_EFFORT", 1e8)
    vote = tree([1e-6] * 30, (Op.AT_LEAST, range(30), 10), copula=Gaussian(one_factor([0.3] * 30)))
    with pytest.raises(UnsupportedError, match="'n30': its cut sets hold 30,045,015 different"):
        rare.estimate(vote, top(vote))
    heavy = tree([1e-9] * 2, (Op.AND, [0, 1]), copula=Student(equal_correlations(2, 0.5), 0.1))
    with pytest.raises(UnsupportedError, match=r"'n2': its Student copula has df=0\.1"):
        rare.estimate(heavy, top(heavy))
