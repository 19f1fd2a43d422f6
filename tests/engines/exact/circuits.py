"""Circuits written by hand or drawn by hypothesis, with no file or compiler in between."""

from hypothesis import settings
from hypothesis import strategies as st

from forewarn.engines import exact
from forewarn.engines.estimates import Query
from forewarn.risk.circuit import Circuit, Group, Node, Op

quick = settings(derandomize=True, deadline=None, max_examples=80)
chances = st.sampled_from([0.0, 1.0, 1e-9]) | st.integers(1, 99).map(lambda each: each / 100)


def event(probability, uncertain=None):
    return Node(Op.RANDOM, probabilities=(probability,), uncertain=uncertain)


def gate(op, *inputs, count=0):
    return Node(op, tuple(inputs), count)


def circuit_of(*nodes, groups=()):
    return Circuit(nodes, {f"n{index}": index for index in range(len(nodes))}, groups=groups)


def coupled(copula, probabilities, *gates):
    """Events under one copula, and then gates."""
    group = Group(tuple(range(len(probabilities))), copula)
    events = [each if isinstance(each, Node) else event(each) for each in probabilities]
    return circuit_of(*events, *gates, groups=(group,))


def top(circuit):
    return len(circuit.nodes) - 1


def top_probability(circuit):
    return exact.estimate(circuit, Query((top(circuit),))).probability[0]


def basic_events(circuit):
    return [at for at, node in enumerate(circuit.nodes) if node.op is Op.RANDOM and not node.inputs]


@st.composite
def circuits(draw, ops=tuple(Op)):
    """Shared causes, constants, and probabilities of 0 and 1. The last gate joins loose ends."""
    nodes = [event(each) for each in draw(st.lists(chances, min_size=2, max_size=8))]
    for _ in range(draw(st.integers(1, 10))):
        op = draw(st.sampled_from(ops))
        if op is Op.RANDOM and sum(node.op is op for node in nodes) >= 11:
            continue
        least, most = (1, 1) if op is Op.NOT else (0 if len(nodes) % 7 == 0 else 2, 4)
        earlier = st.integers(0, len(nodes) - 1)
        inputs = tuple(draw(st.lists(earlier, min_size=least, max_size=most, unique=True)))
        rows = 2 ** len(inputs) if op is Op.RANDOM else 0
        table = tuple(draw(st.lists(chances, min_size=rows, max_size=rows)))
        nodes.append(Node(op, inputs, draw(st.integers(2, 3)), table))
    loose = set(range(len(nodes))) - {each for node in nodes for each in node.inputs}
    return circuit_of(*nodes, gate(Op.AT_LEAST, *sorted(loose), count=draw(st.integers(1, 2))))


@st.composite
def with_evidence(draw, strategy):
    circuit = draw(strategy)
    nodes = st.integers(0, top(circuit))
    return circuit, draw(st.dictionaries(nodes, st.booleans(), max_size=3))
