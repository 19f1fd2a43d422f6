"""Minimal cut sets: how many there are, and which matter most."""

from dataclasses import dataclass, replace
from itertools import islice
from math import prod

from forewarn.engines.estimates import Query
from forewarn.engines.exact.diagrams.families import (
    count_solutions,
    likeliest_solutions,
    minimal_solutions,
)
from forewarn.engines.exact.diagrams.race import Race
from forewarn.engines.exact.logic import Kind, Logic
from forewarn.engines.exact.lowering import Lowered, lower
from forewarn.engines.exact.posteriors import estimate
from forewarn.risk.circuit import Circuit, Group, Node, Op

_CANDIDATES = 200  # sets whose probabilities are recomputed under the copulas


@dataclass(frozen=True)
class CutSet:
    events: tuple[int, ...]  # random nodes: basic events, a noisy gate's links, or tables
    probability: float  # that they all occur, under the circuit's copulas


@dataclass(frozen=True)
class CutSets:
    """A cut set causes the target when nothing else occurs, and no part of it does.

    Only in a `coherent` tree does it cause the target whatever else occurs.
    """

    count: int
    largest: tuple[CutSet, ...]
    coherent: bool


def minimal_cut_sets(circuit: Circuit, target: int, largest: int = 20) -> CutSets:
    lowered = lower(replace(circuit, groups=()), [target])
    root = lowered.literals[target]
    coherent = _is_monotone(lowered.logic, root)
    program = Race(lowered.logic, [root], lowered.variable_count).finish()
    family = minimal_solutions(program, coherent)
    wanted = max(largest, _CANDIDATES) if circuit.groups and largest else largest
    pricing = _Pricing(circuit, lowered)
    sets = map(pricing.cut_set, islice(likeliest_solutions(family, lowered.weights), wanted))
    ranked = sorted(sets, key=lambda each: (-each.probability, len(each.events), each.events))
    return CutSets(count_solutions(family), tuple(ranked[:largest]), coherent)


def _is_monotone(logic: Logic, root: int) -> bool:
    """Whether every variable is reached through an even number of negations."""
    reached = {root}
    for literal in range(root, 1, -1):
        if literal in reached:
            gate = logic.gates[literal >> 1]
            if gate.kind is Kind.TABLE or (gate.kind is Kind.VARIABLE and literal & 1):
                return False
            reached.update(each ^ (literal & 1) for each in gate.inputs)
    return True


class _Pricing:
    """The probabilities of sets of variables. Many sets share their coupled members."""

    def __init__(self, circuit: Circuit, lowered: Lowered) -> None:
        self._circuit, self._lowered = circuit, lowered
        self._joints: dict[tuple[tuple[int, float], ...], float] = {}

    def cut_set(self, variables: list[int]) -> CutSet:
        chances = {
            self._lowered.owners[variable]: float(self._lowered.weights[2 * variable])
            for variable in sorted(variables)
        }
        events, probability = tuple(sorted(chances)), 1.0
        for group in self._circuit.groups:
            coupled = {node: chances.pop(node) for node in group.members if node in chances}
            key = tuple(coupled.items())
            if key not in self._joints:
                self._joints[key] = self._joint(group, coupled)
            probability *= self._joints[key]
        return CutSet(events, probability * prod(sorted(chances.values())))

    def _joint(self, group: Group, chances: dict[int, float]) -> float:
        if len(chances) < 2:
            return prod(chances.values())
        members = [
            replace(self._circuit.nodes[node], inputs=(), probabilities=(chances.get(node, 0.0),))
            for node in group.members
        ]
        together = Node(Op.AND, tuple(group.members.index(node) for node in chances))
        alone = Group(tuple(range(len(members))), group.copula)
        circuit = Circuit((*members, together), {}, groups=(alone,))
        return float(estimate(circuit, Query((len(members),))).probability[0])
