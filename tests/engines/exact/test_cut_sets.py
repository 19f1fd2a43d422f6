import csv
import math

import numpy as np
import pytest
from hypothesis import given

from forewarn.engines import exact
from forewarn.engines.estimates import Query
from forewarn.risk.circuit import Op
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.copulas import Clayton
from forewarn.risk.files import read_risk
from tests.engines.enumeration import copula_cdf, joint
from tests.engines.exact.circuits import (
    basic_events,
    circuit_of,
    circuits,
    coupled,
    event,
    gate,
    quick,
    top,
)
from tests.paths import PUBLIC, needs_public

SLOW_TREES = {"das9701"}  # the benchmark checks it


def minimal_by_enumeration(circuit):
    states, _ = joint(circuit)
    events = basic_events(circuit)
    causes = [frozenset(at for at in events if states[at][w]) for w in np.flatnonzero(states[-1])]
    return {tuple(sorted(each)) for each in causes if not any(other < each for other in causes)}


@pytest.mark.parametrize("others", [(), (Op.NOT, Op.XOR)], ids=["coherent", "non-coherent"])
def test_cut_sets_are_those_of_enumeration(others):
    @quick
    @given(circuits((Op.AND, Op.OR, Op.AT_LEAST, *others)))
    def check(circuit):
        expected = minimal_by_enumeration(circuit)
        chances = [math.prod(circuit.nodes[at].probabilities[0] for at in s) for s in expected]
        found = exact.minimal_cut_sets(circuit, top(circuit), largest=1000)
        assert found.count == len(found.largest) == len(expected)
        assert {each.events for each in found.largest} == expected
        assert found.coherent or others
        best = exact.minimal_cut_sets(circuit, top(circuit), largest=3).largest
        np.testing.assert_allclose([each.probability for each in best], sorted(chances)[::-1][:3])

    check()


def test_a_negated_event_is_left_out_of_its_cut_set():
    circuit = circuit_of(event(0.1), event(0.2), gate(Op.NOT, 1), gate(Op.AND, 0, 2))
    assert exact.minimal_cut_sets(circuit, 3) == exact.CutSets(1, (exact.CutSet((0,), 0.1),), False)


def test_a_count_beyond_floating_point_is_exact():
    events = [event((0.3, 0.2, 0.1)[at % 3]) for at in range(300)]
    trains = [gate(Op.OR, at, at + 1, at + 2) for at in range(0, 300, 3)]
    found = exact.minimal_cut_sets(
        circuit_of(*events, *trains, gate(Op.AND, *range(300, 400))), 400
    )
    assert found.count == 3**100
    assert found.largest[0].events == tuple(range(0, 300, 3))
    assert found.largest[19].probability == pytest.approx(0.3**99 * 0.2, rel=1e-12, abs=0)


def test_a_copula_reprices_and_reranks_the_sets():
    copula = Clayton(0.6)
    circuit = coupled(copula, [0.01, 0.02], event(0.001), gate(Op.AND, 0, 1), gate(Op.OR, 2, 3))
    (first,) = exact.minimal_cut_sets(circuit, 4, largest=1).largest
    assert first.events == (0, 1)
    assert first.probability == pytest.approx(copula_cdf(copula, [0.01, 0.02])[0])


def aralia_references():
    if not PUBLIC.is_dir():
        return []
    with (PUBLIC / "aralia" / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["name"] not in SLOW_TREES]
    return [pytest.param(row, id=row["name"]) for row in rows if row["probability"]]


@needs_public
@pytest.mark.parametrize("reference", aralia_references())
def test_aralia_tree_matches_its_reference(reference):
    model = read_risk(PUBLIC / "aralia" / f"{reference['name']}.xml")
    circuit = compile_circuit(model)
    target = circuit.names[model.top]
    probability = exact.estimate(circuit, Query((target,))).probability[0]
    assert probability == pytest.approx(float(reference["probability"]), rel=1e-5, abs=0)
    count, expected = exact.minimal_cut_sets(circuit, target).count, reference["cut_sets"]
    assert str(count) == expected or f"{count:.2E}" == expected
