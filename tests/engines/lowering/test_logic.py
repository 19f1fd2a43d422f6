import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.engines.estimates import Query
from forewarn.engines.lowering.logic import FALSE, TRUE, lower
from forewarn.risk.circuit import Node, Op
from forewarn.risk.copulas import Gaussian, Gumbel
from tests.engines.enumeration import truth
from tests.engines.tails import one_factor, top, tree

chances = st.sampled_from([0.0, 0.1, 0.5, 0.8, 1.0])


@st.composite
def circuits(draw):
    events = draw(st.lists(chances, min_size=1, max_size=4))
    gates = []
    for size in range(len(events), len(events) + draw(st.integers(1, 4))):
        op = draw(st.sampled_from(Op))
        most = {Op.NOT: 1, Op.RANDOM: 2}.get(op, 4)
        inputs = draw(st.lists(st.integers(0, size - 1), min_size=op is Op.NOT, max_size=most))
        table = [draw(chances) for _ in range(2 ** len(inputs) * (op is Op.RANDOM))]
        gates.append(Node(op, tuple(inputs), draw(st.integers(0, 5)), tuple(table)))
    return tree(events, *gates)


def enumerate_logic(logic):
    worlds = np.arange(2 ** len(logic.leaves))
    rows, weights = [worlds < 0], np.ones(len(worlds))
    for index, leaf in enumerate(logic.leaves):
        rows.append(worlds >> index & 1 == 1)
        weights *= np.where(rows[-1], leaf.probability, 1 - leaf.probability)

    def read(signal):
        return rows[signal >> 1] != bool(signal & 1)

    for first, second in logic.gates:
        rows.append(read(first) & read(second))
    return np.array([weights @ read(signal) for signal in (logic.evidence, *logic.targets)])


@settings(derandomize=True, deadline=None, max_examples=150)
@given(circuits(), st.sampled_from([None, False, True]))
def test_lowering_keeps_every_probability(circuit, state):
    nodes = range(len(circuit.nodes))
    query = Query(tuple(nodes), {} if state is None else {nodes[-1]: state})
    evidence, *joint = enumerate_logic(lower(circuit, query))
    with np.errstate(invalid="ignore"):
        np.testing.assert_allclose(np.array(joint) / evidence, truth(circuit, query), atol=1e-12)


def test_constants_fold_away():
    circuit = tree([0.0, 1.0, 0.3], (Op.AND, [0, 2]), (Op.OR, [1, 2]))
    logic = lower(circuit, Query((3, 4)))
    assert (logic.targets, logic.leaves) == ((FALSE, TRUE), ())


def test_a_group_keeps_only_the_members_that_matter():
    circuit = tree([0.1, 0.2, 0.3], (Op.AND, [0, 2]), copula=Gaussian(one_factor([0.5, 0.9, -0.5])))
    (group,) = lower(circuit, top(circuit)).groups
    assert group.copula == Gaussian(((1, -0.25), (-0.25, 1)))
    assert lower(circuit, Query((1,))).groups == ()


def test_tau_zero_is_independence():
    circuit = tree([0.1, 0.2], (Op.AND, [0, 1]), copula=Gumbel(0))
    assert lower(circuit, top(circuit)).groups == ()
