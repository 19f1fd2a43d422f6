"""Checks a device's kernel on a circuit that takes every path through it."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines import sampled
from forewarn.engines.estimates import Query
from forewarn.risk.circuit import Circuit, Group, Node, Op
from forewarn.risk.copulas import Clayton, Copula, Gaussian, Gumbel, Student
from forewarn.risk.events import Beta

_TOLERANCE = 5.0  # standard errors: a sound kernel fails about once in 30,000 checks


@dataclass(frozen=True)
class Agreement:
    compared: int
    worst: float  # the largest gap, in standard errors

    @property
    def passed(self) -> bool:
        return self.worst <= _TOLERANCE

    def __str__(self) -> str:
        return f"{self.compared} probabilities, the worst {self.worst:.1f} standard errors apart"


def cpu_against_known_values(trials: int) -> Agreement:
    """Under any copula, each basic event keeps its own probability."""
    circuit = _circuit()
    events = tuple(i for i, node in enumerate(circuit.nodes) if len(node.probabilities) == 1)
    query = Query(tuple(range(len(circuit.nodes))))
    found = sampled.estimate(circuit, query, trials=trials, device="cpu")
    known = [circuit.nodes[event].probabilities[0] for event in events]
    return _agreement(np.take(found.probability, events) - known, np.take(found.stderr, events))


def cuda_against_cpu(trials: int) -> Agreement:
    circuit = _circuit()
    query = Query(tuple(range(len(circuit.nodes))))
    cuda, cpu = (sampled.estimate(circuit, query, trials=trials, device=d) for d in ("cuda", "cpu"))
    return _agreement(cuda.probability - cpu.probability, np.hypot(cuda.stderr, cpu.stderr))


def _agreement(gaps: Floats, errors: Floats) -> Agreement:
    return Agreement(len(gaps), float(np.max(np.abs(gaps) / errors)))


def _circuit() -> Circuit:
    """For each copula: a fixed event, an uncertain one and a table, a free event, and gates."""
    matrix = ((1.0, 0.6, -0.3), (0.6, 1.0, 0.2), (-0.3, 0.2, 1.0))
    copulas: list[Copula] = [Gaussian(matrix), Student(matrix, 3.5), Student(matrix, 0.6)]
    copulas += [Clayton(0.6), Gumbel(0.5)]
    nodes: list[Node] = []
    groups = []
    for copula in copulas:
        fixed, uncertain, table, free = range(len(nodes), len(nodes) + 4)
        nodes += [
            Node(Op.RANDOM, probabilities=(0.05,)),
            Node(Op.RANDOM, probabilities=(0.2,), uncertain=Beta(1, 4)),
            Node(Op.RANDOM, (uncertain,), probabilities=(0.1, 0.7)),
            Node(Op.RANDOM, probabilities=(0.3,)),
            Node(Op.AND, (fixed, uncertain)),
            Node(Op.XOR, (fixed, table)),
            Node(Op.AT_LEAST, (fixed, uncertain, table, free), count=3),
        ]
        groups.append(Group((fixed, uncertain, table), copula))
    for copula in copulas[-2:]:  # without uncertain members, these take a shorter way
        pair = len(nodes), len(nodes) + 1
        nodes += [Node(Op.RANDOM, probabilities=(p,)) for p in (0.1, 0.8)]
        nodes.append(Node(Op.XOR, pair))
        groups.append(Group(pair, copula))
    return Circuit(tuple(nodes), names={}, groups=tuple(groups))
