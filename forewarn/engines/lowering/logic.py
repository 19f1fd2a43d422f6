"""Lowers a circuit to random leaves and two-input AND gates whose inputs may be negated.

A signal is twice a row, plus one if negated. Row 0 is false, then come the leaves, then the
gates. A table becomes a choice among leaves, one for each distinct probability, so that nothing
downstream knows of tables, votes or parity.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from forewarn.arrays import Ints
from forewarn.engines.estimates import Query
from forewarn.risk.circuit import Circuit, Node, Op
from forewarn.risk.copulas import Clayton, Copula, Gaussian, Gumbel, Student
from forewarn.risk.events import Beta, Lognormal

FALSE, TRUE = 0, 1
_NEGLIGIBLE_TAU = 1e-9


@dataclass(frozen=True)
class Leaf:
    """True when the uniform of `node` is at or below `probability`, which is neither 0 nor 1."""

    node: int
    probability: float
    uncertain: Beta | Lognormal | None = None


@dataclass(frozen=True)
class Coupled:
    """A copula group, cut down to the members that the query depends on."""

    copula: Copula
    leaves: range
    members: tuple[int, ...]  # each leaf's place in the copula, ascending

    @property
    def size(self) -> int:
        return self.members[-1] + 1


@dataclass(frozen=True, eq=False)
class Logic:
    leaves: tuple[Leaf, ...]  # the independent ones, then each group's
    groups: tuple[Coupled, ...]
    gates: Ints  # two signals each
    evidence: int  # true when all that is given holds
    targets: tuple[int, ...]  # true when the target and the evidence both hold

    @property
    def independent(self) -> tuple[Leaf, ...]:
        return self.leaves[: self.groups[0].leaves.start] if self.groups else self.leaves


def lower(circuit: Circuit, query: Query) -> Logic:
    """The part of the circuit that the query depends on."""
    graph = _Graph()
    signals: dict[int, int] = {}
    for index in sorted(circuit.ancestry([*query.targets, *query.given])):
        node = circuit.nodes[index]
        signals[index] = graph.add(index, node, [signals[i] for i in node.inputs])

    facts = [signals[index] ^ (not state) for index, state in query.given.items()]
    known = {fact ^ flip: TRUE ^ flip for fact in facts for flip in (0, 1)}
    evidence = reduce(graph.both, facts, TRUE)
    targets = [graph.both(evidence, known.get(signals[i], signals[i])) for i in query.targets]
    return _number(circuit, graph, [evidence, *targets])


class _Graph:
    """Rows in order of creation, with constants folded and equal rows shared."""

    def __init__(self) -> None:
        self.leaves: dict[int, Leaf] = {}
        self.gates: dict[int, tuple[int, int]] = {}
        self.depths = [0]
        self._rows: dict[Leaf | tuple[int, int], int] = {}

    def add(self, index: int, node: Node, inputs: list[int]) -> int:
        match node.op:
            case Op.AND:
                return reduce(self.both, inputs, TRUE)
            case Op.OR:
                return reduce(self.either, inputs, FALSE)
            case Op.XOR:
                return reduce(lambda odd, x: self.choose(x, odd, odd ^ 1), inputs, FALSE)
            case Op.NOT:
                return inputs[0] ^ 1
            case Op.AT_LEAST:
                return self.at_least(node.count, inputs)
            case Op.RANDOM:
                entries = [self.leaf(Leaf(index, p, node.uncertain)) for p in node.probabilities]
                for selector in reversed(inputs):
                    pairs = zip(entries[::2], entries[1::2], strict=True)
                    entries = [self.choose(selector, *pair) for pair in pairs]
                return entries[0]

    def leaf(self, leaf: Leaf) -> int:
        if not 0 < leaf.probability < 1:
            return TRUE if leaf.probability >= 1 else FALSE
        row = self._row(leaf, depth=0)
        self.leaves[row] = leaf
        return 2 * row

    def both(self, first: int, second: int) -> int:
        low, high = sorted((first, second))
        if low in (FALSE, high ^ 1):
            return FALSE
        if low in (TRUE, high):
            return high
        row = self._row((low, high), 1 + max(self.depths[low >> 1], self.depths[high >> 1]))
        self.gates[row] = (low, high)
        return 2 * row

    def either(self, first: int, second: int) -> int:
        return self.both(first ^ 1, second ^ 1) ^ 1

    def choose(self, selector: int, if_false: int, if_true: int) -> int:
        if if_false == if_true:
            return if_true
        if if_true == TRUE:
            return self.either(selector, if_false)
        if if_false == TRUE:
            return self.either(selector ^ 1, if_true)
        return self.either(self.both(selector ^ 1, if_false), self.both(selector, if_true))

    def at_least(self, count: int, inputs: Sequence[int]) -> int:
        reached = [TRUE] + [FALSE] * count
        for seen, signal in enumerate(inputs, start=1):
            still_useful = max(1, count - (len(inputs) - seen))
            for k in range(min(count, seen), still_useful - 1, -1):
                reached[k] = self.either(reached[k], self.both(signal, reached[k - 1]))
        return reached[-1]

    def used_by(self, outputs: Sequence[int]) -> list[int]:
        """Rows depth first, deepest input first: an order that keeps families of sets small."""
        seen: dict[int, None] = {}
        pending = [signal >> 1 for signal in outputs]
        while pending:
            row = pending.pop()
            if row not in seen:
                seen[row] = None
                inputs = [signal >> 1 for signal in self.gates.get(row, ())]
                pending.extend(sorted(inputs, key=self.depths.__getitem__))
        return list(seen)

    def _row(self, key: Leaf | tuple[int, int], depth: int) -> int:
        row = self._rows.setdefault(key, len(self.depths))
        if row == len(self.depths):
            self.depths.append(depth)
        return row


def _number(circuit: Circuit, graph: _Graph, outputs: Sequence[int]) -> Logic:
    """Drops the rows that no output reads, and puts the rest in their final order."""
    used = graph.used_by(outputs)
    rows_of: dict[int, list[int]] = {}
    for row in used:
        if row in graph.leaves:
            rows_of.setdefault(graph.leaves[row].node, []).append(row)

    coupled = _coupled_nodes(circuit, list(rows_of))
    grouped = [node for _, nodes in coupled for node in nodes]
    in_group = set(grouped)
    leaf_rows = [row for node in rows_of if node not in in_group for row in rows_of[node]]
    groups = []
    for copula, nodes in coupled:
        members = tuple(place for place, node in enumerate(nodes) for _ in rows_of[node])
        start = len(leaf_rows)
        leaf_rows.extend(row for node in nodes for row in rows_of[node])
        groups.append(Coupled(copula, range(start, len(leaf_rows)), members))

    gate_rows = sorted(row for row in used if row in graph.gates)
    renumbered = {row: new for new, row in enumerate([0, *leaf_rows, *gate_rows])}

    def moved(signals: Iterable[int]) -> list[int]:
        return [2 * renumbered[signal >> 1] + (signal & 1) for signal in signals]

    gates = np.array([moved(graph.gates[row]) for row in gate_rows], np.int32).reshape(-1, 2)
    evidence, *targets = moved(outputs)
    leaves = tuple(graph.leaves[row] for row in leaf_rows)
    return Logic(leaves, tuple(groups), gates, evidence, tuple(targets))


def _coupled_nodes(circuit: Circuit, nodes: Sequence[int]) -> list[tuple[Copula, list[int]]]:
    """The groups that still couple something among `nodes`, in the order of `nodes`."""
    rank = {node: place for place, node in enumerate(nodes)}
    coupled: list[tuple[Copula, list[int]]] = []
    for group in circuit.groups:
        members, copula = group.members, group.copula
        kept = [place for place, node in enumerate(members) if node in rank]
        kept = [place for _, place in sorted((rank[members[place]], place) for place in kept)]
        if len(kept) < 2 or (isinstance(copula, Clayton | Gumbel) and copula.tau < _NEGLIGIBLE_TAU):
            continue
        if isinstance(copula, Gaussian | Student):
            matrix = tuple(tuple(copula.correlation[i][j] for j in kept) for i in kept)
            copula = replace(copula, correlation=matrix)
        coupled.append((copula, [members[place] for place in kept]))
    return coupled
