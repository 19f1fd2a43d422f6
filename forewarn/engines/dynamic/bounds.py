"""Belief and plausibility: the least and greatest probability that the experts' intervals allow.

A probability, even a conditional one, is monotone in each independent event's, so its extremes
lie at corners of the intervals. Where the logic shows which end it takes, only that end is tried.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.engines import exact
from forewarn.risk.circuit import Circuit, Node, Op
from forewarn.risk.events import Experts
from forewarn.risk.evidence import belief_and_plausibility
from forewarn.risk.model import RiskModel
from forewarn.wording import named

MOST_UNDECIDED = 20
_CHUNK = 1 << 14

# The experts' events that can raise a node's probability, and those that can lower it, as bits.
_Signs: TypeAlias = tuple[int, int]


@dataclass(frozen=True)
class Bounds:
    intervals: Mapping[str, tuple[float, float]]
    notes: tuple[str, ...] = ()


def expert_bounds(
    model: RiskModel, circuit: Circuit, targets: Mapping[str, int], given: Mapping[int, bool]
) -> Bounds:
    """For those of the `targets` that an expert's judgement bears on."""
    experts = {circuit.names[n]: e for n, e in model.events.items() if isinstance(e, Experts)}
    signs = _signs(circuit, list(experts))
    coupled = {member for group in circuit.groups for member in group.members}
    in_copula = sum(1 << bit for bit, index in enumerate(experts) if index in coupled)
    seen = 0
    for index in given:
        seen |= signs[index][0] | signs[index][1]
    solvable, refused = {}, []
    for name, index in targets.items():
        raises, lowers = signs[index][0] | seen, signs[index][1] | seen
        if (raises & lowers).bit_count() > MOST_UNDECIDED or raises & lowers & in_copula:
            refused.append(name)
        elif raises | lowers:
            solvable[name] = raises, lowers
    ends = np.array([belief_and_plausibility(event) for event in experts.values()])
    vectors = (
        np.where(corners, ends[:, 1], ends[:, 0])
        for each in dict.fromkeys(solvable.values())
        for corners in _corners(each, len(experts))
    )
    indices = [targets[name] for name in solvable]
    extremes = _extremes(circuit, indices, given, list(experts), vectors) if indices else []
    note = (
        f"There are no belief and plausibility for {named(refused)}: more than {MOST_UNDECIDED} "
        "experts' events, or one in a copula, can both raise and lower the probability."
    )
    return Bounds(dict(zip(solvable, extremes, strict=True)), (note,) if refused else ())


def _signs(circuit: Circuit, events: Sequence[int]) -> list[_Signs]:
    bits = {index: 1 << bit for bit, index in enumerate(events)}
    signs: list[_Signs] = []
    for index, node in enumerate(circuit.nodes):
        raises, lowers = bits.get(index, 0), 0
        for position, source in enumerate(node.inputs):
            up, down = signs[source]
            follows, opposes = _directions(node, position) if up | down else (False, False)
            raises |= up * follows | down * opposes
            lowers |= down * follows | up * opposes
        signs.append((raises, lowers))
    return signs


def _directions(node: Node, position: int) -> tuple[bool, bool]:
    """Whether an input's turning true can make the node more likely, and less."""
    if node.op is not Op.RANDOM:
        return node.op is not Op.NOT, node.op in (Op.NOT, Op.XOR)
    change = np.diff(np.reshape(node.probabilities, (2,) * len(node.inputs)), axis=position)
    return bool((change > 0).any()), bool((change < 0).any())


def _corners(signs: _Signs, size: int) -> Iterator[Bools]:
    """Which events are at their upper end: all ways for the undecided, towards both extremes."""
    raises, lowers = signs
    undecided = [bit for bit in range(size) if (raises & lowers) >> bit & 1]
    for first in range(0, 2 ** len(undecided), _CHUNK):
        ways = np.arange(first, min(first + _CHUNK, 2 ** len(undecided)))
        corners = np.tile([bool(raises >> bit & 1) for bit in range(size)], (len(ways), 1))
        corners[:, undecided] = ways[:, None] >> np.arange(len(undecided)) & 1
        yield np.vstack([corners, ~corners])


def _extremes(
    circuit: Circuit,
    targets: Sequence[int],
    given: Mapping[int, bool],
    events: Sequence[int],
    vectors: Iterator[Floats],
) -> list[tuple[float, float]]:
    nodes = list(circuit.nodes)

    def add(op: Op, *inputs: int) -> int:
        nodes.append(Node(op, inputs))
        return len(nodes) - 1

    holds = add(Op.AND, *(index if state else add(Op.NOT, index) for index, state in given.items()))
    asked = [holds, *(add(Op.AND, target, holds) for target in targets)]
    compiled = exact.compile_targets(replace(circuit, nodes=tuple(nodes)), asked, events)
    low, high = np.ones(len(targets)), np.zeros(len(targets))
    for chunk in vectors:
        values = compiled.probabilities(chunk)
        values = values[values[:, 0] > 0]
        values = np.minimum(values[:, 1:] / values[:, :1], 1)
        low = np.minimum(low, values.min(axis=0, initial=1))
        high = np.maximum(high, values.max(axis=0, initial=0))
    return list(zip(low.tolist(), high.tolist(), strict=True))
