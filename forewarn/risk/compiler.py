"""From a risk model to its circuit."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from forewarn.errors import ForewarnError, InputError, UnsupportedError, did_you_mean
from forewarn.risk.circuit import Circuit, Group, Node, Op
from forewarn.risk.gates import And, AtLeast, Gate, NoisyAnd, NoisyOr, Not, Or, Table, Xor
from forewarn.risk.model import OutcomeRule, RiskModel
from forewarn.risk.probabilities import point_probability, uncertainty
from forewarn.risk.structure import gate_order

MAX_TABLE_INPUTS = 16


def compile_circuit(model: RiskModel, *, tables: bool = False) -> Circuit:
    """The model at its mission time.

    A noisy gate becomes logic over private random nodes, whose size grows only as its inputs do.
    Under a copula it must own a single uniform, so there (or with `tables`) it becomes a table.
    """
    builder = _Builder(model)
    for key in ("dynamics", "step", "precursors", "net", "domino"):
        if getattr(model, key):
            raise UnsupportedError(f"{builder.source}: this needs a static model, without `{key}`.")
    coupled = {name for group in model.dependence for name in group.nodes}
    for name in model.events:
        builder.names[name] = builder.event(name)
    for name in gate_order(model):
        gate = model.gates[name]
        if isinstance(gate, NoisyOr | NoisyAnd) and (tables or name in coupled):
            gate = as_table(gate, f"{builder.source}: {name!r}")
        builder.names[name] = builder.gate(name, gate)
    outcomes = builder.outcomes(model.outcomes)
    groups = tuple(Group(builder.members(group.nodes), group.copula) for group in model.dependence)
    return Circuit(tuple(builder.nodes), builder.names, outcomes, groups, builder.captions)


def as_table(gate: NoisyOr | NoisyAnd, place: str) -> Table:
    if len(gate.inputs) > MAX_TABLE_INPUTS:
        raise UnsupportedError(
            f"{place} has {len(gate.inputs)} inputs. As a table, which is what a copula needs, "
            f"a noisy gate can have {MAX_TABLE_INPUTS} at most."
        )
    if isinstance(gate, NoisyOr):
        table = np.array([gate.leak])
        for strength in gate.strengths:
            table = np.column_stack([table, table + (1 - table) * strength]).ravel()
    else:
        table = np.array([1 - gate.leak])
        for factors in zip(gate.if_false, gate.if_true, strict=True):
            table = np.outer(table, factors).ravel()
    return Table(gate.inputs, tuple(table.tolist()))


class _Builder:
    def __init__(self, model: RiskModel) -> None:
        self.model = model
        self.source = model.source or model.name
        self.nodes: list[Node] = []
        self.names: dict[str, int] = {}
        self.captions: dict[int, str] = {}
        self._negations: dict[int, int] = {}

    def event(self, name: str) -> int:
        event = self.model.events[name]
        try:
            probability = point_probability(event, self.model.mission_time)
        except ForewarnError as error:
            raise type(error)(f"{self.source}: the event {name!r}: {error}") from None
        self._check(name, (probability,))
        spread = uncertainty(event, self.model.mission_time)
        return self._add(Node(Op.RANDOM, (), 0, (probability,), spread))

    def gate(self, name: str, gate: Gate) -> int:
        inputs = tuple(self.names[each] for each in gate.inputs)
        match gate:
            case And():
                return self._logic(Op.AND, inputs)
            case Or():
                return self._logic(Op.OR, inputs)
            case Xor():
                return self._add(Node(Op.XOR, inputs))
            case Not():
                return self._add(Node(Op.NOT, inputs))
            case AtLeast():
                return self._add(Node(Op.AT_LEAST, inputs, gate.count))
            case Table():
                self._check(name, gate.probabilities, len(inputs))
                return self._add(Node(Op.RANDOM, inputs, probabilities=gate.probabilities))
            case NoisyOr():
                return self._noisy_or(name, gate)
            case NoisyAnd():
                return self._noisy_and(name, gate)
            case _:
                kind = type(gate).__name__
                raise UnsupportedError(
                    f"{self.source}: {name!r} is a {kind} gate, not static logic."
                )

    def outcomes(self, rules: Sequence[OutcomeRule]) -> dict[str, int]:
        wins: dict[str, list[int]] = {}
        unmatched: list[int] = []  # true while no earlier rule holds
        for position, rule in enumerate(rules, 1):
            conditions = [self._literal(self.index(n), state) for n, state in rule.when.items()]
            won = self._combined(Op.AND, [*unmatched, *conditions])
            wins.setdefault(rule.name, []).append(won)
            if position < len(rules) and not self.model.overlapping:
                holds = self._combined(Op.AND, conditions)
                unmatched = [self._combined(Op.AND, [*unmatched, self._literal(holds, False)])]
        return {name: self._logic(Op.OR, nodes) for name, nodes in wins.items()}

    def members(self, names: Sequence[str]) -> tuple[int, ...]:
        for name in names:
            if self.nodes[self.index(name)].op is not Op.RANDOM:
                raise InputError(f"{self.source}: {name!r} is logic, which no copula can couple.")
        return tuple(self.names[name] for name in names)

    def index(self, name: str) -> int:
        if name not in self.names:
            hint = did_you_mean(name, self.names)
            raise InputError(f"{self.source}: {name!r} is not an event or a gate.{hint}")
        return self.names[name]

    def _noisy_or(self, name: str, gate: NoisyOr) -> int:
        causes = []
        for parent, strength in zip(gate.inputs, gate.strengths, strict=True):
            if strength > 0:
                acts = [] if strength == 1 else [self._chance(strength, f"{parent} causes {name}")]
                causes.append(self._combined(Op.AND, [self.names[parent], *acts]))
        if gate.leak > 0:
            causes.append(self._chance(gate.leak, f"leak of {name}"))
        return self._logic(Op.OR, causes)

    def _noisy_and(self, name: str, gate: NoisyAnd) -> int:
        """Each factor is its larger value, times a ratio where the input is in its other state."""
        factors = list(zip(gate.inputs, gate.if_true, gate.if_false, strict=True))
        most = (1 - gate.leak) * math.prod(max(pair) for _, *pair in factors)
        needs = [] if most == 1 else [self._chance(most, f"{name} follows its causes")]
        for parent, if_true, if_false in factors:
            if if_true != if_false:
                ways = [self._literal(self.names[parent], if_true > if_false)]
                if ratio := min(if_true, if_false) / max(if_true, if_false):
                    ways.append(self._chance(ratio, f"{name} regardless of {parent}"))
                needs.append(self._combined(Op.OR, ways))
        return self._logic(Op.AND, needs)

    def _chance(self, probability: float, caption: str) -> int:
        self._check(caption, (probability,))
        self.captions[len(self.nodes)] = caption
        return self._add(Node(Op.RANDOM, probabilities=(probability,)))

    def _check(self, name: str, probabilities: Sequence[float], inputs: int = 0) -> None:
        if len(probabilities) != 2**inputs:
            raise InputError(f"{self.source}: {name!r} needs {2**inputs} probabilities.")
        for probability in probabilities:
            if not 0 <= probability <= 1:
                raise InputError(
                    f"{self.source}: {name!r} has the probability {probability:g}, "
                    "which is not between 0 and 1."
                )

    def _literal(self, index: int, state: bool) -> int:
        if not state and index not in self._negations:
            self._negations[index] = self._add(Node(Op.NOT, (index,)))
        return index if state else self._negations[index]

    def _combined(self, op: Op, inputs: Sequence[int]) -> int:
        return inputs[0] if len(inputs) == 1 else self._logic(op, inputs)

    def _logic(self, op: Op, inputs: Iterable[int]) -> int:
        return self._add(Node(op, tuple(dict.fromkeys(inputs))))

    def _add(self, node: Node) -> int:
        self.nodes.append(node)
        return len(self.nodes) - 1
