"""A circuit as logic over independent variables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines.exact.logic import FALSE, TRUE, Logic
from forewarn.engines.exact.refinement import check_possible
from forewarn.errors import UnsupportedError
from forewarn.risk.circuit import Circuit, Node, Op

if TYPE_CHECKING:
    from forewarn.engines.exact.dependence.coupling import Coupling


@dataclass(frozen=True, eq=False)
class Lowered:
    logic: Logic
    literals: Mapping[int, int]  # of the circuit's nodes that matter
    weights: Floats  # P(true) and P(false) of each variable in turn; the couplings fill in theirs
    owners: tuple[int, ...]  # the circuit's node behind each variable
    free_events: Mapping[int, int]  # the variable of each basic event that no copula couples
    couplings: tuple["Coupling", ...]

    @property
    def variable_count(self) -> int:
        return len(self.owners)

    def conjunction(self, states: Mapping[int, bool]) -> int:
        """The literal that is true when the circuit's nodes are in these states."""
        return self.logic.all_of(self.literals[at] ^ (not state) for at, state in states.items())

    def observations(self, states: Mapping[int, bool]) -> dict[int, bool]:
        """The same as states of the logic's gates, including its constant."""
        check_possible(self.conjunction(states) != FALSE)
        literals = [TRUE, *(self.literals[at] ^ (not state) for at, state in states.items())]
        return {literal >> 1: not literal & 1 for literal in literals}


def lower(circuit: Circuit, roots: Iterable[int], patterns_only: bool = False) -> Lowered:
    """The part of the circuit beneath `roots`.

    Only one row of a table counts in any trial, so each row may have a variable of its own.
    """
    needed = circuit.ancestry(roots)
    builder = _Builder()
    couplings = []
    if circuit.groups:
        from forewarn.engines.exact.dependence.groups import plan_couplings

        couplings = [
            builder.couple(each) for each in plan_couplings(circuit, needed, patterns_only)
        ]
    for index in sorted(needed):
        builder.add(index, circuit.nodes[index])
    probabilities = np.array(builder.probabilities)
    return Lowered(
        logic=builder.logic,
        literals=builder.literals,
        weights=np.column_stack([probabilities, 1 - probabilities]).ravel(),
        owners=tuple(builder.owners),
        free_events=builder.free_events,
        couplings=tuple(couplings),
    )


def is_basic(node: Node) -> bool:
    return node.op is Op.RANDOM and not node.inputs


def check_basic(circuit: Circuit, nodes: Sequence[int]) -> None:
    if len(set(nodes)) < len(nodes) or not all(is_basic(circuit.nodes[at]) for at in nodes):
        raise ValueError("Only basic events, each given once, can have their probabilities set.")


class _Builder:
    def __init__(self) -> None:
        self.logic = Logic()
        self.literals: dict[int, int] = {}
        self.probabilities: list[float] = []
        self.owners: list[int] = []
        self.free_events: dict[int, int] = {}
        self._at_or_below: dict[int, dict[float, int]] = {}  # by coupled node and threshold

    def couple(self, coupling: "Coupling") -> "Coupling":
        """Lay out the group's variables, as `Coupling` describes them."""
        coupling = replace(coupling, first_variable=len(self.owners))
        bits: list[int] = []
        for node, member in zip(coupling.nodes, coupling.members, strict=True):
            if coupling.by_patterns:
                literals = self._by_patterns(node, member.states, member.bits, bits)
            else:
                steps = [self._variable(node, np.nan) for _ in range(member.states - 1)]
                literals = [self.logic.any_of(steps[: at + 1]) for at in range(len(steps))]
            self._at_or_below[node] = dict(zip(member.edges[0, 1:-1], literals, strict=True))
        return coupling

    def add(self, index: int, node: Node) -> None:
        inputs = [self.literals[each] for each in node.inputs]
        self.literals[index] = (
            self._random(index, node, inputs) if node.op is Op.RANDOM else self._gate(node, inputs)
        )

    def _by_patterns(self, node: int, states: int, width: int, bits: list[int]) -> list[int]:
        for _ in range(width):
            rows = [self._variable(node, np.nan) for _ in range(2 ** len(bits))]
            bits.append(self.logic.table(bits, rows))
        return [
            self.logic.table(bits[-width:], [int(state <= last) for state in range(2**width)])
            for last in range(states - 1)
        ]

    def _gate(self, node: Node, inputs: Sequence[int]) -> int:
        match node.op:
            case Op.AND:
                return self.logic.all_of(inputs)
            case Op.OR:
                return self.logic.any_of(inputs)
            case Op.XOR:
                return self.logic.odd_of(inputs)
            case Op.NOT:
                return inputs[0] ^ 1
            case Op.AT_LEAST:
                return self.logic.at_least(node.count, inputs)
        raise UnsupportedError(f"The exact engine has no {node.op.name} gate.")

    def _random(self, index: int, node: Node, inputs: Sequence[int]) -> int:
        certain = {0.0: FALSE, 1.0: TRUE}
        if index in self._at_or_below:
            literals = certain | self._at_or_below[index]
            return self.logic.table(inputs, [literals[each] for each in node.probabilities])
        if not inputs:
            self.free_events[index] = len(self.owners)
            return self._variable(index, node.probabilities[0])
        rows = [
            certain[each] if each in certain else self._variable(index, each)
            for each in node.probabilities
        ]
        return self.logic.table(inputs, rows)

    def _variable(self, owner: int, probability: float) -> int:
        self.owners.append(owner)
        self.probabilities.append(probability)
        return self.logic.variable(len(self.owners) - 1)
