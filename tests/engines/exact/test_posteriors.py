import csv
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from forewarn.engines import exact
from forewarn.engines.estimates import Query
from forewarn.engines.exact import posteriors
from forewarn.engines.exact.dependence import groups
from forewarn.engines.exact.diagrams import attempt, race
from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.circuit import Node, Op
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.files import read_risk
from tests.engines.enumeration import truth
from tests.engines.exact.circuits import (
    circuit_of,
    circuits,
    event,
    gate,
    quick,
    top,
    top_probability,
    with_evidence,
)
from tests.engines.random_models import everything, random_model
from tests.paths import CASES, EXPECTED


def published_cases():
    with EXPECTED.open() as file:
        runs = itertools.groupby(csv.DictReader(file), lambda row: (row["case"], row["options"]))
        return [pytest.param(*run, list(rows), id=" ".join(run)) for run, rows in runs]


@pytest.mark.parametrize(("case", "options", "rows"), published_cases())
def test_case_study(case, options, rows):
    settings = dict(option.split("=") for option in options.split())
    model = read_risk(CASES / f"{case}.yaml")
    circuit = compile_circuit(
        replace(model, dependence=()) if settings.pop("independent", 0) else model
    )
    nodes = {**circuit.names, **circuit.outcomes}
    evidence = {
        nodes[value if key == "given.outcome" else key.removeprefix("given.")]: value != "false"
        for key, value in settings.items()
    }
    found = exact.estimate(circuit, Query(tuple(nodes[row["name"]] for row in rows), evidence))
    expected = [float(row["value"]) for row in rows]
    np.testing.assert_allclose(found.probability, expected, rtol=1e-3)


def only(method, monkeypatch):
    def refuse(*_):
        raise UnsupportedError

    if method == "decision diagrams":
        monkeypatch.setattr(posteriors, "plan_elimination", refuse)
    else:
        monkeypatch.setattr(race.Race, "run", lambda *_: None)


@pytest.mark.parametrize("method", ["decision diagrams", "a junction tree"])
def test_each_method_matches_enumeration(method, monkeypatch):
    only(method, monkeypatch)

    @quick
    @given(with_evidence(circuits()))
    def check(case):
        circuit, evidence = case
        for query in (everything(circuit, evidence), Query((top(circuit),), evidence)):
            expected = truth(circuit, query)
            if np.isnan(expected).any():
                with pytest.raises(InputError, match="evidence is impossible"):
                    exact.estimate(circuit, query)
                continue
            found = exact.estimate(circuit, query)
            np.testing.assert_allclose(found.probability, expected, rtol=1e-12)
            assert found.method == method
            assert not found.stderr.any()

    check()


@pytest.mark.parametrize("copula", [None, "gaussian"])
@pytest.mark.parametrize("seed", range(4))
def test_a_junction_tree_takes_noisy_gates_and_copulas(seed, copula, monkeypatch):
    only("a junction tree", monkeypatch)
    monkeypatch.setattr(groups, "_FEW_BITS", 10)  # a tree cannot take a common factor
    circuit = compile_circuit(random_model(seed, copula))
    query = everything(circuit, {circuit.outcomes["mild"]: True})
    found = exact.estimate(circuit, query).probability
    np.testing.assert_allclose(found, truth(circuit, query), rtol=1e-4)


def test_tiny_probabilities_keep_their_digits():
    any_rare = circuit_of(*[event(1e-200)] * 50, gate(Op.OR, *range(50)))
    assert top_probability(any_rare) == pytest.approx(5e-199, rel=1e-13, abs=0)
    nodes = [*[event(0.75)] * 100, gate(Op.OR, *range(100)), event(0.5), gate(Op.OR, 100, 101)]
    none_of_many = circuit_of(*nodes, gate(Op.NOT, 102))
    assert top_probability(none_of_many) == 0.25**100 / 2


def test_a_wide_vote_is_binomial():
    circuit = circuit_of(*[event(0.1)] * 120, gate(Op.AT_LEAST, *range(120), count=60))
    expected = sum(math.comb(120, k) * 0.1**k * 0.9 ** (120 - k) for k in range(60, 121))
    assert top_probability(circuit) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("ops", [(Op.AND, Op.OR), (Op.OR, Op.OR), (Op.XOR, Op.OR)], ids=str)
def test_a_chain_5000_gates_deep(ops):
    nodes, expected = [event(0.5)], [0.5]
    for depth in range(5000):
        op, before = ops[depth % 2], expected[-1]
        chance = 0.9999 if op is Op.AND else 1e-4
        nodes += [event(chance), gate(op, len(nodes) - 1, len(nodes))]
        both = before * chance
        after = {Op.AND: both, Op.OR: before + chance - both, Op.XOR: before + chance - 2 * both}
        expected += [chance, after[op]]
    circuit = circuit_of(*nodes)
    assert top_probability(circuit) == pytest.approx(expected[-1])
    np.testing.assert_allclose(exact.estimate(circuit, everything(circuit)).probability, expected)


def test_evidence_far_below_the_smallest_float():
    alarm = Node(Op.RANDOM, (0,), probabilities=(0.001, 0.002))
    quiet = Node(Op.RANDOM, (0,), probabilities=(0.002, 0.001))
    circuit = circuit_of(event(0.2), *[alarm, quiet] * 200, alarm)
    found = exact.estimate(circuit, Query((0,), dict.fromkeys(range(1, 402), True)))
    assert found.probability[0] == pytest.approx(0.4 / 1.2)


def test_250_mostly_deterministic_nodes_match_pyagrum():
    gum = pytest.importorskip("pyagrum")
    rng = np.random.default_rng(0)
    nodes = [event(0.3), event(0.6), event(0.5)]
    network = gum.BayesNet()
    for index in range(250):
        network.add(f"n{index}", 2)
        if index >= 3:
            parents = sorted(
                rng.choice(range(max(0, index - 12), index), 3, replace=False).tolist()
            )
            table = rng.random(8) if index % 5 == 0 else rng.permutation([0.0, 1.0] * 4)
            nodes.append(Node(Op.RANDOM, tuple(parents), probabilities=tuple(table.tolist())))
            for parent in reversed(parents):
                network.addArc(parent, index)
        network.cpt(index).fillWith([q for p in nodes[index].probabilities for q in (1 - p, p)])
    evidence = dict.fromkeys(range(24, 250, 45), True)
    peer = gum.LazyPropagation(network)
    peer.setEvidence({f"n{index}": 1 for index in evidence})
    circuit = circuit_of(*nodes)
    found = exact.estimate(circuit, everything(circuit, evidence)).probability
    np.testing.assert_allclose(found, [peer.posterior(at)[1] for at in range(250)], atol=1e-12)


def tangle(events, seed=0):
    """An OR of random triples, which no order or module makes small."""
    rng = np.random.default_rng(seed)
    triples = [
        gate(Op.AND, *rng.choice(events, 3, replace=False).tolist()) for _ in range(4 * events)
    ]
    chances = [event(each) for each in rng.uniform(0.05, 0.3, events)]
    return circuit_of(*chances, *triples, gate(Op.OR, *range(events, 5 * events)))


def test_collecting_garbage_changes_nothing(monkeypatch):
    only("decision diagrams", monkeypatch)
    monkeypatch.setattr(attempt, "_COLLECT_FROM", 1)
    circuit = tangle(18)
    assert top_probability(circuit) == pytest.approx(truth(circuit, Query((top(circuit),)))[0])


@pytest.mark.parametrize(("module", "limit"), [(race, "MAX_STEPS"), (attempt, "MAX_NODES")])
def test_too_large_a_model_is_refused(module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 2**15)
    with pytest.raises(UnsupportedError, match="too large to solve exactly"):
        top_probability(tangle(150))
